"""Starting from an earlier result."""

import json
from dataclasses import replace

import pytest

import constellation_opt as co
from constellation_opt.rules import ready
from tests.oracle import picked
from tests.rules.support import (
    LINEAR,
    OBJECTIVES,
    SMALL,
    adding,
    assert_best,
    solve,
    write_case,
)
from tests.scheduling.test_second_objective import assert_in_order, score


@pytest.fixture(scope="module")
def earlier():
    """A poor schedule, which no objective would choose again."""
    only = ready.forbid([(i, j, float(t)) for i, j, t in SMALL.contacts if t not in (10, 60)])
    result = solve(SMALL.problem(), "l1", rules=adding(only))
    assert picked(result) == (0, 5)
    return result


@pytest.mark.parametrize("formulation", LINEAR)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_freezing_keeps_the_past_and_plans_the_rest(earlier, objective, formulation):
    # The contact at 50 is not before 50, so it is free.
    for moment, past in ((0, ()), (50, (0,)), (61, (0, 5)), (1000, (0, 5))):
        options = {"warm_start": earlier, "freeze_before": moment, "formulation": formulation}

        def same_past(chosen, moment=moment, past=past):
            return tuple(c for c in chosen if SMALL.contacts[c][2] < moment) == past

        assert_best(SMALL, solve(SMALL.problem(), objective, **options), objective, same_past)


def test_the_past_stays_frozen_under_then(earlier):
    result = solve(SMALL.problem(), "l1", then="l2", warm_start=earlier, freeze_before=50)
    first, second = score(SMALL, "l1"), score(SMALL, "l2")
    assert_in_order(SMALL, result, first, second, lambda s: set(s) & {0, 1, 2, 3} == {0})


def test_a_warm_start_alone_restricts_nothing(earlier, solver):
    assert_best(SMALL, solve(SMALL.problem(), "l2", warm_start=earlier, solver=solver), "l2")


def test_a_saved_result_is_matched_to_a_new_chart_by_names_and_time(earlier, cli, tmp_path):
    earlier.save(tmp_path / "monday")
    newer = replace(SMALL, contacts=[("B", "q", 5), *SMALL.contacts])
    problem = [*write_case(newer, tmp_path / "new.csv"), "--objective", "l1", "--json"]
    run = cli("solve", *problem, "--warm-start", tmp_path / "monday", "--freeze-before", "1min")
    times = [contact["time"] for contact in json.loads(run.out)["schedule"]]
    # The plan never saw the contact at 5, so it is free. Those at 20, 25, 35 and 50 stay unchosen.
    assert ([time for time in times if time < 60], len(times)) == ([5, 10], 5)


def test_freezing_at_a_date_with_a_new_rule():
    before = solve(co.example(), "l2")
    rules = adding(ready.outage("2030-01-02", station="Paris"))
    after = solve(co.example(), "l2", warm_start=before, freeze_before="2030-01-02", rules=rules)
    past = [result.schedule.query("time < 86400") for result in (before, after)]
    assert past[0].equals(past[1])
    assert after.schedule.query("time >= 86400 and station == 'Paris'").empty
    assert "does not fit the present rules" in " ".join(after.notes)


def test_a_past_that_breaks_a_new_rule_is_named(earlier):
    rules = adding(ready.outage(0, 15))
    result = solve(SMALL.problem(), "l1", warm_start=earlier, freeze_before=50, rules=rules)
    assert sorted(entry["rule"] for entry in result.conflict) == ["frozen", "outage"]


def test_what_cannot_be_frozen(earlier):
    shorter = replace(SMALL, contacts=SMALL.contacts[1:]).problem()
    with pytest.raises(co.InputError, match="cannot freeze A to p at 10 s"):
        solve(shorter, "l1", warm_start=earlier, freeze_before=50)
    assert "left out 1 chosen contact" in " ".join(solve(shorter, "l1", warm_start=earlier).notes)
    with pytest.raises(co.InputError, match="it has no schedule"):
        solve(shorter, "l1", warm_start=solve(shorter, "l1", max_gap=1))
