"""Running a solver that is a program of its own, and reading its log as it comes."""

import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from constellation_opt.support.clock import Clock
from constellation_opt.support.signals import sigterm_kept_from_children
from constellation_opt.support.supervisor import Child

# How long a solver gets to write its incumbent before it is killed.
_GRACE_SECONDS = 0.8


def run_command(
    words: list[str], folder: Path, clock: Clock, on_line: Callable[[str], None], *, polite: bool
) -> str:
    """Gives the log. A `polite` solver answers Ctrl-C by writing its incumbent."""
    # Without stdbuf the log comes in blocks, too late to show progress. On Windows it would stay
    # as a process between us and the solver.
    if sys.platform != "win32" and shutil.which("stdbuf"):
        words = ["stdbuf", "-oL", *words]
    lines = []
    streams = {"stdin": subprocess.DEVNULL, "stderr": subprocess.STDOUT}
    with sigterm_kept_from_children():
        child = Child(words, read=iter, cwd=folder, text=True, errors="replace", **streams)

    def follow(clock: Clock) -> None:
        for line in child.messages(clock):
            lines.append(line)
            on_line(line)

    with closing(child):
        follow(clock)
        if polite:
            child.interrupt()
        follow(Clock(_GRACE_SECONDS))
    return "".join(lines)


def rounded_down(printed: str, digits: int) -> float:
    """A bound from a log has been rounded to `digits`, perhaps upwards."""
    value = float(printed)
    return value - abs(value) * 10.0 ** (1 - digits)
