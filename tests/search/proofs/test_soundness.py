"""No bound passes the enumerated optimum and no schedule breaks a rule, whatever the rules."""

import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.compiler.compiled import Compiled
from constellation_opt.formulations.strong import no_gap_above
from constellation_opt.objectives.catalogue import L2, LINF
from constellation_opt.problems.intervals import longest_gaps
from constellation_opt.programs.propagation import propagate
from constellation_opt.rules import count
from constellation_opt.search.additive.annealing import anneal
from constellation_opt.search.additive.neighbourhoods import (
    NeighbourhoodSearch,
    search_neighbourhoods,
)
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.covering import covering_rows
from constellation_opt.search.core.goal import Goal
from constellation_opt.search.core.incumbent import Incumbent
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.arrays import Chains
from constellation_opt.search.kernels.paths import label
from constellation_opt.search.largest_gap import cores
from constellation_opt.search.relaxation import lagrangian
from constellation_opt.search.relaxation.network import build_network
from constellation_opt.search.relaxation.path_milp import path_program
from constellation_opt.solvers.dispatch import run
from constellation_opt.solvers.job import Settings
from constellation_opt.support.clock import Clock
from tests.oracle import EDGE_CASES, picked, random_case
from tests.search.cases import keeps_cadence, passes, random_rules
from tests.search.tuning import as_large


def constraints_of(problem, rules):
    constraints = Compiled(co.build_model(problem, "l1", rules=rules)).constraints
    return propagate(constraints, len(problem)) or constraints


@pytest.mark.parametrize("objective", ["linf", "l2"])
@pytest.mark.parametrize("seed", range(60))
def test_search_under_random_rules(monkeypatch, seed, objective):
    as_large(monkeypatch)
    case = random_case(seed, size=10)
    rules, allowed, cadence = random_rules(case, seed)
    best = case.optimum(objective, allowed, cadence)
    result = co.solve(case.problem(), objective, rules=rules, gap=0, threads=1 + seed % 2)
    if best is None:
        assert (result.status, result.chosen) == ("infeasible", None)
        return
    chosen = picked(result)
    assert allowed(chosen) and (not cadence or case.keeps_cadence(chosen))
    assert (result.status, case.value(chosen, objective)) == ("optimal", best)
    assert result.history["bound"].max() <= best <= result.history["value"].min()


@pytest.mark.parametrize("objective", ["linf", "l2"])
@pytest.mark.parametrize("name", EDGE_CASES)
def test_search_on_edge_cases(monkeypatch, name, objective):
    as_large(monkeypatch)
    case = EDGE_CASES[name]
    result = co.solve(case.problem(), objective, gap=0)
    assert (result.status, case.value(picked(result), objective)) == (
        "optimal",
        case.optimum(objective),
    )


def test_prices_bound_and_arcs_keep_the_optimum():
    tight = solved = 0
    for seed in range(100, 180):
        case = random_case(seed, size=10)
        rules, allowed, cadence = random_rules(case, seed)
        problem, best = case.problem(), case.optimum("l2", allowed, cadence)
        network = build_network(problem, constraints_of(problem, rules))
        if network is None or best is None:
            assert best is None
            continue
        dual = lagrangian.solve_dual(network, Clock())
        assert dual.bound <= best
        program = path_program(dual, float(best), 10_000)
        assert run(program, Settings(), Clock()).bound == pytest.approx(best)
        solved += 1
        tight += dual.bound > 0.99 * best
    assert tight > solved / 2 > 20


def test_prices_refute_only_levels_below_the_optimum():
    refuted = 0
    for seed in range(200, 280):
        case = random_case(seed, size=10)
        rules, allowed, cadence = random_rules(case, seed)
        problem, best = case.problem(), case.optimum("linf", allowed, cadence)
        if best is None:
            continue
        constraints = constraints_of(problem, rules)
        for level in (float(best), float(best) - 1):
            network = build_network(problem, constraints, level, squares=0.0)
            if network is None or lagrangian.refutes(network, 500, Clock()):
                assert level < best
                refuted += network is not None
    assert refuted >= 5


