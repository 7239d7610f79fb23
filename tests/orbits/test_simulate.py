"""The function's options, the command, and the bundled example."""

import io
import random
import re
import shlex
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from constellation_opt.contacts import load_problem, read_contacts
from constellation_opt.data import example
from constellation_opt.support.errors import InputError, UnsupportedError
from tests.orbits.samples import (
    PAIR,
    SITES,
    SITES_CSV,
    SITES_GEOJSON,
    WRITERS,
    as_geojson,
    as_tle,
    point,
)

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def command(cli, write, tmp_path):
    def simulate(*words, sites=SITES_CSV):
        inputs = ["--tle", write(as_tle(PAIR)), "--sites", write(sites)]
        horizon = ["--start", "2025-03-12", "--duration", "6h"]
        return cli("simulate", *inputs, *horizon, "--out", tmp_path / "out.csv", *words)

    return simulate


def test_times_count_from_midnight_utc(run):
    chart = run(start="2025-03-13T03:00+09:00")
    assert chart.epoch == pd.Timestamp("2025-03-12", tz="UTC")
    assert 18 * 3600 <= chart.table["start"].min() < chart.table["end"].max() <= 24 * 3600
    assert chart.table["start"].is_monotonic_increasing
    pd.testing.assert_frame_equal(run(start="2025-03-12 18:00 UTC").table, chart.table)
    pd.testing.assert_frame_equal(run(start=date(2025, 3, 12)).table, run().table)


def test_names_without_a_pass_stay_in_the_chart(run):
    chart = run(min_elevation=90)
    assert (len(chart), len(chart.satellites), len(chart.stations)) == (0, 2, 5)


def test_all_faults_come_at_once(refusal):
    faults = refusal(
        tle="absent.tle",
        walker="24",
        sites="absent.csv",
        start="03/12/2025",
        duration=0,
        min_elevation="nan",
        half_angle=0,
    )
    places = [
        "start",
        "duration",
        "min elevation",
        "half angle",
        "absent.tle",
        "Walker",
        "absent.csv",
    ]
    assert all(fault.startswith(place) for fault, place in zip(faults, places, strict=True))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tle": None}, "no satellites"),
        ({"sites": []}, "no sites"),
        ({"sites": [("A", 1, 2)]}, "DataFrame"),
        ({"tle": SITES}, "names of files"),
        ({"start": "0001-01-01T00:00+09:00"}, "1900"),
        ({"duration": "1e9d"}, "3,660 days"),
    ],
)
def test_a_bad_option_is_refused(refusal, options, cause):
    (fault,) = refusal(**options)
    assert cause in fault


