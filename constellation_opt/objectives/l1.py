"""L1: the most contacts. Downlinks do not count."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from constellation_opt.objectives.base import Objective
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen

if TYPE_CHECKING:
    from constellation_opt.formulations.core import MeasureRules, Model


class MostContacts(Objective):
    name, meaning, axis_label = "l1", "most contacts", "contacts chosen"
    sign, unit, is_count = -1.0, " contacts", True
    earliest_first_is_optimal = has_limit_on_x = True

    def value(self, problem: Problem, chosen: Chosen) -> float:
        return float((chosen & ~problem.is_downlink).sum())

    def formulations(self) -> dict[str, MeasureRules]:
        from constellation_opt.formulations import reference

        return {"reference": reference.CONTACT_COUNT}

    def no_worse_than(self, m: Model, value: float) -> Any:
        return self.rules_in("reference").declare(m) >= value


OBJECTIVE = MostContacts()
