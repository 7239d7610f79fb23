"""The tables of requests and of outages, read into the columns that `Problem` takes."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells import numerals
from constellation_opt.contacts.cells.dates import is_date, parse_dates
from constellation_opt.contacts.cells.headers import CONTACT_COLUMNS, Vocabulary, key, split_unit
from constellation_opt.contacts.columns.times import read_durations, read_times, stated_unit
from constellation_opt.contacts.options import DATE_NUMBERS, ReadOptions
from constellation_opt.contacts.rosters import typed_cells
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.contacts.tables.side_tables import listed_names, read_table
from constellation_opt.contacts.terminals import PREPARATION
from constellation_opt.problems.cells import PLACES, UNREAD
from constellation_opt.problems.chart import Chart
from constellation_opt.problems.requests import COLUMNS, DURATIONS, TIMES
from constellation_opt.problems.roster import ROLES
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import MICROSECONDS, SECONDS_PER_UNIT, some

# These name a request in a chart too. There, a plain `name` or `id` is something else.
REQUEST_HEADERS = ("request", "request id", "request name", "task", "task id", "task name")
_SATELLITE = CONTACT_COLUMNS["satellite"]
_STATION = (*CONTACT_COLUMNS["station"], "antenna", "target", "target id", "target name", "targets")
_START = (*CONTACT_COLUMNS["start"], "from", "start date", "time window start")
_END = (*CONTACT_COLUMNS["end"], "to", "until", "end date", "time window end")
_REQUESTS = Vocabulary(
    dict.fromkeys(COLUMNS, ())
    | PREPARATION
    | {
        "request": (*REQUEST_HEADERS, "requests", "job", "job id", "order id", "id", "name", "key"),
        "satellites": _SATELLITE,
        "stations": _STATION,
        "earliest": ("earliest start", "earliest time", "not before", "release", "release time",
                     *_START),
        "latest": ("latest end", "latest time", "not after", "deadline", "due", "due time", *_END),
        "duration": ("dur", "length", "full duration", "requested duration", "max duration"),
        "min_duration": ("minimum duration", "least duration", "min length", "minimum length"),
        "min_piece": ("minimum piece", "shortest piece", "min piece duration"),
        "split": ("splittable", "may split", "can split", "allow split"),
        "pieces": ("max pieces", "most pieces"),
        "value": ("weight", "reward", "profit", "score", "priority"),
        "group": ("customer", "user"),
        "required": ("mandatory", "must", "must serve"),
    }
)  # fmt: skip
_OUTAGES = Vocabulary({"satellite": _SATELLITE, "station": _STATION, "start": _START, "end": _END})
# As in `Start date` beside `Start time`.
_DAY_HEADER = re.compile(r"(start|end|stop)?date")
# Seconds. A number that would be a date this close to the contacts may be meant as one.
_NEAR_THE_CHART = 2 * 86_400
_CLOCK = re.compile(r"\d\d?:\d\d.*")


def open_requests(source: Any, options: ReadOptions) -> Table:
    """The cells as text. Their times can be read only once the chart's axis is known."""
    table = _open(source, _REQUESTS, [], "request", options)
    if key(header := table.headers.get("value", "")) == "priority":
        table.note(f"the column {header!r} is read as value, so a higher number counts more")
    return table


def open_outages(source: Any, options: ReadOptions) -> Table:
    table = _open(source, _OUTAGES, ["start", "end"], "outage", options)
    if not any(role in table.frame for role in ROLES):
        columns = some([table.headers.get(column, column) for column in table.frame], 12)
        raise InputError(
            f"{table.name}: no column 'station' or 'satellite'; its columns are {columns}"
        )
    return table


def further_columns(requests: Table) -> list[str]:
    return [column for column in requests.frame if column not in COLUMNS]


