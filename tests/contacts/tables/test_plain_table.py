import subprocess
import sys
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from constellation_opt import read_contacts
from constellation_opt.support.files import write_csv
from tests.contacts.support import notes, refusal, rows

HEADER = "satellite,station,time\n"
WINDOWS = "satellite,station,start,end\nA,X,10,15\nA,Y,0,3\nB,X,-4,-1\n"


def test_names_stay_as_typed_and_rows_in_order(write):
    chart = read_contacts(write(HEADER + "007,NA,9\n1.50,São Paulo,2\n7,null,5\n#1,S,1\n"))
    assert rows(chart) == [
        ("007", "NA", 9), ("1.50", "São Paulo", 2), ("7", "null", 5), ("#1", "S", 1)
    ]  # fmt: skip
    assert chart.epoch is None
    assert chart.notes == ()


def test_both_codings_of_an_accent_are_one_name(write):
    assert read_contacts(write(HEADER + "A,Sa\u0303o,1\nA,S\u00e3o,2\n")).stations == ("São",)


def test_names_that_look_alike_are_pointed_out(write):
    chart = read_contacts(write(HEADER + "A,Perth,1\nA,PERTH,2\n"))
    assert chart.stations == ("Perth", "PERTH")
    assert "'Perth' and 'PERTH'" in notes(chart)


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ({}, [12.5, 1.5, -2.5]),
        ({"contact_time": "start"}, [10, 0, -4]),
        ({"contact_time": "end"}, [15, 3, -1]),
        ({"round_to": 1}, [13, 2, -2]),
        ({"round_to": timedelta(seconds=5)}, [15, 0, 0]),
        ({"min_duration": "5s"}, [12.5]),
        ({"time_column": "end"}, [15, 3, -1]),
        ({"time_unit": "min"}, [750, 90, -150]),
    ],
)
def test_the_contact_time_of_a_window(write, options, times):
    assert list(read_contacts(write(WINDOWS), **options).table["time"]) == times


def test_unix_sized_times_keep_their_microseconds(write):
    chart = read_contacts(write(HEADER + "A,X,1900000000.000001\nA,X,1900000000.000002\n"))
    assert list(chart.table["time"]) == [1900000000.000001, 1900000000.000002]


def test_dropped_rows_are_counted(write):
    chart = read_contacts(write(WINDOWS + "A,X,10,15\nA,X,10,15\nA,X,9,16\n"), min_duration=4)
    assert rows(chart, "start", "end") == [(10, 15), (9, 16)]
    assert "dropped 2 windows shorter than 4 s" in notes(chart)
    assert "dropped 2 duplicates" in notes(chart)
    assert chart.satellites == ("A", "B")


def test_a_surplus_cell_deep_in_a_large_file_is_found(write):
    lines = [HEADER, *["A,X,1\n"] * (2**18 - 1), "A,X,2,5\n"]
    assert f"line {len(lines)}: more cells" in refusal(write("".join(lines)))


def test_a_duplicate_with_other_values_says_so(write):
    chart = read_contacts(write("sat,gs,t,band\nA,X,1,S\nA,X,1,Ka\n"))
    assert rows(chart, "band") == [("S",)]
    assert "1 differed in other columns" in notes(chart)


def test_extra_columns_keep_their_kind(write):
    text = "sat;gs;t;Volume (GB);orbit;code;band;lit\nA;X;1;1,5;3;01;Ka;True\nA;X;2;;4;2;S;false\n"
    table = read_contacts(write(text)).table
    np.testing.assert_array_equal(table["Volume (GB)"], [1.5, np.nan])
    assert table["orbit"].dtype == np.int64
    assert table[["code", "band", "lit"]].values.tolist() == [["01", "Ka", True], ["2", "S", False]]


def test_a_word_among_numbers_is_pointed_out(write):
    chart = read_contacts(write("sat,gs,t,gb\nA,X,1,2\nA,X,2,3\nA,X,3,lots\n"))
    assert list(chart.table["gb"]) == ["2", "3", "lots"]
    assert "line 4: gb 'lots'" in notes(chart)


