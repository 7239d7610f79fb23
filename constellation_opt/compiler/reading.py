"""Reading a built Pyomo model into arrays, while remembering which rule each row came from.

Pyomo's LinearStandardFormCompiler would do for the linear models, but it cannot take the MIQP,
and importing it costs more than solving a published case.
"""

import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, NegationExpression, SumExpression, replace_expressions
from pyomo.gdp import Disjunct, Disjunction
from pyomo.repn import generate_standard_repn

from constellation_opt.compiler import domains
from constellation_opt.formulations.core import Model
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import TOLERANCE, Rows, whole_at_most
from constellation_opt.rules.provenance import Provenance
from constellation_opt.solvers.adapters.mps import NO_LIMIT
from constellation_opt.support.arrays import Floats, offsets
from constellation_opt.support.errors import InputError

# What Pyomo has to descend into, to reach every part of a model.
BLOCKS = (pyo.Block, Disjunct)
# The kinds of component that restrict a solution.
STATEMENTS = (pyo.Constraint, pyo.LogicalConstraint, pyo.SOSConstraint, Disjunction)
_OTHER = sys.maxsize
_SOLVED = pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var, pyo.BooleanVar, pyo.Expression
_DATA = pyo.Param, pyo.Suffix, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.BuildAction, pyo.BuildCheck
_WAYS_OUT = {"Disjunct": "it needs a disjunction: gdp.Disjunction(expr=[m.this, m.that])"}
# What Pyomo raises for a Param without a value, a variable in a bound, and the like.
UNREADABLE = (ValueError, TypeError, ArithmeticError)


