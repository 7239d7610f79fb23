"""Local search for a cover: switches such that each row that needs a contact has one that is on.

Rows that stay uncovered gain weight. The cadence may not allow a cover that is found, so
negotiation or the flips then try to schedule it.
"""

import math
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.intervals import level_at_most
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.search.additive import exchange, fixing
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core import work
from constellation_opt.search.core.method import method
from constellation_opt.search.core.own_variables import own_rows
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import probes
from constellation_opt.search.largest_gap.descent import Descent, reach_level
from constellation_opt.search.largest_gap.feasibility import attempt_seconds
from constellation_opt.search.proofs.relaxed import Relaxed
from constellation_opt.search.switches.cover_bound import is_priced
from constellation_opt.support.arrays import Floats, Ints


class SetCoverParams(NamedTuple):
    # After this many steps without a cover, the extra demands of `ask_more` are given up.
    steps: int = 1500
    # A dropped switch stays off for this many steps, so that a move is not undone at once.
    tabu_steps: int = 2
    # Gains are divided by a switch's size, so this share of the mean is added to every size.
    least_size: float = 0.01
    # A cover is slow to find, so scheduling it gets the time of this many attempts.
    attempts: int = 3
    # For L∞, a level lies at most this share of the way from the best value down to the bound.
    first_stride: float = 0.1
    # The stride grows by this factor after a success.
    stride_growth: float = 1.5
    # It shrinks faster after a failure, which takes longer.
    stride_shrinking: float = 0.25
    # One level gets this share of the time left, so that a higher one can still be tried.
    level_share: float = 0.25
    # With less time left, another level is not worth setting up.
    least_seconds: float = 0.3


PARAMS = SetCoverParams()


@method("set cover")
def cheaper_covers(task: Task, shared: SharedState) -> None:
    """Look for ever cheaper covers. If the switches have no cost, stop at the first schedule."""
    best, descent = task.best, Descent(task, shared)
    priced = is_priced(task)
    if not (priced or best.values is None) or (cover := _Cover.of(task, math.inf)) is None:
        return
    while not task.over and (priced or best.values is None):
        if (program := cover.next(task, descent.random, best.cost if priced else math.inf)) is None:
            return
        if _schedules(task, descent, cover, program, math.inf) and shared.dual is not None:
            exchange.judge(task, shared, program)


@method("set cover")
def lower_covers(task: Task, descent: Descent) -> None:
    """For L∞: covers of ever lower levels."""
    best, stride = task.best, math.inf
    while not task.over and best.presolved.switch_of is not None:
        level = math.inf
        if best.values is not None:
            stride = min(stride, (best.cost - best.bound) * PARAMS.first_stride)
            level = min(level_at_most(task.problem, best.cost - stride), probes.just_below(task))
        if (cover := _Cover.of(task, level, descent.program(task).lower)) is None:
            return
        part = task.share(PARAMS.level_share) if stride > 0 else task
        while (program := cover.next(part, descent.random)) is not None:
            if _schedules(part, descent, cover, program, level):
                break
        stride *= PARAMS.stride_growth if best.cost <= level else PARAMS.stride_shrinking
        if task.clock.remaining < PARAMS.least_seconds:
            return


def _schedules(
    task: Task, descent: Descent, cover: "_Cover", program: Program, level: float
) -> bool:
    """Whether a schedule within the level is found for this cover."""
    program = fixing.without_blocked(program, len(task.problem))
    found = reach_level(task.part(PARAMS.attempts * attempt_seconds(task)), descent, program, level)
    if found is not None and not found.fits:
        cover.ask_more(found.contention)
    return found is not None and found.fits


