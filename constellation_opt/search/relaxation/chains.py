"""A station's contacts as chains, along which its gaps are a path.

A chain runs between two *anchors*, each an edge of the horizon or a contact that must be chosen.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.intervals import longest_gaps
from constellation_opt.problems.problem import Problem
from constellation_opt.search.kernels.arrays import Chains
from constellation_opt.support.arrays import Ints, Mask, offsets, ranges
from constellation_opt.support.units import MICROSECONDS


class Layout(NamedTuple):
    chains: Chains
    # Each node's contact, or −1 if it is fixed.
    contact_of: Ints
    # The sum of the squared gaps between anchors that have no node between them.
    constant: float


def lay_out(problem: Problem, free: Mask, forced: Mask, level: float) -> Layout | None:
    """No step may make a weighted gap above `level`. None if that leaves no path."""
    targets, present = np.arange(len(problem.targets)), np.flatnonzero(free | forced)
    nested = problem.gaps == "windows"
    if nested:
        present = present[np.argsort(problem.closes[present], kind="stable")]
    target = np.concatenate((targets, problem.target_of[present], targets))
    order = np.argsort(target, kind="stable")

    def with_edges(inner: Ints, first: int, last: int) -> Ints:
        edge = np.ones(len(targets), np.int64)
        return np.concatenate((first * edge, inner, last * edge))[order]

    target, contact = target[order], with_edges(np.where(free[present], present, -1), -1, -1)
    opens, closes = (
        with_edges(ticks[present], problem.start_tick, problem.end_tick)
        for ticks in (problem.opens, problem.closes)
    )
    spans = list(pairwise(offsets(np.bincount(target)).tolist()))
    back, soonest = np.zeros(len(target), np.int64), opens.copy()
    for low, high in spans if nested else ():
        soonest[low:high] = np.minimum.accumulate(opens[low:high][::-1])[::-1]
    if level < math.inf:
        for (low, high), longest in zip(spans, longest_gaps(problem, level), strict=True):
            back[low:high] = low + np.searchsorted(closes[low:high], opens[low:high] - longest)
            if (soonest[low + 1 : high] - closes[low : high - 1] > longest).any():
                return None

    # A fixed window within a later one cannot end a chain, as that one reaches past it.
    anchors = np.flatnonzero((contact < 0) & (opens == soonest))
    same = target[anchors[:-1]] == target[anchors[1:]]
    begin, end, weight = anchors[:-1][same], anchors[1:][same], problem.weights[target]
    bare = end == begin + 1
    gaps = weight[begin] * (np.maximum(0, opens[end] - closes[begin]) / MICROSECONDS)
    begin, lengths = begin[~bare], (end - begin + 1)[~bare]
    first, nodes = offsets(lengths), ranges(begin, begin + lengths)
    origin = np.repeat(begin, lengths)
    time, opening = (
        weight[nodes] * ((t[nodes] - closes[origin]) / MICROSECONDS) for t in (closes, opens)
    )
    back = np.repeat(first[:-1], lengths) + np.maximum(back[nodes] - origin, 0)
    chains = Chains(first, time, opening, reach_of(back), back, np.zeros(len(nodes)), nested)
    return Layout(chains, contact[nodes], math.fsum((gaps[bare] ** 2).tolist()))


def reach_of(back: Ints) -> Ints:
    """The last node to which a step from each is allowed."""
    farthest_back = np.minimum.accumulate(back[::-1])[::-1]
    return np.searchsorted(farthest_back, np.arange(len(back)), side="right") - 1
