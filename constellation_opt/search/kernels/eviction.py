"""Simulated annealing on a packing. A move chooses a contact; those in its way yield or go."""

from typing import Any, NamedTuple

import numpy as np

from constellation_opt.search.kernels.arrays import KIN, RANK, Kin, Packed, Packing
from constellation_opt.search.kernels.jit import EXPONENTIALS, lean_kernel, shuffled
from constellation_opt.search.kernels.yielding import clashes, yielded
from constellation_opt.support.arrays import Floats


class EvictionParams(NamedTuple):
    # Moves come in bursts around one contact, whose neighbours are then in the processor's cache.
    burst: int = 8
    # Of 256 bursts, so many are around a chosen contact, and so many of those start by dropping it.
    near: int = 128
    drops: int = 16
    # How many places from that contact a move may go.
    reach: int = 24
    # A move that evicts more than this is hardly ever taken.
    most_evicted: int = 6
    # With more than this in its way, none of them is asked to yield.
    most_yielding: int = 3


PARAMS = EvictionParams()


@lean_kernel
def toggle(packing: Packing, state: Packed, c: int) -> None:
    """Choose a contact, or drop it. Its unit rows must be free before it is chosen."""
    adding, last = state.place[c] < 0, len(state.size) - 1
    for run in range(packing.run_start[c], packing.run_start[c + 1]):
        for row in range(packing.runs[run, 0], packing.runs[run, 1]):
            state.owner[row] = c if adding else -1
    if adding:
        state.place[c], state.listed[state.size[last]] = state.size[last], c
    else:
        moved = state.listed[state.size[last] - 1]
        state.listed[state.place[c]], state.place[moved] = moved, state.place[c]
        state.place[c] = -1
    state.size[last] += 1 if adding else -1
    for e in range(packing.term_start[c], packing.term_start[c + 1]):
        f = packing.term_total[e]
        first = packing.member_start[f]
        if adding:
            state.members[first + state.size[f]] = c
        else:
            at = first
            while state.members[at] != c:
                at += 1
            state.members[at] = state.members[first + state.size[f] - 1]
        state.size[f] += 1 if adding else -1
        state.total[f] += packing.term_amount[e] if adding else -packing.term_amount[e]


@lean_kernel
def evict(
    packing: Packing,
    kin: Kin,
    state: Packed,
    weight: Floats,
    temperature: float,
    moves: int,
    seed: int,
) -> None:
    """Try so many moves, and take each that costs less than temperature·E, with E exponential.

    The contact evicts the owners of its unit rows, and then random members of each total that
    it would overfill. An owner of another kin comes back if it can yield. Within a kin, the most
    alike contacts are neighbours.
    """
    random, last = shuffled(np.uint64(seed)), len(state.size) - 1
    run_start, runs, owner, cost = packing.run_start, packing.runs, state.owner, packing.cost
    term_start, term_total, amount = packing.term_start, packing.term_total, packing.term_amount
    evicted, change, marked = state.evicted, state.change, state.marked
    low, high, step, only_fills = packing.low, packing.high, packing.step, packing.only_fills
    table_start, bridged, miss = packing.table_start, packing.bridged, packing.miss
    listed, place, totals, counts = state.listed, state.place, state.total, state.size
    members, member_start = state.members, packing.member_start
    kin_start, links, added = kin.start, kin.links, state.added

    def total_cost(f: int, value: float) -> float:
        """φ_f at this value, bridged, plus `weight` times its distance from an allowed one."""
        outside = max(0.0, low[f] - value, value - high[f])
        if table_start[f] == table_start[f + 1]:
            return weight[f] * outside
        point = table_start[f] + max(0, int((value - low[f]) / step[f] + 0.5))
        point = min(point, table_start[f + 1] - 1)
        return bridged[point] + weight[f] * (miss[point] + outside)

    centre: Any = 0
    for move in range(moves):
        random = shuffled(random)
        kind, first = np.int64(random & np.uint64(255)), np.int64(random >> np.uint64(40))
        second = np.int64((random >> np.uint64(8)) & np.uint64(0xFFFFFF))
        adds, count, begins = 0, 0, move % PARAMS.burst == 0
        if begins and kind < PARAMS.near and counts[last]:
            centre = listed[(first * counts[last]) >> 24]
        elif begins:
            group = (first * (len(kin_start) - 1)) >> 24
            centre = kin_start[group] + ((second * (kin_start[group + 1] - kin_start[group])) >> 24)
        if begins and kind < PARAMS.drops and place[centre] >= 0:
            c, count, evicted[0] = -1, 1, centre
        else:
            c = centre + (0 if begins else ((second * (2 * PARAMS.reach + 1)) >> 24) - PARAMS.reach)
            c = min(max(c, 0), len(cost) - 1)
        if c >= 0:
            if place[c] >= 0:
                continue
            previous, adds, added[0] = -1, 1, c
            for run in range(run_start[c], run_start[c + 1]):
                for row in range(runs[run, 0], runs[run, 1]):
                    rival = owner[row]
                    if rival != previous:
                        previous = rival
                        if rival >= 0 and not marked[rival] and count <= PARAMS.most_evicted:
                            marked[rival], evicted[count] = True, rival
                            count += 1
            for e in range(term_start[c], term_start[c + 1]):
                change[term_total[e]] += amount[e]
        owners = count
        for n in range(count):
            for e in range(term_start[evicted[n]], term_start[evicted[n] + 1]):
                change[term_total[e]] -= amount[e]
        for e in range(term_start[c], term_start[c + 1] if c >= 0 else 0):
            f = term_total[e]
            if not only_fills[f] or totals[f] + change[f] <= high[f]:
                continue
            random = shuffled(random)
            size = counts[f]
            offset = (np.int64(random >> np.uint64(40)) * size) >> 24
            for n in range(size):
                rival = members[member_start[f] + offset + n - size * (offset + n >= size)]
                if not marked[rival] and count <= PARAMS.most_evicted:
                    marked[rival], evicted[count] = True, rival
                    count += 1
                    for term in range(term_start[rival], term_start[rival + 1]):
                        change[term_total[term]] -= amount[term]
                    if totals[f] + change[f] <= high[f]:
                        break
        for n in range(owners if c >= 0 and owners <= PARAMS.most_yielding else 0):
            rival = evicted[n]
            if links[rival, KIN] == links[c, KIN]:
                continue
            is_later = links[rival, RANK] > links[c, RANK]
            rival = yielded(run_start, runs, owner, marked, links, rival, c, is_later)
            for other in range(1, adds):
                if rival >= 0 and clashes(run_start, runs, rival, added[other]):
                    rival = -1
            if rival >= 0:
                added[adds], adds = rival, adds + 1
                for e in range(term_start[rival], term_start[rival + 1]):
                    change[term_total[e]] += amount[e]
        delta = 0.0
        for n in range(-adds, count):
            each = added[adds + n] if n < 0 else evicted[n]
            delta += cost[each] if n < 0 else -cost[each]
            for e in range(term_start[each], term_start[each + 1]):
                f = term_total[e]
                if change[f] != 0:
                    delta += total_cost(f, totals[f] + change[f])
                    delta -= total_cost(f, totals[f])
                    change[f] = 0.0
        for n in range(count):
            marked[evicted[n]] = False
        random = shuffled(random)
        limit = temperature * EXPONENTIALS[np.int64(random & np.uint64(4095))]
        if delta <= limit and count <= PARAMS.most_evicted:
            for n in range(count):
                toggle(packing, state, evicted[n])
            for n in range(adds):
                toggle(packing, state, added[n])
