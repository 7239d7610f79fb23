"""A rule that limits the L2 measure, which the chains can only obey at a price."""

import math

import numpy as np

from constellation_opt.search import tuning
from constellation_opt.search.additive.annealing import sample
from constellation_opt.search.additive.bounding import Relaxation
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task


@method("ceiling")
def ceiling_multiplier(task: Task, shared: Relaxation) -> None:
    """Bisect on the weight of the measure at which an annealed schedule just fits the ceiling."""
    best, program, goal = task.best, task.best.program, task.best.goal
    if goal.ceiling is None:
        return
    if shared.squares and not (program.cost.any() or len(goal.ceiling.column)):
        return  # The cost is the measure, so the ceiling only says what is too much.
    low, high, growth = 0.0, math.inf, tuning.WEIGHT_GROWTH
    weight = (np.abs(program.cost).sum() or 1.0) / max(goal.most_measure, 1.0) / growth
    for step in range(tuning.WEIGHT_STEPS):
        trial = Relaxation(shared.squares, weight=weight)
        values = sample(task.share(1 / math.sqrt(tuning.WEIGHT_STEPS - step)), trial)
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
