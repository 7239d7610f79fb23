"""Eviction and the block bound on slots, with no help from the solver, against enumeration."""

import pytest

import constellation_opt as co
from constellation_opt.presolve import reductions
from constellation_opt.search.plans import choice
from constellation_opt.search.proofs import direct
from tests.scheduling.slot_cases import slots_of
from tests.scheduling.test_slots import SEEDS, SIGN, check, enumerated
from tests.search.tuning import as_large, tune


@pytest.mark.parametrize("objective", ["value", "time", "fair"])
def test_eviction_finds_the_optimum_and_the_bound_does_not_pass_it(objective, monkeypatch):
    as_large(monkeypatch)
    tune(monkeypatch, choice, race_nonzeros=0)
    found = tight = tried = 0
    for seed in SEEDS[:25]:
        case, schedules = enumerated(seed)
        if not schedules:
            continue
        best = min(case.cost(schedule, objective) for schedule in schedules)
        result, sign = co.solve(case.problem(), objective, work_limit=0.1), SIGN.get(objective, 1)
        assert frozenset(slots_of(result.schedule)) in schedules
        assert sign * result.bound <= best + 1e-9
        if any(each["method"] == "block bound" for each in result.methods):
            tried += 1
            found += sign * result.value <= best + 1e-9
            tight += sign * result.bound >= best - 0.1 * abs(best)
    assert tried >= 10 and found >= 0.9 * tried and tight >= tried / 2


@pytest.mark.parametrize("formulation", ["auto", "strong"])
def test_cliques_that_the_presolve_sets_aside_still_hold(formulation, monkeypatch):
    monkeypatch.setattr(reductions, "_MANY_CLIQUE_ENTRIES", 1)
    for seed in SEEDS[:20]:
        case, schedules = enumerated(seed)
        problem, rules = case.problem(), co.Rules()
        forced = [seed % len(problem), 7 * seed % len(problem)][: 1 + seed % 2]
        rules.add(lambda m, forced=forced: [m.x[c] == 1 for c in forced], name="forced")
        needed = set(slots_of(problem.contacts.iloc[forced]))
        costs = [case.cost(schedule, "time") for schedule in schedules if needed <= schedule]
        result = co.solve(problem, "time", rules=rules, formulation=formulation)
        assert (result.status, result.value) == (
            ("optimal", -min(costs)) if costs else ("infeasible", None)
        )


@pytest.mark.parametrize("objective", ["value", "time", "fair", "l1"])
def test_dropping_dominated_slots_keeps_the_optimum(objective, monkeypatch):
    as_large(monkeypatch)
    monkeypatch.setattr(direct, "whole_model", lambda task: None)
    results = [check(seed, objective, threads=1) for seed in SEEDS[:20]]
    methods = [each["method"] for result in results for each in result.methods if each["bounds"]]
    assert methods.count("undominated packing") >= 10
