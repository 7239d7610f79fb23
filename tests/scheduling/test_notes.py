"""What a run says when time has run out, and when chosen windows overlap."""

import time

import pandas as pd
import pytest

import constellation_opt as co
from constellation_opt.rules import count, ready
from constellation_opt.scheduling import stage
from tests.rules.support import MODELS, SMALL, adding

LIMIT = 1.0


def notes_with(result, words):
    return [note for note in result.notes if words in note]


def quick(m):
    return count(m, m.CONTACTS) <= 4


def endless(m):
    while True:
        time.sleep(0.01)


def longest_step(result):
    (note,) = notes_with(result, "time ran out")
    assert "--time-limit" in note
    return note.split("the time went: ")[1].split(" to ", 1)[1]


@pytest.mark.parametrize("then", [None, "l1"])
def test_a_rule_that_outlasts_the_limit_is_named(then):
    rules = adding(quick, endless)
    result = co.solve(SMALL.problem(), rules=rules, time_limit=LIMIT, then=then)
    assert result.status == "unknown"
    assert longest_step(result).startswith("building the rule endless (")
    assert notes_with(result, "a simpler statement of endless;")
    assert notes_with(result, "before a schedule was found")
    assert bool(notes_with(result, "gets half")) == bool(then)


def test_an_objective_that_outlasts_the_limit_is_named():
    rules = co.Rules()
    rules.set_objective(endless)
    result = co.solve(SMALL.problem(), rules=rules, time_limit=LIMIT)
    assert longest_step(result).startswith("building the objective endless")


def test_the_rule_that_took_the_time_comes_before_the_one_that_was_stopped():
    def slow(m):
        time.sleep(0.8 * LIMIT)
        return quick(m)

    result = co.solve(SMALL.problem(), rules=adding(slow, endless), time_limit=LIMIT)
    assert longest_step(result).startswith("building the rule slow")


@pytest.mark.parametrize(
    ("function", "step"),
    [("compile_model", "compiling the model"), ("presolved_incumbent", "the presolve")],
)
def test_slow_preparation_is_named_with_the_rules(function, step, monkeypatch):
    real = getattr(stage, function)

    def slowly(*args, **options):
        time.sleep(1.2 * LIMIT)
        return real(*args, **options)

    monkeypatch.setattr(stage, function, slowly)
    result = co.solve(SMALL.problem(), rules=adding(quick), time_limit=LIMIT)
    assert longest_step(result).startswith(step)
    assert notes_with(result, "a simpler statement of quick")


def test_an_empty_schedule_at_the_limit_says_so(monkeypatch):
    def search(task):
        task.offer(task.best.program.lower > 0)
        while not task.clock.stopped:
            time.sleep(0.01)
        return "search"

    monkeypatch.setattr(stage.choice, "search", search)
    monkeypatch.setattr(stage.greedy, "fill_up", lambda task: False)
    result = co.solve(SMALL.problem(), "linf", time_limit=LIMIT)
    assert longest_step(result).startswith("solving")
    assert notes_with(result, "with an empty schedule")
    assert (result.bottleneck["cause"], result.bottleneck["rules"]) == ("not filled", [])


def test_a_work_limit_is_not_called_time():
    result = co.solve(co.example(), rules=MODELS / "storage.py", work_limit=1e-4)
    assert notes_with(result, "--work-limit") and not notes_with(result, "time ran out")


@pytest.mark.parametrize("rule", [quick, ready.budget(0), ready.min_contacts(9)])
def test_a_run_that_finishes_blames_no_limit(rule):
    assert not notes_with(co.solve(SMALL.problem(), "linf", rules=adding(rule)), "ran out")


def crowded(role, **options):
    """Four windows at one satellite or station, all open from 3,000 s to 4,000 s."""
    other = {"satellite": "station", "station": "satellite"}[role]
    starts = pd.Series([0, 1000, 2000, 3000])
    table = pd.DataFrame({role: "hub", other: list("abcd"), "start": starts, "end": starts + 4000})
    return co.Problem(table, 600, **options)


@pytest.mark.parametrize("swap_roles", [False, True])
@pytest.mark.parametrize("role", ["satellite", "station"])
def test_overlapping_windows_get_a_note(role, swap_roles):
    problem = crowded(role, swap_roles=swap_roles, gaps="windows")
    (note,) = notes_with(co.solve(problem, "l1"), "no_overlap")
    assert "hub has 4 at once at 3,000 s" in note and f'no_overlap(per="{role}")' in note


@pytest.mark.parametrize("role", ["satellite", "station"])
def test_no_note_where_the_rules_see_to_overlaps(role):
    def noted(rule):
        return notes_with(co.solve(crowded(role), "l1", rules=adding(rule)), "no_overlap")

    assert not noted(ready.no_overlap(per=role))
    assert not noted(ready.no_overlap(per=role, antennas=2))
    assert not noted(lambda m: count(m, m.CONTACTS) <= 1)
    assert noted(ready.no_overlap(per="station" if role == "satellite" else "satellite"))


def test_windows_that_only_touch_do_not_overlap():
    table = pd.DataFrame({"satellite": "A", "station": "p", "start": [0, 10], "end": [10, 20]})
    assert co.solve(co.Problem(table, 0), "l1").notes == []
