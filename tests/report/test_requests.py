"""The report and the folder of a result with slots and requests."""

import pandas as pd
import pytest

import constellation_opt as co
from constellation_opt import report
from tests.report.conftest import HOSTILE, page_of, svg_texts

WINDOWS = pd.DataFrame({"satellite": "A", "station": "p", "start": [0, 300], "end": [100, 400]})


def solved(objective="value", names=("a", "b", "=c"), **options):
    requests = pd.DataFrame({"request": names, "duration": 60, "value": range(1, len(names) + 1)})
    return co.solve(co.Problem(WINDOWS, step=10, requests=requests), objective, **options)


@pytest.mark.parametrize(
    ("objective", "label"),
    [("value", "value served"), ("time", "time in contact (s)"), ("fair", "RMS of unmet shares")],
)
def test_the_page_has_the_requests_the_grid_and_the_objective(objective, label, tmp_path):
    page = page_of(solved(objective), tmp_path)
    assert page.sections[0] == "requests"
    assert "Requests served2 of 3" in page.text
    assert "holds for slots that start every 10 s" in page.text
    assert [row[1] for row in page.rows[1:4]] == ["displaced", "served", "served"]
    assert "yields to" in page.rows[1][-1]
    assert label in svg_texts(page.images[-1])


def test_names_stay_text(tmp_path):
    page = page_of(solved(names=HOSTILE), tmp_path)
    assert {row[0] for row in page.rows[1 : 1 + len(HOSTILE)]} == set(HOSTILE)
    assert "b" not in {tag for tag, _ in page.tags}


def test_the_figures_draw_windows_and_not_every_slot():
    result = solved()
    timeline = report.plot_timeline(result)
    chosen, windows = (
        [path.get_extents().width for path in bars.get_paths()]
        for bars in timeline.axes[0].collections
    )
    assert len(chosen) == len(windows) == 2 and chosen[0] / windows[0] == pytest.approx(0.6)
    labels = [text.get_text() for text in report.plot_gaps(result).legends[0].texts]
    assert labels[1] == "with every window used whole (largest gap 3.3 min)"


def test_a_result_without_a_schedule_has_a_page(tmp_path):
    page = page_of(solved(max_gap=50), tmp_path)
    assert "requests" not in page.sections
    assert "windows; there is no schedule (2)" in svg_texts(page.images[0])


def test_the_folder_has_the_fates_of_its_result_only(tmp_path):
    table, kept = tmp_path / "requests.csv", tmp_path / "last-good" / "requests.csv"
    solved().save(tmp_path)
    fates = pd.read_csv(table, index_col="request")["fate"].to_dict()
    assert fates == {"a": "displaced", "b": "served", "'=c": "served"}
    solved(max_gap=50).save(tmp_path)
    assert kept.exists() and not table.exists()
    solved().save(tmp_path)
    assert table.exists() and not kept.parent.exists()
    co.solve(co.Problem(WINDOWS, 0), "l1").save(tmp_path)
    assert not table.exists()


def test_a_users_own_table_is_never_lost(tmp_path):
    table = tmp_path / "requests.csv"
    table.write_text("request,duration\na,60\n")
    with pytest.raises(co.InputError, match="is not a result's table, and would be lost"):
        solved().save(tmp_path)
    co.solve(co.Problem(WINDOWS, 0), "l1").save(tmp_path)
    assert table.read_text() == "request,duration\na,60\n"


@pytest.mark.parametrize(("objective", "first"), [("time", True), ("fair", True), ("l2", False)])
def test_the_requests_come_first_unless_the_gaps_are_judged(objective, first, tmp_path):
    result = solved(objective, formulation="strong")
    summary, page = str(result), page_of(result, tmp_path).text
    assert (summary.index("\nrequests ") < summary.index("\nwaiting ")) == first
    assert (page.index("Requests served") < page.index("Typical wait")) == first


def test_slots_are_counted_apart_from_windows(tmp_path):
    result = co.solve(co.Problem(WINDOWS, length=50, step=50), "l1", choose_stations=1)
    tables = [part.split("\n") for part in str(result).split("\n\n")[1:]]
    assert [head.split()[1:3] for head, _ in tables] == [["slots", "windows"]] * 2
    assert tables[0][1].split()[2:4] == tables[1][1].split()[1:3] == ["4", "2"]
    assert sum({"slots", "windows"} <= set(row) for row in page_of(result, tmp_path).rows) == 2


def test_a_reason_keeps_the_users_spelling():
    requests = pd.DataFrame({"request": ["a", "b"], "duration": 60, "band": ["x", "Ka; S"]})
    problem = co.load_problem(WINDOWS.assign(band="X"), step=10, requests=requests)
    reasons = co.solve(problem, "value").requests["reason"].tolist()
    assert reasons == ["", "no window in the horizon has band Ka or S"]