class Compiler:
    """Numbers the variables as it meets them, after the contacts' x."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.variables = list(model.x.values())
        self._contacts = len(self.variables)
        self._column = {id(variable): c for c, variable in enumerate(self.variables)}
        for component in model.component_objects(active=True):
            if component.ctype not in _SOLVED + _DATA and _has_active_part(component):
                kind = component.ctype.__name__
                way_out = _WAYS_OUT.get(kind, "state it as linear constraints")
                raise self._fault(component, f": a {kind} cannot be solved; {way_out}")

    def rows(self, constraints: Sequence[Any]) -> Rows:
        """One row for each constraint, in order."""
        lengths, columns, lower, upper = [], [], [], []
        values: list[float] = []
        with contacts_unfixed(self.model):
            for constraint in constraints:
                try:
                    low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
                    terms = self._terms(body)
                except UNREADABLE as error:
                    raise self._fault(constraint, f": {' '.join(str(error).split())}") from error
                if terms is None:
                    raise self._fault(constraint, " is not linear; rules must be")
                found, coefficients, constant = terms
                lengths.append(len(found))
                columns += found
                values += coefficients
                lower.append(-math.inf if low is None else low - constant)
                upper.append(math.inf if high is None else high - constant)
            rows = Rows(
                start=offsets(lengths),
                column=np.array(columns, dtype=np.int64),
                value=np.array(values, dtype=float),
                lower=-_or_infinite(-np.array(lower, dtype=float)),
                upper=_or_infinite(np.array(upper, dtype=float)),
            )
            return replace(rows, remainder=self._remainders(rows, constraints))

    def _remainders(self, rows: Rows, constraints: Sequence[Any]) -> Floats:
        """What multiplying out M·(1 − y) has lost, seen where the row is switched on."""
        remainders, sign = np.zeros(len(rows)), np.where(rows.upper < np.inf, 1, -1)
        side = np.where(sign > 0, rows.upper, rows.lower)
        big = rows.large(rows.value) & (sign[rows.row] * rows.value > 0) & np.isfinite(rows.value)
        for r in np.flatnonzero(rows.total(big & rows.large(side[rows.row]))).tolist():
            entries = slice(rows.start[r], rows.start[r + 1])
            variables = [self.variables[c] for c in rows.column[entries]]
            on = big[entries] & [variable.is_integer() for variable in variables]
            point = {id(v): int(is_on) for v, is_on in zip(variables, on, strict=True)}
            low, body, high = constraints[r].to_bounded_expression(evaluate_bounds=True)
            terms = [replace_expressions(term, point) for term in summands(body)]
            terms = [pyo.value(term, exception=False) for term in terms]
            if on.any() and None not in terms and math.isfinite(side[r]):
                written = [*terms, -(high if sign[r] > 0 else low)]
                remainders[r] = math.fsum([*written, *-rows.value[entries][on], side[r]])
        return remainders

    def program(self, rows: Rows, objective: Any = None) -> Program:
        """Always a minimisation: a warm-started CBC gets maximisations wrong."""
        if objective is None:
            return self._bounded(rows)
        try:
            terms = generate_standard_repn(objective.expr, quadratic=True)
        except UNREADABLE as error:
            raise self._fault(objective, f": {' '.join(str(error).split())}") from error
        if terms.nonlinear_expr is not None:
            raise self._fault(objective, " is neither linear nor quadratic")
        linear = self._columns(terms.linear_vars)
        squares = None
        if terms.quadratic_vars:
            i, j = (np.array(self._columns(v)) for v in zip(*terms.quadratic_vars, strict=True))
            squares = i, j, np.array(terms.quadratic_coefs, dtype=float)
        program = self._bounded(rows)
        program.cost[linear] = terms.linear_coefs
        if not np.isfinite(program.cost).all() or not math.isfinite(terms.constant):
            raise self._fault(objective, " has a coefficient that is not a finite number")
        program = replace(program, offset=float(terms.constant), quadratic=squares)
        return program if objective.is_minimizing() else program.scaled(-1.0)

    def column_of(self, variable: Any) -> int | None:
        return self._column.get(id(variable))

    def load(self, values: Floats) -> None:
        """Put a solution into the model's variables."""
        for variable, value in zip(self.variables, values.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)
        for variable in self.model.component_data_objects(pyo.Var, descend_into=BLOCKS):
            # One that is in no row, or only with a coefficient of zero, may take any value.
            if not variable.fixed and (variable.value is None or id(variable) not in self._column):
                variable.set_value(domains.resting_value(variable), skip_validation=True)
        for boolean in self.model.component_data_objects(pyo.BooleanVar, descend_into=BLOCKS):
            binary = boolean.get_associated_binary()
            if binary is not None and binary.value is not None:
                boolean.set_value(bool(round(binary.value)))
        for copy, original in Provenance.of(self.model).twins:
            if not original.fixed:
                original.set_value(copy.value, skip_validation=True)

    def require_values(self) -> None:
        """A variable that is no column, being fixed or in no row, must still have a value."""
        for variable in self.model.component_data_objects(pyo.Var, descend_into=BLOCKS):
            if id(variable) in self._column or (variable.fixed and variable.value is None):
                continue
            self._bounds(variable)
            if variable.fixed and not domains.admits(variable, variable.value):
                raise self._fault(variable, f" is fixed to {variable.value}, which it cannot be")
            if not (variable.fixed or domains.admits(variable, domains.resting_value(variable))):
                raise self._fault(variable, f": {domains.NO_VALUE}")

    def _bounds(self, variable: Any) -> Any:
        try:
            return variable.bounds
        except UNREADABLE as error:
            raise self._fault(variable, f": {' '.join(str(error).split())}") from error

    def _fault(self, data: Any, cause: str) -> InputError:
        return InputError(Provenance.of(self.model).placed(data) + cause)

    def _terms(self, body: Any) -> tuple[list[int], Sequence[float], float] | None:
        """Columns, coefficients and the constant, or None if the expression is not linear."""
        if type(body) is LinearExpression:
            # Most rows are a plain sum of x, which this reads several times faster than Pyomo.
            found = list(map(self._column.get, map(id, body.args), repeat(_OTHER)))
            if found and max(found) < self._contacts and len(set(found)) == len(found):
                return found, [1.0] * len(found), 0.0
        terms = generate_standard_repn(body, quadratic=False)
        if terms.nonlinear_expr is not None:
            return None
        return self._columns(terms.linear_vars), terms.linear_coefs, terms.constant

    def _columns(self, variables: Iterable[Any]) -> list[int]:
        columns = []
        for variable in variables:
            column = self._column.get(id(variable))
            if column is None:
                column = self._column[id(variable)] = len(self.variables)
                self.variables.append(variable)
            columns.append(column)
        return columns

    def _bounded(self, rows: Rows) -> Program:
        bounds = np.array(list(map(self._bounds, self.variables)), dtype=float)
        lower = np.where(bounds[:, 0] > -NO_LIMIT, bounds[:, 0], -np.inf)
        upper = np.where(bounds[:, 1] < NO_LIMIT, bounds[:, 1], np.inf)
        integer = np.array([v.is_integer() for v in self.variables])
        contacts = slice(len(self.model.x))
        if not integer[contacts].all() or lower[contacts].min() < 0 or upper[contacts].max() > 1:
            raise InputError("x must stay binary: a contact is either chosen or not")
        lower[integer] = 0.0 - whole_at_most(-lower[integer])
        upper[integer] = whole_at_most(upper[integer]) + 0.0
        # Bounds such as (3 * 0.1, 0.3) cross only by rounding.
        lower = np.where(lower <= upper + TOLERANCE, np.minimum(lower, upper), lower)
        fixed = [c for c, variable in enumerate(self.variables) if variable.fixed]
        for variable in (self.variables[c] for c in fixed):
            if variable.value is None or (variable.is_integer() and variable.value % 1):
                raise self._fault(variable, f" is fixed to {variable.value}, which it cannot be")
        program = Program(rows, lower, upper, integer, np.zeros(len(lower)))
        values = [self.variables[c].value for c in fixed]
        return program.fixing(np.array(fixed, dtype=np.int64), np.array(values, dtype=float))


