"""The final check: the built-in cadence on the data, and every other rule as its author wrote it.

It reads the user's own model, and not the copy that restates it. Of the compiled numbers it uses
only each row's tolerance, so a fault in the compiler, the presolve, a kernel or a solver cannot
put a schedule that breaks a rule into a result.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from operator import attrgetter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.global_set import GlobalSetBase
from pyomo.core.expr import LinearExpression, identify_variables, replace_expressions
from pyomo.core.expr.logical_expr import BooleanExpression
from pyomo.gdp import Disjunction

from constellation_opt.compiler import domains, piecewise
from constellation_opt.compiler.compiled import Compiled
from constellation_opt.compiler.reading import (
    BLOCKS,
    STATEMENTS,
    UNREADABLE,
    active_objective,
    active_rows,
    summands,
)
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.problems.schedule import cadence_faults
from constellation_opt.programs.rows import DATA_ROUNDING, TOLERANCE, VALUE_ROUNDING
from constellation_opt.rules.provenance import Provenance
from constellation_opt.support.arrays import Floats, Mask

# The search works to the tolerances themselves, in another order of summing.
_MARGIN = 1.01
# The first also covers making and writing the result.
_SECONDS_PER_VARIABLE, _SECONDS_PER_TERM, _SECONDS_PER_PLAIN_TERM = 1e-5, 2e-6, 2e-7
_VALUE = attrgetter("value")


def seconds(compiled: Compiled) -> float:
    """About how long the check will take, which a time limit must leave room for."""
    constraints = compiled.constraints
    rows, checked = constraints.rows, _rows_to_check(compiled)
    each = np.where(rows.total(rows.value != 1) > 0, _SECONDS_PER_TERM, _SECONDS_PER_PLAIN_TERM)
    return _SECONDS_PER_VARIABLE * constraints.width + float((each * rows.lengths)[checked].sum())


def faults(compiled: Compiled, values: Floats) -> list[str]:
    """Load the values into the model, and give a line for each rule or bound that they break."""
    problem, record = compiled.problem, compiled.provenance
    chosen = values[: len(problem)] > 0.5
    found = cadence_faults(problem, chosen) if compiled.built_in_cadence else []
    users = {id(copy): original for copy, original in record.twins}
    variables = zip(compiled.compiler.variables, values.tolist(), strict=False)
    for c, (variable, value) in enumerate(variables):
        if not _can_be(users.get(id(variable), variable), value):
            found.append(compiled.describe_bounds(c))
    if found:
        return found
    compiled.compiler.load(values)
    if compiled.measure_column is not None:
        for each in {record, Provenance.of(compiled.written)}:
            each.show_measure(compiled.plan.objective.value(problem, chosen))
    helper = np.array([id(v) not in users for v in compiled.compiler.variables]) & bool(users)
    return list(_Evaluation(compiled, helper[: compiled.constraints.width]).faults())


def _can_be(variable: Any, value: float) -> bool:
    if variable.fixed:
        return bool(abs(value - variable.value) <= TOLERANCE)
    if value % 1 and variable.is_integer():
        return False
    if isinstance(variable.domain, GlobalSetBase):  # Such as Binary: the bounds say the rest.
        low, high = variable.bounds
        slack = TOLERANCE + DATA_ROUNDING * abs(value)
        return math.isfinite(value) and _miss(low, [value], high) <= slack
    return domains.admits(variable, value)


class _Evaluation:
    """The user's model, at the values that it holds. `helper` marks the restatement's columns."""

    def __init__(self, compiled: Compiled, helper: Mask) -> None:
        self._compiled, self._copy_of = compiled, compiled.provenance.copy_of
        self._record, rows = Provenance.of(compiled.written), compiled.constraints.rows
        # The variable for a product is itself only right to the tolerance.
        self._inexact = helper & ~compiled.constraints.integer
        inherited = TOLERANCE * rows.total(np.abs(rows.value) * self._inexact[rows.column])
        tolerances = (_MARGIN * (rows.tolerance + inherited)).tolist()
        self._stated_by: dict[int, tuple[float, int]] = {}
        for r in _rows_to_check(compiled):
            source = id(compiled.provenance.source_of(compiled.pyomo_rows[r]))
            self._stated_by[source] = max((tolerances[r], r), self._stated_by.get(source, (0, r)))
        self._calls: dict[int, float] = {}
        for function in piecewise.functions(compiled.written):
            for call in piecewise.calls(function):
                self._confirm(function, call)

    def faults(self) -> Iterator[str]:
        m = self._compiled.written
        yield from self._broken(self._compiled.statements)
        for boolean in m.component_data_objects(pyo.BooleanVar, descend_into=BLOCKS):
            binary = boolean.get_associated_binary()
            if binary is not None and bool(boolean.value) != bool(_truth(binary)):
                yield f"{self._record.placed(boolean)} differs from {binary.name}"
        if self._compiled.is_restated and self._compiled.measure is CUSTOM:
            yield from self._misvalued(active_objective(m))

    def _confirm(self, function: Any, call: Any) -> None:
        """At its ends and steps, a piecewise function cannot be evaluated without a tolerance."""
        # A call that no active row uses is not restated, and Pyomo 6.9.5 cannot evaluate it.
        with suppress(*UNREADABLE, NotImplementedError):
            value = pyo.value(self._copy_of[call], exception=False)
            arguments = [self._value(argument) for argument in call.expr.args]
            if value is not None and piecewise.takes(function, arguments, value):
                self._calls[id(call.expr)] = value

    def _value(self, term: Any) -> float:
        return pyo.value(replace_expressions(term, self._calls) if self._calls else term)

    def _broken(self, components: Iterable[Any]) -> Iterator[str]:
        for part in active_rows(components):
            if part.ctype is Disjunction:
                yield from self._broken_in(part)
            elif part.ctype is pyo.Constraint:
                copy = self._copy_of.get(part, part)
                tolerance, r = self._stated_by.get(id(copy), (_MARGIN * TOLERANCE, None))
                if not self._holds(part, tolerance):
                    yield self._record.placed(part) if r is None else self._compiled.describe_row(r)
            elif not (_is_ordered(part) if part.ctype is pyo.SOSConstraint else _truth(part.expr)):
                yield f"{self._record.placed(part)} does not hold"

    def _broken_in(self, disjunction: Any) -> Iterator[str]:
        true = [disjunct for disjunct in disjunction.disjuncts if disjunct.indicator_var.value]
        if not true or (disjunction.xor and len(true) > 1):
            yield f"{self._record.placed(disjunction)} has {len(true)} true disjuncts"
        for disjunct in true:
            yield from self._broken(disjunct.component_objects(STATEMENTS, active=True))

    def _holds(self, row: Any, tolerance: float) -> bool:
        try:
            low, body, high = row.to_bounded_expression(evaluate_bounds=True)
            if _is_plain_sum_within(low, body, high):
                return True
            terms = list(summands(body))
            values = [self._value(term) for term in terms]
        except UNREADABLE:
            return False
        miss = _miss(low, values, high)
        return miss <= tolerance or miss <= tolerance + _MARGIN * sum(map(_rounding, terms, values))

    def _misvalued(self, objective: Any) -> Iterator[str]:
        """The result's value is that of the restated objective."""
        assert self._compiled.whole
        written = [self._value(term) for term in summands(objective.expr)]
        restated = [pyo.value(term) for term in summands(self._copy_of[objective].expr)]
        inherited = np.abs(self._compiled.whole.cost[self._inexact]).sum()
        allowed = _MARGIN * TOLERANCE * (sum(map(abs, restated)) + inherited)
        if abs(sum(written) - sum(restated)) > allowed:
            yield f"{self._record.placed(objective)} is {sum(written):g}, not {sum(restated):g}"


