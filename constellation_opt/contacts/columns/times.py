"""Columns of times, as numbers or as dates, turned into whole microseconds."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells import numerals
from constellation_opt.contacts.cells.dates import (
    FIRST_YEAR,
    LAST_YEAR,
    Dates,
    is_date,
    parse_dates,
)
from constellation_opt.contacts.cells.headers import key
from constellation_opt.contacts.columns.zones import check_abbreviations, zones_of
from constellation_opt.contacts.options import DATE_NUMBERS, TIME_UNITS, ReadOptions
from constellation_opt.contacts.tables.grid import Cells, Table
from constellation_opt.problems.chart import LARGEST_SECONDS, to_ticks
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.units import MICROSECONDS, SECONDS_PER_UNIT, counted, some

# What STK and GMAT call the units that we know.
_UNIT_NAMES = {
    **{"epsec": "s", "epmin": "min", "ephr": "h", "epday": "d", "jdate": "jd", "modjdate": "mjd"},
    **{"utcmjd": "gmat-mjd", "utcmodjulian": "gmat-mjd", "posix": "unix"},
}
_CLOCK = re.compile(
    r"\s*\d+:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?"
    r"\s*(z|utcg?|[a-z]{1,4}t|msk|(utc|gmt)?\s*[-+−][\d:]+)?\s*",
    re.I,
)
_ELAPSED = re.compile(r"\s*(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)\s*")
_MINUTES_ONLY = re.compile(r"\s*\d\d?:\d\d[.,]\d+\s*")
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_DATE_RANGE = [np.datetime64(str(y), "s").astype(float) for y in (FIRST_YEAR, LAST_YEAR + 1)]


@dataclass
class Times:
    """`ticks` count from 1970 in UTC if `dated`. `how` tells the user how they were read."""

    ticks: Ints
    valid: Mask
    dated: bool
    how: str


def holds_dates(table: Table, column: str) -> bool:
    cells = table.sample(column)
    return sum(map(is_date, cells)) > sum(bool(numerals.readings(cell)) for cell in cells)


def holds_clocks(table: Table, column: str) -> bool:
    cells = table.sample(column)
    return sum(bool(_CLOCK.fullmatch(cell)) for cell in cells) > len(cells) / 2


def read_times(
    table: Table, columns: list[str], options: ReadOptions, days: dict[str, str] | None = None
) -> list[Times]:
    """Read these columns; `days` names the column with the dates of one that has only clocks.

    Text columns of dates are read together, so that one can settle day and month for the others.
    """
    days = days or {}
    texts, times = {}, {}
    for column in columns:
        series = table.frame[column]
        if series.dtype.kind == "M":
            times[column] = _from_datetimes(table, column, options)
        elif column in days:
            # A spreadsheet's date has a clock of its own, at midnight.
            pairs = zip(table.cells(days[column]), table.cells(column), strict=True)
            joined = [f"{d.strip().removesuffix(' 00:00:00')} {c.strip() or '?'}" for d, c in pairs]
            texts[column] = np.array(joined, dtype=object)
        elif holds_dates(table, column):
            texts[column] = table.cells(column)
        else:
            times[column] = _from_numbers(table, column, options)
    if texts:
        times |= _from_text(table, texts, options)
    return [times[column] for column in columns]


def read_durations(table: Table, column: str) -> Floats:
    """Seconds from numbers in the header's unit, from `5 min` or from `01:30:00`; NaN if empty."""
    unit = _header_unit(table, column) or "s"
    if holds_clocks(table, column) or any(map(_ELAPSED.fullmatch, table.sample(column))):
        return _elapsed(table, column)
    if unit not in SECONDS_PER_UNIT:
        table.fault(f"{column!r} has the unit {unit!r}; use s, ms, min, h or d")
    return table.seconds(column, SECONDS_PER_UNIT.get(unit, 1.0))


def stated_unit(table: Table, column: str, options: ReadOptions) -> str | None:
    """The unit of a column of numbers: the header's, else the user's."""
    unit = _header_unit(table, column)
    if unit in SECONDS_PER_UNIT or unit in DATE_NUMBERS or not options.given("time_unit"):
        return None if unit in ("utc", "gmt") else unit
    return str(options.use("time_unit"))


def _header_unit(table: Table, column: str) -> str | None:
    unit = table.unit(column)
    return unit and _UNIT_NAMES.get(key(unit), unit)


