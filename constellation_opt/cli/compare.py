"""`constellation-opt compare`"""

from __future__ import annotations

import argparse
import re
import sys
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from constellation_opt.cli import inputs
from constellation_opt.formulations import FORMULATIONS
from constellation_opt.objectives import NAMES, SECOND_NAMES
from constellation_opt.solvers import CHOICES
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import counted, format_number, format_optimality_gap

if TYPE_CHECKING:
    import pandas as pd

_AXES = {
    "tau": ("T", "least time between a satellite's contacts: 90, 90s, 5min, 24h"),
    "objective": ("O", f"{', '.join(NAMES)} (default: l2)"),
    "formulation": ("F", f"{', '.join(FORMULATIONS)} (default: strong)"),
    "solver": ("S", f"{CHOICES} (default: highs)"),
    "model": ("FILE.py", "model files, which are run as code; 'stock' is none, A.py+B.py both"),
    "seed": ("N", "for the solver and the search"),
    "length": ("T", "use parts of windows, of this length or of MIN..MAX; 'none' is whole windows"),
    "step": ("T", "the grid of their starts and lengths (default: one that suits)"),
    "max_gap": ("T", "allow no gap longer than this; here and below, 'none' is a run without it"),
    "then": ("O", f"a second objective: {', '.join(SECOND_NAMES)}"),
    "choose_satellites": ("N", "use at most this many satellites"),
    "choose_stations": ("N", "use at most this many stations"),
    "budget": ("C", "the most that the chosen satellites and stations may cost"),
    "downlink_tau": ("T", "least time between a ground station's contacts"),
    "deadline": ("T", "each image reaches the ground within this time"),
    "antennas": ("N", "how many each ground station has"),
}
_NAMED_AXES = {
    "--param": ("NAME=VALUE", "an argument of a rule's function; each NAME is an axis"),
    "--option": ("NAME=VALUE", "a raw solver option, or SOLVER:NAME for one; each is an axis"),
    "--option-set": ("SET", "raw options that go together, as A=1+B=2; 'default' is none"),
}
# The plus in 1e+3 joins nothing.
_JOINING_PLUS = re.compile(r"\+(?=[^+=]+=)")
_HEADINGS = {*_AXES, "run", "input", "status", "value", "bound", "gap", "cost", "seconds", "MB"}
_FIGURES = ("then_value", "cost", "mean_latency", "max_latency")
_EACH_RUN = ("time_limit", "gap", "threads", "force")
_RUNNING = ("relaxation", "out", "retry", "jobs", "scheduler")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Each FILE is an input of its own. A single FILE.toml is a study file, which flags "
        "override. The exit status is 1 if runs contradict each other, or if none gave an answer."
    )
    parser.conflict_handler = "resolve"  # Here --tau and some others take lists.
    add = parser.add_argument_group("the grid").add_argument
    inputs.add_problem_arguments(parser)
    for name, (value, summary) in _AXES.items():
        add(f"--{name.replace('_', '-')}", action="append", metavar=f"{value},...", help=summary)
    for flag, (value, summary) in _NAMED_AXES.items():
        add(flag, action="append", metavar=f"{value},...", help=summary)
    add = parser.add_argument_group("the same for every run").add_argument
    add("--time-limit", metavar="T", help="default: 60s")
    add("--gap", type=float, metavar="G", help="stop at this gap (default: 1e-4 for l2, else 0)")
    add("--threads", type=int, metavar="N", help="default: 1")
    add("--force", action="store_const", const=True, help="build models above the size limit")
    add = parser.add_argument_group("running").add_argument
    add("--out", metavar="DIR", help="keep each run and runs.csv here; stored runs are reused")
    add("--retry", action="store_true", help="repeat the stored runs that gave no answer")
    add("--jobs", type=int, metavar="N", help="most runs at a time (default: cores / threads)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, or its scheduler FILE.json")
    add(
        "--no-relaxation",
        dest="relaxation",
        action="store_const",
        const=False,
        help="skip the root relaxations",
    )
    add("--quiet", action="store_true", help="no progress")


