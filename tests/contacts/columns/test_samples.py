"""Rows that are moments in a pass become one window, but only where something says so."""

import pytest

from constellation_opt import read_contacts
from tests.contacts.support import CASES, counts, notes, refusal, rows

NAMES = {"satellite_name": "A", "station_name": "X"}


def windows(chart):
    return rows(chart, "start", "end")


@pytest.mark.parametrize(
    ("name", "expected", "elevation", "highest"),
    [
        ("samples.csv", [(3600, 3620), (9360, 9380)], "elevation", [11, 12]),
        ("aer.csv", [(3600, 3780), (9360, 9480)], "Elevation (deg)", [20, 10]),
        ("aer.txt", [(3600, 3720), (9360, 9480)], "Elevation (deg)", [20, 10]),
    ],
)
def test_samples_make_windows(name, expected, elevation, highest):
    chart = read_contacts(CASES / name)
    assert windows(chart) == expected
    assert list(chart.table[elevation]) == highest
    assert len(read_contacts(CASES / name, sample_gap=0)) >= 6


def test_an_aer_report_with_two_pairs_and_statistics(write):
    first = (CASES / "aer.txt").read_text()
    statistics = (
        "\nGlobal Statistics\n-----------------\n"
        "Min Elevation    14 Jan 2030 01:00:00.000    200.100    0.000    2500.00000\n"
        "Mean Range    2100.0\n\n"
    )
    second = first.replace("Hilltop", "Harbour").replace(
        "Harbour-To-Heron", "Harbour-To-Heron - AER reported in the object's default AER frame"
    )
    chart = read_contacts(write(first + statistics + second))
    assert rows(chart, "satellite", "station", "start") == [
        ("Heron", station, start) for station in ("Hilltop", "Harbour") for start in (3600, 9360)
    ]


def test_an_aer_report_without_names_begins_a_section_where_time_goes_back(write):
    path = write((CASES / "aer.csv").read_text() * 2)
    assert "2 sections have no names" in refusal(path)
    assert counts(read_contacts(path, station_name="X")) == (4, 2, 1)


@pytest.mark.parametrize("header", ["pass", "Pass #", "access_id", "Track No"])
def test_each_pair_has_its_own_passes_in_any_order(write, header):
    text = f"sat,gs,{header},time\nA,X,1,20\nB,X,1,10\nA,X,2,30\nA,X,1,0\nB,X,1,40\nA,X,2,35\n"
    chart = read_contacts(write(text))
    assert sorted(rows(chart, "satellite", "start", "end")) == [
        ("A", 0, 20), ("A", 30, 35), ("B", 10, 40)
    ]  # fmt: skip


@pytest.mark.parametrize("between", ["\n", "time,az,el\n", "\ntime,az,el\n--,--,--\n"])
def test_blocks_are_passes_but_a_page_break_ends_none(write, between):
    blocks = ["0,1,5\n10,2,9\n", "20,3,5\n", "5000,1,5\n5010,2,7\n"]
    chart = read_contacts(write("time,az,el\n" + between.join(blocks)), **NAMES)
    assert windows(chart) == [(0, 20), (5000, 5010)]


@pytest.mark.parametrize(
    "text",
    [
        "time,elevation\n0,30\n6000,40\n\n90000,20\n96000,10\n",
        "time,pass\n0,ascending\n10,ascending\n20,descending\n30,descending\n",
        "time,pass\n0,1\n86400,1\n172800,1\n259200,1\n",
        "time,pass\n0,1\n10,2\n20,3\n30,4\n",
        "time,pass,duration\n0,1,5\n10,1,5\n20,2,5\n30,2,5\n",
        "time,pass\n0,\n10,\n20,\n30,\n",
    ],
)
def test_contacts_are_not_taken_for_samples(write, text):
    chart = read_contacts(write(text), **NAMES)
    assert len(chart) == 4 and not chart.has_windows


def test_unmarked_samples_get_a_note_whose_option_joins_them(write):
    path = write("time,elevation\n0,-20\n30,9\n60,5\n5000,5\n5030,7\n")
    chart = read_contacts(path, **NAMES)
    assert len(chart) == 5 and "--sample-gap 60s" in notes(chart)
    chart = read_contacts(path, sample_gap="60s", **NAMES)
    assert windows(chart) == [(0, 60), (5000, 5030)]
    assert "below the horizon on line 2" in notes(chart)