def _elapsed(table: Table, column: str) -> Floats:
    cells = table.cells(column)
    seconds = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if match := _ELAPSED.fullmatch(cell):
            days, hours, minutes, rest = (
                float(part.replace(",", ".")) for part in match.groups("0")
            )
            seconds[row] = ((days * 24 + hours) * 60 + minutes) * 60 + rest
    table.fault_rows(
        np.isnan(seconds) & (cells != ""),
        lambda row: f"{column} {numerals.quoted(cells[row])} is not hours:minutes:seconds",
    )
    return seconds


def _from_numbers(table: Table, column: str, options: ReadOptions) -> Times:
    unit = stated_unit(table, column, options)
    count = len(table.frame)
    unread = Times(np.zeros(count, np.int64), np.zeros(count, bool), False, "")
    if table.frame[column].dtype.kind == "m":
        seconds, unit = table.frame[column].dt.total_seconds().to_numpy(), "s"
    elif any(map(_MINUTES_ONLY.fullmatch, cells := table.sample(column))):
        _refuse_cut_dates(table, column, table.cells(column))
        return unread
    elif holds_clocks(table, column) or any(map(_ELAPSED.fullmatch, cells)):
        if unit not in SECONDS_PER_UNIT and not any("day" in cell for cell in cells):
            table.fault(
                f"{column} has times of day such as {numerals.quoted(cells[0])} "
                "but no dates; add a column 'date', or give --time-unit s if they are elapsed time"
            )
            return unread
        seconds, unit = _elapsed(table, column), "s"
    elif unit in DATE_NUMBERS:
        step, origin = DATE_NUMBERS[unit]
        seconds = (table.numbers(column).clip(-1e15, 1e15) - origin) * step
    elif unit is None or unit in SECONDS_PER_UNIT or not count:
        seconds = table.seconds(column, SECONDS_PER_UNIT.get(unit or "s", 1.0))
    else:
        table.fault(
            f"{column!r} holds no dates, and {unit!r} is no known unit of numbers; "
            f"give --time-unit, one of {TIME_UNITS}"
        )
        return unread

    dated = unit in DATE_NUMBERS
    low, high = _DATE_RANGE if dated else (-LARGEST_SECONDS, LARGEST_SECONDS)
    valid = (seconds >= low) & (seconds <= high)
    if not valid.all():
        texts = table.cells(column)
        empty = np.array([not cell.strip() for cell in texts])
        table.fault_rows(empty, lambda _: f"{column} is empty")
        where = (
            "in the header" if unit and unit == _header_unit(table, column) else "with --time-unit"
        )
        table.fault_rows(
            ~valid & ~np.isnan(seconds),
            lambda row: (
                f"{column} {numerals.quoted(texts[row])} is out of range in the unit "
                f"{unit or 's'}; give the right one {where} ({TIME_UNITS})"
            ),
        )
    ticks = to_ticks(np.where(valid, seconds, 0))
    if not dated or not unit:
        return Times(ticks, valid, False, f"times in {unit or 's'}")
    times = Times(ticks, valid, True, f"{unit} dates in UTC")
    if not unit.startswith("unix"):
        # A count of days in a float is good to some 40 µs; the digits beyond are noise.
        times.ticks = (ticks + 500) // 1000 * 1000
    if unit in ("excel", "datenum"):
        times.how = f"{unit} {_localize(table, column, times, valid, options)}"
    return times


def _from_datetimes(table: Table, column: str, options: ReadOptions) -> Times:
    index = pd.DatetimeIndex(table.frame[column])
    valid = ~index.isna()
    table.fault_rows(~valid, lambda _: f"{column} is empty")
    moments = index.tz_convert(None) if index.tz else index
    ticks = np.where(valid, moments.round("us").as_unit("us").asi8, 0)
    far = (ticks / MICROSECONDS < _DATE_RANGE[0]) | (ticks / MICROSECONDS > _DATE_RANGE[1])
    table.fault_rows(far, lambda row: f"{column} {moments[row]} is out of range")
    times = Times(ticks, valid & ~far, True, "")
    times.how = _localize(table, column, times, times.valid & (index.tz is None), options)
    return times


