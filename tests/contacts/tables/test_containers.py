"""JSON, Parquet, compressed files and tables without a header hold the same three windows."""

import bz2
import gzip
import json
import lzma
import random
import sys
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

from constellation_opt import load_problem, read_contacts
from constellation_opt.contacts.tables import unpacking
from tests.conftest import need
from tests.contacts.support import CASES, counts, notes, refusal, rows, save_workbook
from tests.contacts.test_properties import assert_read_or_refused, damage

WINDOWS = [("007", "Tromsø", 10, 20), ("007", "NA", 30, 45.5), ("B", "NA", 50, 60)]
TABLE = pd.DataFrame(WINDOWS, columns=["satellite", "station", "start", "end"])
RECORDS = TABLE.to_dict("records")
CSV = TABLE.to_csv(index=False).encode()
PASSES = {
    name: own.drop(columns="satellite").to_dict("records")
    for name, own in TABLE.groupby("satellite")
}
POINT = {"type": "Point", "coordinates": [1, 2]}
SHAPES = {
    **{o: TABLE.to_json(orient=o) for o in ("records", "columns", "index", "split", "table")},
    "lines": TABLE.to_json(orient="records", lines=True),
    "pages": json.dumps(RECORDS[:2]) + json.dumps(RECORDS[2:]),
    "lists": json.dumps(TABLE.to_dict("list")),
    "rows": json.dumps([list(TABLE), *WINDOWS]),
    "envelope": json.dumps({"start": 0, "end": 99, "time": 1, "data": {"passes": RECORDS}}),
    "groups": json.dumps([{"satellite": name, "passes": own} for name, own in PASSES.items()]),
    "nested": json.dumps(
        [
            {
                "satellite": {"name": a},
                "link": {"station": b},
                "aos": s,
                "los": e,
                "log": [{"n": 1}],
            }
            for a, b, s, e in WINDOWS
        ]
    ),
    "features": json.dumps(
        {"features": [{"type": "Feature", "geometry": POINT, "properties": r} for r in RECORDS]}
    ),
}


def windows(source, **options):
    return rows(read_contacts(source, **options), *TABLE)


def as_parquet(table):
    need(find_spec("pyarrow"), "pyarrow is not installed")
    return table.to_parquet()


@pytest.mark.parametrize("shape", SHAPES)
def test_json(write, shape):
    assert windows(write(SHAPES[shape])) == WINDOWS


def test_records_as_a_web_service_gives_them():
    columns = {"satellite_column": "norad_cat_id", "station_column": "ground_station"}
    for options in ({}, columns | {"time_column": "start,end"}):
        assert counts(read_contacts(CASES / "records.json", **options)) == (2, 1, 2)


def test_names_that_are_keys(write):
    path = write(json.dumps(PASSES))
    assert "such as 'key'" in refusal(path)
    assert windows(path, satellite_column="key") == WINDOWS


