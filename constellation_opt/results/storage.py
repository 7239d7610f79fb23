"""Problems and tables as JSON, and back without loss."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.problems.chart import Chart
from constellation_opt.problems.downlinks import LIMITS
from constellation_opt.problems.problem import Problem, left_out
from constellation_opt.problems.slots import SLOT_ARRAYS, Slots
from constellation_opt.support.errors import InputError
from constellation_opt.support.frames import dtype_name, text_column

# The keywords of a problem that format 1 does not have.
_EXTRAS = ("gaps", "satellite_columns", "station_columns", "ground_stations", *LIMITS)
_ENTRY: dict[str, type] = dict.fromkeys(("satellite", "station", "members", "request"), str)
_ENTRY |= {"start": int, "end": int}
# The shape of what a result knows of the plans before it.
REVISION = {
    "plans": [str],
    "ids": [str],
    "sequences": [int],
    "cancelled": [{"id": str, "sequence": int, **_ENTRY}],
    "changes": [
        {"change": {"added", "dropped", "moved"}, "was_start": int, "was_end": int, **_ENTRY}
    ],
    "past": int,
}


def read_record(path: Path, newest: int) -> dict[str, Any]:
    """A stored JSON object of a format version that this release knows."""
    try:
        record = json.loads(path.read_bytes(), parse_constant=_refuse_constant)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON: {error}") from error
    version = record.get("format_version") if isinstance(record, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path}: not written by constellation-opt: it has no format_version")
    if version > newest:
        raise InputError(
            f"{path}: format version {version} is from a later release; this one reads up to "
            f"{newest}, so upgrade constellation-opt"
        )
    return record


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number that JSON allows")


def check_shape(value: Any, shape: Any, name: str) -> None:
    """Raise ValueError unless a JSON value has this shape.

    A shape is a type, a set of allowed texts, `(shape, None)` for an optional value, `[shape]`
    for a list, `{str: shape}` for any keys, or a dict of required keys.
    """
    if isinstance(shape, tuple):
        if value is not None:
            check_shape(value, shape[0], name)
    elif isinstance(shape, list):
        check_shape(value, list, name)
        for item in value:
            check_shape(item, shape[0], name)
    elif isinstance(shape, dict):
        check_shape(value, dict, name)
        for key in value if str in shape else shape:
            if key not in value:
                raise ValueError(f"{name} lacks {key!r}")
            check_shape(value[key], shape[str if str in shape else key], key)
    elif isinstance(shape, set):
        if not isinstance(value, str) or value not in shape:
            raise ValueError(f"{name} cannot be {value!r:.40}")
    elif not isinstance(value, int | float if shape is float else shape):
        raise ValueError(f"{name} cannot be {value!r:.40}")


def plain(value: Any) -> Any:
    """One value as JSON can hold it."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, bool | int | float | str):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [_cells(table[name]) for name in table]
    names = list(table)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def problem_to_record(problem: Problem) -> dict[str, Any]:
    chart, others = problem.chart, left_out(problem)
    table = chart.table if problem.slots is None else problem.slots.windows.table
    return {
        "start": problem.start,
        "end": problem.end,
        "swap_roles": problem.swap_roles,
        "taus": dict(zip(problem.resources, problem.taus.tolist(), strict=True)),
        "weights": dict(zip(problem.targets, problem.weights.tolist(), strict=True)),
        "timezone": chart.timezone,
        "satellites": chart.satellites,
        "stations": chart.stations,
        "sources": chart.sources,
        "notes": problem.notes,
        "contacts": {
            name: {"dtype": dtype_name(column), "values": _cells(column)}
            for name, column in table.items()
        },
        **({"left_out": {name: _cells(others[name]) for name in others}} if len(others) else {}),
        **problem.extras,
        **({"outages": [vars(outage) for outage in problem.outages]} if problem.outages else {}),
        **({"slots": _slots_to_record(problem.slots)} if problem.slots else {}),
    }


def _slots_to_record(slots: Slots) -> dict[str, Any]:
    """Each slot is listed, so that the record does not depend on how a release cuts windows."""
    return {
        "length": slots.length,
        "step": slots.step,
        "requests": [request.as_row() for request in slots.requests],
        **{name: getattr(slots, name).tolist() for name in SLOT_ARRAYS},
    }


def _slots_from_record(record: dict[str, Any], windows: int) -> dict[str, Any]:
    """The keywords of `Problem`."""
    arrays = {name: np.array(record[name], dtype=np.int64) for name in SLOT_ARRAYS}
    if len({array.shape for array in arrays.values()}) > 1:
        raise ValueError("the slots' lists differ in length")
    for name, count in (("window", windows), ("request", len(record["requests"]))):
        if not np.isin(arrays[name], np.arange(count) if count else -1).all():
            raise ValueError(f"a slot's {name} does not exist")
    requests = pd.DataFrame(record["requests"], dtype=object) if record["requests"] else None
    return {
        "length": record["length"],
        "step": record["step"],
        "requests": requests,
        "_cut": arrays,
    }


def problem_from_record(record: dict[str, Any], epoch: str | None) -> Problem:
    others = record.get("left_out", {})
    table = pd.DataFrame(
        {
            name: _column(stored["dtype"], stored["values"] + others.get(name, []))
            for name, stored in record["contacts"].items()
        }
    )
    chart = Chart(
        table,
        None if epoch is None else pd.Timestamp(epoch),
        record["timezone"],
        **{name: tuple(record[name]) for name in ("satellites", "stations", "notes", "sources")},
    )
    settings = ("start", "end", "taus", "weights", "swap_roles")
    extras = {name: record[name] for name in _EXTRAS if name in record}
    if "outages" in record:
        extras["outages"] = pd.DataFrame(record["outages"], dtype=object)
    if "slots" in record:
        extras |= _slots_from_record(record["slots"], len(table))
    return Problem(chart, **{name: record[name] for name in settings}, **extras)


def series_to_record(series: pd.Series) -> dict[str, Any]:
    levels = (series.index.get_level_values(n) for n in range(series.index.nlevels))
    return {
        "index": [
            {"name": level.name, "dtype": dtype_name(level), "values": _cells(level.to_series())}
            for level in levels
        ],
        "values": series.tolist(),
    }


def series_from_record(name: str, record: dict[str, Any]) -> pd.Series:
    check_shape(record, {"index": [{"dtype": str, "values": list}], "values": [float]}, name)
    levels = [
        pd.Index(_column(level["dtype"], level["values"]), name=level["name"])
        for level in record["index"]
    ]
    index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    return pd.Series(record["values"], index, float, name)


def _cells(column: pd.Series) -> list[Any]:
    cells = column.tolist()
    finite = column.dtype.kind in "biuf" and np.isfinite(column).all()
    simple = finite or dtype_name(column) == "str"
    return cells if simple and not column.hasnans else [plain(cell) for cell in cells]


def _column(dtype: str, values: list[Any]) -> pd.Series:
    column = pd.Series(values, dtype=object)
    if dtype.startswith("datetime64"):
        column = pd.to_datetime(column, format="ISO8601", utc="," in dtype)
    try:
        return text_column(column) if dtype == "str" else column.astype(dtype)
    except (TypeError, ValueError):
        return column
