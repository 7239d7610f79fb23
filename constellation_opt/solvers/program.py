"""A compiled model, as arrays: what every solver and the search are handed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

# The solvers' own feasibility tolerance.
TOLERANCE = 1e-6
_LARGEST_ENTRY_BITS = 16


def ranges(first: Ints, stop: Ints) -> Ints:
    """arange(first[0], stop[0]), arange(first[1], stop[1]), … joined."""
    lengths = stop - first
    return np.repeat(first - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def offsets(lengths: ArrayLike) -> Ints:
    return np.concatenate(([0], np.cumsum(lengths))).astype(np.int64)


@dataclass(frozen=True)
class Rows:
    """lower ≤ A·v ≤ upper, with A stored row by row."""

    start: Ints
    column: Ints
    value: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def from_entries(
        cls, row: Ints, column: Ints, value: Floats, lower: Floats, upper: Floats
    ) -> Rows:
        order = np.argsort(row, kind="stable")
        start = offsets(np.bincount(row, minlength=len(lower)))
        return cls(start, column[order], value[order], lower, upper)

    @classmethod
    def stack(cls, parts: Sequence[Rows]) -> Rows:
        def joined(name: str) -> NDArray[Any]:
            return np.concatenate([getattr(part, name) for part in parts])

        return cls(offsets(joined("lengths")), *map(joined, ("column", "value", "lower", "upper")))

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def lengths(self) -> Ints:
        return np.diff(self.start)

    @cached_property
    def row(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def total(self, entries: ArrayLike) -> Floats:
        """Sum a number given for each entry over each row."""
        return np.bincount(self.row, entries, len(self)).astype(float)

    def activity(self, values: NDArray[Any]) -> Floats:
        return self.total(self.value * values[self.column])

    def broken(self, values: NDArray[Any], tolerance: float | Floats = TOLERANCE) -> Mask:
        activity = self.activity(values)
        return (activity < self.lower - tolerance) | (activity > self.upper + tolerance)

    def take(self, which: NDArray[Any]) -> Rows:
        first, stop = self.start[:-1][which], self.start[1:][which]
        entries = ranges(first, stop)
        sides = self.lower[which], self.upper[which]
        return Rows(offsets(stop - first), self.column[entries], self.value[entries], *sides)

    def by_column(self, count: int) -> tuple[Ints, Ints, Floats]:
        """The same entries column by column: start, row, value."""
        order = np.argsort(self.column, kind="stable")
        start = offsets(np.bincount(self.column, minlength=count))
        return start, self.row[order], self.value[order]


@dataclass(frozen=True)
class Program:
    """Minimise offset + cost·v + Σ q·v_i·v_j. The contacts' x are the first columns."""

    rows: Rows
    lower: Floats
    upper: Floats
    integer: Mask
    cost: Floats
    offset: float = 0.0
    quadratic: tuple[Ints, Ints, Floats] | None = None

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def nonzeros(self) -> int:
        return len(self.rows.column)

    @property
    def may_be_unbounded(self) -> bool:
        downhill = np.where(self.cost > 0, self.lower, self.upper)[self.cost != 0]
        return self.quadratic is not None or not np.isfinite(downhill).all()

    def objective(self, values: Floats) -> float:
        total = self.offset + float(self.cost @ values)
        if self.quadratic:
            i, j, q = self.quadratic
            total += float(q @ (values[i] * values[j]))
        return total

    @cached_property
    def units(self) -> tuple[Floats, Floats]:
        """Powers of two in which to measure each column and each row; tolerances go with them.

        They are 1, except for a continuous variable that stands beside very large coefficients,
        and for its rows. Given R ≥ 10⁸·x as it is, solvers prove what is false.
        """
        rows = self.rows
        columns, row_units = np.ones(self.width), np.ones(len(rows))
        continuous = ~self.integer[rows.column]
        large = ~continuous & (np.abs(rows.value) > 2.0**_LARGEST_ENTRY_BITS)
        if large.any():
            wanted = np.ones(len(rows))
            exponents = np.frexp(rows.value[large])[1] - _LARGEST_ENTRY_BITS
            np.maximum.at(wanted, rows.row[large], 2.0**exponents)
            np.maximum.at(columns, rows.column[continuous], wanted[rows.row[continuous]])
            np.maximum.at(row_units, rows.row, columns[rows.column])
        return columns, row_units

    def in_units(self) -> Program:
        """The same program over the variables divided by their units."""
        (columns, row_units), rows = self.units, self.rows
        value = rows.value * columns[rows.column] / row_units[rows.row]
        rows = Rows(rows.start, rows.column, value, rows.lower / row_units, rows.upper / row_units)
        squares = None
        if self.quadratic:
            i, j, q = self.quadratic
            squares = i, j, q * columns[i] * columns[j]
        bounds = self.lower / columns, self.upper / columns
        return Program(rows, *bounds, self.integer, self.cost * columns, self.offset, squares)

    def admits(self, values: NDArray[Any]) -> bool:
        slack, row_slack = (TOLERANCE * unit for unit in self.units)
        inside = (values >= self.lower - slack) & (values <= self.upper + slack)
        return bool(inside.all()) and not self.rows.broken(values, row_slack).any()

    def with_rows(self, *rows: Rows) -> Program:
        return replace(self, rows=Rows.stack([self.rows, *rows]))

    def with_cost(self, cost: ArrayLike = ()) -> Program:
        """The same rows with a linear cost on the first columns, or none."""
        head = np.asarray(cost, dtype=float)
        padded = np.concatenate((head, np.zeros(self.width - len(head))))
        return replace(self, cost=padded, offset=0.0, quadratic=None)

    def with_columns(self, cost: Floats) -> Program:
        """More continuous columns, each from 0 to 1."""
        count = len(cost)
        return replace(
            self,
            lower=np.concatenate((self.lower, np.zeros(count))),
            upper=np.concatenate((self.upper, np.ones(count))),
            integer=np.concatenate((self.integer, np.zeros(count, dtype=bool))),
            cost=np.concatenate((self.cost, cost)),
        )

    def fixing(self, columns: Ints, values: ArrayLike) -> Program:
        """Bounds only tighten, so a value outside them makes the program infeasible."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = np.maximum(lower[columns], values)
        upper[columns] = np.minimum(upper[columns], values)
        return replace(self, lower=lower, upper=upper)

    def relaxed(self) -> Program:
        return replace(self, integer=np.zeros(self.width, dtype=bool))

    def scaled(self, factor: float) -> Program:
        squares = self.quadratic and (*self.quadratic[:2], self.quadratic[2] * factor)
        return replace(
            self, cost=self.cost * factor, offset=self.offset * factor, quadratic=squares
        )

    def without_fixed(self) -> tuple[Program, Ints] | None:
        """Drop fixed columns, and rows left empty; also gives the columns that stay.

        None means that a bound or an empty row is broken, which proves infeasibility.
        """
        free = self.lower < self.upper
        if self.quadratic:
            free[np.concatenate(self.quadratic[:2])] = True
        fixed = np.where(free, 0.0, self.lower)
        rows, renumbered = self.rows, np.cumsum(free) - 1
        stays = free[rows.column]
        lengths = rows.total(stays).astype(np.int64)
        used = lengths > 0
        broken = rows.broken(fixed, TOLERANCE * self.units[1])
        if (self.lower > self.upper).any() or broken[~used].any():
            return None
        shift = rows.activity(fixed)
        sides = (rows.lower - shift)[used], (rows.upper - shift)[used]
        rows = Rows(
            offsets(lengths[used]), renumbered[rows.column[stays]], rows.value[stays], *sides
        )
        squares = None
        if self.quadratic:
            i, j, q = self.quadratic
            squares = renumbered[i], renumbered[j], q
        columns = self.lower[free], self.upper[free], self.integer[free], self.cost[free]
        offset = self.offset + float(self.cost @ fixed)
        return Program(rows, *columns, offset, squares), np.flatnonzero(free)
