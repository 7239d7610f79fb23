"""L∞ bounds: proving that no schedule stays within a level."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from constellation_opt.problems.intervals import level_at_most
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.method import method, together
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import cores, probes
from constellation_opt.search.largest_gap.descent import Descent, descend
from constellation_opt.search.proofs.chains import RelaxedChains


class RefutationParams(NamedTuple):
    # The ascent's iterations at each level: a quick pass over the levels, then a thorough one.
    iterations: tuple[int, ...] = (1000, 10_000)
    # A pass ends when its range is this share of the level, divided by its iterations.
    resolution: float = 2
    # The next pass may refute more, so it reaches this many such ranges higher.
    reopening: float = 8
    # One level gets this share of the time left, so that the bisection can go on.
    level_share: float = 0.4
    # With no schedule yet, the search for a core gets this share before the solver gets all rows.
    core_share: float = 0.25


PARAMS = RefutationParams()


@dataclass
class LagrangianBisection:
    """The iterations of each pass still to come, and the lowest level that was not refuted."""

    iterations: list[int] = field(default_factory=lambda: [*PARAMS.iterations])
    unrefuted: float = math.inf


@method("Lagrangian bound")
def lagrangian_levels(task: Task, state: LagrangianBisection) -> None:
    """Bisect for the highest level that some multipliers refute."""
    best = task.best
    while state.iterations and not task.over:
        ceiling = min(state.unrefuted, best.cost)
        resolution = PARAMS.resolution / state.iterations[0]
        level = level_at_most(task.problem, (best.bound + ceiling) / 2)
        if probes.is_near(task) or level >= ceiling or ceiling - best.bound < resolution * ceiling:
            state.iterations.pop(0)
            state.unrefuted *= 1 + PARAMS.reopening * resolution
            continue
        clock = task.share(PARAMS.level_share).until(partial(probes.decided, task, level)).clock
        if not RelaxedChains(task, level, priced=False).refute(state.iterations[0], clock):
            state.unrefuted = level


def first_schedule(task: Task) -> None:
    """Any schedule at all, or the proof that there is none."""
    best = task.best
    if best.values is not None:
        return
    descent = Descent(task, SharedState(squares=1.0))
    searching = task.until(lambda: best.values is not None)
    together(searching, [partial(descend, descent=descent), _by_solver])


@method("covering probes")
def _by_solver(task: Task) -> None:
    cores.refute_all(task.share(PARAMS.core_share))
    if not task.over:
        probes.probe(task, math.inf)
