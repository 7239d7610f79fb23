"""What an objective has beyond its measure: its rules in each formulation.

A result or a report needs the measure alone, so an objective imports the rest only when asked.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from constellation_opt.problems.measure import Measure
from constellation_opt.problems.problem import Problem

if TYPE_CHECKING:
    from constellation_opt.formulations.core import MeasureRules, Model


class Objective(Measure):
    has_quadratic_form = False
    earliest_first_is_optimal = False
    # Whether `no_worse_than` can state a limit on it, as rows on x alone.
    has_limit_on_x = False

    def formulations(self) -> dict[str, MeasureRules]:
        """Its variables and gap rules, for `reference` at least."""
        raise NotImplementedError

    def no_worse_than(self, m: Model, value: float) -> Any:
        """The rule that keeps this objective while a second one is optimised."""
        raise NotImplementedError

    def rules_in(self, formulation: str) -> MeasureRules:
        known = self.formulations()
        return known.get("strong" if formulation == "auto" else formulation, known["reference"])

    def needs_whole_model(self, problem: Problem, formulation: str) -> bool:
        """Whether `solve` hands the gap rules to a solver, so that they have to be built."""
        return True


class StatedObjective(Measure):
    """The objective is an expression that a rule puts on the model, so a user can replace it."""

    # The name of that expression, and the name under which results list the objective.
    expression: str
    rule_name: str
    # The note on a schedule with no contact.
    if_empty = ""
    # The note on an exported model, where its optimum is not the value that a result shows.
    in_the_model = ""

    def rule(self, m: Model) -> Any:
        import pyomo.environ as pyo

        return pyo.Objective(expr=getattr(m, self.expression), sense=int(self.sign))

    def shown(self, stated: float) -> float:
        """The value that a result shows for this value of the expression. It must rise with it."""
        return stated

    def stated(self, shown: float) -> float:
        return shown

    def exactly(self, m: Model) -> float | None:
        """The value to show for the solved model, if the expression only comes near it."""
        return None
