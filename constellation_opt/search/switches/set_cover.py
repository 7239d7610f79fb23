"""Schedules by way of covers: `swaps` proposes switches, and `cuts` schedules or refutes them."""

import math
from typing import NamedTuple

from constellation_opt.problems.intervals import level_at_most
from constellation_opt.search.additive import exchange
from constellation_opt.search.additive.fixing import without_blocked
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import probes
from constellation_opt.search.largest_gap.descent import Descent
from constellation_opt.search.proofs.relaxed import Cuts
from constellation_opt.search.switches.cover_bound import is_priced, on_covers
from constellation_opt.search.switches.cuts import try_choice
from constellation_opt.search.switches.swaps import Cover


class SetCoverParams(NamedTuple):
    # For L∞, the first level lies this share of the way from the best value down to the bound.
    first_stride: float = 0.1
    # The stride grows by this factor after a success, up to half of that way.
    stride_growth: float = 1.5
    # It shrinks faster after a failure, which takes longer.
    stride_shrinking: float = 0.25
    # A level is given up for a higher one when this many swaps find no cover.
    steps: int = 1500
    # It is also given up after this many covers that gave neither a schedule nor a cut.
    undecided: int = 4


PARAMS = SetCoverParams()


@method("set cover")
def cheaper_covers(task: Task, shared: SharedState) -> None:
    """Look for ever cheaper covers. If the switches have no cost, stop at the first schedule."""
    best, descent = task.best, Descent(task, shared)
    priced = is_priced(task)
    if not (priced or best.values is None) or (relaxed := on_covers(task)) is None:
        return
    cover = Cover(task, relaxed, best.program.lower)
    while not task.over and (priced or best.values is None):
        if (program := cover.next(task, descent.random, best.cost if priced else math.inf)) is None:
            return
        if try_choice(task, descent, relaxed, program) and shared.dual is not None:
            exchange.judge(task, shared, without_blocked(program, len(task.problem)))


@method("set cover")
def lower_covers(task: Task, descent: Descent, pool: list[Cuts]) -> None:
    """For L∞: covers of ever lower levels, at which the cuts of higher ones still hold."""
    best, stride = task.best, 0.0
    while not task.over and best.presolved.switch_of is not None:
        level = highest = math.inf
        if best.values is not None:
            way = best.cost - best.bound
            stride = min(stride or way * PARAMS.first_stride, way / 2)
            highest = probes.just_below(task)
            level = min(level_at_most(task.problem, best.cost - stride), highest)
        if (relaxed := on_covers(task, level, pool)) is None:
            return
        cover, undecided = Cover(task, relaxed, descent.program(task).lower), 0
        steps = math.inf if level == highest else PARAMS.steps
        while undecided < PARAMS.undecided and (best.values is None or best.cost > level):
            if (program := cover.next(task, descent.random, steps=steps)) is None:
                break
            known = len(relaxed.covers)
            try_choice(task, descent, relaxed, program)
            undecided += len(relaxed.covers) == known
        if best.values is not None and best.cost <= level:
            stride *= PARAMS.stride_growth
        elif level == highest:
            return
        else:
            stride *= PARAMS.stride_shrinking
