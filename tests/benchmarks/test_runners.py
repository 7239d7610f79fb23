"""The suite's cases load, and the runners record, check and tabulate their runs."""

import csv
import shutil

import pytest

from benchmarks import formulations, runs
from benchmarks.field.__main__ import main as field
from benchmarks.suite import cases, running
from benchmarks.suite.__main__ import main as suite

HEADER = "case,group,arguments,rules,objective,seconds,best,bound,target_gap,target_value\n"


def stored(folder):
    (record,) = folder.glob("*.csv")
    return list(csv.DictReader(record.read_text(encoding="utf-8").splitlines()))


@pytest.mark.posix
def test_the_own_cases_load_and_one_runs(tmp_path, capsys, cli, monkeypatch):
    assert suite(["--only", "week:l1", "--seeds", "1", "--records", str(tmp_path)]) == 0
    assert "| optimal |" in capsys.readouterr().out.splitlines()[-1]
    (run,) = stored(tmp_path)
    assert float(run["value"]) == float(run["bound"]) > 1000
    monkeypatch.chdir(*tmp_path.glob("charts-*"))
    # A run with no time still reads the inputs, the flags and the rule file.
    for case in cases.read(cases.OWN):
        done = cli("solve", *case.arguments, f"--objective={case.objective}", "--time-limit=0.01")
        assert done.code != 2 and "error" not in done.err, (case.label, done.err)


@pytest.mark.posix
def test_another_suite_goes_on_after_a_failed_run(tmp_path, capsys, example_csv, no_compiling):
    shutil.copy(example_csv, tmp_path / "example.csv")
    (tmp_path / "make-charts").write_text('mkdir -p "$1"; cp "$(dirname "$0")/example.csv" "$1"')
    rows = "lost,a,absent.csv --tau 1,,l1,30\nday,a,example.csv --tau 10min,,l1,30,100,120,0,111\n"
    (tmp_path / "suite.csv").write_text(HEADER + rows)
    flags = ["--seeds", "1", "--peer", "--methods", "--records", str(tmp_path / "runs")]
    assert suite([str(tmp_path), *flags]) == 1
    lost, day = capsys.readouterr().out.splitlines()[-2:]
    assert "| failed |" in lost
    assert "| 110 | optimal |" in day and "| 110; optimal; " in day
    assert "| 0 %, 111 | 0 of 1 |" in day
    runs_of = [(run["method"], run["fault"]) for run in stored(tmp_path / "runs")]
    assert runs_of == [("auto", "failed"), ("strong", "failed"), ("auto", ""), ("strong", "")]


@pytest.mark.parametrize(
    ("objective", "known", "found", "is_false"),
    [
        ("l2", {"best": 10}, [(12, 9)], False),
        ("l2", {"best": 10}, [(12, 11)], True),
        ("l2", {"bound": 10}, [(9, 8)], True),
        ("l2", {}, [(12, 11), (10, 8)], True),
        ("time", {"best": 10}, [(8, 11)], False),
        ("time", {"best": 10}, [(8, 9)], True),
        ("custom", {"best": 10}, [(11, 11)], True),
        ("custom", {"best": 10}, [(11, 12)], False),
    ],
)
def test_a_bound_that_passes_a_value_is_false(objective, known, found, is_false):
    case = cases.Case("case", "group", [], objective.replace("custom", "l1"), 1, **known)
    done = [runs.Run(1, 1, {"objective": objective, "value": v, "bound": b}) for v, b in found]
    assert bool(running.contradiction(case, done)) == is_false


def test_a_cell_has_the_median_the_range_and_the_failures():
    assert runs.spread([1200, None, 1000, 1700]) == "1,200 (1,000–1,700)"
    assert runs.spread([0.5001, 0.5002], 2) == "0.50"
    assert runs.spread([2e11, 3e11, 2.5e11]) == "2.500 (2.000–3.000)e11"
    done = [runs.Run(1, 1, {"value": 7}), runs.Run(1, 1, {"value": 1}, "invalid")]
    assert runs.values(done) == "7; invalid in 1 of 2"


def test_a_run_that_hangs_is_killed(monkeypatch):
    monkeypatch.setattr(runs, "_GRACE_SECONDS", 0)
    run = runs.measure(["-c", "import time; time.sleep(600)"], limit=0.2)
    assert run.fault == runs.FAILED and run.message.startswith("killed")


@pytest.mark.parametrize(
    ("main", "words", "said"),
    [
        (field, ["satnet"], "Mtrya/astro-reason"),
        (field, ["revisit", "absent"], "Mtrya/astro-reason"),
        (formulations.main, [], "redstone98/Redstone_MILP"),
        (suite, ["absent"], "suite.csv"),
        (suite, ["--only", "absent"], "week:l1"),
    ],
)
def test_what_is_lacking_takes_one_line(main, words, said, capsys):
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line


def test_the_formulations_prove_the_published_optimum(shared, tmp_path, no_compiling):
    flags = ["--only", "sim4", "--seeds", "1", "--solvers", "highs", "--time-limit", "6"]
    assert formulations.main([str(shared / "charts"), *flags, "--records", str(tmp_path)]) == 0
    values = {run["method"]: run["value"] for run in stored(tmp_path)}
    assert float(values["`strong` on highs"]) == float(values["`auto` on highs"]) == 555_246_950


def test_only_a_closed_gap_is_called_optimal():
    near, closed = (runs.Run(1, 1, {"status": "optimal", "gap": gap}) for gap in (0.04, 0.0))
    assert (runs.percent_gaps([near]), runs.percent_gaps([closed])) == ("4.00", "optimal")
