"""Each benchmark's own verifier, run from the clone, and the rules that it leaves unchecked."""

import json
import math
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

_HOUR = 3600
# SatNet splits a request of so many hours or more, into two pieces of at least so many.
_SPLIT_FROM, _LEAST_PIECE = 8, 4
_ROUNDING = 1e-9
_MOST_SECONDS = 600


class Verdict(NamedTuple):
    """`faults` is empty for a valid solution. `scores` is by objective."""

    faults: list[str]
    scores: dict[str, float]


def aeossp(clone: Path, case: Path, solution: Path) -> Verdict:
    module = "benchmarks.aeossp_standard.verifier.run"
    said = json.loads(_printed(clone, "{", "-m", module, case, solution))
    if not said["valid"]:
        return Verdict([*map(str, said["violations"]), "invalid"], {})
    batteries = said["diagnostics"]["per_satellite_resource_summary"].values()
    least = min(each["minimum_battery_wh"] for each in batteries)
    return Verdict([], {"value": said["metrics"]["WCR"], "least_charge": least})


def revisit(clone: Path, case: Path, solution: Path) -> Verdict:
    """The verifier accepts any gaps, but a fleet's size only counts if they are short enough."""
    module = "benchmarks.revisit_constellation.verifier.run"
    said = json.loads(_printed(clone, "{", "-m", module, case, solution))
    if not said["is_valid"]:
        return Verdict([*map(str, said["errors"]), "invalid"], {})
    faults = [
        f"{target} has a gap above its limit"
        for target, own in said["metrics"]["target_gap_summary"].items()
        if own["max_revisit_gap_hours"] > own["expected_revisit_period_hours"]
    ]
    return Verdict(faults, {"cost": said["metrics"]["num_satellites"]})


def satnet(clone: Path, case: Path, solution: Path) -> Verdict:
    """The verifier counts an array's hours for each antenna, so the scores are worked out here."""
    script = clone / "benchmarks" / "satnet" / "verifier.py"
    status, *lines = _printed(clone, "Status", script, case, solution, "--verbose").splitlines()
    faults = [] if status == "Status: VALID" else [" ".join([status, *lines[5:7]])]
    requests = json.loads((case / "problem.json").read_bytes())
    pieces, asked, served = defaultdict(set), defaultdict(float), defaultdict(float)
    for track in json.loads(solution.read_bytes()):
        pieces[track["TRACK_ID"]].add((track["TRACKING_ON"], track["TRACKING_OFF"]))
    for request in requests:
        asked[request["subject"]] += request["duration"]
        served[request["subject"]] += sum(_hours(pieces[request["track_id"]]))
    squares = [(1 - served[mission] / asked[mission]) ** 2 for mission in asked]
    scores = {"time": sum(served.values()), "fair": math.sqrt(sum(squares) / len(squares))}
    return Verdict([*faults, *_stricter_faults(requests, pieces)], scores)


def _stricter_faults(requests: list[dict[str, Any]], pieces: dict[str, set]) -> Iterator[str]:
    of_mission = defaultdict(list)
    for request in requests:
        name = request["track_id"]
        hours, least, full = _hours(pieces[name]), request["duration_min"], request["duration"]
        of_mission[request["subject"]] += pieces[name]
        if hours and not least - _ROUNDING <= sum(hours) <= full + _ROUNDING:
            yield f"{name} gets {sum(hours):g} h, and asks for {least:g} to {full:g} h"
        if hours[1:] and (hours[2:] or full < _SPLIT_FROM or min(hours) < _LEAST_PIECE):
            yield f"{name} may not be split in this way"
    for mission, own in of_mission.items():
        if any(first[1] > second[0] for first, second in pairwise(sorted(own))):
            yield f"mission {mission} has two tracks at once"


def _hours(pieces: set[tuple[int, int]]) -> list[float]:
    return [(off - on) / _HOUR for on, off in pieces]


def _printed(clone: Path, opening: str, *words: object) -> str:
    """A verifier that works prints a verdict, which starts with `opening`."""
    command = [sys.executable, "-B", *map(str, words)]
    done = subprocess.run(command, cwd=clone, capture_output=True, text=True, timeout=_MOST_SECONDS)
    if not done.stdout.startswith(opening):
        reason = (done.stderr.splitlines() or ["it gave no verdict"])[-1]
        raise subprocess.SubprocessError(f"the verifier failed: {reason}")
    return done.stdout
