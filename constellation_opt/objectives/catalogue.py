"""The objectives, by name."""

from importlib import import_module
from typing import Any

from constellation_opt.objectives import MEASURED_NAMES, STATED_NAMES
from constellation_opt.objectives.base import Objective, StatedObjective
from constellation_opt.problems.measure import CUSTOM, Measure


def _named(names: tuple[str, ...]) -> dict[str, Any]:
    return {name: import_module(f"{__package__}.{name}").OBJECTIVE for name in names}


OBJECTIVES: dict[str, Objective] = _named(MEASURED_NAMES)
STATED: dict[str, StatedObjective] = _named(STATED_NAMES)
L1, LINF, L2, COST = OBJECTIVES["l1"], OBJECTIVES["linf"], OBJECTIVES["l2"], STATED["cost"]


def measure_named(name: str) -> Measure:
    return STATED.get(name) or OBJECTIVES.get(name, CUSTOM)


def revisit_measure(name: str) -> Measure:
    """What a run's gaps are judged by: its objective if that measures them, or else the largest."""
    return measure if (measure := measure_named(name)).revisit_label else LINF