def test_a_spare_column_cannot_take_the_place_of_a_chosen_one(write):
    chart = read_contacts(
        write("bird,satellite,station,time\nA,old,X,1\n"), satellite_column="Bird"
    )
    assert rows(chart, "satellite", "input_satellite") == [("A", "old")]


@pytest.mark.parametrize(
    "text",
    [
        "Passes, week 3\n\nSat,Ground Station,Time [min]\nA,X,1.5\n\n,,\nB,Y,20\n",
        "# sat gs t\nA X 90\nB Y 1200\n",
        "sep=;\nsat;gs;t\nA;X;90,0\nB;Y;1.200,0\n",
        "spacecraft|site|time_ms\nA|X|9e4\nB|Y|1 200 000\n",
        "satellite,station,time\n,,(min)\nA,X,1.5\nB,Y,20\n",
        'satellite,station,"time\n(min)"\nA,X,1.5\nB,Y,20\n',
        "satellite,target,time,\nA,X,90 s,\n# later\nB,Y,20min,\nTotal,,1290,\n",
        "satellite,station,time\nA,X,90\nsatellite,station,time\nB,Y,1200",
        "satellite,station,start,duration (min)\nA,X,60,1\nB,Y,900,10\n",
        "satellite,station,time (s)\nA,X,00:01:30\nB,Y,0:20:00\n",
        "A,X,90\nB,Y,1200\n",
        '  Sat    Ground Station    Time\n  ___    ______________    ____\n\n  "A"    "X"    90\n'
        '  "B"    "Y"    1200\n',
        "| sat | gs | t |\n|---|---|--:|\n| A | X | 90 |\n| B | Y | 1200 |\n",
        "satellite,station,time,volume\n,,-,GB\nA,X,90,1\nB,Y,1200,2\n",
    ],
)
def test_layouts(write, text):
    assert rows(read_contacts(write(text))) == [("A", "X", 90), ("B", "Y", 1200)]


def test_other_headers_are_chosen_by_option(write):
    path = write("Überflüge\nVogel;Ort;Anfang;Ende\nA;X;1;3\n")
    assert "unknown format" in refusal(path)
    options = {"satellite_column": "vogel", "station_column": "Ort", "time_column": "Anfang,Ende"}
    assert rows(read_contacts(path, **options)) == [("A", "X", 2)]


def test_every_fault_comes_with_its_line(write):
    path = write('Title\n\nsatellite,station,start,end\nA,"X\nY",1,2\n,X,1,2\nA,X,,2\n\n'
                 "A,X,inf,2\nA,X,5,4\nA,X,1,5,2\nA,X,1_0,20\n")  # fmt: skip
    message = refusal(path)
    for expected in (
        "line 6: the satellite is empty",
        "line 7: start is empty",
        "line 9: start 'inf' is not a finite number",
        "line 10: end is before start",
        "line 11: more cells",
        "line 12: start '1_0'",
    ):
        assert f"{path}, {expected}" in message
    assert len(message.splitlines()) == 6


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("satellite,time\nA,x\n", "no column 'station'"),
        ("satellite,time\nA,x\n", "line 2: time 'x'"),
        ("satellite,station\nA,X\n", "no column 'time'"),
        ("satellite,station,start\nA,X,1\n", "no column 'end'"),
        ("satellite,station,time,time\nA,X,1,2\n", "two columns"),
        ("sat id,sat name,station,time\n1,A,X,1\n", "--satellite-column"),
        ("satellite,station,time (furlongs)\nA,X,1\n", "--time-unit"),
        (HEADER + "A,X,1900000000000\n", "--time-unit"),
        (HEADER + 'A,X,1\nA,"X,2\nB,Y,3\n', "line 3: a quotation mark is never closed"),
        ("satellite,station,start,duration\nA,X,1,-2\n", "negative"),
        ("A,X,1\n" + HEADER + "B,X,2\n", "line 1: a row above the header"),
        (HEADER + "A,X,1\nA,X,2,5\n", "line 3: more cells"),
        ("100.5,1,2\n", "not a whole number"),
        ("Dear colleague,\nplease find attached\n", "unknown format"),
        (b"%PDF-1.7", "PDF"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "binary"),
        ((HEADER + "A,é,1\n").encode() + b"A,\xe9,2\n", "line 3: a byte that is not UTF-8"),
    ],
)
def test_refusals(write, content, cause):
    assert cause in refusal(write(content))