def requests_frame(
    table: Table, chart: Chart | None, options: ReadOptions, known: Iterable[str]
) -> pd.DataFrame:
    """A further column takes the spelling that it has among `known`, so that it can match."""
    if not len(table.frame):
        table.fault("it lists no request")
    columns: dict[str, Any] = _times(table, TIMES, chart, options)
    spelling = {key(column): column for column in known if column not in COLUMNS}
    for column in [column for column in table.frame if column not in columns]:
        if column in DURATIONS:
            columns[column] = _durations(table, column, options)
        elif column in ("value", "pieces"):
            columns[column] = _read(table, column, Table.numbers)
            if column == "value" and len(empty := table.frame.index[table.cells(column) == ""]):
                table.note(f"no value on {table.rows_text(empty)}, so it is 1")
        elif column in COLUMNS:
            columns[column] = list(map(listed_names, table.cells(column)))
        else:
            name = spelling.get(key(column), column)
            cells = typed_cells(table, column)
            columns[column if name in table.frame else name] = list(map(listed_names, cells))
    return _frame(table, columns)


def outages_frame(table: Table, chart: Chart | None, options: ReadOptions) -> pd.DataFrame:
    columns = _times(table, ("start", "end"), chart, options)
    for role in (role for role in ROLES if role in table.frame):
        columns[role] = list(map(listed_names, table.cells(role)))
    if unused := [column for column in table.frame if column not in columns]:
        table.note(f"the column {some(list(map(repr, unused)))} is not used")
    return _frame(table, columns)


def with_request_column(chart: Chart, table: Table) -> Chart:
    """The chart, with the column that names each window's request called `request`."""
    own = [column for column in chart.table if key(column) in map(key, REQUEST_HEADERS)]
    if not own or "request" in own or "request" not in table.frame:
        return chart
    note = f"the contacts' column {own[0]!r} is read as request"
    return replace(
        chart, table=chart.table.rename(columns={own[0]: "request"}), notes=(*chart.notes, note)
    )


def _open(
    source: Any, vocabulary: Vocabulary, required: list[str], title: str, options: ReadOptions
) -> Table:
    table = read_table(source, vocabulary, required, encoding=options.encoding, title=title)
    table.decimal = options.decimal
    typed = [table.headers.get(column, column) for column in table.frame]
    for column, (first, *others) in vocabulary.match(typed).items():
        # Beside a column that has its own name, a synonym is something else.
        is_own = column in (key(first), split_unit(first)[0], first)
        rivals = [other for other in others if not is_own or split_unit(other)[0] == key(column)]
        rivals = [rival for rival in rivals if not _DAY_HEADER.fullmatch(key(rival))]
        if rivals and column != "request":
            least = "; the least duration is called min_duration" * (column == "duration")
            table.fault(f"the {column} may be in {first!r} or {rivals[0]!r}; rename one{least}")
    return table


def _frame(table: Table, columns: Mapping[str, Any]) -> pd.DataFrame:
    places = pd.Index([table.place(line) for line in table.frame.index], name=PLACES)
    return pd.DataFrame(dict(columns), index=places, dtype=object)


def _rows(table: Table, rows: Any) -> Table:
    """Some rows of the table. Their faults and notes go to the whole."""
    return replace(table, frame=table.frame[rows])


def _read(table: Table, column: str, read: Callable[[Table, str], Any]) -> Any:
    """None for an empty cell, and `UNREAD` for one that has its fault in the table."""
    values, filled = np.full(len(table.frame), None, dtype=object), table.filled(column)
    if filled.any():
        numbers = read(_rows(table, filled), column)
        values[filled] = [UNREAD if np.isnan(number) else number for number in numbers.tolist()]
    return values


def _durations(table: Table, column: str, options: ReadOptions) -> Any:
    is_bare = not table.unit(column) and any(map(numerals.readings, table.cells(column)))
    if is_bare and SECONDS_PER_UNIT.get(options.time_unit or "s", 1) != 1:
        table.note(f"{column} is in seconds; --time-unit is for times, so put a unit in its header")
    return _read(table, column, read_durations)


