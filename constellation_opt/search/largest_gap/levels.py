"""A multiple of the largest gap plus linear terms, by branch and bound on the level."""

import math

import numpy as np

from constellation_opt.problems.intervals import level_at_most
from constellation_opt.problems.schedule import no_contact
from constellation_opt.search import tuning
from constellation_opt.search.additive.annealing import sample
from constellation_opt.search.additive.bounding import Relaxation
from constellation_opt.search.additive.neighbourhoods import WindowSearch, windows
from constellation_opt.search.core.method import method, together
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import refutation
from constellation_opt.search.proofs.chains import RelaxedChains
from constellation_opt.search.proofs.ranges import LevelRanges
from constellation_opt.search.proofs.relaxed import Relaxed


def levels_with_costs(task: Task) -> None:
    refutation.first_schedule(task)
    together(task, [_branch, _polish] if task.workers > 1 else [_branch])


@method("levels")
def _branch(task: Task) -> None:
    best, problem, seconds = task.best, task.problem, tuning.FIRST_TRY_SECONDS
    level = best.measure.value(problem, no_contact(problem))
    ranges = LevelRanges(best)
    while not task.over:
        # Trying a level again means that only the solver can do more there.
        again = level in ranges
        seconds *= tuning.EFFORT_GROWTH if again else 1
        bound, lowest, highest = ranges.add(_bounded(task.part(seconds), level, exact=again))
        middle = math.sqrt(max(lowest, tuning.DEEPEST_LEVEL * highest) * highest)
        width = best.goal.factor * (highest - lowest)
        if width < tuning.NARROW_RANGE * (best.cost - bound) < math.inf and not again:
            level = highest
        else:
            level = float(np.clip(level_at_most(problem, middle), lowest, highest))


def _bounded(task: Task, level: float, *, exact: bool) -> Relaxed | RelaxedChains:
    """A bound on the linear cost within the level. Schedules are offered on the way."""
    if not exact and task.best.program.cost.any():
        sample(task, trial := Relaxation(squares=0.0, level=level))
        if trial.chains is not None:
            return trial.chains
    relaxed = Relaxed(task, level)
    if (values := relaxed.solve(task.using(optimality_gap=0.0))) is not None:
        task.best.offer(values)
    return relaxed


def _polish(task: Task) -> None:
    best, current = task.best, Relaxation(squares=0.0)
    state = WindowSearch(task, current)
    while not task.over and best.values is not None:
        current.level = best.measure.value(task.problem, best.chosen)
        windows(task.part(tuning.FIRST_TRY_SECONDS), state)
