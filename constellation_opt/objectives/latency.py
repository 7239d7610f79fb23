"""What the two objectives on the images' latencies share: see rules/latency.py."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from constellation_opt.objectives.base import StatedObjective
from constellation_opt.problems.queue import latency_table

if TYPE_CHECKING:
    from constellation_opt.formulations.core import Model


class Latency(StatedObjective):
    unit, seconds_power = " s", 1
    if_empty = "no rule asks for an image, so none is taken: give --max-gap, or use --then"
    # The variable of the built-in rule, and the figure of the latencies that it stands for.
    variable: str
    figure: str

    def exactly(self, m: Model) -> float | None:
        """From the queue itself, as the model's variables may lie above it."""
        if m.component(self.variable) is None or m.component("waits") is None:
            return None
        chosen = np.array([x.value > 0.5 for x in m.x.values()])
        seconds = latency_table(m.problem, chosen)["latency"]
        return float(seconds.agg(self.figure)) if len(seconds) else 0.0
