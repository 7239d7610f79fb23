"""Shortest paths along the chains, once the rows that couple them have become prices."""

from typing import NamedTuple

import numpy as np

from constellation_opt.search.kernels.arrays import Ascent, Chains, Coupling, OnPath
from constellation_opt.search.kernels.jit import kernel, shuffled
from constellation_opt.support.arrays import Floats, Ints

_NEVER = 1e300


class SubgradientParams(NamedTuple):
    # The weight of the latest solution in a node's average, which estimates the LP's solution.
    averaging: float = 0.02
    # An own variable follows its price slowly, since it is in many rows.
    proximal_step: float = 0.3
    # Its rows' momentum counts with this weight, which keeps it from swinging.
    damping: float = 0.04


PARAMS = SubgradientParams()


@kernel
def label_windows(
    chains: Chains,
    j: int,
    price: Floats,
    cost: Floats,
    before: Ints,
    farthest_back: Ints,
    soonest: Floats,
) -> None:
    """As `label`, where nodes open in another order than they close. Negative prices count as 0.

    If a later predecessor is no worse at the soonest opening still to come, it is no worse at any.
    So the predecessors before it are not looked at again.
    """
    time, opens, back = chains.time, chains.opens, chains.back
    start, stop = chains.first[j], chains.first[j + 1]
    soonest[stop - 1], farthest_back[stop - 1] = opens[stop - 1], back[stop - 1]
    for node in range(stop - 2, start, -1):
        soonest[node] = min(opens[node], soonest[node + 1])
        farthest_back[node] = min(back[node], farthest_back[node + 1])
    cost[start], oldest = 0.0, start
    for node in range(start + 1, stop):
        least = least_soonest = np.inf
        before[node] = node - 1
        for k in range(max(oldest, farthest_back[node]), node):
            total = cost[k] + max(0.0, opens[node] - time[k]) ** 2
            if total < least and k >= back[node]:
                least, before[node] = total, k
            total = cost[k] + max(0.0, soonest[node] - time[k]) ** 2
            if total <= least_soonest:
                least_soonest, oldest = total, k
        cost[node] = least + max(0.0, price[node])


@kernel
def label_partners(
    chains: Chains,
    j: int,
    price: Floats,
    cost: Floats,
    before: Ints,
    settled_before: Ints,
    settled: Floats,
) -> bool:
    """As `label`, where some nodes need a partner. Says whether the chain has a path at all.

    `settled` is the least cost of reaching a node that then needs no later partner:

        cost_ℓ = price_ℓ + min over k of ((cost_k if ℓ is a partner of k, else settled_k) + step²)

    and settled_ℓ is the same over only the partners k of ℓ. `before` is right on the best path.
    """
    time, back, first, last = chains.time, chains.back, chains.partner_from, chains.partner_to
    start, stop = chains.first[j], chains.first[j + 1]
    cost[start] = settled[start] = 0.0
    oldest = nearest = start
    for node in range(start + 1, stop):
        # Costs are convex, so the best settled predecessor never moves back.
        least, oldest = np.inf, max(oldest, back[node])
        for k in range(oldest, node):
            if settled[k] + (time[node] - time[k]) ** 2 <= least and settled[k] < np.inf:
                least, oldest = settled[k] + (time[node] - time[k]) ** 2, k
        while nearest < node and last[nearest] < node:
            nearest += 1
        own = first[node] if first[node] >= 0 else node
        cost[node], before[node], settled[node] = least, oldest, np.inf
        for k in range(max(back[node], min(nearest, own)), node):
            total = (cost[k] if last[k] >= node else settled[k]) + (time[node] - time[k]) ** 2
            if total < cost[node]:
                cost[node], before[node] = total, k
            if k >= own and total < settled[node]:
                settled[node], settled_before[node] = total, k
        if first[node] < 0:
            settled[node], settled_before[node] = cost[node], before[node]
        cost[node] += price[node]
        settled[node] += price[node]
    node = stop - 1
    while node != start and cost[stop - 1] < np.inf:
        node, after = before[node], node
        if node != start and last[node] < after:
            before[node] = settled_before[node]
    return cost[stop - 1] < np.inf


