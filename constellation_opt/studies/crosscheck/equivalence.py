"""Rows that differ from the note's: a rewrite, or a change of meaning?

A change is shown by a schedule that the two sides judge differently. A rewrite is shown by
proving that each side's rows imply the other's for every binary x.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.sparse import csc_array

from constellation_opt.problems.schedule import Chosen
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.studies.crosscheck import naming
from constellation_opt.studies.crosscheck.check_setup import Setup
from constellation_opt.studies.crosscheck.matching import Inequality
from constellation_opt.studies.crosscheck.note import NOTE_OBJECTIVES, WITHOUT_GAPS
from constellation_opt.studies.crosscheck.programs import (
    OUT_OF_TIME,
    Undecided,
    complete,
    greatest_activity,
    one_sided,
    search,
)
from constellation_opt.support.arrays import Floats


@dataclass(frozen=True)
class Witness:
    chosen: Chosen
    effect: str


class Sides:
    """The same part of a model and of the note. `objective` is None for the cadence."""

    def __init__(self, setup: Setup, model: Program, note: Program, objective: str | None) -> None:
        self.setup, self.note, self.objective = setup, note, objective
        self.total = len(setup.problem)
        self.model = model
        if objective is not None:
            # The model's rows get the note's objective, so that a rule answers only for itself.
            priced = model.with_cost(note.cost)
            self.model = replace(priced, offset=note.offset, quadratic=note.quadratic)

    def witness(self, schedules: Iterable[Chosen]) -> Witness | None:
        """The first of these schedules on which the sides disagree."""
        setup = self.setup
        for chosen in schedules:
            setup.keep_time()
            ours, its = (complete(p, chosen, setup.clock).cost for p in (self.model, self.note))
            if not setup.same(ours, its, self.objective or WITHOUT_GAPS, self.note.offset):
                given = naming.schedule_text(setup.problem, chosen)
                effect = f"{given}, the model {self._says(ours)} and the note {self._says(its)}"
                return Witness(chosen, effect)
        return None

    def extreme_schedules(self, row: Inequality) -> Iterator[Chosen]:
        """Schedules that push the row as far as its own contacts can."""
        columns, values = np.array(row.columns, dtype=np.int64), np.array(row.values)
        on_x = columns < self.total
        for others in (False,) if self.objective is None else (True, False):
            chosen = np.full(self.total, others)
            chosen[columns[on_x]] = values[on_x] > 0
            yield chosen

    def plainly_implied(self, row: Inequality) -> bool:
        """Cadence only: a pair that one row forbids, or a clique of contacts in conflict."""
        if self.objective is not None or max(row.columns, default=0) >= self.total:
            return False
        if row.of_note:
            rises, room = self._room
            k, l = (self._entries(rises, column) for column in row.columns)
            return any(k[r] + l[r] > room[r] + TOLERANCE for r in k.keys() & l.keys())
        raising = [c for c, value in zip(row.columns, row.values, strict=True) if value > 0]
        exclusive = self._conflicts.issuperset(combinations(raising, 2))
        return exclusive and max([0.0, *row.values]) <= row.limit + TOLERANCE

    def breaking(self, row: Inequality) -> Chosen | None:
        """A schedule on which one side lets the other's row break, or None as proof of none."""
        side = self._capped(self.model if row.of_note else self.note)
        if max(row.columns, default=0) >= side.width:
            return next(self.extreme_schedules(row))
        size = max(map(abs, row.values), default=1.0)
        cost = np.zeros(side.width)
        cost[list(row.columns)] = -np.array(row.values)
        point, bound = search(side.with_cost(cost), self.setup.clock)
        allowed = row.limit + TOLERANCE * size
        if -bound <= allowed:
            return None
        if point is None or -cost @ point <= row.limit:
            self.setup.keep_time()
        if point is None:
            raise Undecided(OUT_OF_TIME)
        return point[: self.total] > 0.5

    def _says(self, cost: float) -> str:
        if self.objective is None:
            return "forbids it" if cost == math.inf else "allows it"
        return f"has {naming.value_text(self.objective, cost)}"

    def _capped(self, side: Program) -> Program:
        """At their least, R, z and y lie within these bounds, so nothing beyond them matters."""
        own = slice(self.total, self.note.width)
        stated = NOTE_OBJECTIVES[self.objective or WITHOUT_GAPS]
        most = stated.greatest_values(self.note, self.setup.longest)[own]
        lower, upper = side.lower.copy(), side.upper.copy()
        lower[own] = np.where(np.isfinite(lower[own]), lower[own], -1 - np.abs(most))
        if side is self.note:
            upper[own] = most
        return replace(side, lower=lower, upper=upper)

    @cached_property
    def _conflicts(self) -> set[tuple[int, ...]]:
        return {tuple(pair) for pair in self.note.rows.column.reshape(-1, 2).tolist()}

    @cached_property
    def _room(self) -> tuple[csc_array, Floats]:
        """What choosing a contact adds to each row, and how far the row is from its limit."""
        matrix, limits, _ = one_sided(self.model)
        least = -greatest_activity(-matrix, self.model.lower, self.model.upper)
        return matrix.maximum(0).tocsc(), limits - least

    @staticmethod
    def _entries(matrix: csc_array, column: int) -> dict[int, float]:
        span = slice(matrix.indptr[column], matrix.indptr[column + 1])
        return dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))
