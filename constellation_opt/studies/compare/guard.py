"""Stands between a study and one run: keeps the hard limit, weighs the run, and cleans up.

It is a process of its own, so that a run also ends when the study is killed, whatever the run is
doing. It is started as a script and imports nothing of the package, so it is small: Linux counts
a parent's memory into its child's peak.

Standard input has a line of JSON and then the task. Closing it ends the run. Standard output
gets one JSON object.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

# Files in the run's scratch folder. The run makes the two in the middle as signs.
TASK, STARTED, SEARCHING, ANSWER = "task", "started", "searching", "answer"

# Python and its libraries may load slowly from a network disk; that is not the run's time.
_LOADING_SECONDS = 300
# The search compiles its kernels outside the time limit, once for an installation.
_COMPILING_SECONDS = 60
_LOG_BYTES = 400


def kill_session(leader: int) -> None:
    """Solvers have process groups of their own, and outlive a run that crashes."""
    if not hasattr(os, "getsid"):
        return
    for pid in psutil.pids():
        with suppress(OSError):
            if pid != os.getpid() and os.getsid(pid) == leader:
                os.kill(pid, signal.SIGKILL)


def _watch(
    run: subprocess.Popen[bytes], folder: Path, seconds: float, abandoned: threading.Event
) -> dict[str, Any]:
    me = psutil.Process()
    family: set[psutil.Process] = set()
    began, loaded, peak, late = time.monotonic(), False, 0, False
    try:
        while run.poll() is None and not (late or abandoned.is_set()):
            now = time.monotonic()
            if not loaded and (folder / STARTED).exists():
                began, loaded = now, True
            extra = _COMPILING_SECONDS if (folder / SEARCHING).exists() else 0
            late = now - began > (seconds + extra if loaded else _LOADING_SECONDS)
            family = {p for p in family.union(me.children(recursive=True)) if p.is_running()}
            peak = max(peak, sum(map(_resident, family)))
            # Looking must not take a core from the runs, even among thousands of processes.
            pause = min(1.0, max(0.05, 50 * (time.monotonic() - now)))
            with suppress(subprocess.TimeoutExpired):
                run.wait(pause)
    finally:
        for process in family.union(me.children(recursive=True)):
            with suppress(psutil.Error):
                process.kill()
        kill_session(os.getpid())
        run.wait()
    return {
        "code": run.returncode,
        "late": late,
        "seconds": time.monotonic() - began,
        "peak": max(peak, _largest_child()),
    }


def _resident(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0


def _largest_child() -> int:
    """The system's own record, which misses no peak between two looks."""
    if sys.platform == "win32":
        return 0
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss


def _guard(folder: Path, order: dict[str, Any], abandoned: threading.Event) -> dict[str, Any]:
    with (folder / "log").open("w+b") as log:
        run = subprocess.Popen(
            [*order["command"], str(folder)],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            # So that the files of a killed solver go with the folder.
            env={**os.environ, "TMPDIR": str(folder)},
        )
        report = _watch(run, folder, order["seconds"], abandoned)
        log.seek(max(0, log.seek(0, os.SEEK_END) - _LOG_BYTES))
        report["log"] = log.read().decode(errors="replace")
    with suppress(OSError, ValueError):
        report["answer"] = json.loads((folder / ANSWER).read_bytes())
    return report


def main() -> None:
    order = json.loads(sys.stdin.buffer.readline())
    task = sys.stdin.buffer.read(order["bytes"])
    abandoned = threading.Event()

    def listen() -> None:
        os.read(0, 1)
        abandoned.set()

    threading.Thread(target=listen, daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: abandoned.set())
    with tempfile.TemporaryDirectory(prefix="constellation-", ignore_cleanup_errors=True) as name:
        (Path(name) / TASK).write_bytes(task)
        report = _guard(Path(name), order, abandoned)
    with suppress(OSError):
        print(json.dumps(report | {"abandoned": abandoned.is_set()}), flush=True)


if __name__ == "__main__":
    main()
