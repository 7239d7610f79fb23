import json
from pathlib import Path

import pandas as pd
import pytest

import constellation_opt as co
from constellation_opt.problems import schedule
from constellation_opt.search.core.incumbent import Incumbent
from constellation_opt.studies.store import load_study
from constellation_opt.support.errors import SolverError

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def result():
    table = pd.DataFrame(
        {
            "satellite": ["007", "007", "NA", "007"],
            "station": ["=1+1", "São Paulo", "=1+1", "=1+1"],
            "time": [20, 25, 50.000001, 80],
            "volume": [1.5, None, float("inf"), 2.0],
            "orbit": [1, 1, 2, 3],
            "remark": ["a", None, "<b>", ""],
            "seen": pd.to_datetime(["2030-01-01T01:00Z", None, "2030-01-02T00:00Z", None]),
        }
    )
    problem = co.Problem(table, 10, start=0, end=100, weights={"São Paulo": 2, "idle": 0.5})
    return co.solve(problem, "linf", then="l2")


def test_tables(result):
    assert result.schedule.index.tolist() == [1, 2, 3]
    assert result.value == 150
    assert result.gaps.query("station == 'São Paulo'")["gap"].tolist() == [25, 75]
    row = result.revisit.loc["=1+1"]
    assert row[["contacts", "min", "max"]].tolist() == [2, 20, 50.000001]
    assert row[["contacts_all", "mean_all", "max_all"]].tolist() == [3, 25, 30.000001]
    assert result.revisit.loc["idle", ["contacts", "max"]].tolist() == [0, 100]


def test_control_codes_in_names_are_shown_and_not_sent():
    table = pd.DataFrame({"satellite": ["A"], "station": ["\x1b[2J\nOslo"], "time": [1]})
    text = str(co.solve(co.Problem(table, 0, end=5), "linf"))
    assert "\x1b" not in text and text.count(r"\x1b[2J\nOslo") == 2


def test_save_and_load_lose_nothing(result, tmp_path):
    result.save(tmp_path)
    loaded = co.Result.load(tmp_path)
    assert loaded.to_json() == result.to_json() and str(loaded) == str(result)
    pd.testing.assert_frame_equal(loaded.problem.contacts, result.problem.contacts)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["result.json", "schedule.csv"]
    assert "'=1+1" in (tmp_path / "schedule.csv").read_text()
    assert co.read_contacts(tmp_path / "schedule.csv").stations == ("São Paulo", "=1+1")


def test_a_result_of_format_1_opens_whole():
    """The file was written by the first release, and must never be made anew."""
    path = STORED / "result-1.json"
    loaded, stored = co.Result.load(path), json.loads(path.read_text())
    assert (loaded.status, loaded.measures) == ("optimal", stored["measures"])
    assert json.loads(loaded.to_json()) | {"format_version": 1} == stored


def test_a_result_of_format_2_opens_whole():
    """It has window gaps, costs and a choice of stations, and must never be made anew."""
    path = STORED / "result-2.json"
    loaded, stored = co.Result.load(path), json.loads(path.read_text())
    assert (stored["format_version"], loaded.objective, loaded.problem.gaps) == (
        2,
        "cost",
        "windows",
    )
    assert (loaded.selected, loaded.cost) == ({"station": ["Oslo", "Perth"], "provider": ["N"]}, 17)
    assert json.loads(loaded.to_json()) | {"format_version": 2} == stored


def test_a_result_of_format_3_opens_whole(cli, tmp_path):
    """It has slots, requests, an outage and an array, and must never be made anew."""
    path = STORED / "result-3.json"
    loaded, stored = co.Result.load(path), json.loads(path.read_text())
    assert (stored["format_version"], loaded.objective, loaded.value) == (3, "value", 9)
    assert (loaded.problem.slots.step, len(loaded.problem.outages)) == (300, 1)
    assert loaded.requests["fate"].to_dict() == {
        "dump": "served",
        "ranging": "served",
        "health": "displaced",
        "tour": "partly served",
        "late": "no window",
    }
    assert json.loads(loaded.to_json()) == stored
    assert cli("report", path, "--out", tmp_path / "page.html").code == 0


def test_a_result_with_nothing_new_is_stored_in_format_1(result):
    assert json.loads(result.to_json())["format_version"] == 1


@pytest.mark.parametrize("sample", ["study-1", "study-2", "study-3", "study-3-downlinks"])
def test_a_stored_study_opens_whole(sample, cli, tmp_path):
    """Likewise. Its runs.csv shows what its release read from the records."""
    folder = STORED / sample
    runs, written = load_study(folder), pd.read_csv(folder / "runs.csv")
    assert set(written) <= set(runs)
    for name in written.dropna(axis="columns", how="all"):
        expected = written[name].dropna().tolist()
        if written[name].dtype.kind == "f":  # pandas 2 drops the last digits when it reads them.
            expected = pytest.approx(expected, rel=1e-12)
        assert runs[name].replace("", None).dropna().tolist() == expected
    assert cli("report", folder, "--out", tmp_path / "page.html").code == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 99}, "later release"),
        ({"format_version": None}, "no format_version"),
        ({"objective": "zz"}, "objective cannot be 'zz'"),
        ({"value": float("nan")}, "NaN is not a number"),
        ({"timings": [1]}, "timings cannot be"),
        ({"then": {"a": 1}}, "then lacks"),
        ({"history": [{"elapsed": "x"}]}, "elapsed cannot be"),
        ({"chosen": [99]}, "not a whole result"),
        ({"problem": {}}, "not a whole result"),
    ],
)
def test_a_damaged_file_is_refused(result, tmp_path, change, cause):
    path = tmp_path / "r.json"
    path.write_text(json.dumps(json.loads(result.to_json()) | change))
    with pytest.raises(co.InputError, match=f"r.json: .*{cause}"):
        co.Result.load(path)


def test_a_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch):
    path = tmp_path / "r.json"
    path.write_text("old")

    def full_disk(self, *args, **options):
        self.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full_disk)
    with pytest.raises(co.InputError, match="No space left"):
        result.save(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_the_checker_stops_a_schedule_that_breaks_the_cadence(monkeypatch):
    def gullible(self, values):
        self.values, self.cost = schedule.every_contact(self.problem).astype(float), 1e30
        return True

    monkeypatch.setattr(Incumbent, "offer", gullible)
    with pytest.raises(SolverError, match=r"failed its check.*less than 600 s apart"):
        co.solve(co.example(end="12h"), "l2", formulation="strong")
