"""L∞ schedules: looking for one at ever lower levels."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.intervals import level_at_most
from constellation_opt.programs.program import Program
from constellation_opt.search.additive.fixing import without_blocked
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.own_variables import generous
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import probes
from constellation_opt.search.largest_gap.feasibility import (
    FLIPS,
    NEGOTIATION,
    Attempt,
    attempt,
    attempt_seconds,
)
from constellation_opt.search.proofs.chains import RelaxedChains


class DescentParams(NamedTuple):
    # After a failure, a method's next attempt is longer by this factor.
    effort_growth: float = 1.4
    # Attempts grow no further than this, since a fresh start then does better.
    most_attempt_seconds: float = 1.5
    # After this many successes the bound itself is tried, as on a loose chart it is the optimum.
    easy_levels: int = 3


PARAMS = DescentParams()


class Descent:
    """One thread's state: its last success, and what each method may spend on an attempt."""

    def __init__(self, task: Task, guide: SharedState) -> None:
        self.guide, self.random = guide, task.random()
        self.success: Attempt | None = None
        self.method = NEGOTIATION
        # The contact whose rows resisted most in the last failure.
        self.hardest: int | None = None
        self.seconds = dict.fromkeys((NEGOTIATION, FLIPS), attempt_seconds(task))

    def learn_from(self, failure: Attempt) -> None:
        self.hardest = int(np.argmax(failure.contention))
        self.method = FLIPS if failure.method == NEGOTIATION else NEGOTIATION
        seconds = self.seconds[failure.method]
        most = max(seconds, PARAMS.most_attempt_seconds)
        self.seconds[failure.method] = min(PARAMS.effort_growth * seconds, most)

    def program(self, task: Task) -> Program:
        """The program with the own variables fixed as in the last success, or else in the guide."""
        program, own = task.best.program, task.own_columns
        if not len(own):
            return program
        if self.success is not None:
            values = self.success.network.program.lower
        elif self.guide.held is not None:
            values = self.guide.held.network.program.lower
        elif task.best.values is not None:
            values = task.best.values
        else:
            return generous(program, len(task.problem))
        return without_blocked(program.fixing(own, values[own]), len(task.problem))


def descend(task: Task, descent: Descent, failures: float = math.inf) -> None:
    """Try levels a stride below the best value. A success doubles the stride.

    A failure halves it, gives the method that failed more time, and changes to the other method.
    """
    best, stride, successes = task.best, math.inf, 0
    while failures > 0 and not task.over:
        level = highest = math.inf
        if best.values is not None:
            stride, highest = min(stride, (best.cost - best.bound) / 2), probes.just_below(task)
            level = min(level_at_most(task.problem, best.cost - stride), highest)
        found = _turn(task, descent, level)
        if best.values is not None and best.cost <= level:
            stride, successes = 2 * stride, successes + 1
            if successes == PARAMS.easy_levels and not task.over:
                _turn(task, descent, best.bound)
        elif found is None and level == highest:
            return
        elif not task.clock.stopped:
            stride, failures = math.inf if level == highest else stride / 2, failures - 1
            if found is not None:
                descent.learn_from(found)


def _turn(task: Task, descent: Descent, level: float) -> Attempt | None:
    part = task.part(descent.seconds[descent.method]).until(partial(probes.decided, task, level))
    with task.best.statistics.running(descent.method):
        return reach_level(part, descent, descent.program(task), level, descent.method)


def reach_level(
    task: Task, descent: Descent, program: Program, level: float, method: str
) -> Attempt | None:
    """One attempt, with its schedule offered. None if the chains alone rule the level out."""
    found = attempt(task, method, program, level, descent.random, descent.success)
    if found is None and task.only_contacts:
        RelaxedChains(task, level, priced=False)  # Building it gives the incumbent the proof.
    elif found is not None and found.fits:
        values = found.values
        if task.best.offer(values):
            descent.success = found
        elif not task.only_contacts:
            task.with_grace().offer(values[: len(task.problem)] > 0.5)
    return found
