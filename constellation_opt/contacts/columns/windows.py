"""When each row's contact is: from a time, a start and an end, or a start and a duration."""

from dataclasses import dataclass, field, replace

import numpy as np

from constellation_opt.contacts.cells.dates import DAY_TICKS
from constellation_opt.contacts.columns.roles import fault_missing_columns, find_column, one_of
from constellation_opt.contacts.columns.times import (
    Times,
    holds_clocks,
    holds_dates,
    read_durations,
    read_times,
    stated_unit,
)
from constellation_opt.contacts.options import TIME_UNITS, ReadOptions
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.problems.chart import LARGEST_SECONDS, to_ticks
from constellation_opt.support.arrays import Ints
from constellation_opt.support.units import MICROSECONDS, SECONDS_PER_UNIT, counted, some

_DATE_COLUMN = {"time": "date", "start": "start_date", "end": "end_date"}
# Day numbers that were read as seconds make windows this brief, and begin above this number.
_BRIEFEST_WINDOW, _LEAST_DAY_NUMBER = 0.1, 20_000
# A spreadsheet's day numbers for 2000 and 2100, and the most days that a chart is likely to span.
_DAY_2000, _DAY_2100, _LIKELY_DAYS = 36526, 73051, 400
# Seconds from 1970 to 1990 and to 2100.
_UNIX_1990, _UNIX_2100 = 631_152_000, 4_102_444_800
# Seconds by which a stated duration may differ from end minus start.
_DURATION_TOLERANCE = 2


@dataclass
class ContactTimes:
    """`ticks` has `time`, or `start` and `end`, or all three; since 1970 if `dated`.

    `epoch` is the time 0 that the source already has. `columns` are the headers that were used
    up. `roles` and `how` tell the user what was read as what.
    """

    ticks: dict[str, Ints] = field(default_factory=dict)
    dated: bool = False
    epoch: int | None = None
    columns: list[str] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)
    how: str = ""


def read_timing(
    table: Table, columns: dict[str, str], matches: dict[str, list[str]], options: ReadOptions
) -> ContactTimes:
    """`columns` are those of `find_time_columns`."""
    if not columns:
        return ContactTimes()
    columns = dict(columns)
    duration = columns.pop("duration", None)
    days = _day_columns(table, columns, matches)
    times = dict(zip(columns, read_times(table, [*columns.values()], options, days), strict=True))
    lead = times["start" if "start" in times else "time"]
    timing = ContactTimes(dated=lead.dated, columns=[*columns.values(), *days.values()])
    timing.roles, timing.how = dict(columns), lead.how
    if duration:
        times["end"] = _after(table, lead, duration)
        timing.roles["duration"] = duration
    elif "end" in times:
        if (day := days.get(columns["end"])) and day == days.get(columns["start"]):
            _pass_midnight(table, lead, times["end"])
        _check_windows(table, columns, lead, times["end"], options)
        if not table.faults and "duration" in matches:
            _compare_durations(table, matches["duration"][0], times["end"].ticks - lead.ticks)
    elif not lead.dated and not stated_unit(table, columns["time"], options):
        _mention_day_numbers(table, lead)
    if len(times) == 3:
        _check_time_in_window(table, columns["time"], times)
    timing.ticks = {role: own.ticks for role, own in times.items()}
    if not timing.dated and not table.faults and "time" in times:
        _recover_epoch(table, timing, matches)
    if not timing.dated and "time_unit" not in options.used:
        _mention_unix_times(table, columns.get("start") or columns["time"], lead)
    return timing


def find_time_columns(
    table: Table, matches: dict[str, list[str]], options: ReadOptions
) -> dict[str, str]:
    """The column of each of time, start, end and duration that the contacts' times come from."""
    if not (options.duration_column and (length := find_column(table, options.duration_column))):
        return _time_columns(table, matches, options)
    options.use("duration_column")
    starts = {role: own for role, own in matches.items() if role not in ("end", "end_date")}
    columns = _time_columns(table, starts | {"duration": [length]}, options)
    if "end" in columns:
        table.fault("--duration-column and --time-column START,END both give the end; give one")
        return {}
    return columns and {"start": columns.get("start") or columns["time"], "duration": length}


