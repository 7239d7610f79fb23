"""What a contact keeps busy on the ground, and when a satellite or station is out of use."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from constellation_opt.problems import cells
from constellation_opt.problems.chart import Chart
from constellation_opt.problems.roster import ROLES, Roster
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.units import counted, parse_duration, some


class Antennas:
    """From the stations' table. An *array* is a station whose `members` are other stations."""

    def __init__(self, roster: Roster, stations: tuple[str, ...]) -> None:
        faults: list[str] = []

        def column(name: str, parse: Callable[[Any, str], Any]) -> dict[str, Any]:
            found = {}
            for station, cell in roster.columns.get(name, {}).items():
                with collecting(faults):
                    if cell is not None:
                        found[station] = parse(cell, f"{place(station)}: {name}")
            return found

        def place(station: str) -> str:
            return roster.places.get(station, f"station {station}")

        known = {*stations, *roster.names}
        self.count: dict[str, int] = column("antennas", cells.positive_count)
        self.setup: dict[str, float] = column("setup", parse_duration)
        self.teardown: dict[str, float] = column("teardown", parse_duration)
        self.members = column("members", lambda cell, _: cells.names_in(cells.as_text(cell), known))
        for array, members in self.members.items():
            if strangers := [name for name in members if name not in known]:
                faults.append(f"{place(array)}: the member {some(strangers)} is no listed station")
            if nested := [name for name in members if name in self.members]:
                faults.append(f"{place(array)}: the member {some(nested)} is itself an array")
            if self.count.get(array, 1) > 1:
                faults.append(f"{place(array)}: an array has no antennas but those of its members")
        if faults:
            raise InputError(faults)

    def used_by(self, station: str) -> list[str]:
        """The stations at which a contact of this one takes an antenna."""
        return self.members.get(station) or [station]


@dataclass(frozen=True)
class Outage:
    """With both names, only that pair is out."""

    satellite: str | None
    station: str | None
    start: float
    end: float


def outages_of(table: Any, chart: Chart, rosters: dict[str, Roster]) -> tuple[Outage, ...]:
    given = cells.Cells(table, "outages", chart)
    if lacking := [name for name in ("start", "end") if name not in given.table]:
        raise InputError(f"outages: no column {name!r}" for name in lacking)
    if not any(role in given.table for role in ROLES):
        raise InputError("outages: no column 'station' or 'satellite'")
    known = cells.known_names(chart, rosters)
    columns = [*map(given.texts, ROLES), given.times("start"), given.times("end")]
    outages = []
    for row, (satellite, station, start, end) in enumerate(zip(*columns, strict=True)):
        if not (given.has(row, "start") and given.has(row, "end")):
            given.fault(row, "it needs a start and an end")
        if satellite is None and station is None:
            given.fault(row, "it names neither a satellite nor a station")
        names: dict[str, list[Any]] = {
            role: given.names(row, cell, role, known[role])
            for role, cell in zip(ROLES, (satellite, station), strict=True)
        }
        if start is None or end is None:
            continue
        if end < start:
            given.fault(row, "the end is before the start")
        outages += [
            Outage(i, j, start, end)
            for i in names["satellite"] or [None]
            for j in names["station"] or [None]
        ]
    if given.faults:
        raise InputError(given.faults)
    return tuple(outages)


def notes_on_outages(
    outages: tuple[Outage, ...], contacts: pd.DataFrame, start: float, end: float
) -> list[str]:
    """An outage far from every contact may be in another unit or year than was meant."""
    if outages and {"start", "end"} <= set(contacts):
        start, end = min(start, contacts["start"].min()), max(end, contacts["end"].max())
    beyond = sum(outage.end < start or outage.start > end for outage in outages)
    return [f"{counted(beyond, 'outage')} outside the horizon"] * bool(beyond)
