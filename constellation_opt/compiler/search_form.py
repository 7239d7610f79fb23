"""A compiled model in the form that the search takes: a measure, linear terms and rows."""

from dataclasses import dataclass, replace

import numpy as np

from constellation_opt.compiler.compiled import Compiled
from constellation_opt.formulations.core import Model
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.programs.program import Program
from constellation_opt.programs.propagation import propagate
from constellation_opt.programs.rows import DATA_ROUNDING, Rows
from constellation_opt.search.core.covering import covering_rows
from constellation_opt.search.core.goal import Goal


@dataclass(frozen=True)
class SearchForm:
    compiled: Compiled
    goal: Goal
    # The model compiled again once it had its gap rules, if `compiled` is from before.
    with_gaps: Compiled | None = None

    @property
    def searchable(self) -> bool:
        """Whether the search can take it. Edited gap rules or their variables are beyond it."""
        compiled = self.compiled
        opaque = self.goal.measure is CUSTOM and bool(compiled.provenance.measure_variables)
        opaque &= self.with_gaps is None
        return compiled.plan.formulation == "auto" and not (opaque or self.goal.program.quadratic)

    @property
    def lacks_gap_rules(self) -> bool:
        compiled = self.compiled
        wanted = compiled.plan.needs_whole_model(compiled.problem)
        return wanted and not compiled.provenance.has_gap_rules

    def whole(self, propagated: Program) -> Program | None:
        """The model for a solver to take whole, if it has been built."""
        if self.with_gaps and self.with_gaps.whole:
            return propagate(self.with_gaps.whole, len(self.compiled.problem))
        if self.goal.measure is CUSTOM:
            return propagated
        has_gap_rules = self.compiled.provenance.has_gap_rules
        return self.compiled.with_measure(propagated) if has_gap_rules else None


def compile_model(model: Model) -> SearchForm | None:
    """None if the model has to have its gap rules first."""
    compiled = Compiled(model)
    goal = _goal_of(compiled)
    if goal is None or (
        compiled.measure_column is not None and compiled.plan.formulation != "auto"
    ):
        return None
    return SearchForm(compiled, goal)


def with_gap_rules(model: Model, earlier: SearchForm | None) -> SearchForm | None:
    """Compile again. The search keeps the earlier goal, where the measure stood for itself."""
    if earlier and earlier.compiled.provenance.stand_in is not None:
        return replace(earlier, with_gaps=Compiled(model))
    return compile_model(model)


def _goal_of(compiled: Compiled) -> Goal | None:
    """None if the model uses m.measure in a way that only the gap rules can state."""
    objective, whole, column = compiled.plan.objective, compiled.whole, compiled.measure_column
    own_cost = whole is not None and (compiled.measure is CUSTOM or not compiled.plan.gap_rules)
    program = whole if whole is not None and own_cost else compiled.constraints
    if column is None:
        return Goal(program, CUSTOM if own_cost else objective)

    rows, contacts = program.rows, len(compiled.problem)
    measured = rows.total(rows.column == column) > 0
    limiting = rows.take(measured).one_sided
    weight = limiting.total(limiting.value * (limiting.column == column))
    factor = float(program.cost[column]) if own_cost else 1.0
    if program.quadratic or factor < 0 or (weight <= 0).any():
        return None
    # Dividing may round a side down, and so cut off a measure that just fits.
    limiting = replace(limiting, upper=limiting.upper + limiting.tolerance / 4)
    ceilings = limiting.keep(limiting.column != column).scaled(1 / weight)
    ceilings = replace(ceilings, upper=ceilings.upper + DATA_ROUNDING * np.abs(ceilings.upper))
    if len(ceilings) and not len(ceilings.column):
        ceilings = ceilings.take(np.argsort(ceilings.upper)[:1])
    has_terms = len(ceilings.column) > 0
    if len(ceilings) > 1 or (ceilings.column >= contacts).any():
        return None
    program = replace(program, rows=rows.take(~measured)).without_columns(np.array([column]))
    if objective.has_bottleneck and len(ceilings):
        if has_terms:
            return None
        # A ceiling on the largest gap is just covering rows.
        level = float(ceilings.upper[0])
        if level < 0:
            return None
        covering = covering_rows(compiled.problem, level)
        program, ceilings = program.with_rows(covering), Rows.none()
    uses_measure = factor > 0 or len(ceilings) > 0
    return Goal(
        program, objective if uses_measure else CUSTOM, factor, ceilings if len(ceilings) else None
    )
