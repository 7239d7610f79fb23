"""A bound from the switches alone, as a set cover.

A row that asks for one of some contacts also asks for one of their switches to be on. Keeping only
those rows, and the rows among the own variables, is a relaxation that a solver can bound. Each
cover that it admits is tried, and the cuts from those that fail bring in the rows on the contacts.
"""

import math
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.intervals import level_at_most
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.search.additive.fixing import held_at
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core import work
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap.descent import Descent
from constellation_opt.search.proofs.relaxed import Cuts, Relaxed
from constellation_opt.search.switches.cuts import try_choice
from constellation_opt.search.switches.swaps import Cover
from constellation_opt.support.arrays import Floats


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
    level_share: float = 0.6
    # Swaps find a cover sooner than the solver, which is asked only when this many have not.
    steps: int = 300


PARAMS = CoverBoundParams()


def is_priced(task: Task) -> bool:
    """Whether the goal is the cheapest switches under which the rows on contacts can be met."""
    best, contacts = task.best, len(task.problem)
    costs = best.measure is CUSTOM and best.program.cost[contacts:].any()
    if not costs or best.presolved.switch_of is None or (best.program.cost[:contacts] < 0).any():
        return False
    return bool((best.program.rows.one_sided.upper < 0).any())


def on_covers(
    task: Task, level: float = math.inf, pool: list[Cuts] | None = None, *, priced: bool = False
) -> Relaxed | None:
    """The relaxation at this level, or None if no row asks for a switch."""
    if task.best.presolved.switch_of is None:
        return None
    relaxed = Relaxed(task, level, priced=priced, pool=pool)
    task.clock.charge(work.REARRANGING * len(relaxed.sides.column))
    return relaxed if len(relaxed.covers) else None


@method("cover bound")
def cover_bound(task: Task) -> None:
    """Bound the cost of the cheapest cover, or prove that there is none."""
    priced = is_priced(task)
    if (priced or task.best.values is None) and (relaxed := on_covers(task, priced=priced)):
        _refutes(task, Descent(task, SharedState(squares=0.0)), relaxed, steps=0)


@method("cover bound")
def uncoverable_levels(task: Task, descent: Descent, pool: list[Cuts]) -> None:
    """For L∞: bisect for the highest level that no choice of switches can schedule."""
    best, ceiling = task.best, task.best.cost
    while not task.over:
        ceiling = min(ceiling, best.cost)
        level = level_at_most(task.problem, best.bound + (ceiling - best.bound) * PARAMS.split)
        if level >= ceiling or (relaxed := on_covers(task, level, pool)) is None:
            return
        if not _refutes(task.share(PARAMS.level_share), descent, relaxed, PARAMS.steps):
            ceiling = level


def _refutes(task: Task, descent: Descent, relaxed: Relaxed, steps: int) -> bool:
    """Try covers for as long as each gives a cut. True if none is left."""
    cover, master = Cover(task, relaxed, descent.program(task).lower), _Master(task, relaxed)
    while not task.over:
        program, known = cover.next(task, descent.random, steps=steps), len(relaxed.covers)
        if program is None and (values := master.solve(task)) is not None:
            program = held_at(task, values, task.own_columns)
        if program is None or try_choice(task, descent, relaxed, program):
            break
        if len(relaxed.covers) == known:
            break
    return master.is_refuted


class _Master:
    """The problem on the own variables alone. Few covers matter, so they are added when broken."""

    def __init__(self, task: Task, relaxed: Relaxed) -> None:
        self._relaxed, self._random = relaxed, task.random()
        self._taken, self.is_refuted = np.zeros(0, np.int64), False

    def solve(self, task: Task) -> Floats | None:
        """Bound the LP and then the MILP. Gives values that meet every cover, if it finds any."""
        covers = self._relaxed.covers
        for continuous in (True, False):
            while not task.over:
                master = self._relaxed.on_switches(self._taken)
                if (values := master.solve(task, continuous=continuous)) is None:
                    self.is_refuted = master.is_refuted
                    return None
                short = covers.lower - covers.activity(values)
                least = PARAMS.least_shortfall if continuous else TOLERANCE
                if not len(broken := np.setdiff1d(np.flatnonzero(short > least), self._taken)):
                    break
                order = np.lexsort((covers.lengths[broken], -short[broken].round(1)))
                drawn = self._random.permutation(broken[order[: PARAMS.candidates]])
                self._taken = np.append(self._taken, drawn[: PARAMS.rows_per_round])
        return None if task.over else values
