"""Refuting a level from a small part of the horizon.

What makes a level unreachable is mostly local, and negotiation shows where: the rows that stay
contested. Leaving out all other rows is a relaxation, so if these alone cannot be met, the level
cannot. A solver given the whole probe may wander for minutes in the rest.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from constellation_opt.search.task import Task
from constellation_opt.solvers.program import Floats, Program

# Half the width of a spot, in gaps per station.
_REACHES = (1.0, 2.0, 4.0, 8.0, 16.0)
_SPOTS = 3


def refutes(task: Task, probe: Program, heat: Floats, per_gap: float) -> bool:
    """`heat` says for each contact how contested it is, and `per_gap` sets the spots' widths."""
    problem, rows = task.problem, probe.rows
    count = len(problem)
    running = np.concatenate(([0], np.cumsum(heat)))
    middles = np.arange(count)
    for reach in _REACHES:
        half = int(reach * per_gap) + 1
        if 2 * half >= count:
            break
        near = running[np.minimum(middles + half, count)] - running[np.maximum(middles - half, 0)]
        for _ in range(_SPOTS):
            middle = int(near.argmax())
            if near[middle] <= 0 or task.over:
                break
            near[max(0, middle - half) : middle + half] = 0
            outside = np.ones(probe.width, dtype=bool)
            outside[max(0, middle - half) : min(count, middle + half)] = False
            spot = replace(probe, rows=rows.take(rows.total(outside[rows.column]) == 0))
            unused = np.flatnonzero(outside)
            spot = spot.fixing(unused, np.clip(0, spot.lower[unused], spot.upper[unused]))
            if task.within(task.clock.share(0.2)).run(spot).infeasible:
                return True
    return False
