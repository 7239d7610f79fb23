"""Which contacts of a packing can stand in for each other, and how a slot can make way."""

import numpy as np

from constellation_opt.problems.problem import Problem
from constellation_opt.search.kernels import arrays
from constellation_opt.support.arrays import Ints, offsets


def kin_of(problem: Problem, free: Ints) -> tuple[Ints, arrays.Kin]:
    """The free contacts by request, or else by satellite and station; and their links."""
    slots = problem.slots
    pair = problem.resource_of * len(problem.targets) + problem.target_of
    group = slots.request if slots and slots.requests else pair
    order = free[np.lexsort((pair[free], group[free]))]
    _, kin, sizes = np.unique(group[order], return_inverse=True, return_counts=True)
    links = np.full((len(order), arrays.KIN + 1), -1, np.int32)
    links[:, arrays.KIN] = kin
    if slots:
        start, end = slots.start[order], slots.end[order]
        window = kin * len(slots.windows) + slots.window[order]
        links[:, arrays.LATER] = _next(window, end - start, start)
        links[:, arrays.EARLIER] = _next(window, end - start, -start)
        links[:, arrays.LATE_PART] = _next(window, end, start)
        links[:, arrays.EARLY_PART] = _next(window, start, -end)
        links[:, arrays.RANK] = np.unique(start + end, return_inverse=True)[1]
    return order, arrays.Kin(offsets(sizes), links)


def _next(window: Ints, kept: Ints, rising: Ints) -> Ints:
    """For each slot, the next by `rising` of those with its window and its `kept`, or −1."""
    order = np.lexsort((rising, kept, window))
    follows = (np.diff(window[order]) == 0) & (np.diff(kept[order]) == 0)
    found = np.full(len(order), -1)
    found[order[:-1][follows]] = order[1:][follows]
    return found