def require_finite(rows: Rows, constraints: list[Any], record: Provenance) -> None:
    bad = (rows.total(~np.isfinite(rows.value)) > 0) | np.isnan(rows.lower) | np.isnan(rows.upper)
    if bad.any():
        raise InputError(
            f"{record.placed(constraints[r])} has a number that is not finite; "
            "is a cell of its column empty?"
            for r in np.flatnonzero(bad)[:10]
        )


def active_objective(m: Model) -> Any:
    objectives = list(m.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model needs one active objective, and has {len(objectives)}")
    return objectives[0]


@contextmanager
def contacts_unfixed(m: Model) -> Iterator[None]:
    """Pyomo would fold a fixed x into a constant. As a column, an explanation can name it."""
    fixed = [x for x in m.x.values() if x.fixed]
    for x in fixed:
        x.fixed = False
    try:
        yield
    finally:
        for x in fixed:
            x.fixed = True


def variables_of(m: Model) -> Iterator[Any]:
    return m.component_data_objects((pyo.Var, pyo.BooleanVar), descend_into=BLOCKS)


def active_rows(components: Iterable[Any]) -> list[Any]:
    return [row for component in components for row in component.values() if row.active]


def index_of(data: Any) -> tuple[Any, ...]:
    index = data.index()
    return () if index is None else index if isinstance(index, tuple) else (index,)


def summands(expression: Any) -> Iterator[Any]:
    """The terms that an expression adds up, with products left as they are written."""
    if isinstance(expression, SumExpression | LinearExpression):
        for term in expression.args:
            yield from summands(term)
    elif isinstance(expression, NegationExpression):
        yield from (-term for term in summands(expression.args[0]))
    elif hasattr(expression, "is_named_expression_type") and expression.is_named_expression_type():
        yield from summands(expression.expr)
    else:
        yield expression


def _has_active_part(component: Any) -> bool:
    """A transformation may deactivate each row of a component, and leave the component active."""
    parts = component.values() if component.is_indexed() else [component]
    return any(part.active for part in parts)


def _or_infinite(upper: Floats) -> Floats:
    return np.where(upper >= NO_LIMIT, np.inf, upper)
