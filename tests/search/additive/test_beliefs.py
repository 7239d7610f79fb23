"""Belief propagation for L2 against the strong formulation, and in a whole search."""

from dataclasses import replace

import numpy as np
import pytest

import constellation_opt as co
from constellation_opt.problems.schedule import sum_of_squared_gaps
from constellation_opt.rules import count
from constellation_opt.search.additive import beliefs, neighbourhoods
from constellation_opt.search.plans import additive
from constellation_opt.search.relaxation.lagrangian import solve_dual
from constellation_opt.search.relaxation.network import build_network
from constellation_opt.support.clock import Clock
from tests.search.cases import crowded, keeps_cadence, passes
from tests.search.relaxation.test_bounds import dual_of
from tests.search.tuning import as_large


@pytest.mark.parametrize("seed", range(3))
def test_one_run_comes_near_the_optimum(seed, monkeypatch):
    # Without the annealing's last moves, the schedule is that of the beliefs alone.
    monkeypatch.setattr(beliefs.annealing, "settled", lambda run, _: run.state.path)
    problem = crowded(seed, count=30, stations=8)
    dual, exact = dual_of(problem), co.solve(problem, "l2", formulation="strong", gap=0)
    chosen = dual.network.schedule(beliefs.believed(dual, 1000, Clock(), np.random.default_rng(0)))
    assert np.bincount(problem.resource_of[chosen]).max() == 1
    assert exact.value <= sum_of_squared_gaps(problem, chosen) < 1.01 * exact.value


def test_no_run_starts_that_could_not_end_in_time():
    assert beliefs.believed(dual_of(crowded(0)), 1000, Clock(work=1e-3), None) is None


def test_no_run_starts_with_every_contact_fixed():
    network = dual_of(crowded(0)).network
    fixed = replace(network.program, upper=network.program.lower)
    dual = solve_dual(build_network(network.problem, fixed), Clock())
    assert beliefs.believed(dual, 1000, Clock(), None) is None


def test_a_slice_has_no_contact_that_its_fixed_part_blocks(monkeypatch):
    """The diagrams know only rows "at most one", and such a contact's row says "none"."""
    networks, believed = [], beliefs.believed

    def recording(dual, *rest):
        networks.append(dual.network)
        return believed(dual, *rest)

    monkeypatch.setattr(beliefs, "belief_propagation", lambda *_: None)
    monkeypatch.setattr(beliefs, "believed", recording)
    search_by_beliefs(monkeypatch, crowded(1, 400, 16))
    assert len(networks) > 3
    for network in networks:
        satellite = network.problem.resource_of
        busy = satellite[network.program.lower[: len(satellite)] > 0]
        assert not np.isin(satellite[network.column_of[network.is_contact]], busy).any()


def search_by_beliefs(monkeypatch, problem, **options):
    """After a first rough schedule, no other method improves it."""
    as_large(monkeypatch)
    monkeypatch.setattr(additive.annealing, "brief_sweeps", lambda _: 1)
    monkeypatch.setattr(additive, "closing", lambda *_: None)
    for name in ("_reheat", "_reheat_slice", "_solve_slice"):
        monkeypatch.setattr(neighbourhoods, name, lambda task, *_: task.clock.charge(1) or 0.0)
    result = co.solve(problem, "l2", work_limit=5, gap=0, **options)
    return result, {each["method"]: each["schedules"] for each in result.methods}


@pytest.mark.parametrize("whole", [True, False], ids=["whole chart", "slices"])
def test_it_improves_a_schedule_that_has_another_rule_to_keep(monkeypatch, whole):
    if whole:
        monkeypatch.setattr(neighbourhoods, "_believe_slice", lambda t, _: t.clock.charge(1) or 0.0)
    else:
        monkeypatch.setattr(beliefs, "belief_propagation", lambda *_: None)
    rules = co.Rules()
    rules.add(lambda m: count(m, m.contacts_of_station["g0"]) <= 15, name="budget")
    result, found = search_by_beliefs(monkeypatch, crowded(1, 400, 16), rules=rules)
    assert found["belief propagation"] > 0
    assert keeps_cadence(result.schedule, 60)
    assert (result.schedule["station"] == "g0").sum() == 15


def test_it_is_left_out_where_budgets_are_what_binds(monkeypatch):
    rules = co.Rules()
    rules.add(
        lambda m: (count(m, own) <= 4 for own in m.contacts_of_satellite.values()), name="few"
    )
    _, found = search_by_beliefs(monkeypatch, co.Problem(passes(0, count=200), 10), rules=rules)
    assert "annealing" in found and "belief propagation" not in found