def _times(
    table: Table, names: Iterable[str], chart: Chart | None, options: ReadOptions
) -> dict[str, Any]:
    """Seconds on the chart's axis. As in --start, a cell is a date or a duration after time 0."""
    columns = [column for column in names if column in table.frame]
    _join_days(table, columns)
    options = _for_dates(table, columns, chart, options)

    def seconds(part: Table, column: str) -> Any:
        found = np.full(len(part.frame), np.nan)
        cells = part.cells(column)
        dates = np.array(list(map(is_date, cells)))
        words = np.array([not any(map(str.isdigit, cell)) for cell in cells])
        part.fault_rows(
            words,
            lambda row: f"{column} {numerals.quoted(cells[row])} is neither a date nor a time",
        )
        for rows in (rows for rows in (dates, ~dates & ~words) if rows.any()):
            found[rows] = _on_axis(_rows(part, rows), column, chart, options)
        return found

    return {column: _read(table, column, seconds) for column in columns}


def _join_days(table: Table, columns: list[str]) -> None:
    """Put the date in front of the times of day that have it in another column."""
    days = {key(header): header for header in table.frame if _DAY_HEADER.fullmatch(key(header))}
    used = set()
    for column in columns:
        own = ("startdate",) if column in ("start", "earliest") else ("enddate", "stopdate")
        if day := next((days[name] for name in (*own, "date") if name in days), None):
            pairs = list(zip(table.cells(day), table.cells(column), strict=True))
            if any(_CLOCK.fullmatch(cell) for _, cell in pairs):
                used.add(day)
                table.frame[column] = [
                    f"{date.removesuffix(' 00:00:00')} {cell}".strip() if cell else ""
                    for date, cell in pairs
                ]
    table.frame = table.frame.drop(columns=list(used))


def _for_dates(
    table: Table, columns: list[str], chart: Chart | None, options: ReadOptions
) -> ReadOptions:
    """The chart's zone is the default, and one column may settle day and month for another."""
    own = replace(options)
    own.used = options.used
    if chart is not None and chart.timezone != "UTC":
        own.timezone = chart.timezone
    dates = [cell for column in columns for cell in table.cells(column) if is_date(cell)]
    if dates and not options.date_order:
        orders = parse_dates(np.array(dates, dtype=object)).orders
        if len(orders) == 1:
            own.date_order = orders[0]
            table.note(f"dates were read in the order {orders[0]}; --date-order changes that")
    return own


def _on_axis(table: Table, column: str, chart: Chart | None, options: ReadOptions) -> Any:
    (times,) = read_times(table, [column], options)
    ticks, valid, epoch = times.ticks, times.valid, None if chart is None else chart.epoch
    if chart is None or not valid.any():
        return np.nan
    if times.dated and epoch is None:
        cells = table.cells(column)
        table.fault_rows(
            valid,
            lambda row: f"{column} {cells[row]} is a date, but the contacts' times are numbers",
        )
        return np.nan
    if epoch is not None and times.dated:
        ticks = ticks - epoch.value // 1000
    elif not stated_unit(table, column, options) and not _check_bare(table, column, chart):
        return np.nan
    return np.where(valid, ticks / MICROSECONDS, np.nan)


def _check_bare(table: Table, column: str, chart: Chart) -> bool:
    """Beside a chart with dates, bare numbers are seconds, unless they could be its dates."""
    numbers = table.read_numbers(column)
    if chart.epoch is None or not len(numbers := numbers[np.isfinite(numbers)]):
        return True
    days = chart.epoch.timestamp() + chart.table["time"]
    for unit, (step, origin) in DATE_NUMBERS.items():
        dates = (numbers - origin) * step
        if ((dates > days.min() - _NEAR_THE_CHART) & (dates < days.max() + _NEAR_THE_CHART)).any():
            table.fault(
                f"the numbers under {column} may be seconds or {unit} dates; put (s) or ({unit}) "
                "in the header"
            )
            return False
    table.note(f"the numbers under {column} are seconds after {chart.epoch:%Y-%m-%d %H:%M} UTC")
    return True
