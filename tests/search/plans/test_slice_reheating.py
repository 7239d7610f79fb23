"""Reheating one slice of time, inside a whole search."""

import numpy as np

import constellation_opt as co
from constellation_opt.problems.schedule import sum_of_squared_gaps
from constellation_opt.search.additive import neighbourhoods
from constellation_opt.search.plans import additive
from tests.search.cases import passes
from tests.search.tuning import as_large


def test_a_reheated_slice_keeps_the_rules_and_the_rest_and_is_no_worse(monkeypatch):
    as_large(monkeypatch)
    problem, gains = co.Problem(passes(0, count=500), 600), []
    reheated_slice = neighbourhoods.reheated_slice

    def checked(task, dual, values, random):
        new, free = reheated_slice(task, dual, values, random), dual.network.program.free
        assert free.mean() <= 0.5 and np.array_equal(new[~free], values[~free])
        assert task.best.program.admits(new)
        before, after = (sum_of_squared_gaps(problem, each > 0.5) for each in (values, new))
        gains.append(before - after)
        return new

    monkeypatch.setattr(neighbourhoods, "reheated_slice", checked)
    # With only the first brief annealing before them, the slices have something to gain.
    monkeypatch.setattr(additive.annealing, "brief_sweeps", lambda _: 1)
    monkeypatch.setattr(additive, "closing", lambda *_: None)
    monkeypatch.setattr(neighbourhoods, "_reheat", lambda task, *_: task.clock.charge(1) or 0.0)
    monkeypatch.setattr(neighbourhoods, "_solve_slice", neighbourhoods._reheat)
    co.solve(problem, "l2", work_limit=4, gap=0)
    assert min(gains) >= 0 and max(gains) > 0
