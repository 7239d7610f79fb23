"""Each resource's τ and each target's weight. Faults and notes are added to the caller's lists."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from constellation_opt.problems.cells import amount
from constellation_opt.support.arrays import Floats
from constellation_opt.support.errors import collecting
from constellation_opt.support.units import Duration, parse_duration, some


def taus_of(
    names: tuple[str, ...],
    role: str,
    tau: Duration | None,
    taus: Mapping[Any, Duration] | None,
    faults: list[str],
    notes: list[str],
) -> Floats:
    """In seconds, for each name."""
    own = {
        str(name): _attempt(parse_duration, value, f"tau of {role} {name}", faults)
        for name, value in ({} if taus is None else taus).items()
    }
    default = 0.0 if tau is None else _attempt(parse_duration, tau, "tau", faults)
    if tau is None and not own:
        faults.append("no tau: give --tau, or 0 for no cadence")
    elif tau is None and (lacking := [name for name in names if name not in own]):
        faults.append(f"no tau for {role} {some(lacking)}: list them or give --tau")
    if strangers := sorted(own.keys() - set(names)):
        notes.append(f"a tau is given for {role} {some(strangers)}, with no contact")
    return np.nan_to_num([own.get(name, default) for name in names])


def weights_of(
    names: tuple[str, ...],
    role: str,
    weights: Any,
    ground_stations: tuple[str, ...],
    faults: list[str],
    notes: list[str],
) -> dict[str, float]:
    """For the chart's targets, then those that are only listed, then the ground stations."""
    if not hasattr(weights, "items"):
        weights = dict.fromkeys(() if weights is None else weights, 1.0)
    own = {
        str(name): _attempt(amount, value, f"weight of {role} {name}", faults)
        for name, value in weights.items()
    }
    ground = dict.fromkeys(ground_stations, 0.0)
    # One that is only listed has the weight 1.
    if weighted := [name for name in ground if own.pop(name, 0) not in (0, 1)]:
        notes.append(f"a ground station has no gaps, and so no weight: {some(weighted)}")
    names = tuple(name for name in names if name not in ground)
    if own and (unlisted := [name for name in names if name not in own]):
        notes.append(f"not among the listed {role}s, so of weight 1: {some(unlisted)}")
    return dict.fromkeys(names, 1.0) | own | ground


def _attempt(parse: Callable[[Any, str], float], value: Any, what: str, faults: list[str]) -> float:
    """Keep a fault for later, so that all of them are reported at once."""
    with collecting(faults):
        return parse(value, what)
    return math.nan
