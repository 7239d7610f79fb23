"""Carrying out one trial in a process of its own. Whatever happens there, a record comes back.

A solver's worker has another job. It trusts its child, which streams incumbents and ends itself
when its parent dies. A run is a user's code that may hang holding the interpreter's lock, so a
third process, the guard, has to watch it from outside.
"""

import json
import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import IO

from constellation_opt.scheduling.options import Options
from constellation_opt.solvers.catalogue import require
from constellation_opt.studies.compare import guard
from constellation_opt.studies.compare.dependencies import THREAD_VARIABLES
from constellation_opt.studies.compare.trial import (
    DEFAULT_FORMULATION,
    DEFAULT_OBJECTIVE,
    Trial,
    versions_text,
)
from constellation_opt.studies.store import Record
from constellation_opt.support.errors import ConstellationError, InputError
from constellation_opt.support.units import format_duration

ATTEMPTS = 3
GRACE_SECONDS = 5.0
_GRACE_SHARE = 0.1

# macOS has fork, but its system libraries are not safe after it.
FORK = sys.platform == "linux"

_RUN_MODULE = "constellation_opt.studies.compare.measuring"
_ASKED_TO_END = ("SIGINT", "SIGTERM", "SIGHUP")
_POLL_SECONDS = 0.1


class Guard:
    """The study's end of a guard process, which carries out one trial at a time.

    The process starts with the first trial, and again if it has died. All trials of one guard
    must have the same number of threads.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch_prefix = f"constellation-{uuid.uuid4().hex[:12]}-"

    def close(self) -> int:
        """End the process with whatever it is running, and give its exit code."""
        process, self._process = self._process, None
        if process is None:
            return 0
        assert process.stdin and process.stdout
        with suppress(OSError):
            process.stdin.close()
        with process.stdout:
            process.stdout.read()
        if code := process.wait():
            guard.kill_session(process.pid)
            for folder in Path(tempfile.gettempdir()).glob(f"{self._scratch_prefix}*"):
                shutil.rmtree(folder, ignore_errors=True)
        return code

    def run(self, trial: Trial, abandoned: Callable[[], bool]) -> Record:
        """The guard's report on one attempt."""
        payload = pickle.dumps(trial)
        seconds = trial.options.time_limit * (1 + _GRACE_SHARE) + GRACE_SECONDS
        order = {"module": _RUN_MODULE, "fork": FORK, "seconds": seconds, "bytes": len(payload)}
        order["scratch_prefix"] = self._scratch_prefix
        if self._process and self._process.poll() is not None:
            self.close()
        process = self._process = self._process or _start_guard(trial.options.threads)
        assert process.stdin and process.stdout
        with ThreadPoolExecutor(1) as reader:
            reading = reader.submit(_read_report, process.stdout)
            with suppress(OSError):
                process.stdin.write(json.dumps(order).encode() + b"\n" + payload)
                process.stdin.flush()
                while not wait([reading], _POLL_SECONDS).done:
                    if abandoned():
                        process.stdin.close()
        report = reading.result()
        if "code" not in report:
            # The guard has no part in a run's faults: it was killed, or the disk is full.
            code = self.close()
            return report | {"code": code, "abandoned": code <= 0}
        if report["abandoned"] or process.stdin.closed:
            self.close()
        else:
            with suppress(OSError):
                process.stdin.write(b".")
                process.stdin.flush()
        return report


def carry_out(trial: Trial, under: Guard, abandoned: Callable[[], bool]) -> Record | None:
    """The trial's record, or None if it was abandoned."""
    common: Record = {"host": socket.gethostname(), "versions": versions_text(trial.versions)}
    if refusal := _refusal(trial):
        return common | {"status": "unsupported", "message": refusal}
    for attempt in range(ATTEMPTS):
        report = under.run(trial, abandoned)
        if abandoned():
            return None
        answer = report.get("answer", {})
        ended = report["abandoned"] or _signal_of(report) in _ASKED_TO_END
        if answer.pop("interrupted", False) or (ended and not answer):
            continue
        # Compiling is no part of the run, so it is measured again.
        if answer.pop("compiled", False) and attempt == 0:
            continue
        if peak := max(report.get("peak", 0), answer.pop("peak", 0)):
            common["peak_memory_mb"] = round(peak / 1e6, 1)
        return common | (answer or _failure(report))
    return common | {"status": "crashed", "message": f"stopped from outside in {ATTEMPTS} attempts"}


def _refusal(trial: Trial) -> str | None:
    try:
        formulation = trial.formulation or DEFAULT_FORMULATION
        Options(trial.objective or DEFAULT_OBJECTIVE, formulation, then=trial.variant.then)
        if trial.solver:
            require(trial.solver, quadratic=trial.formulation == "quadratic")
    except InputError as error:
        return str(error)
    return None


def _start_guard(threads: int) -> subprocess.Popen[bytes]:
    imports = os.pathsep.join(map(os.path.abspath, sys.path))
    try:
        # In a session of its own, a run does not hear the terminal's Ctrl-C.
        return subprocess.Popen(
            [sys.executable, "-P", guard.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={
                **os.environ,
                **dict.fromkeys(THREAD_VARIABLES, str(threads)),
                "PYTHONPATH": imports,
            },
            start_new_session=True,
        )
    except OSError as error:
        raise ConstellationError(f"cannot start a process for a run: {error}") from error


def _read_report(output: IO[bytes]) -> Record:
    """The next report, or the last line of a guard that ends without one."""
    line = b""
    for line in output:
        if line.startswith(b'{"code":'):
            with suppress(ValueError):
                return dict(json.loads(line))
    return {"log": line.decode(errors="replace")}


def _signal_of(report: Record) -> str | None:
    with suppress(ValueError):
        return signal.Signals(-report["code"]).name
    return None


def _failure(report: Record) -> Record:
    if report.get("late"):
        status = "timeout"
        message = f"killed at the hard limit, after {format_duration(report['seconds'])}"
    elif name := _signal_of(report):
        hint = "; it may be out of memory" if name == "SIGKILL" else ""
        status, message = "crashed", f"ended by {name}{hint}"
    else:
        status, message = "crashed", f"ended with exit code {report['code']} and no answer"
    if last_words := " ".join(report["log"].split()):
        message += f"; its last output: {last_words}"
    return {"status": status, "message": message, "total_seconds": report.get("seconds")}
