"""Annealing in which a move gives a whole chain its best path, under noise."""

from typing import NamedTuple

import numpy as np

from constellation_opt.search.kernels.arrays import Annealing, Chains, Coupling, OnPath
from constellation_opt.search.kernels.jit import EXPONENTIALS, kernel, shuffled
from constellation_opt.search.kernels.moves import row_cost, sweep
from constellation_opt.search.kernels.paths import label
from constellation_opt.support.arrays import Floats


class CoolingParams(NamedTuple):
    # The noise and the multipliers' steps shrink with the penalty, so it must not vanish.
    least_penalty: float = 0.003
    # At 1, a violation already costs as much as a typical gap.
    most_penalty: float = 1.0
    # The noise on a contact's price, in units of the penalty.
    noise: float = 0.15
    # Stuck rows drive the penalty up, and the noise must not then undo the rest of the schedule.
    most_noise: float = 0.012
    # A multiplier's step in one round, in units of the penalty.
    adaptation: float = 0.15
    # In each round, a row's stiffness falls back by this share of the way to 1.
    relaxing: float = 0.03
    # The temperature of single moves, in units of a typical gap's cost.
    temperature: float = 0.008


PARAMS = CoolingParams()


@kernel
def cool(
    chains: Chains,
    coupling: Coupling,
    state: Annealing,
    allowed: Floats,
    penalty: float,
    gain: float,
    stiffening: float,
    seed: int,
) -> float:
    """A round for each entry of `allowed`, which is how many rows may then be violated.

    A round re-routes each chain. Then, in the symbols of `additive.annealing`:

        λ_r ← λ_r + adaptation·ρ·u_r·push_r,    kept from 0 to price_r
        σ_r ← σ_r·stiffening if the row is hard and violated; then σ_r ← σ_r + relaxing·(1 − σ_r)
        ρ ← ρ·exp(gain·log((violated + ½) / (allowed + ½))),    with the log kept from −1 to 1

    push_r is the excess, kept from 1 to 3 if the row is violated, and otherwise at least −1.
    Gives the last penalty.
    """
    excess, multiplier, unit = state.excess, state.multiplier, state.row_unit
    terms, random = np.empty((len(excess), 5)), shuffled(np.uint64(seed))
    for most in allowed:
        set_terms(coupling, state, penalty, terms)
        noise = min(PARAMS.noise * penalty, PARAMS.most_noise)
        random = reroute(chains, coupling, state, terms, noise, random)
        if state.single_moves:
            seed = int(np.int64(random >> np.uint64(2)))
            sweep(chains, coupling, state, terms, PARAMS.temperature, 1, seed)
        violated = 0
        for r in range(len(excess)):
            push = max(excess[r], -1.0)
            if excess[r] > coupling.tolerance[r]:
                push = min(max(excess[r], 1.0), 3.0)
                if coupling.price[r] == np.inf:
                    violated += 1
                    state.stiffness[r] *= stiffening
            state.stiffness[r] += PARAMS.relaxing * (1 - state.stiffness[r])
            moved = multiplier[r] + PARAMS.adaptation * penalty * unit[r] * push
            multiplier[r] = min(max(moved, 0.0), coupling.price[r])
        error = min(max(np.log((violated + 0.5) / (most + 0.5)), -1.0), 1.0)
        penalty *= np.exp(gain * error)
        penalty = min(max(penalty, PARAMS.least_penalty), PARAMS.most_penalty)
        if violated == 0 and most == 0:
            break
    return penalty


@kernel
def set_terms(coupling: Coupling, state: Annealing, penalty: float, terms: Floats) -> None:
    """Fill `terms` with each row's five numbers for `row_cost`."""
    for r in range(len(state.excess)):
        multiplier, unit = state.multiplier[r], penalty * state.row_unit[r]
        terms[r, 0], terms[r, 1] = coupling.tolerance[r], max(0.0, multiplier - unit)
        terms[r, 2], terms[r, 3] = multiplier, unit * state.stiffness[r]
        terms[r, 4] = coupling.price[r]


@kernel
def flip(coupling: Coupling, path: OnPath, excess: Floats, node: int) -> None:
    sign = 1 - 2 * path[node]
    path[node] += sign
    for e in range(coupling.node_start[node], coupling.node_start[node + 1]):
        excess[coupling.node_row[e]] += sign * coupling.node_value[e]


@kernel
def reroute(
    chains: Chains,
    coupling: Coupling,
    state: Annealing,
    terms: Floats,
    noise: float,
    random: np.uint64,
) -> np.uint64:
    """Give each chain in turn its shortest path, with the others fixed. Node n has the price

        cost_n + Σ_r (φ_r(excess with n) − φ_r(excess without n)) + noise·unit_n·(1 − E)

    where φ is `row_cost`, and E is drawn from the exponential distribution with mean 1. Gives the
    next random state.
    """
    path, excess, unit = state.path, state.excess, state.unit
    node_start, node_row, node_value = coupling.node_start, coupling.node_row, coupling.node_value
    nodes = len(path)
    price, cost, takes_over = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    before, queue = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    for j in range(len(chains.first) - 1):
        start, stop = chains.first[j], chains.first[j + 1]
        # Where gaps do not count, each contact is decided by itself, and the next one sees that.
        singly = chains.time[stop - 1] == 0 and chains.reach[start] == stop - 1
        for node in range(start, stop):
            random = shuffled(random)
            total = noise * unit[node] * (1 - EXPONENTIALS[np.int64(random & np.uint64(4095))])
            # Favour a free contact that makes room: it may help stretches that are not yet rows.
            if singly and chains.cost[node] == 0 and state.empties[node]:
                total = -abs(total)
            total += chains.cost[node]
            for e in range(node_start[node], node_start[node + 1]):
                r = node_row[e]
                without = excess[r] - node_value[e] * path[node]
                total += row_cost(without + node_value[e], terms, r) - row_cost(without, terms, r)
            price[node] = total
            if singly and start < node < stop - 1 and (total < 0) != (path[node] > 0):
                flip(coupling, path, excess, node)
        if singly:
            continue
        label(chains, j, price, cost, before, queue, takes_over)
        wanted = stop - 1
        for node in range(stop - 1, start, -1):
            if (node == wanted) != (path[node] > 0):
                flip(coupling, path, excess, node)
            if node == wanted:
                wanted = before[node]
    return random
