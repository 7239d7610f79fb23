"""Deadlines, volumes and latencies against enumeration, and a queue that moves unit by unit."""

import numpy as np
import pytest

import constellation_opt as co
from constellation_opt.problems import queue
from tests.scheduling.downlink_cases import random_case


def checked(case, result):
    """The schedule obeys the rules, has no idle downlink, and has the queue's latencies."""
    picked = tuple(np.flatnonzero(result.chosen).tolist())
    assert case.allows(picked)
    carrier, used, _ = case.queue(picked)
    assert set(picked) - set(case.images(picked)) == used
    assert result.latency["downlink"].dropna().to_dict() == carrier
    assert result.latency["latency"].to_dict() == case.latencies(picked)
    return picked


@pytest.mark.parametrize("seed", range(30))
def test_the_queue_of_any_schedule(seed):
    case = random_case(seed)
    problem, rng = case.problem(), np.random.default_rng(seed)
    for chosen in rng.random((20, len(problem))) < 0.7:
        picked = np.flatnonzero(chosen).tolist()
        carrier, used, peak = case.queue(picked)
        flow = queue.flow(problem, chosen)
        assert {c: d for c, d in enumerate(flow.carrier) if d >= 0} == carrier
        assert set(np.flatnonzero(flow.sent)) == used
        level = flow.level[problem.contacts["satellite"] == "A"].max(initial=0)
        assert level == pytest.approx(peak / (10 if case.has_volumes else 1))


@pytest.mark.parametrize("seed", range(36))
def test_the_optimum_is_that_of_enumeration(seed):
    case, objective = random_case(seed), ("l2", "linf", "l1", "l2")[seed % 4]
    formulation = "strong" if seed % 5 == 0 else "auto"
    result = co.solve(case.problem(), objective, formulation=formulation, gap=0, threads=1)
    best = min(case.cost(picked, objective) for picked in case.schedules)
    assert (result.status, result.value) == ("optimal", pytest.approx(abs(best)))
    assert case.cost(checked(case, result), objective) == best


@pytest.mark.parametrize("seed", range(100, 130))
def test_latency_as_the_second_objective(seed):
    case, then = random_case(seed), ("mean_latency", "max_latency")[seed % 2]
    first = ("linf", "l2", "linf", "l1", "linf")[seed % 5]
    result = co.solve(case.problem(), first, then=then, gap=0, threads=1)
    best = min((case.cost(picked, first), case.cost(picked, then)) for picked in case.schedules)
    picked = checked(case, result)
    assert (case.cost(picked, first), case.cost(picked, then)) == best
    assert (result.status, result.then["status"]) == ("optimal", "optimal")
    assert result.then["value"] == pytest.approx(float(best[1]), abs=1e-5)


@pytest.mark.parametrize("seed", range(200, 212))
def test_latency_as_the_objective_under_a_largest_gap(seed):
    case, objective = random_case(seed), ("mean_latency", "max_latency")[seed % 2]
    limit = min(case.cost(picked, "linf") for picked in case.schedules) + 1
    allowed = [picked for picked in case.schedules if case.cost(picked, "linf") <= limit]
    result = co.solve(case.problem(), objective, max_gap=limit, gap=0, threads=1)
    best = min(case.cost(picked, objective) for picked in allowed)
    assert (result.status, result.value) == ("optimal", pytest.approx(float(best), abs=1e-5))
    assert case.cost(checked(case, result), objective) == best


@pytest.mark.parametrize("seed", range(30))
def test_the_unservable_images_are_those_in_no_schedule(seed):
    """Without the cadences, which may exclude more."""
    case = random_case(seed)
    case.tau = case.downlink_tau = 0
    never = set(case.images(range(len(case.contacts)))).difference(*case.schedules)
    assert set(queue.unservable_table(case.problem()).index) == never
