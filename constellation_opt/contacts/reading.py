"""`read_contacts`: any sources in, one chart out."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any, TypeAlias

import pandas as pd

from constellation_opt.contacts.formats.recognition import dataframe_table, read_file
from constellation_opt.contacts.merging import merge
from constellation_opt.contacts.options import ReadOptions, Renames, flag
from constellation_opt.contacts.parts import PartialChart, from_chart, from_table
from constellation_opt.problems.chart import Chart
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import Duration

Source: TypeAlias = PathLike | pd.DataFrame | Chart

# Why an option may find nothing to act on.
_NEEDLESS = {
    "satellite_name": "the input names its satellites",
    "station_name": "the input names its stations",
    "contact_time": "the input has no windows",
    "time_unit": "the times are dates or state their unit",
    "timezone": "the times are numbers or state their zone",
    "date_order": "no date leaves the order open",
    "sheet": "no input is a workbook, a .mat file or JSON",
    "overlaps": "the input has no windows",
    "sample_gap": "the input has windows already",
    "keep_apart": "no two inputs share such a name",
}


def read_contacts(
    source: Source | Iterable[Source],
    *,
    satellite_column: str | None = None,
    station_column: str | None = None,
    time_column: str | None = None,
    satellite_name: str | None = None,
    station_name: str | None = None,
    contact_time: str | None = None,
    round_to: Duration | None = None,
    min_duration: Duration | None = None,
    time_unit: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    rename_satellite: Renames | None = None,
    rename_station: Renames | None = None,
    overlaps: str | None = None,
    duration_column: str | None = None,
    sample_gap: Duration | None = None,
    keep_apart: str | None = None,
) -> Chart:
    """Read a file, a DataFrame or a chart, or merge several of them on one time axis.

    The format is recognised by content. The options apply to every source.

    Args:
        source: A path, a DataFrame or a chart, or a list of them.
        satellite_column: The column with the satellites' names. Any column may be given by its
            number, counted from 1, unless the headers are numbers.
        station_column: The column with the stations' names.
        time_column: The column of contact times, or `"START,END"` for windows.
        satellite_name: The satellite's name where a source has none. `{file}` stands for the file's
            name without its suffix, and `{section}` for the number of a report's section.
        station_name: The same for the station.
        contact_time: `"start"`, `"middle"` (the default) or `"end"` of a window.
        round_to: Round contact times to a multiple of this, halves up.
        min_duration: Drop windows shorter than this.
        time_unit: The unit of numeric times whose header has none: `"s"` (the default), `"ms"`,
            `"min"`, `"h"`, `"d"`, or for dates `"unix"`, `"unix-ms"`, `"excel"`, `"datenum"`,
            `"jd"`, `"mjd"`, `"gmat-mjd"`.
        timezone: The zone of dates that state none (UTC by default), and of dates in the output,
            such as `"Asia/Seoul"`, `"UTC+9"` or `"UTC-03:30"`.
        date_order: `"dmy"`, `"mdy"` or `"ymd"`, for a date such as 01/02/2030.
        decimal: `"point"` or `"comma"`, for a number such as 1,234.
        encoding: The code page of text that is not Unicode, such as `"cp1251"` or `"gbk"`.
        sheet: The sheet of a workbook, the variable of a .mat file, or the list in a JSON file.
        rename_satellite: A mapping from old names to new, or texts `"OLD=NEW"`. A `*` in the old
            name stands for any text, and a `*` in the new one repeats it, so `"* Camera=*"` turns
            `Heron Camera` into `Heron`.
        rename_station: The same for stations.
        overlaps: `"keep"` or `"merge"` the overlapping windows of one satellite at one station. By
            default they are kept, with a note. Merging comes after `min_duration`, and a merged
            window has the other columns of its first row.
        duration_column: The column of the windows' lengths. A row's time is then its start.
        sample_gap: Rows are samples taken during passes: those of one satellite and station that
            are at most this far apart make one window. With 0, each row is a contact.
        keep_apart: `"satellites"`, `"stations"` or `"both"`: a name that several sources have means
            something else in each, and becomes `NAME (file)`, or has the file's path if two files'
            names are alike. Renaming comes after this.

    Returns:
        The chart. Its `sources` say how each input was understood, and its `notes` what was dropped
            or assumed.

    Raises:
        InputError: An input or an option is faulty. All faults come together.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    options = ReadOptions(**{name: value for name, value in given.items() if name != "source"})
    return with_unused_options(read_chart(source, options), options)


def read_chart(source: Source | Iterable[Source], options: ReadOptions) -> Chart:
    given = {
        field.name: value
        for field in fields(options)
        if field.init and (value := getattr(options, field.name)) is not None
    }
    sources = _as_list(source)
    if len(sources) == 1 and isinstance(sources[0], Chart) and not given:
        return sources[0]
    parts: list[PartialChart] = []
    faults: list[str] = []
    for number, item in enumerate(sources, 1):
        with collecting(faults):
            parts.append(_read_part(item, options, None if len(sources) == 1 else number))
    if not faults:
        faults = [
            f"{flag(option)}: no input has a column {given[option]!r}"
            for option in given
            if option.endswith("_column") and option not in options.used
        ]
    if faults:
        raise InputError(faults)
    return merge(parts, options)


def with_unused_options(chart: Chart, options: ReadOptions) -> Chart:
    """The chart, with a note on each option that no input had a use for."""
    unused = [
        f"{flag(option)} changed nothing in reading: {why}"
        for option, why in _NEEDLESS.items()
        if options.given(option) and option not in options.used
    ]
    return replace(chart, notes=(*chart.notes, *unused)) if unused else chart


def _as_list(source: Any) -> list[Any]:
    single = isinstance(source, str | bytes | pd.DataFrame | Mapping) or hasattr(source, "shape")
    several = isinstance(source, Iterable) and not single and not hasattr(source, "read")
    if not (sources := list(source) if several else [source]):
        raise InputError("no contacts to read: the list of sources is empty")
    return sources


def _read_part(source: Any, options: ReadOptions, number: int | None) -> PartialChart:
    name = "the table" if number is None else f"table {number}"
    if isinstance(source, Chart):
        return from_chart(source, name)
    if isinstance(source, pd.DataFrame):
        table = dataframe_table(source, name)
    elif isinstance(source, str | os.PathLike):
        table = read_file(source, options)
    else:
        raise InputError(
            f"contacts come from a path, a DataFrame or a chart, not from {type(source).__name__}"
        )
    return from_table(table, options, alone=number is None)
