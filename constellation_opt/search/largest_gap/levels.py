"""A multiple of the largest gap plus linear terms, by branch and bound on the level."""

import math
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.intervals import level_at_most
from constellation_opt.problems.schedule import no_contact
from constellation_opt.search.additive.annealing import sample
from constellation_opt.search.additive.neighbourhoods import (
    NeighbourhoodSearch,
    search_neighbourhoods,
)
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.method import method, together
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import refutation
from constellation_opt.search.proofs.chains import RelaxedChains
from constellation_opt.search.proofs.ranges import LevelRanges
from constellation_opt.search.proofs.relaxed import Relaxed


class LevelParams(NamedTuple):
    # The time to bound one level, at first.
    level_seconds: float = 2.0
    # That time grows by this factor whenever a level has to be tried again.
    effort_growth: float = 1.4
    # A range is split at its geometric mean, as if it reached no lower than this share of its top.
    deepest_level: float = 1 / 16
    # A range worth less than this share of cost − bound is not split: its linear cost is the doubt.
    narrow_range: float = 1 / 8
    # The neighbourhood search takes up the best schedule's level again after this long.
    polish_seconds: float = 2.0


PARAMS = LevelParams()


def levels_with_costs(task: Task) -> None:
    refutation.first_schedule(task)
    together(task, [_branch, _polish] if task.workers > 1 else [_branch])


@method("levels")
def _branch(task: Task) -> None:
    best, problem, seconds = task.best, task.problem, PARAMS.level_seconds
    level = best.measure.value(problem, no_contact(problem))
    ranges = LevelRanges(best)
    while not task.over:
        # A level that comes up again has had its Lagrangian bound, so now the solver gets it.
        again = level in ranges
        seconds *= PARAMS.effort_growth if again else 1
        bound, lowest, highest = ranges.add(_bounded(task.part(seconds), level, exact=again))
        middle = math.sqrt(max(lowest, PARAMS.deepest_level * highest) * highest)
        width = best.goal.factor * (highest - lowest)
        if width < PARAMS.narrow_range * (best.cost - bound) < math.inf and not again:
            level = highest
        else:
            level = float(np.clip(level_at_most(problem, middle), lowest, highest))


def _bounded(task: Task, level: float, *, exact: bool) -> Relaxed | RelaxedChains:
    """A bound on the linear cost within the level. Schedules are offered on the way."""
    if not exact and task.best.program.cost.any():
        sample(task, trial := SharedState(squares=0.0, level=level))
        if trial.chains is not None:
            return trial.chains
    relaxed = Relaxed(task, level)
    if (values := relaxed.solve(task.using(optimality_gap=0.0))) is not None:
        task.best.offer(values)
    return relaxed


def _polish(task: Task) -> None:
    best, current = task.best, SharedState(squares=0.0)
    state = NeighbourhoodSearch(task, current)
    while not task.over and best.values is not None:
        current.level = best.measure.value(task.problem, best.chosen)
        search_neighbourhoods(task.part(PARAMS.polish_seconds), state)
