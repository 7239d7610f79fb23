"""What the stages of a run share: its inputs, and the notes, progress and times so far."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from constellation_opt.problems.problem import Problem
from constellation_opt.results.result import Progress
from constellation_opt.scheduling.options import Options
from constellation_opt.support.clock import Clock
from constellation_opt.support.stopwatch import Stopwatch

_MOST_STEPS_KEPT = 2000


@dataclass
class RunContext:
    problem: Problem
    options: Options
    clock: Clock
    callback: Callable[[Progress], object] | None
    notes: list[str]
    progress: list[Progress] = field(default_factory=list)
    timings: dict[str, float] = field(default_factory=lambda: {"build": 0.0, "solve": 0.0})
    methods: list[dict[str, Any]] = field(default_factory=list)
    presolve: str = ""
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    # Whether some step has used up the time or work that it was given.
    cut_short: bool = False

    def tell(
        self, objective: str, value: float | None, bound: float | None, record: bool = True
    ) -> None:
        step = Progress(self.clock.elapsed, objective, value, bound)
        if record:
            if len(self.progress) >= _MOST_STEPS_KEPT:
                del self.progress[1::2]
            self.progress.append(step)
        if self.callback:
            self.callback(step)

    def withdraw_bounds(self) -> None:
        self.progress = [replace(step, bound=None) for step in self.progress]

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        began = self.clock.elapsed
        yield
        self.timings[name] += self.clock.elapsed - began
