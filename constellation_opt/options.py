"""The choices that steer a run, checked together."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from constellation_opt.errors import InputError

OBJECTIVES = ("l1", "linf", "l2")
FORMULATIONS = ("auto", "strong", "reference", "quadratic")
SOLVERS = ("highs", "cbc", "glpk", "gurobi", "scip")
DEFAULT_TIME_LIMIT = 60.0
_LARGEST_SEED = 2_000_000_000


@dataclass(frozen=True)
class Options:
    """None for `gap`, `threads` or `seed` means that the user left it open."""

    objective: str = "l2"
    formulation: str = "auto"
    solver: str = "highs"
    then: str | None = None
    time_limit: float | None = DEFAULT_TIME_LIMIT
    work_limit: float | None = None
    gap: float | None = None
    threads: int | None = None
    seed: int | None = None
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    force: bool = False

    def __post_init__(self) -> None:
        choices = {"objective": OBJECTIVES, "formulation": FORMULATIONS, "solver": SOLVERS}
        faults = [
            f"{name}: {getattr(self, name)!r} is not one of {', '.join(allowed)}"
            for name, allowed in choices.items()
            if getattr(self, name) not in allowed
        ]
        ranges: dict[str, Any] = {
            "time_limit": (Real, 1e-9, math.inf, "a number of seconds above 0"),
            "work_limit": (Real, 1e-9, 1e12, "a number above 0"),
            "gap": (Real, 0, 1, "a fraction from 0 to 1, such as 0.01 for 1 %"),
            "threads": (Integral, 1, 1024, "a whole number from 1 to 1024"),
            "seed": (Integral, 0, _LARGEST_SEED, f"a whole number from 0 to {_LARGEST_SEED}"),
        }
        for name, (kind, least, most, wanted) in ranges.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, kind) and least <= value <= most):
                faults.append(f"{name.replace('_', ' ')}: {value!r} is not {wanted}")
        if self.then not in (None, "l2"):
            faults.append(f"then: {self.then!r} is not l2, the only second objective")
        elif self.then == self.objective:
            faults.append("then: l2 is the objective already; choose the objective l1 or linf")
        if self.formulation == "quadratic" and "l2" not in (self.objective, self.then):
            faults.append(
                f"the quadratic formulation is for l2 only; for {self.objective} use reference"
            )
        if self.work_limit is not None and self.formulation != "auto":
            faults.append("a work limit steers the search, so it needs the formulation auto")
        if faults:
            raise InputError(faults)

    def gap_for(self, objective: str) -> float:
        if self.gap is not None:
            return self.gap
        return 1e-4 if objective == "l2" else 0.0

    @property
    def workers(self) -> int:
        """How many threads the search may keep busy."""
        return 1 if self.work_limit is not None else self.threads or usable_cores()


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
