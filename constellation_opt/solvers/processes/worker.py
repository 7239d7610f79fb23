"""Calling a solver's library in a child process, where it can be killed.

An adapter's worker takes one large job, and sends each incumbent and bound as it comes. The
bridge's worker is kept from call to call, since Pyomo is slow to load. It also keeps whatever
Pyomo's interfaces print or set out of the user's process, and solves on several threads apart.
"""

import logging
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from constellation_opt.solvers import licence
from constellation_opt.solvers.interface import Installation, Interface
from constellation_opt.solvers.job import Job, Outcome
from constellation_opt.solvers.processes.child import Child
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import ConstellationError, SolverError
from constellation_opt.support.pyomo_log import listening

_BRIDGE = "constellation_opt.solvers.bridge"
# A bridged solver that stops at its own time limit gives a bound, and an interrupted one does not.
_PATIENCE_SECONDS = 0.4
# How long it then gets to hand over its incumbent. An adapter has sent that already.
_GRACE_SECONDS, _ADAPTER_GRACE_SECONDS = 0.7, 0.2
_INQUIRY_SECONDS = 120

# The user's own objects run in this process, where Pyomo's scratch files are not thread-safe.
_in_process = threading.RLock()


def solve_by_adapter(job: Job) -> Outcome:
    latest = Outcome()

    def watch(outcome: Outcome) -> None:
        nonlocal latest
        job.watch(outcome)
        values = latest.values if outcome.values is None else outcome.values
        latest = Outcome(values, max(latest.bound, outcome.bound))

    with closing(_Worker(f"constellation_opt.solvers.adapters.{job.settings.solver}")) as worker:
        return _raised(worker.call("solve", job.clock, job=replace(job, watch=watch))) or latest


def solve_by_bridge(job: Job, interface: Interface) -> Outcome:
    try:
        return _call_bridge("solve", job.clock, job=job, interface=interface) or Outcome()
    except SolverError:
        if not job.clock.stopped:  # Some interfaces call an interruption a failure.
            raise
        return Outcome()


def installation(interface: Interface) -> Installation | None:
    return _call_bridge("installation", Clock(_INQUIRY_SECONDS), interface=interface)


def installations() -> dict[str, Installation]:
    return _call_bridge("installations", Clock(_INQUIRY_SECONDS)) or {}


def _call_bridge(function: str, clock: Clock, **arguments: Any) -> Any:
    interface = arguments.get("interface")
    if interface and interface.foreign is not None:
        with _in_process, listening(lambda _: None):
            return getattr(import_module(_BRIDGE), function)(**arguments)
    with licence.environment(_Worker) as worker:
        answer = worker.call(function, clock, **arguments)
    return _raised(answer)


def _raised(answer: Any) -> Any:
    if isinstance(answer, ConstellationError):
        raise answer
    return answer


class _Worker:
    def __init__(self, module: str = _BRIDGE) -> None:
        self._is_bridge, self._ready, self.closed = module == _BRIDGE, False, False
        # The child's scratch files go here, as it may be killed.
        self._folder = tempfile.TemporaryDirectory(prefix="constellation-opt-")
        # Python ignores entries that are not text. The package itself may have come through "".
        imports = [entry for entry in sys.path if entry and isinstance(entry, str)]
        imports.append(str(Path(__file__).parents[3]))
        self._child = Child(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({module!r})"],
            read=_unpickled,
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL if self._is_bridge else None,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(imports), "TMPDIR": self._folder.name},
        )

    def call(self, function: str, clock: Clock, job: Job | None = None, **arguments: Any) -> Any:
        """What this function of its module returns or raises; None if the clock stops first."""
        # One that is still loading when the clock stops can serve the next call.
        self._ready = self._ready or next(self._child.messages(clock), None) is not None
        if self._ready:
            # A time of day means the same in every process.
            sent = job and (job.program, job.settings, job.start, time.time() + clock.seconds_left)
            self._send((function, sent, arguments))
            for is_final, message in self._messages(clock):
                if is_final:
                    return message
                assert job
                job.watch(message)
        if self._ready or self._child.has_ended:
            self.close()
        if self.closed and not clock.stopped:
            return SolverError("the solver ended without an answer; it may be out of memory")
        return None

    def _messages(self, clock: Clock) -> Iterator[tuple[bool, Any]]:
        yield from self._child.messages(clock)
        if self._is_bridge:
            yield from self._child.messages(Clock(0 if clock.cancelled else _PATIENCE_SECONDS))
            self._child.interrupt()
            yield from self._child.messages(Clock(_GRACE_SECONDS))
        else:
            self._send("stop")
            yield from self._child.messages(Clock(_ADAPTER_GRACE_SECONDS))

    def _send(self, message: object) -> None:
        assert self._child.process.stdin
        with suppress(OSError):
            pickle.dump(message, self._child.process.stdin)
            self._child.process.stdin.flush()

    def close(self) -> None:
        self.closed = True
        self._child.close()
        self._folder.cleanup()


def serve(name: str) -> None:
    """The child's side. It sends pairs: whether a message is final, and the message."""
    inbox, outbox = _take_pipes()
    logging.disable()
    module = import_module(name)
    if name == _BRIDGE:
        signal.signal(signal.SIGINT, lambda *_: module.stop())
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    stopped, lock, told = threading.Event(), threading.Lock(), -math.inf

    def listen() -> None:
        for call in _unpickled(inbox):
            if call == "stop":
                stopped.set()
            else:
                calls.put(call)
        os._exit(1)  # The parent is gone.

    def send(is_final: bool, message: object) -> None:
        with lock:
            pickle.dump((is_final, message), outbox)
            outbox.flush()

    def watch(outcome: Outcome) -> None:
        nonlocal told
        if outcome.values is not None or outcome.bound > told:
            told = max(told, outcome.bound)
            send(False, outcome)

    threading.Thread(target=listen, daemon=True).start()
    send(True, "ready")
    while True:
        function, sent, arguments = calls.get()
        if sent:
            program, settings, start, deadline = sent
            clock = Clock(deadline - time.time()).until(stopped.is_set)
            arguments["job"] = Job(program, settings, clock, start, watch)
        try:
            send(True, getattr(module, function)(**arguments))
        except ConstellationError as error:
            send(True, error)
        except (Exception, KeyboardInterrupt) as error:
            send(True, SolverError(f"the interface to the solver failed: {error!r}"))


def _unpickled(stream: IO[bytes]) -> Iterator[Any]:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(stream)


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """The pipes from and to the parent, out of any solver's reach."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    outbox = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # On Windows, loading a library hangs while a thread waits on standard input (numpy issue
    # 24290). So the pipe moves elsewhere, and the solver is loaded before the thread starts.
    inbox = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return inbox, outbox
