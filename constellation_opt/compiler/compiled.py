"""A built model, split into the constraints on the schedule and the measure of it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from constellation_opt.compiler.idioms import linear_form
from constellation_opt.compiler.reading import (
    STATEMENTS,
    Compiler,
    active_objective,
    active_rows,
    index_of,
    require_finite,
)
from constellation_opt.formulations.core import Model
from constellation_opt.problems.measure import CUSTOM, Measure
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.rules.provenance import Provenance
from constellation_opt.support.errors import InputError
from constellation_opt.support.shared_state import collector_paused
from constellation_opt.support.units import format_number

_MOST_TERMS_SHOWN = 6


class Compiled:
    """`constraints` has every row that restricts the schedule, and no cost. `whole` adds the
    objective, if the model has one yet.

    `measure` is the plan's objective while that is the built-in one. Otherwise it is CUSTOM, and
    the gap rules count as constraints, because nothing is known about what they mean.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.problem = linear_form(model), model.problem
        self.is_restated, self.provenance = self.model is not model, Provenance.of(self.model)
        self.plan = self.provenance.plan
        self.built_in_cadence = self.provenance.is_built_in("cadence")
        self.whole: Program | None = None
        with collector_paused:
            if not (self.provenance.measure_is_built_in() and self._compile(self.plan.objective)):
                self._compile(CUSTOM)
            self.compiler.require_values()
        # The user's model, and its parts that restrict the schedule. It may get gap rules later.
        self.written, self.statements = model, self._statements(model)
        # The column that stands for m.measure, while there are no gap rules.
        self.measure_column = self.compiler.column_of(self.provenance.stand_in)

    def _compile(self, measure: Measure) -> bool:
        m, built_in = self.model, measure is not CUSTOM
        self.measure, self.sign, self.compiler = measure, measure.sign, Compiler(m)
        measuring = {id(m.component(name)) for name in self.plan.gap_rules if built_in}
        components = list(m.component_objects(pyo.Constraint, active=True))
        self.pyomo_rows = active_rows(c for c in components if id(c) not in measuring)
        rows = self.compiler.rows(self.pyomo_rows)
        require_finite(rows, self.pyomo_rows, self.provenance)
        own = {id(v.parent_component()) for v in self.compiler.variables[len(self.problem) :]}
        if built_in and any(id(v) in own for v, _ in self.provenance.measure_variables):
            return False
        if built_in:
            self.constraints = self.compiler.program(rows)
            if not self.provenance.has_gap_rules:
                return True
        objective = active_objective(m)
        if built_in and objective is not m.objective:
            return False
        self.sign = 1.0 if objective.is_minimizing() else -1.0
        gaps = self.compiler.rows(active_rows(c for c in components if id(c) in measuring))
        self.whole = self.compiler.program(Rows.stack([rows, gaps]), objective)
        if not built_in:
            self.constraints = self.whole.with_cost()
        return True

    def _statements(self, model: Model) -> list[Any]:
        """But for the built-in cadence and gap rules, whose meaning is known."""
        known = ["cadence"] if self.built_in_cadence else []
        known += [] if self.measure is CUSTOM else self.plan.gap_rules
        components = model.component_objects(STATEMENTS, active=True)
        return [component for component in components if component.name not in known]

    @property
    def is_quadratic(self) -> bool:
        return self.whole is not None and self.whole.quadratic is not None

    def require_keepable(self) -> None:
        """A second objective has to keep this one by rows."""
        if self.measure is CUSTOM and self.is_quadratic:
            raise InputError("--then cannot keep a quadratic objective: the rows must be linear")
        if self.provenance.rules_use_measure:
            raise InputError("--then would change what m.measure means to the rules that use it")

    def active_rules(self) -> list[str]:
        """The names of the rules that restrict the schedule, as the model stands now."""
        record, rules = self.provenance, self.plan.rules
        with_rows = map(record.rule_of, self.model.component_objects(pyo.Constraint, active=True))
        # A rule that only fixes variables has no component.
        silent = rules.keys() - record.owner.values() - record.as_built.keys()
        names = dict.fromkeys([*with_rows, *(name for name in rules if name in silent)])
        return [n for n in names if self.measure is CUSTOM or n not in self.plan.gap_rules]

    def with_measure(self, constraints: Program) -> Program | None:
        """`whole`, with these presolved constraints in place of the compiled ones."""
        if self.whole is None:
            return None
        gaps = self.whole.rows.take(np.arange(len(self.constraints.rows), len(self.whole.rows)))
        return replace(
            self.whole,
            rows=Rows.stack([constraints.rows, gaps]),
            lower=np.append(constraints.lower, self.whole.lower[constraints.width :]),
            upper=np.append(constraints.upper, self.whole.upper[constraints.width :]),
        )

    def rule_of_column(self, column: int) -> str:
        return self.provenance.rule_of(self.compiler.variables[column])

    def rule_of_row(self, r: int) -> str:
        return self.provenance.rule_of(self.pyomo_rows[r])

    def rule_of_fixing(self, contact: int) -> str:
        """The rule that fixed a contact's x. There is none if it was done by hand."""
        return self.provenance.fixed_by.get(contact, ("fixed contacts",))[0]

    def describe_row(self, r: int) -> str:
        """A row of the constraints, in the user's names."""
        if written := self.provenance.as_written(self.pyomo_rows[r]):
            return written
        rows = self.constraints.rows
        entries = range(rows.start[r], rows.start[r + 1])
        terms = []
        for e in entries[:_MOST_TERMS_SHOWN]:
            size = "" if abs(rows.value[e]) == 1 else f"{format_number(abs(rows.value[e]))}·"
            terms.append(f"{'+' if rows.value[e] > 0 else '-'} {size}{self._name(rows.column[e])}")
        if len(entries) > _MOST_TERMS_SHOWN:
            terms.append(f"+ {len(entries) - _MOST_TERMS_SHOWN} more")
        constraint = self.pyomo_rows[r]
        body = " ".join(terms).removeprefix("+ ")
        if not body:
            is_empty_sum = not len(getattr(constraint.body, "args", [constraint.body]))
            body = f"0 ({'no contact exists there' if is_empty_sum else 'no variable counts here'})"
        name = constraint.parent_component().name
        if index := index_of(constraint):
            name += f"[{', '.join(map(str, index))}]"
        return f"{name}: {_between(rows.lower[r], body, rows.upper[r])}"

    def describe_bounds(self, column: int) -> str:
        low, high = self.constraints.lower[column], self.constraints.upper[column]
        rule = self.rule_of_fixing(column) if column < len(self.problem) else "bounds"
        return f"{rule}: {_between(low, self._name(column), high)}"

    def _name(self, column: int) -> str:
        if column < len(self.problem):
            return f"x({self.problem.describe_contact(column)})"
        return str(self.compiler.variables[column].name)


def _between(low: Any, body: str, high: Any) -> str:
    if low == high:
        return f"{body} = {format_number(low)}"
    if high == np.inf:
        return f"{body} >= {format_number(low)}"
    prefix = "" if low == -np.inf else f"{format_number(low)} <= "
    return f"{prefix}{body} <= {format_number(high)}"
