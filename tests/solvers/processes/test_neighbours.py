"""A solve inside a larger program: threads, pools, signals, and what it leaves behind."""

import asyncio
import contextlib
import io
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import highspy
import psutil
import pytest

import constellation_opt as co
from constellation_opt.solvers import dispatch
from constellation_opt.solvers.job import Settings
from constellation_opt.solvers.processes import command
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import SolverError
from constellation_opt.support.signals import sigterm_as_ctrl_c
from tests.conftest import need_solver
from tests.solvers.programs import knapsacks, program, run

SMALL = program([2, 3, 4], [5], [6], [-3, -4, -5])


def bound(solver="highs", threads=2):
    return run(solver, SMALL, threads=threads).bound


def own_highs(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.maximize(highs.addBinary())
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_the_users_own_highs_before_and_after():
    with ThreadPoolExecutor(1) as thread:
        steps = thread.submit(lambda: [bound(), own_highs(3), bound(), own_highs(3)])
    assert steps.result() == [-8, True, -8, True]


def test_solves_on_threads_at_once(solver):
    with ThreadPoolExecutor(4) as pool:
        ours = [pool.submit(bound, solver, threads) for threads in (1, 2, 3, 2, 1, 3)]
        theirs = pool.submit(own_highs, 4)
    assert [future.result() for future in ours] == [-8] * 6 and theirs.result()


@pytest.mark.posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_after_a_solve(method):
    highspy.Highs.resetGlobalScheduler(True)  # Another test may have used highspy directly.
    assert bound() == -8 and own_highs(3)
    try:
        with multiprocessing.get_context(method).Pool(1) as pool:
            assert pool.apply_async(bound).get(60) == -8
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_in_a_notebook_nothing_is_left_behind(solver, scratch):
    async def cell():
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            return co.solve(co.example(end="6h"), "l1", formulation="strong", solver=solver)

    def state():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        return handlers, set(threading.enumerate()), psutil.Process().children(), dict(os.environ)

    before = state()
    assert asyncio.run(cell()).status == "optimal"
    assert state() == before and not list(scratch.iterdir())


def test_progress_is_heard_on_the_callers_thread(solver):
    threads = set()
    settings = Settings(solver, optimality_gap=0.05)
    dispatch.run(
        knapsacks(), settings, Clock(20), watch=lambda _: threads.add(threading.get_ident())
    )
    assert threads == {threading.get_ident()}


def test_a_killed_child_leaves_no_folder(scratch, monkeypatch):
    monkeypatch.setattr(dispatch, "_ISOLATE_NONZEROS", 0)
    monkeypatch.setattr(sys, "path", [*sys.path, Path("somewhere")])

    def watch(_outcome):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dispatch.run(knapsacks(150, 30), Settings(need_solver("gurobi")), Clock(60), watch=watch)
    assert not list(scratch.iterdir())


def test_a_path_in_sys_path(monkeypatch):
    monkeypatch.setattr(dispatch, "_ISOLATE_NONZEROS", 0)
    monkeypatch.setattr(sys, "path", [*sys.path, Path("somewhere")])
    assert bound() == -8


def test_the_child_loads_its_solver_before_it_listens(tmp_path, monkeypatch):
    (tmp_path / "highspy.py").write_text(
        "import os, threading\n"
        f"open({str(tmp_path / 'threads')!r}, 'w').write(str(threading.active_count()))\n"
        "os._exit(1)\n"
    )
    monkeypatch.setattr(dispatch, "_ISOLATE_NONZEROS", 0)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(SolverError, match="without an answer"):
        bound()
    assert (tmp_path / "threads").read_text() == "1"


def test_no_stdbuf_on_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "sys", type("Windows", (), {"platform": "win32"}))
    words = [sys.executable, "-c", "import os; print('_STDBUF_O' in os.environ)"]
    assert command.run_command(words, tmp_path, Clock(20), len, polite=False) == "False\n"


@pytest.mark.posix
def test_a_child_is_spared_sigterm_only_while_we_handle_it(tmp_path):
    def log():
        words = [sys.executable, "-c", "import os; os.kill(os.getpid(), 15); print('alive')"]
        return command.run_command(words, tmp_path, Clock(20), len, polite=False)

    with Clock().catching_signals():
        assert log() == "alive\n"
    assert log() == ""


def hard_solve(solver, started):
    clock = Clock(60)
    with clock.catching_signals():
        threading.Timer(0.2, started.touch).start()
        dispatch.run(knapsacks(150, 30), Settings(solver), clock)


def wait_for(path):
    deadline = time.monotonic() + 60
    while not path.exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_terminating_a_pool_ends_and_cleans_up(solver, scratch, tmp_path):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        pool.apply_async(hard_solve, (solver, tmp_path / "started"))
        wait_for(tmp_path / "started")
        (worker,) = multiprocessing.active_children()
        family = psutil.Process(worker.pid).children()
    assert worker.exitcode == -signal.SIGTERM
    assert not list(scratch.iterdir()) and not any(child.is_running() for child in family)


@pytest.mark.posix
def test_a_sigterm_that_arrives_while_one_is_handled_is_no_second_ctrl_c(monkeypatch):
    clock, getsignal, pending = Clock(), signal.getsignal, [signal.SIGTERM]

    def interrupted_getsignal(number):
        if pending:
            signal.raise_signal(pending.pop())
        return getsignal(number)

    try:
        with sigterm_as_ctrl_c(), clock.catching_signals():
            monkeypatch.setattr(signal, "getsignal", interrupted_getsignal)
            signal.raise_signal(signal.SIGTERM)
    except KeyboardInterrupt:
        pytest.fail("the result would have been given up")
    assert clock.interrupted and not pending


HARD_MODEL = """
import numpy as np, pyomo.environ as pyo, constellation_opt as co
rules = co.Rules()
rules.remove("cadence")
sizes = np.random.default_rng(1).integers(1, 1000, (30, 150))

@rules.add
def knapsacks(m):
    for row in sizes.tolist():
        yield sum(size * m.x[c] for c, size in enumerate(row)) <= sum(row) / 2

@rules.set_objective
def worth(m):
    total = sum(w * m.x[c] for c, w in enumerate(sizes.sum(axis=0).tolist()))
    return pyo.Objective(expr=total, sense=pyo.maximize)
"""


@pytest.mark.posix
def test_a_batch_systems_sigterm_saves_the_result(example_csv, scratch, tmp_path):
    (tmp_path / "hard.py").write_text(HARD_MODEL)
    words = ["solve", example_csv, "--tau", "10min", "--model", tmp_path / "hard.py"]
    words += ["--solver", need_solver("cbc"), "--out", tmp_path / "plan"]
    with subprocess.Popen([sys.executable, "-m", "constellation_opt", *words]) as process:
        me = psutil.Process(process.pid)
        while not (list(scratch.glob("*/model.mps")) and me.children()):
            assert process.poll() is None
            time.sleep(0.02)
        time.sleep(0.3)
        for target in (*me.children(), me, me):
            target.terminate()
    saved = json.loads((tmp_path / "plan" / "result.json").read_text())
    assert (process.returncode, saved["status"]) == (0, "feasible")
    assert "interrupted" in saved["notes"][-1] and not list(scratch.iterdir())