def test_missing_files_and_folders_are_reported_together(tmp_path):
    message = refusal([tmp_path / "absent.csv", tmp_path])
    assert "no such file" in message
    assert "is a folder" in message


@pytest.mark.parametrize(("cell", "separator"), [('"1,250"', ","), ("1.250", ";")])
def test_a_mark_that_may_group_digits_needs_the_option(write, cell, separator):
    path = write((HEADER + "A,X,").replace(",", separator) + cell)
    assert "--decimal" in refusal(path)
    readings = {read_contacts(path, decimal=mark).table["time"][0] for mark in ("point", "comma")}
    assert readings == {1.25, 1250}


def test_code_pages(write):
    chart = read_contacts(write((HEADER + "A,Tromsø,1\n").encode("cp1252")))
    assert chart.stations == ("Tromsø",)
    assert "Windows-1252" in notes(chart)
    path = write((HEADER + "A,Байконур,1\n").encode("cp1251"))
    assert "--encoding" in refusal(path)
    assert read_contacts(path, encoding="cp1251").stations == ("Байконур",)


def test_bad_options_come_together(write):
    bad = {"timezone": "Mars/Gale", "round_to": -1, "contact_time": "peak", "encoding": "morse"}
    assert len(refusal(write(WINDOWS), **bad).splitlines()) == 4


def test_an_option_without_effect_is_mentioned(write):
    path = write(HEADER + "A,X,1\n")
    assert "--station-column: no input has a column 'place'" in refusal(
        path, station_column="place"
    )
    said = notes(read_contacts(path, contact_time="end", min_duration=5, sheet="x"))
    assert all(flag in said for flag in ("--contact-time", "--min-duration", "--sheet"))


def test_dataframes_keep_their_types_and_are_not_changed():
    frame = pd.DataFrame(
        {
            "Sat": [1.0, 2.0],
            "GS": pd.Categorical(["X", "Y"]),
            "time": pd.to_timedelta([1, 2], unit="min"),
            "code": ["1", "2"],
        }
    ).set_index("Sat")
    before = frame.copy()
    chart = read_contacts(frame)
    assert rows(chart, *chart.table) == [("1", "X", 60, "1"), ("2", "Y", 120, "2")]
    pd.testing.assert_frame_equal(frame, before)


def test_a_dataframe_s_faults_name_its_rows():
    frame = pd.DataFrame({"satellite": ["A", None], "station": "X", "time": [np.nan, 1]}, [7, 8])
    message = refusal(frame)
    assert "row 7: time is empty" in message
    assert "row 8: the satellite is empty" in message


def test_our_own_output_reads_back(tmp_path):
    dates = ["2030-01-03T00:00:10+00:00", "2030-01-03T00:00:20.5+00:00"]
    written = pd.DataFrame(
        {"satellite": ["=A", "'@B"], "station": "-X", "time": [172810, 172820.5], "date": dates}
    )
    write_csv(tmp_path / "schedule.csv", written)
    chart = read_contacts(tmp_path / "schedule.csv")
    assert rows(chart, *chart.table) == [("=A", "-X", 172810), ("'@B", "-X", 172820.5)]
    assert chart.epoch == pd.Timestamp("2030-01-01", tz="UTC")


def test_a_plain_table_loads_no_heavy_library(write):
    code = (
        "import sys; from constellation_opt import read_contacts; read_contacts(sys.argv[1]);"
        "print({'scipy', 'matplotlib', 'openpyxl', 'matio', 'pyomo'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code, write(WINDOWS)], capture_output=True)
    assert done.stdout.strip() == b"set()"
