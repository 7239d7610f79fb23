"""Annealing sweeps in which rows may be overfilled, at a price."""

import numpy as np

from constellation_opt.search.kernels.arrays import Annealing, Chains, Coupling, OnPath
from constellation_opt.search.kernels.jit import EXPONENTIALS, kernel, shuffled
from constellation_opt.support.arrays import Floats, Ints


@kernel
def row_cost(excess: float, terms: Floats, r: int) -> float:
    """φ_r of `additive.annealing`: the row's Lagrangian term, plus its penalty.

    `terms` has for each row: tolerance, rate when slack, multiplier, penalty, and price if soft.
    """
    if excess <= terms[r, 0]:
        return terms[r, 1] * excess
    return min(terms[r, 2] * excess + terms[r, 3] * max(excess, 1.0), terms[r, 4] * excess)


@kernel
def gap_cost(opens: float, closed: float) -> float:
    gap = max(0.0, opens - closed)
    return gap * gap


@kernel
def neighbours(chains: Chains, path: OnPath) -> tuple[Ints, Ints]:
    """Each node's nearest chosen nodes in its chain, or −1."""
    before, after = np.empty(len(path), np.int64), np.empty(len(path), np.int64)
    for j in range(len(chains.first) - 1):
        earlier = later = -1
        for n in range(chains.first[j + 1] - chains.first[j]):
            ahead, behind = chains.first[j] + n, chains.first[j + 1] - 1 - n
            before[ahead], after[behind] = earlier, later
            earlier = ahead if path[ahead] else earlier
            later = behind if path[behind] else later
    return before, after


@kernel
def sweep(
    chains: Chains,
    coupling: Coupling,
    state: Annealing,
    terms: Floats,
    temperature: float,
    sweeps: int,
    seed: int,
) -> None:
    """Try one move at each candidate, `sweeps` times over.

    A chosen contact may be dropped. Another may be added, alone or in place of a neighbour in
    its chain or of a rival in a row. A move that raises the cost by Δ is made with the probability
    exp(−Δ / (temperature·unit)).
    """
    time, opens, back, cost = chains.time, chains.opens, chains.back, chains.cost
    node_start, node_row, node_value = coupling.node_start, coupling.node_row, coupling.node_value
    row_start, row_node = coupling.row_start, coupling.row_node
    path, excess, unit = state.path, state.excess, state.unit
    before, after = neighbours(chains, path)
    # What each row costs as it stands.
    standing = np.empty(len(excess))
    for r in range(len(excess)):
        standing[r] = row_cost(excess[r], terms, r)
    random = shuffled(np.uint64(seed))
    for _ in range(sweeps):
        for node in state.candidates:
            random = shuffled(random)
            bits = np.int64(random >> np.uint64(1))
            allowed = temperature * unit[node] * EXPONENTIALS[bits & 4095]
            left, right = before[node], after[node]
            to_left = gap_cost(opens[node], time[left])
            to_right = gap_cost(opens[right], time[node])
            worth = gap_cost(opens[right], time[left]) - to_left - to_right - cost[node]
            added, dropped, change = -1, node, worth
            if path[node]:
                if left < back[right]:
                    continue
            else:
                added, dropped, change = node, -1, -worth
                kind, full = bits >> 12 & 3, -1
                if kind == 0 and before[left] >= 0:
                    dropped, outer = left, before[left]
                    if outer < back[node]:
                        continue
                    change += gap_cost(opens[node], time[outer]) - to_left - cost[left]
                    change -= gap_cost(opens[left], time[outer])
                elif kind == 1 and after[right] >= 0:
                    dropped, outer = right, after[right]
                    if node < back[outer]:
                        continue
                    change += gap_cost(opens[outer], time[node]) - to_right - cost[right]
                    change -= gap_cost(opens[outer], time[right])
                for e in range(node_start[node], node_start[node + 1]):
                    r = node_row[e]
                    filled = excess[r] + node_value[e]
                    change += row_cost(filled, terms, r) - standing[r]
                    if filled > terms[r, 0] and (full < 0 or bits >> 14 & 1):
                        full = r
                if kind == 2 and full >= 0:
                    length = row_start[full + 1] - row_start[full]
                    place = (bits >> 16 & 0xFFFFFF) * length >> 24
                    for _ in range(min(length, 32)):
                        dropped = row_node[row_start[full] + place]
                        if path[dropped]:
                            break
                        place = place + 1 if place + 1 < length else 0
                    low, high = before[dropped], after[dropped]
                    if not path[dropped] or dropped in (left, right) or low < back[high]:
                        continue
                    change += gap_cost(opens[high], time[low]) - cost[dropped]
                    change -= gap_cost(opens[dropped], time[low]) + gap_cost(
                        opens[high], time[dropped]
                    )
            if dropped >= 0:
                # Both nodes' rows are in rising order, so one pass finds those that they share.
                shared = node_start[node] if added >= 0 else node_start[node + 1]
                for e in range(node_start[dropped], node_start[dropped + 1]):
                    r = node_row[e]
                    filled, was = excess[r], standing[r]
                    while shared < node_start[node + 1] and node_row[shared] <= r:
                        if node_row[shared] == r:
                            filled += node_value[shared]
                            was = row_cost(filled, terms, r)
                        shared += 1
                    change += row_cost(filled - node_value[e], terms, r) - was
            if change >= allowed:
                continue
            for moved, sign in ((added, 1), (dropped, -1)):
                if moved >= 0:
                    path[moved] += sign
                    left, right = before[moved], after[moved]
                    for other in range(left, moved):
                        after[other] = moved if sign > 0 else right
                    for other in range(moved + 1, right + 1):
                        before[other] = moved if sign > 0 else left
                    for e in range(node_start[moved], node_start[moved + 1]):
                        r = node_row[e]
                        excess[r] += sign * node_value[e]
                        standing[r] = row_cost(excess[r], terms, r)