def _from_text(table: Table, texts: dict[str, Cells], options: ReadOptions) -> dict[str, Times]:
    hints = [re.sub(r"[^dmy]|(.)(?=\1)", "", table.unit(column) or "")[:3] for column in texts]
    stated = options.date_order or next((hint for hint in hints if hint in _ORDERS), None)
    everything = np.concatenate(list(texts.values()))
    dates = parse_dates(everything, stated)
    count = len(table.frame)

    def first(mask: Mask) -> str:
        row = int(mask.argmax())
        return f"{table.place(table.frame.index[row % count])}: {numerals.quoted(everything[row])}"

    cut = False
    for column, valid in zip(texts, dates.valid.reshape(-1, count), strict=True):
        if not valid.all():
            cut |= _refuse_cut_dates(table, column, np.where(valid, "", texts[column]))
    if not cut:
        _check_spelling(table, dates, stated, options, first)
    if options.timezone and dates.abbreviated.any():
        check_abbreviations(table, everything[dates.abbreviated].tolist(), options.timezone)
    times = {}
    for place, (column, cells) in enumerate(texts.items()):
        rows = slice(place * count, (place + 1) * count)
        times[column] = own = Times(dates.ticks[rows], dates.valid[rows], True, "")
        if not cut:
            table.fault_rows(~own.valid, partial(_why_not_a_date, column, cells))
        own.valid &= not cut and len(dates.orders) < 2
        own.how = _localize(table, column, own, own.valid & ~dates.zoned[rows], options)
        if dates.orders:
            own.how += f", as {_ORDERS[dates.orders[0]]}"
    return times


def _why_not_a_date(column: str, cells: Cells, row: int) -> str:
    if not (cell := cells[row]).strip():
        return f"{column} is empty"
    if is_date(cell):
        return f"{column} {numerals.quoted(cell)} does not exist, or is out of range"
    return f"{column} {numerals.quoted(cell)} is not a date such as 2030-01-31 12:00:00"


def _check_spelling(
    table: Table,
    dates: Dates,
    stated: str | None,
    options: ReadOptions,
    first: Callable[[Mask], str],
) -> None:
    if dates.orders:
        options.use("date_order")
    if len(dates.orders) > 1:
        table.faults.append(
            f"{first(dates.unordered)} may be {' or '.join(_ORDERS[o] for o in dates.orders)}; "
            f"give {' or '.join(f'--date-order {order}' for order in dates.orders)}"
        )
    elif dates.orders and not stated:
        table.note(f"dates were read as {_ORDERS[dates.orders[0]]}; --date-order changes that")
    if dates.abbreviated.any() and not options.timezone:
        table.faults.append(
            f"{first(dates.abbreviated)} abbreviates its zone, and such names are not unique; "
            "give --timezone, such as America/Chicago"
        )
    if (bare := dates.valid & ~dates.has_clock).any():
        table.notes.append(
            f"{first(bare)} has no time of day and was read as midnight "
            f"({counted(int(bare.sum()), 'such date')})"
        )


def _refuse_cut_dates(table: Table, column: str, cells: Cells) -> bool:
    cut = [row for row, cell in enumerate(cells) if cell and _MINUTES_ONLY.fullmatch(cell)]
    if cut:
        table.fault(
            f"{column} {cells[cut[0]].strip()!r} has "
            f"only minutes and seconds ({counted(len(cut), 'such row')}). The dates and hours are "
            "lost, as happens when a spreadsheet saves the file; export it again",
            line=table.frame.index[cut[0]],
        )
    return bool(cut)


def _localize(table: Table, column: str, times: Times, local: Mask, options: ReadOptions) -> str:
    """Move the clock readings marked `local` to UTC, and say in which zone they were."""
    if not local.any():
        return "dates with their own zone"
    zones = zones_of(table, column, local, options)
    for zone, rows in zones.items():
        if zone != "UTC":
            _move_to_utc(table, column, times, rows, zone)
    return f"dates in {some(list(zones))}"


def _move_to_utc(table: Table, column: str, times: Times, rows: Mask, zone: str) -> None:
    clocks = times.ticks.astype("datetime64[us]")
    moments = pd.DatetimeIndex(clocks[rows]).tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    lost = np.zeros_like(rows)
    lost[rows] = moments.isna()
    table.fault_rows(
        lost,
        lambda row: (
            f"{column} {pd.Timestamp(clocks[row])} comes twice or never in {zone}, as the clocks "
            "change then; write it with an offset"
        ),
    )
    times.ticks = times.ticks.copy()
    times.ticks[rows & ~lost] = moments.dropna().asi8
    times.valid = times.valid & ~lost
