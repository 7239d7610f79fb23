"""Zones in .mat files, and what reading one leaves behind."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from constellation_opt import read_contacts
from constellation_opt.contacts.tables.silence import without_warnings

# Importing mat-io would leave this option set.
with without_warnings(), pd.option_context("future.infer_string", True):
    from matio import load_from_mat, save_to_mat


def save_contacts(path, stored, zone, timetable=False, version="v7"):
    """One contact whose time has this zone, beside a column and a variable that are in UTC."""
    time = np.array([stored], dtype="datetime64[ns]")
    table = pd.DataFrame({"time": time, "satellite": ["A"], "station": ["X"], "made": time})
    variables = {"access": table.set_index("time") if timetable else table, "t0": time}
    save_to_mat(str(path), variables, version=version)
    # mat-io writes no zones, so they are put into the objects that it wrote.
    raw = load_from_mat(str(path), raw_data=True)
    fields = raw["access"].properties["any"][0, 0] if timetable else raw["access"].properties
    own = fields["rowTimes"] if timetable else fields["data"][0, 0]
    for dates, name in ((own, zone), (fields["data"][0, -1], "UTC"), (raw["t0"], "UTC")):
        if name:
            dates.properties["tz"] = np.array([name])
    save_to_mat(str(path), {name: raw[name] for name in variables}, version=version)
    return path


@pytest.mark.parametrize(("timetable", "version"), [(False, "v7"), (True, "v7"), (False, "v7.3")])
@pytest.mark.parametrize(
    ("stored", "zone", "utc"),
    [
        ("2030-03-04T12:00:00", "", "2030-03-04T03:00:00"),
        ("2030-03-04T12:00:00", "America/Lima", "2030-03-04T12:00:00"),
        ("2017-01-01T00:00:25", "UTCLeapSeconds", "2016-12-31T23:59:59"),
        ("2017-01-01T00:00:27", "UTCLeapSeconds", "2017-01-01T00:00:00"),
    ],
)
def test_each_column_has_its_own_zone(tmp_path, stored, zone, utc, timetable, version):
    path = save_contacts(tmp_path / "run.mat", stored, zone, timetable, version)
    chart = read_contacts(path, timezone="Asia/Seoul")
    assert list(chart.dates(chart.table["time"])) == [pd.Timestamp(utc, tz="UTC")]


def test_reading_leaves_the_options_of_pandas_alone(tmp_path):
    code = (
        "import sys, pandas as pd, constellation_opt as co; pd.options.future.infer_string = False;"
        "print(co.read_contacts(sys.argv[1]).stations, pd.options.future.infer_string)"
    )
    path = save_contacts(tmp_path / "run.mat", "2030-03-04T12:00", "UTC")
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert done.stdout == "('X',) False\n", done.stderr
