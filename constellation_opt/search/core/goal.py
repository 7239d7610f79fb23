"""What a search minimises."""

from dataclasses import dataclass, replace

import numpy as np

from constellation_opt.problems.measure import Measure
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import TOLERANCE, Rows


@dataclass(frozen=True)
class Goal:
    """The cost of a schedule is `factor` times its `measure`, plus the cost in `program`."""

    program: Program
    measure: Measure
    factor: float = 1.0
    # One more row, which has the measure in it: measure + A·x ≤ upper.
    ceiling: Rows | None = None

    @property
    def is_plain(self) -> bool:
        """Whether the cost is the measure and nothing else."""
        return self.factor == 1 and not (self.program.cost.any() or self.program.offset)

    @property
    def squares(self) -> float:
        """The factor on the sum of squared gaps."""
        return self.factor if self.measure.is_sum_of_squares else 0.0

    def weighing_ceiling(self, program: Program, weight: float) -> Program:
        """Add weight·(A·x − upper) of the ceiling to the cost. The caller adds weight·measure."""
        if self.ceiling is None or not weight:
            return program
        terms = np.bincount(self.ceiling.column, self.ceiling.value, program.width)
        offset = program.offset - weight * float(self.ceiling.upper[0])
        return replace(program, cost=program.cost + weight * terms, offset=offset)

    def costs_less(self, bound: float) -> bool:
        """Whether the ceiling caps the cost below this lower bound, so that no schedule exists."""
        if self.ceiling is None:
            return False
        dearest = self.program.scaled(-1.0).cheapest
        measured, linear = self.squares * self.most_measure, self.program.objective(dearest)
        return bound > measured + linear + TOLERANCE * (abs(measured) + abs(linear))

    @property
    def most_measure(self) -> float:
        """The greatest measure that the ceiling allows, whichever contacts are chosen."""
        assert self.ceiling is not None
        return float(self.ceiling.upper[0] - self.ceiling.value.clip(max=0).sum())
