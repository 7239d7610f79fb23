"""`load_problem`: a chart and its side files in, a problem out."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells.headers import CONTACT_COLUMNS, Vocabulary, key
from constellation_opt.contacts.columns.times import read_durations
from constellation_opt.contacts.downlinks import joined, with_namesakes
from constellation_opt.contacts.options import ReadOptions
from constellation_opt.contacts.reading import Source, read_chart, with_unused_options
from constellation_opt.contacts.requests import (
    REQUEST_HEADERS,
    further_columns,
    open_outages,
    open_requests,
    outages_frame,
    requests_frame,
    with_request_column,
)
from constellation_opt.contacts.rosters import ROSTER_COLUMNS, VOLUMES, read_roster
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.contacts.tables.side_tables import read_table
from constellation_opt.contacts.terminals import ANTENNA_COLUMNS
from constellation_opt.problems.chart import Chart, Instant
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.roster import Roster
from constellation_opt.problems.slots import Length
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import Duration, parse_duration

Listing: TypeAlias = PathLike | pd.DataFrame | Mapping[Any, Any]

_VALUES = {
    "tau": ("τ", "cadence", "min gap", "spacing", "separation", "cooldown"),
    "weight": ("w", "weights", "priority", "importance"),
}


def load_problem(
    source: Source | Iterable[Source],
    tau: Duration | None = None,
    *,
    start: Instant | None = None,
    end: Instant | None = None,
    stations: Listing | None = None,
    satellites: Listing | None = None,
    swap_roles: bool = False,
    gaps: str = "instants",
    length: Length | None = None,
    step: Duration | None = None,
    requests: PathLike | pd.DataFrame | None = None,
    outages: PathLike | pd.DataFrame | None = None,
    downlinks: Source | Iterable[Source] | None = None,
    downlink_tau: Duration | None = None,
    deadline: Duration | None = None,
    antennas: int | None = None,
    **options: Any,
) -> Problem:
    """Read contacts as `read_contacts` does, with the tables beside them, and make the problem.

    Args:
        source: A path, a DataFrame or a chart, or a list of them to merge.
        tau: The least time between a satellite's contacts. It may be left out with slots, or if
            `satellites` gives each its own.
        start: The horizon's start, as for `Problem`.
        end: The horizon's end, as for `Problem`.
        stations: A file or DataFrame with `station` and optionally `weight`, or a mapping from
            names to weights. Other columns give costs or antennas, or are there for your rules.
        satellites: The same with `satellite` and `tau`.
        swap_roles: Let the stations have the tau, and the satellites the gaps and the weights.
        gaps: Measure gaps between `instants` or between `windows`.
        length: Make the contacts slots of this length, such as `"10min"` or `"5min..20min"`.
        step: The grid of the slots' starts and lengths. The default is one that suits them.
        requests: A file or DataFrame of the requests that the slots serve.
        outages: A file or DataFrame of the times in which a station or satellite cannot be used.
        downlinks: The contacts of ground stations, which are read as `source` is.
        downlink_tau: The least time between a ground station's contacts.
        deadline: The longest that an image may wait for a downlink.
        antennas: How many antennas each ground station has, whatever its table says.
        **options: The keywords of `read_contacts`.

    Returns:
        The problem. Its `notes` say what was dropped or assumed.

    Raises:
        InputError: An input or an argument is faulty. The faults of all inputs come together.
    """
    faults: list[str] = []
    notes: list[str] = []
    chart, asked, down, reading = None, None, None, None
    with collecting(faults):
        reading = ReadOptions(**options)
    with collecting(faults):
        if reading and requests is not None:
            # Before the chart, whose windows are no duplicates if a request can tell them apart.
            asked = open_requests(requests, reading)
            reading.telling_apart = {*map(key, (*REQUEST_HEADERS, *further_columns(asked)))}
    with collecting(faults):
        down = open_outages(outages, reading) if reading and outages is not None else None
    with collecting(faults):
        chart = read_chart(source, reading) if reading else None
    ground: dict[str, str] | None = None
    if reading and downlinks is not None:
        images, chart = chart, None
        with collecting(faults):
            passes = read_chart(downlinks, reading)
            chart, ground = (None, None) if images is None else joined(images, passes)
    reading = reading or ReadOptions()

    in_slots = any(given is not None for given in (length, step, requests))
    besides = _Besides(tau is not None, in_slots, outages is not None, [*(ground or {}).values()])
    if tau is None and in_slots:
        tau = 0
    listings = [("satellite", satellites), ("station", stations)][:: -1 if swap_roles else 1]
    values: dict[str, Any] = {}
    rosters: dict[str, Roster] = {}
    for (role, listing), column in zip(listings, _VALUES, strict=True):
        with collecting(faults):
            values[column], rosters[role] = _read_listing(
                listing, role, column, reading, notes, besides
            )
    if ground and "station" in rosters:
        rosters["station"] = with_namesakes(rosters["station"], ground)
        weights = values["weight"]
        if isinstance(weights, dict) and all(weights[j] == 1 and j in ground for j in weights):
            # A table of the ground stations alone leaves out no target.
            values["weight"] = None
    if tau is None and listings[0][1] is not None and not (chart is not None and "tau" in values):
        # The taus cannot be matched to the contacts yet, so none can be called missing.
        tau = 0

    known = [column for roster in rosters.values() for column in roster.columns]
    known += [] if chart is None else list(chart.table)
    requests = requests_frame(asked, chart, reading, known) if asked else None
    outages = outages_frame(down, chart, reading) if down else None
    for table in filter(None, (asked, down)):
        faults += table.faults
        notes += table.notes
    if chart is None:
        raise InputError(dict.fromkeys(faults + _setting_faults(tau, start, end)))
    if in_slots and length is None and (requests is None or requests.empty) and faults:
        # Without its requests, the problem would get faults that it does not have.
        raise InputError(dict.fromkeys(faults + _setting_faults(tau, start, end)))
    chart = with_unused_options(with_request_column(chart, asked) if asked else chart, reading)
    if asked or down:
        chart = _with_listed(chart, rosters)
    if reading.step and (length is not None or step is not None):
        notes.append("--round-to does not move slots; --step sets their grid")
    if not len(chart):
        # The notes may say where the contacts went, and no problem will carry them.
        chart = replace(chart, sources=(*chart.sources, *chart.notes))
    with collecting(faults):
        problem = Problem(
            replace(chart, notes=(*chart.notes, *notes)) if notes else chart,
            tau,
            start=start,
            end=end,
            taus=values.get("tau"),
            weights=values.get("weight"),
            swap_roles=swap_roles,
            gaps=gaps,
            satellite_columns=rosters.get("satellite"),
            station_columns=rosters.get("station"),
            length=length,
            step=step,
            requests=requests,
            outages=outages,
            ground_stations=ground and ground.values(),
            downlink_tau=downlink_tau,
            deadline=deadline,
            antennas=antennas,
        )
    if faults:
        raise InputError(dict.fromkeys(faults))
    return problem


class _Besides(NamedTuple):
    """What the problem has besides the tables of satellites and stations."""

    has_tau: bool
    in_slots: bool
    has_outages: bool
    ground_stations: list[str]


def _with_listed(chart: Chart, rosters: dict[str, Roster]) -> Chart:
    """A request or an outage may name one that is only listed, with no further column."""
    bare = {role: roster.places for role, roster in rosters.items() if not roster.columns}
    names: dict[str, Any] = {f"{r}s": (*getattr(chart, f"{r}s"), *own) for r, own in bare.items()}
    return replace(chart, **names)


def _read_listing(
    listing: Any,
    role: str,
    column: str,
    options: ReadOptions,
    notes: list[str],
    besides: _Besides,
) -> tuple[Any, Roster]:
    """Each name's tau or weight, and the other columns."""
    if listing is None or isinstance(listing, Mapping | pd.Series):
        return listing, Roster()
    if isinstance(listing, list | tuple | set) and column == "weight":
        return sorted(listing, key=str) if isinstance(listing, set) else listing, Roster()
    synonyms = {role: (*CONTACT_COLUMNS[role], "name", "id", "target", "key"), **_VALUES}
    vocabulary = Vocabulary(synonyms | ROSTER_COLUMNS)
    table = read_table(listing, vocabulary, [role], encoding=options.encoding)
    table.decimal = options.decimal
    others = [name for name in table.frame if name != role and name not in _VALUES]
    needs_tau = not (besides.in_slots or (besides.has_tau and (others or besides.has_outages)))
    _check_columns(table, role, column, needs_tau=needs_tau)
    names = table.cells(role)
    table.fault_rows(names == "", lambda _: f"the {role} is empty")
    numbers = _numbers(table, column)

    values: dict[str, float] = {}
    seen: dict[str, tuple[Any, float]] = {}
    for line, name, number in zip(table.frame.index, names, numbers, strict=True):
        first, earlier = seen.setdefault(name, (line, number))
        if not name:
            continue
        if first != line and np.array_equal(earlier, number, equal_nan=True):
            table.note(f"skipped a duplicate of {name}", line)
        elif first != line:
            table.fault(f"{name} has another {column} on {table.row_word} {first}", line)
        elif column == "weight" or not math.isnan(number):
            values[name] = 1.0 if math.isnan(number) else float(number)
    if table.faults:
        raise InputError(table.faults)
    empty = np.isnan(numbers) & ~np.isin(
        names, besides.ground_stations if role == "station" else []
    )
    if column in table.frame and empty.any():
        default = "1" if column == "weight" else "--tau"
        table.note(
            f"no {column} on {table.rows_text(table.frame.index[empty])}, so it is {default}"
        )
    if not len(names):
        table.note(f"it lists no {role}")
    if column == "tau" and column not in table.frame and besides.has_tau:
        table.note(f"it has no column 'tau', so --tau holds for every {role}")
    idle = {VOLUMES, *(() if besides.in_slots else ANTENNA_COLUMNS)}
    # Without slots, only an outage of a member has an effect on its array.
    idle -= {"members"} if besides.has_outages else set()
    idle -= {VOLUMES, "antennas"} if besides.ground_stations else set()
    roster = read_roster(table, role, others, idle)
    notes += table.notes
    return values, roster


