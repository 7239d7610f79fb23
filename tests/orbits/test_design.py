"""Pools, Keplerian tables, element sets written out, and daylight, against other libraries."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from sgp4 import omm
from sgp4.api import Satrec
from sgp4.io import verify_checksum
from skyfield.api import EarthSatellite
from skyfield.elementslib import osculating_elements_of
from skyfield.sgp4lib import TEME

import constellation_opt as co
from constellation_opt.cli.main import main
from tests.orbits.samples import SITES, START, as_tle
from tests.orbits.test_passes import ORBITS, SCALE

KINDS = [
    fields | {"OBJECT_NAME": kind, "NORAD_CAT_ID": 90000 + number}
    for number, (kind, fields) in enumerate(ORBITS.items(), 1)
]
TABLE = """\
satellite,semi_major_axis,eccentricity,inclination,raan,argument_of_perigee,mean_anomaly
Low,7000.5,0.01,51.6,30,40,50
High,12000,0.3,63.4,200,270,100
"""


@pytest.fixture
def records(run, tmp_path):
    def written(**options):
        run(orbits_out=tmp_path / "written.json", duration="1min", **options)
        return pd.read_json(tmp_path / "written.json", precise_float=True).set_index("OBJECT_NAME")

    return written


def altitudes(records):
    return (398600.8 * (86400 / math.tau / records["MEAN_MOTION"]) ** 2) ** (1 / 3) - 6378.135


def test_a_pool_fills_its_ranges_evenly(records):
    pool = records(pool="40..100°:240@500..700 km")
    shares = [
        (pool["INCLINATION"] - 40) / 60,
        (altitudes(pool) - 500) / 200,
        pool["RA_OF_ASC_NODE"] / 360,
        pool["MEAN_ANOMALY"] / 360,
    ]
    counts, _ = np.histogramdd(np.transpose(shares), bins=2, range=[(0, 1)] * 4)
    assert counts.sum() == 240
    assert counts.min() >= 8


def test_each_seed_and_each_pattern_has_its_own_candidates(records):
    first, again, second = (records(pool=["50:5@600", "sso:5@600"], seed=s) for s in (0, 0, 1))
    assert first.equals(again)
    both = pd.concat([first, second])
    assert len(set(both.index)) == both["RA_OF_ASC_NODE"].nunique() == 20


def test_sun_synchronous_planes_turn_once_a_year(run, tmp_path):
    run(pool="sso:4@400..1500km", orbits_out=tmp_path / "pool.json")
    for record in json.loads((tmp_path / "pool.json").read_text()):
        omm.initialize(model := Satrec(), record)
        assert math.degrees(model.nodedot) * 1440 * 365.2422 == pytest.approx(360, rel=0.005)


def test_a_refined_pool_keeps_its_parents_and_its_ranges(run, records, tmp_path):
    pattern = "20..160:200@600..620km"
    run(pool=pattern, chosen=["C3", "C9"], orbits_out=(fleet := tmp_path / "fleet.tle"))
    parents, pool = records(tle=fleet), records(pool=pattern, around=fleet)
    assert len(pool) == 202
    assert pool.loc[["C3", "C9"]].equals(parents)
    assert altitudes(pool).between(599.999, 620.001).all()
    assert pool["INCLINATION"].between(20, 160).all()
    for _, parent in parents.iterrows():
        turn = (pool["RA_OF_ASC_NODE"] - parent["RA_OF_ASC_NODE"] + 180) % 360 - 180
        near = (abs(pool["INCLINATION"] - parent["INCLINATION"]) <= 10) & (abs(turn) <= 36)
        assert near.sum() > 75


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pool": "53:24/3/1@550km"}, "write inclinations:satellites@altitudes"),
        ({"pool": "100..40:5@600"}, "the least first"),
        ({"pool": "50:5@50..600"}, "from 100 to"),
        ({"pool": "50:0@600"}, "at least one"),
        ({"pool": "sso:5@7000"}, "sun-synchronous"),
        ({"pool": "sso:5@600", "seed": -1}, "seed: -1"),
        ({"pool": "sso:5@600", "chosen": ["C6"]}, "no orbit for C6"),
        ({"seed": 1}, "--seed needs --pool"),
        ({"chosen": []}, "no satellite is chosen"),
        ({"orbits_out": "fleet.xlsx"}, "must end in one of"),
        ({"min_sun_elevation": "noon"}, "min sun elevation"),
    ],
)
def test_bad_options(refusal, options, cause):
    assert cause in refusal(**options)[0]


def test_keplerian_elements_are_where_skyfield_finds_them(run, write, tmp_path):
    text = TABLE.replace("mean_anomaly", "true anomaly (deg)")
    run(elements=write(text), orbits_out=tmp_path / "fleet.tle")
    lines = (tmp_path / "fleet.tle").read_text().splitlines()
    for row, (first, second) in zip(text.splitlines()[1:], (lines[1:3], lines[4:6]), strict=True):
        axis, e, inclination, node, perigee, anomaly = map(float, row.split(",")[1:])
        satellite = EarthSatellite(first, second, ts=SCALE)
        found = osculating_elements_of(
            satellite.at(satellite.epoch), TEME.rotation_at(satellite.epoch)
        )
        # Momentary elements swing about the mean ones by this much.
        assert found.semi_major_axis.km == pytest.approx(axis, abs=12)
        assert found.eccentricity == pytest.approx(e, abs=0.002)
        assert found.inclination.degrees == pytest.approx(inclination, abs=0.05)
        assert found.longitude_of_ascending_node.degrees == pytest.approx(node, abs=0.1)
        assert found.argument_of_latitude.degrees == pytest.approx(
            (perigee + anomaly) % 360, abs=0.2
        )


def test_a_table_in_other_units_gives_a_walker_patterns_passes(run, write):
    table = "Name;alt_m;inc_rad;RAAN [°];M\nP1-S1;550000;1,0471975511966;0;0\n"
    chart = run(elements=write(table), duration="1d")
    assert len(chart)
    assert chart.table.equals(run(walker="60:1/1/0@550km", duration="1d").table)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("7000.5", "550", "line 2: the perigee is -5,834 km"),
        ("7000.5", "7000500", "lengths are in km"),
        ("0.3", "1.3", "line 3: the eccentricity is 1.3"),
        ("51.6", "", "line 2: inclination is missing"),
        ("51.6", "200", "the inclination is 200"),
        ("High", "Low", "Low is listed above"),
        ("raan", "raan (h)", "unknown unit"),
        ("mean_anomaly", "phase", "exactly one of the columns"),
        ("argument_of_perigee", "epoch", "the epoch '40' is not a date"),
        ("argument_of_perigee", "omega", "no column 'argument_of_perigee'"),
    ],
)
def test_bad_tables(refusal, write, old, new, cause):
    assert cause in refusal(elements=write(TABLE.replace(old, new)))[0]


@pytest.mark.parametrize("suffix", [".tle", ".json", ".csv"])
def test_written_orbits_give_the_same_passes(run, write, tmp_path, suffix):
    out = tmp_path / f"fleet{suffix}"
    sources = {
        "tle": write(as_tle(KINDS)),
        "walker": "53:7/7/1@550km",
        "pool": "sso:3@500..700",
        "elements": write(TABLE.replace("Low", "0 Ünï").replace("High", "=High")),
    }
    order = ["satellite", "station", "start"]
    first = run(**sources, duration="1d", orbits_out=out).table.sort_values(order)
    again = run(tle=out, duration="1d").table.sort_values(order)
    assert len(first) > 100
    assert again[order[:2]].values.tolist() == first[order[:2]].values.tolist()
    difference = again[["start", "end"]].values - first[["start", "end"]].values
    assert abs(difference).max() <= (0.1 if suffix == ".tle" else 0.001)


def test_other_libraries_read_the_same_orbits_from_each_format(run, write, tmp_path):
    paths = [tmp_path / f"fleet.{suffix}" for suffix in ("tle", "csv")]
    run(tle=write(as_tle(KINDS)), pool="30..60:3@700", orbits_out=paths)
    lines = paths[0].read_text().splitlines()
    with paths[1].open() as file:
        rows = list(omm.parse_csv(file))
    assert len({row["NORAD_CAT_ID"] for row in rows}) == len(rows) == len(ORBITS) + 3
    for row, first, second in zip(rows, lines[1::3], lines[2::3], strict=True):
        verify_checksum(first, second)
        omm.initialize(model := Satrec(), row)
        place = Satrec.twoline2rv(first, second).sgp4_tsince(1440)[1]
        assert place == pytest.approx(model.sgp4_tsince(1440)[1], abs=0.001)


def test_a_year_that_no_tle_holds(refusal, tmp_path):
    paths = [tmp_path / "fleet.json", tmp_path / "fleet.tle"]
    assert (
        "the year 2060" in refusal(walker="53:1/1/0@550", start="2060-01-01", orbits_out=paths)[0]
    )
    assert not any(path.exists() for path in paths)


def test_the_command_writes_the_chosen_satellites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SITES.to_csv("sites.csv", index=False)
    common = ["simulate", "--sites", "sites.csv", "--start", str(START), "--duration", "12h"]
    pool = [*common, "--pool", "sso:6@600..800km"]
    assert main([*pool, "--out", "pool.csv"]) == 0
    result = co.solve(co.load_problem("pool.csv", 60), "l1", choose_satellites=2, time_limit=5)
    result.save("best")
    assert main([*pool, "--chosen", "best", "--orbits-out", "fleet.tle", "--out", "a.csv"]) == 0
    assert main([*common, "--tle", "fleet.tle", "--out", "b.csv"]) == 0
    whole, again = pd.read_csv("pool.csv"), pd.read_csv("b.csv")
    expected = whole[whole["satellite"].isin(result.selected["satellite"])]
    assert again["satellite"].nunique() == 2
    assert again.values.tolist() == expected.values.tolist()


def sun_elevations(chart, seconds):
    """By brahe's Sun and its Earth."""
    brahe = pytest.importorskip("brahe")
    brahe.set_global_eop_provider_from_static_provider(brahe.StaticEOPProvider.from_zero())
    zero = brahe.Epoch.from_datetime(*chart.epoch.timetuple()[:3], 0, 0, 0, 0, brahe.TimeSystem.UTC)
    sites = SITES.set_index("station").loc[chart.table["station"]]
    north, east = np.radians(sites["latitude"]), np.radians(sites["longitude"])
    up = np.transpose([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    sun = np.array(
        [brahe.position_eci_to_ecef(zero + t, brahe.sun_position(zero + t)) for t in seconds]
    )
    return np.degrees(np.arcsin((sun * up).sum(axis=1) / np.linalg.norm(sun, axis=1)))


@pytest.mark.parametrize("start", ["2001-06-20", "2002-11-03T07:00"])
def test_the_suns_elevation(run, start):
    chart = run(walker="80:3/3/1@900km", start=start, duration="1d", sun_elevation=True)
    ours = chart.table["sun_elevation_deg"]
    assert ours.min() < -20 < 20 < ours.max()
    assert ours.values == pytest.approx(sun_elevations(chart, chart.table["time"]), abs=0.06)


@pytest.mark.parametrize("least", [0, 15, -6])
def test_passes_are_cut_to_daylight(run, least):
    options = {"walker": ["80:2/2/1@900km", "0:2/1/0@35786km"], "start": "2001-06-20"}
    whole = run(**options, duration="2d")
    lit = run(**options, duration="2d", min_sun_elevation=least)
    table, cut = lit.table, 0
    for edge in ("start", "end"):
        elevation = sun_elevations(lit, table[edge])
        new = ~table[edge].isin(whole.table[edge])
        assert elevation.min() > least - 0.06
        assert elevation[new] == pytest.approx(least, abs=0.06)
        cut += new.sum()
    assert cut >= 4
    elevation = sun_elevations(whole, whole.table["time"])
    for row, degrees in zip(whole.table.itertuples(), elevation, strict=True):
        own = table[(table["satellite"] == row.satellite) & (table["station"] == row.station)]
        kept = ((own["start"] <= row.time) & (row.time <= own["end"])).any()
        assert kept == (degrees > least) or abs(degrees - least) < 0.06
