"""The files in samples/ all hold the same three windows."""

from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from constellation_opt import read_contacts
from tests.contacts.support import notes, refusal, rows, save_workbook

WINDOWS = [
    ("Heron-1", "007", 9000, 9060),
    ("Heron-1", "Cold-Bay", 3600, 4100.5),
    ("Heron-1", "Cold-Bay", 86100, 86700),
]
STK_HEADER = "Access    Start Time (EpSec)    Stop Time (EpSec)\n"


def windows(chart):
    return sorted(rows(chart, "satellite", "station", "start", "end"))


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("stk_sections.txt", "STK"),
        ("stk_flat.csv", "STK"),
        ("gmat_legacy.txt", "GMAT"),
        ("gmat_mjd.txt", "GMAT"),
        ("gmat_samples.txt", "GMAT"),
        ("matlab.csv", "MATLAB"),
        ("tatc.csv", "TAT-C"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_formats_are_recognised_by_content(samples, write, name, kind, encoding):
    path = write((samples / name).read_text().replace("\n", "\r\n").encode(encoding), "data.xlsx")
    chart = read_contacts(path, **({"satellite_column": "Target"} if kind == "MATLAB" else {}))
    assert windows(chart) == WINDOWS
    assert chart.epoch == pd.Timestamp("2031-03-04", tz="UTC")
    assert f": {kind}" in chart.sources[0]


@pytest.mark.parametrize("name", ["stk_sections.txt", "gmat_legacy.txt"])
def test_a_station_without_access_is_known(samples, name):
    assert read_contacts(samples / name).stations == ("Cold-Bay", "007", "Quiet_Hill")


def test_different_formats_merge(samples):
    chart = read_contacts([samples / "stk_sections.txt", samples / "gmat_mjd.txt"])
    assert windows(chart) == WINDOWS
    assert "dropped 3 duplicates" in notes(chart)


def test_sections_without_names(samples):
    path = samples / "stk_unnamed.csv"
    assert "3 sections have no names" in refusal(path)
    chart = read_contacts(path, station_name="Perth")
    assert list(chart.table["satellite"]) == ["satellite 1", "satellite 1", "satellite 2"]
    assert (len(chart.satellites), chart.stations) == (3, ("Perth",))
    chart = read_contacts(path, satellite_name="{file}", station_name="G{section}")
    assert (chart.satellites, chart.stations) == (("stk_unnamed",), ("G1", "G2", "G3"))


def test_unnamed_files_are_not_merged_into_one_pair_unasked(write):
    paths = [write(f"{STK_HEADER}1    {t}    {t + 2}\n", f"s{t}.txt") for t in (1, 5)]
    assert "--satellite-name" in refusal(paths)
    chart = read_contacts(paths, satellite_name="{file}", station_name="X")
    assert rows(chart) == [("s1", "X", 2), ("s5", "X", 6)]


def test_equal_antenna_names_follow_the_title(write):
    title = (
        "Satellite-A-To-Facility-X-Antenna-Dish, Facility-Y-Antenna-Dish:  Access Summary Report"
    )
    sections = [f"\nA-To-Dish\n{STK_HEADER}1    {t}    {t}\n" for t in (1, 5)]
    assert rows(read_contacts(write(title + "".join(sections)))) == [("A", "X", 1), ("A", "Y", 5)]
    assert "fits several pairs" in refusal(write(title + sections[0]))


def test_joined_reports_may_run_in_opposite_directions(write):
    text = (
        f"Satellite-A-To-Place-X:  Access Summary Report\nA-To-X\n{STK_HEADER}1    0    2\n\n"
        f"Place-Y-To-Satellite-B:  Access Summary Report\nY-To-B\n{STK_HEADER}1    4    6\n"
    )
    assert rows(read_contacts(write(text))) == [("A", "X", 1), ("B", "Y", 5)]


def test_headings_without_a_title_need_the_option(write):
    path = write(f"X-To-A\n{STK_HEADER}1    0    2\n")
    assert "--satellite-column 'To Object'" in refusal(path)
    assert rows(read_contacts(path, satellite_column="To Object")) == [("A", "X", 1)]


def test_a_flat_report_may_name_the_pair_in_one_column(write):
    path = write("Strand Name,Start Time (EpMin),Stop Time (EpMin)\nPlace/X To Satellite/A,1,3\n")
    assert rows(read_contacts(path)) == [("Satellite/A", "Place/X", 120)]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("gmat_legacy.txt", "events : 2", "events : 3", "counts 3 events, but 2"),
        ("gmat_legacy.txt", "Number of events : 0", "", "cut short"),
        ("gmat_mjd.txt", "       32929.60486111111", "", "line 7"),
        ("stk_sections.txt", "007-To-Heron-1", "", "no heading"),
        ("stk_sections.txt", "Start Time", "St?rt Time", "line 9: a row without a header"),
        ("stk_unnamed.csv", ",4 Mar 2031 02:31:00.000,60.000", "", "line 12"),
    ],
)
def test_damaged_reports_are_refused(samples, write, name, old, new, cause):
    assert cause in refusal(write((samples / name).read_text().replace(old, new, 1)))


