"""Sparse rows of linear constraints, and the tolerances to which they hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from constellation_opt.support.arrays import Floats, Ints, Mask, distinct, offsets, ranges

# The solvers' own feasibility tolerance.
TOLERANCE = 1e-6
# What floating point may lose, as a fraction of a term: of given data, and of a computed value.
DATA_ROUNDING = 2e-15
VALUE_ROUNDING = 5e-14
# A term is large from this many times the tolerance on: a sum with it loses digits that matter.
_LARGE = 1e13
# A coefficient above this says nothing of its row's unit: it may be a big M.
ORDINARY = 1e5
# From this mean length on, NumPy sums rows faster one by one than entry by entry.
_LONG_ROW = 8
# A sum below this share of its parts is zero, but for rounding.
_CANCELLED = 1e-13
# Rounding is never taken to be more than this share of a whole step.
_MOST_ROUNDING = 0.25
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Rows:
    """lower ≤ A·v + remainder ≤ upper, with A stored row by row.

    `remainder` has the last digits of a side such as 0.3 + M, which a float cannot hold.
    """

    start: Ints
    column: Ints
    value: Floats
    lower: Floats
    upper: Floats
    remainder: Floats | float = 0.0

    @classmethod
    def from_entries(
        cls, row: Ints, column: Ints, value: Floats, lower: Floats, upper: Floats
    ) -> Rows:
        order = np.argsort(row, kind="stable")
        start = offsets(np.bincount(row, minlength=len(lower)))
        return cls(start, column[order], value[order], lower, upper)

    @classmethod
    def at_most(cls, column: Ints, value: Floats, upper: Floats) -> Rows:
        """Rows of one entry each: value·v ≤ upper."""
        return cls(np.arange(len(column) + 1), column, value, np.full(len(column), -np.inf), upper)

    @classmethod
    def counting(
        cls, lengths: ArrayLike, column: Ints, lower: float = -math.inf, upper: float = math.inf
    ) -> Rows:
        """Plain sums of these columns, one row after another."""
        start = offsets(lengths)
        ones = np.ones(len(start) - 1)
        return cls(start, column, np.ones(len(column)), lower * ones, upper * ones)

    @classmethod
    def none(cls) -> Rows:
        return cls.at_most(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))

    @classmethod
    def stack(cls, parts: Sequence[Rows]) -> Rows:
        def joined(name: str) -> NDArray[Any]:
            return np.concatenate([getattr(part, name) for part in parts])

        arrays = {name: joined(name) for name in ("column", "value", "lower", "upper")}
        return cls(offsets(joined("lengths")), **arrays, remainder=joined("remainders"))

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def lengths(self) -> Ints:
        return np.diff(self.start)

    @property
    def remainders(self) -> Floats:
        return np.broadcast_to(self.remainder, len(self))

    @cached_property
    def tolerance(self) -> Floats:
        """By how much each row may be missed. It is less for a row of tiny coefficients."""
        largest = self._largest.copy()
        if len(wide := np.flatnonzero(largest > ORDINARY)):
            size = np.abs((big := self.take(wide)).value)
            largest[wide] = big.most(np.where(size <= ORDINARY, size, 0.0), 0.0)
        return TOLERANCE * np.where(largest > 0, np.minimum(largest, 1.0), 1.0)

    @cached_property
    def _largest(self) -> Floats:
        """The size of each row's largest coefficient."""
        return np.maximum(self.most(self.value, 0.0), -self.least(self.value))

    @cached_property
    def last_column(self) -> Floats:
        """The highest column of each row, or −1."""
        return self._reduced(np.maximum, self.column, -1.0)

    def are_counts(self, contacts: int) -> Mask:
        """Which rows just count chosen contacts."""
        ones = (self.least(self.value) == 1) & (self._largest == 1)
        return ones & (self.last_column < contacts) & (self.remainders == 0)

    @cached_property
    def row(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def total(self, entries: ArrayLike) -> Floats:
        """Sum a number given for each entry over each row."""
        return self._reduced(np.add, np.asarray(entries, dtype=float), 0.0)

    def most(self, entries: NDArray[Any], least: float = -math.inf) -> Floats:
        """The greatest of a number given for each entry over each row, and at least `least`."""
        return np.maximum(self._reduced(np.fmax, np.asarray(entries, dtype=float), least), least)

    def _reduced(self, operation: np.ufunc, entries: NDArray[Any], if_empty: float) -> Floats:
        if len(entries) < _LONG_ROW * len(self) and operation is np.add:
            return np.bincount(self.row, entries, len(self)).astype(float)
        found, filled = np.full(len(self), if_empty), self.lengths > 0
        found[filled] = operation.reduceat(entries, self.start[:-1][filled])
        return found

    def column_counts(self, width: int, entries: Mask | slice = slice(None)) -> Ints:
        """How many of these entries each column has."""
        return np.bincount(self.column[entries], minlength=width)

    def least(self, entries: NDArray[Any]) -> Floats:
        return self._reduced(np.fmin, np.asarray(entries, dtype=float), math.inf)

    @cached_property
    def is_ordinary(self) -> Mask:
        """For which rows plain sums of moderate values are exact enough, as they are for most."""
        moderate = self._largest <= ORDINARY**0.5
        return moderate & (self.tolerance == TOLERANCE) & (self.remainders == 0)

    def large(self, terms: Floats) -> Mask:
        return np.abs(terms) >= _LARGE * self.tolerance[self.row]

    def beyond(self, terms: Floats, side: Floats) -> Floats:
        """Σ terms − side for each row. Large terms cancel first, so that small ones count."""
        large = self.large(terms)
        if not large.any():
            return self.total(terms) - side + self.remainder
        return (self.total(terms * large) - side) + (self.total(terms * ~large) + self.remainder)

    def activity(self, values: NDArray[Any]) -> Floats:
        return self.total(self.value * values[self.column])

    def broken(self, values: NDArray[Any], tolerance: float | Floats = TOLERANCE) -> Mask:
        activity = self.activity(values)
        return (activity < self.lower - tolerance) | (activity > self.upper + tolerance)

    def take(self, which: NDArray[Any]) -> Rows:
        if which.dtype == bool and which.all():
            return self
        first, stop = self.start[:-1][which], self.start[1:][which]
        entries = ranges(first, stop)
        return Rows(
            start=offsets(stop - first),
            column=self.column[entries],
            value=self.value[entries],
            lower=self.lower[which],
            upper=self.upper[which],
            remainder=self.remainders[which],
        )

    def keep(self, entries: Mask) -> Rows:
        """The same rows with only these entries."""
        if entries.all():
            return self
        start = offsets(self._reduced(np.add, entries.astype(np.int32), 0.0))
        return replace(self, start=start, column=self.column[entries], value=self.value[entries])

    def scaled(self, factor: Floats) -> Rows:
        """Each row times a positive factor."""
        sides = {name: getattr(self, name) * factor for name in ("lower", "upper", "remainder")}
        return replace(self, value=self.value * factor[self.row], **sides)

    def summed(self, into: Ints, which: Ints, weight: Floats, count: int) -> Rows:
        """`count` new rows A·v ≤ upper: row `into[n]` adds up `weight[n]` times row `which[n]`."""
        parts = self.take(which).scaled(weight)
        width = int(parts.column.max(initial=0)) + 1
        keys, place = np.unique(into[parts.row] * width + parts.column, return_inverse=True)
        value, size = (np.bincount(place, v, len(keys)) for v in (parts.value, np.abs(parts.value)))
        stays = np.abs(value) > _CANCELLED * size
        sides = parts.upper - parts.remainder
        # Rounding must not cut off what just fits.
        upper = np.bincount(into, sides + DATA_ROUNDING * np.abs(sides) * (sides % 1 != 0), count)
        row, column = np.divmod(keys[stays], width)
        start, lower = offsets(np.bincount(row, minlength=count)), np.full(count, -np.inf)
        return Rows(start, column, value[stays].astype(float), lower, upper.astype(float))

    def fingerprints(self) -> NDArray[np.uint64]:
        """A number for each row that tells its entries apart from any other's, in any order."""
        mixed = self.column.astype(np.uint64) * _MIXER + self.value.astype(np.float32).view(
            np.uint32
        )
        mixed = (mixed ^ (mixed >> np.uint64(29))) * _MIXER
        running = np.concatenate(
            (np.zeros(1, np.uint64), np.cumsum(mixed ^ (mixed >> np.uint64(32))))
        )
        return running[self.start[1:]] - running[self.start[:-1]]

    @cached_property
    def keys(self) -> NDArray[np.uint64]:
        """A number for each row A·v ≤ upper by which it can be recognised among other rows."""
        return self.fingerprints() + (self.upper + 0.0).view(np.uint64) * _MIXER

    def touching(self, columns: Ints) -> Ints:
        """The rows that have any of these columns."""
        start, row = self._rows_by_column
        columns = columns[columns < len(start) - 1]
        return distinct(row[ranges(start[columns], start[columns + 1])])

    def with_any_from(self, first: int) -> Rows:
        """The rows that have a column from this one on, such as one of the rules' own."""
        if first not in self._with_any_from:
            self._with_any_from[first] = self.take(self.last_column >= first)
        return self._with_any_from[first]

    @cached_property
    def _with_any_from(self) -> dict[int, Rows]:
        return {}

    @cached_property
    def _rows_by_column(self) -> tuple[Ints, Ints]:
        return self.by_column(0)[:2]

    @cached_property
    def origin_of_sides(self) -> Ints:
        """The row that each of `one_sided` comes from."""
        return np.flatnonzero([self.upper < np.inf, self.lower > -np.inf]) % max(1, len(self))

    @cached_property
    def one_sided(self) -> Rows:
        """Each finite side as a row A·v ≤ upper, upper sides first."""
        rows = self.take(self.origin_of_sides)
        sign = np.where(np.arange(len(rows)) < (self.upper < np.inf).sum(), 1.0, -1.0)
        return replace(
            rows,
            value=rows.value * sign[rows.row],
            lower=np.full(len(rows), -np.inf),
            upper=np.where(sign > 0, rows.upper, -rows.lower),
            remainder=rows.remainders * sign,
        )

    def by_column(self, count: int) -> tuple[Ints, Ints, Floats]:
        """The same entries column by column: start, row, value."""
        order = np.argsort(self.column, kind="stable")
        start = offsets(np.bincount(self.column, minlength=count))
        return start, self.row[order], self.value[order]


def whole_at_most(limit: ArrayLike, slack: float | Floats = TOLERANCE) -> Floats:
    """Round down, but not past a whole number that is missed only by the slack or by rounding."""
    limit = np.asarray(limit, dtype=float)
    return np.floor(limit + (slack + np.minimum(DATA_ROUNDING * np.abs(limit), _MOST_ROUNDING)))


def unknown(rows: Rows, known: Rows) -> Rows:
    """Those of the rows A·v ≤ upper that are not among the known ones, each once."""
    found, first = np.unique(rows.keys, return_index=True)
    return rows.take(np.sort(first[~np.isin(found, known.keys)]))
