"""Starts child processes, passes on their output, measures their memory, and kills them.

All waiting is on a `Clock`. A limit is hard because the caller closes the process afterwards.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from constellation_opt.support.clock import Clock

_POSIX = sys.platform != "win32"
_POLL_SECONDS = 0.02
# Something that the child has started may keep its output open.
_CLOSING_SECONDS = 0.8
# Sampling memory takes at most this share of a core, even among thousands of processes.
_SAMPLING_SHARE = 0.02
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0


class Tree:
    """A child process and its descendants. `peak` is their largest sampled memory, in bytes.

    Descendants whose parent has died are known by their `session`, if one is given.
    """

    def __init__(self, process: psutil.Process, session: int | None = None) -> None:
        self.process, self.peak = process, 0
        self._members, self._session = {process}, session

    def wait(self, clock: Clock) -> bool:
        """Whether the child ends before the clock stops. Samples the memory meanwhile."""
        while not clock.stopped:
            began = time.monotonic()
            self._find_members()
            self.peak = max(self.peak, sum(map(_resident, self._members)))
            pause = max(_SHORTEST_PAUSE, (time.monotonic() - began) / _SAMPLING_SHARE)
            with suppress(psutil.TimeoutExpired):
                self.process.wait(min(pause, _LONGEST_PAUSE))
                return True
        return False

    def close(self) -> int:
        """Kill whatever still runs, and give the child's exit code."""
        self._find_members()
        return self._kill()

    def _find_members(self) -> None:
        self._members = {member for member in self._members if member.is_running()}
        if self.process in self._members:
            with suppress(psutil.Error):
                self._members.update(self.process.children(recursive=True))

    def _kill(self) -> int:
        if _POSIX and self.process.is_running():
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        for member in self._members:
            with suppress(psutil.Error):
                member.kill()
        for pid in psutil.pids() if _POSIX and self._session else ():
            with suppress(OSError):
                if pid != os.getpid() and os.getsid(pid) == self._session:
                    os.kill(pid, signal.SIGKILL)
        return int(self.process.wait() or 0)


class Child(Tree):
    """Runs a command. On a thread, `read` turns its output into messages."""

    def __init__(
        self, words: list[str], read: Callable[[Any], Iterable[Any]], **options: Any
    ) -> None:
        # In a session or a process group of its own, it does not hear the terminal's Ctrl-C.
        leads_session = options.get("start_new_session")
        group = 0 if _POSIX and not leads_session else None
        process = psutil.Popen(words, stdout=subprocess.PIPE, process_group=group, **options)
        super().__init__(process, process.pid if leads_session else None)
        self.has_ended = False
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._listen, args=[read], daemon=True)
        self._reader.start()

    def _listen(self, read: Callable[[Any], Iterable[Any]]) -> None:
        try:
            with self.process.stdout as output:
                for message in read(output):
                    self._inbox.put(message)
        finally:
            self._inbox.put(None)

    def messages(self, clock: Clock) -> Iterator[Any]:
        """Until the output has ended, or the clock is cancelled or out of seconds."""
        while not (self.has_ended or clock.cancelled or clock.seconds_left <= 0):
            try:
                message = self._inbox.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            self.has_ended = message is None
            if message is not None:
                yield message

    def interrupt(self) -> None:
        if _POSIX and not self.has_ended:
            with suppress(psutil.Error):
                self.process.send_signal(signal.SIGINT)

    def close(self) -> int:
        # Finding descendants reads every process, which is too slow after each small solve.
        code = self._kill() if self.has_ended else super().close()
        self._reader.join(_CLOSING_SECONDS)
        return code


class PythonChild(Child):
    """Calls `module.serve(*arguments)`, which exchanges objects with us through a `Parent`."""

    def __init__(
        self, module: str, *arguments: object, env: dict[str, str] | None = None, **options: Any
    ) -> None:
        # The child's temporary files go here, as it may be killed.
        self._folder = tempfile.TemporaryDirectory(
            prefix="constellation-opt-", ignore_cleanup_errors=True
        )
        # Python ignores entries that are not text. The package itself may have come through "".
        imports = [entry for entry in sys.path if entry and isinstance(entry, str)]
        imports.append(str(Path(__file__).parents[2]))
        ours = {"PYTHONPATH": os.pathsep.join(imports), "TMPDIR": self._folder.name}
        options |= {"stdin": subprocess.PIPE, "env": os.environ | ours | (env or {})}
        super().__init__(serve_command(module, *arguments), _unpickled, **options)

    def send(self, message: object) -> None:
        _send(self.process.stdin, message)

    def close(self) -> int:
        code = super().close()
        with suppress(OSError):
            self.process.stdin.close()
        self._folder.cleanup()
        return code


class Parent:
    """A `PythonChild`'s end of the pipes. From now on, what it prints goes to standard error."""

    def __init__(self) -> None:
        self._lock, self._outbox = threading.Lock(), os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        # On Windows, loading a library hangs while a thread waits on standard input (numpy issue
        # 24290). So the pipe moves elsewhere.
        self._inbox = os.fdopen(os.dup(0), "rb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def messages(self) -> Iterator[Any]:
        """Until the parent is gone."""
        return _unpickled(self._inbox)

    def send(self, message: object) -> None:
        with self._lock:
            _send(self._outbox, message)

    def close(self) -> None:
        self._inbox.close()
        self._outbox.close()


def serve_command(module: str, *arguments: object) -> list[str]:
    return [sys.executable, "-P", "-c", f"from {module} import serve; serve(*{arguments!a})"]


def recorded_peak() -> int:
    """The system's own record for this process or its largest child, which misses no moment."""
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return unit * max(resource.getrusage(who).ru_maxrss for who in whose)


def _resident(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0


def _send(stream: IO[bytes], message: object) -> None:
    with suppress(OSError):  # If the other side has died, reading from it will show that.
        pickle.dump(message, stream)
        stream.flush()


def _unpickled(stream: IO[bytes]) -> Iterator[Any]:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(stream)
