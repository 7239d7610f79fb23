"""Ctrl-C and SIGTERM. Only the main thread can handle them; on others, these blocks do nothing."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

# How long a process that SIGTERM is to end gets for cleaning up.
_CLEAN_UP_SECONDS = 5.0


@contextmanager
def handling(number: int, handler: Callable[[FrameType | None], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    owner, previous = os.getpid(), signal.getsignal(number)
    previous = signal.SIG_DFL if previous is None else previous

    def handle(_number: int, frame: FrameType | None) -> None:
        if os.getpid() == owner:
            handler(frame)
        else:  # A forked child has inherited this handler, and will never leave the block.
            signal.signal(number, previous)
            signal.raise_signal(number)

    signal.signal(number, handle)
    try:
        yield
    finally:
        signal.signal(number, previous)


@contextmanager
def sigterm_deferred(stop: Callable[[], None]) -> Iterator[None]:
    """SIGTERM calls `stop`, and what it would have ended, it ends after the block.

    The program's own handler runs at once. What that raises waits too, as a solver's callback
    would swallow it.
    """
    previous = signal.getsignal(signal.SIGTERM)
    if previous in (signal.SIG_IGN, None):
        yield
        return
    raised: list[BaseException] = []
    ending, in_hand = False, threading.Lock()

    def handle(frame: FrameType | None) -> None:
        nonlocal ending
        # Python runs a second signal's handler within the first's. They count as one.
        if not in_hand.acquire(blocking=False):
            return
        if callable(previous):
            try:
                previous(signal.SIGTERM, frame)
            except BaseException as error:
                raised.append(error)
        elif not ending:
            ending = True
            threading.Timer(_CLEAN_UP_SECONDS, os._exit, [128 + signal.SIGTERM]).start()
        stop()
        in_hand.release()

    try:
        with handling(signal.SIGTERM, handle):
            yield
    finally:
        if ending:
            signal.raise_signal(signal.SIGTERM)
        if raised:
            raise raised[0]


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """Only the first counts: `timeout` sends two, and a second Ctrl-C would give up the result."""
    heard = False

    def handle(frame: FrameType | None) -> None:
        nonlocal heard
        if not heard:
            heard, ctrl_c = True, signal.getsignal(signal.SIGINT)
            (ctrl_c if callable(ctrl_c) else signal.default_int_handler)(signal.SIGINT, frame)

    with handling(signal.SIGTERM, handle):
        yield


@contextmanager
def sigterm_kept_from_children() -> Iterator[None]:
    """A batch system signals every process of a job. If we handle it, we stop our children."""
    if not (hasattr(signal, "pthread_sigmask") and callable(signal.getsignal(signal.SIGTERM))):
        yield
        return
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
