"""Limits, Ctrl-C, repeatability and progress, on a chart that no run here can close."""

import json
import os
import signal
import subprocess
import sys

import pytest

import constellation_opt as co
from tests.conftest import need_solver
from tests.search.cases import keeps_cadence, passes


@pytest.fixture(scope="module")
def problem():
    return co.Problem(passes(0), 20)


@pytest.mark.parametrize("objective", ["linf", "l2"])
def test_a_work_limit_repeats(objective):
    problem = co.Problem(passes(0, count=900), 600)
    first, second, other = (
        co.solve(problem, objective, work_limit=1.2, threads=1, seed=seed) for seed in (7, 7, 8)
    )
    assert first.options["time_limit"] is None
    assert first.schedule.equals(second.schedule) and first.bound == second.bound
    assert not first.schedule.equals(other.schedule)


def test_history_is_monotone_and_the_callback_sees_it(problem):
    seen = []
    result = co.solve(problem, "l2", work_limit=1.5, gap=0, callback=seen.append)
    history = result.history
    assert result.status == "feasible" and keeps_cadence(result.schedule, 20)
    assert result.gap < 0.05
    assert history["value"].dropna().is_monotonic_decreasing
    assert history["bound"].dropna().is_monotonic_increasing
    assert (seen[-1].value, seen[-1].bound) == (result.value, result.bound)
    assert [step.elapsed for step in seen] == history["elapsed"].tolist()


def test_an_error_in_the_callback_reaches_the_caller(problem):
    def callback(step):
        if step.value and step.bound and step.value < 1.05 * step.bound:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        co.solve(problem, "l2", callback=callback)


@pytest.mark.parametrize(
    ("formulation", "solver"),
    [("auto", "highs"), ("strong", "highs"), ("strong", "cbc")],
)
@pytest.mark.posix
def test_ctrl_c_keeps_the_best_schedule(formulation, solver):
    # A shell starts background jobs with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sent = []

    def callback(step):
        if step.bound and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    problem = co.Problem(passes(0, count=250), 20)
    options = {"formulation": formulation, "solver": need_solver(solver), "callback": callback}
    result = co.solve(problem, "l2", gap=0, time_limit=None, **options)
    assert result.status == "feasible" and keeps_cadence(result.schedule, 20)
    assert result.bound < result.value
    assert any(note.startswith("interrupted") for note in result.notes)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_time_limit_stops_a_rule_that_never_returns(problem):
    rules = co.Rules()

    @rules.add
    def endless(m):
        while True:
            try:
                sum(range(1000))
            except Exception:
                continue

    result = co.solve(problem, rules=rules, time_limit=0.3)
    assert (result.status, result.value, result.bound) == ("unknown", None, None)
    assert "stopped while the model was being built" in result.notes


def test_a_stopped_build_still_gives_a_schedule(problem):
    result = co.solve(problem, "l2", formulation="reference", time_limit=0.2)
    assert (result.status, result.bound) == ("feasible", None)
    assert keeps_cadence(result.schedule, 20) and "earliest first" in result.method


def test_progress_shows_on_a_terminal_and_ctrl_c_there_prints_the_result(tmp_path):
    pty = pytest.importorskip("pty")
    passes(0).to_csv(tmp_path / "c.csv", index=False)
    screen, terminal = pty.openpty()
    words = ["solve", "c.csv", "--tau", "20", "--gap", "0", "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "constellation_opt", *words],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=terminal,
    ) as process:
        os.close(terminal)
        shown = b""
        while b" %" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    os.close(screen)
    assert b"best" in shown and b"bound" in shown
    assert (process.returncode, result["status"]) == (0, "feasible") and result["schedule"]


def test_small_problems_do_not_load_numba():
    code = (
        "import sys, constellation_opt as co\n"
        "problem = co.example(end='12h')\n"
        "print([co.solve(problem, name).status for name in ('l1', 'linf', 'l2')])\n"
        "print({'numba', 'scipy', 'matplotlib', 'dask'} & set(sys.modules))"
    )
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert out.splitlines() == [str(["optimal"] * 3), "set()"]
