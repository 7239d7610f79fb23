"""Stands between a study and its runs: starts each, keeps its hard limit, measures its memory.

It is a process of its own, so that a run also ends when the study is killed, whatever the run is
doing. Where forking is safe, it loads the libraries once and forks each run from that clean state.
It never runs a model itself, so no run inherits anything from an earlier one.
"""

import gc
import json
import os
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

import psutil

from constellation_opt.support.clock import Clock
from constellation_opt.support.shared_state import collector_paused
from constellation_opt.support.supervisor import Parent, Tree, serve_command

# Files in the run's scratch folder. It creates STARTED and SEARCHING to show how far it is.
TRIAL, STARTED, SEARCHING, ANSWER = "trial", "started", "searching", "answer"

_RUN_MODULE = "constellation_opt.studies.compare.measuring"
# Python and its libraries may load slowly from a network disk; that is not the run's time.
_LOADING_SECONDS = 300
# The search compiles its kernels outside the time limit, once for an installation.
_COMPILING_SECONDS = 60


def serve(study_pid: int, fork: bool) -> None:
    """Answers each order from the study with a report, until the study ends or a signal comes."""
    parent, signalled, scratch = Parent(), threading.Event(), os.environ["TMPDIR"]
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: signalled.set())

    def abandoned() -> bool:
        # A thread that watched the pipe would make forking unsafe.
        with suppress(psutil.NoSuchProcess):
            gone = not study.is_running() or study.status() == psutil.STATUS_ZOMBIE
            return gone or signalled.is_set()
        return True

    try:
        study = psutil.Process(study_pid)
        for order in parent.messages():
            with tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as name:
                folder, os.environ["TMPDIR"] = Path(name), name
                (folder / TRIAL).write_bytes(order.pop("trial"))
                run = _fork(folder, parent) if fork else _spawn(folder)
                report = _watch(Tree(run, session=os.getpid()), folder, order["seconds"], abandoned)
                with suppress(OSError, ValueError):
                    report["answer"] = json.loads((folder / ANSWER).read_bytes())
            parent.send(report | {"abandoned": abandoned()})
            if abandoned():
                break
    finally:
        with suppress(OSError):
            os.rmdir(scratch)  # A study that was killed cannot remove it.
    os._exit(0)  # Unloading the libraries would only keep the study waiting.


def _watch(
    run: Tree, folder: Path, seconds: float, abandoned: Callable[[], bool]
) -> dict[str, Any]:
    clock, has_started = Clock(_LOADING_SECONDS).until(abandoned), (folder / STARTED).exists
    try:
        ended = run.wait(clock.until(has_started))
        if has_started():
            clock = Clock(seconds).until(abandoned)
            ended = run.wait(clock)
        if not ended and (folder / SEARCHING).exists():
            clock.exclude(_COMPILING_SECONDS)
            ended = run.wait(clock)
    finally:
        code = run.close()
    late = not (ended or abandoned())
    return {"code": code, "late": late, "seconds": clock.elapsed, "peak": run.peak}


def _spawn(folder: Path) -> psutil.Process:
    # Windows passes on only the streams that are named.
    return psutil.Popen(serve_command(_RUN_MODULE, str(folder)), stdin=0, stdout=1, stderr=2)


def _fork(folder: Path, parent: Parent) -> psutil.Process:
    if _RUN_MODULE not in sys.modules:
        signal.alarm(_LOADING_SECONDS)
        with collector_paused:
            import_module(_RUN_MODULE)
        signal.alarm(0)
        gc.freeze()  # Else a run's first collection copies every page that it shares with us.
    if not (pid := os.fork()):
        _be_the_run(folder, parent)
    return psutil.Process(pid)


def _be_the_run(folder: Path, parent: Parent) -> NoReturn:
    """Become what `_spawn` would have started."""
    try:
        parent.close()  # Else the study would not notice the guard's death.
        tempfile.tempdir = str(folder)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        import_module("numpy.random").seed()
        sys.modules[_RUN_MODULE].serve(folder)
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)
