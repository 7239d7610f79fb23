"""SatNet's adapter, peer and runner on short weeks, and the check of the stricter rules."""

import csv
import json
import shutil
from importlib.util import find_spec

import pytest

import constellation_opt as co
from benchmarks.field import verifiers
from benchmarks.field.__main__ import main

pytestmark = pytest.mark.usefixtures("no_compiling")

HOUR = 3600
KEPT_HOURS = 30
START = 1_800_000_000


@pytest.fixture
def clone(shared_root):
    return shared_root / "field" / "astro-reason"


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


def request(name, hours, least, periods, station="DSS-34"):
    """Of mission 1. `periods` are in hours after START."""
    views = [{"TRX ON": START + on * HOUR, "TRX OFF": START + off * HOUR} for on, off in periods]
    return {
        **{"subject": 1, "user": "1_0", "week": 1, "year": 2027, "track_id": name},
        **{"duration": hours, "duration_min": least, "setup_time": 60, "teardown_time": 15},
        **{"time_window_start": START, "time_window_end": START + 40 * HOUR},
        "resource_vp_dict": {station: views},
    }


def write_case(folder, requests, maintenance=""):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "problem.json").write_text(json.dumps(requests))
    (folder / "maintenance.csv").write_text(f"week,year,starttime,endtime,antenna\n{maintenance}")


def write_array_case(folder):
    """The second piece must end half an hour early, and have its teardown behind it: 9.5 h."""
    long = request("long", 10.0, 8.0, [(0, 5), (10, 15)], "DSS-34_DSS-35")
    write_case(folder, [long], f"1,2027,{START + 14 * HOUR + 2700},{START + 16 * HOUR},DSS-35\n")


def need_peer(flags):
    if "--peer" in flags and not find_spec("ortools"):
        pytest.skip("the peer needs the extra `benchmarks`")


@pytest.mark.parametrize(("week", "objective"), [("W10_2018", "time"), ("W30_2018", "fair")])
def test_the_tracks_are_valid_under_the_stricter_rules(week, objective, clone, tmp_path, capsys):
    shortened(clone / "benchmarks/satnet/dataset/cases/test" / week, tmp_path)
    out = tmp_path / "tracks.json"
    flags = ["--out", str(out), "--time-limit", "14", "--objective", objective, "--step", "1h"]
    assert main(["satnet", str(tmp_path), *flags, "--formulation=strong", "--refine=none"]) == 0
    figures = json.loads(capsys.readouterr().out.splitlines()[-1])
    verdict = verifiers.satnet(clone, tmp_path, out)
    assert verdict.faults == []
    assert len({track["TRACK_ID"] for track in json.loads(out.read_text())}) > 10
    assert figures["value"] == pytest.approx(verdict.scores[objective])
    sign = 1 if objective == "time" else -1
    assert sign * figures["bound"] >= sign * figures["value"]


@pytest.mark.parametrize("flags", [[], ["--peer", "--time-limit", "5"]])
def test_an_array_counts_once_and_a_long_request_is_split(flags, clone, tmp_path, capsys):
    need_peer(flags)
    home = tmp_path / "clone" / "benchmarks" / "satnet"
    write_array_case(home / "dataset/cases/test/tiny")
    shutil.copy(clone / "benchmarks/satnet/verifier.py", home)
    words = ["satnet", str(tmp_path / "clone"), "--seeds", "1", "--records", str(tmp_path / "runs")]
    assert main([*words, *flags]) == 0
    assert "| 1/1 |" in capsys.readouterr().out.splitlines()[-1]
    (record,) = (tmp_path / "runs").glob("*.csv")
    stored = [(r["value"], r["message"]) for r in csv.DictReader(record.read_text().splitlines())]
    assert stored == [("9.5", "verified")] * (2 if flags else 1)


@pytest.mark.parametrize(
    ("verifier", "code", "cell"),
    [(None, 0, "| 0/1 |"), ("import absent", 0, "| 0/1 |"), ("print('Status: NO')", 1, "invalid")],
)
def test_only_a_verdict_makes_a_run_verified(verifier, code, cell, tmp_path, capsys):
    home = tmp_path / "benchmarks" / "satnet"
    write_array_case(home / "dataset/cases/test/tiny")
    if verifier:
        (home / "verifier.py").write_text(verifier)
    assert main(["satnet", str(tmp_path), "--seeds", "1", "--records", str(tmp_path)]) == code
    assert cell in capsys.readouterr().out.splitlines()[-1]


@pytest.mark.parametrize(
    ("tracks", "fault"),
    [
        ([("long", 2, 6)], "long gets 4 h"),
        ([("long", 2, 13)], "long gets 11 h"),
        ([("short", 2, 4), ("short", 6, 8)], "may not be split"),
        ([("long", 2, 11), ("short", 3, 6)], "two tracks at once"),
        ([("short", 39, 42)], "INVALID"),
    ],
)
def test_the_stricter_rules_are_checked(tracks, fault, clone, tmp_path):
    antennas = {"long": "DSS-34", "short": "DSS-35"}
    asked = {"long": (10.0, 8.0), "short": (4.0, 2.0)}
    write_case(tmp_path, [request(n, *asked[n], [(0, 40)], antennas[n]) for n in asked])
    solution = [
        {
            **{"RESOURCE": antennas[name], "SC": "1", "TRACK_ID": name},
            **{"START_TIME": START + (on - 1) * HOUR, "TRACKING_ON": START + on * HOUR},
            **{"TRACKING_OFF": START + off * HOUR, "END_TIME": START + off * HOUR + 900},
        }
        for name, on, off in tracks
    ]
    (out := tmp_path / "tracks.json").write_text(json.dumps(solution))
    (found,) = verifiers.satnet(clone, tmp_path, out).faults
    assert fault in found


@pytest.mark.parametrize("objective", ["time", "fair"])
def test_a_refinement_out_of_time_does_not_lose_the_schedule(objective, tmp_path, monkeypatch):
    def hurried(problem, **options):
        return solve(problem, **options | ({"time_limit": 1e-6} if "refine" in options else {}))

    solve = co.solve
    monkeypatch.setattr(co, "solve", hurried)
    write_array_case(tmp_path)
    out = tmp_path / "tracks.json"
    assert main(["satnet", str(tmp_path), "--out", str(out), "--objective", objective]) == 0
    assert len(json.loads(out.read_text())) == 4


def test_the_adapters_flags_reach_each_run(tmp_path):
    write_array_case(tmp_path / "benchmarks/satnet/dataset/cases/test/tiny")
    flags = ["--seeds", "1", "--records", str(tmp_path), "--step", "1h", "--refine", "none"]
    assert main(["satnet", str(tmp_path), *flags]) == 0
    (record,) = tmp_path.glob("*.csv")
    assert [r["value"] for r in csv.DictReader(record.read_text().splitlines())] == ["9.0"]
