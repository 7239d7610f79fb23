"""Whole weeks: auto, strong on HiGHS, reference and CP-SAT side by side, a process for each run."""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks import cases
from constellation_opt.scheduling.stage import FALLBACK

METHODS = ("auto", "strong", "reference", "cpsat")


@dataclass(frozen=True)
class Run:
    status: str
    seconds: float
    gigabytes: float
    value: float | None = None
    gap: float | None = None

    def __str__(self) -> str:
        if self.value is None:
            return self.status
        value = f"{self.value:,.0f}" if self.value < 1e7 else f"{self.value:.4e}"
        gap = "no bound" if self.gap is None else f"{100 * self.gap:.3g} %"
        return f"{value}, {'proven' if self.gap == 0 else gap}, {self.seconds:.1f} s"

    def within(self, gap: float) -> bool:
        return self.gap is not None and self.gap <= gap


# Case, objective, time limit, and the target for auto on the shared cases.
ROWS: list[tuple[str, str, int, str, Callable[[Run], bool]]] = [
    ("week12", "l1", 45, "proven in 3 s", lambda r: r.within(0) and r.seconds <= 3),
    ("week12", "linf", 45, "proven in 15 s", lambda r: r.within(0) and r.seconds <= 15),
    ("week12", "l2", 10, "2.5 %", lambda r: r.within(0.025)),
    ("week12", "l2", 45, "1 %", lambda r: r.within(0.01)),
    ("week4", "l2", 15, "0.01 %", lambda r: r.within(0.0001)),
    ("week12-tight", "l2", 45, "2.5 %", lambda r: r.within(0.025)),
    ("week12-tight", "linf", 45, "53,825, 12 %", lambda r: r.within(0.12) and r.value <= 53_825),
    ("week12-budget", "l2", 45, "3 %", lambda r: r.within(0.03)),
    ("ten-weeks", "l2", 45, "5 %, 2 GB", lambda r: r.within(0.05) and r.gigabytes < 2),
]


def measure(case: cases.Case, objective: str, limit: int, method: str, **environment: str) -> Run:
    """Time and memory are those of the whole process, with its children."""
    command = ["constellation_opt", "solve", f"--formulation={method}", "--json"]
    command = ["benchmarks.cpsat"] if method == "cpsat" else command
    words = [*command, *case.words(), f"--objective={objective}", f"--time-limit={limit}"]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        began, peak = time.monotonic(), 0
        process = psutil.Popen(
            [sys.executable, "-m", *words],
            cwd=cases.ROOT,
            env=os.environ | environment,
            stdout=out,
            stderr=err,
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.1)
        spent = time.monotonic() - began, peak / 1e9
        out.seek(0)
        err.seek(0)
        text, message = out.read(), err.read().decode()
    if "million nonzeros" in message:
        return Run("too large", *spent)
    if not text:
        raise subprocess.SubprocessError(f"{' '.join(words)}\n{message}")
    result = json.loads(text)
    if result["value"] is None or result.get("method") == FALLBACK:
        return Run(f"no schedule, {spent[0]:.1f} s", *spent)
    return Run(result["status"], *spent, result["value"], result["gap"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--generated", action="store_true", help="even if the shared cases exist")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        known, shared = cases.load(Path(scratch), args.generated)
        cache = {"NUMBA_CACHE_DIR": str(Path(scratch) / "kernels")}
        cold, warm = (measure(known["week12"], "l2", 5, "auto", **cache) for _ in range(2))
        print(f"The first run, which compiles, takes {cold.seconds - warm.seconds:.1f} s longer.\n")
        cases.print_header("Case", "Objective", "Limit", *args.methods, "auto's memory", "Target")
        for name, objective, limit, target, is_met in ROWS:
            runs = {m: measure(known[name], objective, limit, m, **cache) for m in args.methods}
            memory = verdict = ""
            if auto := runs.get("auto"):
                memory = f"{auto.gigabytes:.2f} GB"
                verdict = f"{target}: {'met' if is_met(auto) else 'MISSED'}" if shared else ""
            cases.print_row(name, objective, f"{limit} s", *runs.values(), memory, verdict)


if __name__ == "__main__":
    main()
