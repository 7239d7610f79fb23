"""A rule that limits the L2 measure. The chains cannot obey it, so it is moved into the cost."""

import math
from typing import NamedTuple

import numpy as np

from constellation_opt.search.additive.annealing import sample
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task


class CeilingParams(NamedTuple):
    # Each trial of a weight takes a bound and an annealing run, so there are few.
    trials: int = 12
    # The weight changes by this factor until one trial has fitted and one has not.
    growth: float = 4.0


PARAMS = CeilingParams()


@method("ceiling")
def ceiling_multiplier(task: Task, shared: SharedState) -> None:
    """Bisect on the weight of the measure at which an annealed schedule just fits the ceiling."""
    best, program, goal = task.best, task.best.program, task.best.goal
    if goal.ceiling is None:
        return
    if shared.squares and not (program.cost.any() or len(goal.ceiling.column)):
        return  # The cost is the measure, so minimising it already serves the ceiling.
    low, high, growth = 0.0, math.inf, PARAMS.growth
    weight = (np.abs(program.cost).sum() or 1.0) / max(goal.most_measure, 1.0) / growth
    for step in range(PARAMS.trials):
        trial = SharedState(shared.squares, weight=weight)
        values = sample(task.share(1 / math.sqrt(PARAMS.trials - step)), trial)
        if task.over or values is None:
            return
        fits = best.above_ceiling(values) <= 0
        if fits or high == math.inf:
            shared.weight, shared.chains, shared.held = weight, trial.chains, trial.held
        low, high = (low, weight) if fits else (weight, high)
        if 0 < low < high < math.inf:
            weight = math.sqrt(low * high)
        else:
            weight = low * growth if low else high / growth
