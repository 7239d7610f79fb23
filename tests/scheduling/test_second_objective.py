"""Any objective after any other, against enumeration."""

import json
from dataclasses import replace
from itertools import pairwise, permutations

import pandas as pd
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.rules import count, ready
from tests.oracle import picked, random_case
from tests.rules.support import LINEAR, MODELS, OBJECTIVES, SMALL, adding, solve

WORTH = [3, 1, -1, 2, -2, 0, 1.5, 1.5, -1]


def score(case, objective):
    """To be minimised."""
    return lambda s: case.value(s, objective) * (-1 if objective == "l1" else 1)


def assert_in_order(case, result, first, second, allowed=None):
    keys = {s: (first(s), second(s)) for s in case.schedules(allowed)}
    assert keys[picked(result)] == min(keys.values())
    assert (result.status, result.then["status"]) == ("optimal", "optimal")
    found = abs(result.value), abs(result.then["value"])
    assert found == pytest.approx([abs(float(key)) for key in min(keys.values())])


def few(chosen):
    return len(chosen) <= 4


@pytest.mark.parametrize(("first", "second"), list(permutations(OBJECTIVES, 2)))
@pytest.mark.parametrize("allowed", [None, few])
def test_stock_objectives(first, second, allowed):
    rules = allowed and adding(lambda m: count(m, m.CONTACTS) <= 4)
    for seed, formulation in enumerate(("auto", "strong", "reference")):
        case = random_case(seed, size=8)
        result = solve(case.problem(), first, then=second, rules=rules, formulation=formulation)
        assert_in_order(case, result, score(case, first), score(case, second), allowed)
        assert (result.then["objective"], result.variables) == (second, {})


def valued(**written_for):
    def worth(m, scale=1):
        total = sum(scale * w * m.x[c] for c, w in enumerate(WORTH))
        return pyo.Objective(expr=total, sense=pyo.maximize)

    rules = co.Rules(**written_for)
    rules.set_objective(worth)
    return rules


def loss(chosen):
    return -sum(WORTH[c] for c in chosen)


@pytest.mark.parametrize("stock", OBJECTIVES)
def test_an_own_objective_first_or_second(stock):
    result = solve(SMALL.problem(), rules=valued(), then=stock)
    assert_in_order(SMALL, result, loss, score(SMALL, stock))
    result = solve(SMALL.problem(), stock, rules=valued(), then="custom", params={"scale": 2})
    assert_in_order(SMALL, result, score(SMALL, stock), lambda s: 2 * loss(s))
    assert (result.objective, result.then["objective"]) == (stock, "custom")


@pytest.mark.parametrize(("measure", "other"), [("linf", "l2"), ("l2", "l1")])
def test_an_objective_that_builds_on_a_measure(measure, other):
    rules = co.Rules(objective=measure)
    rules.set_objective(lambda m: pyo.Objective(expr=m.measure + 7 * count(m, m.CONTACTS)), "own")

    def priced(s):
        return SMALL.value(s, measure) + 7 * len(s)

    result = solve(SMALL.problem(), rules=rules, then=other)
    assert_in_order(SMALL, result, priced, score(SMALL, other))
    result = solve(SMALL.problem(), other, rules=rules, then="custom")
    assert_in_order(SMALL, result, score(SMALL, other), priced)


def test_the_cheapest_fleet_among_the_best_and_the_reverse(tmp_path):
    case = random_case(3, size=8)

    def fleet(s):
        return len({case.contacts[c][0] for c in s})

    result = solve(case.problem(), "linf", then="cost")
    assert_in_order(case, result, score(case, "linf"), fleet)
    result.save(tmp_path)
    assert co.Result.load(tmp_path).then["objective"] == "cost"
    assert len(result.selected["satellite"]) == result.then["value"]
    result = solve(SMALL.problem(), "cost", then="l1", max_gap=70)
    assert (result.objective, result.value) == ("cost", 1)
    assert_in_order(
        SMALL,
        result,
        lambda s: len({SMALL.contacts[c][0] for c in s}),
        score(SMALL, "l1"),
        lambda s: SMALL.value(s, "linf") <= 70,
    )


