"""Slots that make way for others, and the polishing of a warm start."""

import numpy as np
import pandas as pd

import constellation_opt as co
from constellation_opt.compiler import check
from constellation_opt.search.kernels import arrays
from constellation_opt.search.packing import eviction
from constellation_opt.search.packing.kin import kin_of
from constellation_opt.search.plans import choice
from tests.search.tuning import as_large, tune


def crowded(seed, step=1, requests=30):
    """Requests of 3 to 8 s, in long windows of their own satellites at two stations."""
    random, names = np.random.default_rng(seed), [f"r{n}" for n in range(requests)]
    opens = random.integers(0, 60, 2 * requests)
    windows = {"satellite": names * 2, "station": np.repeat(["p", "q"], requests), "start": opens}
    full = random.integers(4, 9, requests)
    asked = {"request": names, "satellites": names, "duration": full, "min_duration": full - 1}
    return co.Problem(
        pd.DataFrame(windows).assign(end=opens + 16), step=step, requests=pd.DataFrame(asked)
    )


def test_each_link_leads_one_step_within_the_window():
    problem = crowded(0)
    order, kin = kin_of(problem, np.arange(len(problem)))
    slots = list(problem.contacts.iloc[order][["window", "start", "end"]].itertuples(False, None))
    number = {slot: n for n, slot in enumerate(slots)}
    steps = {
        arrays.LATER: (1, 1),
        arrays.EARLIER: (-1, -1),
        arrays.LATE_PART: (1, 0),
        arrays.EARLY_PART: (0, -1),
    }
    for column, (early, late) in steps.items():
        expected = [number.get((w, start + early, end + late), -1) for w, start, end in slots]
        assert kin.links[:, column].tolist() == expected


def test_the_annealing_keeps_the_unit_rows_and_comes_near_the_optimum(monkeypatch):
    problems = [crowded(seed) for seed in range(3)]
    optima = [co.solve(problem, "time", formulation="strong").value for problem in problems]
    as_large(monkeypatch)
    tune(monkeypatch, choice, race_nonzeros=0)
    offer, taken = eviction._offer, []

    def checked(task, chosen):
        table = task.problem.contacts[chosen].sort_values("start")
        taken.append((table["start"] < table.groupby("station")["end"].shift()).sum())
        offer(task, chosen)

    monkeypatch.setattr(eviction, "_offer", checked)
    for problem, optimum in zip(problems, optima, strict=True):
        assert co.solve(problem, "time", work_limit=0.5).value >= 0.99 * optimum
    assert taken and not any(taken)


def test_a_good_warm_start_is_polished(monkeypatch):
    as_large(monkeypatch)
    tune(monkeypatch, choice, race_nonzeros=0)
    problem = crowded(1, step=2)
    coarse = co.solve(problem, "time", work_limit=0.5)
    anneal, gains = eviction.anneal, []

    def only_polishing(task, layout, moves, *, from_best=False):
        before = task.best.cost
        anneal(task, layout, moves if from_best else 1, from_best=from_best)
        task.clock.charge(0.1)
        gains.append((from_best, before - task.best.cost))

    monkeypatch.setattr(eviction, "anneal", only_polishing)
    fine = co.solve(problem, "time", warm_start=coarse, refine=1, work_limit=2)
    assert [gain for from_best, gain in gains if from_best] == [fine.value - coarse.value]
    assert fine.value > coarse.value


def test_a_warm_start_is_kept_when_no_time_is_left_to_search(monkeypatch):
    problem = crowded(2)
    earlier = co.solve(problem, "time")
    monkeypatch.setattr(check, "seconds", lambda compiled: 1e9)
    assert co.solve(problem, "time").value < earlier.value
    assert co.solve(problem, "time", warm_start=earlier).value == earlier.value
