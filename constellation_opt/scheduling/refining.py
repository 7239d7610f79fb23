"""More slots, on a finer grid, around those of an earlier plan.

The problem keeps all its slots, so a bound still holds for its own grid.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.matching import Matching
from constellation_opt.problems.problem import Problem, with_slots
from constellation_opt.problems.slots import MOST_SLOTS, SLOT_ARRAYS, Demand, demand_of, rooms_for
from constellation_opt.scheduling.slot_matching import NONE, matched
from constellation_opt.support.arrays import Ints
from constellation_opt.support.errors import InputError, UnsupportedError
from constellation_opt.support.units import Duration, counted, format_duration, parse_duration


def refined(
    problem: Problem, planned: pd.DataFrame, tolerance: int, step: Duration
) -> tuple[Problem, str]:
    """Each end of a planned slot may move by multiples of `step`, up to one step of the grid.

    `planned` and `tolerance` are as for `matched`. Gives also a note for the user.
    """
    slots, seconds = problem.slots, parse_duration(step, "refine")
    if not (slots and slots.step):
        raise InputError("--refine needs --length, or requests with a duration")
    coarse, fine = int(to_ticks(slots.step)), int(to_ticks(seconds))
    if not 0 < fine < coarse:
        raise InputError(
            f"refine: {step!r} must be above 0 and below the step, {format_duration(slots.step)}"
        )
    plan = matched(planned, slots, tolerance)
    plan = plan[plan["slot"] != NONE]
    if (count := len(plan) * (2 * (coarse // fine) + 1) ** 2) > MOST_SLOTS - len(problem):
        raise UnsupportedError(
            f"refine: {step!r} would add up to {count:,} slots to {len(problem):,}, and the limit "
            f"is {MOST_SLOTS:,}: take a longer one"
        )
    moves = fine * np.arange(-(coarse // fine), coarse // fine + 1)
    matching = Matching(slots.requests, slots.windows, problem.rosters) if slots.requests else None
    rooms = rooms_for(slots.windows, problem.horizon_ticks, slots.requests, matching)
    demands = slots.demands or [demand_of(None, slots.length)]
    parts = [pd.DataFrame({name: getattr(slots, name) for name in SLOT_ARRAYS})]
    for window, slot, start, end in plan[["window", "slot", "start", "end"]].to_numpy(np.int64):
        request = slots.request[slot]
        room, at = rooms[request], rooms[request].window == window
        starts, ends = _variants(start + moves, end + moves, demands[request], coarse)
        fits = (room.opens[at] <= starts) & (ends <= room.closes[at])
        columns = window, request, starts[fits], ends[fits]
        parts.append(pd.DataFrame(dict(zip(SLOT_ARRAYS, columns, strict=True))))
    wider = pd.concat(parts).drop_duplicates()
    arrays = {name: wider[name].to_numpy(np.int64) for name in SLOT_ARRAYS}
    note = (
        f"refine: added {counted(len(wider) - len(problem), 'slot')} around the warm start's, in "
        f"steps of {format_duration(seconds)}; the bound holds for these and the grid together"
    )
    return with_slots(problem, replace(slots, **arrays))[0], note


def _variants(starts: Ints, ends: Ints, demand: Demand, step: int) -> tuple[Ints, Ints]:
    """Each pair of a start and an end whose length the request allows."""
    start, end = (array.ravel() for array in np.meshgrid(starts, ends))
    shortest = demand.shortest or min(step, demand.longest)
    allowed = (end - start >= max(1, shortest)) & (end - start <= demand.longest)
    return start[allowed], end[allowed]
