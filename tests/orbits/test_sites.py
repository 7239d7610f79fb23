import gzip
import json
import unicodedata

import pandas as pd
import pytest

from tests.contacts.support import CASES
from tests.orbits.samples import SITES, SITES_CSV, SITES_GEOJSON, as_geojson, point

ROWS = SITES.to_numpy().tolist()
SPELLINGS = {
    "CSV": SITES_CSV,
    "UTF-16": SITES_CSV.encode("utf-16"),
    "code page": SITES_CSV.encode("cp1252"),
    "semicolons": "Our sites\n\n" + SITES.to_csv(index=False, sep=";", decimal=","),
    "synonyms": SITES_CSV.replace(",".join(SITES), " Site Name ,LAT (deg),Lng,Altitude [m]"),
    "kilometres": SITES.assign(height=SITES["height"] / 1000)
    .rename(columns={"height": "alt_km"})
    .to_csv(index=False),
    "east to 360": SITES.assign(longitude=SITES["longitude"] % 360).to_csv(index=False),
    "hemispheres": SITES_CSV.replace("-0.25,-78.5", "0.25 S,78°30′W").replace(
        "-43.5,172.625", "S43.5°,172° 37' 30″ E"
    ),
    "JSON records": SITES.to_json(orient="records"),
    "JSON Lines": gzip.compress(SITES.to_json(orient="records", lines=True).encode()),
    "JSON by name": SITES.set_index("station").to_json(orient="index"),
    "JSON in an envelope": json.dumps(
        {
            "name": "ours",
            "sites": [{"name": n, "at": {"lat": a, "lon": o, "alt": h}} for n, a, o, h in ROWS],
        }
    ),
    "GeoJSON": SITES_GEOJSON,
    "GeoJSON with loose accents": as_geojson(
        [point(unicodedata.normalize("NFD", n), lon, lat, h) for n, lat, lon, h in ROWS]
    ),
    "GeoJSON with a mark": "\ufeff" + SITES_GEOJSON,
    "GeoJSON heights": as_geojson([point(n, lon, lat, Altitude=h) for n, lat, lon, h in ROWS]),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_chart(run, write, spelling):
    chart = run(sites=write(SPELLINGS[spelling]))
    assert chart.stations == ("Tromsø", "007", "NA", "São Tomé", "Pole")
    pd.testing.assert_frame_equal(chart.table, run().table, rtol=0, atol=0.002)


def test_a_sites_own_least_elevation_replaces_the_general_one(run, write):
    low, high = run(min_elevation=5).table, run(min_elevation=20).table
    table = SITES.assign(min_elevation=[None, None, None, None, 20]).to_csv(index=False)
    points = json.loads(SITES_GEOJSON)["features"]
    points[-1]["properties"]["min_elevation"] = 20
    expected = [*low["start"][low["station"] != "Pole"], *high["start"][high["station"] == "Pole"]]
    for content in (table, as_geojson(points)):
        starts = run(sites=write(content), min_elevation=5).table["start"].tolist()
        assert starts == pytest.approx(sorted(expected), abs=0.002)
    assert sorted(expected) != low["start"].tolist()


@pytest.mark.parametrize(
    ("name", "mask"), [("sites_min_horizon.geojson", 30), ("sites_records.json", 10)]
)
def test_min_horizon_is_a_mask(run, name, mask):
    site = pd.DataFrame({"name": ["Hilltop"], "lat": 46.5, "lon": 7.25, "height": 1200})
    expected = run(sites=site, min_elevation=mask, duration="2d").table
    assert len(expected)
    pd.testing.assert_frame_equal(run(sites=CASES / name, duration="2d").table, expected)


def test_unused_properties_are_named(run, write):
    path = write(as_geojson([point("A", 1, 2, owner="us", cutoff=5)]))
    assert run(sites=path).notes == (f"{path}: properties not used: owner, cutoff",)


def test_files_add_up_and_a_repeated_site_is_counted(run, write):
    chart = run(sites=[write(SITES_CSV), write(json.dumps(point("Pole", 0, -90, 2835)))])
    assert len(chart) == len(run())
    assert chart.notes == ("dropped 1 repeated site: Pole",)


def test_two_files_may_each_have_a_site_of_one_name(run, write):
    ours, theirs = write("name,lat,lon\nA,1,2\nB,5,6\n"), write("name,lat,lon\nA,3,4\n")
    chart = run(sites=[ours, theirs])
    assert chart.stations == (f"A ({ours.stem})", "B", f"A ({theirs.stem})")
    assert chart.notes == ("added the file's name to names that sites share: A",)


def test_what_is_assumed_or_left_out_is_said(run, write):
    table = write("name,lat,lon,elevation,owner\nA,1,2,30,us\n")
    unnamed = write(as_geojson([point(None, 1, 2), point(None, 3, 4) | {"id": 17}]))
    chart = run(sites=[table, unnamed])
    assert chart.stations == ("A", f"{unnamed.stem} 1", "17")
    for words in ("as the height in metres", "not used: owner", "1 point without a name"):
        assert any(words in note for note in chart.notes)


MERCATOR = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
AREA = point("A") | {"geometry": {"type": "Polygon", "coordinates": []}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,lat,lon\n", "no sites"),
        ("name,lat\nA,1\n", "longitude"),
        ("name,lat,lon\nA,139.7,35.7\n", "line 2: the latitude is 139.7"),
        ("name,lat,lon\nA,1,400\n", "line 2: the longitude is 400"),
        ("name,lat,lon\nA,north,2\n", "line 2: "),
        ("name,lat,lon\nA,10 E,2\n", "line 2: "),
        ("name,lat,lon\nA,,2\n", "line 2: the latitude is missing"),
        ("name,lat,lon\n,1,2\n", "line 2: the site has no name"),
        ("name,lat,lon\nA,1,2\nA,3,4\n", "line 3: another site is named 'A'"),
        ("name,lat,lon,height (km)\nA,1,2,400\n", "line 2: the height in metres is 400000"),
        ("name,lat,lon,height (yd)\nA,1,2,3\n", "'yd'"),
        ("name,lat,lon,mask\nA,1,2,95\n", "line 2: the least elevation is 95"),
        (as_geojson([]), "no sites"),
        (as_geojson([AREA]), "feature 1: the geometry is Polygon"),
        (as_geojson([point("A", 1)]), "feature 1: the coordinates"),
        (as_geojson([point("A", 35.7, 139.7)]), "feature 1: the latitude is 139.7"),
        (as_geojson([point("A", 1, 2)], crs=MERCATOR), "EPSG::3857"),
        ('{"sites": 3}', "not GeoJSON"),
        (SITES_GEOJSON[:-9], "damaged JSON"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_is_refused_with_place_and_cause(refusal, write, content, cause):
    path = write(content)
    (fault,) = refusal(sites=path)
    assert fault.startswith(str(path)) and cause in fault


def test_an_empty_file_is_told_that_it_needs_all_its_columns(refusal, write):
    (fault,) = refusal(sites=write("\n"))
    assert fault.endswith("it needs the column 'station' and 'latitude' and 'longitude'")


def test_headers_that_only_hold_a_known_word(run, refusal, write):
    chart = run(sites=CASES / "cells.csv")
    plain = run(sites=write("station,lat,lon\nCell_A,46.5,7.25\nCell_B,40.1,9.5\n"))
    assert chart.stations == ("Cell_A", "Cell_B") and len(chart)
    pd.testing.assert_frame_equal(chart.table, plain.table)
    assert "'CenterLatitude' is read as the latitude" in "\n".join(chart.notes)
    (fault,) = refusal(sites=write("name,min_lat,max_lat,lon\nA,1,2,3\n"))
    assert "--site-column latitude=HEADER" in fault


def test_columns_are_chosen_by_header(run, refusal, write):
    columns = {"station": "code", "latitude": "Y", "longitude": "X", "min_elevation": "elevation"}
    odd = write("Code,Y (deg),X,elevation,latitude\nA,46.5,7.25,12,0\n")
    other = write("station,lat,lon\nB,40,9\n")
    plain = run(sites=write("station,lat,lon,mask\nA,46.5,7.25,12\nB,40,9,\n"))
    pd.testing.assert_frame_equal(run(sites=[odd, other], site_columns=columns).table, plain.table)
    assert "--site-column" in refusal(sites=write("Code,Y,X\nA,1,2\n"))[0]
    assert "its height under 'Z'" in refusal(sites=other, site_columns={"height": "Z"})[0]
    assert "'lat' is not one of" in refusal(sites=other, site_columns={"lat": "Y"})[0]


def test_a_line_beside_the_points_is_skipped(run):
    chart = run(sites=CASES / "sites_track.geojson")
    assert chart.stations == ("Hilltop",)
    assert "skipped 1 feature, as a site must be a Point: 2 (LineString)" in "\n".join(chart.notes)
