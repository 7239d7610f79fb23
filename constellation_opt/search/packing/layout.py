"""A program laid out for the packing kernels.

A *unit row* says "at most one of these contacts". Those over successive moments are neighbours,
so a contact's unit rows are stored as a few runs. Every other row belongs to a total.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.search.kernels.arrays import Packing
from constellation_opt.search.kernels.runs import runs_by_contact
from constellation_opt.search.packing.totals import Total, totals_of
from constellation_opt.support.arrays import Floats, Ints, offsets


class LayoutParams(NamedTuple):
    # Totals are read one by one in Python, and each slows every move of its contacts.
    most_totals: int = 20_000
    most_totals_per_contact: float = 40.0


PARAMS = LayoutParams()


@dataclass(frozen=True)
class PackingLayout:
    """It minimises `constant` + cost·x + Σ φ(T), which is at most the program's cost."""

    packing: Packing
    totals: list[Total]
    # The program's rows, and which of them are the unit rows.
    rows: Rows
    units: Ints
    constant: float

    def members(self, unit: int) -> Ints:
        row = self.units[unit]
        return self.rows.column[self.rows.start[row] : self.rows.start[row + 1]]


def lay_out(program: Program, contacts: int) -> PackingLayout | None:
    """None if it is no packing."""
    rows, free = program.rows, program.free
    is_unit = rows.are_counts(contacts) & (rows.upper == 1)
    if (program.lower[:contacts] > 0).any():
        is_unit &= rows.activity(program.lower.clip(0, 1)) == 0
    others = replace(program, rows=rows.take(~is_unit | (rows.lower > 0))).substituted().rows
    others = others.take(others.lengths > 0)
    on_x = others.column < contacts
    if (others.total(on_x) > 0).sum() > PARAMS.most_totals:
        return None
    if on_x.sum() > PARAMS.most_totals_per_contact * contacts:
        return None
    if (totals := totals_of(program, others, contacts)) is None:
        return None
    units = np.flatnonzero(is_unit)
    # The variables in no row, and the fixed ones, are at their cheaper bounds.
    apart = others.column_counts(program.width) == 0
    apart[:contacts] = ~free[:contacts]
    priced = apart & (program.cost != 0)
    constant = program.offset + float(program.cost[priced] @ program.cheapest[priced])
    runs = runs_by_contact(rows.start, rows.column, units, contacts)
    cost = np.where(free, program.cost, 0.0)[:contacts]
    packing = Packing(
        cost, np.flatnonzero(free[:contacts]), len(units), *runs, *_arrays(totals, contacts)
    )
    return PackingLayout(packing, totals, rows, units, constant)


def _arrays(totals: list[Total], contacts: int) -> tuple[np.ndarray, ...]:
    """The fields of `Packing` from `term_start` on."""

    def joined(parts: list[np.ndarray], dtype: type) -> np.ndarray:
        return np.concatenate([np.zeros(0, dtype), *parts]).astype(dtype)

    start = offsets([len(total.contacts) for total in totals])
    low, high, step = (
        np.array([getattr(t, n) for t in totals], float) for n in ("low", "high", "step")
    )
    column = joined([total.contacts for total in totals], np.int64)
    terms = Rows(start, column, joined([total.amount for total in totals], float), low, high)
    tables = [total.table for total in totals]
    return (
        *terms.by_column(contacts),
        start,
        low,
        high,
        terms.least(terms.value) > 0,
        step,
        offsets([len(table) for table in tables]),
        joined(tables, float),
        joined(list(map(_bridged, tables)), float),
        joined([_misses(total.table) * total.step for total in totals], float),
    )


def _bridged(table: Floats) -> Floats:
    """With straight lines across the values that are not allowed."""
    allowed = np.flatnonzero(np.isfinite(table))
    return np.interp(np.arange(len(table)), allowed, table[allowed]) if len(table) else table


def _misses(table: Floats) -> Floats:
    """The steps down to an allowed value, or up to the first if there is none below."""
    points, allowed = np.arange(len(table)), np.isfinite(table)
    below = np.maximum.accumulate(np.where(allowed, points, -1))
    return (
        np.where(below >= 0, points - below, np.argmax(allowed) - points) if len(table) else table
    )
