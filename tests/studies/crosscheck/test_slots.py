"""The test of meaning on slots: the built-in rules pass, and each broken one is caught."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.matrix import matrix_form
from constellation_opt.support.errors import UnsupportedError
from tests.scheduling.slot_cases import SlotCase

WINDOWS = [("A", "p", 0, 300), ("A", "q", 100, 400), ("B", "p", 50, 350), ("C", "pq", 0, 400)]
REQUESTS = [
    {"request": "one", "duration": 40, "setup": 20, "teardown": 10, "value": 3, "group": "g"},
    {"request": "two", "duration": 60, "min_duration": 40, "required": True, "group": "g"},
    {"request": "cut", "duration": 80, "min_duration": 60, "min_piece": 20, "pieces": 2},
]


@pytest.fixture(scope="module")
def problem():
    """Far too many slots for the note's matrices."""
    return co.Problem(
        pd.DataFrame(WINDOWS, columns=["satellite", "station", "start", "end"]),
        25,
        step=10,
        requests=pd.DataFrame(REQUESTS),
        outages=pd.DataFrame({"station": ["p"], "start": 150, "end": 170}),
        station_columns={"antennas": {"q": 2}, "members": {"pq": "p;q"}},
    )


def at_each_moment(m, groups, *, before=None, after=None, closed=0, most=lambda _: 1):
    start, end = m.column["start"], m.column["end"]
    before, after = (margin or [0] * len(start) for margin in (before, after))
    return [
        sum(m.x[c] for c in busy) <= most(name)
        for name, own in groups.items()
        for t in range(-20, 420, 10)
        if (busy := [c for c in own if start[c] - before[c] <= t < end[c] + after[c] + closed])
    ]


def antennas(m, *, arrays=True, count=2, **margins):
    groups = {j: m.contacts_of_station[j] + m.contacts_of_station["pq"] * arrays for j in "pq"}
    margins = {"before": m.column["setup"], "after": m.column["teardown"]} | margins
    return at_each_moment(m, groups, most={"p": 1, "q": count}.get, **margins)


def pieces(m, least=60, full=80, most=2):
    got, served = m.served_time["cut"], m.served["cut"]
    count = sum(m.x[c] for c in m.contacts_of_request["cut"])
    return [got >= least * served, got <= full * served, count <= most]


def outage_without_set_up(m):
    start, end = m.column["start"], m.column["end"]
    hit = [c for c in m.CONTACTS if "p" in m.station[c] and start[c] < 170 and end[c] > 150]
    return sum(m.x[c] for c in hit) <= 0


def served_by_count(m):
    own = m.contacts_of_request
    m.served_time = pyo.Expression(
        m.REQUESTS, rule=lambda m, r: sum(m.length[c] * m.x[c] for c in own[r])
    )
    return pyo.Expression(m.REQUESTS, rule=lambda m, r: sum(m.x[c] for c in own[r]))


def total(terms):
    return pyo.Expression(expr=sum(terms))


BROKEN = [
    ("cadence", None),
    ("one_per_satellite", None),
    ("one_per_satellite", lambda m: at_each_moment(m, m.contacts_of_satellite, closed=1)),
    ("one_per_antenna", lambda m: antennas(m, before=None)),
    ("one_per_antenna", lambda m: antennas(m, after=None)),
    ("one_per_antenna", lambda m: antennas(m, arrays=False)),
    ("one_per_antenna", lambda m: antennas(m, count=1)),
    ("one_per_antenna", lambda m: antennas(m, count=3)),
    ("outages", outage_without_set_up),
    ("served", served_by_count),
    ("served_once", lambda m: m.served["one"] <= 1),
    ("served_in_pieces", lambda m: pieces(m, least=50)),
    ("served_in_pieces", lambda m: pieces(m, full=90)),
    ("served_in_pieces", lambda m: pieces(m, most=3)),
    ("required_requests", None),
    ("required_requests", lambda m: [m.served[r] >= 1 for r in ("one", "two")]),
    ("served_value", lambda m: total(m.served.values())),
    ("contact_time", lambda m: total(40 * x for x in m.x.values())),
    ("mean_square_unmet", lambda m: total(1 - m.served[r] for r in m.REQUESTS)),
]


def edited(*edits):
    rules = co.Rules()
    for name, rule in edits:
        if rule is None:
            rules.remove(name)
        else:
            rules.replace(named(name, rule))
    return rules


def named(name, rule):
    def replacement(m):
        return rule(m)

    replacement.__name__ = name
    return replacement


@pytest.mark.parametrize(("name", "rule"), BROKEN)
def test_a_broken_rule_is_caught(problem, name, rule):
    objective = {"served_value": "value", "mean_square_unmet": "fair"}.get(name, "time")
    report = co.crosscheck(problem, objective, rules=edited((name, rule)), samples=32)
    assert name in {found.rule for found in report.mismatches}
    if name != "served":
        assert [check.subject for check in report.failed] == [f"rule {name}"]


def test_rules_that_are_rewritten_rightly_pass(problem):
    rules = edited(
        ("one_per_satellite", lambda m: at_each_moment(m, m.contacts_of_satellite)),
        ("one_per_antenna", antennas),
        ("served_in_pieces", pieces),
    )
    report = co.crosscheck(problem, rules=rules)
    report.assert_ok()
    passed = {check.subject for check in report.checks if check.status == "passed"}
    assert passed == {f"rule {name}" for name, _ in BROKEN}
    skipped = [check for check in report.checks if check.status == "skipped"]
    assert [check.kind for check in skipped] == ["structure", "meaning", "optimum"]
    assert all("the matrix form would have" in check.detail for check in skipped)


@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_the_built_in_rules_pass(seed):
    co.crosscheck(SlotCase(seed).problem(), "fair", samples=16).assert_ok()


def test_on_few_slots_the_note_is_checked_too():
    table = pd.DataFrame(WINDOWS[:2], columns=["satellite", "station", "start", "end"])
    report = co.crosscheck(co.Problem(table, length=200, step=50), "l2", solvers="highs")
    report.assert_ok()
    assert {c.kind for c in report.checks if c.status == "passed"} == {
        "structure",
        "meaning",
        "optimum",
    }


def test_a_built_model_is_checked_as_it_stands(problem):
    m = co.build_model(problem, "value")
    co.crosscheck(m, samples=16).assert_ok()
    m.served_once.deactivate()
    assert [found.rule for found in co.crosscheck(m, samples=16).mismatches] == ["served_once"]


def test_a_removed_objective_is_a_mismatch(problem):
    (found,) = co.crosscheck(problem, rules=edited(("served_value", None)), samples=2).mismatches
    assert found.model_row == "has no expression served_value"


def test_requests_for_instants():
    table = pd.DataFrame({"satellite": list("AAB"), "station": list("pqp"), "time": [1, 1, 1]})
    requests = pd.DataFrame({"request": ["a", "b"], "group": "g"})
    co.crosscheck(co.Problem(table, requests=requests), "fair").assert_ok()


def test_an_objective_of_requests_needs_them():
    with pytest.raises(co.InputError, match="give --requests"):
        co.crosscheck(co.example(), "value")


def test_the_matrix_form_refuses_slots(problem):
    with pytest.raises(UnsupportedError, match="no matrices for slots"):
        matrix_form(problem, force=True)
