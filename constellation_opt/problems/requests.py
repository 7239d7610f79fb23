"""Requests: who asks for how much time, from which windows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.problems import cells
from constellation_opt.problems.chart import Chart
from constellation_opt.problems.roster import ROLES, Cell, Roster, plain_cell
from constellation_opt.support.arrays import Ints
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import format_duration, some

TIMES = ("earliest", "latest")
DURATIONS = ("duration", "min_duration", "min_piece", "setup", "teardown")
_OTHERS = ("satellites", "stations", "split", "pieces", "value", "group", "required")
COLUMNS = ("request", *TIMES, *DURATIONS, *_OTHERS)


@dataclass(frozen=True)
class Request:
    """Times and durations are in seconds. None leaves one open."""

    name: str
    satellites: str | None
    stations: str | None
    earliest: float | None
    latest: float | None
    duration: float | None
    min_duration: float | None
    split: bool
    min_piece: float | None
    pieces: int | None
    setup: float | None
    teardown: float | None
    value: float
    group: str
    required: bool
    # The further columns. One that the windows have too must match.
    other: dict[str, Cell]
    place: str

    def as_row(self) -> dict[str, Any]:
        own = {column: getattr(self, column) for column in COLUMNS[1:]}
        return {"request": self.name, **own, **self.other}


def requests_of(table: Any, chart: Chart) -> tuple[Request, ...]:
    given = cells.Cells(table, "requests", chart)
    for role in (role for role in ROLES if f"{role}s" not in given.table):
        given.table = given.table.rename(columns={role: f"{role}s"})
    if not len(given.table):
        raise InputError("requests: the table lists none")
    columns = {name: given.times(name) for name in TIMES}
    columns |= {name: given.durations(name) for name in DURATIONS}
    found: dict[str, list[Any]] = {
        **columns,
        **{name: given.texts(name) for name in ("request", "satellites", "stations", "group")},
        **{name: given.parsed(name, cells.truth) for name in ("split", "required")},
        "pieces": given.parsed("pieces", cells.positive_count),
        "value": given.parsed("value", cells.amount),
    }
    others = {
        name: given.parsed(name, lambda cell, _: plain_cell(cell))
        for name in given.table
        if name not in COLUMNS
    }
    requests, first_row = [], dict[str, int]()
    for row, place in enumerate(given.places):
        own = {name: values[row] for name, values in found.items()}
        name = own.pop("request") or ("" if "request" in given.table else str(row + 1))
        if not name:
            given.fault(row, "the request has no name")
        elif first_row.setdefault(name, row) != row:
            given.fault(row, f"the name {name} is taken by {given.places[first_row[name]]}")
        for cause in _contradictions(own):
            given.fault(row, cause)
        in_pieces = own["min_piece"] is not None or (own["pieces"] or 1) > 1
        own["split"] = (in_pieces if own["split"] is None else own["split"]) and own["pieces"] != 1
        own["value"] = 1.0 if own["value"] is None else own["value"]
        own |= {"group": own["group"] or name, "required": bool(own["required"])}
        other = {column: values[row] for column, values in others.items()}
        requests.append(Request(name, **own, other=other, place=place))
    if given.faults:
        raise InputError(given.faults)
    return tuple(requests)


def _contradictions(own: dict[str, Any]) -> Iterator[str]:
    full, earliest, latest = own["duration"], own["earliest"], own["latest"]
    if full == 0:
        yield "the duration is 0"
    for part in ("min_duration", "min_piece"):
        if full and (own[part] or 0) > full:
            yield f"{part}, {own[part]:g} s, is above the duration, {full:g} s"
    if None not in (earliest, latest):
        if latest < earliest:
            yield "latest is before earliest"
        elif (least := own["min_duration"] or full or 0) > latest - earliest + 1e-6:
            yield (
                f"it needs {format_duration(least)}, but from earliest to latest is only "
                f"{format_duration(latest - earliest)}"
            )
    if own["split"] is False and (own["pieces"] or 1) > 1:
        yield f"split is no, but pieces is {own['pieces']}"
    wants_pieces = own["split"] or (own["pieces"] or 1) > 1
    if full is None and (wants_pieces or (own["min_piece"] and own["split"] is None)):
        yield "a request that may be split needs a duration"


def matching_windows(
    requests: tuple[Request, ...], chart: Chart, rosters: Mapping[str, Roster]
) -> tuple[list[Ints], list[str]]:
    """For each request, the windows whose names and columns match it, at any time. Gives notes."""
    table, faults = chart.table, list[str]()
    known = {role: {*getattr(chart, f"{role}s"), *rosters[role].names} for role in ROLES}

    @cache
    def coded(column: str) -> tuple[Ints, dict[str, int]] | None:
        """Each window's cell as a code, or −1; from the chart, or else from a side table."""
        listed = (
            table[r].map(rosters[r].columns[column]) for r in ROLES if column in rosters[r].columns
        )
        if (values := table[column] if column in table else next(listed, None)) is None:
            return None
        codes, distinct = pd.factorize(values)
        texts = ["" if cells.is_empty(cell) else cells.as_text(cell) for cell in distinct.tolist()]
        code_of = {text: code for code, text in enumerate(texts) if text}
        return np.array([*(code_of.get(text, -1) for text in texts), -1])[codes], code_of

    def narrowed(windows: Ints, column: str, wanted: list[str], *, or_empty: bool = False) -> Ints:
        if not wanted or (found := coded(column)) is None:
            return windows
        allowed = np.zeros(len(found[0]) + 1, dtype=bool)
        allowed[[found[1][text] for text in wanted if text in found[1]]] = True
        allowed[-1] = or_empty
        return windows[allowed[found[0][windows]]]

    matched = []
    for request in requests:
        windows = narrowed(np.arange(len(table)), "request", [request.name], or_empty=True)
        for role in ROLES:
            names = cells.names_in(getattr(request, f"{role}s"), known[role])
            if strangers := [name for name in names if name not in known[role]]:
                faults.append(
                    f"{request.place}: there is no {role} {some(strangers)}; "
                    f"if it just has no window, list it in --{role}s"
                )
            windows = narrowed(windows, role, names)
        for column, cell in request.other.items():
            if cell is not None and (found := coded(column)):
                windows = narrowed(windows, column, cells.names_in(cells.as_text(cell), found[1]))
        matched.append(windows)
    if faults:
        raise InputError(faults)
    notes = []
    if matching := [column for column in requests[0].other if coded(column)]:
        notes.append(f"requests are matched to windows by the column {some(matching)}")
    if idle := [column for column in requests[0].other if not coded(column)]:
        notes.append(
            f"the requests' column {some(idle)} is not used, unless a rule of yours reads it"
        )
    if (named := coded("request")) and (
        lost := sorted(named[1].keys() - {r.name for r in requests})
    ):
        notes.append(f"some windows are for a request that is not listed: {some(lost)}")
    return matched, notes
