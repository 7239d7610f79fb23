from dataclasses import replace

import pandas as pd
import pytest

import constellation_opt as co
from constellation_opt.report.canvas import render
from constellation_opt.report.site_map import map_sections
from tests.report.conftest import HOSTILE, page_of, result_of, svg_texts

ROWS = [("A", "p", 10), ("A", "q", 50), ("A", "r", 70)]


def placed(rows=ROWS, **columns):
    return result_of(rows, range(len(rows)), start=0, end=100, station_columns=columns)


def test_sites_have_their_places_their_longest_gaps_and_rings():
    result = placed(Lat={"p": "10 S", "q": 60}, lng={"p": 350, "q": 25.5})
    (section,) = map_sections(replace(result, selected={"station": ["q"]}))
    dots, rings = section.figure.axes[0].collections
    assert dots.get_offsets().tolist() == [[25.5, 60], [-10, -10]]
    assert dots.get_array().tolist() == [50, 90]
    assert rings.get_offsets().tolist() == [[25.5, 60]]
    assert "No coordinates for 1 station: r" in section.caption


def test_sites_beside_the_date_line_stay_together():
    (section,) = map_sections(placed(lat={"p": 0, "q": 1}, lon={"p": 179, "q": -179}))
    west, east = section.figure.axes[0].get_xlim()
    assert 170 < west < 179 and 181 < east < 190


def test_names_stay_text():
    names = [*HOSTILE[:-1], "p "]
    latitudes = {name: 8 * n - 70 for n, name in enumerate(names)}
    result = placed([("A", name, 5) for name in names], lat=latitudes, lon=dict.fromkeys(names, 0))
    assert set(names) <= set(svg_texts(render(map_sections(result)[0].figure, "svg")))


@pytest.mark.parametrize("columns", [{}, {"lat": {"p": 3}}, {"lat": {"p": None}, "lon": {}}])
def test_no_coordinates_no_map(columns):
    assert map_sections(placed(**columns)) == []


def test_a_bad_coordinate_costs_the_map_alone(tmp_path):
    page = page_of(placed(lat={"p": 95}, lon={"p": 0}), tmp_path)
    assert "row p: the latitude is 95" in page.text and "schedule" in page.sections


def test_coordinates_are_no_unused_columns():
    chart = pd.DataFrame(ROWS, columns=["satellite", "station", "time"])
    table = pd.DataFrame({"station": ["p"], "CenterLat": 1, "LON_DEG": 2, "plateau": "x"})
    result = co.solve(co.load_problem(chart, tau=0, stations=table), "l1")
    assert ["plateau" in note for note in result.problem.notes if "not used" in note] == [True]
    assert map_sections(result)[0].figure.axes[0].collections[0].get_offsets().tolist() == [[2, 1]]


def test_the_table_that_simulate_writes_gives_a_map(tmp_path):
    sites = pd.DataFrame({"name": ["p", "q"], "lat": ["80 N", "80 S"], "lon": [10, -20]})
    table = tmp_path / "stations.csv"
    given = {"start": "2030-01-01", "duration": "2h", "stations_out": table}
    chart = co.simulate(walker="90:1/1/0@550km", sites=sites, **given)
    (section,) = map_sections(co.solve(co.load_problem(chart, 0, stations=table), "l1"))
    places = section.figure.axes[0].collections[0].get_offsets().tolist()
    assert sorted(places) == [[-20, -80], [10, 80]]


@pytest.mark.parametrize("ground_by", ["chart", "table"])
def test_targets_and_ground_stations_share_a_map(cli, tmp_path, ground_by):
    images, passes, targets, ground = (tmp_path / f"{name}.csv" for name in "iptg")
    targets.write_text("station,lat,lon\np,80 N,10\n")
    ground.write_text("station,lat,lon\nq,-80,-20\n")
    common = ("simulate", "--walker", "90:1/1/0@550km", "--start", "2030-01-01", "--duration", "3h")
    assert cli(*common, "--sites", targets, "--out", images, "--coordinates").code == 0
    flags = ["--coordinates"] * (ground_by == "chart")
    assert cli(*common, "--sites", ground, "--out", passes, *flags).code == 0
    table = ground if ground_by == "table" else None
    problem = co.load_problem(images, 0, downlinks=passes, stations=table)
    (section,) = map_sections(co.solve(problem, "l1"))
    marks = [each.get_offsets().tolist() for each in section.figure.axes[0].collections]
    assert marks == [[[-20, -80]], [[10, 80]]] and "No coordinates" not in section.caption


@pytest.mark.parametrize(
    ("role", "columns", "unused"),
    [
        ("satellite", ["half_angle", "colour"], ["colour"]),
        ("satellite", ["Max off nadir (deg)", "altitude", "inclination", "raan_deg"], []),
        ("satellite", ["altitude"], ["altitude"]),
        ("station", ["lat", "lon", "height (m)", "min_elevation", "half_angle"], ["half_angle"]),
        ("station", ["min_elevation"], ["min_elevation"]),
    ],
)
def test_what_simulate_reads_is_no_unused_column(role, columns, unused):
    chart = pd.DataFrame(ROWS, columns=["satellite", "station", "time"])
    table = pd.DataFrame({role: chart[role].unique(), **dict.fromkeys(columns, 10)})
    notes = co.load_problem(chart, tau=0, **{f"{role}s": table}).notes
    assert [note.split("'")[1] for note in notes if "not used" in note] == unused
