"""Adding, replacing and removing rules, own objectives, and the shortcuts under them."""

from dataclasses import replace
from fractions import Fraction

import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.rules import count
from tests.oracle import case_of, picked, random_case
from tests.rules.support import LINEAR, MODELS, OBJECTIVES, SMALL, adding, assert_best, solve


def two_each(m):
    return pyo.Constraint(m.SATELLITES, rule=lambda m, i: count(m, m.S[i]) <= 2)


def keeps_two_each(chosen):
    return all(sum(SMALL.contacts[c][0] == i for c in chosen) <= 2 for i in "AB")


@pytest.mark.parametrize("formulation", LINEAR)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_one_rule_everywhere(solver, objective, formulation):
    options = {"solver": solver, "formulation": formulation, "rules": adding(two_each)}
    result = solve(SMALL.problem(), objective, **options)
    assert_best(SMALL, result, objective, keeps_two_each)
    assert result.rules["active"] == ["cadence", "two_each"]


@pytest.mark.parametrize("solver", ["gurobi", "scip"], indirect=True)
def test_one_rule_in_the_quadratic_formulation(solver):
    options = {"solver": solver, "formulation": "quadratic", "rules": adding(two_each)}
    assert_best(SMALL, solve(SMALL.problem(), "l2", **options), "l2", keeps_two_each)


def as_inequalities(m):
    return [count(m, contacts) <= 2 for contacts in m.S.values()]


def as_generator(m):
    for contacts in m.S.values():
        yield count(m, contacts) <= 2


def as_attached_list(m):
    m.rows = pyo.ConstraintList()
    for contacts in m.S.values():
        m.rows.add(sum(m.x[c] for c in contacts) <= 2)


def as_returned_and_attached(m):
    m.limit = two_each(m)
    return m.limit


def as_block_with_variables(m):
    def one(block, i):
        block.spare = pyo.Var(domain=pyo.NonNegativeIntegers)
        block.row = pyo.Constraint(expr=count(m, m.S[i]) + block.spare == 2)

    return pyo.Block(m.SATELLITES, rule=one)


def as_range_with_a_parameter(m):
    m.most = pyo.Param(initialize=2, mutable=True)
    return pyo.Constraint(m.SATELLITES, rule=lambda m, i: (0, count(m, m.S[i]), m.most))


@pytest.mark.parametrize("formulation", ["auto", "strong"])
@pytest.mark.parametrize(
    "rule",
    [
        *(as_inequalities, as_generator, as_attached_list, as_returned_and_attached),
        *(as_block_with_variables, as_range_with_a_parameter),
    ],
)
def test_ways_to_write_a_rule(rule, formulation):
    result = solve(SMALL.problem(), "l2", rules=adding(rule), formulation=formulation)
    assert_best(SMALL, result, "l2", keeps_two_each)
    assert result.rules["active"] == ["cadence", rule.__name__]


def test_own_variables_are_in_the_result():
    result = solve(SMALL.problem(), "l1", rules=adding(as_block_with_variables))
    assert result.variables == {f"as_block_with_variables[{i}].spare": 0 for i in "AB"}


def test_a_rule_sees_times_names_and_extra_columns():
    case = replace(SMALL, columns={"cloud": [0, 90, 0, 0, 80, 0, 0, 0, 0]})

    def cloudless(m):
        cloudy = [c for c in m.CONTACTS if m.column["cloud"][c] > 50]
        late = [c for c in m.G["q"] if m.satellite[c] == "B" and m.time[c] > m.end - 2 * m.tau["B"]]
        return count(m, cloudy + late) == 0

    result = solve(case.problem(), "l2", rules=adding(cloudless))
    assert_best(case, result, "l2", lambda chosen: not {1, 4, 6} & set(chosen))


@pytest.mark.parametrize("formulation", LINEAR)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_replacing_and_removing_the_cadence(objective, formulation):
    rules = co.Rules()
    rules.replace(two_each, name="cadence")
    result = solve(SMALL.problem(), objective, rules=rules, formulation=formulation)
    assert_best(SMALL, result, objective, keeps_two_each, cadence=False)
    rules.remove("cadence")
    result = solve(SMALL.problem(), objective, rules=rules, formulation=formulation)
    assert_best(SMALL, result, objective, cadence=False)
    assert (result.rules["active"], result.rules["removed"]) == ([], ["cadence"])


def test_later_rules_edit_those_of_a_file_and_leave_no_trace():
    lifted = co.Rules()
    lifted.remove("daily_budget")
    file = MODELS / "daily_budget.py"
    values = [solve(co.example(), "l1", rules=r).value for r in (file, [file, lifted], file, None)]
    assert values[0] == values[2] == 80 < values[1] == values[3]


def test_an_own_objective_with_its_own_variable(solver):
    rules = co.Rules()

    @rules.set_objective
    def fairest(m):
        m.fewest = pyo.Var()
        m.served = pyo.Constraint(m.STATIONS, rule=lambda m, j: m.fewest <= count(m, m.G[j]))
        return pyo.Objective(expr=10 * m.fewest + 5, sense=pyo.maximize)

    def fewest(chosen):
        return min(sum(SMALL.contacts[c][1] == j for c in chosen) for j in "pq")

    result = co.solve(SMALL.problem(), rules=rules, solver=solver)
    assert (result.status, result.objective) == ("optimal", "custom")
    assert result.value == pytest.approx(10 * max(map(fewest, SMALL.schedules())) + 5)
    assert result.value == pytest.approx(10 * fewest(picked(result)) + 5)
    assert result.rules["objective"] == "fairest"


