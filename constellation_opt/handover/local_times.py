"""A plan's times as dates, each in its station's own time zone."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from typing import TypeAlias
from zoneinfo import ZoneInfo

import pandas as pd

from constellation_opt.contacts.cells.headers import CONTACT_COLUMNS, Vocabulary
from constellation_opt.contacts.columns.zones import ZONE_COLUMN
from constellation_opt.contacts.options import ReadOptions, find_zone
from constellation_opt.contacts.tables.side_tables import read_table
from constellation_opt.problems.chart import Chart, Instant, to_ticks
from constellation_opt.problems.problem import Problem
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import format_number, some

Zones: TypeAlias = Mapping[str, str] | pd.DataFrame | PathLike | None

_ZONE_TABLE = {"station": (*CONTACT_COLUMNS["station"], "name", "id", "target"), **ZONE_COLUMN}


class LocalTimes:
    """`epoch` is the date of time 0 in UTC, or None if neither chart nor user has given one."""

    def __init__(
        self,
        problem: Problem,
        epoch: str | datetime | None = None,
        timezone: str | None = None,
        stations: Zones = None,
        encoding: str | None = None,
    ) -> None:
        faults: list[str] = []
        self.notes: list[str] = []
        self.usual_zone = _zone_name(timezone or problem.chart.timezone, "--timezone")
        self.own_zones: dict[str, str] = {}
        given = _given_zones(stations, encoding, self.notes)
        for station, (text, place) in (_stored_zones(problem) | given).items():
            with collecting(faults):
                self.own_zones[station] = _zone_name(text, place)
        known = {*problem.chart.stations, *problem.rosters["station"].names}
        if strangers := [name for name in given if name not in known]:
            self.notes.append(f"--stations: the result has no station {some(strangers)}")
        self.epoch = problem.chart.epoch
        with collecting(faults):
            if epoch is not None:
                self.epoch = _epoch(epoch, problem.chart, self.usual_zone)
        if faults:
            raise InputError(faults)
        self._zones = {name: _zone(name) for name in {self.usual_zone, *self.own_zones.values()}}
        self._origin = self.epoch and self.epoch.to_pydatetime(warn=False).astimezone(UTC)
        # Only its axis is used.
        self._axis = Chart(problem.chart.table.iloc[:0], self.epoch, self.usual_zone)

    def require_dates(self) -> None:
        if self.epoch is None:
            raise InputError(
                "the chart's times are plain numbers, and these files need dates: "
                "give the date of time 0 with --epoch, as in --epoch 2030-01-31T00:00Z"
            )

    def tick(self, value: Instant, what: str) -> int:
        return int(to_ticks(self._axis.seconds(value, what)))

    def zone_of(self, station: str) -> str:
        return self.own_zones.get(station, self.usual_zone)

    def date(self, tick: int, station: str | None = None) -> datetime:
        """At the station, or else in UTC."""
        assert self._origin is not None
        try:
            date = self._origin + timedelta(microseconds=int(tick))
            return date if station is None else date.astimezone(self._zones[self.zone_of(station)])
        except OverflowError:
            raise InputError(
                f"--epoch: the time {format_number(tick / 1e6)} s after it is outside the calendar"
            ) from None

    def describe(self, seconds: float, station: str) -> str:
        if self.epoch is None:
            return f"{format_number(seconds)} s"
        return f"{self.date(int(to_ticks(seconds)), station):%Y-%m-%d %H:%M:%S %Z}"


def _stored_zones(problem: Problem) -> dict[str, tuple[str, str]]:
    """Each station's cell, and its place for messages."""
    columns = problem.rosters["station"].columns
    headers = Vocabulary(ZONE_COLUMN).match(list(columns)).get("timezone")
    return {
        station: (str(cell), f"station {station} (--stations overrides its zone)")
        for station, cell in (columns[headers[0]] if headers else {}).items()
        if cell is not None
    }


def _given_zones(
    stations: Zones, encoding: str | None, notes: list[str]
) -> dict[str, tuple[str, str]]:
    if stations is None:
        return {}
    if isinstance(stations, Mapping):
        return {str(name): (str(zone), f"station {name}") for name, zone in stations.items()}
    encoding = ReadOptions(encoding=encoding).encoding
    table = read_table(
        stations, Vocabulary(_ZONE_TABLE), ["station", "timezone"], encoding=encoding
    )
    found: dict[str, tuple[str, str]] = {}
    rows = zip(table.frame.index, table.cells("station"), table.cells("timezone"), strict=True)
    for line, station, zone in rows:
        if zone and not station:
            table.fault("the station is empty", line)
        elif zone and found.setdefault(station, (zone, table.place(line)))[0] != zone:
            table.fault(f"{station} has another time zone above", line)
    if table.faults:
        raise InputError(table.faults)
    notes += table.notes
    return found


def _zone_name(text: str, place: str) -> str:
    try:
        if name := find_zone(text):
            _zone(name)
            return name
    except ValueError:
        pass
    raise InputError(f"{place}: {text!r} is no time zone, such as Europe/Oslo or UTC+02:00")


def _zone(name: str) -> tzinfo | None:
    is_offset = name.startswith(("UTC+", "UTC-"))
    return datetime.strptime(name, "UTC%z").tzinfo if is_offset else ZoneInfo(name)


def _epoch(given: str | datetime, chart: Chart, zone: str) -> pd.Timestamp:
    if chart.epoch is not None:
        raise InputError(f"--epoch: the chart has its own dates, from {chart.epoch:%Y-%m-%d}")
    try:
        date = given if isinstance(given, datetime) else datetime.fromisoformat(str(given).strip())
        moment = pd.Timestamp(date)
    except ValueError:
        raise InputError(f"--epoch: {given!r} is no date such as 2030-01-31T00:00Z") from None
    if moment.tzinfo is None:
        moment = moment.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if pd.isna(moment):
        raise InputError(f"--epoch: {given} is not one moment in {zone}; add an offset")
    return moment.tz_convert("UTC")