@kernel
def label(
    chains: Chains,
    j: int,
    price: Floats,
    cost: Floats,
    before: Ints,
    queue: Ints,
    takes_over: Floats,
) -> None:
    """The least `cost` of reaching each node of chain j, its price included, and the node `before`.

        cost_ℓ = price_ℓ + min over k < ℓ with ℓ ≤ reach_k of (cost_k + (t_ℓ − t_k)²)

    As a predecessor, a later node m beats an earlier node k at all times from

        ((cost_m − cost_k) / (t_m − t_k) + t_m + t_k) / 2

    on. A queue of candidates, each with the time at which it takes over, makes the work linear.
    """
    if chains.nested:
        label_windows(chains, j, price, cost, before, queue, takes_over)
        return
    # Without a path that has its partners, any path will do for a bound.
    if len(chains.partner_to) and label_partners(chains, j, price, cost, before, queue, takes_over):
        return
    time, reach = chains.time, chains.reach
    start, stop = chains.first[j], chains.first[j + 1]
    cost[start], queue[0] = 0.0, start
    head = tail = 0
    for node in range(start + 1, stop):
        now = time[node]
        while head < tail and (takes_over[head + 1] <= now or reach[queue[head]] < node):
            head += 1
        best = queue[head]
        step = now - time[best]
        cost[node], before[node] = cost[best] + step * step + price[node], best
        while True:
            rival = queue[tail]
            if now > time[rival]:
                when = ((cost[node] - cost[rival]) / (now - time[rival]) + now + time[rival]) / 2
            else:
                when = -np.inf if cost[node] <= cost[rival] else np.inf
            if tail == head:
                break
            lapse = reach[queue[tail - 1]] + 1
            if when > min(takes_over[tail], time[lapse] if lapse < stop else _NEVER):
                break
            tail -= 1
        tail += 1
        queue[tail], takes_over[tail] = node, when


@kernel
def ascend(
    chains: Chains,
    coupling: Coupling,
    state: Ascent,
    steps: Floats,
    memory: float,
    best_bound: float,
) -> float:
    """Subgradient ascent with momentum on the Lagrangian bound, one iteration for each step size.

    An iteration finds L(λ) and its minimiser z, as in `relaxation.lagrangian`. Then for each row,
    with its unit u, its excess g = (A·z − b)_r, and μ = 1 / memory:

        m ← m + μ·(g − m)                                 its momentum
        s ← max(1, 0.95·s, |g|)                           its spread
        λ ← λ + step·u·(m + μ·g) / s                      kept from 0 to its ceiling

    An own variable is in many rows, and jumping between its bounds would disturb them all. So L
    counts its cheaper bound, but g counts a value that takes proximal steps, kept from 0 to 1:

        z ← z − proximal_step·(π + (damping + 3·step)·Σ_{λ_r>0} a_r·u_r·m_r) / Σ_r a_r²·u_r

    Gives the best L(λ), less a margin for rounding.
    """
    multiplier, value = state.multiplier, state.value
    momentum, spread = state.momentum, state.spread
    nodes, own = len(value), chains.first[-1]
    price, cost, takes_over = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    before, queue = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    row_start, row_node, row_value = coupling.row_start, coupling.row_node, coupling.row_value
    unit, limit = state.unit, coupling.limit
    for step in steps:
        bound = size = 0.0
        for node in range(nodes):
            price[node] = chains.cost[node]
        for r in range(len(multiplier)):
            if multiplier[r] > 0:
                term = multiplier[r] * limit[r]
                bound -= term
                size += abs(term) + multiplier[r]
                for e in range(row_start[r], row_start[r + 1]):
                    price[row_node[e]] += multiplier[r] * row_value[e]
        value[:own] = 0.0
        for j in range(len(chains.first) - 1):
            label(chains, j, price, cost, before, queue, takes_over)
            node = chains.first[j + 1] - 1
            bound += cost[node]
            size += abs(cost[node])
            while node != chains.first[j]:
                value[node], node = 1.0, before[node]
            value[node] = 1.0
        for node in range(0 if chains.nested else own, nodes):
            if price[node] < 0:
                bound += price[node]
                size -= price[node]
                value[node] = 1.0 if node < own else value[node]
        for node in range(own, nodes):
            pull, stiffness = price[node], 1e-300
            for e in range(coupling.node_start[node], coupling.node_start[node + 1]):
                r, amount = coupling.node_row[e], coupling.node_value[e]
                stiffness += amount * amount * unit[r]
                if multiplier[r] > 0:
                    pull += (PARAMS.damping + 3 * step) * amount * unit[r] * momentum[r]
            value[node] = min(1.0, max(0.0, value[node] - PARAMS.proximal_step * pull / stiffness))
        for node in range(nodes):
            state.average[node] += PARAMS.averaging * (value[node] - state.average[node])
        bound -= 1e-12 * size
        better = bound > best_bound
        best_bound = max(best_bound, bound)
        for r in range(len(multiplier)):
            if better:
                state.best[r] = multiplier[r]
            excess = -limit[r]
            for e in range(row_start[r], row_start[r + 1]):
                excess += row_value[e] * value[row_node[e]]
            if multiplier[r] == 0 and excess < -1:
                excess = -1.0
            momentum[r] += (excess - momentum[r]) / memory
            # A long row has large excesses, and would overshoot on the steps of a short one.
            spread[r] = max(1.0, 0.95 * spread[r], abs(excess))
            move = step * unit[r] * (momentum[r] + excess / memory) / spread[r]
            multiplier[r] = min(state.ceiling[r], max(0.0, multiplier[r] + move))
    return best_bound