@pytest.mark.parametrize("formulation", LINEAR)
@pytest.mark.parametrize(("objective", "price"), [("linf", 7), ("l2", 900)])
def test_an_objective_built_on_the_measure(objective, price, formulation):
    rules = co.Rules(objective=objective)
    rules.set_objective(lambda m: pyo.Objective(expr=m.measure + price * sum(m.x.values())), "paid")
    result = solve(SMALL.problem(), rules=rules, formulation=formulation)
    costs = {s: SMALL.value(s, objective) + price * len(s) for s in SMALL.schedules()}
    assert (result.status, result.objective) == ("optimal", "custom")
    assert costs[picked(result)] == min(costs.values()) == pytest.approx(result.value)


def test_the_measure_turned_round_is_not_taken_for_the_stock_objective():
    rules = adding(lambda m: m.x[0] + m.x[3] >= 1)
    rules.set_objective(lambda m: pyo.Objective(expr=m.measure, sense=pyo.minimize), "fewest")
    result = co.solve(SMALL.problem(), rules=rules)
    assert (result.objective, result.status, result.value) == ("custom", "optimal", 1)


def test_an_unbounded_objective_is_not_called_infeasible_or_optimal(solver):
    rules = co.Rules()

    @rules.set_objective
    def endless(m):
        m.more = pyo.Var(domain=pyo.NonNegativeReals)
        return pyo.Objective(expr=m.more + m.measure, sense=pyo.maximize)

    with pytest.raises(co.ConstellationError, match="unbounded"):
        co.solve(SMALL.problem(), rules=rules, solver=solver)


@pytest.mark.parametrize("formulation", LINEAR)
def test_greedy_l1_is_not_used_under_a_rule(formulation):
    case = case_of([("A", "p", 0), ("B", "p", 10), ("C", "p", 20)], 5, 0, 20)
    rules = adding(lambda m: [m.x[0] + m.x[c] <= 1 for c in (1, 2)])
    assert picked(solve(case.problem(), "l1", rules=rules, formulation=formulation)) == (1, 2)


@pytest.mark.parametrize("formulation", LINEAR)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_rules_that_break_every_shortcut(objective, formulation):
    """Neither the empty schedule nor a filled one need obey these."""

    def awkward(m):
        m.x[4].fix(0)
        return [m.x[0] == m.x[5], m.x[1] + m.x[2] + m.x[3] >= 1, 2 * m.x[6] - m.x[2] - m.x[7] <= 0]

    def allowed(s):
        x = [c in s for c in range(8)]
        return not x[4] and x[0] == x[5] and any(x[1:4]) and (not x[6] or (x[2] and x[7]))

    for case in (random_case(seed, size=8) for seed in range(4)):
        result = solve(case.problem(), objective, rules=adding(awkward), formulation=formulation)
        assert_best(case, result, objective, allowed)


def test_the_first_linf_bound_is_not_used_for_an_edited_gap_rule():
    rules = co.Rules(objective="linf", formulation="reference")

    @rules.replace
    def largest_gap(m):
        for j, k, l in m.GAP_TRIPLES:
            x, t = m.x_G[j], m.t_G[j]
            yield (t[l] - t[k]) / 10 * (x[k] + x[l] - sum(x[k + 1 : l]) - 1) <= m.R

    result = co.solve(SMALL.problem(), rules=rules)
    assert (result.objective, result.status) == ("custom", "optimal")
    assert result.value == pytest.approx(float(SMALL.optimum("linf") * Fraction(1, 10)))
    assert result.measures["linf"] == SMALL.optimum("linf")
    assert "have been edited" in " ".join(result.notes)


def swapped_problem(case):
    """The same mathematics, with the cadence's side in the column `station`."""
    plain = case.problem()
    table = plain.contacts.rename(columns={"satellite": "station", "station": "satellite"})
    taus, weights = ({k: float(v) for k, v in d.items()} for d in (case.taus, case.weights))
    horizon = {"start": plain.start, "end": plain.end}
    return co.Problem(table, taus=taus, weights=weights, swap_roles=True, **horizon)


@pytest.mark.parametrize("formulation", LINEAR)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_swapped_roles(objective, formulation):
    for case in (random_case(seed, size=8) for seed in range(3)):
        result = solve(swapped_problem(case), objective, formulation=formulation)
        assert_best(case, result, objective)
        assert set(result.gaps["satellite"]) == set(case.weights)


def test_with_swapped_roles_the_max_gap_is_the_satellites():
    result = solve(swapped_problem(SMALL), "l1", max_gap={"p": 30})
    assert_best(SMALL, result, "l1", lambda chosen: max(SMALL.gaps(chosen, "p")) <= 30)
    with pytest.raises(co.InputError, match="no satellite 'A'"):
        solve(swapped_problem(SMALL), "l1", max_gap={"A": 30})
