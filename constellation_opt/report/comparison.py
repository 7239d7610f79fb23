"""A study's runs, boiled down: the best answer to each case, and how each solver fared."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from constellation_opt.report.text import number_text, unit_for
from constellation_opt.studies.store import PARAMETER, extra_axes
from constellation_opt.support.errors import InputError
from constellation_opt.support.frames import text_column
from constellation_opt.support.units import format_optimality_gap

_CASE = ["input", "model", "objective", "tau"]
TIMES = ("build_seconds", "solve_seconds", "total_seconds")
DURATIONS = ("tau", "max_gap", "step", "downlink_tau", "deadline")
_TITLES = {
    "tau": "τ",
    "choose_satellites": "satellites allowed",
    "choose_stations": "stations allowed",
}
# What a run without a value on this axis has.
_ABSENT = {"model": "built-in rules", "solver_options": "default options", "then": "none"}
_ABSENT |= {"step": "default"}
_ABSENT |= dict.fromkeys(("max_gap", "choose_satellites", "choose_stations", "budget"), "no limit")
_TEXT = ["input", "model", "objective", "formulation", "solver", "status", "sense", "contradiction"]
_NUMBERS = ["tau", "seed", "value", "bound", "gap", *TIMES]


def case_columns(runs: pd.DataFrame) -> list[str]:
    """Runs that agree in these solve the same problem."""
    return [*_CASE, *(name for name in extra_axes(runs.columns) if name != "solver_options")]


def method_columns(runs: pd.DataFrame) -> list[str]:
    """These say how a problem was solved."""
    return [name for name in ("solver", "formulation", "solver_options") if name in runs]


def axis_title(name: str) -> str:
    return _TITLES.get(name) or name.removeprefix(PARAMETER).replace("_", " ")


def checked_runs(runs: pd.DataFrame, time: str = "solve_seconds") -> pd.DataFrame:
    """The runs with uniform types, and `solved`: a proof that no other run contradicts."""
    if not isinstance(runs, pd.DataFrame):
        raise InputError(
            f"a study is the DataFrame that compare gives, not a {type(runs).__name__}"
        )
    faults = [f"runs: no column {name!r}" for name in _TEXT + _NUMBERS if name not in runs]
    if time not in TIMES:
        faults.append(f"time: {time!r} is not one of {', '.join(TIMES)}")
    if runs.empty:
        faults.append("runs: there are none")
    if faults:
        raise InputError(faults)
    runs = runs.reset_index(drop=True)
    for name in (*_TEXT, *extra_axes(runs.columns)):
        is_number = name not in _TEXT and runs[name].dtype.kind in "iuf"
        runs[name] = runs[name].astype(float) if is_number else text_column(runs[name]).fillna("")
    for name in _NUMBERS:
        try:
            runs[name] = runs[name].astype(float)
        except (TypeError, ValueError) as error:
            faults.append(f"runs, column {name!r}: {error}")
    if faults:
        raise InputError(faults)
    proven = runs["status"].isin(["optimal", "infeasible"])
    solved = proven & (runs["contradiction"] == "")
    return runs.assign(input=_without_shared_folder(runs["input"]), solved=solved)


def _without_shared_folder(inputs: pd.Series) -> pd.Series:
    """A long path would fill a table's width. A name without a suffix may not be a path at all."""
    if not all(re.search(r"\.\w+\Z", name) for name in inputs):
        return inputs
    first = inputs.iloc[0]
    cuts = [place + 1 for place, character in enumerate(first) if character in ("/", os.sep)]
    shared = [cut for cut in cuts if inputs.str.startswith(first[:cut]).all()]
    return inputs.str.slice(max(shared, default=0))


def groups(runs: pd.DataFrame, keys: Sequence[str]) -> list[pd.DataFrame]:
    """In order of appearance. A missing τ or seed is a value like any other."""
    return [part for _, part in runs.groupby(list(keys), sort=False, dropna=False)]


def varying(runs: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    return [key for key in keys if runs[key].nunique(dropna=False) > 1]


def labels(runs: pd.DataFrame, keys: Sequence[str]) -> pd.Series:
    """Name each run by those keys that vary, or else by the first."""
    words = [[_label(key, cell) for cell in runs[key]] for key in varying(runs, keys) or keys[:1]]
    return pd.Series([", ".join(row) for row in zip(*words, strict=True)], runs.index)


def value_text(name: str, cell: Any) -> str:
    """One value of an axis."""
    if pd.isna(cell) or cell == "":
        return _ABSENT.get(name, "not set")
    if name in DURATIONS:
        unit, seconds = unit_for(cell)
        return f"{cell / seconds:.6g} {unit}"
    return cell if isinstance(cell, str) else number_text(cell)


def _label(name: str, cell: Any) -> str:
    plain = name in (*_TEXT, "solver_options")
    return value_text(name, cell) if plain else f"{axis_title(name)} {value_text(name, cell)}"


def best_run(runs: pd.DataFrame) -> pd.Series:
    """Among the runs of one case: the best schedule, or else a proof that there is none."""
    found = runs.dropna(subset="value")
    if found.empty:
        proofs = runs[runs["status"] == "infeasible"]
        return (runs if proofs.empty else proofs).iloc[0]
    maximised = (found["sense"] == "max").any()
    ranked = found.assign(rank=-found["value"] if maximised else found["value"])
    ties = [name for name in ("gap", "then_gap") if name in ranked]
    return ranked.sort_values(["rank", *ties]).iloc[0]


def comparison_table(runs: pd.DataFrame, *, time: str = "solve_seconds") -> pd.DataFrame:
    """Lay out a study with a column for each solver.

    A solver's cell holds its seconds, the median over seeds, if every seed ended with a proof of
    the optimum. Otherwise it says in words what happened.

    Args:
        runs: The table that `compare` gives.
        time: `solve_seconds`, `build_seconds` or `total_seconds`.

    Returns:
        A row for each case, formulation and option set, with its best value.

    Raises:
        InputError: `runs` is no such table, or `time` no such column.
    """
    runs = checked_runs(runs, time)
    cases, methods = case_columns(runs), method_columns(runs)[1:]
    keys = [name for name in cases if name != "model" or runs["model"].any()] + methods
    figures = [name for name in ("value", "then_value", "cost", "requests_served") if name in runs]
    solvers, rows = runs["solver"].unique(), []
    # By rising τ and other numbers within each objective; everything else keeps the study's order.
    runs = runs.sort_values(
        cases,
        key=lambda c: c if c.dtype.kind == "f" else pd.Series(c.factorize()[0]),
        kind="stable",
    )
    for case in groups(runs, cases):
        for part in groups(case, methods):
            row = {**part[keys].iloc[0], **best_run(part)[figures]}
            cells = {one["solver"].iloc[0]: _cell(one, time) for one in groups(part, ["solver"])}
            rows.append(row | cells)
    return pd.DataFrame(rows, columns=[*keys, *figures, *solvers])


def _cell(runs: pd.DataFrame, time: str) -> float | str:
    if runs["contradiction"].any():
        return "contradicted"
    statuses = Counter(runs["status"])
    if statuses.keys() == {"optimal"}:
        return round(float(runs[time].median()), 3)
    if statuses.keys() == {"feasible"} and runs["gap"].notna().all():
        return f"gap {format_optimality_gap(runs['gap'].median())}"
    if len(statuses) == 1:
        return str(runs["status"].iloc[0])
    return ", ".join(f"{count} {status}" for status, count in statuses.most_common())
