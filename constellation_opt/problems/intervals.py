"""The index sets behind the rules, as arrays: close pairs, cliques and covering sets."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from constellation_opt.problems.problem import Problem
from constellation_opt.support.arrays import Ints, ranges
from constellation_opt.support.units import MICROSECONDS


def reach(ticks: Ints, span: int) -> Ints:
    """For each of the sorted times, one past the last that is less than `span` after it."""
    return np.maximum(np.searchsorted(ticks, ticks + span), np.arange(1, len(ticks) + 1))


def maximal_cliques(ticks: Ints, span: int) -> tuple[Ints, Ints]:
    """The maximal runs [first, stop) of two or more sorted times that span less than `span`."""
    stop = reach(ticks, span)
    first = np.flatnonzero((np.diff(stop, prepend=0) > 0) & (stop - np.arange(len(ticks)) > 1))
    return first, stop[first]


def overlap_cliques(start: Ints, end: Ints, most: int = 1) -> Iterator[tuple[int, Ints]]:
    """The maximal sets of more than `most` overlapping [start, end), each with its last start.

    An interval of no length overlaps another at the same moment, and one that it lies inside.
    """
    opens, closes = 2 * start + (start < end), 2 * end + (start == end)
    moments = np.unique(opens)
    # A set is maximal if a member closes before the next one opens.
    moments = moments[np.unique(np.searchsorted(moments, closes)) - 1]
    first, stop = np.searchsorted(moments, opens), np.searchsorted(moments, closes)
    sets = ranges(first, stop).astype(np.min_scalar_type(len(moments)))
    members = np.repeat(np.arange(len(start)), stop - first)[np.argsort(sets, kind="stable")]
    cliques = np.split(members, np.cumsum(np.bincount(sets))[:-1])
    for moment, clique in zip((moments // 2).tolist(), cliques, strict=False):
        if len(clique) > most:
            yield moment, clique


def covering_runs(positions: Ints, longest: int) -> tuple[Ints, Ints, Ints]:
    """No gap exceeds `longest` exactly when each run [first, stop) has a chosen contact.

    Runs count a target's contacts from 0. Also gives the time after which each run begins.
    A run that contains another is left out.
    """
    contacts, after = positions[1:-1], positions[:-1]
    after = after[after + longest < positions[-1]]
    first = np.searchsorted(contacts, after, side="right")
    stop = np.searchsorted(contacts, after + longest, side="right")
    keep = np.ones(len(stop), dtype=bool)
    keep[:-1] = stop[1:] > stop[:-1]
    return first[keep], stop[keep], after[keep]


def covering_sets(problem: Problem, target: int, longest: int) -> tuple[Ints, Ints, Ints]:
    """No gap of the target exceeds `longest` exactly when each set has a chosen contact.

    Gives the sets' sizes, their contacts one set after another, and each set's time a. It has
    the contacts that close after a, and open at most `longest` after a.
    """
    contacts, opens, closes = problem.spans(target)
    if problem.gaps == "instants":
        first, stop, after = covering_runs(opens, longest)
        return stop - first, contacts[ranges(first, stop)], after
    after = np.unique(closes[closes + longest < problem.end_tick])
    # Where no further window has opened, the next set lies within this one.
    opened = np.searchsorted(opens, after + longest, side="right")
    after = after[np.diff(opened, append=len(opens) + 1) > 0]
    # Nested windows break a set's run of contacts, but each contact is in a run of sets.
    first = np.searchsorted(after, opens[1:-1] - longest)
    stop = np.maximum(first, np.searchsorted(after, closes[1:-1]))
    sets, members = ranges(first, stop), np.repeat(contacts, stop - first)
    return np.bincount(sets, minlength=len(after)), members[np.argsort(sets, kind="stable")], after


def longest_gaps(problem: Problem, level: float) -> list[int]:
    """For each target, the longest gap in microseconds whose weighted length is at most `level`."""
    horizon = problem.end_tick - problem.start_tick

    def longest(weight: float) -> int:
        # Bisection repeats the very arithmetic of the objective, which a division would not.
        low, high = -1, horizon
        while low < high:
            middle = (low + high + 1) // 2
            fits = weight * (float(middle) / MICROSECONDS) <= level
            low, high = (middle, high) if fits else (low, middle - 1)
        return low

    weights = problem.weights.tolist()
    by_weight = {weight: longest(weight) for weight in set(weights)}
    return [by_weight[weight] for weight in weights]


def level_above(problem: Problem, level: float) -> float:
    """The least weighted gap that some schedule has above `level`, or infinity."""
    return min((gaps.min(initial=math.inf) for gaps in _next(problem, level, 0)), default=math.inf)


def level_at_most(problem: Problem, level: float) -> float:
    """The greatest weighted gap that some schedule has at or below `level`, or 0."""
    return max((gaps.max(initial=0.0) for gaps in _next(problem, level, -1)), default=0.0)


def _next(problem: Problem, level: float, step: int) -> Iterator[NDArray[np.float64]]:
    """From each position, the first gap above `level` (step 0) or the last one not (step −1)."""
    for target, longest in enumerate(longest_gaps(problem, level)):
        _, opens, closes = problem.spans(target)
        to = np.searchsorted(opens, closes + max(longest, 0), side="right") + step
        exists = to < len(opens)
        gaps = (opens[to[exists]] - closes[exists]) / MICROSECONDS
        yield problem.weights[target] * gaps
