"""No row, name or length is lost or merged without a word."""

import bz2
import gzip
import lzma
from decimal import Decimal

import pandas as pd
import pytest

from constellation_opt import read_contacts
from tests.contacts.support import CASES, counts, notes, refusal, rows

SCENARIOS = [CASES / "imaging.csv", CASES / "downlink.csv"]
HALVES = b"sat,gs,time\nA,X,1\n", b"A,X,2\n" * 300_000 + b"A,X,3\n"


def test_files_that_number_their_own_points():
    chart = read_contacts(SCENARIOS)
    assert counts(chart) == (4, 1, 2) and "--keep-apart stations" in notes(chart)
    chart = read_contacts(SCENARIOS, keep_apart="stations")
    assert chart.satellites == ("SAT_1",)
    assert list(chart.table["station"]) == [
        f"Ground_Point_{n} ({file})" for file in ("imaging", "downlink") for n in (1, 2)
    ]
    assert counts(read_contacts(SCENARIOS, keep_apart="both")) == (4, 2, 4)


def test_files_of_one_name_are_kept_apart_and_copies_need_no_note(write):
    paths = [SCENARIOS[0], write(SCENARIOS[0].read_text(), "imaging.csv")]
    assert "--keep-apart" not in notes(read_contacts(paths))
    assert counts(read_contacts(paths, keep_apart="stations")) == (4, 1, 4)


def test_seconds_since_1970_are_pointed_out(write):
    path = CASES / "unix_utc.json"
    assert "--time-unit unix" in notes(read_contacts(path, station_name="X"))
    chart = read_contacts(path, station_name="X", time_unit="unix")
    assert chart.dates(chart.table["start"])[0] == pd.Timestamp("2030-01-14 01:00", tz="UTC")
    assert not read_contacts(path, station_name="X", time_unit="s").notes
    assert "(unix-ms)" in notes(read_contacts(write("sat,gs,time_ms\nA,X,1894582800000\n")))


def test_a_time_and_a_duration_make_a_window_if_asked(write):
    path = CASES / "time_duration.csv"
    assert "--duration-column 'duration (min)'" in notes(read_contacts(path))
    chart = read_contacts(path, duration_column="duration")
    assert rows(chart, "start", "end") == [(46080, 46680), (52200, 52560)]
    path = write("A,X,100,5\nB,X,200,6\n")
    numbers = {"satellite_column": 1, "station_column": 2, "duration_column": 4}
    chart = read_contacts(path, time_column=3, **numbers)
    assert rows(chart, "start", "end") == [(100, 105), (200, 206)]
    assert "give one" in refusal(path, time_column="3,4", **numbers)
    assert "no input has a column 'x'" in refusal(CASES / "time_duration.csv", duration_column="x")


def test_a_station_without_passes_is_kept():
    chart = read_contacts(CASES / "no_passes.csv")
    assert len(chart) == 1 and chart.stations == ("Hilltop", "Harbour")
    assert "'No passes', on line 3" in notes(chart)


@pytest.mark.parametrize(
    "row", ["Y,,No access found,,", "Y,A,-,-,", "Y,A,N/A,N/A,", "Y,A,,,NOT VISIBLE"]
)
def test_other_words_for_no_contact(write, row):
    assert counts(read_contacts(write(f"gs,sat,start,end,remark\n{row}\nX,A,1,2,\n"))) == (1, 1, 2)


@pytest.mark.parametrize("times", [",", "5,N/A", "always,always", "#REF!,#REF!", "5,No passes"])
def test_lost_times_are_still_refused(write, times):
    assert "line 3" in refusal(write(f"gs,sat,start,end\nX,A,1,2\nY,A,{times}\n"))


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_every_stream_is_read_or_the_file_is_refused(write, packer):
    first, second = map(packer.compress, HALVES)
    for padding in (b"", bytes(8)):
        whole = packer.compress(b"") + first + padding + second + padding
        assert list(read_contacts(write(whole)).table["time"]) == [1, 2, 3]
    flipped = second[:20] + bytes([second[20] ^ 0xFF]) + second[21:]
    for damaged in (b"?" + second[1:], flipped, second[:3], second[:-5], HALVES[1]):
        assert "damaged or cut short" in refusal(write(first + damaged))


def test_a_repeated_key_is_refused_unless_it_says_the_same(write):
    text = '{"sat": "A", "gs": "X", "passes": [{"time": 1}], "passes": [{"time": %d}]}'
    assert "the key 'passes' twice" in refusal(write(text % 2))
    assert len(read_contacts(write(text % 1))) == 1


def test_parquet_keeps_names_as_written(tmp_path):
    pa = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    path, big = tmp_path / "chart.parquet", [2**53, 2**53 + 1]

    def chart(names, **options):
        # The last row is empty, which makes pandas take whole numbers for floats.
        columns = {"satellite": names, "station": ["X", "X", None], "time": [1, 1, None]}
        parquet.write_table(pa.table(columns), path)
        return read_contacts(path, **options)

    names = pa.array([b"ISS", "Tromsø".encode(), None])
    for column in (names, names.dictionary_encode()):
        assert chart(column).satellites == ("ISS", "Tromsø")
    assert chart(pa.array([b"ISS\0", b"NOAA", None], pa.binary(4))).satellites == ("ISS", "NOAA")
    for column in (pa.array([*map(Decimal, big), None]), pa.array([*big, None])):
        assert chart(column).satellites == tuple(map(str, big))
    legacy = pa.array([b"ISS", "Tromsø".encode("cp1252"), None])
    assert "--encoding" in notes(chart(legacy))
    assert chart(legacy, encoding="cp1252").satellites == ("ISS", "Tromsø")


def test_a_dataframe_may_have_names_as_bytes():
    frame = pd.DataFrame({"satellite": [b"ISS"], "station": ["X"], "time": [1]})
    assert read_contacts(frame).satellites == ("ISS",)
