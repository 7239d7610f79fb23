"""Structures that the search reads off users' rows, each against the solver alone."""

from itertools import pairwise, product

import numpy as np
import pytest

import constellation_opt as co
from constellation_opt.rules import count, ready
from constellation_opt.search.kernels.arrays import Chains
from constellation_opt.search.kernels.paths import label
from constellation_opt.search.plans import additive
from tests.search.cases import passes
from tests.search.tuning import as_large


def test_a_path_with_partners_is_the_best_that_has_them():
    rng, size = np.random.default_rng(0), 9
    for _ in range(150):
        time, price = np.sort(rng.integers(0, 30, size)).astype(float), rng.normal(20, 60, size)
        nodes = np.arange(size)
        low = np.maximum(1, nodes - rng.integers(0, 3, size))
        high = np.minimum(size - 2, nodes + rng.integers(0, 3, size))
        needy = (rng.random(size) < 0.7) & (nodes > 0) & (nodes < size - 1)

        def cost(path, low=low, high=high, needy=needy, time=time, price=price):
            if any(
                needy[n] and not any(low[n] <= k <= high[n] for k in path if k != n) for n in path
            ):
                return np.inf
            return sum((time[b] - time[a]) ** 2 + price[b] for a, b in pairwise(path))

        inner = (
            np.flatnonzero([0, *bits, 0]).tolist() for bits in product((0, 1), repeat=size - 2)
        )
        best = min(cost([0, *chosen, size - 1]) for chosen in inner)
        partners = np.where(needy, low, -1), np.where(needy, high, -1)
        chains = Chains(
            np.array([0, size]),
            time,
            time,
            nodes * 0 + size - 1,
            nodes * 0,
            price,
            False,
            *partners,
        )
        labels, (before, queue) = np.empty(size), np.empty((2, size), np.int64)
        label(chains, 0, price, labels, before, queue, np.empty(size))
        path = [size - 1]
        while path[0]:
            path.insert(0, before[path[0]])
        assert labels[-1] == pytest.approx(best) == cost(path)


def test_stations_are_solved_alone_and_their_clashes_mended(monkeypatch):
    as_large(monkeypatch)
    rules = co.Rules()

    @rules.add
    def two_of_any_eight(m):
        for own in m.G.values():
            yield from (count(m, own[k : k + 8]) <= 2 for k in range(len(own) - 7))

    problem = co.Problem(passes(3, count=60, stations=6), 20)
    exact = co.solve(problem, "l1", rules=rules, formulation="strong")
    result = co.solve(problem, "l1", rules=rules, work_limit=3)
    (own,) = (each for each in result.methods if each["method"] == "by stations")
    assert own["schedules"] and own["bounds"]
    assert result.history["bound"].min() >= exact.value == result.value


@pytest.mark.parametrize("limit", [{"choose_satellites": 5}, {"choose_satellites": 5, "budget": 4}])
def test_a_warm_start_that_uses_too_many_satellites_is_mended(limit):
    problem = co.Problem(passes(0, count=200), 20)
    earlier = co.solve(problem, "l1")
    result = co.solve(problem, "l2", warm_start=earlier, work_limit=0.05, **limit)
    assert any("starts from a mended copy" in note for note in result.notes)
    assert result.schedule["satellite"].nunique() == min(limit.values())


def test_the_solver_races_the_search_past_its_first_try(monkeypatch):
    as_large(monkeypatch)
    monkeypatch.setattr(additive, "search", lambda task: None)
    rules = co.Rules()
    rules.add(ready.no_overlap("10min", per="station"))
    table = passes(1).assign(start=lambda t: t["time"], end=lambda t: t["time"])
    result = co.solve(co.Problem(table, 20), "l1", rules=rules, threads=2)
    exact = co.solve(co.Problem(table, 20), "l1", rules=rules, formulation="strong")
    assert (result.status, result.value) == ("optimal", exact.value)
