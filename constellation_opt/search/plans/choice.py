"""Which plan a task gets. A plan gives the name of the approach that ended it.

The plans for large problems need the kernels, so they are imported only when they are needed.
"""

from typing import NamedTuple

from constellation_opt.problems.measure import CUSTOM
from constellation_opt.problems.schedule import Chosen
from constellation_opt.search.core import greedy
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.loading import load_kernels
from constellation_opt.search.largest_gap import probes
from constellation_opt.search.proofs import direct


class OpeningParams(NamedTuple):
    # The solver gets a first try for about as long as the kernels take to load.
    first_try_seconds: float = 2.0
    # It is unlikely to finish a larger whole model in that time.
    first_try_nonzeros: int = 100_000
    # It is unlikely to finish the covering probes of a larger chart in that time.
    first_try_contacts: int = 2500
    # Mending a warm start must leave most of the time for the search.
    warm_start_share: float = 0.25


PARAMS = OpeningParams()


def search(task: Task) -> str:
    """The formulation auto: improve `task.best` until it is settled or the time is up."""
    measure = task.best.measure
    if not (measure is CUSTOM or measure.has_bottleneck or measure.is_sum_of_squares):
        return whole_model(task, "auto")
    if approach := _opening(task):
        return approach
    if load_kernels(task.clock):
        from constellation_opt.search.largest_gap import levels
        from constellation_opt.search.plans import additive, largest_gap

        if not measure.has_bottleneck:
            additive.search(task)
        elif task.best.goal.is_plain:
            largest_gap.search(task)
        else:
            levels.levels_with_costs(task)
    return f"search, with {task.settings.solver}"


def warm_start(task: Task, start: Chosen) -> None:
    greedy.warm_start(task.share(PARAMS.warm_start_share), start)


def whole_model(task: Task, formulation: str) -> str:
    if formulation == "auto":
        greedy.greedy(task)
    direct.whole_model(task)
    return f"{'strong' if formulation == 'auto' else formulation} model on {task.settings.solver}"


def covering_probes(task: Task) -> str:
    """The strong formulation of the largest gap, which needs no whole model."""
    direct.floor(task)
    probes.bisection(task)
    return f"covering probes on {task.settings.solver}"


def _opening(task: Task) -> str | None:
    """A first bound and schedule. On a small problem, the solver then gets a first try."""
    goal = task.best.goal
    direct.floor(task)
    greedy.greedy(task)
    if task.over:
        return "earliest first"
    if task.whole is not None and task.whole.nonzeros <= PARAMS.first_try_nonzeros:
        lean = task.only_contacts and goal.is_plain
        direct.whole_model(task.part(PARAMS.first_try_seconds, skip_presolve=lean))
    if task.over:
        return f"strong model on {task.settings.solver}"
    is_small = len(task.problem) <= PARAMS.first_try_contacts
    if is_small and goal.measure.has_bottleneck and goal.is_plain:
        probes.bisection(task.part(PARAMS.first_try_seconds))
    return f"covering probes on {task.settings.solver}" if task.over else None