def test_a_second_objective_whose_rows_do_not_fit_says_so():
    rules = co.Rules()

    @rules.set_objective
    def picky(m):
        m.none = pyo.Constraint(expr=count(m, m.CONTACTS) <= 0)
        return pyo.Objective(expr=m.x[0])

    result = solve(SMALL.problem(), "l1", rules=rules, then="custom")
    assert (result.value, result.then["status"]) == (SMALL.optimum("l1"), "unknown")
    assert "may break rows that picky brings" in result.notes[0]


@pytest.mark.parametrize("objective", ["l1", "linf"])
def test_then_l2_after_a_restated_model(objective, solver):
    file = MODELS / f"{objective}.py"
    result = co.solve(SMALL.problem(), rules=file, then="l2", gap=0, solver=solver)
    assert_in_order(SMALL, result, score(SMALL, objective), score(SMALL, "l2"))


@pytest.mark.parametrize("formulation", LINEAR)
def test_then_l2_after_a_value_per_contact(formulation):
    worth = [1, 1, 0, 0, -2, 0, 1.5, 1.5, 0]
    case, rules = replace(SMALL, columns={"worth": worth}), co.Rules()
    rules.set_objective(ready.total_value("worth"))
    result = solve(case.problem(), rules=rules, then="l2", formulation=formulation)
    assert (result.objective, result.value) == ("custom", 2.5)
    assert_in_order(case, result, lambda s: -sum(worth[c] for c in s), score(case, "l2"))


def test_then_l2_after_an_objective_with_its_own_variable():
    rules = adding(ready.min_contacts(2))

    @rules.set_objective
    def lightest(m):
        m.busiest = pyo.Var()
        m.loads = pyo.Constraint(m.SATELLITES, rule=lambda m, i: count(m, m.S[i]) <= m.busiest)
        return pyo.Objective(expr=m.busiest + m.measure / 100)

    def tally(chosen, side, name):
        return sum(SMALL.contacts[c][side] == name for c in chosen)

    result = solve(SMALL.problem(), rules=rules, then="l2")
    assert result.value == pytest.approx(2.04)
    assert_in_order(
        SMALL,
        result,
        lambda s: max(tally(s, 0, i) for i in "AB") + len(s) / 100,
        score(SMALL, "l2"),
        lambda s: min(tally(s, 1, j) for j in "pq") >= 2,
    )


def test_then_l2_keeps_the_limits_that_an_objective_brings():
    rules = co.Rules()

    @rules.set_objective
    def most(m):
        m.few = pyo.Constraint(expr=count(m, m.CONTACTS) <= 3)
        return pyo.Objective(expr=m.measure, sense=pyo.maximize)

    result = solve(SMALL.problem(), rules=rules, then="l2")
    assert_in_order(SMALL, result, score(SMALL, "l1"), score(SMALL, "l2"), lambda s: len(s) <= 3)


def test_then_l2_with_no_schedule():
    result = solve(SMALL.problem(), "l1", then="l2", max_gap=29)
    assert (result.status, result.then) == ("infeasible", None)
    assert result.conflict


def test_then_l2_spreads_the_published_l1_run(cli, shared):
    start, end = 27_845, 56_216
    problem = [shared / "cases" / "sim2.csv", "--tau", 20, "--start", start, "--end", end]
    run = cli("solve", *problem, "--objective", "l1", "--then", "l2", "--gap", 0.02, "--json")
    chosen = pd.DataFrame(json.loads(run.out)["schedule"])
    squares = sum(
        (b - a) ** 2
        for j in set(pd.read_csv(problem[0], dtype=str)["station"])
        for a, b in pairwise([start, *chosen["time"][chosen["station"] == j], end])
    )
    assert len(chosen) == 179
    assert chosen.groupby("satellite")["time"].diff().min() >= 20
    assert squares < 1.25e10
