"""Calling the presolve on a model as a solve does, and reading off what it admits."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import optimize, sparse

from constellation_opt.compiler import check
from constellation_opt.compiler.search_form import compile_model
from constellation_opt.presolve.reductions import presolve
from constellation_opt.rules import build
from constellation_opt.rules.intent import settle
from constellation_opt.rules.plan import make_plan


def presolve_of(problem, rules):
    """The compiled model, and its presolve. A measure of the gaps counts as 0."""
    intent = replace(settle(rules, None, "auto"), objective="l2")
    model = build.build_rules(problem, make_plan(problem, intent))
    build.add_objective(model)
    built = compile_model(model)
    return built.compiled, presolve(built.goal.program, problem, for_search=True)


def costs_by_presolve(case, rules):
    """The least cost of each schedule that the presolve admits, and what it has recognised.

    Each schedule's postsolved variables must pass the final check, and cost the same.
    """
    compiled, presolved = presolve_of(case.problem(), rules)
    if presolved is None:
        return {}, []
    contacts, costs, broken = np.arange(len(case.contacts)), {}, []
    for schedule in case.schedules(cadence=False):
        values = _cheapest(presolved, np.isin(contacts, schedule), broken)
        if values is not None:
            costs[schedule] = presolved.program.objective(values)
            restored = presolved.postsolve(values)
            assert not check.faults(compiled, restored), schedule
            if compiled.measure_column is None and compiled.whole:
                written = compiled.sign * pyo.value(compiled.model.objective)
                assert written == pytest.approx(costs[schedule], abs=1e-5), schedule
    # A stretch that one schedule breaks must cut off no other.
    for schedule in costs if broken else ():
        values = _cheapest(presolved, np.isin(contacts, schedule), broken, with_broken=True)
        assert values is not None, schedule
        assert presolved.program.objective(values) == pytest.approx(costs[schedule], abs=1e-5)
    return costs, presolved.recognised


def _cheapest(presolved, chosen, broken, *, with_broken=False):
    """Values for the presolved columns, or None. The stretches met on the way go into `broken`."""
    program = presolved.program.fixing(np.arange(len(chosen)), chosen)
    program = program.with_rows(*broken) if with_broken else program
    while (values := _solved(program)) is not None and presolved.overflows(values):
        broken.append(rows := presolved.broken_stretches(values))
        program = program.with_rows(rows)
        assert not program.admits(values), "the stock overflows, but no stretch shows it"
    return values


def _solved(program):
    if (reduction := program.without_fixed()) is None:
        return None
    (rest, columns), values = reduction, program.lower.copy()
    if not len(columns):
        return values
    rows = rest.rows
    matrix = sparse.csr_array((rows.value, rows.column, rows.start), (len(rows), rest.width))
    # In units of each variable's range and each row's largest term, as bytes are beyond a solver.
    ends = np.nan_to_num(np.abs([rest.lower, rest.upper]), posinf=0).max(axis=0)
    unit = np.where(rest.integer | (ends == 0), 1.0, ends)
    size = rows.most(np.abs(rows.value) * unit[rows.column])
    found = optimize.milp(
        rest.cost * unit,
        constraints=(matrix.toarray() * unit / size[:, None], rows.lower / size, rows.upper / size),
        bounds=(rest.lower / unit, rest.upper / unit),
        integrality=rest.integer,
        options={"mip_rel_gap": 0},
    )
    if found.x is None:
        return None
    values[columns] = np.where(rest.integer, np.rint(found.x), found.x * unit)
    return values
