"""A live line on the terminal: elapsed time, best value, bound and gap."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from constellation_opt.results.result import Progress, optimality_gap
from constellation_opt.results.summary import with_unit
from constellation_opt.support.units import format_optimality_gap

_CLEAR_LINE = "\r\x1b[K"
_REDRAW_SECONDS = 0.2


@contextmanager
def live_progress(started: float, wanted: bool) -> Iterator[Callable[[Progress], None] | None]:
    stream = sys.stderr
    if not (wanted and stream.isatty()):
        yield None
        return
    state, done = "building", threading.Event()

    def hear(step: Progress) -> None:
        nonlocal state
        best, bound = (with_unit(step.objective, number) for number in (step.value, step.bound))
        left = format_optimality_gap(optimality_gap(step.value, step.bound))
        state = f"best {best}  bound {bound}  gap {left}"

    def draw() -> None:
        while not done.wait(_REDRAW_SECONDS):
            line = f"{time.monotonic() - started:5.1f} s  {state}"
            stream.write(_CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1])
            stream.flush()

    drawer = threading.Thread(target=draw, daemon=True)
    drawer.start()
    try:
        yield hear
    finally:
        done.set()
        drawer.join()
        stream.write(_CLEAR_LINE)
        stream.flush()
