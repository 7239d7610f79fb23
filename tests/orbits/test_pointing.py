"""Lines of sight, sunlight and each satellite's own cone, against Skyfield."""

import numpy as np
import pandas as pd
import pytest
from skyfield.api import EarthSatellite, wgs84
from skyfield.framelib import ecliptic_J2000_frame

import constellation_opt as co
from constellation_opt.problems.agility.pointing import lines_of_sight
from tests.orbits.samples import PAIR, SITES, START, as_tle, element_lines
from tests.orbits.test_passes import DAY, ORBITS, SCALE, ZERO, moments

NAMES = [fields["OBJECT_NAME"] for fields in PAIR]


def degrees_between(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1)))


def without_ut1(seconds):
    """Times at which UT1 is UTC, as the simulation takes it."""
    times = moments(seconds)
    times.ut1_fraction = times.ut1_fraction - times.dut1 / DAY
    del times.gmst
    times.gast = times.gmst
    return times


@pytest.mark.parametrize("kind", ORBITS)
def test_lines_of_sight_within_short_and_long_windows(run, write, kind):
    chart = run(tle=write(as_tle([ORBITS[kind]])), duration="2d", pointing=True)
    problem = co.Problem(chart, length=60, step=60 if ORBITS[kind]["MEAN_MOTION"] > 10 else 600)
    sights = lines_of_sight(problem, np.arange(len(problem)))
    satellite = EarthSatellite(*element_lines(ORBITS[kind]), ts=SCALE)
    most = {"low": 0.003, "retrograde": 0.003, "molniya": 0.15, "transfer": 0.15}.get(kind, 0.02)
    assert len(problem) > 20
    for station, own in problem.contacts.groupby("station"):
        site = SITES.set_index("station").loc[station]
        place = wgs84.latlon(site.latitude, site.longitude, site.height)
        for ours, edge in ((sights.first, "start"), (sights.last, "end")):
            theirs = (place - satellite).at(without_ut1(own[edge])).position.km.T
            assert degrees_between(ours[own.index], theirs).max() < most
        nadir = -satellite.at(without_ut1(own["start"])).position.km.T
        assert degrees_between(sights.nadir[own.index], nadir).max() < most


def test_an_imagers_windows_hold_just_the_right_milliseconds(run):
    grid = pd.DataFrame(
        [(f"{a} {b}", a, b, 0) for a in range(-60, 61, 15) for b in range(0, 360, 15)],
        columns=SITES.columns,
    )
    cones = dict(zip(NAMES, (30, 20), strict=True))
    chart = run(sites=grid, duration="3h", half_angle=cones, pointing=True)
    inner = chart.table[(chart.table["start"] > 0) & (chart.table["end"] < 3 * 3600)]
    problem = co.Problem(chart, length=5, step=5)
    first = lines_of_sight(problem, np.arange(len(problem))).first
    assert set(inner["satellite"]) == set(NAMES)
    for n, window in inner.iterrows():
        satellite = EarthSatellite(*element_lines(PAIR[NAMES.index(window.satellite)]), ts=SCALE)
        sight = wgs84.latlon(*map(float, window.station.split())) - satellite
        edges = without_ut1(
            [window.start - 0.0011, window.start + 1e-4, window.end - 1e-4, window.end + 0.0011]
        )
        off_nadir = degrees_between(
            sight.at(edges).position.km.T, -satellite.at(edges).position.km.T
        )
        assert (off_nadir <= cones[window.satellite]).tolist() == [False, True, True, False]
        if len(slots := problem.contacts.query(f"window == {n}")):
            theirs = sight.at(without_ut1(slots["start"])).position.km.T
            assert degrees_between(first[slots.index], theirs).max() < 2e-4


