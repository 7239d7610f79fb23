"""L∞ on a long chart, by short spans of time that are taken as problems of their own."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from constellation_opt.problems.intervals import level_at_most, longest_gaps
from constellation_opt.search import tuning
from constellation_opt.search.additive.neighbourhoods import WindowSequence
from constellation_opt.search.core.method import method, together
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap.descent import Descent
from constellation_opt.search.largest_gap.feasibility import FLIPS, NEGOTIATION, attempt
from constellation_opt.search.proofs.spans import bound_by_span, span_task


class SpanSearch:
    """What the two methods share. `solve` is the search for one span."""

    def __init__(self, task: Task, descent: Descent, solve: Callable[[Task], None]) -> None:
        self.descent, self.solve = descent, solve
        self.sequence = WindowSequence(len(task.problem))
        # The highest level that rolling has failed to reach, and whether none is left to try.
        self.failed, self.has_stalled = -math.inf, False


def until_stalled(task: Task, state: SpanSearch) -> None:
    """Both methods side by side, once there is a bound for rolling to lean towards."""
    span_bounds(task.part(tuning.PROOF_TURN_SECONDS), state)
    methods = [partial(each, state=state) for each in (rolling, span_bounds)]
    together(task.until(lambda: state.has_stalled), methods)


@method("span bounds")
def span_bounds(task: Task, state: SpanSearch) -> None:
    """Where the search has last been stuck, and otherwise evenly over the horizon."""
    descent = state.descent
    while not task.over:
        span, descent.hardest = state.sequence.take(tuning.SPAN_CONTACTS, descent.hardest), None
        bound_by_span(task.part(tuning.SPAN_SECONDS), span, state.solve)


@method("rolling horizon")
def rolling(task: Task, state: SpanSearch) -> None:
    """Bisection on the level. It leans towards the bound, since a failure comes early."""
    best = task.best
    while not task.over and not state.has_stalled:
        low = max(best.bound, state.failed)
        level = level_at_most(task.problem, low + tuning.ROLLING_LEVEL * (best.cost - low))
        if level <= state.failed or level >= best.cost or not _overlap_fits(task, level):
            state.has_stalled = True
        elif not _roll(task, state.descent, level) and not task.over:
            state.failed = level


def _roll(task: Task, descent: Descent, level: float) -> bool:
    """Schedule one span after another within the level. Half of each overlap stays as it is."""
    problem, size, chosen = task.problem, tuning.SPAN_CONTACTS, task.best.chosen
    program, overlap = descent.program(task), int(tuning.SPAN_OVERLAP * size)
    for first in range(0, max(1, len(problem) - overlap), size - overlap):
        kept = np.arange(first + overlap // 2 if first else 0)
        span = slice(first, min(len(problem), first + size))
        part, inside = span_task(task, program.fixing(kept, chosen[kept]), span)
        found = None
        for turn in range(tuning.ROLLING_ATTEMPTS):
            brief = part.part(tuning.ATTEMPT_SECONDS * tuning.ROLLING_GROWTH ** (turn + 1))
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
    """What stays of an overlap must be longer than a gap, or a gap could slip through."""
    problem, kept = task.problem, tuning.SPAN_OVERLAP * tuning.SPAN_CONTACTS / 2
    longest = np.max(longest_gaps(problem, level), where=problem.weights > 0, initial=0)
    return bool(longest * len(problem) < kept * (problem.end_tick - problem.start_tick))