def _check_columns(table: Table, role: str, column: str, *, needs_tau: bool) -> None:
    """A missing tau, and a tau or weight on the wrong side."""
    if column == "tau" and needs_tau and column not in table.frame:
        table.fault(f"no column 'tau'; its columns are {', '.join(table.frame)}")
    for other in table.frame.columns.difference([role, column], sort=False):
        if other in _VALUES:
            swapped = (role == "station") == (column == "tau")
            table.fault(
                f"the column {table.headers[other]!r} cannot be used, as {role}s "
                f"have a {other} only {'without' if swapped else 'with'} --swap-roles"
            )


def _numbers(table: Table, column: str) -> Any:
    if column not in table.frame:
        return np.full(len(table.frame), np.nan)
    numbers = read_durations(table, column) if column == "tau" else table.numbers(column)
    cells = table.cells(column)
    table.fault_rows(numbers < 0, lambda row: f"{column} {cells[row]} is negative")
    return numbers


def _setting_faults(tau: Duration | None, start: Instant | None, end: Instant | None) -> list[str]:
    """What can be said against tau and the horizon without the contacts."""
    faults = ["no tau: give --tau, or 0 for no cadence"] if tau is None else []
    with collecting(faults):
        parse_duration(tau or 0, "tau")
    # On two axes with different epochs, a number stays the same and a date does not.
    empty = pd.DataFrame(columns=["satellite", "station", "time"])
    axes = [Chart(empty, epoch=pd.Timestamp(year, 1, 1, tz="UTC")) for year in (2000, 2001)]
    edges = []
    for what, value in (("start", start), ("end", end)):
        with collecting(faults):
            edges += [] if value is None else [[axis.seconds(value, what) for axis in axes]]
    if len(edges) == 2:
        length, on_other_axis = np.subtract(edges[1], edges[0])
        if length < 0 and math.isclose(length, on_other_axis, abs_tol=1):
            faults.append(f"the horizon's end is before its start: {start} to {end}")
    return faults
