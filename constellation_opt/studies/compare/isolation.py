"""Carrying out one trial in a process of its own. Whatever happens there, a record comes back."""

import os
import pickle
import signal
import socket
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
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
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import ConstellationError, InputError
from constellation_opt.support.supervisor import PythonChild
from constellation_opt.support.units import format_duration

ATTEMPTS = 3
GRACE_SECONDS = 5.0
_GRACE_SHARE = 0.1

# macOS has fork, but its system libraries are not safe after it.
FORK = sys.platform == "linux"

_ASKED_TO_END = ("SIGINT", "SIGTERM", "SIGHUP")
# How long a guard gets to end its run and itself before it is killed.
_ENDING_SECONDS = 2.0
_LOG_BYTES = 400


class Guard:
    """The study's end of a guard process, which carries out one trial at a time.

    The process starts with the first trial, and again if it has died. All trials of one guard
    must have the same number of threads.
    """

    _child: PythonChild | None = None
    _log: IO[bytes]  # What the guard and its present run have printed.

    def close(self) -> None:
        if child := self._child:
            self._child = None
            child.close()
            self._log.close()

    def run(self, trial: Trial, abandoned: Callable[[], bool]) -> Record:
        """The guard's report on one attempt."""
        if self._child and self._child.process.poll() is not None:
            self.close()
        child = self._child = self._child or self._start(trial.options.threads)
        seconds = trial.options.time_limit * (1 + _GRACE_SHARE) + GRACE_SECONDS
        child.send({"trial": pickle.dumps(trial), "seconds": seconds})
        report: Record | None = next(child.messages(Clock().until(abandoned)), None)
        if report is None:
            # The trial was abandoned, the guard was killed, or it failed, as on a full disk.
            child.interrupt()
            child.wait(Clock(_ENDING_SECONDS))
            code = child.process.poll() or 0
            report = {"code": code, "abandoned": code <= 0}
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - _LOG_BYTES))
        report["log"] = self._log.read().decode(errors="replace")
        self._log.truncate(self._log.seek(0))
        if report["abandoned"] or child.has_ended:
            self.close()
        return report

    def _start(self, threads: int) -> PythonChild:
        env = dict.fromkeys(THREAD_VARIABLES, str(threads))
        # With the working folder, if that is on the path: a model file may import from there.
        env["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        try:
            self._log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            return PythonChild(
                guard.__name__, os.getpid(), FORK, env=env, stderr=self._log, start_new_session=True
            )
        except OSError as error:
            raise ConstellationError(f"cannot start a process for a run: {error}") from error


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
