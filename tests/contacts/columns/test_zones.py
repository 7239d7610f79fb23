"""Time zones in a column of their own, or after a time of day."""

import pytest

from constellation_opt import read_contacts
from tests.contacts.support import CASES, notes, refusal


def clocks(chart, column="time"):
    return list(chart.dates(chart.table[column]).tz_convert("UTC").strftime("%H:%M"))


@pytest.mark.parametrize("options", [{}, {"timezone": "America/Lima"}])
def test_each_row_has_its_zone(options):
    chart = read_contacts(CASES / "zone_column.csv", **options)
    assert clocks(chart, "start") == ["00:00", "08:00"]
    assert clocks(chart, "end") == ["00:05", "08:05"]


@pytest.mark.parametrize(
    ("header", "zone", "utc"),
    [
        ("Time Zone", "UTC+9", "00:00"),
        ("tz", "-03:30", "12:30"),
        ("utc_offset", "5.5", "03:30"),
        ("UTC offset (h)", "-3", "12:00"),
        ("station_timezone", "Europe/Paris", "07:00"),
        ("zone", "Asia/Tokyo", "00:00"),
        ("zone", "3", "09:00"),
        ("zone", "north", "09:00"),
    ],
)
def test_spellings_of_a_column_of_zones(write, header, zone, utc):
    path = write(f"sat,gs,date,time,{header}\nA,X,2030-07-01,09:00,{zone}\n")
    assert clocks(read_contacts(path)) == [utc]


@pytest.mark.parametrize(("header", "offset"), [("time (UTC)", ""), ("time", "Z")])
def test_a_date_or_its_header_overrules_the_column(write, header, offset):
    path = write(f"sat,gs,{header},tz\nA,X,2030-07-01 09:00{offset},Asia/Tokyo\n")
    assert clocks(read_contacts(path)) == ["09:00"]


@pytest.mark.parametrize("zone", ["", "CST", "Mars/Gale", "-300"])
def test_a_row_without_a_sure_zone_needs_the_option(write, zone):
    path = write(f"sat,gs,time,tz\nA,X,2030-01-01 09:00,UTC+1\nA,Y,2030-01-01 09:00,{zone}\n")
    assert f"line 3: tz {zone!r} names no one zone" in refusal(path)
    assert clocks(read_contacts(path, timezone="America/Chicago")) == ["08:00", "15:00"]


def test_a_time_of_day_with_an_abbreviation():
    path = CASES / "clock_zone.csv"
    assert "give --timezone" in refusal(path)
    chart = read_contacts(path, timezone="Europe/Paris")
    assert clocks(chart) == ["14:16", "16:02"] and not chart.notes
    assert "marked CEST were read in Asia/Seoul" in notes(
        read_contacts(path, timezone="Asia/Seoul")
    )


@pytest.mark.parametrize("clock", ["16:16 UTC+2", "2:16 PM GMT", "16:16:00 GMT+02:00"])
def test_a_time_of_day_with_an_offset(write, clock):
    assert clocks(read_contacts(write(f"sat,gs,date,time\nA,X,2030-06-14,{clock}\n"))) == ["14:16"]
