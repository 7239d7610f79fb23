"""Requests: who asks for how much time, from which windows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from constellation_opt.problems import cells
from constellation_opt.problems.chart import Chart
from constellation_opt.problems.roster import ROLES, Cell, Roster, plain_cell
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import format_duration

TIMES = ("earliest", "latest")
DURATIONS = ("duration", "min_duration", "min_piece", "setup", "teardown")
_OTHERS = ("satellites", "stations", "split", "pieces", "value", "group", "required")
COLUMNS = ("request", *TIMES, *DURATIONS, *_OTHERS)
# In place of a list of satellites or stations, unless one has such a name.
_ANY = ("any", "all", "*")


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


def requests_of(
    table: Any, chart: Chart, rosters: Mapping[str, Roster], length: tuple[float, float] | None
) -> tuple[Request, ...]:
    given, known = cells.Cells(table, "requests", chart), cells.known_names(chart, rosters)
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
        for role in ROLES:
            if (cell := own[f"{role}s"]) and cell not in known[role] and cell.lower() in _ANY:
                own[f"{role}s"] = None
            given.names(row, own[f"{role}s"], role, known[role])
        if own["split"] is False and (own["pieces"] or 1) > 1:
            given.fault(row, f"split is no, but pieces is {own['pieces']}")
        in_pieces = bool(own["min_piece"]) or (own["pieces"] or 1) > 1
        own["split"] = (in_pieces if own["split"] is None else own["split"]) and own["pieces"] != 1
        if own["split"] and not given.has(row, "duration"):
            given.fault(row, "a request that may be split needs a duration")
        for cause in (*_contradictions(own), *_misfits(own, length)):
            given.fault(row, cause)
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


def _misfits(own: dict[str, Any], length: tuple[float, float] | None) -> Iterator[str]:
    """Where --length allows no slot that could serve the request."""
    if length is None:
        return
    (low, high), full = length, own["duration"]
    least = (full or 0) if own["min_duration"] is None else own["min_duration"]
    in_one = (own["min_piece"] or 0) if own["split"] else least
    if full and full < low:
        yield f"its duration, {full:g} s, is below --length, {low:g} s"
    elif in_one > high:
        yield f"it needs {in_one:g} s in one piece, but --length is at most {high:g} s"
    elif own["pieces"] and own["pieces"] * high < least:
        yield f"it needs {least:g} s, but {own['pieces']} pieces of --length have less"
