"""A study on disk, and the table that it makes.

    study.json          the grid: for each row its labels, and the keys of its records
    records/KEY.json    one finished run or root relaxation, written as it ends
    runs.csv            the table, for people; it is never read back

A key is a hash of all that is known before a run to change its outcome. What a model file reads is
known only afterwards, so it is in the record, as `dependencies`. When that has changed, the record
becomes records/KEY.outdated.json.
"""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from constellation_opt.objectives.catalogue import COST, STATED
from constellation_opt.results.storage import check_shape, read_record
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.files import PathLike, copy_file, remove, write_text

# A study is stored in the earliest format that holds it, so that earlier releases can read it.
FORMAT_VERSION = 3
PLAN, TABLE = "study.json", "runs.csv"
ANSWERS = ("optimal", "feasible", "infeasible", "unknown")
STATUSES = (*ANSWERS, "unsupported", "timeout", "crashed", "error")
AXES = ("input", "tau", "objective", "formulation", "solver", "model", "seed")
AXES_AS_SHOWN = ("input", "tau", "model", "objective", "formulation", "solver", "seed")

# Text that is absent is "", and a number that is absent is NaN or NA.
COLUMNS = {
    **dict(zip(AXES, ("str", "float64", "str", "str", "str", "str", "Int64"), strict=True)),
    "status": "str",
    **dict.fromkeys(("value", "bound", "gap"), "float64"),
    **dict.fromkeys(("variables", "rows", "nonzeros"), "Int64"),
    "relaxation": "float64",
    **dict.fromkeys(("build_seconds", "solve_seconds", "total_seconds"), "float64"),
    **dict.fromkeys(("peak_memory_mb", "time_limit"), "float64"),
    "threads": "Int64",
    **dict.fromkeys(("sense", "method", "host", "versions", "message", "contradiction"), "str"),
}

# The columns that a table has only where its study uses them. Each parameter has one too.
PARAMETER = "param_"
_EXTRA_AXES = {
    "length": "str",
    "step": "float64",
    "max_gap": "float64",
    **dict.fromkeys(("choose_satellites", "choose_stations"), "Int64"),
    **dict.fromkeys(("budget", "downlink_tau", "deadline"), "float64"),
    "antennas": "Int64",
    **dict.fromkeys(("then", "solver_options"), "str"),
}
_EXTRA_FIGURES = {
    "grid": "float64",
    "requests_served": "Int64",
    "then_status": "str",
    **dict.fromkeys(("then_value", "then_bound", "then_gap"), "float64"),
    **dict.fromkeys(("revisit", "revisit_bound", "cost"), "float64"),
    **dict.fromkeys(("mean_latency", "max_latency"), "float64"),
    "selected": "str",
}

Record = dict[str, Any]

_DEPENDENCIES = {"files": {str: str}, "variables": {str: str}, "place": ([str], None)}
_KEY = re.compile(r"[0-9a-f]{32}")
_KINDS = {"str": (str,), "float64": (int, float), "Int64": (int,)}


def extra_axes(names: Collection[str]) -> list[str]:
    """Those of these columns that are axes, beyond AXES."""
    parameters = sorted(name for name in names if str(name).startswith(PARAMETER))
    return [*parameters, *(name for name in _EXTRA_AXES if name in names)]


def is_study(folder: PathLike) -> bool:
    return (Path(folder) / PLAN).is_file()


def load_study(folder: PathLike) -> pd.DataFrame:
    """A row for each finished run, in the order of the grid.

    `attrs` has `planned`, the number of runs in the grid, and `notes` on the inputs.
    """
    plan = read_plan(folder)
    records, faults = {}, list[str]()
    for key in dict.fromkeys(key for entry in plan["runs"] for key in keys_of(entry)):
        with collecting(faults):
            if record := read_finished(folder, key):
                records[key] = record
    if faults:
        raise InputError(faults)
    return table_of(plan["runs"], records, plan["notes"])


def keys_of(entry: Record) -> list[str]:
    return [entry[name] for name in ("run_key", "relaxation_key") if entry[name] is not None]


def row_of(entry: Record, records: Mapping[str, Record]) -> Record:
    """A finished run's labels and figures, with its model's root relaxation."""
    row = entry | records[entry["run_key"]]
    if row["status"] != "unsupported" and (root := records.get(entry["relaxation_key"])):
        row["relaxation"] = root.get("relaxation")
        row["sense"] = row.get("sense") or root.get("sense")
        if row["relaxation"] is None and row["status"] in ANSWERS:
            reason = f"no relaxation: {root.get('message')}"
            row["message"] = "; ".join(filter(None, (row.get("message"), reason)))
    return row


