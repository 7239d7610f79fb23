"""Other people's files, with the counts and tables that come with them."""

import pandas as pd
import pytest

from constellation_opt import read_contacts
from tests.contacts.support import refusal

COUNTS = [
    ("stk_txt_one_sat_five_stations.txt", {}, (90, 1, 5)),
    ("stk_txt_single_pair_antenna.txt", {}, (5, 1, 1)),
    ("stk_csv_unnamed_sections_ahmedabad.csv", {"station_name": "Ahmedabad"}, (351, 44, 1)),
    ("stk_csv_colon_dates.csv", {}, (927, 1, 1)),
    ("gmat_legacy_three_stations.txt", {}, (10, 1, 3)),
    ("gmat_tabular_ContactRange.txt", {}, (10, 1, 3)),
    ("gmat_tabular_AzElRange.txt", {}, (3, 1, 3)),
    ("gmat_legacy_no_events_crlf.txt", {}, (0, 1, 1)),
    ("matlab_ground_is_source_local_time.csv", {"satellite_column": "Target"}, (36, 36, 1)),
    ("matlab_sat_is_source.txt", {"satellite_column": "Source"}, (51, 1, 51)),
]


@pytest.mark.parametrize(("name", "options", "counts"), COUNTS)
def test_counts(shared, name, options, counts):
    path = shared / "formats" / name
    chart = read_contacts(path, **options)
    assert (len(chart), len(chart.satellites), len(chart.stations)) == counts
    for option in options:
        assert f"--{option.replace('_', '-')}" in refusal(path)


def test_dates_destroyed_by_a_spreadsheet(shared):
    assert "are lost" in refusal(shared / "formats" / "stk_csv_dates_destroyed_cr_only.csv")


def test_three_reports_of_one_run_hold_the_same_windows(shared):
    assert len(read_contacts(sorted((shared / "formats").glob("gmat_[lt]*[se].txt")))) == 10


@pytest.mark.parametrize("planes", [4, 12])
def test_the_access_tables_give_the_published_matrices(shared, planes):
    (path,) = (shared / "charts").glob(f"*_{planes}_Orbit*.mat")
    table = read_contacts(path, round_to=1).table.sort_values("time", kind="stable")
    for role in ("satellite", "station"):
        table[role] = table[role].str.extract(r"(\d+)$")[0].astype(int)
    expected = pd.read_csv(shared / "cases" / f"week{planes}.csv")
    assert table[list(expected)].values.tolist() == expected.values.tolist()