def test_one_json_file_may_hold_everything(write):
    document = {"contacts": RECORDS, "stations": [{"name": "NA", "weight": 2}]}
    path = write(json.dumps(document))
    assert list(load_problem(path, 0, stations=path).weights) == [1, 2]
    path = write(json.dumps(document | {"earlier": RECORDS[:1]}))
    assert "give --sheet" in refusal(path)
    assert windows(path, sheet="earlier") == WINDOWS[:1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[]", "the list is empty"),
        ('{"features": []}', "the list is empty"),
        (json.dumps([*RECORDS, 7]), "record 4: not an object"),
        (json.dumps([*RECORDS, {"satellite": "A"}]), "record 4: the station is empty"),
        (SHAPES["lines"][:-9], "line 3, column"),
        ('{"a":' * 65 + "1" + "}" * 65, "limit of 64 levels"),
        ("[" * 100_000, "limit of 64 levels"),
        (json.dumps([{f"f{n}": 1} for n in range(1001)]), "limit of 1,000 fields"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_json(write, text, cause):
    assert cause in refusal(write(text))


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compressed_files(write, packer):
    for content in (CSV, SHAPES["lines"].encode("utf-16")):
        assert windows(write(packer.compress(content))) == WINDOWS
    assert "cut short" in refusal(write(packer.compress(CSV)[:-9]))
    assert "compressed twice" in refusal(write(gzip.compress(packer.compress(CSV))))
    path = write(packer.compress(b"station,time\nX,1\n"), "heron.csv.gz")
    assert read_contacts(path, satellite_name="{file}").satellites == ("heron",)


def test_parquet(write):
    table = TABLE.assign(geometry=b"\x01\xff", bands=[["S"], [], None], link=[{"gb": 2}] * 3)
    chart = read_contacts(write(as_parquet(table.set_index("satellite"))))
    assert rows(chart, *TABLE) == WINDOWS
    assert rows(chart, "geometry", "link.gb") == [("01ff", 2)] * 3
    assert "cut short" in refusal(write(as_parquet(TABLE)[:-9]))


def test_parquet_without_its_package(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "pip install pyarrow" in refusal(write(b"PAR1\x15\x04PAR1"))


@pytest.mark.parametrize("kind", ["gzip", "xlsx", "v7", "v7.3", "parquet", "parquet text"])
def test_the_limit_on_unpacked_size(write, tmp_path, monkeypatch, kind):
    from matio import save_to_mat

    path = tmp_path / "large.mat"
    if kind == "gzip":
        path = write(gzip.compress(CSV * 2000))
    elif kind == "xlsx":
        save_workbook(path, S=[list(TABLE), *WINDOWS * 300])
    elif kind.startswith("v7"):
        save_to_mat(str(path), {"A": np.ones((5000, 3))}, version=kind, do_compression=True)
    else:
        long = TABLE.iloc[[0] * 100].assign(remark="x" * 2000)
        path = write(as_parquet(long if "text" in kind else TABLE.iloc[[0] * 5000]))
    assert len(read_contacts(path)) > 0
    monkeypatch.setattr(unpacking, "MOST_BYTES", 100_000)
    assert "unpacks to more than the limit" in refusal(path)


@pytest.mark.parametrize("kind", ["json", "gzip", "parquet"])
def test_damage_never_ends_in_a_traceback(write, kind):
    rng = random.Random(kind)
    texts = [text.encode() for text in SHAPES.values()]
    originals = {"json": texts, "gzip": [gzip.compress(CSV, mtime=0)]}.get(kind)
    for data in rng.choices(originals or [as_parquet(TABLE)], k=100):
        assert_read_or_refused(write(damage(rng, data)), read_contacts)


@pytest.mark.parametrize("form", [",", ";", "\t", " ", "xlsx", "unknown header", "known header"])
def test_columns_by_number(write, tmp_path, form):
    table = TABLE[["start", "end", "station", "satellite"]]
    if form == "xlsx":
        path = save_workbook(tmp_path / "a.xlsx", S=[["Week 3"], *table.to_numpy().tolist()])
    elif "header" in form:
        path = write(table.to_csv(index=False, header=list("abcd") if "un" in form else True))
    else:
        path = write("Week: 3\n" + table.to_csv(index=False, header=False, sep=form))
    assert windows(path, satellite_column=4, station_column=3, time_column="1,2") == WINDOWS


@pytest.mark.parametrize(
    ("name", "times"), [("headerless_windows.txt", "3,4"), ("headerless_row_as_header.csv", "1,2")]
)
def test_a_row_of_data_is_not_taken_for_the_header(name, times):
    message = refusal(CASES / name)
    assert "it has no header" in message and f"--time-column {times}" in message
    assert (
        len(read_contacts(CASES / name, satellite_name="A", station_name="X", time_column=times))
        == 3
    )


def test_numbers_in_a_header_stay_names(write):
    frame = TABLE.set_axis(range(4), axis=1)
    for source in (frame, write(frame.to_csv(index=False))):
        assert windows(source, satellite_column=0, station_column=1, time_column="2,3") == WINDOWS


@pytest.mark.parametrize(
    ("row", "times"),
    [
        ("A,2030-03-04 01:00,2030-03-04 01:05", "2,3"),
        ("A 2030-03-04 01:00:00 2030-03-04 01:05:00", "2,4"),
        ("A,2030-03-04,01:00,01:05", "3,4"),
    ],
)
def test_dates_without_a_header(write, row, times):
    assert "it has no header" in refusal(write(row))
    options = {"satellite_column": 1, "station_name": "X", "time_column": times}
    assert windows(write(row), **options) == [("A", "X", 3600, 3900)]


def test_a_matrix_in_another_order(write):
    options = {"time_column": 1, "satellite_column": 2, "station_column": 3}
    assert rows(read_contacts(write("1.5 2 3\n"), **options)) == [("2", "3", 1.5)]


def test_cells_beside_the_table(write):
    text = (CASES / "side_cells.csv").read_text()
    chart = read_contacts(write(text + ",,,,,9,\nB,Y,50,60,late,,\n"))
    assert rows(chart, "start", "end") == [(10, 20), (30, 40), (50, 60)]
    assert "unnamed columns (5, 6, 7), on lines 2, 4, 5" in notes(chart)
    assert counts(read_contacts(CASES / "side_cells.csv")) == (2, 2, 2)
    assert "line 4: more cells" in refusal(write(text + "B,Y,50,60,5,,\n"))
