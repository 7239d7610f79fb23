"""A compiled model, as arrays: what every solver and the search are handed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from constellation_opt.programs.rows import DATA_ROUNDING, ORDINARY, TOLERANCE, VALUE_ROUNDING, Rows
from constellation_opt.support.arrays import Floats, Ints, Mask, offsets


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
    def free(self) -> Mask:
        return self.lower < self.upper

    @property
    def binary(self) -> Mask:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    @property
    def cheapest(self) -> Floats:
        """Each column's cheaper bound; or, if it has no cost, its value nearest to zero."""
        nearest = np.clip(0, self.lower, self.upper)
        return np.select([self.cost > 0, self.cost < 0], [self.lower, self.upper], nearest)

    def ends(self, rows: Rows, *, greatest: bool) -> Floats:
        """For each entry of these rows, the bound at which its term is greatest, or least."""
        at_upper = (rows.value > 0) == greatest
        return np.where(at_upper, self.upper[rows.column], self.lower[rows.column])

    def bound_rows(self, columns: Ints) -> Rows:
        """The finite bounds of these columns, each as a row A·v ≤ upper."""
        sides = np.concatenate((self.upper[columns], -self.lower[columns]))
        rows = Rows.at_most(np.tile(columns, 2), np.repeat((1.0, -1.0), len(columns)), sides)
        return rows.take(np.isfinite(sides))

    def fixings(self, contacts: int) -> tuple[Rows, Ints]:
        """The bounds of each x that is fixed, as a row; and those contacts."""
        fixed = np.flatnonzero((self.lower[:contacts] > 0) | (self.upper[:contacts] < 1))
        each = Rows.counting(np.ones(len(fixed)), fixed)
        return replace(each, lower=self.lower[fixed], upper=self.upper[fixed]), fixed

    def can_bind(self, rows: Rows) -> Mask:
        """Which of these rows A·v ≤ upper some values within the bounds would break."""
        ends = self.ends(rows, greatest=True)
        return rows.total(rows.value * ends) > rows.upper + rows.tolerance / 10

    def substituted(self) -> Program:
        """The same program with its fixed columns moved into the sides and the offset."""
        rows, fixed = self.rows, np.where(self.free, 0.0, self.lower)
        terms = rows.value * fixed[rows.column]
        # If a big M stays in the row, adding the remainder to the side would lose its digits.
        kept = rows.remainders * (rows.total(rows.large(rows.value) & self.free[rows.column]) > 0)
        rows = replace(rows, remainder=rows.remainders - kept)
        lower, upper = (-rows.beyond(terms, side) for side in (rows.lower, rows.upper))
        rows = replace(rows.keep(self.free[rows.column]), lower=lower, upper=upper, remainder=kept)
        offset = self.offset + float(self.cost @ fixed)
        return replace(self, rows=rows, cost=self.cost * self.free, offset=offset)

    def without_columns(self, columns: Ints) -> Program:
        """Columns that no row has any more stay in their places, fixed at zero."""
        lower, upper, cost = self.lower.copy(), self.upper.copy(), self.cost.copy()
        lower[columns] = upper[columns] = cost[columns] = 0
        return replace(self, lower=lower, upper=upper, cost=cost)

    @property
    def may_be_unbounded(self) -> bool:
        return self.quadratic is not None or not np.isfinite(self.cheapest[self.cost != 0]).all()

    def objective(self, values: Floats) -> float:
        total = self.offset + float(self.cost @ values)
        if self.quadratic:
            i, j, q = self.quadratic
            total += float(q @ (values[i] * values[j]))
        return total

    def cost_tolerance(self, cost: float, unit: float = 1.0) -> float:
        """Costs this near to `cost` count as equal: a millionth of it, or of the finest term.

        So it follows the objective's scale, and a large constant does not widen it.
        """
        if not math.isfinite(cost):
            return 0.0
        size = min(abs(cost), abs(cost - self.offset))
        return TOLERANCE * max(min(unit, self._finest_cost), size) + VALUE_ROUNDING * abs(cost)

    @cached_property
    def _finest_cost(self) -> float:
        span = self.upper - self.lower
        terms = np.abs(self.cost) * np.where(self.integer | np.isinf(span), 1.0, span)
        if self.quadratic:
            terms = np.append(terms, np.abs(self.quadratic[2]))
        return float(np.min(terms, where=terms > 0, initial=1.0))

    def rounding(self, terms: Floats) -> Floats:
        """What floating point may have lost in each row. Whole terms of integers lose nothing."""
        rows = self.rows
        if np.abs(terms).max(initial=0.0) * VALUE_ROUNDING < TOLERANCE**2:
            return np.zeros(len(rows))
        given = DATA_ROUNDING * (terms != np.rint(terms))
        share = np.where(self.integer[rows.column], given, VALUE_ROUNDING)
        return rows.total(np.abs(terms) * share)

    def broken(self, values: NDArray[Any]) -> Mask:
        """Which rows these values break, in the rows' own units."""
        rows, large = self.rows, np.flatnonzero(np.abs(values) > ORDINARY**0.5)
        plain = rows.is_ordinary & (rows.last_column < large.min(initial=len(values)))
        with np.errstate(invalid="ignore"):
            broken = rows.broken(values, rows.tolerance)
        if not plain.all():
            broken[~plain] = replace(self, rows=rows.take(~plain))._broken_exactly(values)
        return broken

    def _broken_exactly(self, values: NDArray[Any]) -> Mask:
        rows = self.rows
        terms = rows.value * values[rows.column]
        slack = rows.tolerance + self.rounding(terms)
        return (rows.beyond(terms, rows.upper) > slack) | (rows.beyond(terms, rows.lower) < -slack)

    def admits(self, values: NDArray[Any]) -> bool:
        inside = (values >= self.lower - TOLERANCE) & (values <= self.upper + TOLERANCE)
        return bool(inside.all()) and not self.broken(values).any()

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

    def restricted(self, rows: Rows, columns: Ints | Mask | slice) -> Program:
        """Only these columns, under rows that number them anew, and with a linear cost."""
        lower, upper = self.lower[columns], self.upper[columns]
        return Program(rows, lower, upper, self.integer[columns], self.cost[columns])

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
        free = self.free
        if self.quadratic:
            free[np.concatenate(self.quadratic[:2])] = True
        fixed = np.where(free, 0.0, self.lower)
        rows, renumbered = self.rows, np.cumsum(free) - 1
        stays = free[rows.column]
        lengths = rows.total(stays).astype(np.int64)
        used = lengths > 0
        terms = rows.value * fixed[rows.column]
        lower, upper = (-rows.beyond(terms, side) for side in (rows.lower, rows.upper))
        broken = np.maximum(lower, -upper) > rows.tolerance + self.rounding(terms)
        if (self.lower > self.upper).any() or broken[~used].any():
            return None
        column = renumbered[rows.column[stays]]
        rows = Rows(offsets(lengths[used]), column, rows.value[stays], lower[used], upper[used])
        squares = None
        if self.quadratic:
            i, j, q = self.quadratic
            squares = renumbered[i], renumbered[j], q
        offset = self.offset + float(self.cost @ fixed)
        rest = replace(self.restricted(rows, free), offset=offset, quadratic=squares)
        return rest, np.flatnonzero(free)
