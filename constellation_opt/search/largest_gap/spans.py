"""L∞ on a long chart, by short spans of time that are taken as problems of their own."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.intervals import level_at_most, longest_gaps
from constellation_opt.search.additive.neighbourhoods import SliceSequence
from constellation_opt.search.core.method import method, together
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap.descent import Descent
from constellation_opt.search.largest_gap.feasibility import FLIPS, NEGOTIATION, attempt
from constellation_opt.search.proofs.spans import bound_by_span, span_task


class SpanParams(NamedTuple):
    # The size of a span, which the search handles well as a problem of its own.
    contacts: int = 15_000
    # The longest time for the bound of one span, since another span may give a better one.
    seconds: float = 10.0
    # Rolling chooses its levels from the bound, so spans are first bounded for this long.
    first_bound_seconds: float = 4.0
    # Rolling spans overlap by this share, so that each can revise the end of the one before.
    overlap: float = 0.15
    # A level lies this share of the way up from the bound. It is low because failing is quick.
    level_share: float = 0.15
    # One span that fails ends the whole level, so it gets this many attempts.
    attempts: int = 5
    # Attempt n, from 1, gets this time multiplied n times by `attempt_growth`.
    attempt_seconds: float = 0.03
    # Attempts grow fast, since most spans are easy and a few are hard.
    attempt_growth: float = 2.5


PARAMS = SpanParams()


class SpanSearch:
    """What the two methods share. `solve` is the search for one span."""

    def __init__(self, task: Task, descent: Descent, solve: Callable[[Task], None]) -> None:
        self.descent, self.solve = descent, solve
        self.sequence = SliceSequence(len(task.problem))
        # The highest level that rolling has failed to reach, and whether none is left to try.
        self.failed, self.has_stalled = -math.inf, False


def until_stalled(task: Task, state: SpanSearch) -> None:
    """Get a first bound, and then run both methods until rolling has no level left to try."""
    span_bounds(task.part(PARAMS.first_bound_seconds), state)
    methods = [partial(each, state=state) for each in (rolling, span_bounds)]
    together(task.until(lambda: state.has_stalled), methods)


@method("span bounds")
def span_bounds(task: Task, state: SpanSearch) -> None:
    """Bound the span where the search was last stuck, or else spans spread over the horizon."""
    descent = state.descent
    while not task.over:
        span, descent.hardest = state.sequence.take(PARAMS.contacts, descent.hardest), None
        bound_by_span(task.part(PARAMS.seconds), span, state.solve)


@method("rolling horizon")
def rolling(task: Task, state: SpanSearch) -> None:
    """Bisect on the level, scheduling the whole chart span by span at each."""
    best = task.best
    while not task.over and not state.has_stalled:
        low = max(best.bound, state.failed)
        level = level_at_most(task.problem, low + PARAMS.level_share * (best.cost - low))
        if level <= state.failed or level >= best.cost or not _overlap_fits(task, level):
            state.has_stalled = True
        elif not _roll(task, state.descent, level) and not task.over:
            state.failed = level


def _roll(task: Task, descent: Descent, level: float) -> bool:
    """Schedule one span after another within the level. Half of each overlap stays as it is."""
    problem, size, chosen = task.problem, PARAMS.contacts, task.best.chosen
    program, overlap = descent.program(task), int(PARAMS.overlap * size)
    for first in range(0, max(1, len(problem) - overlap), size - overlap):
        kept = np.arange(first + overlap // 2 if first else 0)
        span = slice(first, min(len(problem), first + size))
        part, inside = span_task(task, program.fixing(kept, chosen[kept]), span)
        found = None
        for turn in range(PARAMS.attempts):
            brief = part.part(PARAMS.attempt_seconds * PARAMS.attempt_growth ** (turn + 1))
            kind = FLIPS if turn % 2 else NEGOTIATION
            found = attempt(brief, kind, part.best.program, level, descent.random, found)
            if found is None or found.fits or task.over:
                break
        if found is None or not found.fits or task.over:
            descent.hardest = first + size // 2
            return False
        chosen[inside] = found.values > 0.5
    return task.with_grace().offer(chosen) and task.best.cost <= level


def _overlap_fits(task: Task, level: float) -> bool:
    """Whether half an overlap outlasts the longest gap allowed, so that a span sees each gap."""
    problem, kept = task.problem, PARAMS.overlap * PARAMS.contacts / 2
    longest = np.max(longest_gaps(problem, level), where=problem.weights > 0, initial=0)
    return bool(longest * len(problem) < kept * (problem.end_tick - problem.start_tick))