def test_annealing_alone_comes_close_to_the_optimum():
    for seed in range(20):
        case = random_case(seed, size=10)
        problem = case.problem()
        network = build_network(problem, constraints_of(problem, None))
        dual = lagrangian.solve_dual(network, Clock())
        path = anneal(dual, 2000, Clock(), np.random.default_rng(seed))
        chosen = tuple(np.flatnonzero(network.schedule(path)))
        assert case.keeps_cadence(chosen)
        assert case.value(chosen, "l2") <= 1.02 * case.optimum("l2")


@pytest.mark.parametrize("spread", [0, 5, 1000])
def test_linear_time_labels_equal_the_quadratic_recursion(spread):
    rng = np.random.default_rng(spread)
    for _ in range(300):
        size = int(rng.integers(3, 40))
        time = np.sort(rng.integers(0, spread + 1, size)).astype(float)
        price = rng.normal(1, 2, size) * (1 + spread**2 / rng.choice([4, 400]))
        reach = np.arange(size) + rng.integers(1, rng.choice([4, 12, 100]), size)
        reach = np.minimum.accumulate(np.minimum(reach, size - 1)[::-1])[::-1].copy()
        expected = [0.0]
        for node in range(1, size):
            steps = (
                expected[k] + (time[node] - time[k]) ** 2 if reach[k] >= node else math.inf
                for k in range(node)
            )
            expected.append(min(steps) + price[node])
        chains = Chains(np.array([0, size]), time, time, reach, reach, price, nested=False)
        cost, scratch = np.empty(size), np.empty((2, size), np.int64)
        label(chains, 0, price, cost, *scratch, np.empty(size))
        assert cost == pytest.approx(expected)


def test_cores_refute_only_what_cannot_be_met():
    """Three stations share two passes near t = 5000; everywhere else each has its own."""
    rows = [(f"own{j}", j, t) for j in "pqr" for t in range(0, 10_001, 100) if t != 5000]
    rows += [(shared, j, 5000) for shared in "AB" for j in "pqr"]
    problem = co.Problem(pd.DataFrame(rows, columns=["satellite", "station", "time"]), 50)
    constraints = constraints_of(problem, None)
    task = Task(Incumbent(problem, Goal(constraints, LINF)), Settings(), Clock())

    assert cores.refutes(task, 199, np.random.default_rng(0))
    assert not cores.refutes(task, 200, np.random.default_rng(0))


@pytest.mark.parametrize("own_variables", [False, True])
def test_neighbourhoods_improve_a_schedule_under_the_rules(own_variables):
    rules = co.Rules()

    @rules.add
    def at_most_40(m):
        if own_variables:
            m.used = pyo.Var(m.SATELLITES, bounds=(0, 40))
        for i, contacts in m.S.items():
            yield count(m, contacts) <= (m.used[i] if own_variables else 40)

    problem = co.Problem(passes(1), 20)
    constraints = constraints_of(problem, rules)
    best = Incumbent(problem, Goal(constraints, L2))
    assert best.offer(np.clip(0, constraints.lower, constraints.upper))
    empty = best.cost
    task = Task(best, Settings(threads=1), Clock(work=1.5))
    search_neighbourhoods(task, NeighbourhoodSearch(task, SharedState(squares=1.0)))
    schedule = problem.contacts[best.chosen]
    assert best.cost < empty / 3 and keeps_cadence(schedule, 20)
    assert schedule["satellite"].value_counts().max() == 40


@pytest.mark.parametrize("seed", range(5))
def test_a_probe_has_the_rows_of_the_pyomo_rule(seed):
    problem, rules = random_case(seed, size=10).problem(), co.Rules()
    rules.replace(lambda m: no_gap_above(m, longest_gaps(problem, 45)), name="cadence")
    stated = Compiled(co.build_model(problem, "l1", rules=rules)).constraints.rows
    direct = covering_rows(problem, 45)
    assert len(direct) and direct.start.tolist() == stated.start.tolist()
    assert direct.column.tolist() == stated.column.tolist()
