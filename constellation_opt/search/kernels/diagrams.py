"""Lagrangian decomposition: the stations' chains and the satellites' diagrams agree on prices."""

from typing import NamedTuple

import numpy as np

from constellation_opt.search.kernels.arrays import Ascent, Chains, Coupling
from constellation_opt.search.kernels.jit import kernel
from constellation_opt.search.kernels.paths import ascend
from constellation_opt.support.arrays import Floats, Ints


class Diagram(NamedTuple):
    """Arcs between states, each listed after all that enter its tail.

    A path from state 0 to the last arc's head chooses the `node` of each arc, unless that is −1.
    """

    tail: Ints
    head: Ints
    node: Ints


class Copies(NamedTuple):
    """By node: the price of its copy in the diagram, that price's unit, and its momentum."""

    price: Floats
    unit: Floats
    momentum: Floats


@kernel
def longest_path(diagram: Diagram, price: Floats, taken: Floats) -> float:
    """The most that a path earns at these prices ≥ 0. `taken` gets its nodes."""
    tail, head, node = diagram
    taken[:] = 0.0
    if not len(head):
        return 0.0
    states = len(head) + 1
    earned, entering = np.full(states, -1.0), np.empty(states, np.int64)
    earned[0] = 0.0
    for arc in range(len(head)):
        total = earned[tail[arc]] + (price[node[arc]] if node[arc] >= 0 else 0.0)
        if total > earned[head[arc]]:
            earned[head[arc]], entering[head[arc]] = total, arc
    state = head[-1]
    while state:
        arc = entering[state]
        state = tail[arc]
        if node[arc] >= 0:
            taken[node[arc]] = 1.0
    return earned[head[-1]]


@kernel
def ascend_with_copies(
    chains: Chains,
    coupling: Coupling,
    state: Ascent,
    diagram: Diagram,
    copies: Copies,
    steps: Floats,
    memory: float,
) -> float:
    """As `paths.ascend`, with the prices μ of `relaxation.diagrams` beside the multipliers.

    μ_n moves as the multiplier of the row z_n ≤ y_n would. Gives the best L(λ, μ), less a margin
    for rounding. `chains.cost` is changed, and put back.
    """
    price, unit, momentum = copies
    cost, taken, best = chains.cost.copy(), np.empty(len(price)), -np.inf
    for n in range(len(steps)):
        for node in range(len(price)):
            chains.cost[node] = cost[node] + price[node]
        paid = ascend(chains, coupling, state, steps[n : n + 1], memory, -np.inf)
        best = max(best, paid - (1 + 1e-12) * longest_path(diagram, price, taken))
        for node in range(len(price)):
            excess = state.value[node] - taken[node]
            momentum[node] += (excess - momentum[node]) / memory
            move = steps[n] * unit[node] * (momentum[node] + excess / memory)
            price[node] = max(0.0, price[node] + move)
    for node in range(len(price)):
        chains.cost[node] = cost[node]
    return best
