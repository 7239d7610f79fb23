"""Choices that are made beforehand: forced and forbidden contacts, and outages."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from constellation_opt.formulations.core import Model, Rule, count
from constellation_opt.problems.chart import Instant, to_ticks
from constellation_opt.rules.ready import arguments
from constellation_opt.rules.ready.rule import ReadyRule
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import MICROSECONDS, counted

Contact = tuple[Any, Any, Instant]
OneOrMore = str | int | Iterable[Any] | None

_COLUMNS = ["satellite", "station", "time"]


def force(contacts: Iterable[Contact] | pd.DataFrame) -> Rule:
    """Require some contacts to be chosen.

        x_c = 1    for each listed contact

    Args:
        contacts: A list of (satellite, station, time), or a table with these columns. The time is
            the contact's own or any moment of its window. If that fits several, at least one of
            them is chosen.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
    """
    listed = _listed(contacts)

    @ReadyRule
    def force(m: Model) -> Any:
        found = _located(m, listed, may_be_outside=False)
        return arguments.constraint({n: count(m, fits) >= 1 for n, fits in found.items()}, 1)

    return force


def forbid(contacts: Iterable[Contact] | pd.DataFrame) -> Rule:
    """Keep some contacts from being chosen.

        x_c = 0    for each listed contact

    Args:
        contacts: They are listed as for `force`. If a time fits several, none of them is chosen.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
    """
    listed = _listed(contacts)

    @ReadyRule
    def forbid(m: Model) -> Any:
        found = _located(m, listed, may_be_outside=True)
        if outside := len(listed) - len(found):
            m._notes.append(f"forbid: {counted(outside, 'contact')} outside the horizon")
        return arguments.constraint({n: count(m, fits) <= 0 for n, fits in found.items()}, 1)

    return forbid


def outage(
    start: Instant | None = None,
    end: Instant | None = None,
    *,
    station: OneOrMore = None,
    satellite: OneOrMore = None,
) -> Rule:
    """Forbid every contact whose time or window lies in a period, even in part.

        Σ_{c : start ≤ t_c < end, or its window overlaps [start, end)} x_c ≤ 0

    Args:
        start: The period's start. Without it, the period is open on that side.
        end: The period's end, likewise.
        station: A name or a list, which narrows the outage to the contacts of those stations.
        satellite: The same for satellites.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: A time is faulty, or `end` is not after `start`. This is found only when the
            model is built.
    """
    names = {"station": _names(station), "satellite": _names(satellite)}

    @ReadyRule
    def outage(m: Model) -> Any:
        never = np.iinfo(np.int64)
        first = never.min if start is None else _moment(m, start, "outage start")
        last = never.max if end is None else _moment(m, end, "outage end")
        if last <= first:
            raise InputError(f"the outage's end, {end}, is not after its start, {start}")
        hit = (m.problem.ticks >= first) & (m.problem.ticks < last)
        if arguments.has_windows(m):
            opens, closes = arguments.window_ticks(m)
            hit |= (opens < last) & (closes > first)
        for role, only in names.items():
            if only is not None:
                arguments.require_names(m, role, only)
                hit &= m.problem.chart.table[role].isin(only).to_numpy()
        if not hit.any():
            m._notes.append(f"the outage from {start} to {end} touches no contact")
        return pyo.Constraint(expr=count(m, np.flatnonzero(hit).tolist()) <= 0)

    return outage


def _names(given: OneOrMore) -> list[str] | None:
    if given is None:
        return None
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(name) for name in (given if several else [given])]  # type: ignore[union-attr]


def _moment(m: Model, value: Instant, what: str) -> int:
    return int(to_ticks(m.problem.chart.seconds(value, what)))


def _listed(contacts: Any) -> list[tuple[str, str, Instant]]:
    if isinstance(contacts, pd.DataFrame):
        if lacking := [name for name in _COLUMNS if name not in contacts]:
            raise InputError(f"the table of contacts has no column {name!r}" for name in lacking)
        contacts = zip(*(contacts[name].tolist() for name in _COLUMNS), strict=True)
    single = isinstance(contacts, str) or not isinstance(contacts, Iterable)
    entries: list[Any] = [contacts] if single else list(contacts)
    if bad := [e for e in entries if not isinstance(e, tuple | list) or len(e) != 3]:
        raise InputError(
            f"{entry!r} is not a contact: give a list of (satellite, station, time)"
            for entry in bad
        )
    return [(str(satellite), str(station), time) for satellite, station, time in entries]


def _located(
    m: Model, listed: list[tuple[str, str, Instant]], *, may_be_outside: bool
) -> dict[int, list[int]]:
    """For each entry of the list, by its place in it, the contacts that it means."""
    problem, found, faults = m.problem, {}, list[str]()
    opens = closes = m.tick
    if arguments.has_windows(m):
        opens, closes = (ticks.tolist() for ticks in arguments.window_ticks(m))
    links, exact = defaultdict(list), defaultdict(list)
    for c, link in enumerate(zip(m.satellite, m.station, strict=True)):
        links[link].append(c)
        exact[link, m.tick[c]].append(c)
    for n, (i, j, time) in enumerate(listed):
        try:
            arguments.require_names(m, "satellite", [i])
            arguments.require_names(m, "station", [j])
            tick = _moment(m, time, f"{i} to {j}")
        except InputError as error:
            faults += error.faults
            continue
        own = links[i, j]
        if fits := exact[(i, j), tick] or [c for c in own if opens[c] <= tick <= closes[c]]:
            found[n] = fits
        elif not problem.start_tick <= tick <= problem.end_tick:
            if not may_be_outside:
                faults.append(f"{i} to {j} at {time} is outside the horizon")
        else:
            away = {abs(m.tick[c] - tick): m.tick[c] / MICROSECONDS for c in own}
            hint = f"; the nearest is at {problem.describe_time(away[min(away)])}" if own else ""
            faults.append(f"there is no contact of {i} to {j} at {time}{hint}")
    if faults:
        raise InputError(dict.fromkeys(faults))
    return found
