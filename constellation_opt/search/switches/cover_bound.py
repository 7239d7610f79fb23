"""A bound from the switches alone, as a set cover.

A row that asks for one of some contacts also asks for one of their switches to be on. Keeping only
those rows, and the rows among the own variables, is a relaxation that a solver can bound.
"""

from typing import NamedTuple

import numpy as np

from constellation_opt.problems.intervals import level_at_most
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.search.core import work
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.proofs.relaxed import Relaxed


class CoverBoundParams(NamedTuple):
    # Few covering rows matter, so each round adds only this many to the solver's model.
    rows_per_round: int = 80
    # They are drawn from this many of the most violated, since neighbouring rows are much alike.
    candidates: int = 800
    # A row that is violated by less would hardly move the bound.
    least_shortfall: float = 0.005
    # For L∞, a level lies this share of the way up from the bound, as low ones are refuted sooner.
    split: float = 0.4
    # One level gets this share of the time left, so that the bisection can go on.
    level_share: float = 0.4


PARAMS = CoverBoundParams()


def is_priced(task: Task) -> bool:
    """Whether the goal is the cheapest switches under which the rows on contacts can be met."""
    best, contacts = task.best, len(task.problem)
    costs = best.measure is CUSTOM and best.program.cost[contacts:].any()
    if not costs or best.presolved.switch_of is None or (best.program.cost[:contacts] < 0).any():
        return False
    return bool((best.program.rows.one_sided.upper < 0).any())


@method("cover bound")
def cover_bound(task: Task) -> None:
    """Bound the cost of the cheapest cover, or prove that there is none."""
    if (priced := is_priced(task)) or task.best.values is None:
        _refutes(task, Relaxed(task, priced=priced))


@method("cover bound")
def uncoverable_levels(task: Task) -> None:
    """For L∞: bisect for the highest level that no choice of switches covers."""
    best, ceiling = task.best, task.best.cost
    while not task.over and best.presolved.switch_of is not None:
        ceiling = min(ceiling, best.cost)
        level = level_at_most(task.problem, best.bound + (ceiling - best.bound) * PARAMS.split)
        relaxed = Relaxed(task, level, priced=False)
        if level >= ceiling or not len(relaxed.covers[1]):
            return
        if not _refutes(task.share(PARAMS.level_share), relaxed):
            ceiling = level


def _refutes(task: Task, relaxed: Relaxed) -> bool:
    """Bound the LP and then the MILP on the own variables alone. True if there is no cover.

    Few of the covering rows matter, so they are added when found broken.
    """
    covering, random, taken = relaxed.covers[1], task.random(), np.zeros(0, np.int64)
    task.clock.charge(work.REARRANGING * task.best.program.nonzeros)
    for continuous in (True, False) if len(covering) else ():
        while not task.over:
            master = relaxed.on_switches(taken)
            if (values := master.solve(task, continuous=continuous)) is None:
                return master.is_refuted
            short = 1 - covering.activity(values)
            if not len(broken := np.flatnonzero(short > PARAMS.least_shortfall)):
                break
            order = np.lexsort((covering.lengths[broken], -short[broken].round(1)))
            drawn = random.permutation(broken[order[: PARAMS.candidates]])
            taken = np.append(taken, drawn[: PARAMS.rows_per_round])
    return False
