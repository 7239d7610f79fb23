"""One run as a process of its own, timed and weighed."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import dataclass, field

import psutil

from benchmarks import cases
from constellation_opt.scheduling.stage import FALLBACK
from constellation_opt.support.clock import Clock
from constellation_opt.support.supervisor import Tree


@dataclass(frozen=True)
class Run:
    status: str
    seconds: float
    gigabytes: float
    value: float | None = None
    gap: float | None = None
    result: dict = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        if self.value is None:
            return self.status
        value = f"{self.value:,.0f}" if self.value < 1e7 else f"{self.value:.4e}"
        gap = "no bound" if self.gap is None else f"{100 * self.gap:.3g} %"
        return f"{value}, {'proven' if self.gap == 0 else gap}, {self.seconds:.1f} s"

    def within(self, gap: float) -> bool:
        return self.gap is not None and self.gap <= gap


def run_module(words: list[str], **environment: str) -> Run:
    """Time and memory are those of the whole process, with its children."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        command, env, clock = [sys.executable, "-m", *words], os.environ | environment, Clock()
        process = psutil.Popen(command, cwd=cases.ROOT, env=env, stdout=out, stderr=err)
        with closing(Tree(process)) as tree:
            tree.wait(clock)
            spent = clock.elapsed, tree.peak / 1e9
        out.seek(0)
        err.seek(0)
        text, message = out.read(), err.read().decode()
    if "million nonzeros" in message:
        return Run("too large", *spent)
    if "whole numbers only" in message:
        return Run("needs whole seconds", *spent)
    if not text:
        raise subprocess.SubprocessError(f"{' '.join(words)}\n{message}")
    result = json.loads(text)
    if result["value"] is None or result.get("method") == FALLBACK:
        return Run(f"no schedule, {spent[0]:.1f} s", *spent)
    return Run(result["status"], *spent, result["value"], result["gap"], result)