def run(args: argparse.Namespace) -> int:
    from constellation_opt.studies.compare.api import compare
    from constellation_opt.studies.store import ANSWERS

    given = {name: getattr(args, name) for name in (*_AXES, *_EACH_RUN, *_RUNNING)}
    table = compare(
        args.files,
        **inputs.problem_options(args) | given,
        params=_values_by_name("--param", args.param) or None,
        solver_options=_option_sets(args.option_set, args.option),
        progress=not args.quiet,
    )
    if args.quiet:
        inputs.print_notes(table.attrs["notes"])
    print(_as_text(table))
    answered = table["status"].isin(ANSWERS)
    reasons = Counter(table.loc[~answered, ["status", "message"]].itertuples(index=False))
    print()
    for (status, message), count in reasons.items():
        print(f"{status} ({counted(count, 'run')}): {message}")
    flagged = table["contradiction"] != ""
    for number, text in table.loc[flagged, "contradiction"].items():
        print(f"contradiction: run {number + 1} has {text}")
    tally = ", ".join(f"{count} {status}" for status, count in Counter(table["status"]).items())
    verdict = f"{flagged.sum()} contradict each other" if flagged.any() else "no contradictions"
    print(f"{counted(len(table), 'run')}: {tally}; {verdict}")
    if not answered.any():
        print("error: no run gave an answer", file=sys.stderr)
    return 1 if flagged.any() or not answered.any() else 0


def _values_by_name(flag: str, pairs: list[str] | None) -> dict[str, list[str]]:
    named: dict[str, list[str]] = {}
    for pair in pairs or ():
        name, equals, values = pair.partition("=")
        if not (name.strip() and equals):
            raise InputError(f"{flag}: {pair!r} is not NAME=VALUE")
        named.setdefault(name.strip(), []).extend(value.strip() for value in values.split(","))
    return named


def _option_sets(sets: list[str] | None, pairs: list[str] | None) -> list[dict[str, Any]] | None:
    """Each set, together with each value of each single option."""
    if not (sets or pairs):
        return None
    single, tables = _values_by_name("--option", pairs), []
    for text in (part.strip() for given in sets or ["default"] for part in given.split(",")):
        own = _values_by_name(
            "--option-set", [] if text == "default" else _JOINING_PLUS.split(text)
        )
        if twice := [name for name in own if name in single or len(own[name]) > 1]:
            raise InputError(f"--option-set: {twice[0]} is given twice for the runs of {text}")
        tables.append(own | single)
    return tables


def _as_text(table: pd.DataFrame) -> str:
    from constellation_opt.results.summary import WHOLE_FROM, aligned
    from constellation_opt.studies.store import AXES_AS_SHOWN, PARAMETER, extra_axes

    def cells(name: str, show: Callable[[Any], str]) -> list[str]:
        pairs = zip(table[name], table[name].isna(), strict=True)
        return ["-" if absent else show(cell) for cell, absent in pairs]

    def figure(value: float) -> str:
        return format_number(round(value) if abs(value) >= WHOLE_FROM else value)

    names = {"run": [str(number + 1) for number in range(len(table))]}
    for name in AXES_AS_SHOWN:
        if name not in ("input", "tau", "model", "seed") or table[name].nunique(dropna=False) > 1:
            shown = cells(name, format_number if name == "tau" else str)
            names[name] = [cell or "stock" for cell in shown]
    for name in extra_axes(table.columns):
        if table[name].nunique(dropna=False) > 1:
            shown = cells(name, "{:,.15g}".format if table[name].dtype.kind == "f" else str)
            heading = name.removeprefix(PARAMETER)
            names[name if heading in _HEADINGS else heading] = [cell or "-" for cell in shown]
    if "grid" in table and table["grid"].nunique() > 1 and "step" not in names:
        names["step"] = cells("grid", format_number)
    names["status"] = cells("status", str)
    figures = {
        "value": cells("value", figure),
        "bound": cells("bound", figure),
        "gap": cells("gap", format_optimality_gap),
        **{name: cells(name, figure) for name in _FIGURES if name in table},
        "seconds": cells("total_seconds", "{:.2f}".format),
        "MB": cells("peak_memory_mb", "{:,.0f}".format),
    }
    return "\n".join(aligned(names, figures))
