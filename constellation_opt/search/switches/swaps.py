"""Local search for a cover: switches that meet the covering rows and cuts of a relaxation.

A step turns on the switch that does most for the rows that fall short, and turns off those that
are missed least until the budgets hold. Rows that stay short gain weight.

A cover that only just meets the known cuts Σ w·y ≥ b mostly fails on others like them. So each
search starts by *centring*: it makes the swaps that most lower Σ_cuts exp(−β·Σ w·y / b).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import TOLERANCE, Rows
from constellation_opt.search.additive import fixing
from constellation_opt.search.core import work
from constellation_opt.search.core.own_variables import own_rows
from constellation_opt.search.core.task import Task
from constellation_opt.search.proofs.relaxed import Relaxed
from constellation_opt.support.arrays import Floats, Ints, Mask


class SwapParams(NamedTuple):
    # A dropped switch stays off for this many steps, so that a move is not undone at once.
    tabu_steps: int = 2
    # Gains are divided by a switch's size, so this share of the mean is added to every size.
    least_size: float = 0.01
    # This is β. A cut that is met with 1/β to spare counts e times less than a tight one.
    sharpness: float = 12.0
    # Centring makes at most this many swaps, since it goes on at the next cover.
    centring_swaps: int = 8
    # For each, it looks among this many of the best for one that the budgets allow.
    centring_options: int = 30
    # Centring may spoil a cover, so it is left out if the last one took more steps than this.
    easy_steps: int = 150


PARAMS = SwapParams()


class Cover:
    """The state of the local search. It takes in the cuts that `relaxed` gains on the way."""

    def __init__(self, task: Task, relaxed: Relaxed, start: Floats) -> None:
        program = self._program = task.best.program
        switch_of = task.best.presolved.switch_of
        assert switch_of is not None
        self._relaxed, self._own = relaxed, task.own_columns
        self._tolerance = task.best.tolerance
        self._switches = np.unique(switch_of[switch_of >= 0])
        self._on = np.clip(np.rint(start), program.lower, program.upper)
        self._rows = self._rows_of = Rows.none()
        self._began = 0
        # For each row, its weight and by how much it falls short.
        self._weight, self._short = np.zeros((2, 0))
        self._moved, self._steps, self._tried = np.full(program.width, -100), 0, set[bytes]()

        side = own_rows(program, len(task.problem)).one_sided
        self._budgets = side.take(side.least(side.value) > 0)
        implies = side.take((side.lengths == 2) & (side.upper == 0) & (side.total(side.value) == 0))
        self._implications = implies.column[implies.value > 0], implies.column[implies.value < 0]
        share = self._budgets.value / np.maximum(self._budgets.upper, 1e-9)[self._budgets.row]
        size = np.bincount(self._budgets.column, share, program.width)
        size = size + np.abs(program.cost) / (np.abs(program.cost[self._own]).sum() or 1)
        self._size = size + (size[self._switches].mean() or 1) * PARAMS.least_size

    def next(
        self,
        task: Task,
        random: np.random.Generator,
        below: float = math.inf,
        steps: float = math.inf,
    ) -> Program | None:
        """The program with the own variables fixed at a new cover that costs less than `below`."""
        self._take_in_rows(task)
        self._make_room(below, spared=-1)
        # The first cover stays near the start, which may well do as it is.
        if 0 < self._steps - self._began <= PARAMS.easy_steps:
            self._centre(task, below)
        self._began = self._steps
        while not task.over and self._steps < self._began + steps:
            task.clock.charge(work.COVER_STEP)
            self._steps += 1
            short = np.flatnonzero(self._short > TOLERANCE)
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
        return None

    def _take_in_rows(self, task: Task) -> None:
        program, rows = self._program, self._relaxed.covers
        if rows is not self._rows:
            task.clock.charge(work.REARRANGING * len(rows.column))
            self._rows, self._short = rows, rows.lower - rows.activity(self._on)
            self._rows_of = Rows(*rows.by_column(program.width), program.lower, program.upper)
            self._weight = np.append(self._weight, np.ones(len(rows) - len(self._weight)))

    def _centre(self, task: Task, below: float) -> None:
        rows, program = self._rows, self._program
        cuts = rows.take(rows.least(rows.value) < rows.lower - TOLERANCE)
        cuts = cuts.scaled(PARAMS.sharpness / cuts.lower)
        shape, free = (len(cuts), program.width), self._switches[program.free[self._switches]]
        # By what share a cut's term changes when a switch is turned off, and on.
        rises, falls = (
            sparse.csr_array(
                (np.expm1(sign * cuts.value), cuts.column, cuts.start), shape
            ).T.tocsr()
            for sign in (1, -1)
        )
        for _ in range(PARAMS.centring_swaps if len(cuts) else 0):
            task.clock.charge(work.COVER_STEP + work.REARRANGING * len(cuts.column))
            on, off = free[self._on[free] > 0], free[self._on[free] == 0]
            term = np.exp(-cuts.activity(self._on))
            change = (rises[on].multiply(term) @ falls[off].T).toarray()
            change += (rises[on] @ term)[:, None] + falls[off] @ term
            options = np.argsort(change, axis=None)[: PARAMS.centring_options]
            options = options[change.flat[options] < -TOLERANCE * term.sum()]
            pairs = zip(*np.unravel_index(options, change.shape), strict=True)
            if not any(self._swaps(int(on[i]), int(off[j]), below) for i, j in pairs):
                return

    def _swaps(self, dropped: int, added: int, below: float) -> bool:
        """Make the swap if the budgets allow it."""
        self._on[[dropped, added]] = 0, 1
        broken, too_dear = self._excess(below)
        self._on[[dropped, added]] = 1, 0
        if allowed := not (broken.any() or too_dear):
            self._set(dropped, 0)
            self._set(added, 1)
        return allowed

    def _excess(self, below: float) -> tuple[Mask, bool]:
        """Which budgets are broken, and whether the cost is not below `below`."""
        program, budgets, values = self._program, self._budgets, self._with_implied()
        cost = program.offset + float(program.cost[self._own] @ values[self._own])
        broken = budgets.activity(values) > budgets.upper + budgets.tolerance
        return broken, cost > below - self._tolerance(cost)

    def _add_for(self, row: int, short: Ints) -> int:
        rows = self._rows.take(short)
        met = self._weight[short][rows.row] * np.minimum(rows.value, self._short[short][rows.row])
        gain = np.bincount(rows.column, met, len(self._on)) / self._size
        options = self._rows.column[self._rows.start[row] : self._rows.start[row + 1]]
        options = options[self._on[options] < self._program.upper[options]]
        rested = options[self._moved[options] < self._steps - PARAMS.tabu_steps]
        options = rested if len(rested) else options
        if not len(options):
            return -1
        self._set(switch := int(options[gain[options].argmax()]), 1)
        return switch

    def _make_room(self, below: float, spared: int) -> None:
        """Drop the switches that are missed least, until the budgets on them hold."""
        budgets = self._budgets
        while True:
            broken, too_dear = self._excess(below)
            if not (broken.any() or too_dear):
                return
            on = self._droppable(spared)
            if not len(on := on if len(on) else self._droppable(-1)):
                return
            if not too_dear and len(blamed := np.intersect1d(on, budgets.take(broken).column)):
                on = blamed
            rows = self._rows_of.take(on)
            missed = np.maximum(0, rows.value + np.minimum(self._short, 0)[rows.column])
            loss = rows.total(self._weight[rows.column] * missed)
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
        entries = slice(*self._rows_of.start[switch : switch + 2])
        change = (value - self._on[switch]) * self._rows_of.value[entries]
        self._short[self._rows_of.column[entries]] -= change
        self._on[switch], self._moved[switch] = value, self._steps
