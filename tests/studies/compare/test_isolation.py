"""Crashes, hangs and kills."""

import os
import signal
import subprocess

import pandas as pd
import psutil
import pytest

from constellation_opt.studies.compare import isolation
from constellation_opt.studies.compare.api import compare
from constellation_opt.studies.store import load_study
from tests.studies.compare.support import (
    HANG,
    SPAWN,
    case,
    hanging_once,
    processes_in,
    start,
    wait_until,
    wait_until_dead,
    write_model,
)

QUIET = {"relaxation": False, "progress": False}


@pytest.mark.posix
def test_a_crash_or_a_hang_costs_one_row_and_leaves_no_process(contacts, tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "GRACE_SECONDS", 0.5)
    crash = "print('farewell', flush=True); os.kill(os.getpid(), signal.SIGKILL)"
    models = [
        write_model(tmp_path / "hang.py", SPAWN.format(path="hung"), HANG),
        write_model(tmp_path / "crash.py", SPAWN.format(path="crashed"), crash),
        write_model(tmp_path / "faulty.py", "1 / 0"),
        "stock",
    ]
    table = compare(contacts, 20, model=models, time_limit=1.5, **QUIET)
    assert list(table["status"]) == ["timeout", "crashed", "error", "optimal"]
    assert "hard limit" in table["message"][0]
    assert "SIGKILL" in table["message"][1] and "farewell" in table["message"][1]
    assert "faulty.py, line 8: ZeroDivisionError" in table["message"][2]
    assert table["value"][3] == case().optimum("l2")
    assert table["value"][:3].isna().all()
    wait_until_dead(processes_in(tmp_path / "hung") + processes_in(tmp_path / "crashed"))


def test_peak_memory_adds_up_a_run_and_its_children(contacts, tmp_path):
    hold = """
        mine = b"x" * 150_000_000
        hold = "import time; held = b'x' * 150_000_000; time.sleep(1.2)"
        subprocess.run([sys.executable, "-c", hold])
    """
    table = compare(contacts, 20, model=[None, write_model(tmp_path / "big.py", hold)], **QUIET)
    assert 270 < table["peak_memory_mb"][1] - table["peak_memory_mb"][0] < 370


@pytest.mark.posix
def test_a_run_that_hears_ctrl_c_starts_again(contacts, tmp_path):
    interrupting = """
        @rules.add
        def anything(m):
            if not os.path.exists("heard"):
                Path("heard").touch()
                os.kill(os.getpid(), signal.SIGINT)
            return m.x[0] <= 1
    """
    table = compare(contacts, 20, model=write_model(tmp_path / "m.py", interrupting), **QUIET)
    assert (tmp_path / "heard").exists()
    assert (table["status"][0], table["value"][0]) == ("optimal", case().optimum("l2"))


@pytest.mark.parametrize("blow", ["SIGKILL", "SIGINT"])
@pytest.mark.posix
def test_a_study_stopped_halfway_resumes_to_the_same_rows(cli, contacts, tmp_path, blow):
    hanging_once(tmp_path / "once.py", tmp_path / "pids")
    words = ["compare", contacts, "--tau", 20, "--model", "stock,once.py", "--no-relaxation"]
    words += ["--out", "study", "--jobs", 1]
    with start("constellation_opt", *words, stderr=subprocess.PIPE) as study:
        try:
            pids = processes_in(tmp_path / "pids")
            # The second run starts while the first one's row is being written.
            wait_until(lambda: len(pd.read_csv("study/runs.csv")))
            study.send_signal(signal.Signals[blow])
            said = study.communicate(timeout=30)[1]
        finally:
            study.kill()
    assert study.returncode != 0 and "Traceback" not in said
    wait_until_dead(pids)
    half = load_study("study")
    assert (len(half), half.attrs["planned"], len(pd.read_csv("study/runs.csv"))) == (1, 2, 1)

    done = cli(*words)
    assert (done.code, "2 runs, 1 finished earlier" in done.err) == (0, True)
    whole = load_study("study")
    pd.testing.assert_frame_equal(whole[:1], half)
    assert list(whole["model"]) == ["", "once.py"]
    assert list(whole["status"]) == ["optimal"] * 2
    assert list(whole["value"]) == [case().optimum("l2")] * 2


@pytest.mark.parametrize("fork", [True, False], ids=["forked", "spawned"])
def test_a_run_inherits_nothing_from_the_one_before(contacts, tmp_path, monkeypatch, fork):
    monkeypatch.setattr(isolation, "FORK", fork and isolation.FORK)
    spoiling = """
        import numpy as np, tempfile
        assert not hasattr(pyo, "spoilt") and "SPOILT" not in os.environ
        pyo.spoilt = os.environ["SPOILT"] = "yes"
        Path(f"draw-{np.random.random()}").write_text(tempfile.gettempdir())
        if len(list(Path().glob("draw-*"))) == 1:
            len(b"x" * 200_000_000)
    """
    model = write_model(tmp_path / "m.py", spoiling)
    children = psutil.Process().children()
    table = compare(contacts, 20, model=model, seed=[1, 2], jobs=1, **QUIET)
    assert list(table["value"]) == [case().optimum("l2")] * 2
    assert table["peak_memory_mb"][0] - table["peak_memory_mb"][1] > 150
    scratch_folders = {draw.read_text() for draw in tmp_path.glob("draw-*")}
    assert [os.path.exists(folder) for folder in scratch_folders] == [False, False]
    assert set(psutil.Process().children()) <= set(children)


@pytest.mark.posix
def test_a_guard_that_is_killed_is_replaced(contacts, tmp_path):
    once = """
        if not os.path.exists("done"):
            Path("done").write_text(str(os.getpid()))
            Path("scratch").write_text(os.environ["TMPDIR"])
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(120)
    """
    table = compare(contacts, 20, model=write_model(tmp_path / "m.py", once), **QUIET)
    assert list(table["status"]) == ["optimal"]
    wait_until_dead(processes_in(tmp_path / "done"))
    assert not os.path.exists((tmp_path / "scratch").read_text())


def test_a_killed_study_leaves_no_run_and_no_folder(contacts, tmp_path):
    hanging_once(tmp_path / "once.py", tmp_path / "pids")
    (scratch := tmp_path / "scratch").mkdir()
    words = ["compare", contacts, "--tau", 20, "--model", "once.py", "--no-relaxation"]
    with start("constellation_opt", *words, env=os.environ | {"TMPDIR": str(scratch)}) as study:
        try:
            pids = processes_in(tmp_path / "pids")
            assert list(scratch.iterdir())
        finally:
            study.kill()
        wait_until_dead(pids)  # Nobody has collected the study's exit code yet.
        wait_until(lambda: not list(scratch.iterdir()), 15)


def test_a_guard_that_fails_says_why(contacts, tmp_path, monkeypatch):
    (tmp_path / "psutil.py").write_text("raise OSError('no room left')")
    monkeypatch.syspath_prepend(tmp_path)
    table = compare(contacts, 20, **QUIET)
    assert list(table["status"]) == ["crashed"]
    assert "exit code 1" in table["message"][0] and "no room left" in table["message"][0]
