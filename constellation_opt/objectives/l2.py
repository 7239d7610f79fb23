"""L2: the smallest sum of squared gaps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from constellation_opt.objectives.base import Objective
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen, sum_of_squared_gaps
from constellation_opt.support.criteria import DEFAULT_L2_OPTIMALITY_GAP
from constellation_opt.support.units import MICROSECONDS

if TYPE_CHECKING:
    from constellation_opt.formulations.core import MeasureRules

# Under auto, the gap rules are built only if they are few enough for the solver's first try.
FIRST_TRY_ARCS = 12_000


class SumOfSquares(Objective):
    name, meaning, axis_label = "l2", "smallest sum of squared gaps", "sum of squared gaps"
    unit, seconds_power, default_optimality_gap = " s²", 2, DEFAULT_L2_OPTIMALITY_GAP
    revisit_label, has_quadratic_form, is_sum_of_squares = "time-average gap", True, True

    def value(self, problem: Problem, chosen: Chosen) -> float:
        return sum_of_squared_gaps(problem, chosen)

    def revisit(self, problem: Problem, value: float) -> float:
        """The mean of the targets' time-average gaps, weighted by w²."""
        return value / (
            (problem.end - problem.start) * float(problem.weights @ problem.weights) or 1
        )

    def is_integral(self, problem: Problem) -> bool:
        ticks = np.concatenate((problem.opens, problem.closes, [problem.end_tick]))
        ticks -= problem.start_tick
        return not (ticks % MICROSECONDS).any() and not (problem.weights % 1).any()

    def formulations(self) -> dict[str, MeasureRules]:
        from constellation_opt.formulations import reference, strong

        return {
            "reference": reference.EPIGRAPH,
            "quadratic": reference.MIQP,
            "strong": strong.PATHS,
        }

    def needs_whole_model(self, problem: Problem, formulation: str) -> bool:
        positions = np.bincount(problem.target_of, minlength=len(problem.targets)) + 2.0
        return formulation != "auto" or (positions**2).sum() / 2 <= FIRST_TRY_ARCS


OBJECTIVE = SumOfSquares()
