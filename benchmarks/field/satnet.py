"""SatNet: a week of requests for the antennas of the Deep Space Network.

The benchmark's verifier is lax, so these rules hold too: an array's hours count once; a request
gets nothing, or from its least to its full duration; and a mission has one track at a time.
"""

import argparse
import json
import time
from pathlib import Path
from typing import Any

import pandas as pd

import constellation_opt as co

HOUR = 3600
# A request of this duration or more may be split, into so many pieces of at least this length.
SPLIT_FROM, PIECES, LEAST_PIECE = 8 * HOUR, 2, 4 * HOUR
# An array is named after its antennas, as DSS-34_DSS-35 is.
BETWEEN_MEMBERS = "_"
DEFAULT_STEP, DEFAULT_REFINE = "15min", "5min"
# This share of the time goes to the grid, and the rest to the finer slots around its schedule.
_GRID_SHARE = 0.68
# The finer schedule is kept unless its optimality gap is wider than the grid's by more than this.
_MOST_WIDENING = 0.05
# The final check, the writing and the exit come after a solve's own limit. They are given this
# multiple of the time to start and read, which follows the machine's speed, but at most this share.
_CLOSING_FACTOR, _MOST_CLOSING_SHARE = 2.5, 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--objective", choices=("time", "fair"), default="time")
    parser.add_argument("--step", default=DEFAULT_STEP, metavar="T", help="the grid of the slots")
    parser.add_argument("--refine", default=DEFAULT_REFINE, metavar="T", help="or 'none'")
    parser.add_argument("--formulation", choices=("auto", "strong"), default="auto")


def run(args: argparse.Namespace) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The tracks, and their hours or the RMS of the missions' unmet shares."""
    problem = problem_of(args.case, args.step)
    solve = co.solve  # Its imports come out of the time limit too.
    options = {"objective": args.objective, "formulation": args.formulation, "seed": args.seed}
    opening = time.monotonic() - args.started
    closing = min(_CLOSING_FACTOR * opening, _MOST_CLOSING_SHARE * args.time_limit)

    def left() -> float:
        return max(1, args.started + args.time_limit - closing - time.monotonic())

    refines = args.refine != "none"
    result = solve(problem, time_limit=left() * (_GRID_SHARE if refines else 1), **options)
    found = {"grid_value": result.value, "grid_bound": result.bound}
    if refines and result.value is not None:
        finer = solve(problem, time_limit=left(), warm_start=result, refine=args.refine, **options)
        # It has no schedule if its time runs out while the model is built.
        if finer.value not in (None, result.value) and _is_bounded_alike(finer, result):
            result = finer
    print(result)
    unit = HOUR if args.objective == "time" else 1
    found |= {"value": result.value, "bound": result.bound}
    figures = {name: None if number is None else number / unit for name, number in found.items()}
    return tracks_of(result.schedule), {**figures, "status": result.status, "step": args.step}


def _is_bounded_alike(finer: co.Result, coarse: co.Result) -> bool:
    """Not so if its time ran out before it had a bound of its own."""
    return coarse.gap is None or (finer.gap or 0) <= coarse.gap + _MOST_WIDENING


def problem_of(case: Path | str, step: str = DEFAULT_STEP) -> co.Problem:
    """Missions are the satellites, and antennas and arrays the stations. Times are Unix times."""
    records = json.loads((Path(case) / "problem.json").read_text(encoding="utf-8"))
    windows = pd.DataFrame(
        {
            "request": record["track_id"],
            "satellite": str(record["subject"]),
            "station": station,
            "start": period["TRX ON"],
            "end": period["TRX OFF"],
        }
        for record in records
        for station, periods in record["resource_vp_dict"].items()
        for period in periods
    )
    outages = pd.read_csv(Path(case) / "maintenance.csv").rename(
        columns={"antenna": "station", "starttime": "start", "endtime": "end"}
    )
    members = {name: name.split(BETWEEN_MEMBERS) for name in windows["station"]}
    antennas = {*outages["station"]}.union(*members.values())
    arrays = {name: ";".join(own) for name, own in members.items() if len(own) > 1}
    return co.Problem(
        windows,
        step=step,
        requests=pd.DataFrame(map(_request, records)),
        outages=outages[["station", "start", "end"]],
        station_columns={"members": dict.fromkeys(sorted(antennas)) | arrays},
    )


def tracks_of(schedule: pd.DataFrame) -> list[dict[str, Any]]:
    """An array's contact is a track on each of its antennas."""
    return [
        {
            "RESOURCE": antenna,
            "SC": contact["satellite"],
            "START_TIME": round(contact["start"] - contact.get("setup", 0)),
            "TRACKING_ON": round(contact["start"]),
            "TRACKING_OFF": round(contact["end"]),
            "END_TIME": round(contact["end"] + contact.get("teardown", 0)),
            "TRACK_ID": contact["request"],
        }
        for contact in schedule.to_dict("records")
        for antenna in contact["station"].split(BETWEEN_MEMBERS)
    ]


def _request(record: dict[str, Any]) -> dict[str, Any]:
    duration = round(record["duration"] * HOUR)
    return {
        "request": record["track_id"],
        "group": str(record["subject"]),
        "earliest": record["time_window_start"],
        "latest": record["time_window_end"],
        "duration": duration,
        "min_duration": round(record["duration_min"] * HOUR),
        "setup": 60 * record["setup_time"],
        "teardown": 60 * record["teardown_time"],
        **({"pieces": PIECES, "min_piece": LEAST_PIECE} if duration >= SPLIT_FROM else {}),
    }
