"""Why there is no schedule, and why the largest gap is what it is."""

import json
from itertools import pairwise

import pandas as pd
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.rules import count, ready
from constellation_opt.scheduling import explain, stage
from constellation_opt.search.core.task import Task
from constellation_opt.solvers.job import Outcome
from tests.oracle import case_of, picked, random_case
from tests.rules.support import LINEAR, MODELS, OBJECTIVES, SMALL, adding, solve


def rules_in(result):
    assert (result.status, result.chosen) == ("infeasible", None)
    return sorted(entry["rule"] for entry in result.conflict)


def clashing():
    rules = adding(ready.budget(5), ready.min_contacts(1))
    rules.add(ready.force([("A", "p", 10)]), name="customer")
    rules.add(lambda m: m.x[1] == 1, name="calibration")
    return rules


def test_the_conflict_has_only_the_rules_at_fault(solver):
    result = solve(SMALL.problem(), "l2", rules=clashing(), solver=solver)
    assert rules_in(result) == ["cadence", "calibration", "customer"]
    assert "x(A to p at 10 s) + x(A to q at 20 s) <= 1" in str(result)


@pytest.mark.parametrize("formulation", LINEAR)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_conflict_in_each_formulation(objective, formulation):
    result = solve(SMALL.problem(), objective, rules=clashing(), formulation=formulation)
    assert rules_in(result) == ["cadence", "calibration", "customer"]


def test_a_conflict_that_only_whole_numbers_have(solver):
    ring = adding(lambda m: [m.x[a] + m.x[b] == 1 for a, b in ((0, 2), (2, 8), (8, 0))])
    assert rules_in(solve(SMALL.problem(), "l1", rules=ring, solver=solver)) == ["mine"] * 3


def test_the_named_rows_conflict_and_each_is_needed():
    limits = {"p": 30, "q": 35}
    rows = [e["row"].split(":")[0] for e in solve(SMALL.problem(), "l1", max_gap=limits).conflict]

    def feasible(kept):
        m = co.build_model(SMALL.problem(), "l1", max_gap=limits)
        active = [r for r in m.component_data_objects(pyo.Constraint) if label(r) in kept]
        assert len(active) == len(kept)
        for schedule in SMALL.schedules(cadence=False):
            m.x.set_values({c: int(c in schedule) for c in m.x})
            if all(pyo.value(row.expr) for row in active):
                return True
        return False

    def label(row):
        return row.name.replace(",", ", ")

    assert len(rows) >= 3
    assert not feasible(rows)
    assert all(feasible([row for row in rows if row != dropped]) for dropped in rows)


def test_a_rule_that_fixes_contacts_is_named_and_so_is_a_hand():
    rules = co.Rules()
    rules.add(lambda m: m.x[0].fix(1), name="promised")
    model = co.build_model(SMALL.problem(), "l1", rules=rules)
    model.x[1].fix(1)
    assert rules_in(co.solve(model)) == ["cadence", "fixed contacts", "promised"]


def test_components_go_by_the_name_of_their_rule():
    rules = [MODELS / "storage.py", adding(lambda m: count(m, m.S["A"]) >= 3)]
    assert set(rules_in(solve(SMALL.problem(), "l1", rules=rules))) == {"mine", "storage"}


def test_a_hole_in_the_chart_is_said_to_be_one():
    result = solve(SMALL.problem(), "l2", max_gap={"p": 29})
    assert rules_in(result) == ["max_gap"]
    assert "no contact exists there" in result.explanation[1]


def test_max_gap_at_the_published_optimum(cli, shared):
    start, end = 27_845, 56_216
    problem = [shared / "cases" / "sim2.csv", "--tau", 20, "--start", start, "--end", end, "--json"]
    run = cli("solve", *problem, "--objective", "l1", "--max-gap", 11_217)
    chosen = pd.DataFrame(json.loads(run.out)["schedule"])
    assert run.code == 0
    assert chosen.groupby("satellite")["time"].diff().min() >= 20
    for j in set(pd.read_csv(problem[0], dtype=str)["station"]):
        times = [start, *chosen["time"][chosen["station"] == j], end]
        assert max(b - a for a, b in pairwise(times)) <= 11_217

    run = cli("solve", *problem, "--max-gap", 11_216)
    result = json.loads(run.out)
    assert (run.code, result["status"], result["schedule"]) == (1, "infeasible", [])
    assert "max_gap" in {entry["rule"] for entry in result["conflict"]}
    assert len(result["conflict"]) < 20
    assert "No schedule obeys these rules together" in run.err


@pytest.mark.parametrize("formulation", LINEAR)
def test_a_gap_with_no_contact(formulation):
    case = case_of([("A", "p", 20), ("A", "p", 90), ("B", "q", 50)], 5, 0, 100)
    result = solve(case.problem(), "linf", formulation=formulation)
    assert result.bottleneck == {
        **{"station": "p", "start": 20, "end": 90, "gap": 70},
        **{"cause": "no contact", "contacts": 0, "rules": []},
    }
    assert "No contact exists there" in str(result)


@pytest.mark.parametrize("formulation", LINEAR)
def test_a_gap_that_the_cadence_leaves(formulation):
    case = case_of([("A", "p", 50), ("A", "q", 55)], 20, 0, 100, {"p": 3, "q": 2})
    result = solve(case.problem(), "linf", formulation=formulation)
    assert result.bottleneck == {
        **{"station": "q", "start": 0, "end": 100, "gap": 100},
        **{"cause": "rules", "contacts": 1, "rules": ["cadence"]},
    }
    assert "station q (weight 2), from 0 s to 100 s" in str(result)


