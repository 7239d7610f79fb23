"""Meaning of slots and requests: each rule's rows against its definition, on sampled schedules.

It needs no matrix form and no gap rules, so it also works where those would be too large.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from constellation_opt.compiler.idioms import linear_form
from constellation_opt.compiler.reading import (
    Compiler,
    active_rows,
    contacts_unfixed,
    require_finite,
)
from constellation_opt.formulations.core import Model
from constellation_opt.objectives.catalogue import L1, STATED
from constellation_opt.problems.problem import Problem
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import TOLERANCE, Rows
from constellation_opt.rules import build, slots
from constellation_opt.rules.edits import Edits
from constellation_opt.rules.intent import GAP_RULES, settle
from constellation_opt.rules.plan import make_plan
from constellation_opt.rules.provenance import Provenance
from constellation_opt.studies.crosscheck import naming
from constellation_opt.studies.crosscheck.programs import (
    Undecided,
    as_matrix,
    complete,
    keep_time,
)
from constellation_opt.studies.crosscheck.report import Finding, Mismatch
from constellation_opt.studies.crosscheck.slot_definitions import Definitions
from constellation_opt.studies.crosscheck.slot_sampling import Picked, Sampler
from constellation_opt.studies.crosscheck.statements import fixed_contacts
from constellation_opt.support.clock import Clock, Stopped
from constellation_opt.support.shared_state import collector_paused
from constellation_opt.support.units import counted

SLOT_OBJECTIVES = ("value", "time", "fair")
_RULES_OF_OBJECTIVES = {STATED[name].expression: STATED[name] for name in SLOT_OBJECTIVES}
# These give the variables of a split request their values.
_SERVING = ("served", "served_in_pieces")
# The tangents of the built-in rule may miss a square by this much.
_SLACK = {"mean_square_unmet": 6e-5}

Step = tuple[str, Callable[[], Finding]]


def objectives_for(problem: Problem) -> tuple[str, ...]:
    """Those that a problem with slots or outages allows."""
    if problem.slots and problem.slots.requests:
        return SLOT_OBJECTIVES
    return ("time",) if problem.chart.has_windows else ()


def without_slot_objectives(edits: Edits) -> Edits:
    listed = tuple(edit for edit in edits.listed if edit.name not in _RULES_OF_OBJECTIVES)
    return replace(edits, listed=listed)


def slot_steps(
    given: Problem | Model,
    edits: Edits,
    objectives: tuple[str, ...],
    clock: Clock,
    samples: int,
    seed: int,
) -> Iterator[Step]:
    problem = given if isinstance(given, Problem) else given.problem
    names = ["cadence", *(edit.name for edit in slots.edits(problem, objectives))]
    try:
        with clock.enforced(), collector_paused:
            m = _built(problem, edits) if isinstance(given, Problem) else given
            judge = _Judge(linear_form(m), clock)
    except Stopped:
        yield "slots", lambda: ("undecided", "stopped while the model was being built", ())
        return
    for name in names:
        if not hasattr(Definitions, name):
            why = "it has no second statement to be compared with"
            yield f"rule {name}", partial(skipped, why)
        else:
            yield f"rule {name}", partial(judge.check, name, samples, seed)


def skipped(why: str) -> Finding:
    return "skipped", why, ()


def _built(problem: Problem, edits: Edits) -> Model:
    """One model with the rules of all three objectives, and with no gap rules."""
    stating = slots.edits(problem, objectives_for(problem))
    listed = [edit for edit in stating if edit.name in _RULES_OF_OBJECTIVES]
    listed += [e for e in edits.listed if e.action != "objective" and e.name not in GAP_RULES]
    intent = settle(Edits(tuple(listed)), L1.name, edits.formulation)
    return build.build_rules(problem, make_plan(problem, intent))


class _Judge:
    """Each rule answers for itself, so that one broken rule cannot hide behind another."""

    def __init__(self, m: Model, clock: Clock) -> None:
        self._m, self._clock, self._compiler = m, clock, Compiler(m)
        self._defined, record = Definitions(m.problem), Provenance.of(m)
        constraints = active_rows(m.component_objects(pyo.Constraint, active=True))
        rows = self._compiler.rows(constraints)
        require_finite(rows, constraints, record)
        fixings, fixers = fixed_contacts(m, self._compiler.program(rows))
        self._rows = Rows.stack([rows, fixings])
        self._owners = np.array([*map(record.rule_of, constraints), *(r for r, _ in fixers)], str)

    def check(self, rule: str, samples: int, seed: int) -> Finding:
        sampler = Sampler(self._defined, samples, seed)
        if rule == "served":
            found = self._values(rule, "served_time", sampler)
            return found if found[0] == "failed" else self._values(rule, rule, sampler)
        if rule in _RULES_OF_OBJECTIVES:
            return self._values(rule, rule, sampler)
        is_on_serving = rule == "required_requests"
        least_cost = self._least_cost([rule, *(_SERVING if is_on_serving else ())])
        definition, allowed = getattr(self._defined, rule), 0
        tried = list(dict.fromkeys(sampler.servings() if is_on_serving else sampler.walks(rule)))
        for picked in tried:
            obeys = definition(sampler.uses(picked))
            if obeys != (least_cost(picked) < math.inf):
                verdict = "forbids this schedule" if obeys else "allows this schedule"
                return self._failed(rule, picked, verdict, definition.__doc__)
            allowed += obeys
        detail = f"agrees with its definition on {counted(len(tried), 'schedule')}"
        return "passed", f"{detail}, {allowed:,} feasible", ()

    def _values(self, rule: str, name: str, sampler: Sampler) -> Finding:
        """`name` is an expression of the model. If it is indexed, its sum is compared."""
        definition, stated = getattr(self._defined, name), _RULES_OF_OBJECTIVES.get(name)
        if not isinstance(parts := self._m.component(name), pyo.Expression | pyo.Var):
            return self._failed(rule, Picked(), f"has no expression {name}", definition.__doc__)
        sign = stated.sign if stated else -1.0
        least_cost = self._least_cost([rule, *_SERVING], sign * pyo.quicksum(parts.values()))
        tried = list(dict.fromkeys(sampler.servings()))
        for picked in tried:
            ours, its = sign * least_cost(picked), definition(sampler.uses(picked))
            if not abs(ours - its) <= TOLERANCE * max(1, abs(its)) + _SLACK.get(name, 0):
                verdict = f"has {name} = {naming.number(ours)}"
                verdict = verdict if math.isfinite(ours) else f"gives {name} no value"
                meaning = f"{definition.__doc__} is {naming.number(its)}"
                return self._failed(rule, picked, verdict, meaning)
        return "passed", f"agrees with its definition on {counted(len(tried), 'schedule')}", ()

    def _least_cost(self, rules: Iterable[str], cost: Any = 0) -> Callable[[Picked], float]:
        """The least cost of a schedule under these rules alone, or infinity if they forbid it."""
        rows = self._rows.take(np.flatnonzero(np.isin(self._owners, list(rules))))
        objective, total = pyo.Objective(expr=cost), len(self._m.problem)
        objective.construct()
        with contacts_unfixed(self._m):
            whole = self._compiler.program(rows, objective)
        if whole.quadratic:
            raise Undecided("only a linear expression can be compared")
        by_contact = as_matrix(rows, whole.width).tocsc()
        own = rows.keep(rows.column >= total)
        open_rows, plain = np.flatnonzero(own.lengths), own.lengths == 0
        own, tolerance = replace(own, column=own.column - total).take(open_rows), rows.tolerance
        after = slice(total, None)
        rest = Program(
            own, whole.lower[after], whole.upper[after], whole.integer[after], whole.cost[after]
        )

        def least_cost(picked: Picked) -> float:
            keep_time(self._clock)
            contacts = sorted(picked)
            used = by_contact[:, contacts] @ np.ones(len(contacts))
            lower, upper = rows.lower - used, rows.upper - used
            if (plain & ((lower > tolerance) | (upper < -tolerance))).any():
                return math.inf
            fixed = whole.offset + float(whole.cost[contacts].sum())
            if not (len(open_rows) or rest.cost.any()):
                return fixed
            left = replace(rest, rows=replace(own, lower=lower[open_rows], upper=upper[open_rows]))
            return fixed + complete(left, np.zeros(0, dtype=bool), self._clock).cost

        return least_cost

    def _failed(self, rule: str, picked: Picked, verdict: str, meaning: str) -> Finding:
        problem = self._m.problem
        chosen = np.isin(np.arange(len(problem)), list(picked))
        effect = naming.schedule_text(problem, chosen)
        found = Mismatch(rule, (), "", verdict, meaning, effect, naming.contacts_of(chosen))
        return "failed", "it disagrees with its definition", (found,)
