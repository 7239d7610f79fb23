from pathlib import Path

import pyomo.environ as pyo
import pytest

import constellation_opt as co
from tests.oracle import case_of, picked

MODELS = Path(__file__).resolve().parents[2] / "models"
OBJECTIVES = ["l1", "linf", "l2"]
LINEAR = ["auto", "strong", "reference"]

# Cadence binds for both satellites, and the three objectives want different schedules.
SMALL = case_of(
    [
        *[("A", "p", 10), ("A", "q", 20), ("B", "p", 25), ("B", "q", 35), ("A", "p", 50)],
        *[("A", "q", 60), ("B", "q", 70), ("B", "p", 80), ("A", "q", 90)],
    ],
    tau=20,
    start=0,
    end=100,
)


def adding(*added):
    rules = co.Rules()
    for rule in added:
        rules.add(rule, name="mine" if rule.__name__ == "<lambda>" else None)
    return rules


def solve(problem, objective=None, **options):
    return co.solve(problem, objective, **{"formulation": "strong", "gap": 0} | options)


def assert_best(case, result, objective, allowed=None, cadence=True):
    """The result is what enumeration finds among the schedules that `allowed` accepts."""
    best = case.optimum(objective, allowed, cadence)
    if best is None:
        assert (result.status, result.chosen) == ("infeasible", None)
        return
    chosen = picked(result)
    assert result.status == "optimal"
    assert chosen in set(case.schedules(allowed, cadence))
    assert case.value(chosen, objective) == best
    assert (result.value, result.bound) == pytest.approx((float(best),) * 2, rel=1e-9)


def admitted(case, rule, problem=None):
    """Every schedule that the rule's own rows admit, as Pyomo evaluates them."""
    rules = adding(rule)
    rules.remove("cadence")
    m = co.build_model(problem or case.problem(), "l1", rules=rules)
    rows = [row.expr for row in m.component_data_objects(pyo.Constraint)]
    found = set()
    for schedule in case.schedules(cadence=False):
        for c, x in m.x.items():
            x.set_value(int(c in schedule), skip_validation=True)
        if all(pyo.value(row) for row in rows):
            found.add(schedule)
    return found


def write_case(case, path):
    rows = [f"{satellite},{station},{float(time)}" for satellite, station, time in case.contacts]
    path.write_text("\n".join(["satellite,station,time", *rows]), encoding="utf-8")
    tau = float(next(iter(case.taus.values())))
    return [path, "--tau", tau, "--start", float(case.start), "--end", float(case.end)]
