"""With window gaps, a window that reaches into the horizon counts, wherever its time is."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import constellation_opt as co
from constellation_opt.problems.problem import during
from constellation_opt.rules import ready
from tests.oracle import random_windows
from tests.rules.support import LINEAR, OBJECTIVES, adding
from tests.scheduling.test_window_gaps import assert_optimal
from tests.search.tuning import as_large

COLUMNS = ["satellite", "station", "start", "end"]
# On the horizon 0 to 100: one inside, one reaching in at each end, and two that only touch it.
EDGES = pd.DataFrame(
    [("A", "p", *w) for w in ((-90, 20), (40, 50), (85, 300), (-50, 0), (100, 140))],
    columns=COLUMNS,
).assign(size=[1, 2, 3, 4, 5])


def edges(**options):
    return co.Problem(EDGES, 0, start=0, end=100, **options)


def narrowed(seed):
    """Some times lie beyond each end. Their windows are stretched to reach in."""
    case = random_windows(seed)
    start, end = case.start + 35, case.end - 35
    windows = [
        window if start <= time <= end else (min(window[0], end - 5), max(window[1], start + 5))
        for window, (_, _, time) in zip(case.windows, case.contacts, strict=True)
    ]
    return replace(case, start=start, end=end, windows=windows)


def test_a_window_that_covers_the_horizon_leaves_no_gap(cli, tmp_path):
    file = tmp_path / "long.csv"
    file.write_text("satellite,station,start,end\nGEO,Hilltop,0,172800\nLEO,Hilltop,1000,1600\n")
    problem = [file, "--swap-roles", "--tau", 0, "--gaps", "windows", "--start", 0, "--end", "23h"]
    done = cli("solve", *problem, "--objective", "linf", "--json", "--out", tmp_path / "out")
    result = json.loads(done.out)
    assert (result["status"], result["value"]) == ("optimal", 81_200)
    assert result["bottleneck"]["satellite"] == "LEO"
    assert cli("report", tmp_path / "out").code == 0


@pytest.mark.parametrize("formulation", LINEAR)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_formulation_counts_windows_at_both_ends(objective, formulation):
    for case in map(narrowed, range(6)):
        result = assert_optimal(case, objective, formulation=formulation)
        assert len(result.problem) == len(case.contacts)


@pytest.mark.parametrize("objective", ["linf", "l2"])
def test_the_search_counts_them(objective, monkeypatch):
    as_large(monkeypatch)
    results = [assert_optimal(narrowed(seed), objective) for seed in range(8)]
    assert any(result.method.startswith("search") for result in results)


def test_a_part_of_the_horizon_stays_within_it():
    problem = edges(gaps="windows")
    part, inside = during(problem, problem.ticks[0], problem.ticks[-1])
    assert (part.start, part.end, inside.tolist()) == (0, 100, [0, 1, 2])


def test_changing_the_gaps_changes_the_contacts_both_ways():
    instants, windows = edges(), edges(gaps="windows")
    assert (instants.contacts["size"].tolist(), len(windows)) == ([2], 3)
    for given, gaps, wanted in ((instants, "windows", windows), (windows, "instants", instants)):
        changed = given.with_gaps(gaps)
        assert (changed.fingerprint, changed.notes) == (wanted.fingerprint, wanted.notes)
        assert "dropped 2 contacts outside the horizon" in changed.notes
    assert co.solve(instants, "linf", gaps="windows").value == 35
    assert co.solve(co.build_model(instants, "linf", gaps="windows")).value == 35
    assert co.solve(windows, "linf", gaps="instants").value == 55
    assert "--gaps windows" in instants.notes[-1] and windows.notes[-1].startswith("kept 2")


def test_a_horizon_that_only_windows_reach():
    windows = co.Problem(EDGES, 0, start=5, end=15, gaps="windows")
    assert co.solve(windows, "linf").value == 0
    for make in (
        lambda: windows.with_gaps("instants"),
        lambda: co.Problem(EDGES, 0, start=5, end=15),
    ):
        with pytest.raises(co.InputError, match="give --gaps windows"):
            make()


@pytest.mark.parametrize(("gaps", "version"), [("instants", 1), ("windows", 3)])
def test_a_stored_result_keeps_them(gaps, version, tmp_path):
    result = co.solve(edges(gaps=gaps), "linf")
    result.save(tmp_path)
    loaded = co.Result.load(tmp_path)
    assert loaded.to_json() == result.to_json()
    assert json.loads(loaded.to_json())["format_version"] == version
    for other in ("instants", "windows"):
        changed, wanted = loaded.problem.with_gaps(other), edges(gaps=other)
        assert (changed.fingerprint, changed.notes) == (wanted.fingerprint, wanted.notes)


def test_replanning_freezes_a_pass_that_is_under_way():
    whole = co.Problem(EDGES, 0, start=-100, end=300, gaps="windows")
    without_first = adding(ready.forbid([("A", "p", -35)]))
    earlier = co.solve(whole, "l1", rules=without_first)
    later = co.solve(edges(gaps="windows"), "l1", warm_start=earlier, freeze_before=10)
    assert later.schedule["size"].tolist() == [2, 3]

    lacking = co.Problem(EDGES[1:], 0, start=0, end=100, gaps="windows")
    with pytest.raises(co.InputError, match="cannot freeze A to p at -35 s"):
        co.solve(lacking, "l1", warm_start=co.solve(whole, "l1"), freeze_before=10)


@pytest.mark.parametrize(
    "rule", [ready.battery(1, charging=36), ready.recorder(1, relay=36)], ids=lambda r: r.__name__
)
def test_nothing_flows_on_board_outside_the_horizon(rule):
    """One contact fits at the start, and a second when 100 s have passed."""
    result = co.solve(edges(gaps="windows"), "l1", rules=adding(rule))
    assert np.flatnonzero(result.chosen).tolist() == [0, 2]


def test_the_cross_check_has_the_same_contacts():
    assert co.crosscheck(narrowed(1).problem(), solvers="highs").ok
