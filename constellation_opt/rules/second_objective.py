"""The plan for a second objective, which keeps the first at the value that it has reached."""

from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from constellation_opt.formulations import size
from constellation_opt.formulations.core import MeasureRules, Model
from constellation_opt.objectives.catalogue import OBJECTIVES
from constellation_opt.problems.problem import Problem
from constellation_opt.rules.build import made_objective
from constellation_opt.rules.edits import Edit
from constellation_opt.rules.intent import GAP_RULES
from constellation_opt.rules.plan import BUILT_IN, Plan, built_in, for_option
from constellation_opt.rules.provenance import INTERNAL

# Rounding must not put the first stage's own schedule out of reach.
_SLACK = 1e-9
_KEEPING = "the option then"


def second_plan(first: Plan, value: float, *, custom: bool) -> Plan:
    """`custom` says that the first objective is not, in effect, the built-in one."""
    assert first.second
    objective, own = OBJECTIVES[first.second.builds_on], first.second.own
    rules = built_in(*objective.rules_in(first.formulation).rules)
    if own and objective is first.objective:
        # Its m.measure is the one that the user's edits to the gap rules have made.
        rules = {name: first.rules[name] for name in rules if name in first.rules}
    rules |= {name: edit for name, edit in first.rules.items() if name not in GAP_RULES}
    rules |= first.postponed

    def first_objective(m: Model) -> Any:
        return first.objective.no_worse_than(m, value)

    keeping = [for_option(first_objective, rules)]
    if custom or not first.objective.has_limit_on_x:
        keeping = _keeping_by_its_model(first, value, custom=custom)
    rules |= {edit.name: edit for edit in keeping}
    return replace(first, objective=objective, rules=rules, own_objective=own, second=None)


def refuse_if_large(first: Plan, problem: Problem) -> None:
    """Before the first stage has spent its time."""
    second_plan(first, 0, custom=False).refuse_if_large(problem)
    if not first.force and (first.edits_measure or not first.objective.has_limit_on_x):
        measure = _kept_measure(first, custom=first.edits_measure)
        size.refuse_if_large(problem, "strong", size.measure_nonzeros(problem, measure))


def _kept_measure(first: Plan, *, custom: bool) -> MeasureRules:
    return first.measure if custom else first.objective.rules_in("strong")


def _keeping_by_its_model(first: Plan, value: float, *, custom: bool) -> list[Edit]:
    """The first objective's variables and gap rules become rules, with a limit on its value."""
    measure = _kept_measure(first, custom=custom)

    def first_measure(m: Model) -> None:
        m.measure = pyo.Expression(expr=measure.declare(m))

    def first_objective(m: Model) -> Any:
        sign, m.first_value = first.objective.sign, pyo.Expression(expr=m.measure.expr)
        if custom and first.own_objective:
            m._first = made_objective(m, first.own_objective)
            m.first_value.set_value(m._first.expr)
            sign = 1 if m._first.is_minimizing() else -1
            m.del_component(m._first)
        _put_away(m, ("measure", *measure.names))
        return sign * m.first_value <= sign * value + _SLACK * abs(value)

    keeping = [for_option(first_measure, first.rules)]
    for name, stated in built_in(*measure.rules).items():
        if edit := first.rules.get(name) if custom else stated:
            place = _KEEPING if edit.place == BUILT_IN else edit.place
            keeping.append(Edit("add", f"{INTERNAL}_{name}", edit.rule, place))
    return [*keeping, for_option(first_objective, first.rules)]


def _put_away(m: Model, names: tuple[str, ...]) -> None:
    """Leave these names free for the second objective's measure."""
    block = pyo.Block(concrete=True)
    m.add_component(f"{INTERNAL}_first", block)
    for name in names:
        if (component := m.component(name)) is not None:
            m.del_component(component)
            block.add_component(name, component)
        elif name in vars(m):
            delattr(m, name)