def sun_above_the_earth(fields, seconds):
    """Degrees. The Sun is from the Earth's mean orbit in the ecliptic of J2000, by Kepler's law."""
    times = ZERO + np.asarray(seconds) / DAY
    centuries = (times.tt - 2451545) / 36525
    perihelion = np.radians(102.93768 + 0.32327 * centuries)
    mean = anomaly = np.radians(100.46457 + 35999.37245 * centuries) - perihelion
    for _ in range(5):
        anomaly = mean + 0.0167 * np.sin(anomaly)
    true = perihelion + 2 * np.arctan(np.sqrt(1.0167 / 0.9833) * np.tan(anomaly / 2))
    sun = -np.column_stack([np.cos(true), np.sin(true), 0 * true])
    at = EarthSatellite(*element_lines(fields), ts=SCALE).at(times)
    edge = np.degrees(np.arcsin(6378.137 / at.distance().km))
    return degrees_between(sun, -at.frame_xyz(ecliptic_J2000_frame).km.T) - edge


@pytest.mark.parametrize("kind", ["low", "retrograde", "transfer", "geostationary"])
@pytest.mark.parametrize("margin", [0, 2])
def test_sunlight(run, write, tmp_path, kind, margin):
    out = tmp_path / "sunlight.csv"
    run(tle=write(as_tle([ORBITS[kind]])), duration="1d", sunlight_out=out, sun_margin=margin)
    table = pd.read_csv(out, parse_dates=["start", "end"])
    assert list(table) == ["satellite", "start", "end"]
    edges = np.sort([(table[e] - START).dt.total_seconds() for e in ("start", "end")], axis=None)
    seconds = np.arange(1.0, DAY, 60)
    above = sun_above_the_earth(ORBITS[kind], seconds) - margin
    lit, sure = np.searchsorted(edges, seconds) % 2 == 1, np.abs(above) > 0.02
    assert (lit == (above > 0))[sure].all() and not lit.all()
    inner = edges[(edges > 0) & (edges < DAY)]
    assert sun_above_the_earth(ORBITS[kind], inner) == pytest.approx(margin, abs=0.02)


def test_the_command_writes_what_python_gives(cli, run, write, tmp_path):
    tle, out = write(as_tle(PAIR)), tmp_path / "passes.csv"
    table = write(f"Name;Half angle (deg);tau\n{NAMES[0]};55,5;1\n{NAMES[1]};;2\n")
    done = cli(
        *("simulate", "--tle", tle, "--sites", write(SITES.to_csv(index=False)), "--out", out),
        *("--start", START.date(), "--duration", "1d", "--half-angle", 60, "--satellites", table),
        *("--pointing", "--sunlight-out", tmp_path / "sun.csv", "--gravity", "wgs84"),
    )
    assert done.code == 0, done.err
    cones = dict(zip(NAMES, (55.5, 60), strict=True))
    chart = run(duration="1d", half_angle=cones, pointing=True, gravity="wgs84")
    pd.testing.assert_frame_equal(co.read_contacts(out).table, chart.table)
    assert set(pd.read_csv(tmp_path / "sun.csv")["satellite"]) == set(NAMES)
    standard = run(duration="1d", half_angle=cones, pointing=True)
    assert 1e-3 < (standard.table["z0_km"] - chart.table["z0_km"]).abs().max() < 1


def test_bad_options_are_named(refusal, write, tmp_path):
    table = write(f"satellite,half_angle\n{NAMES[0]},95\n{NAMES[1]},wide\n,3\n")
    assert [fault.split(": ", 1)[1] for fault in refusal(satellites=table)] == [
        "half_angle: 95.0 is not a number of degrees above 0 and up to 90",
        "half_angle 'wide' is not a number",
        "the satellite is empty",
    ]
    assert "given for POLAR 2, with no orbit" in refusal(half_angle={"POLAR 2": 30})[0]
    assert "not one of wgs72, wgs84" in refusal(gravity="egm96")[0]
    assert refusal(sun_margin=1) == ("--sun-margin needs --sunlight-out",)
    same = tmp_path / "both.csv"
    assert "is also --stations-out" in refusal(stations_out=same, sunlight_out=same)[0]
