"""Problems on which the search once claimed what was not so, each with its right answer."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.search.core.goal import Goal
from constellation_opt.search.core.incumbent import Incumbent, Proof
from tests.search.proofs.differential import reference
from tests.search.proofs.mixtures import Mixture
from tests.search.tuning import as_large


def sized_recorder():
    rules = co.Rules(objective="linf")

    @rules.add
    def recorder(m):
        m.size, m.held = pyo.Var(bounds=(0, 10)), pyo.Var(m.CONTACTS, bounds=(0, None))
        for contacts in m.contacts_of_satellite.values():
            for c in contacts:
                yield m.held[c] >= m.x[c]
                yield m.held[c] <= m.size
            for k, l in pairwise(contacts):
                yield m.held[l] >= m.held[k] - (m.time[l] - m.time[k]) / 7200 + m.x[l]
        for contacts in m.contacts_of_station.values():
            yield sum(m.x[c] for c in contacts) >= 10

    @rules.set_objective
    def priced(m):
        return pyo.Objective(expr=m.measure + 600 * m.size)

    return rules


def test_a_stock_whose_size_is_a_variable_is_not_refuted_at_size_zero():
    result = co.solve(co.example(), rules=sized_recorder(), work_limit=3)
    assert result.chosen is not None and result.bound <= 40_555.7
    assert result.revisit["contacts"].min() >= 10


@pytest.mark.parametrize("formulation", ["auto", "strong", "reference"])
@pytest.mark.parametrize(
    ("objective", "unit", "limit"), [("linf", 3600, 4.1), ("l2", 3600**2, 4.1**2 + 0.9**2)]
)
def test_a_ceiling_in_other_units_admits_what_just_fits(
    monkeypatch, formulation, objective, unit, limit
):
    as_large(monkeypatch)
    table = pd.DataFrame({"satellite": ["A"], "station": ["p"], "time": [14_760]})
    problem, rules = co.Problem(table, 0, start=0, end=18_000), co.Rules(objective=objective)
    rules.add(lambda m: m.measure / unit <= limit, name="ceiling")
    assert co.solve(problem, rules=rules, formulation=formulation).status == "optimal"
    rules.add(lambda m: m.measure / unit <= limit * 0.9999, name="lower")
    assert co.solve(problem, rules=rules, formulation=formulation).status == "infeasible"


def test_a_stock_that_alone_limits_the_objective_is_not_unbounded(monkeypatch):
    as_large(monkeypatch)
    table = pd.DataFrame({"satellite": "A", "station": "p", "time": 60 * np.arange(1500)})
    rules = co.Rules(objective="l1")

    @rules.add
    def counted(m):
        m.s = pyo.Var(m.CONTACTS, bounds=(0, None))
        for c in m.CONTACTS:
            yield m.s[c] <= (m.s[c - 1] if c else 0) + m.x[c]

    @rules.set_objective
    def last(m):
        return pyo.Objective(expr=m.s[1499], sense=pyo.maximize)

    result = co.solve(co.Problem(table, 100), rules=rules)
    assert (result.status, result.value) == ("optimal", pytest.approx(750))


@pytest.mark.parametrize(("scale", "constant"), [(1e-10, 0), (1, 1e11), (1e8, 0)])
def test_the_optimum_does_not_depend_on_the_objectives_scale(scale, constant):
    def solved(scale, constant, formulation):
        rules = co.Rules(objective="linf")

        @rules.set_objective
        def priced(m):
            return pyo.Objective(expr=scale * (m.measure + 600 * sum(m.x.values())) + constant)

        result = co.solve(co.example(end="20h"), rules=rules, gap=0, formulation=formulation)
        assert result.status == "optimal"
        return result.measures["linf"] + 600 * result.measures["l1"]

    assert solved(scale, constant, "auto") == pytest.approx(solved(1, 0, "strong"))


def test_a_reduction_of_highs_that_cuts_off_schedules_is_not_used(monkeypatch):
    """With all its presolve rules, HiGHS 1.16 calls the level 46 infeasible here."""
    monkeypatch.setattr(Mixture, "STRUCTURES", Mixture.STRUCTURES[:25])
    mixture = Mixture(482)
    assert mixture.makers[0].__name__ == "shared_variable"
    assert reference(mixture) == [46, 46]


@pytest.mark.parametrize(
    ("proven", "raised"), [(-4204.5, -4193), (-4193, -4193), (-4253.0001, -4253)]
)
def test_a_bound_is_raised_to_the_next_cost_that_whole_prices_can_add_up_to(proven, raised):
    problem = co.example(end="6h")
    ones, prices = np.ones(len(problem)), -60.0 * (2 + np.arange(len(problem)) % 2)
    best = Incumbent(
        problem, Goal(Program(Rows.none(), 0 * ones, ones, ones > 0, prices, 7), CUSTOM)
    )
    best.prove(Proof(proven))
    assert best.bound == raised
