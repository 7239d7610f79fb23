"""The peer on SatNet: CP-SAT on interval variables in whole minutes, under the adapter's rules."""

import argparse
import json
import time
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from ortools.sat.python import cp_model

from constellation_opt.support.cores import usable_cores

from .satnet import BETWEEN_MEMBERS, HOUR, LEAST_PIECE, PIECES, SPLIT_FROM, tracks_of

MINUTE = 60
# With its defaults, CP-SAT spends most of a short run on two cores in its presolve and in searches
# of the whole week. These settings give the time to many small neighbourhoods, and so give up its
# bound. They did best among those tried on the week W10.
_SETTINGS = {
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "linearization_level": 0,
    "use_lns_only": True,
    "lns_initial_difficulty": 0.15,
    "lns_initial_deterministic_limit": 0.01,
}
_CLOSING_SECONDS = 1.0


class Track(NamedTuple):
    """A piece that a request may get in one view period."""

    request: dict[str, Any]
    station: str
    used: cp_model.IntVar
    start: cp_model.IntVar
    length: cp_model.IntVar


def run(args: argparse.Namespace) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    requests = json.loads((args.case / "problem.json").read_text(encoding="utf-8"))
    origin = min(request["time_window_start"] for request in requests) // MINUTE
    model, busy = cp_model.CpModel(), defaultdict(list)
    tracks = [track for own in requests for track in _add_request(model, own, origin, busy)]
    _add_maintenance(model, args.case, origin, busy)
    for intervals in busy.values():
        model.add_no_overlap(intervals)
    model.maximize(sum(track.length for track in tracks))
    solver = cp_model.CpSolver()
    left = args.started + args.time_limit - _CLOSING_SECONDS - time.monotonic()
    budget = {"max_time_in_seconds": max(left, 1), "num_workers": usable_cores()}
    for name, setting in (_SETTINGS | budget | {"random_seed": args.seed}).items():
        setattr(solver.parameters, name, setting)
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return [], {"value": None, "bound": None}
    schedule = pd.DataFrame(
        {
            "request": track.request["track_id"],
            "satellite": str(track.request["subject"]),
            "station": track.station,
            "start": (origin + solver.value(track.start)) * MINUTE,
            "end": (origin + solver.value(track.start + track.length)) * MINUTE,
            "setup": track.request["setup_time"] * MINUTE,
            "teardown": track.request["teardown_time"] * MINUTE,
        }
        for track in tracks
        if solver.value(track.used)
    )
    minutes = {"value": solver.objective_value, "bound": solver.best_objective_bound}
    return tracks_of(schedule), {name: n * MINUTE / HOUR for name, n in minutes.items()}


def _add_request(
    model: cp_model.CpModel, request: dict[str, Any], origin: int, busy: dict[object, list]
) -> list[Track]:
    """Each view period may hold as many of its pieces as fit."""
    full = round(request["duration"] * HOUR) // MINUTE
    least = -(-round(request["duration_min"] * HOUR) // MINUTE)
    pieces, shortest = (
        (PIECES, LEAST_PIECE // MINUTE) if full * MINUTE >= SPLIT_FROM else (1, least)
    )
    before, after = round(request["setup_time"]), round(request["teardown_time"])
    tracks = []
    for station, periods in request["resource_vp_dict"].items():
        for period in periods:
            opens = -(-max(period["TRX ON"], request["time_window_start"]) // MINUTE) - origin
            closes = min(period["TRX OFF"], request["time_window_end"]) // MINUTE - origin
            for _ in range(min(pieces, (closes - opens) // shortest)):
                start, end = (model.new_int_var(opens, closes, "") for _ in range(2))
                longest, used = min(full, closes - opens), model.new_bool_var("")
                size = model.new_int_var(shortest, longest, "")
                length = model.new_int_var(0, longest, "")
                model.add(length == size).only_enforce_if(used)
                model.add(length == 0).only_enforce_if(~used)
                # The neighbourhoods need a first schedule, and the empty one always holds.
                hints = (used, 0), (length, 0), (size, shortest), (start, opens)
                for variable, hint in (*hints, (end, opens + shortest)):
                    model.add_hint(variable, hint)
                tracking = model.new_optional_interval_var(start, size, end, used, "")
                busy[request["subject"]].append(tracking)
                held = model.new_optional_interval_var(
                    start - before, size + before + after, end + after, used, ""
                )
                for antenna in station.split(BETWEEN_MEMBERS):
                    busy[antenna].append(held)
                tracks.append(Track(request, station, used, start, length))
    if tracks:
        model.add(sum(track.used for track in tracks) <= pieces)
        allowed = cp_model.Domain.from_intervals([[0, 0], [least, full]])
        model.add_linear_expression_in_domain(sum(track.length for track in tracks), allowed)
    return tracks


def _add_maintenance(
    model: cp_model.CpModel, case: Path, origin: int, busy: dict[object, list]
) -> None:
    """Periods that overlap are cut, or they would clash with each other."""
    for antenna, own in pd.read_csv(case / "maintenance.csv").groupby("antenna"):
        reached = 0
        starts, ends = own["starttime"] // MINUTE, -(-own["endtime"] // MINUTE)
        for start, end in sorted(zip(map(int, starts), map(int, ends), strict=True)):
            if (start := max(start, reached)) < end:
                down = model.new_fixed_size_interval_var(start - origin, end - start, "")
                busy[antenna].append(down)
                reached = end