def _truth(term: Any) -> int:
    """Pyomo's own connectives, on whole numbers: its xor takes no float."""
    if isinstance(term, BooleanExpression):
        term = term.create_node_with_local_data([_truth(part) for part in term.args])
    return round(pyo.value(term))


def _is_ordered(sos: Any) -> bool:
    members = [variable for variable, _ in sorted(sos.get_items(), key=lambda item: item[1])]
    nonzero = [k for k, member in enumerate(members) if abs(member.value) > _MARGIN * TOLERANCE]
    return not nonzero or nonzero[-1] - nonzero[0] < sos.level


def _rows_to_check(compiled: Compiled) -> list[int]:
    cadence = compiled.model.cadence if compiled.built_in_cadence else None
    return [r for r, row in enumerate(compiled.pyomo_rows) if row.parent_component() is not cadence]


def _is_plain_sum_within(low: float | None, body: Any, high: float | None) -> bool:
    """Most rows just add up variables, and reading their values is far quicker than evaluating."""
    if type(body) is not LinearExpression:
        return False
    try:
        return _miss(low, list(map(_VALUE, body.args)), high) <= 0
    except AttributeError:  # A term with a coefficient.
        return False


def _miss(low: float | None, terms: list[float], high: float | None) -> float:
    """Summed exactly, so that a big M cannot hide what stands beside it."""
    above = 0.0 if high is None else math.fsum([*terms, -high])
    below = 0.0 if low is None else -math.fsum([*terms, -low])
    return max(above, below)


def _rounding(term: Any, value: float) -> float:
    """What floating point may have lost in one term, such as a number of bytes."""
    if not all(variable.is_integer() for variable in identify_variables(term)):
        return VALUE_ROUNDING * abs(value)
    return DATA_ROUNDING * abs(value) if value % 1 else 0.0
