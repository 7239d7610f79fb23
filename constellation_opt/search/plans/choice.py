"""Which plan a task gets. A plan gives the name of the approach that ended it.

The plans for large problems need the kernels, so they are imported only when they are needed.
"""

import math
import time
from typing import NamedTuple

from constellation_opt.problems.measure import CUSTOM
from constellation_opt.problems.schedule import Chosen
from constellation_opt.search.core import greedy
from constellation_opt.search.core.method import alongside
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.loading import load_kernels
from constellation_opt.search.largest_gap import probes
from constellation_opt.search.proofs import direct
from constellation_opt.search.proofs.undominated import solve_undominated


class OpeningParams(NamedTuple):
    # The solver gets a first try for about as long as the kernels take to load.
    first_try_seconds: float = 2.0
    # It is unlikely to finish a larger whole model in that time.
    first_try_nonzeros: int = 100_000
    # On a linear objective it races the search up to this size, and often wins.
    race_nonzeros: int = 2_000_000
    # It is unlikely to finish the covering probes of a larger chart in that time.
    first_try_contacts: int = 2500
    # With so many rows "at most one" to a contact, eviction beats the annealing on chains.
    packing_rows: float = 4.0
    # Its share of the time on a packing, where it has no thread of its own or leaves out stocks.
    solver_share: float = 0.5
    # Mending a warm start must leave most of the time for the search.
    warm_start_share: float = 0.25


PARAMS = OpeningParams()
_POLL_SECONDS = 0.005


def search(task: Task) -> str:
    """The formulation auto: improve `task.best` until it is settled or the time is up."""
    measure = task.best.measure
    if not (measure is CUSTOM or measure.has_bottleneck or measure.is_sum_of_squares):
        return whole_model(task, "auto")
    direct.floor(task)
    if measure is not CUSTOM or task.best.program.nonzeros <= PARAMS.race_nonzeros:
        greedy.greedy(task)
    if task.over:
        return "earliest first"
    lean = task.only_contacts and task.best.goal.is_plain
    if not _is_worth_a_race(task):
        if _nonzeros(task) <= PARAMS.first_try_nonzeros:
            direct.whole_model(task.part(PARAMS.first_try_seconds, skip_presolve=lean))
        return _after_first_try(task)
    with alongside(task.using(skip_presolve=lean), _by_solver) as rest:
        # Loading the kernels cannot be broken off, and the solver may be done before that.
        head_start = rest.part(PARAMS.first_try_seconds)
        while not head_start.over:
            time.sleep(_POLL_SECONDS)
        return _after_first_try(rest.using(skip_presolve=False))


def _by_solver(task: Task) -> None:
    if _may_be_packing(task):
        has_stocks = bool(task.best.presolved.stretches)
        solve_undominated(task.share(PARAMS.solver_share if has_stocks else 1.0))
    direct.whole_model(task)


def _nonzeros(task: Task) -> float:
    """Of the model that `direct.whole_model` would solve."""
    return math.inf if task.whole is None else direct.model_for_solver(task).nonzeros


def _is_worth_a_race(task: Task) -> bool:
    """The solver keeps a thread to the end, so that the search cannot lose to it.

    A model with gap rules or switches has a weak relaxation, so it has to be small.
    """
    is_tight = task.best.measure is CUSTOM and task.best.presolved.switch_of is None
    most = PARAMS.race_nonzeros if is_tight else PARAMS.first_try_nonzeros
    return task.workers > 1 and _nonzeros(task) <= most


def _may_be_packing(task: Task) -> bool:
    rows, contacts = task.best.program.rows, len(task.problem)
    entries = rows.lengths[rows.are_counts(contacts) & (rows.upper == 1)].sum()
    is_dense = task.problem.slots is not None or entries >= PARAMS.packing_rows * contacts
    return is_dense and task.best.measure is CUSTOM


def _after_first_try(task: Task) -> str:
    goal, solver = task.best.goal, task.settings.solver
    if task.over and _nonzeros(task) <= PARAMS.race_nonzeros:
        return f"strong model on {solver}"
    is_small = len(task.problem) <= PARAMS.first_try_contacts
    if is_small and goal.measure.has_bottleneck and goal.is_plain:
        probes.bisection(task.part(PARAMS.first_try_seconds))
        if task.over:
            return f"covering probes on {solver}"
    is_packing = _may_be_packing(task)
    if is_packing and not task.is_raced and _nonzeros(task) <= PARAMS.race_nonzeros:
        _by_solver(task.share(PARAMS.solver_share))
        if task.over:
            return f"strong model on {solver}"
    if is_packing and load_kernels(task.clock, for_packing=True):
        from constellation_opt.search.plans import packing

        if packing.search(task):
            return f"search, with {solver}"
    if not task.over and load_kernels(task.clock):
        from constellation_opt.search.largest_gap import levels
        from constellation_opt.search.plans import additive, largest_gap

        if not goal.measure.has_bottleneck:
            additive.search(task)
        elif goal.is_plain:
            largest_gap.search(task)
        else:
            levels.levels_with_costs(task)
    return f"search, with {solver}"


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
