"""Spans of a long chart: their bounds hold for the whole, and rolling them gives a schedule."""

import numpy as np
import pytest

import constellation_opt as co
from constellation_opt.problems.problem import during
from constellation_opt.problems.schedule import largest_gap
from constellation_opt.search.largest_gap import spans
from constellation_opt.search.plans import largest_gap as plan
from constellation_opt.search.relaxation import network
from tests.oracle import picked, random_case, random_windows
from tests.search.cases import keeps_cadence, passes, random_rules
from tests.search.tuning import as_large, tune


@pytest.fixture
def by_spans(monkeypatch):
    def set_size(contacts, seconds):
        as_large(monkeypatch)
        tune(monkeypatch, spans, contacts=contacts, first_bound_seconds=seconds)
        tune(monkeypatch, plan, long_contacts=2 * contacts, rolling_contacts=2 * contacts)
        tune(monkeypatch, plan, turn_seconds=seconds)

    return set_size


@pytest.mark.parametrize("make", [random_case, random_windows])
def test_no_gap_is_longer_in_a_span(make):
    for seed in range(40):
        case, random = make(seed, size=9), np.random.default_rng(seed)
        problem, chosen = case.problem(), random.random(9) < 0.6
        part, inside = during(problem, *np.sort(random.choice(problem.ticks, 2)))
        whole = case.value(np.flatnonzero(chosen).tolist(), "linf")
        assert largest_gap(part, chosen[inside]) <= whole


@pytest.mark.parametrize("seed", range(12))
def test_spans_keep_the_optimum(by_spans, monkeypatch, seed):
    by_spans(4, seconds=0.05)
    tune(monkeypatch, plan, span_share=0.005)
    case = (random_windows if seed % 2 else random_case)(seed, size=10)
    rules, allowed, cadence = random_rules(case, seed)
    result = co.solve(case.problem(), "linf", rules=rules, gap=0, work_limit=20)
    best = case.optimum("linf", allowed, cadence)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert best is None or case.value(picked(result), "linf") == best


def test_rolling_improves_a_long_chart(by_spans):
    problem = co.Problem(passes(0, count=1500, stations=4), tau=60)
    proven = co.solve(problem, "linf", work_limit=20)
    by_spans(1500, seconds=0.5)
    result = co.solve(problem, "linf", work_limit=20)
    found = {entry["method"]: entry["schedules"] for entry in result.methods}
    assert found["rolling horizon"] > 0 and keeps_cadence(result.schedule, 60)
    assert (proven.status, result.status, result.value) == ("optimal", "optimal", proven.value)


def test_rows_laid_out_in_batches_give_the_same_run(monkeypatch):
    problem = co.Problem(passes(1), tau=60)
    whole = co.solve(problem, "l2", work_limit=0.5)
    monkeypatch.setattr(network, "_BATCH_ENTRIES", 700)
    batched = co.solve(problem, "l2", work_limit=0.5)
    assert (batched.value, batched.bound) == (whole.value, whole.bound)
