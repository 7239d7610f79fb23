"""The files that a simulation writes."""

import os
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells.headers import key
from constellation_opt.orbits.visibility import Site
from constellation_opt.problems.chart import Chart
from constellation_opt.support.arrays import Floats
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike, prepare_folder, protect_inputs

_OTHER_FORMATS = (".xlsx", ".xls", ".mat", ".json", ".geojson", ".parquet")


def check_output(
    path: PathLike, flag: str, inputs: Iterable[object], suffixes: Sequence[str] = ()
) -> None:
    """Fail now, and not after a long run. The file is CSV, unless its suffix says the format."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{flag}: expected the name of a file, not a {type(path).__name__}")
    out = Path(path)
    if os.path.isdir(out):
        raise InputError(f"{flag}: {out} is a folder; name a {'' if suffixes else 'CSV '}file")
    if suffixes and out.suffix.lower() not in suffixes:
        raise InputError(f"{flag}: {out} must end in one of {', '.join(suffixes)}")
    if not suffixes and out.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{flag}: {out} would hold CSV text; name it {out.stem}.csv")
    protect_inputs([out], [file for file in inputs if isinstance(file, str | os.PathLike)], flag)
    prepare_folder(out.parent)


def check_distinct(paths: Iterable[tuple[str, PathLike | None]]) -> None:
    """`paths` has flags, each with a file that it names."""
    flags: dict[str, str] = {}
    for flag, path in paths:
        if path and (other := flags.setdefault(os.path.realpath(path), flag)) != flag:
            raise InputError(f"{flag}: {path} is also {other}; name another file")


def dated_table(chart: Chart) -> pd.DataFrame:
    table = chart.table.drop(columns="time")
    for edge in ("start", "end"):
        dates = chart.dates(table[edge]).tz_localize(None).round("ms").to_numpy()
        table[edge] = np.datetime_as_string(dates, unit="ms", timezone="UTC")
    return table


def sunlight_table(spans: dict[str, Floats], midnight: datetime) -> pd.DataFrame:
    """`spans` has each satellite's starts and ends, as two rows."""
    names = [name for name, own in spans.items() for _ in own.T]
    start, end = np.hstack(list(spans.values()))
    table = pd.DataFrame({"satellite": names, "station": "Sun", "start": start, "end": end})
    return dated_table(Chart(table, epoch=pd.Timestamp(midnight))).drop(columns="station")


def stations_table(sites: Sequence[Site]) -> pd.DataFrame:
    """Each site under its name in the chart. `Cost` in one file and `cost` in another are one."""
    headers = {name: name for name in ("station", "latitude", "longitude")}
    rows = []
    for site in sites:
        row = {"station": site.name, "latitude": site.latitude, "longitude": site.longitude}
        for header, value in site.properties.items():
            column = headers.setdefault(key(header), header)
            while column in row:
                column = f"input_{column}"
            row[column] = value
        rows.append(row)
    return pd.DataFrame(rows)
