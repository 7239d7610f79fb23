"""Building the Pyomo model that a plan describes."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import Component
from pyomo.core.expr.logical_expr import BooleanExpression
from pyomo.repn import generate_standard_repn

from constellation_opt.formulations.core import Model, Rule, copy_of_data, core_model
from constellation_opt.problems.problem import Problem
from constellation_opt.rules import slots
from constellation_opt.rules.blame import blaming
from constellation_opt.rules.edits import Edit
from constellation_opt.rules.plan import BUILT_IN, Plan
from constellation_opt.rules.provenance import Provenance
from constellation_opt.support.errors import InputError
from constellation_opt.support.pyomo_log import listening
from constellation_opt.support.shared_state import collector_paused
from constellation_opt.support.stopwatch import Stopwatch

_OVERWRITTEN = re.compile(
    r"(?:Implicitly replacing the Component|Reassigning the non-component) attribute (\w+)"
)


def build_rules(problem: Problem, plan: Plan, stopwatch: Stopwatch | None = None) -> Model:
    """A model with every constraint on the schedule, but no objective yet."""
    with collector_paused:
        m = core_model(problem)
        record = Provenance(m, plan, stopwatch or Stopwatch())
        # What the built-in rules read. Another rule that changed it would be ignored.
        constants = ["tau", "tau_ticks"] if plan.has_built_in("cadence") else []
        constants += ["weight", "start", "end"] if plan.gap_rules else []
        record.data = copy_of_data(m, constants)
        for name, edit in plan.rules.items():
            if name not in plan.gap_rules:
                _apply(record, edit)
    for objective in m.component_data_objects(pyo.Objective, active=True):
        edit = plan.rules[record.rule_of(objective)]
        raise InputError(f"{edit.place}: rule {edit.name} makes an objective; use set_objective")
    return m


def step_of(edit: Edit) -> str:
    """The name under which a stopwatch has the time that a rule took to build."""
    kind = "objective" if edit.action == "objective" else "rule"
    return f"building the {kind} {edit.name} ({edit.place})"


def add_edited_measure(m: Model) -> None:
    """What the user has edited of the objective. A built-in one can wait: the search knows it."""
    plan = Provenance.of(m).plan
    if plan.edits_measure:
        # Under auto, the built-in gap rules are only for the solver's first try.
        can_wait = plan.formulation == "auto" and all(map(plan.has_built_in, plan.gap_rules))
        if plan.needs_whole_model(m.problem) and not (can_wait and plan.gap_rules):
            add_gap_rules(m)
        add_objective(m)


def complete(m: Model) -> None:
    """Add what is still missing of the gap rules and the objective."""
    add_gap_rules(m)
    if not Provenance.of(m).has_objective:
        add_objective(m)


def hand_over(m: Model) -> Model:
    """To the user, who may edit it."""
    record = Provenance.of(m)
    record.exposed, record.data = True, copy_of_data(m)
    return m


def take_back(m: Model) -> Plan:
    record = Provenance.of(m)
    record.require_same_data()
    return record.plan


def add_gap_rules(m: Model) -> None:
    """Make m.measure the objective's true expression, with the variables and rules behind it."""
    record = Provenance.of(m)
    plan, measure = record.plan, record.plan.measure
    if record.has_gap_rules:
        return
    _require_free(record, *measure.names)
    plan.refuse_if_large(m.problem, with_measure=True)
    record.has_gap_rules = True
    with collector_paused, _listening(m):
        _set_measure(record, measure.declare(m))
        for name in measure.names:
            if isinstance(m.component(name), pyo.Var):
                record.remember_variable(m.component(name))
        for rule in measure.rules:
            if edit := plan.rules.get(rule.__name__):
                _apply(record, edit)
                if edit.place != BUILT_IN and _alone(record, edit) and _restates(m, rule):
                    record.remember(edit.name)
    record.exposed |= not all(map(plan.has_built_in, plan.gap_rules))


