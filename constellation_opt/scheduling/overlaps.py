"""The note on a schedule that gives a satellite or a station several windows at once."""

from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo

from constellation_opt.formulations.core import Model
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.roster import ROLES
from constellation_opt.problems.schedule import Chosen
from constellation_opt.support.units import MICROSECONDS, counted


def notes_on_overlaps(problem: Problem, chosen: Chosen, model: Model | None) -> Iterator[str]:
    """A side that has `no_overlap` gets none: what overlaps there, the user has allowed."""
    if not problem.chart.has_windows or not chosen.any():
        return
    rules = [] if model is None else model.component_objects(pyo.Constraint, active=True)
    limited = {getattr(rule, "limits_overlaps_of", None) for rule in rules}
    for role in (role for role in ROLES if role not in limited):
        advice = f'add the ready rule no_overlap(per="{role}")'
        if role == "station" and problem.downlinks:
            # A target has no antennas, and a ground station may have said how many it has.
            unlimited = [name not in problem.antennas.count for name in problem.targets]
            chosen = chosen & problem.is_downlink & np.array(unlimited)[problem.target_of]
            advice = "give --antennas"
        opens, closes = (ticks[chosen] for ticks in problem.chart.window_ticks())
        ticks, change = np.concatenate((closes, opens)), np.repeat((-1, 1), len(opens))
        names, codes = (
            (problem.resources, problem.resource_of)
            if role == problem.resource_role
            else (problem.targets, problem.target_of)
        )
        owner = np.tile(codes[chosen], 2)
        # At one moment, windows close before others open. Each owner's count ends at 0.
        order = np.lexsort((change, ticks, owner))
        at_once = np.cumsum(change[order])
        if at_once.max(initial=0) > 1:
            worst, crowded = order[at_once.argmax()], len(np.unique(owner[order][at_once > 1]))
            yield (
                f"chosen windows overlap at {counted(crowded, role)}: {names[owner[worst]]} has "
                f"{at_once.max()} at once at {problem.describe_time(ticks[worst] / MICROSECONDS)}. "
                f"If antennas are limited, {advice}"
            )
