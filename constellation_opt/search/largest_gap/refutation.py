"""L∞ bounds: proving that no schedule stays within a level."""

import math
from dataclasses import dataclass, field
from functools import partial

from constellation_opt.problems.intervals import level_at_most
from constellation_opt.search import tuning
from constellation_opt.search.additive.bounding import Relaxation
from constellation_opt.search.core.method import method, together
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import cores, probes
from constellation_opt.search.largest_gap.descent import Descent, descend
from constellation_opt.search.proofs.chains import RelaxedChains


@dataclass
class LagrangianBisection:
    iterations: list[int] = field(default_factory=lambda: [*tuning.REFUTING_ITERATIONS])
    unrefuted: float = math.inf


@method("Lagrangian bound")
def lagrangian_levels(task: Task, state: LagrangianBisection) -> None:
    best = task.best
    while state.iterations and not task.over:
        ceiling, resolution = (
            min(state.unrefuted, best.cost),
            tuning.RESOLUTION / state.iterations[0],
        )
        level = level_at_most(task.problem, (best.bound + ceiling) / 2)
        if probes.is_near(task) or level >= ceiling or ceiling - best.bound < resolution * ceiling:
            state.iterations.pop(0)
            state.unrefuted *= 1 + tuning.REOPENING * resolution
            continue
        clock = task.share(tuning.LONG_SHARE).until(partial(probes.decided, task, level)).clock
        if not RelaxedChains(task, level, priced=False).refute(state.iterations[0], clock):
            state.unrefuted = level


def first_schedule(task: Task) -> None:
    """Any schedule at all, or the proof that there is none."""
    best = task.best
    if best.values is not None:
        return
    descent = Descent(task, Relaxation(squares=1.0))
    searching = task.until(lambda: best.values is not None)
    together(searching, [partial(descend, descent=descent), _by_solver])


@method("covering probes")
def _by_solver(task: Task) -> None:
    cores.refute_all(task.share(tuning.OPENING_SHARE))
    if not task.over:
        probes.probe(task, math.inf)