def add_objective(m: Model) -> None:
    """Without the gap rules, unless the user's code reaches for their variables."""
    record = Provenance.of(m)
    _require_free(record, "objective")
    record.has_objective = True
    with collector_paused, _listening(m):
        if own := record.plan.own_objective:
            record.exposed = True
            with _running(record, own, "objective"):
                m.objective = made_objective(m, own)
            _need_measure(record)
            if not (_alone(record, own) and _alike(_terms(m.objective.expr), _terms(m.measure))):
                return
        else:
            _need_measure(record)
            m.objective = pyo.Objective(expr=m.measure, sense=int(record.plan.objective.sign))
        record.remember("objective")


def _need_measure(record: Provenance) -> None:
    m, plan = record.model, record.plan
    if "measure" in record.as_built:
        return
    if not plan.gap_rules:
        _set_measure(record, plan.measure.declare(m))
    else:
        record.stand_in = m._stand_in = pyo.Var(domain=pyo.NonNegativeReals)
        _set_measure(record, record.stand_in)


def _set_measure(record: Provenance, expression: Any) -> None:
    if "measure" in record.as_built:
        record.model.measure.set_value(expression)
    else:
        _require_free(record, "measure")
        record.model.measure = pyo.Expression(expr=expression)
    record.remember("measure")


def _require_free(record: Provenance, *names: str) -> None:
    plan, components = record.plan, record.model.component_map()
    if taken := [components[name] for name in names if name in components]:
        raise InputError(
            f"{record.placed(component)} is a name that the {plan.formulation} "
            f"{plan.objective.name} model needs; give yours another name"
            for component in taken
        )


def made_objective(m: Model, edit: Edit) -> Any:
    assert edit.rule
    objective = edit.rule(m)
    if not isinstance(objective, pyo.Objective) or objective.parent_block() is not None:
        raise InputError("it must return pyo.Objective(expr=..., sense=...) without attaching it")
    return objective


def _apply(record: Provenance, edit: Edit) -> None:
    assert edit.rule
    m = record.model
    if edit.place == BUILT_IN:
        with record.stopwatch.step(step_of(edit)), _listening(m):
            setattr(m, edit.name, _as_component(edit.rule(m)))
        record.remember(edit.name)
        return
    with _running(record, edit, "rule"):
        made = _as_component(edit.rule(m))
        if made is not None and made.parent_block() is None:
            setattr(m, edit.name, made)
    fixers = (name for name, _ in record.fixed_by.values())
    if edit.name not in record.owner.values() and edit.name not in fixers:
        m._notes.append(f"{edit.place}: rule {edit.name} added nothing; does it return?")


def _as_component(made: Any) -> Any:
    """What a rule has returned, as a component, or None."""
    if made is None or made is pyo.Constraint.Skip:
        return None
    if isinstance(made, Component):
        return made
    if isinstance(made, bool | np.bool_):
        raise ValueError("trivial Boolean")
    if isinstance(made, BooleanExpression):
        return pyo.LogicalConstraint(expr=made)
    if hasattr(made, "is_expression_type"):
        return pyo.Constraint(expr=made)
    if isinstance(made, list | Iterator):
        rows = list(made)
        if rows and all(isinstance(row, BooleanExpression) for row in rows):
            return pyo.LogicalConstraint(range(len(rows)), rule=lambda _, n: rows[n])
        return pyo.Constraint(range(len(rows)), rule=lambda _, n: rows[n])
    if hasattr(made, "parent_block"):
        return made
    raise InputError(
        f"it returned a {type(made).__name__}, not a Pyomo Constraint, a Block or inequalities"
    )