@pytest.mark.parametrize("then", [None, "l2"])
@pytest.mark.parametrize("rule", [ready.outage(40, 60), lambda m: m.x[1].fix(0)])
def test_a_gap_that_a_users_rule_leaves(rule, then):
    case, rules = case_of([("A", "p", time) for time in (10, 50, 90)], 5, 0, 100), co.Rules()
    rules.add(rule, name="repairs")
    found = solve(case.problem(), "linf", rules=rules, then=then).bottleneck
    assert (found["start"], found["end"], found["rules"]) == (10, 90, ["repairs"])


def test_a_conflict_that_needs_the_measure_says_why_it_is_whole():
    rules = co.Rules()
    rules.add(lambda m: m.measure <= 4e9, name="ceiling")
    result = co.solve(co.example(end="12h"), "l2", rules=rules)
    assert result.status == "infeasible"
    assert "needs the limit on m.measure" in result.explanation[-1]


def running_total(most):
    """At most so many contacts of a satellite, in equalities that every added contact breaks."""

    def duty(m):
        m.so_far = pyo.Var(m.CONTACTS, bounds=(0, most))
        for contacts in m.S.values():
            totals = [0, *(m.so_far[c] for c in contacts)]
            yield from (m.so_far[c] == totals[k] + m.x[c] for k, c in enumerate(contacts))

    return duty


def tally(m):
    """Restricts nothing."""
    m.tallied = pyo.Var()
    return m.tallied == count(m, m.CONTACTS)


def stop_at(schedule, monkeypatch):
    """As if the limit had ended the search at this schedule."""

    def solved(task, *_):
        chosen = pd.RangeIndex(len(task.problem)).isin(schedule)
        assert task.offer(chosen)
        return "search", False

    monkeypatch.setattr(stage, "_solve", solved)


@pytest.mark.parametrize("seed", range(12))
def test_the_bottleneck_blames_rules_for_just_the_contacts_that_do_not_fit(seed, monkeypatch):
    case = random_case(seed)
    case.weights.pop("empty", None)

    def within_duty(chosen):
        return all(sum(case.contacts[c][0] == i for c in chosen) <= 2 for i in case.taus)

    allowed = list(case.schedules(within_duty))
    stop_at(allowed[7 * seed % len(allowed)], monkeypatch)
    result = solve(case.problem(), "linf", rules=adding(tally, running_total(2)))
    found, inside = result.bottleneck, []
    for c, (_, station, time) in enumerate(case.contacts):
        if station == found["station"] and found["start"] < time < found["end"]:
            inside.append(tuple(sorted((*picked(result), c))))
    addable = sum(schedule in allowed for schedule in inside)
    cause = "not filled" if addable else "rules" if inside else "no contact"
    assert (found["cause"], found["contacts"]) == (cause, len(inside))
    assert found.get("addable", 0) == addable
    assert found.get("excluded", len(inside)) == len(inside) - addable
    rules = {"duty" if case.keeps_cadence(s) else "cadence" for s in inside if s not in allowed}
    assert set(found["rules"]) == rules
    assert ("rules exclude" in result.explanation[1]) == (cause == "rules")


def test_what_the_solver_leaves_open_blames_no_rule(monkeypatch):
    stop_at((), monkeypatch)
    rules = adding(running_total(2))
    monkeypatch.setattr(Task, "solve", lambda *_, **__: Outcome())
    result = solve(SMALL.problem(), "linf", rules=rules)
    assert (result.bottleneck["cause"], result.bottleneck["rules"]) == ("unknown", [])
    assert "not settled" in result.explanation[1]


def test_the_limit_behind_a_switch_is_blamed():
    case = case_of([("A", "p", 50), ("B", "q", 55)], 0, 0, 100, {"p": 1.5})
    found = solve(case.problem(), "linf", choose_satellites=1).bottleneck
    assert found["rules"] == ["choose_satellites", "only_chosen_satellites"]


def test_a_gap_that_is_largest_only_by_weight_says_so():
    case = case_of([("A", "p", 50)], 0, 0, 100, {"q": 0.1})
    assert "largest gap by weight is 50 s" in solve(case.problem(), "linf").explanation[0]


def test_a_window_is_not_called_no_contact():
    rows = [("GEO", "p", 0, 400), ("LEO", "q", 40, 60)]
    table = pd.DataFrame(rows, columns=["satellite", "station", "start", "end"])
    problem = co.Problem(table, 0, start=0, end=100)
    for result in (solve(problem, "linf"), solve(problem, "l1", max_gap=70)):
        assert "o contact has its time there (a window reaches in" in result.explanation[-1]


def test_a_conflict_names_the_variables_whose_bounds_it_needs():
    rules = adding(tally, lambda m: m.tallied.setlb(20))
    assert "count too: tallied." in solve(SMALL.problem(), "l1", rules=rules).explanation[-1]


def test_an_undecided_test_claims_neither_the_measure_nor_a_smallest_set(monkeypatch):
    real = explain.conflict

    def undecided(task, compiled):
        monkeypatch.setattr(Task, "solve", lambda *_, **__: Outcome())
        return real(task, compiled)

    monkeypatch.setattr(explain, "conflict", undecided)
    rules = clashing()
    rules.add(lambda m: m.measure <= 1e9, name="ceiling")
    result = co.solve(SMALL.problem(), "l2", rules=rules)
    assert result.explanation[-1].startswith("Not every row was shown to be needed")


def test_a_row_whose_terms_cancel_is_not_said_to_have_no_contact():
    rules = adding(lambda m: 2 * m.x[0] - m.x[0] - m.x[0] >= 1)
    assert "0 (no variable counts here) >= 1" in solve(SMALL.problem(), rules=rules).explanation[1]
