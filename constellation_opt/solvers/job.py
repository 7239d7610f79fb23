"""What an adapter is given, and the one shape in which it answers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from constellation_opt.programs.program import Program
from constellation_opt.support.arrays import Floats
from constellation_opt.support.clock import Clock


@dataclass(frozen=True)
class Settings:
    solver: str = "highs"
    optimality_gap: float = 0.0
    threads: int | None = None
    seed: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    nodes: int | None = None
    # The model is tight and a good schedule is known, so presolve and heuristics only cost time.
    skip_presolve: bool = False
    # For CBC and GLPK, if it is not the program on the PATH.
    executable: str | None = None


@dataclass(frozen=True)
class Outcome:
    """`bound` is proven: −inf says nothing, and +inf that there is no solution.

    `closed` means that the solver ended because it had reached the optimality gap asked for.
    """

    values: Floats | None = None
    bound: float = -math.inf
    closed: bool = False
    nodes: int = 0
    # The cost of an incumbent that the solver does not hand over until it ends.
    incumbent_cost: float | None = None
    # For the user: why the solver ended before it had to.
    note: str = ""
    # An adapter's word that there is no optimum. `dispatch.run` finds out why, and never gives it.
    maybe_unbounded: bool = False

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf


INFEASIBLE = Outcome(bound=math.inf, closed=True)
MAYBE_UNBOUNDED = Outcome(maybe_unbounded=True)

Watch = Callable[[Outcome], None]


@dataclass(frozen=True)
class Job:
    """`start` has values for the first columns; `watch` hears of progress as it is made."""

    program: Program
    settings: Settings
    clock: Clock
    start: Floats | None
    watch: Watch