@kernel
def negotiate(
    chains: Chains,
    coupling: Coupling,
    path: OnPath,
    excess: Floats,
    history: Floats,
    pace: float,
    rounds: int,
    seed: int,
) -> int:
    """Re-route one chain after another, until no row is overfull.

    Each row has a `history` h ≥ 0. Node n costs a little noise plus Σ_r a_rn·p_r, where p_r is
    h_r + 1 if the row is overfull with n at its worse value, and otherwise max(0, h_r − 1). After
    a round, h rises by `pace` in each overfull row, and falls by up to `pace` in each with room.

    Gives the number of rounds used; more than `rounds` means that some row is still overfull.
    """
    nodes, state = len(path), shuffled(np.uint64(seed))
    price, cost, takes_over = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    before, queue = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    node_start, node_row, node_value = coupling.node_start, coupling.node_row, coupling.node_value
    tolerance = coupling.tolerance
    for used in range(1, rounds + 1):
        for j in range(len(chains.first) - 1):
            start, stop = chains.first[j], chains.first[j + 1]
            for node in range(start, stop):
                state = shuffled(state)
                total = 1e-6 + np.int64(state & np.uint64(65535)) * (0.3 * pace / 65536)
                for e in range(node_start[node], node_start[node + 1]):
                    r, value = node_row[e], node_value[e]
                    # The row's excess at its worst: with this node if it fills, else without.
                    worst = excess[r] - value * path[node] + max(value, 0.0)
                    total += value * (
                        history[r] + 1 if worst > tolerance[r] else max(0.0, history[r] - 1)
                    )
                price[node] = total
            label(chains, j, price, cost, before, queue, takes_over)
            wanted = stop - 1
            for node in range(stop - 1, start, -1):
                change = (node == wanted or (chains.nested and price[node] < 0)) - path[node]
                if node == wanted:
                    wanted = before[node]
                if change:
                    path[node] += change
                    for e in range(node_start[node], node_start[node + 1]):
                        excess[node_row[e]] += change * node_value[e]
        overfull = False
        for r in range(len(excess)):
            if excess[r] > tolerance[r]:
                history[r] += pace
                overfull = True
            elif excess[r] < -tolerance[r]:
                history[r] = max(0.0, history[r] + pace * max(-1.0, excess[r]))
        if not overfull:
            return used
    return rounds + 1


@kernel
def cheap_arcs(chains: Chains, price: Floats, slack: float, tails: Ints, heads: Ints) -> int:
    """List the steps whose best path costs at most `slack` more than their chain's best.

    Gives their number, or stops and gives one more than there is room for.
    """
    nodes, time, count = len(price), chains.time, 0
    cost, onward, takes_over = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    before, queue = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    for j in range(len(chains.first) - 1):
        label(chains, j, price, cost, before, queue, takes_over)
        end = chains.first[j + 1] - 1
        onward[end] = 0.0
        for tail in range(end - 1, chains.first[j] - 1, -1):
            onward[tail] = np.inf
            for head in range(tail + 1, chains.reach[tail] + 1):
                if tail < chains.back[head]:
                    continue
                step = max(0.0, chains.opens[head] - time[tail])
                paid = max(0.0, price[head]) if chains.nested else price[head]
                rest = step * step + paid + onward[head]
                onward[tail] = min(onward[tail], rest)
                if cost[tail] + rest - cost[end] <= slack:
                    if count == len(tails):
                        return count + 1
                    tails[count], heads[count] = tail, head
                    count += 1
    return count
