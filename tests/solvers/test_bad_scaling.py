"""Big Ms, bytes and infinite sides give the right answer on every solver."""

import math

import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.rules import count
from constellation_opt.search.core.greedy import earliest_first
from constellation_opt.search.core.incumbent import Incumbent
from constellation_opt.solvers.adapters import highs
from constellation_opt.solvers.job import Outcome
from constellation_opt.support.errors import SolverError
from tests.rules.support import SMALL, adding, assert_best, solve
from tests.solvers.random_models import SOLVERS, verdict


def hours_of(table):
    return ((table["end"] - table["start"]) / 3600).tolist()


def half_an_hour(big_m):
    def rule(m):
        m.hours, m.on = pyo.Var(within=pyo.NonNegativeReals), pyo.Var(within=pyo.Binary)
        yield m.hours == sum(h * m.x[c] for c, h in enumerate(hours_of(m.problem.contacts)))
        yield m.hours <= 0.5
        yield m.hours <= big_m * m.on

    return adding(rule)


def test_random_models_agree_with_enumeration(solver):
    first = 1000 * SOLVERS.index(solver)
    found = {seed: verdict(seed, solver) for seed in range(first, first + 40)}
    assert {seed: text for seed, text in found.items() if ":" in text} == {}
    assert sum(text in ("feasible", "unknown") for text in found.values()) <= 1


def test_a_large_cost_does_not_magnify_rounding(solver):
    assert verdict(7157, solver) in ("optimal", "feasible")


def test_a_narrow_range_far_from_zero_is_feasible(solver):
    assert verdict(11977, solver) in ("optimal", "feasible")


def test_a_small_endless_gain_beside_a_large_cost_is_unbounded(solver):
    assert verdict(16567, solver) == "unbounded"


def test_a_free_variable_is_not_pushed_to_a_far_side(solver):
    assert verdict(25528, solver) == "optimal"


@pytest.mark.parametrize("big_m", [1e10, 1e12])
def test_a_big_m_does_not_loosen_the_other_rows(solver, big_m):
    result = co.solve(co.example(), "l1", rules=half_an_hour(big_m), solver=solver)
    assert (result.status, result.value) == ("optimal", 14)
    assert sum(hours_of(result.schedule)) <= 0.5


def test_a_big_m_that_cannot_shrink_does_not_leak(solver):
    """Selling more needs the switch, which costs more than any sale within the other rules."""
    rules = co.Rules()

    @rules.set_objective
    def profit(m):
        m.bought, m.sold = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        m.on = pyo.Var(within=pyo.Binary)
        m.switched = pyo.Constraint(expr=m.bought <= 1e12 * m.on)
        m.margin = pyo.Constraint(expr=m.sold - m.bought == 0.25 * count(m, m.CONTACTS) - 2)
        return pyo.Objective(expr=50 * m.on - m.measure)

    result = co.solve(SMALL.problem(), rules=rules, solver=solver)
    assert (result.status, result.variables["on"]) == ("optimal", 1)
    assert result.value == pytest.approx(50 - SMALL.optimum("l1"))


@pytest.mark.parametrize("limit", [0.3, 0.7])
def test_a_side_beside_a_big_m_keeps_its_digits(solver, limit):
    """0.3 + 1e12 is rounded up as a float, and 0.7 + 1e12 down."""
    rules = co.Rules()

    @rules.set_objective
    def most(m):
        m.level, m.on = pyo.Var(), pyo.Var(within=pyo.Binary)
        m.switched = pyo.Constraint(expr=m.level <= limit + 1e12 * (1 - m.on))
        m.needed = pyo.Constraint(expr=m.on >= m.x[0] + m.x[1] - 1)
        m.either = pyo.Constraint(expr=m.on >= 1 - m.x[0])
        m.x[1].fix(1)
        return pyo.Objective(expr=m.level, sense=pyo.maximize)

    result = co.solve(SMALL.problem(), rules=rules, solver=solver)
    assert (result.status, result.value) == ("optimal", pytest.approx(limit, abs=1e-9))


@pytest.mark.parametrize("low", [-1e20, -1e17, -math.inf])
def test_a_far_side_is_no_side(solver, low):
    rules = adding(lambda m: [(low, count(m, m.CONTACTS), 5), count(m, m.CONTACTS) <= -low])
    result = co.solve(co.example(), "l1", rules=rules, solver=solver, max_gap="2d")
    assert (result.status, result.value) == ("optimal", 5)


def test_crossed_sides_are_infeasible_and_named(solver):
    def between(m):
        m.least = pyo.Param(initialize=3, mutable=True)
        return pyo.Constraint(expr=(m.least, count(m, m.CONTACTS), 2))

    result = solve(SMALL.problem(), "l1", rules=adding(between), solver=solver)
    assert (result.status, [row["rule"] for row in result.conflict]) == ("infeasible", ["between"])


def test_tiny_coefficients_still_bind(solver):
    rules = adding(lambda m: 1e-9 * count(m, m.CONTACTS) <= 3e-9)
    result = solve(SMALL.problem(), "l2", rules=rules, solver=solver)
    assert_best(SMALL, result, "l2", lambda chosen: len(chosen) <= 3)


def test_the_final_check_stops_a_leak(monkeypatch):
    def gullible(self, values):
        self.values, self.cost = values[: self.program.width].copy(), -1e30
        self.values[:] = [*earliest_first(self.problem), 0.5, 1]
        return True

    monkeypatch.setattr(Incumbent, "offer", gullible)
    monkeypatch.setattr(Incumbent, "prove", lambda *_, **__: None)
    with pytest.raises(SolverError, match="failed its check"):
        co.solve(co.example(), "l1", rules=half_an_hour(1e12), formulation="strong")


def test_a_bound_that_a_schedule_refutes_is_withdrawn_and_the_schedule_kept(monkeypatch):
    def boastful(job):
        job.watch(Outcome(bound=1e30))
        return honest(job)

    honest = highs.solve
    monkeypatch.setattr(highs, "solve", boastful)
    result = solve(SMALL.problem(), "l2")
    assert (result.status, result.bound) == ("feasible", None)
    assert result.history["bound"].isna().all() and "contradicts" in " ".join(result.notes)
