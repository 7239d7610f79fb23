"""Studies of slots and requests."""

import json
from pathlib import Path

import pandas as pd
import pytest

import constellation_opt as co
from constellation_opt.studies.compare.contradictions import contradictions
from constellation_opt.studies.store import load_study
from tests.report.conftest import Page
from tests.scheduling.test_slots import SEEDS, SIGN, enumerated


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("windows.csv").write_text("satellite,station,start,end\nA,p,0,100\nB,p,30,130\n")
    Path("requests.csv").write_text("request,duration\na,40\nb,50\n")
    Path("outages.csv").write_text("station,start,end\np,0,10\n")


def test_length_and_step_are_axes(files, cli):
    flags = ["--length", "none,30,40..60", "--step", "10,50", "--outages", "outages.csv"]
    flags += ["--tau", "0", "--objective", "time", "--no-relaxation", "--out", "study"]
    run = cli("compare", "windows.csv", "--start", "0", "--end", "130", *flags)
    assert run.code == 0 and "no contradictions" in run.out
    runs = load_study("study")
    assert runs[["length", "step", "value"]].fillna(0).to_numpy().tolist() == [
        ["", 0, 100],
        ["30s", 10, 120],
        ["30s", 50, 60],
        ["40s..60s", 10, 120],
        ["40s..60s", 50, 60],
    ]
    assert json.loads(Path("study/study.json").read_text())["format_version"] == 3
    assert cli("report", "study").code == 0
    page = Page(Path("study/report.html").read_text(encoding="utf-8"))
    assert {"tradeoff-length", "tradeoff-step"} <= set(page.sections)
    assert "for time the time in contact, in s" in page.text and "grid alone" in page.text


def test_the_three_objectives_on_a_problem_whose_tau_is_swept(tmp_path):
    case, schedules = next(pair for pair in map(enumerated, SEEDS) if pair[1] and pair[0].outages)
    runs = co.compare(
        case.problem(), case.tau, objective=["value", "time", "fair"], gap=0, out=tmp_path
    )
    for run in runs.itertuples():
        sign = SIGN.get(run.objective, 1)
        best = min(case.cost(schedule, run.objective) for schedule in schedules)
        assert (run.status, sign * run.value) == ("optimal", pytest.approx(best))
        assert sign * run.relaxation <= best + 1e-6 and run.requests_served > 0


def test_the_relaxation_of_fair_is_a_root_too(files):
    half = pd.DataFrame({"request": ["a", "b"], "duration": 100, "satellites": "A", "group": "g"})
    runs = co.compare("windows.csv", requests=half, step=10, objective="fair")
    assert runs[["value", "relaxation"]].iloc[0].tolist() == pytest.approx([0.5, 0.5])


def test_each_is_part_of_a_runs_identity(files, carried_out):
    Path("plans").mkdir()
    study = Path("plans/study.toml")
    study.write_text(
        'inputs = ["../windows.csv"]\nrequests = "../requests.csv"\noutages = "../outages.csv"\n'
        'step = 10\nrelaxation = false\nout = "out"\n'
    )

    def new_runs(**options):
        carried_out.clear()
        co.compare(study, progress=False, **options)
        return len(carried_out)

    assert [new_runs(), new_runs(), new_runs(step=[10, 5]), new_runs(length="40..50")] == [
        1,
        0,
        1,
        1,
    ]
    for name, row in (("requests.csv", "c,20\n"), ("outages.csv", "p,90,95\n")):
        Path(name).write_text(Path(name).read_text() + row)
        assert new_runs() == 1


def test_faulty_axes_are_named(files):
    with pytest.raises(co.InputError) as caught:
        co.compare("windows.csv", length="60..30", step="soon")
    assert [fault.split(":")[0] for fault in caught.value.faults] == ["length", "step"]


@pytest.mark.parametrize(("bound", "flagged"), [(1e-4, False), (0.1, True)])
def test_fair_is_compared_by_its_square(bound, flagged):
    row = {"objective": "fair", "status": "optimal", "sense": "min"}
    rows = [row | {"value": 0.0, "bound": 0.0}, row | {"value": bound, "bound": bound}]
    assert all(contradictions(rows, ["one", "two"])) == flagged
