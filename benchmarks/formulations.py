"""Formulations and solvers on the charts of Hongseok Kim, beside his published runs."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from benchmarks import runs
from constellation_opt import InputError, Problem
from constellation_opt.solvers.catalogue import SOLVERS, find
from constellation_opt.studies.reproduce import PUBLISHED, published_problems

_SUBFOLDER = "RS_MILP_01_Config_MILP"
_WHAT_TO_CLONE = "clone the GitHub repository redstone98/Redstone_MILP at c179899, and name it"
# Each of his timed runs: its objective, and the seconds that it printed.
_TIMED = {"sim1": ("linf", 30.6), "sim2": ("linf", 43.8), "sim4": ("l2", 260.7)}
_DEFAULT_SOLVER = "highs"


def main(words: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.formulations", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the clone, or its tables' folder")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, help="for strong (all installed)")
    runs.add_arguments(parser, limit=10)
    return runs.guarded(_run, parser.parse_args(words))


def _run(args: argparse.Namespace) -> int:
    names = runs.chosen({name: set() for name in _TIMED}, args.only)
    problems = published_problems(_tables_in(args.folder))
    solvers = args.solvers or [name for name in SOLVERS if find(name).installed]
    methods = [("auto", _DEFAULT_SOLVER), ("reference", _DEFAULT_SOLVER)]
    methods += [("strong", solver) for solver in solvers]
    record = runs.Record("formulations", args.records)
    with record.measuring(), tempfile.TemporaryDirectory() as scratch:
        for name in names:
            words = [*_written(problems[name], Path(scratch)), f"--objective={_TIMED[name][0]}"]
            for formulation, solver in methods:
                flags = [f"--formulation={formulation}", f"--solver={solver}", "--gap=0"]
                for seed in range(args.seeds):
                    done = runs.solve([*words, *flags], args.time_limit, seed)
                    record.add(name, f"`{formulation}` on {solver}", seed, args.time_limit, done)
    return record.finish(_rows(record, names))


def _tables_in(folder: Path | None) -> Path:
    for place in (folder, folder / _SUBFOLDER) if folder else ():
        if all((place / run.file).is_file() for run in PUBLISHED):
            return place
    raise InputError(f"the author's charts are needed: {_WHAT_TO_CLONE}")


def _written(problem: Problem, scratch: Path) -> list[object]:
    """The arguments of `solve`. A station counts even if it has no contact."""
    chart, stations = scratch / "chart.csv", scratch / "stations.csv"
    problem.contacts[["satellite", "station", "time"]].to_csv(chart, index=False)
    pd.DataFrame({"station": problem.chart.stations}).to_csv(stations, index=False)
    (tau,) = set(problem.taus)
    horizon = [f"--start={problem.start}", f"--end={problem.end}"]
    return [chart, f"--stations={stations}", f"--tau={tau}", *horizon]


def _rows(record: runs.Record, names: Sequence[str]) -> list[dict[str, object]]:
    heads = {name: f"{name}, {_TIMED[name][0]}" for name in names}
    rows = {"": {"Method": "Published"} | {heads[name]: _TIMED[name][1] for name in names}}
    for (name, method), done in record.runs.items():
        rows.setdefault(method, {"Method": method})[heads[name]] = _cell(done)
    for method, row in list(rows.items())[1:]:
        own = [run for (_, m), done in record.runs.items() if m == method for run in done]
        row["GB"] = runs.time_and_memory(own)["GB"]
    for name in names:
        own = [run for (n, _), done in record.runs.items() if n == name for run in done]
        optima = {round(run.get("value")) for run in own if run.get("status") == "optimal"}
        if len(optima) != 1:
            record.complain(f"{name}: the runs must prove one optimum, and proved {sorted(optima)}")
    return list(rows.values())


def _cell(done: Sequence[runs.Run]) -> str:
    """Starting Python would hide the differences, so these seconds are building and solving."""
    timings = [run.get("timings") for run in done if run.get("status") == "optimal"]
    if len(timings) < len(done):
        return runs.with_faults(f"gap {runs.percent_gaps(done)} %", done)
    return runs.spread((own["build"] + own["solve"] for own in timings), 2)


if __name__ == "__main__":
    sys.exit(main())
