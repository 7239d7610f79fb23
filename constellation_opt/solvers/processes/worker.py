"""Calling a solver's library in a child process, where it can be killed.

An adapter's worker takes one large job, and sends each incumbent and bound as it comes. The
bridge's worker is kept from call to call, since Pyomo is slow to load. It also keeps whatever
Pyomo's interfaces print or set out of the user's process. Each thread that solves has its own.
"""

import logging
import math
import os
import queue
import signal
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from importlib import import_module
from typing import Any

from constellation_opt.solvers import licence
from constellation_opt.solvers.interface import Installation, Interface
from constellation_opt.solvers.job import Job, Outcome
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import ConstellationError, SolverError
from constellation_opt.support.pyomo_log import listening
from constellation_opt.support.signals import sigterm_kept_from_children
from constellation_opt.support.supervisor import Parent, PythonChild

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
        stderr = subprocess.DEVNULL if self._is_bridge else None
        with sigterm_kept_from_children():
            self._child = PythonChild(__name__, module, stderr=stderr)

    def call(self, function: str, clock: Clock, job: Job | None = None, **arguments: Any) -> Any:
        """What this function of its module returns or raises; None if the clock stops first."""
        # One that is still loading when the clock stops can serve the next call.
        self._ready = self._ready or next(self._child.messages(clock), None) is not None
        if self._ready:
            # A time of day means the same in every process.
            sent = job and (job.program, job.settings, job.start, time.time() + clock.seconds_left)
            self._child.send((function, sent, arguments))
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
            self._child.send("stop")
            yield from self._child.messages(Clock(_ADAPTER_GRACE_SECONDS))

    def close(self) -> None:
        self.closed = True
        self._child.close()


def serve(name: str) -> None:
    """The child's side. It sends pairs: whether a message is final, and the message."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = Parent()
    logging.disable()
    module = import_module(name)  # On Windows this may hang if the thread below reads already.
    if name == _BRIDGE:
        signal.signal(signal.SIGINT, lambda *_: module.stop())
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    stopped, told = threading.Event(), -math.inf

    def listen() -> None:
        for call in parent.messages():
            if call == "stop":
                stopped.set()
            else:
                calls.put(call)
        os._exit(1)  # The parent is gone.

    def watch(outcome: Outcome) -> None:
        nonlocal told
        if outcome.values is not None or outcome.bound > told:
            told = max(told, outcome.bound)
            parent.send((False, outcome))

    threading.Thread(target=listen, daemon=True).start()
    parent.send((True, "ready"))
    while True:
        function, sent, arguments = calls.get()
        if sent:
            program, settings, start, deadline = sent
            clock = Clock(deadline - time.time()).until(stopped.is_set)
            arguments["job"] = Job(program, settings, clock, start, watch)
        try:
            answer = getattr(module, function)(**arguments)
        except ConstellationError as error:
            answer = error
        except (Exception, KeyboardInterrupt) as error:
            answer = SolverError(f"the interface to the solver failed: {error!r}")
        parent.send((True, answer))