class _Cover:
    """The state of the local search. Row r of `rows` has the switches of row r of `covering`."""

    def __init__(self, task: Task, covering: Rows, rows: Rows, start: Floats) -> None:
        program = self._program = task.best.program
        switch_of = task.best.presolved.switch_of
        assert switch_of is not None
        self._covering, self.rows, self._own = covering, rows, task.own_columns
        self._tolerance = task.best.tolerance
        first, row, ones = self.rows.by_column(program.width)
        self._rows_of = Rows(first, row, ones, program.lower, program.upper)
        self._switches = np.unique(switch_of[switch_of >= 0])
        self._on = np.clip(np.rint(start), program.lower, program.upper)
        self._count = self.rows.activity(self._on)
        self._weight, self._demand = np.ones(len(covering)), np.ones(len(covering))
        self._moved, self._steps, self._tried = np.full(program.width, -100), 0, set[bytes]()

        side = own_rows(program, len(task.problem)).one_sided
        self._budgets = side.take(side.least(side.value) > 0)
        implies = side.take((side.lengths == 2) & (side.upper == 0) & (side.total(side.value) == 0))
        self._implications = implies.column[implies.value > 0], implies.column[implies.value < 0]
        share = self._budgets.value / np.maximum(self._budgets.upper, 1e-9)[self._budgets.row]
        size = np.bincount(self._budgets.column, share, program.width)
        size = size + np.abs(program.cost) / (np.abs(program.cost[self._own]).sum() or 1)
        self._size = size + (size[self._switches].mean() or 1) * PARAMS.least_size

    @classmethod
    def of(cls, task: Task, level: float, start: Floats | None = None) -> "_Cover | None":
        """None if no row asks for a switch."""
        program = task.best.program
        if task.best.presolved.switch_of is None:
            return None
        covering, rows = Relaxed(task, level).covers
        task.clock.charge(work.REARRANGING * program.nonzeros)
        start = program.lower if start is None else start
        return cls(task, covering, rows, start) if len(rows) else None

    def next(
        self, task: Task, random: np.random.Generator, below: float = math.inf
    ) -> Program | None:
        """The program with the own variables fixed at a new cover that costs less than `below`."""
        stuck = self._steps + PARAMS.steps
        self._make_room(below, spared=-1)
        while not task.over:
            task.clock.charge(work.COVER_STEP)
            self._steps += 1
            short = np.flatnonzero(self._count < self._demand)
            if len(short):
                self._weight[short] += 1
                self._make_room(below, spared=self._add_for(random.choice(short), short))
            elif (key := self._on[self._switches].tobytes()) not in self._tried:
                self._tried.add(key)
                values = self._with_implied()
                if program := fixing.held_at(task, values, self._own):
                    return program
            elif len(on := self._droppable(-1)):
                self._set(random.choice(on), 0)
            else:
                return None
            if self._steps > stuck:
                self._demand[:], stuck = 1, self._steps + PARAMS.steps
        return None

    def ask_more(self, contention: Floats) -> None:
        """After a cover could not be scheduled, ask for one more switch in its hardest row."""
        contested = self._covering.total(contention[self._covering.column])
        contested *= (self._count <= self._demand + 1) & (self._count < self.rows.lengths)
        row = int(contested.argmax())
        if contested[row] > 0:
            self._demand[row] = self._count[row] + 1

    def _add_for(self, row: int, short: Ints) -> int:
        rows = self.rows.take(short)
        gain = np.bincount(rows.column, self._weight[short][rows.row], len(self._on)) / self._size
        options = self.rows.column[self.rows.start[row] : self.rows.start[row + 1]]
        options = options[self._on[options] < self._program.upper[options]]
        rested = options[self._moved[options] < self._steps - PARAMS.tabu_steps]
        options = rested if len(rested) else options
        if not len(options):
            return -1
        self._set(switch := int(options[gain[options].argmax()]), 1)
        return switch

    def _make_room(self, below: float, spared: int) -> None:
        """Drop the switches that are missed least, until the budgets on them hold."""
        program, budgets = self._program, self._budgets
        while True:
            values = self._with_implied()
            broken = budgets.activity(values) > budgets.upper + budgets.tolerance
            cost = program.offset + float(program.cost[self._own] @ values[self._own])
            too_dear = cost > below - self._tolerance(cost)
            if not (broken.any() or too_dear):
                return
            on = self._droppable(spared)
            if not len(on := on if len(on) else self._droppable(-1)):
                return
            if not too_dear and len(blamed := np.intersect1d(on, budgets.take(broken).column)):
                on = blamed
            rows = self._rows_of.take(on)
            loss = rows.total((self._weight * (self._count <= self._demand))[rows.column])
            self._set(int(on[np.lexsort((self._moved[on], loss / self._size[on]))[0]]), 0)

    def _droppable(self, spared: int) -> Ints:
        switches = self._switches
        return switches[(self._on[switches] > self._program.lower[switches]) & (switches != spared)]

    def _with_implied(self) -> Floats:
        """The values, with each group, such as a provider, on if one of its members is."""
        values, (member, group) = self._on.copy(), self._implications
        only_groups = np.setdiff1d(group, self._switches) if len(group) else group
        values[only_groups] = self._program.lower[only_groups]
        np.maximum.at(values, group, values[member])
        return values

    def _set(self, switch: int, value: int) -> None:
        rows = self._rows_of.column[self._rows_of.start[switch] : self._rows_of.start[switch + 1]]
        self._count[rows] += value - self._on[switch]
        self._on[switch], self._moved[switch] = value, self._steps
