"""Penalties that are not written as a slack of one row, and are made into one.

A variable with a price and two lower limits a and b is the greater of them, and that is a + s
with a slack s ≥ 0, s ≥ b − a. Its upper limits need then only hold for a and for b.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from constellation_opt.presolve.elimination import pairs_by_variable, projectable
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.support.arrays import Floats, Mask

# A bound may be missed by this much, far within the tolerance of the final check.
_ROUNDING = 1e-9

# A program, and what gives the variables their values back.
Restated = tuple[Program, Callable[[Floats], None]]


def as_penalties(program: Program, contacts: int) -> Restated | None:
    """Negate the rewarded variables that are in one row or two. None if there is none."""
    rows = program.rows
    turned = (program.cost < 0) & (rows.column_counts(program.width) <= 2)
    turned &= program.free & ~program.binary & (np.arange(program.width) >= contacts)
    if not turned.any():
        return None
    sign = np.where(turned, -1.0, 1.0)
    negated = replace(
        program,
        rows=replace(rows, value=rows.value * sign[rows.column]),
        lower=np.where(turned, -program.upper, program.lower),
        upper=np.where(turned, -program.lower, program.upper),
        cost=program.cost * sign,
    )

    def restore(values: Floats) -> None:
        values[np.flatnonzero(turned)] *= -1

    return negated, restore


def with_totals_defined(program: Program, contacts: int) -> Program:
    """Make total ≥ sum an equality where the total has a cost and is in no other row."""
    rows = program.rows
    alone = rows.column_counts(program.width) == 1
    priced = alone & (program.cost > 0) & ~program.integer & (np.arange(program.width) >= contacts)
    is_total = priced[rows.column] & (rows.total(priced[rows.column]) == 1)[rows.row]
    # This is valid only if the sum can never be below the total's own lower bound.
    at_upper = (rows.value > 0) == (rows.upper == np.inf)[rows.row]
    at_upper &= ~is_total
    ends = np.where(at_upper, program.upper[rows.column], program.lower[rows.column])
    with np.errstate(invalid="ignore"):
        loosest = rows.total(rows.value * ends) + rows.remainders
    capped = (rows.total(is_total & (rows.value < 0)) > 0) & (rows.lower == -np.inf)
    floored = (rows.total(is_total & (rows.value > 0)) > 0) & (rows.upper == np.inf)
    lower = np.where(capped & (loosest >= rows.upper), rows.upper, rows.lower)
    upper = np.where(floored & (loosest <= rows.lower), rows.lower, rows.upper)
    return replace(program, rows=replace(rows, lower=lower, upper=upper))


def as_slacks(program: Program, contacts: int) -> Restated | None:
    """Restate each max(a, b) as a + s, with s in the variable's column. None if there is none."""
    unbounded = _without_implied_floors(program, contacts)
    chosen = _choose(unbounded, contacts)
    if not chosen.any():
        return None
    columns, rows = np.flatnonzero(chosen), program.rows
    touched = rows.total(chosen[rows.column]) > 0
    local = Rows.stack([rows.take(touched).one_sided, unbounded.bound_rows(columns)])
    own = chosen[local.column]
    variable, coefficient = local.column[own], local.value[own]
    limits = local.keep(~own).scaled(1 / np.abs(coefficient))

    # The base a is the limit that is greater with no contact chosen, so that most slacks are 0.
    lower = np.flatnonzero(coefficient < 0)
    lower = lower[np.lexsort((limits.upper[lower], variable[lower]))]
    base, other, count = limits.take(lower[::2]), lower[1::2], len(columns)
    slack = Rows.at_most(columns, -np.ones(count), np.zeros(count))
    negated = replace(base, value=-base.value, upper=-base.upper)
    parts = Rows.stack([limits.take(other), negated, slack])
    soft = parts.summed(
        np.tile(np.arange(count), 3), np.arange(3 * count), np.ones(3 * count), count
    )

    which = np.concatenate(pairs_by_variable(variable, coefficient > 0, program.width))
    pairs = len(which) // 2
    fitting = limits.summed(np.tile(np.arange(pairs), 2), which, np.ones(len(which)), pairs)

    price, least, most = program.cost[columns], program.lower.copy(), program.upper.copy()
    least[columns], most[columns] = 0, np.inf
    reduced = replace(
        program,
        rows=Rows.stack([rows.take(~touched), soft, fitting.take(program.can_bind(fitting))]),
        lower=least,
        upper=most,
        cost=program.cost + np.bincount(base.column, base.value * price[base.row], program.width),
        offset=program.offset - float(price @ base.upper),
    )
    caps, capped = limits.take(coefficient > 0), variable[coefficient > 0]

    def restore(values: Floats) -> None:
        values[columns] += base.activity(values) - base.upper
        np.minimum.at(values, capped, caps.upper - caps.activity(values))

    return reduced, restore


def _without_implied_floors(program: Program, contacts: int) -> Program:
    """Drop a lower bound that two rows imply, one of them or their mean, as in |e| ≥ 0."""
    rows = program.rows.one_sided
    lifts = (rows.column >= contacts) & (rows.value < 0) & (program.cost > 0)[rows.column]
    lifts &= (rows.column_counts(program.width, lifts) == 2)[rows.column]
    entries = np.flatnonzero(lifts)
    entries = entries[np.argsort(rows.column[entries], kind="stable")]
    columns, count = rows.column[entries[::2]], len(entries) // 2
    if not count:
        return program
    implied = np.full(count, -np.inf)
    for used in (entries[::2], entries[1::2], entries):
        each = len(used) // count
        weight = 1 / -rows.value[used] / each
        mean = rows.summed(np.repeat(np.arange(count), each), rows.row[used], weight, count)
        mean = mean.keep(mean.column != columns[mean.row])
        ends = program.ends(mean, greatest=False)
        implied = np.maximum(implied, mean.total(mean.value * ends) - mean.upper)
    lower = program.lower.copy()
    lower[columns[implied >= lower[columns] - _ROUNDING]] = -np.inf
    return replace(program, lower=lower)


def _choose(program: Program, contacts: int) -> Mask:
    """Priced variables with two lower limits, in rows that have only contacts besides."""
    rows = program.rows.one_sided
    count = partial(rows.column_counts, program.width)
    accompanied = (rows.total(rows.column >= contacts) > 1)[rows.row]
    below, above = count(rows.value < 0), count(rows.value > 0)
    is_slack = (below == 1) & (above == 0)
    candidate = projectable(program, contacts) & (program.cost > 0) & (count(accompanied) == 0)
    return candidate & (below + np.isfinite(program.lower) == 2) & ~is_slack
