"""One source's share of a chart: its names, its times and its other columns."""

import re
import shlex
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells import numerals
from constellation_opt.contacts.cells.headers import CONTACT_VOCABULARY
from constellation_opt.contacts.columns import events, samples
from constellation_opt.contacts.columns.names import Names, give_names, pair_numbers, read_names
from constellation_opt.contacts.columns.no_contact import drop_rows_without_contact
from constellation_opt.contacts.columns.roles import ROLES, fault_missing_columns, find_name_columns
from constellation_opt.contacts.columns.times import read_durations
from constellation_opt.contacts.columns.windows import ContactTimes, find_time_columns, read_timing
from constellation_opt.contacts.options import ReadOptions
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.problems.chart import Chart, to_ticks
from constellation_opt.support.arrays import Ints
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import from_cell
from constellation_opt.support.frames import TEXT
from constellation_opt.support.units import counted

# Leading zeros and very many digits mark a code, which a number would spoil.
_CODE = re.compile(r"\0\s*(?:0\d+|\d{16,})\s*(?=\0)")


@dataclass
class PartialChart:
    """`lengths` are the windows' lengths in microseconds, where the source has them."""

    name: str
    names: dict[str, Names]
    timing: ContactTimes
    extras: pd.DataFrame
    notes: tuple[str, ...]
    sources: tuple[str, ...]
    lengths: Ints | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        if "end" in self.timing.ticks:
            self.lengths = self.timing.ticks["end"] - self.timing.ticks["start"]

    def __len__(self) -> int:
        return len(self.extras)


def from_table(table: Table, options: ReadOptions, alone: bool) -> PartialChart:
    table.decimal = options.decimal
    matches = CONTACT_VOCABULARY.match(table.frame.columns)
    columns = find_name_columns(table, matches, options)
    times = find_time_columns(table, matches, options)
    count = len(table.frame)
    drop_rows_without_contact(table, times, list(columns.values()))
    names = {role: read_names(table, column, role) for role, column in columns.items()}
    timing = read_timing(table, times, matches, options)
    spare = [h for h in table.frame if h not in (*columns.values(), *timing.columns)]
    if unnamed := [role for role in ROLES if role not in columns]:
        names |= give_names(table, unnamed, spare, options, alone)
    if list(timing.ticks) == ["time"] and not table.faults:
        spare = _join_rows(table, spare, names, timing, options)
    if list(timing.ticks) == ["time"] and "duration" in matches:
        table.note(
            "each row is an instant; if its time is the start of a window, give "
            f"--duration-column {shlex.quote(matches['duration'][0])}"
        )
    lengths = None
    if options.shortest and "end" not in timing.ticks and "duration" in matches:
        seconds = read_durations(table, matches["duration"][0])
        lengths = to_ticks(np.nan_to_num(seconds, nan=np.inf))
    if table.faults:
        if alone:
            unfound = [role for role in (*ROLES, "time") if f"{role}_column" not in options.used]
            fault_missing_columns(table, unfound, options)
        raise InputError(dict.fromkeys(table.faults))

    reserved = {*ROLES, "time", "start", "end"}
    reserved |= {"date", "start_date", "end_date"} if timing.dated else set()
    extras = pd.DataFrame(index=pd.RangeIndex(len(table.frame)))
    for header in spare:
        name = from_cell(header)
        while name in reserved or (name != header and name in table.frame):
            name = f"input_{name}"
        if header in reserved:
            table.note(f"the column {header!r} is kept as {name!r}")
        extras[name] = _extra_column(table, header)
    roles = {role: columns.get(role, role) for role in ROLES} | timing.roles
    renamed = ", ".join(f"{role} = {header}" for role, header in roles.items() if role != header)
    facts = [f"{table.kind}, {counted(count, 'row')}", renamed, len(extras) and timing.how]
    source = f"{table.name}: {'; '.join(str(fact) for fact in facts if fact)}"
    return PartialChart(table.name, names, timing, extras, tuple(table.notes), (source,), lengths)


def from_chart(chart: Chart, name: str) -> PartialChart:
    table = chart.table
    epoch = None if chart.epoch is None else int(chart.epoch.as_unit("us").asm8.astype(np.int64))
    roles = ["time", "start", "end"] if chart.has_windows else ["time"]
    ticks = {role: to_ticks(table[role].to_numpy()) + (epoch or 0) for role in roles}
    names = {}
    for role in ROLES:
        distinct = list(getattr(chart, f"{role}s"))
        names[role] = Names(pd.Index(distinct).get_indexer(table[role]), distinct)
    timing = ContactTimes(ticks, dated=epoch is not None, epoch=epoch)
    extras = table.drop(columns=[*ROLES, *roles])
    return PartialChart(
        name, names, timing, extras, chart.notes, chart.sources, timezone=chart.timezone
    )


def _join_rows(
    table: Table,
    spare: list[str],
    names: dict[str, Names],
    timing: ContactTimes,
    options: ReadOptions,
) -> list[str]:
    """Make events or samples into one row for each window, and give the columns still spare."""
    ticks, pairs, earlier = timing.ticks["time"], pair_numbers(names), len(table.notes)
    if not (found := events.find_windows(table, spare, pairs, ticks)):
        on_events = slice(earlier, len(table.notes))
        if not (found := samples.find_windows(table, spare, pairs, ticks, timing.dated, options)):
            return spare
        del table.notes[on_events]  # They say that each row is a contact.
    table.frame = table.frame.iloc[found.rows]
    timing.ticks = {"start": ticks[found.rises], "end": ticks[found.sets]}
    for own in names.values():
        own.codes = own.codes[found.rows]
    return [header for header in spare if header != found.column]


def _with_decimal_points(table: Table, header: str, values: Any) -> Any:
    """No time hangs on this column, so 1.234 between semicolons need not stop the reading."""
    retried = replace(table, decimal=".").read_numbers(header)
    if np.isnan(retried).sum() == np.isnan(values).sum():
        return values
    table.note(f"the points in {header!r} were read as decimal marks; --decimal changes that")
    return retried


def _extra_column(table: Table, header: str) -> Any:
    """Numbers and truth values where the text has them, since users' rules compute with them."""
    if not table.from_text:
        return table.frame[header].array
    cells = table.cells(header)
    filled = [cell for cell in table.sample(header) if not numerals.is_missing(cell)]
    numeric = sum(bool(numerals.readings(cell)) for cell in filled) >= len(filled) / 2
    if numeric and not _CODE.search(joined := "\0".join(["", *cells, ""])):
        values = table.read_numbers(header)
        if table.separator == ";" and not table.decimal and np.isnan(values).any():
            values = _with_decimal_points(table, header, values)
        unread = np.flatnonzero(np.isnan(values))
        words = [row for row in unread if not numerals.is_missing(cells[row])]
        if not words and (len(unread) < len(cells) or not joined.strip("\0 ")):
            whole = "." not in joined and (values == np.rint(values.clip(-1e15, 1e15))).all()
            return values.astype(np.int64) if whole else values
        if words and filled:
            why = numerals.why_not_a_number(cells[words[0]])
            table.note(f"{header} {why}; the column is kept as text", table.frame.index[words[0]])
    codes, distinct = pd.factorize(cells)
    texts = [table.tidy(cell) for cell in distinct]
    if texts and all(text.lower() in ("true", "false") for text in texts):
        return np.array([text.lower() == "true" for text in texts])[codes]
    return pd.array(texts, dtype=TEXT).take(codes)
