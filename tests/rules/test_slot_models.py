"""The files in models/ that restate the rules of slots and requests, against enumeration."""

import pandas as pd
import pytest

import constellation_opt as co
from tests.rules.support import MODELS
from tests.scheduling.slot_cases import slots_of
from tests.scheduling.test_slots import SEEDS, SIGN, enumerated

OBJECTIVE_OF = {"most_value": "value", "most_time": "time", "fair_shares": "fair"}
SLOT_FILES = ["one_at_a_time", "outage_table", "serve_requests", *OBJECTIVE_OF]


@pytest.mark.parametrize("name", OBJECTIVE_OF)
def test_the_restated_rules_give_the_optimum(name):
    objective = OBJECTIVE_OF[name]
    for seed in SEEDS[:15]:
        case, schedules = enumerated(seed)
        names = ["one_at_a_time", "serve_requests", name, *["outage_table"] * len(case.outages)]
        files = [MODELS / f"{each}.py" for each in names]
        result = co.solve(case.problem(), rules=files, formulation="strong", gap=0)
        if not schedules:
            assert result.status == "infeasible"
            continue
        best = min(case.cost(schedule, objective) for schedule in schedules)
        assert frozenset(slots_of(result.schedule)) in schedules
        assert result.objective == objective
        assert SIGN.get(objective, 1) * result.value == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(
    ("rule", "served"),
    [
        (None, 2),
        ("one_per_satellite", 3),
        ("one_per_antenna", 3),
        ("outages", 3),
        ("required_requests", 3),
    ],
)
def test_removing_a_rule_frees_what_it_held(rule, served):
    # The request Ap clashes with Aq at the satellite and with Bp at the antenna.
    pairs = ["Ap", "Aq", "Bp", "Cr", "Ds"]
    chart = pd.DataFrame(map(list, pairs), columns=["satellite", "station"])
    asked = chart.assign(request=pairs, duration=10, required=[True, *[False] * 4])
    down = pd.DataFrame({"station": ["r"], "start": [2], "end": [3]})
    problem = co.Problem(chart.assign(start=0, end=10), requests=asked, outages=down)
    rules = co.Rules()
    if rule:
        rules.remove(rule)
    assert co.solve(problem, "value", rules=rules).value == served


@pytest.mark.parametrize(("rule", "split"), [("served_once", False), ("served_in_pieces", True)])
def test_without_its_rule_a_request_takes_more_than_it_asked(rule, split):
    chart = pd.DataFrame({"satellite": ["A"], "station": "p", "start": 0, "end": 30})
    problem = co.Problem(chart, step=10, requests=pd.DataFrame({"duration": [10], "split": split}))
    rules = co.Rules()
    rules.remove(rule)
    assert [co.solve(problem, "time", rules=r).value for r in (None, rules)] == [10, 30]
