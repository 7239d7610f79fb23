"""Cuts on the switches, held against every choice of satellites solved apart by SciPy."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import optimize

import constellation_opt as co
from constellation_opt.search.kernels.cliques import make_up
from constellation_opt.search.proofs import relaxed
from tests.search.proofs import differential

SATELLITES, FLOWN, STATIONS, TAU, END = 6, 3, 4, 25, 3000


@cache
def chart(seed):
    """Each pass sees most stations but can serve only one or two, so covering is not enough."""
    rng = np.random.default_rng(seed)
    rows = [
        (satellite, station, time + 10 * place)
        for satellite in range(SATELLITES)
        for time in rng.choice(np.arange(50, END - 50, 70), 6, replace=False) + satellite
        for place, station in enumerate(rng.permutation(STATIONS)[: rng.integers(3, 5)])
    ]
    return pd.DataFrame(rows, columns=["satellite", "station", "time"])


@cache
def fits(seed, flown, level, tau=TAU):
    table = chart(seed)[chart(seed)["satellite"].isin(flown)]
    satellite, station, time = table.to_numpy().T
    waits = [
        (station == g) & (time > a) & (time <= a + level)
        for g in range(STATIONS)
        for a in (0, *time[station == g])
        if a + level < END
    ]
    turns = (satellite[:, None] == satellite) & (time >= time[:, None])
    turns &= time < time[:, None] + tau
    rows = [optimize.LinearConstraint(turns, ub=1)]
    rows += [optimize.LinearConstraint(np.array(waits), lb=1)] if waits else []
    return optimize.milp(0 * time, integrality=1, bounds=(0, 1), constraints=rows).success


def choices():
    return combinations(range(SATELLITES), FLOWN)


def fleet(most):
    rules = co.Rules()

    @rules.add
    def flown(m):
        m.y = pyo.Var(range(SATELLITES), within=pyo.Binary)
        yield sum(m.y.values()) <= most  # It comes first, so that the columns are in this order.
        yield from (m.x[c] <= m.y[int(m.satellite[c])] for c in m.CONTACTS)

    return rules


def problem_of(seed):
    return co.Problem(chart(seed).astype({"satellite": str, "station": str}), TAU, start=0, end=END)


def solved(seed, alone):
    problem = problem_of(seed)
    with differential.proving(problem, alone):
        return co.solve(problem, "linf", rules=fleet(FLOWN), gap=0, work_limit=6)


@pytest.fixture
def cuts(monkeypatch):
    made, real = [], relaxed.Cuts
    monkeypatch.setattr(relaxed, "Cuts", lambda *a: made.append(real(*a)) or made[-1])
    return made


def assert_valid(seed, cuts):
    assert cuts
    for each in cuts:
        for flown in choices():
            values = np.append(np.zeros(len(chart(seed))), np.isin(range(SATELLITES), flown))
            assert not (each.rows.broken(values).any() and fits(seed, flown, each.level))


@pytest.mark.parametrize("seed", range(3))
def test_cuts_spare_every_choice_that_has_a_schedule_and_prove_more_than_covers(seed, cuts):
    result = solved(seed, "cover bound")
    assert_valid(seed, cuts)
    assert not any(fits(seed, flown, result.bound - 1) for flown in choices())
    assert any(fits(seed, flown, result.bound - 1, tau=1) for flown in choices())


@pytest.mark.parametrize("seed", range(3))
def test_the_best_choice_is_found(seed):
    value = solved(seed, None).value
    assert any(fits(seed, flown, value) for flown in choices())
    assert not any(fits(seed, flown, value - 1) for flown in choices())


def test_any_multipliers_give_valid_cuts(monkeypatch, cuts):
    rng, add = np.random.default_rng(0), relaxed.Relaxed.add_cuts

    def disturbed(self, multipliers, choice):
        for _ in range(5):
            noise = rng.choice([0.01, 0.8, 1, 1, 1, 1, 1.3], len(multipliers.value))
            add(self, replace(multipliers, value=multipliers.value * noise), 0 * choice)
        return add(self, multipliers, choice)

    monkeypatch.setattr(relaxed.Relaxed, "add_cuts", disturbed)
    solved(0, "cover bound")
    assert_valid(0, cuts)


def test_the_fewest_satellites_are_bounded_beyond_their_cover():
    def fewest(level, tau):
        sizes = range(1, SATELLITES + 1)
        each = ((n, flown) for n in sizes for flown in combinations(range(SATELLITES), n))
        return next(n for n, flown in each if fits(0, flown, level, tau))

    level, rules, problem = 1100, fleet(SATELLITES), problem_of(0)
    rules.set_objective(lambda m: pyo.Objective(expr=sum(m.y.values())), name="size")
    with differential.proving(problem, "cover bound"):
        result = co.solve(problem, "l1", rules=rules, max_gap=level, gap=0, work_limit=6)
    assert result.bound == fewest(level, TAU) > fewest(level, 1)


def test_cliques_are_paid_what_the_best_set_of_contacts_without_a_clash_is_owed():
    rng = np.random.default_rng(1)
    time, owed = np.sort(rng.choice(60, 10, replace=False)), rng.random(10)
    inside = (time[:, None] >= time) & (time[:, None] < time + 12)
    contact, clique = np.nonzero(inside)
    start, each = np.searchsorted(contact, np.arange(11)), np.arange(10)
    twice = np.array([0, 10, 20]), np.tile(each, 2), np.tile(owed, 2)
    added = make_up(*twice, start, clique.copy(), each).reshape(2, 10)
    sets = (list(s) for n in range(1, 7) for s in combinations(each, n))
    best = max(owed[s].sum() for s in sets if (np.diff(time[s]) >= 12).all())
    assert added.sum(axis=1) == pytest.approx([best, best])