def test_a_duration_that_contradicts_the_dates_is_mentioned(samples, write):
    text = (samples / "stk_flat.csv").read_text().replace("01:08:20.500", "01:08")
    assert "differs from end minus start on line 2" in notes(read_contacts(write(text)))


@pytest.mark.parametrize(
    ("source", "target", "satellite"),
    [
        ("Ground station 1", "Heron", "Heron"),
        ("Sat_1", "Perth", "Sat_1"),
        ("Space Station", "Perth", None),
        ("SvalSat", "Heron", None),
        ("Satellite 1", "Satellite 2", None),
    ],
)
def test_source_and_target_are_told_apart_only_by_plain_names(write, source, target, satellite):
    path = write(f"Source,Target,StartTime,EndTime\n{source},{target},0,2\n")
    if satellite:
        assert read_contacts(path).satellites == (satellite,)
    else:
        assert "--satellite-column Source or --satellite-column Target" in refusal(path)


def test_matlab_s_ascii_matrix(write):
    path = write("   1.0000000e+00   1.2000000e+01   5.8635000e+03\n")
    assert rows(read_contacts(path)) == [("1", "12", 5863.5)]


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_mat_files(tmp_path, version):
    from matio import save_to_mat

    path = str(tmp_path / "run.mat")
    start = np.array(["2031-03-04T01:00", "2031-03-04T02:00"], dtype="datetime64[ns]")
    access = pd.DataFrame({"Source": ["Sat 1", "Sat 2"], "Target": ["X", "Y"], "StartTime": start})
    access["EndTime"] = start + np.timedelta64(60, "s")
    matrix = np.array([[1.0, 2, 30], [2, 2, 45.5]])
    save_to_mat(path, {"access": access, "A": matrix, "tau": np.array([[30.0]])}, version=version)
    assert rows(read_contacts(path)) == [("Sat 1", "X", 3630), ("Sat 2", "Y", 7230)]
    assert rows(read_contacts(path, sheet="A")) == [("1", "2", 30), ("2", "2", 45.5)]
    save_to_mat(path, {"A": matrix, "B": matrix}, version=version)
    assert "--sheet" in refusal(path)
    save_to_mat(path, {"tau": np.array([[30.0]])}, version=version)
    assert "no table and no N×3 matrix" in refusal(path)


def test_workbooks(tmp_path):
    table = [
        ["Passes"],
        [],
        [None, "Sat", "Site", "Time", "GB"],
        [None, 7, "NA", datetime(2031, 3, 4, 0, 1, 2, 500000), 1.25],
    ]
    path = save_workbook(tmp_path / "plan.xlsx", About=[["Made on Monday"]], Week=table)
    book = openpyxl.load_workbook(path)
    book["Week"]["B4"].number_format = "000"
    book.save(path)
    chart = read_contacts(path)
    assert rows(chart, *chart.table) == [("007", "NA", 62.5, 1.25)]
    assert "About" in notes(chart)

    save_workbook(path, One=table, Two=[*table, [None, 8, "X", "soon"]])
    assert "give --sheet" in refusal(path)
    assert "sheet Two, row 5" in refusal(path, sheet="two")
    assert "no sheet 'Three'" in refusal(path, sheet="Three")


def test_a_report_pasted_into_a_workbook(samples, tmp_path):
    text = (samples / "stk_unnamed.csv").read_text().replace('"', "")
    path = save_workbook(tmp_path / "stk.xlsx", S=[line.split(",") for line in text.splitlines()])
    assert list(read_contacts(path, station_name="X").table["start"]) == [3600, 86100, 9000]