def table_of(
    entries: Sequence[Record], records: Mapping[str, Record], notes: Sequence[str]
) -> pd.DataFrame:
    rows = [row_of(entry, records) for entry in entries if entry["run_key"] in records]
    columns = {}
    for name, dtype in _columns(entries, rows).items():
        cells = [row.get(name) for row in rows]
        columns[name] = pd.Series(
            [c or "" for c in cells] if dtype == "str" else cells, dtype=dtype
        )
        if name.startswith(PARAMETER):
            columns[name] = _numbers_if_possible(columns[name])
    table = pd.DataFrame(columns)
    table.attrs = {"planned": len(entries), "notes": list(notes)}
    return table


def _columns(entries: Sequence[Record], rows: Sequence[Record]) -> dict[str, str]:
    used = {name for row in (*entries, *rows) for name, cell in row.items() if cell is not None}
    if not used & {"selected", "mean_latency"}:
        used -= {"revisit", "revisit_bound"}
    columns = {name: COLUMNS[name] for name in AXES}
    columns |= {name: _EXTRA_AXES.get(name, "str") for name in extra_axes(used)}
    return columns | COLUMNS | {name: kind for name, kind in _EXTRA_FIGURES.items() if name in used}


def _numbers_if_possible(texts: pd.Series) -> pd.Series:
    """Unless two values, such as 01 and 1, would become one."""
    numbers = pd.to_numeric(texts, errors="coerce")
    given = texts != ""
    if numbers[given].isna().any() or numbers[given].nunique() < texts[given].nunique():
        return texts
    whole = texts[given].str.fullmatch(r"-?[0-9]{1,15}").all()
    return numbers.astype("Int64" if whole else "float64")


def write_plan(folder: PathLike, entries: Sequence[Record], notes: Sequence[str]) -> None:
    _write(Path(folder) / PLAN, {"notes": notes, "runs": entries}, _format_version(entries))


def _format_version(entries: Sequence[Record]) -> int:
    objectives = {entry.get(name) for entry in entries for name in ("objective", "then")}
    is_new = any(
        entry.keys() & {"grid", "downlink_tau", "deadline", "antennas"} for entry in entries
    )
    if is_new or objectives & (STATED.keys() - {COST.name}):
        return 3
    has_more_axes = len({entry["max_gap"] for entry in entries}) > 1 or any(
        {*extra_axes(entry)} - {"max_gap"} or entry["objective"] == COST.name for entry in entries
    )
    return 2 if has_more_axes else 1


def read_plan(folder: PathLike) -> Record:
    path = Path(folder) / PLAN
    plan = read_record(path, FORMAT_VERSION)
    entries, notes = plan.get("runs"), plan.get("notes")
    if not (isinstance(entries, list) and isinstance(notes, list)):
        raise InputError(f"{path}: damaged: it lacks the list of runs or of notes")
    for number, entry in enumerate(entries, 1):
        whole = isinstance(entry, dict) and entry.keys() >= {*AXES, "run_key", "relaxation_key"}
        keys = keys_of(entry) if whole and entry["run_key"] else [None]
        if not all(isinstance(key, str) and _KEY.fullmatch(key) for key in keys):
            raise InputError(f"{path}: damaged: run {number} lacks its labels or its keys")
        _check_cells(entry, f"{path}: damaged: run {number}")
    return plan


def write_finished(folder: PathLike, key: str, record: Record) -> None:
    _write(_record_path(folder, key), record, version=1)


def read_finished(folder: PathLike, key: str) -> Record | None:
    path = _record_path(folder, key)
    if not path.exists():
        return None
    record = read_record(path, FORMAT_VERSION)
    if record.get("status") not in STATUSES:
        raise InputError(f"{path}: damaged: {record.get('status')!r} is not a status")
    _check_cells(record, f"{path}: damaged")
    if "dependencies" in record:
        try:
            check_shape(record["dependencies"], _DEPENDENCIES, "dependencies")
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"{path}: damaged: {error}") from error
    del record["format_version"]
    return record


def set_aside(folder: PathLike, key: str) -> None:
    path = _record_path(folder, key)
    copy_file(path, path.with_suffix(".outdated.json"))
    remove([path])


def _record_path(folder: PathLike, key: str) -> Path:
    return Path(folder) / "records" / f"{key}.json"


def _write(path: Path, record: Record, version: int) -> None:
    stamped = {"format_version": version, **record}
    write_text(path, json.dumps(stamped, indent=1, allow_nan=False) + "\n")


def _check_cells(record: Record, place: str) -> None:
    for name, dtype in (_columns([record], []) | _EXTRA_FIGURES).items():
        cell = record.get(name)
        if cell is None:
            continue
        if type(cell) not in _KINDS[dtype] or (isinstance(cell, int) and abs(cell) >= 2**63):
            raise InputError(f"{place}: {name} cannot be {cell!r}")