def test_a_run_above_the_limit_is_refused(run):
    with pytest.raises(UnsupportedError, match="1,500,000 satellite-site-days"):
        run(walker="53:1000/10/1@550", duration="300d")


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, True, True), (True, False, False), (False, True, False)],
)
def test_progress_is_shown_on_a_terminal(run, monkeypatch, terminal, progress, shown):
    class Screen(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr("sys.stderr", screen := Screen())
    run(progress=progress)
    assert ("0/2" in screen.getvalue()) == shown


@pytest.mark.parametrize("kind", [*WRITERS, "sites", "geojson"])
def test_a_damaged_file_never_ends_in_a_traceback(run, write, kind):
    texts = {"sites": SITES_CSV, "geojson": SITES_GEOJSON}
    option = "sites" if kind in texts else "tle"
    data = (texts[kind] if kind in texts else WRITERS[kind](PAIR)).encode()
    debris = [b"", b" ", b"\n", b"\0", b"\xff", b"-", b"9", b"e99", b"nan", b'"', b",", b"[", b"="]
    chance = random.Random(kind)
    refused = 0
    for _ in range(100):
        at = chance.randrange(len(data))
        rest = chance.choice([len(data), at, at + 1, at + 1, at + chance.randrange(80)])
        path = write(data[:at] + chance.choice(debris) + data[rest:])
        try:
            chart = run(**{option: path}, duration="20min")
        except InputError as error:
            assert all(str(path) in fault for fault in error.faults)
            refused += 1
        else:
            assert chart.table["time"].between(0, 1200).all()
    assert 20 < refused < 100


def test_the_command_writes_the_chart_that_python_gives(command, run, tmp_path):
    sites = SITES.replace("Pole", "=Pole, South")
    done = command("--min-elevation", 5, "--half-angle", 65, sites=sites.to_csv(index=False))
    chart = run(sites=sites, min_elevation=5, half_angle=65)
    assert (done.code, done.out) == (0, "")
    assert f"wrote {len(chart)} contacts" in done.err

    header, first, *_ = (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()
    assert header == "satellite,station,start,end"
    assert re.search(r"(,2025-03-12T\d\d:\d\d:\d\d\.\d{3}Z){2}$", first)
    saved = read_contacts(tmp_path / "out.csv")
    assert saved.table["station"].tolist() == chart.table["station"].tolist()
    for edge in ("start", "end"):
        assert (saved.dates(saved.table[edge]) == chart.dates(chart.table[edge])).all()


def test_the_command_names_the_sites_that_the_file_cannot(command, tmp_path):
    done = command("--min-elevation", 90)
    assert done.code == 0 and "5 sites without a pass" in done.err and "Tromsø" in done.err
    assert (tmp_path / "out.csv").read_text() == "satellite,station,start,end\n"


@pytest.mark.parametrize("elevation", [5, 90])
def test_the_command_writes_the_geometry(command, run, tmp_path, elevation):
    assert command("--geometry", "--min-elevation", elevation).code == 0
    columns = ["max_elevation_deg", "min_range_km"]
    expected = run(geometry=True, min_elevation=elevation).table[columns]
    assert pd.read_csv(tmp_path / "out.csv")[columns].values.tolist() == expected.values.tolist()


def test_the_sites_other_properties_reach_a_stations_table(command, write, tmp_path):
    ours = "name;lat;lon;mask;Cost;weight\n=A;70;10;;1250,5;2\n007;0;0;90;3;\n"
    theirs = write(as_geojson([point("B", 5, 75, provider="Polar, Inc.", cost=7, bands=["S"])]))
    stations = tmp_path / "stations.csv"
    assert command("--sites", theirs, "--stations-out", stations, sites=ours).code == 0
    assert stations.read_text().splitlines() == [
        "station,latitude,longitude,Cost,weight,provider,bands",
        "'=A,70.0,10.0,1250.5,2,,",
        "007,0.0,0.0,3,,,",
        'B,75.0,5.0,7,,"Polar, Inc.","[""S""]"',
    ]
    problem = load_problem(tmp_path / "out.csv", 0, stations=stations)
    assert dict(zip(problem.targets, problem.weights, strict=True)) == {"=A": 2, "007": 1, "B": 1}


@pytest.mark.parametrize("copied", [False, True])
def test_the_note_says_what_becomes_of_other_columns(command, write, tmp_path, copied):
    points = write(as_geojson([point("B", 5, 75, provider="Polar")]))
    flags = ["--stations-out", tmp_path / "stations.csv"] if copied else []
    done = command("--sites", points, *flags, sites="name,lat,lon,cost\nA,70,10,3\n")
    fate = "only copied to --stations-out" if copied else "not used"
    assert f"columns {fate}: cost\n" in done.err and f"properties {fate}: provider\n" in done.err
    assert ("not used" in done.err) != copied


def test_a_refused_command_leaves_the_files_alone(command, write, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    sites = write(SITES_CSV)
    for words, cause in {
        ("--min-elevation", "high"): "min elevation",
        ("--out", tmp_path): "is a folder",
        ("--out", tmp_path / "out.xlsx"): "out.csv",
        ("--sites", sites, "--out", sites): "also an input",
        ("--sites", sites, "--stations-out", sites): "also an input",
        ("--stations-out", tmp_path / "out.csv"): "also --out",
    }.items():
        done = command(*words)
        assert done.code == 2 and cause in done.err
    assert (tmp_path / "out.csv").read_text() == "earlier"
    assert sites.read_text(encoding="utf-8") == SITES_CSV


def test_the_documented_command_remakes_the_example(cli, tmp_path, monkeypatch):
    page = (ROOT / "docs" / "simulate.md").read_text(encoding="utf-8")
    (line,) = re.findall(r"^constellation-opt (simulate .* example\.csv)$", page, re.MULTILINE)
    data = ROOT / "constellation_opt" / "data"
    (tmp_path / "sites.csv").write_bytes((data / "sites.csv").read_bytes())
    monkeypatch.chdir(tmp_path)
    assert cli(*shlex.split(line)).code == 0
    # Another machine's sine may move an edge across a rounding boundary.
    made, bundled = (read_contacts(folder / "example.csv") for folder in (tmp_path, data))
    assert made.epoch == bundled.epoch
    pd.testing.assert_frame_equal(made.table, bundled.table, rtol=0, atol=0.002)


def test_the_examples_cadence_bites():
    problem = example()
    assert (len(problem), len(problem.resources), len(problem.targets)) == (184, 4, 8)
    waits = problem.contacts.groupby("satellite")["time"].diff()
    assert (waits < problem.taus[0]).sum() > len(problem) / 3
    changed = example("1h", end="1d")
    assert set(changed.taus) == {3600} and len(changed) < len(problem)
