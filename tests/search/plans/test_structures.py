"""The search itself under each structure that the presolve reads, against enumeration."""

import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.rules import build, ready
from tests.presolve import structures, trials
from tests.search.tuning import as_large


@pytest.mark.parametrize("seed", range(len(structures.MAKERS)))
def test_it_finds_and_proves_the_optimum(seed, monkeypatch):
    as_large(monkeypatch)
    trials.check_search(seed)


def test_it_refutes_a_ceiling_that_no_schedule_meets(monkeypatch):
    as_large(monkeypatch)
    assert trials.check_search(1145, structures.switches, time_limit=3).status == "infeasible"


@pytest.mark.parametrize("reaches_for_arcs", [False, True])
def test_the_measure_builds_arcs_only_when_they_are_used(reaches_for_arcs, monkeypatch):
    as_large(monkeypatch)
    built, add_gap_rules = [], build.add_gap_rules
    monkeypatch.setattr(build, "add_gap_rules", lambda m: (built.append(m), add_gap_rules(m)))
    rules = co.Rules(objective="l2")
    rules.add(lambda m: m.measure <= 1e15, name="ceiling")

    @rules.set_objective
    def priced(m):
        extra = next(iter(m.arc.values())) if reaches_for_arcs else 0
        return pyo.Objective(expr=2 * m.measure + 1000 * sum(m.x.values()) + extra)

    result = co.solve(co.example(end="12h"), rules=rules, work_limit=0.05)
    assert result.chosen is not None
    assert bool(built) == reaches_for_arcs


def test_the_result_names_the_rule_on_the_slow_path():
    rules = co.Rules()
    rules.add(ready.recorder(2, relay=0.5))

    @rules.add
    def threes(m):
        m.third = pyo.Var(range(150), domain=pyo.Integers)
        for n in range(150):
            yield 3 * m.third[n] <= m.x[n] + m.x[n + 1] + 2 * m.x[n + 2]
        yield sum(m.third.values()) >= 1

    result = co.solve(co.example(), "l1", rules=rules, work_limit=0.1)
    recognised, slow = result.presolve.split("; ")
    assert "stocks with" in recognised
    assert slow == "left on the slow path: threes"
