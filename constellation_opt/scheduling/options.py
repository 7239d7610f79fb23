"""The choices that steer a run, checked together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from constellation_opt.formulations import FORMULATIONS
from constellation_opt.objectives import SECOND_NAMES
from constellation_opt.objectives.catalogue import L2, OBJECTIVES, STATED, measure_named
from constellation_opt.solvers.catalogue import name_of
from constellation_opt.support.cores import usable_cores
from constellation_opt.support.criteria import DEFAULT_TIME_LIMIT, range_faults
from constellation_opt.support.errors import InputError, collecting


@dataclass(frozen=True)
class Options:
    """None for `gap`, `threads` or `seed` means that the user left it open.

    A solver object given as `solver` becomes a name that stands for it.
    """

    objective: str = L2.name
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
        choices = {"objective": (*OBJECTIVES, *STATED), "formulation": FORMULATIONS}
        faults = [
            f"{name}: {getattr(self, name)!r} is not one of {', '.join(allowed)}"
            for name, allowed in choices.items()
            if getattr(self, name) not in allowed
        ]
        with collecting(faults):
            object.__setattr__(self, "solver", name_of(self.solver))
        faults += range_faults(**vars(self))
        if self.then not in (None, *SECOND_NAMES):
            faults.append(f"then: {self.then!r} is not one of {', '.join(SECOND_NAMES)}")
        quadratic = [name for name, each in OBJECTIVES.items() if each.has_quadratic_form]
        if self.formulation == "quadratic" and not (
            self.objective in quadratic or self.then in quadratic
        ):
            faults.append(
                f"the quadratic formulation is for {', '.join(quadratic)} only; "
                f"for {self.objective} use reference"
            )
        if self.work_limit is not None and self.formulation != "auto":
            faults.append("a work limit steers the search, so it needs the formulation auto")
        if faults:
            raise InputError(faults)

    def optimality_gap_for(self, objective: str) -> float:
        return measure_named(objective).default_optimality_gap if self.gap is None else self.gap

    @property
    def workers(self) -> int:
        """How many threads the search may keep busy."""
        return 1 if self.work_limit is not None else self.threads or usable_cores()