@contextmanager
def _running(record: Provenance, edit: Edit, kind: str) -> Iterator[None]:
    """Run the user's code, and keep track of what it adds and fixes."""
    m = record.model
    before, outer = set(m.component_map()), m._on_demand

    def on_demand(name: str) -> None:
        for_gaps = name in (*record.plan.measure.names, *record.plan.gap_rules)
        if name == "measure" or (for_gaps and kind == "objective"):
            known, m._on_demand = set(m.component_map()), None
            add_gap_rules(m) if for_gaps else _need_measure(record)
            record.rules_use_measure |= kind == "rule"
            before.update(set(m.component_map()) - known)
            m._on_demand = on_demand

    timed = record.stopwatch.step(step_of(edit))
    with timed, blaming(edit.place, f"{kind} {edit.name}"), _listening(m):
        m._on_demand = on_demand
        try:
            yield
        finally:
            m._on_demand = outer
        record.require_same_data()
        # The rules of slots fix nothing, and looking at every x takes long.
        for c, x in m.x.items() if edit.place != slots.PLACE else ():
            low, high = left = (x.value, x.value) if x.fixed else x.bounds
            other, earlier = record.fixed_by.get(c, ("", (0, 1)))
            if left == earlier:
                continue
            if other:
                contact = m.problem.describe_contact(c)
                raise InputError(f"it undoes what the rule {other} has fixed for {contact}")
            if low is None or high is None or low < 0 or high > 1 or low % 1 or high % 1:
                raise InputError(f"x[{c}] must stay binary: a contact is either chosen or not")
            record.fixed_by[c] = edit.name, left
    record.owner |= {name: edit.name for name in m.component_map() if name not in before}


def _alone(record: Provenance, edit: Edit) -> bool:
    """Whether an edit to the measure brings no constraint besides, which `then` would lose."""
    main = "objective" if edit.action == "objective" else edit.name
    made = (name for name, rule in record.owner.items() if rule == edit.name and name != main)
    return not (
        any(rule == edit.name for rule, _ in record.fixed_by.values())
        or any(isinstance(record.model.component(n), pyo.Constraint | pyo.Block) for n in made)
    )


def _restates(m: Model, built_in: Rule) -> bool:
    """Whether a replacement has the very rows of the built-in rule, as a copied rule does."""
    if not isinstance(replacement := m.component(built_in.__name__), pyo.Constraint):
        return False
    m._original = _as_component(built_in(m))
    own, original = (
        [row for row in rule.values() if row.active] for rule in (replacement, m._original)
    )
    m.del_component(m._original)
    return len(own) == len(original) and all(map(_alike, map(_row, own), map(_row, original)))


def _row(row: Any) -> dict[Any, float] | None:
    with suppress(ValueError, TypeError, ArithmeticError):
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        if (terms := _terms(body)) is not None:
            constant, sides = terms.pop("constant"), {"low": low, "high": high}
            return terms | {key: side - constant for key, side in sides.items() if side is not None}
    return None


def _terms(expression: Any) -> dict[Any, float] | None:
    """None if it is not linear or cannot be read, which the compiler will report."""
    with suppress(ValueError, TypeError, ArithmeticError):
        terms = generate_standard_repn(expression, quadratic=False)
        if terms.nonlinear_expr is None:
            weights = zip(map(id, terms.linear_vars), terms.linear_coefs, strict=True)
            return {"constant": terms.constant, **dict(weights)}
    return None


def _alike(a: dict[Any, float] | None, b: dict[Any, float] | None) -> bool:
    if a is None or b is None or a.keys() != b.keys():
        return False
    return all(math.isclose(a[key], b[key], rel_tol=1e-12) for key in a)


@contextmanager
def _listening(m: Model) -> Iterator[None]:
    """Pyomo logs to standard output, and only warns when one component overwrites another."""

    def hear(warning: str) -> None:
        if clash := _OVERWRITTEN.match(warning):
            raise InputError(f"the model has m.{clash[1]} already; give yours another name")
        heard.append(warning)

    heard: list[str] = []
    with listening(hear):
        yield
    if heard:
        m._notes.append(f"Pyomo: {' '.join(heard)[:300]}")