def _time_columns(
    table: Table, matches: dict[str, list[str]], options: ReadOptions
) -> dict[str, str]:
    if wanted := options.time_column:
        parts = [wanted] if find_column(table, wanted) == wanted else wanted.split(",")
        found = [column for part in parts if (column := find_column(table, part))]
        if len(found) == len(parts) <= 2:
            options.use("time_column")
            return dict(zip(["time"] if len(found) == 1 else ["start", "end"], found, strict=True))

    def pick(role: str, option: str = "--time-column START,END") -> dict[str, str]:
        headers = matches.get(role) or matches.get(_DATE_COLUMN.get(role, ""), [])
        if wanted and headers[1:]:
            fault_missing_columns(table, ["time"], options)
            return {role: headers[0]}
        column = one_of(table, role, headers, option)
        return {role: column} if column else {}

    has = {role for role, date in _DATE_COLUMN.items() if role in matches or date in matches}
    if {"start", "end"} <= has:
        # Beside a window, only a column that is called `time` overrules the middle.
        named = [h for h in matches.get("time", []) if find_column(table, "time") == h]
        return ({"time": named[0]} if named else {}) | pick("start") | pick("end")
    if "start" in has and "duration" in matches:
        return pick("start") | pick("duration")
    if "time" in matches or ("time" in has and not has & {"start", "end"}):
        return pick("time", "--time-column NAME")
    if wanted:
        fault_missing_columns(table, ["time"], options)
        return {}
    if has & {"start", "end"}:
        lacking = f"no column {'end' if 'start' in has else 'start'!r}"
    else:
        lacking = "no column 'time', nor 'start' and 'end',"
    table.fault(
        f"{lacking} among {some(table.frame.columns, 12)}; "
        "choose with --time-column NAME or --time-column START,END"
    )
    return {}


def _day_columns(
    table: Table, columns: dict[str, str], matches: dict[str, list[str]]
) -> dict[str, str]:
    """For each column of times of day, the column that has their dates."""
    days = {}
    for role, column in columns.items():
        kinds = (_DATE_COLUMN[role], "date", "start_date")
        found = [header for kind in kinds for header in matches.get(kind, []) if header != column]
        if found and holds_clocks(table, column):
            days[column] = found[0]
    return days


def _after(table: Table, start: Times, column: str) -> Times:
    seconds = read_durations(table, column)
    cells = table.cells(column)
    empty = np.array([not cell.strip() for cell in cells], dtype=bool)
    table.fault_rows(empty, lambda _: f"{column} is empty")
    table.fault_rows(seconds < 0, lambda row: f"{column} {cells[row]} is negative")
    huge = seconds > LARGEST_SECONDS / 1000
    table.fault_rows(huge, lambda row: f"{column} {cells[row]} is out of range")
    return replace(start, ticks=start.ticks + to_ticks(np.nan_to_num(seconds)))


