"""Which columns hold the names, names that may be one thing, and windows that may be one pass."""

import random

import pandas as pd
import pytest

from constellation_opt import load_problem, read_contacts
from tests.contacts.support import CASES, counts, notes, refusal, rows

HEADER = "satellite,station,time\n"
DECK = (CASES / "deck_access.txt").read_text()


def named(write, *satellites):
    return write(HEADER + "".join(f'"{name}",X,{t}\n' for t, name in enumerate(satellites)))


def test_a_deck_access_report(write):
    chart = read_contacts(CASES / "deck_access.txt")
    assert chart.satellites == ("00101", "00102", "00103", "00104")
    assert (len(chart), chart.stations, chart.notes) == (4, ("Hilltop",), ())
    joined = read_contacts(write(DECK + "\n" + DECK.replace("Hilltop", "Lake-Sensor-Dish")))
    assert (len(joined), joined.stations, joined.notes) == (8, ("Hilltop", "Lake"), ())
    turned = read_contacts(write(DECK.replace("Facility-Hilltop", "Satellite-Heron")))
    assert (turned.satellites, turned.stations) == (("Heron",), chart.satellites)


def test_no_name_is_made_up_beside_a_column_that_may_hold_it(write):
    path = write(DECK.replace("Facility-Hilltop", ""))
    assert "give --satellite-column Name" in refusal(path)
    assert counts(read_contacts(path, satellite_column="Name", station_name="X")) == (4, 4, 1)
    said = notes(read_contacts(path, satellite_name="A", station_name="X"))
    assert "if 'Name' holds names" in said
    assert "differed in other columns ('Name')" in said
    path = write("Access,Start Time (EpSec),Stop Time (EpSec),Bird\n1,0,2,Tern\n2,4,6,Heron\n")
    assert "if 'Bird' holds names" in notes(read_contacts(path))


def test_a_station_s_second_name_and_its_observer_are_no_satellites(write):
    text = "ground_station,station_name,observer,norad_cat_id,time\n1,Hill,ann,9,0\n2,Bay,bo,9,5\n"
    assert read_contacts(write(text), station_column="ground_station").satellites == ("9",)
    path = write("station id,station name,time\n1,Hill,0\n2,Bay,5\n")
    assert "no column 'satellite'" in refusal(path, station_column="station id")


def test_an_identifier_gives_way_to_a_name(write):
    path = write("sat,norad_cat_id,point_id,target_hash,time\nA,9,7,ff,0\n")
    assert rows(read_contacts(path)) == [("A", "7", 0)]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("tatc36_observations.csv", (2, 2, 2)),
        ("tatc_aggregated.csv", (2, 1, 2)),
        ("tatc36_instruments_merged.csv", (4, 1, 1)),
    ],
)
def test_tatc_tables(name, expected):
    for source in (CASES / name, pd.read_csv(CASES / name).rename(columns=str.upper)):
        chart = read_contacts(source)
        assert counts(chart) == expected
        assert "TAT-C" in chart.sources[0]


def test_merged_passes_of_different_satellites_are_refused(write):
    assert "different satellites" in refusal(CASES / "tatc36_two_satellites_merged.csv")
    text = (CASES / "tatc36_observations.csv").read_text().replace("Heron 1", '"Heron, old"')
    assert read_contacts(write(text)).satellites == ("Heron, old", "Heron 2")


@pytest.mark.parametrize(
    "names",
    [
        ("NOAA 19", "NOAA-19"),
        ("Sat_01", "sat1"),
        ("Héron", "Heron"),
        ("Heron", "Heron Camera"),
        ("Heron", "Heron/EOIR"),
        ("Heron_Tx", "HeronRadar"),
        ("Heron", "Heron, Heron"),
        ("Heron", "Conical sensor 2"),
    ],
)
def test_names_that_may_be_one_get_a_note(write, names):
    chart = read_contacts(named(write, *names))
    assert chart.satellites == names
    assert "--rename-satellite" in notes(chart)


@pytest.mark.parametrize(
    "names",
    [("P1-11", "P11-1"), ("Heron", "Heron 2"), ("Perth, AU", "Perth, UK"), ("Cambria", "Sat")],
)
def test_different_names_get_none(write, names):
    assert read_contacts(named(write, *names)).notes == ()


def test_renaming(write):
    path = named(write, "A", "A Camera", "B Camera")
    chart = read_contacts(path, rename_satellite="* Camera=*", rename_station={"X": "Y"})
    assert (rows(chart), chart.notes) == ([("A", "Y", 0), ("A", "Y", 1), ("B", "Y", 2)], ())
    assert "no satellite is called 'C'" in refusal(path, rename_satellite=["C=A"])
    assert "write OLD=NEW" in refusal(path, rename_station="X")
    assert "two new names" in refusal(path, rename_station=["X=Y", "X=Z"])


@pytest.mark.parametrize("seed", range(20))
def test_merged_windows_cover_the_same_seconds(seed):
    rng = random.Random(seed)
    windows = [
        (rng.choice("AB"), "X", t, t + rng.randrange(1, 9)) for t in rng.sample(range(60), 12)
    ]
    table = pd.DataFrame(windows, columns=["satellite", "station", "start", "end"])
    merged = rows(read_contacts(table, overlaps="merge"), *table, "time")

    def inside(own):
        """Half seconds strictly inside a window, so that windows which touch stay apart."""
        return [(w[0], t) for w in own for t in range(int(2 * w[2]) + 1, int(2 * w[3]))]

    assert sorted(inside(merged)) == sorted(set(inside(windows)))
    assert all(time == (start + end) / 2 for *_, start, end, time in merged)
    assert ("--overlaps merge" in notes(read_contacts(table))) == (len(merged) < len(windows))
    kept = read_contacts(table, overlaps="keep")
    assert (len(kept), kept.notes) == (len(windows), ())


def test_blank_names_are_not_each_other_s_duplicates(write):
    stations = CASES / "stations_blank_name.csv"
    message = refusal(named(write, "A"), 0, read=load_problem, stations=stations)
    assert message.splitlines() == [f"{stations}, line {n}: the station is empty" for n in (3, 4)]
