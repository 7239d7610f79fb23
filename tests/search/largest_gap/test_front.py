"""Belief propagation under L∞, as the only method that makes schedules."""

import numpy as np
import pytest

import constellation_opt as co
from constellation_opt.rules import count
from constellation_opt.search.largest_gap import front, probes
from constellation_opt.search.plans import largest_gap
from tests.search.cases import crowded, keeps_cadence, passes
from tests.search.tuning import as_large, tune


@pytest.fixture
def alone(monkeypatch):
    """After the greedy schedule, nothing else runs. Gives the fronts of the runs."""
    fronts = []

    def search(task):
        fronts.append(front.Front(task))
        front.advance(task, fronts[-1])

    as_large(monkeypatch)
    tune(monkeypatch, probes, near_optimal=0.0)
    tune(monkeypatch, front, rounds=(200, 400), patience=2)
    monkeypatch.setattr(largest_gap, "search", search)
    return fronts


def largest_wait(result, problem):
    times = result.schedule.groupby("station")["time"]
    assert times.ngroups == len(problem.targets)
    return max(np.diff([problem.start, *sorted(own), problem.end]).max() for _, own in times)


def found_by_beliefs(result):
    return sum(m["schedules"] for m in result.methods if m["method"] == "belief propagation")


@pytest.mark.parametrize("seed", range(3))
def test_it_comes_near_the_optimum(seed, alone):
    problem = crowded(seed, count=30, stations=8)
    exact = co.solve(problem, "linf", formulation="strong", gap=0)
    result = co.solve(problem, "linf", work_limit=1)
    assert found_by_beliefs(result) > 0 and keeps_cadence(result.schedule, 60)
    assert result.bound <= exact.value <= result.value < 1.01 * exact.value
    assert result.value == largest_wait(result, problem)


@pytest.mark.parametrize("gaps", ["instants", "windows"])
def test_a_long_chart_is_grown_from_short_slices(alone, monkeypatch, gaps):
    tune(monkeypatch, front, ahead=(2.0, 2.0), behind=(1.0, 2.0), run_share=1.0)
    slices, opened = [], front._opened
    monkeypatch.setattr(front, "_opened", lambda *args: slices.append(args[-1]) or opened(*args))
    frame = passes(0, count=400, stations=10)
    frame = frame.assign(start=frame["time"], end=frame["time"] + frame.index % 7 * 20)
    problem = co.Problem(frame.drop(columns="time"), 900, gaps=gaps)
    result = co.solve(problem, "linf", work_limit=1)
    assert found_by_beliefs(result) > 0 and keeps_cadence(result.schedule, 900)
    assert alone[0].suits and max(each.stop - each.start for each in slices) < len(problem)


def test_it_leaves_a_rule_that_is_no_conflict_to_the_other_methods(alone):
    rules = co.Rules()
    rules.add(lambda m: count(m, m.contacts_of_station["g0"]) <= 5, name="budget")
    result = co.solve(crowded(0, count=30, stations=8), "linf", rules=rules, work_limit=1)
    assert not alone[0].suits and found_by_beliefs(result) == 0


def test_it_does_not_start_if_one_run_would_take_much_of_the_time(alone):
    co.solve(crowded(0, count=2000), "linf", work_limit=0.5)
    assert alone[0].suits and alone[0].growth is None


@pytest.mark.parametrize("options", [{"work_limit": 3}, {"time_limit": 60, "threads": 2}])
def test_it_takes_over_when_the_local_searches_stall(monkeypatch, options):
    problem = crowded(0, count=30, stations=8)
    exact = co.solve(problem, "linf", formulation="strong", gap=0)
    as_large(monkeypatch)
    tune(monkeypatch, largest_gap, turn_seconds=0.1)
    monkeypatch.setattr(largest_gap, "descend", lambda *_, **__: None)
    monkeypatch.setattr(largest_gap.cores, "refute_levels", lambda *_: None)
    monkeypatch.setattr(probes, "bisection", lambda *_, **__: None)
    result = co.solve(problem, "linf", gap=0.3, **options)
    assert found_by_beliefs(result) > 0 and result.bound <= exact.value <= result.value
