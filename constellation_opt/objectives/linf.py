"""L∞: the smallest largest gap."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from constellation_opt.objectives.base import Objective
from constellation_opt.problems.intervals import level_above, longest_gaps
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen, largest_gap, no_contact

if TYPE_CHECKING:
    from constellation_opt.formulations.core import MeasureRules, Model


class LargestGap(Objective):
    name, meaning, axis_label = "linf", "smallest largest gap", "largest gap"
    unit, seconds_power, revisit_label = " s", 1, "largest gap"
    has_bottleneck = has_limit_on_x = True

    def value(self, problem: Problem, chosen: Chosen) -> float:
        return largest_gap(problem, chosen)

    def next_cost(self, problem: Problem, bound: float, slack: float) -> float:
        if not 0 < slack < bound:
            return bound
        return min(level_above(problem, bound - slack), largest_gap(problem, no_contact(problem)))

    def formulations(self) -> dict[str, MeasureRules]:
        from constellation_opt.formulations import reference, strong

        return {"reference": reference.LARGEST_GAP, "strong": strong.LEVELS}

    def no_worse_than(self, m: Model, value: float) -> Any:
        from constellation_opt.formulations import strong

        return strong.no_gap_above(m, longest_gaps(m.problem, value))

    def needs_whole_model(self, problem: Problem, formulation: str) -> bool:
        return formulation not in ("auto", "strong")


OBJECTIVE = LargestGap()
