"""How much: budgets, least numbers and amounts, and the value of a schedule."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from constellation_opt.formulations.core import Model, Rule, count
from constellation_opt.formulations.size import MOST_CONTACTS
from constellation_opt.problems.intervals import reach
from constellation_opt.rules.ready import arguments
from constellation_opt.rules.ready.arguments import ByName, PerContact
from constellation_opt.rules.ready.rule import ReadyRule
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import Duration, parse_duration


def budget(
    limit: Duration | Mapping[Any, Duration],
    *,
    column: str | None = None,
    period: Duration | None = None,
    per: str = "satellite",
) -> Rule:
    """Limit the number of contacts, or the total of a column, in each period.

        Σ_{c of i, P·d ≤ t_c < P·(d+1)} a_c · x_c ≤ B_i    for each satellite i and period d

    Args:
        limit: B, for all, or a mapping that limits only those it names.
        column: The column of a_c, which is otherwise 1. The column `duration` is the window's
            length, and its limit may be written as `"30min"`.
        period: P. Without it, the sum is over the whole horizon.
        per: `satellite` or `station`, whichever has the limit.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
    """
    limits = ByName(limit, _parser_for(column), "budget")
    role, length = arguments.checked_role(per), _period_ticks(period)

    @ReadyRule
    def budget(m: Model) -> Any:
        amount = None if column is None else arguments.column_numbers(m, column).tolist()
        rows = {}
        for name, most in limits.of(m, role).items():
            for d, contacts in _by_period(m, arguments.groups(m, role)[name], length).items():
                used = count(m, contacts) if amount is None else _total(m, contacts, amount)
                rows[name, d] = used <= most
        return arguments.constraint(rows, 2)

    return budget


def rolling_budget(
    limit: Duration | Mapping[Any, Duration],
    period: Duration,
    *,
    column: str | None = None,
    per: str = "satellite",
) -> Rule:
    """Limit the same as `budget`, in a period that may start at any moment.

        Σ_{c of i, t ≤ t_c < t + P} a_c · x_c ≤ B_i    for each satellite i and moment t

    Only the maximal sets of contacts make rows, so there is up to one for each contact.

    Args:
        limit: B, for all, or a mapping that limits only those it names.
        period: P.
        column: The column of a_c, which is otherwise 1. No a_c may be negative.
        per: `satellite` or `station`, whichever has the limit.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
    """
    limits = ByName(limit, _parser_for(column), "budget")
    amounts = PerContact(1 if column is None else column, str(column))
    role, length = arguments.checked_role(per), arguments.ticks_of(period, "period")
    if length == 0:
        raise InputError("period: it must be longer than 0")

    @ReadyRule
    def rolling_budget(m: Model) -> Any:
        amount, rows = amounts.of(m).tolist(), {}
        for name, most in limits.of(m, role).items():
            contacts = arguments.groups(m, role)[name]
            stops = reach(m.problem.ticks[contacts], length)
            for first in np.flatnonzero(np.diff(stops, prepend=0)).tolist():
                within = contacts[first : stops[first]]
                if sum(amount[c] for c in within) > most:
                    rows[name, contacts[first]] = _total(m, within, amount) <= most
        return arguments.constraint(rows, 2)

    return rolling_budget


def min_contacts(
    least: int | Mapping[Any, int], *, period: Duration | None = None, per: str = "station"
) -> Rule:
    """Ask for a least number of contacts in each period.

        Σ_{c of j, P·d ≤ t_c < P·(d+1)} x_c ≥ N_j    for each station j and period d

    It holds in full in each period that overlaps the horizon, even in part.

    Args:
        least: N, for all, or a mapping for those it names.
        period: P. Without it, the sum is over the whole horizon.
        per: `station` or `satellite`, whichever needs the contacts.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
    """
    leasts = ByName(least, arguments.whole_number_of, "least number of contacts")
    role, length = arguments.checked_role(per), _period_ticks(period)

    @ReadyRule
    def min_contacts(m: Model) -> Any:
        return _at_least(m, leasts.of(m, role), [1] * len(m.problem), role=role, length=length)

    return min_contacts


def min_amount(
    least: Duration | Mapping[Any, Duration],
    column: str,
    *,
    period: Duration | None = None,
    per: str = "station",
) -> Rule:
    """Ask for a least total of a column, such as a data volume, in each period.

        Σ_{c of j, P·d ≤ t_c < P·(d+1)} a_c · x_c ≥ V_j    for each station j and period d

    It holds in full in each period that overlaps the horizon, even in part.

    Args:
        least: V, for all, or a mapping for those it names.
        column: The column of a_c. The column `duration` is the window's length, and its least
            amount may be written as `"30min"`.
        period: P. Without it, the sum is over the whole horizon.
        per: `station` or `satellite`, whichever needs the amount.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
    """
    leasts = ByName(least, _parser_for(column), "least amount")
    role, length = arguments.checked_role(per), _period_ticks(period)

    @ReadyRule
    def min_amount(m: Model) -> Any:
        amount = arguments.column_numbers(m, column).tolist()
        return _at_least(m, leasts.of(m, role), amount, role=role, length=length)

    return min_amount


def total_value(value: str | Callable[[Model, int], float]) -> Rule:
    """Maximise the total value of the chosen contacts.

        max Σ v_c · x_c

    Args:
        value: The name of the column of v_c (`duration` is the window's length), or a function of
            `(m, c)` that gives it.

    Returns:
        An objective for `Rules.set_objective`.

    Raises:
        InputError: `value` is neither.
    """
    if not (isinstance(value, str) or callable(value)):
        raise InputError("value: give the name of a column, or a function of (m, c)")

    @ReadyRule
    def total_value(m: Model) -> Any:
        if isinstance(value, str):
            worth = arguments.column_numbers(m, value)
        else:
            worth = arguments.finite_numbers(m, [value(m, c) for c in m.CONTACTS], "the value")
        return pyo.Objective(expr=_total(m, list(m.CONTACTS), worth.tolist()), sense=pyo.maximize)

    return total_value


def _at_least(
    m: Model, wanted: Mapping[str, float], amount: list[float], *, role: str, length: int | None
) -> Any:
    periods = range(1)
    if length:
        start, end = m.problem.start_tick, m.problem.end_tick
        periods = range(start // length, max(start, end - 1) // length + 1)
    if len(periods) * len(wanted) > MOST_CONTACTS:
        raise InputError(f"the period cuts the horizon into {len(periods):,} parts")
    rows: dict[tuple[str, int], Any] = {}
    for name, least in wanted.items():
        contacts = _by_period(m, arguments.groups(m, role)[name], length)
        rows |= {(name, d): _total(m, contacts[d], amount) >= least for d in periods}
    return arguments.constraint(rows, 2)


def _parser_for(column: str | None) -> Callable[[Any, str], float]:
    return parse_duration if column == "duration" else arguments.number_of


def _period_ticks(period: Duration | None) -> int | None:
    length = None if period is None else arguments.ticks_of(period, "period")
    if length == 0:
        raise InputError("period: it must be longer than 0; leave it out for the whole horizon")
    return length


def _by_period(m: Model, contacts: list[int], length: int | None) -> dict[int, list[int]]:
    found = defaultdict(list)
    for c in contacts:
        found[m.tick[c] // length if length else 0].append(c)
    return found


def _total(m: Model, contacts: list[int], amount: list[float]) -> Any:
    return LinearExpression(
        constant=0,
        linear_coefs=[amount[c] for c in contacts],
        linear_vars=[m.x[c] for c in contacts],
    )
