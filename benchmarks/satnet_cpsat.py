"""The peer on SatNet: CP-SAT on interval variables in whole minutes, under the stricter rules."""

import argparse
import json
from collections import defaultdict
from pathlib import Path

import pandas as pd
from ortools.sat.python import cp_model

from benchmarks.field.satnet import BETWEEN_MEMBERS, HOUR, LEAST_PIECE, PIECES, SPLIT_FROM

MINUTE = 60


def add_request(model: cp_model.CpModel, record: dict, busy: dict[object, list]) -> list:
    """Gives the lengths of its tracks, of which each view period may hold one or two."""
    full, least = (round(record[name] * HOUR) // MINUTE for name in ("duration", "duration_min"))
    pieces = PIECES if full * MINUTE >= SPLIT_FROM else 1
    shortest = min(least, LEAST_PIECE // MINUTE) if pieces > 1 else least
    before, after = round(record["setup_time"]), round(record["teardown_time"])
    lengths, tracks = [], []
    for station, periods in record["resource_vp_dict"].items():
        for period in periods:
            opens, closes = -(-period["TRX ON"] // MINUTE), period["TRX OFF"] // MINUTE
            for _ in range(min(pieces, (closes - opens) // shortest)):
                start, end = (model.new_int_var(opens, closes, "") for _ in range(2))
                size, used = model.new_int_var(shortest, full, ""), model.new_bool_var("")
                track = model.new_optional_interval_var(start, size, end, used, "")
                busy[record["subject"]].append(track)
                held = model.new_optional_interval_var(
                    start - before, size + before + after, end + after, used, ""
                )
                for antenna in station.split(BETWEEN_MEMBERS):
                    busy[antenna].append(held)
                lengths.append(length := model.new_int_var(0, full, ""))
                model.add(length == size).only_enforce_if(used)
                model.add(length == 0).only_enforce_if(~used)
                tracks.append(used)
    if tracks:
        model.add(sum(tracks) <= pieces)
        allowed = cp_model.Domain.from_intervals([[0, 0], [least, full]])
        model.add_linear_expression_in_domain(sum(lengths), allowed)
    return lengths


def add_maintenance(model: cp_model.CpModel, case: Path, busy: dict[object, list]) -> None:
    """Periods that overlap are joined, or they would clash with each other."""
    for antenna, own in pd.read_csv(case / "maintenance.csv").groupby("antenna"):
        reached = 0
        for start, end in sorted(
            zip(own["starttime"] // MINUTE, -(-own["endtime"] // MINUTE), strict=True)
        ):
            if (start := max(start, reached)) < end:
                busy[antenna].append(model.new_fixed_size_interval_var(start, end - start, ""))
                reached = end


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int, default=8, help="its portfolio needs about eight")
    args = parser.parse_args()
    model, busy = cp_model.CpModel(), defaultdict(list)
    records = json.loads((args.case / "problem.json").read_text(encoding="utf-8"))
    model.maximize(sum(n for record in records for n in add_request(model, record, busy)))
    add_maintenance(model, args.case, busy)
    for intervals in busy.values():
        model.add_no_overlap(intervals)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = args.time_limit
    solver.parameters.num_workers = args.workers
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    hours = {"value": solver.objective_value, "bound": solver.best_objective_bound}
    print(json.dumps({name: n * MINUTE / HOUR if found else None for name, n in hours.items()}))


if __name__ == "__main__":
    main()
