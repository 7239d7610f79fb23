"""A solver's process, which can be killed: so a time limit is hard."""

import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from constellation_opt.support.clock import Clock
from constellation_opt.support.signals import sigterm_kept_from_children

_POSIX = sys.platform != "win32"
_POLL_SECONDS = 0.02
# Something that the child has started may keep its output open.
_CLOSING_SECONDS = 0.8


class Child:
    """`read` makes messages of its output. That runs on a thread, so waiting ends with a clock."""

    def __init__(
        self, words: list[str], read: Callable[[Any], Iterable[Any]], **options: Any
    ) -> None:
        # In a process group of its own, it does not hear the terminal's Ctrl-C.
        with sigterm_kept_from_children():
            self.process = subprocess.Popen(
                words, stdout=subprocess.PIPE, process_group=0 if _POSIX else None, **options
            )
        self.has_ended = False
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._listen, args=[read], daemon=True)
        self._reader.start()

    def _listen(self, read: Callable[[Any], Iterable[Any]]) -> None:
        assert self.process.stdout
        try:
            with self.process.stdout as output:
                for message in read(output):
                    self._inbox.put(message)
        finally:
            self._inbox.put(None)

    def messages(self, clock: Clock) -> Iterator[Any]:
        """Until the child has ended, or the clock is cancelled or out of seconds."""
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
            self.process.send_signal(signal.SIGINT)

    def close(self) -> None:
        if _POSIX and self.process.returncode is None:
            with suppress(OSError):  # The command may be a script that has started the solver.
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()
        if self.process.stdin:
            with suppress(OSError):
                self.process.stdin.close()
        self._reader.join(_CLOSING_SECONDS)
