"""SatNet's adapter on a shortened week: the benchmark's verifier, and the stricter rules."""

import json
import math
import shutil
import subprocess
import sys
from collections import defaultdict
from itertools import pairwise

import pytest

from benchmarks.field.__main__ import main

HOUR = 3600
KEPT_HOURS = 30


@pytest.fixture
def benchmark(shared_root):
    return shared_root / "field" / "astro-reason" / "benchmarks" / "satnet"


def shortened(week, folder):
    """The requests with a view period in the week's first hours, and only those periods."""
    records = json.loads((week / "problem.json").read_text())
    last = min(record["time_window_start"] for record in records) + KEPT_HOURS * HOUR
    for record in records:
        record["resource_vp_dict"] = {
            name: [period for period in periods if period["TRX OFF"] <= last]
            for name, periods in record["resource_vp_dict"].items()
        }
    records = [record for record in records if any(record["resource_vp_dict"].values())]
    (folder / "problem.json").write_text(json.dumps(records))
    shutil.copyfile(week / "maintenance.csv", folder / "maintenance.csv")
    return {record["track_id"]: record for record in records}


@pytest.mark.parametrize(("week", "objective"), [("W10_2018", "time"), ("W30_2018", "fair")])
def test_the_tracks_are_valid_under_the_stricter_rules(
    week, objective, benchmark, tmp_path, capsys
):
    records = shortened(benchmark / "dataset" / "cases" / "test" / week, tmp_path)
    out = tmp_path / "tracks.json"
    flags = ["--out", str(out), "--time-limit", "10", "--objective", objective, "--step", "1h"]
    assert main(["satnet", str(tmp_path), *flags, "--formulation", "strong"]) == 0
    figures = json.loads(capsys.readouterr().out.splitlines()[-1])
    command = [sys.executable, "-B", benchmark / "verifier.py", tmp_path, out]
    assert subprocess.run(command, capture_output=True, text=True).stdout.startswith("VALID")

    # An array's tracks are one piece.
    pieces, of_mission = defaultdict(set), defaultdict(list)
    for track in json.loads(out.read_text()):
        pieces[track["TRACK_ID"]].add((track["TRACKING_ON"], track["TRACKING_OFF"]))
    assert len(pieces) > 10
    asked, got = defaultdict(float), defaultdict(float)
    for name, record in records.items():
        hours = [(off - on) / HOUR for on, off in pieces[name]]
        if hours:
            assert record["duration_min"] - 1e-9 <= sum(hours) <= record["duration"] + 1e-9
        if hours[1:]:
            assert len(hours) == 2 and record["duration"] >= 8 and min(hours) >= 4
        of_mission[record["subject"]] += pieces[name]
        asked[record["subject"]] += record["duration"]
        got[record["subject"]] += sum(hours)
    assert all(a[1] <= b[0] for own in of_mission.values() for a, b in pairwise(sorted(own)))
    if objective == "time":
        assert figures["value"] == pytest.approx(sum(got.values()))
        assert figures["bound"] >= figures["value"]
    else:
        squares = [(1 - got[mission] / asked[mission]) ** 2 for mission in asked]
        assert figures["value"] == pytest.approx(math.sqrt(sum(squares) / len(squares)))
        assert figures["bound"] <= figures["value"]


def test_an_array_counts_once_and_a_long_request_is_split(benchmark, tmp_path, capsys):
    start = 1_800_000_000
    periods = [{"TRX ON": start + a * HOUR, "TRX OFF": start + (a + 5) * HOUR} for a in (0, 10)]
    record = {
        **{"subject": 1, "user": "1_0", "week": 1, "year": 2027, "track_id": "long"},
        **{"duration": 10.0, "duration_min": 8.0, "setup_time": 60, "teardown_time": 15},
        **{"time_window_start": start, "time_window_end": start + 20 * HOUR},
        "resource_vp_dict": {"DSS-34_DSS-35": periods},
    }
    (tmp_path / "problem.json").write_text(json.dumps([record]))
    # The second piece must end half an hour early, and have its teardown behind it.
    down = f"1,2027,{start + 14 * HOUR + 2700},{start + 16 * HOUR},DSS-35"
    (tmp_path / "maintenance.csv").write_text(f"week,year,starttime,endtime,antenna\n{down}\n")
    out = tmp_path / "tracks.json"
    assert main(["satnet", str(tmp_path), "--out", str(out)]) == 0
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["value"] == 9.5
    assert len(json.loads(out.read_text())) == 4
    command = [sys.executable, "-B", benchmark / "verifier.py", tmp_path, out]
    assert subprocess.run(command, capture_output=True, text=True).stdout.startswith("VALID")