def _pass_midnight(table: Table, start: Times, end: Times) -> None:
    """With one date for both clocks, 23:55 to 00:05 ends on the next day."""
    late = start.valid & end.valid & (start.ticks - end.ticks > DAY_TICKS // 2)
    if late.any():
        end.ticks = end.ticks + late * DAY_TICKS
        table.note(f"{counted(int(late.sum()), 'window')} taken to end on the next day")


def _check_windows(
    table: Table, columns: dict[str, str], start: Times, end: Times, options: ReadOptions
) -> None:
    first, last = columns["start"], columns["end"]
    valid = start.valid & end.valid
    if start.dated != end.dated:
        if valid.any():
            table.fault(f"of {first!r} and {last!r}, only one holds dates")
        return
    lengths = end.ticks - start.ticks
    if (backwards := valid & (lengths < 0)).any():
        starts, ends = table.cells(first), table.cells(last)
        table.fault_rows(
            backwards, lambda row: f"end is before start: {starts[row]} to {ends[row]}"
        )
    elif valid.any() and not start.dated and not stated_unit(table, first, options):
        brief = 0 < lengths[valid].max() < _BRIEFEST_WINDOW * MICROSECONDS
        if brief and start.ticks[valid].min() > _LEAST_DAY_NUMBER * MICROSECONDS:
            table.fault(
                f"as seconds, every window is under {_BRIEFEST_WINDOW} s long, so the times may be "
                f"day numbers; give --time-unit, one of {TIME_UNITS}"
            )


def _mention_day_numbers(table: Table, time: Times) -> None:
    """A spreadsheet's dates for 2000 to 2100, once their format is lost, look like seconds."""
    seconds = time.ticks[time.valid] / MICROSECONDS
    if len(seconds) > 1 and seconds.min() > _DAY_2000 and seconds.max() < _DAY_2100:
        fractions = np.count_nonzero(time.ticks % 1000)
        if np.ptp(seconds) < _LIKELY_DAYS and fractions:
            table.note("times were read as seconds; if they are day numbers, give --time-unit")


def _mention_unix_times(table: Table, column: str, time: Times) -> None:
    """Plain numbers of this size most likely count from 1970."""
    seconds = time.ticks[time.valid] / MICROSECONDS
    if len(seconds) and seconds.min() >= _UNIX_1990 and seconds.max() < _UNIX_2100:
        unit = stated_unit(table, column, ReadOptions())
        unix = (
            "unix-ms" if unit and SECONDS_PER_UNIT.get(unit) == SECONDS_PER_UNIT["ms"] else "unix"
        )
        remedy = f"give --time-unit {unix}"
        if unit:
            remedy += f" and take {unit!r} out of the header, or write ({unix}) in its place"
        table.note(f"times were read as plain numbers; if they are dates since 1970, {remedy}")


def _compare_durations(table: Table, column: str, lengths: Ints) -> None:
    """A stated duration shows where dates were edited or lost their seconds."""
    if table.unit(column) in ("s", "sec") or table.kind.startswith("MATLAB"):
        off = np.abs(table.read_numbers(column) - lengths / MICROSECONDS) > _DURATION_TOLERANCE
        if off.any():
            table.note(
                f"{column!r} differs from end minus start on "
                f"{table.rows_text(table.frame.index[off])}; start and end were used"
            )


def _check_time_in_window(table: Table, column: str, times: dict[str, Times]) -> None:
    time, start, end = times["time"], times["start"], times["end"]
    if table.faults:
        return
    if time.dated != start.dated:
        table.fault(
            f"{column!r} and the windows are not both dates; choose with "
            "--time-column NAME or --time-column START,END"
        )
    elif (outside := (time.ticks < start.ticks) | (time.ticks > end.ticks)).any():
        lines = table.rows_text(table.frame.index[outside])
        table.note(f"{column!r} lies outside the window on {lines}; it was used all the same")


def _recover_epoch(table: Table, timing: ContactTimes, matches: dict[str, list[str]]) -> None:
    """A schedule gives each time twice, in seconds and as a date. Their difference is its epoch."""
    if "date" not in matches or not holds_dates(table, column := matches["date"][0]):
        return
    trial = replace(table, faults=[], notes=[])
    (dates,) = read_times(trial, [column], ReadOptions())
    offsets = dates.ticks - timing.ticks["time"]
    if trial.faults or trial.notes or np.ptp(offsets) > MICROSECONDS:
        return
    timing.epoch = round(float(np.median(offsets)) / MICROSECONDS) * MICROSECONDS
    timing.ticks = {role: ticks + timing.epoch for role, ticks in timing.ticks.items()}
    timing.dated = True
    timing.columns += [matches[name][0] for name in _DATE_COLUMN.values() if name in matches]
    timing.how += f", dated by {column}"
