"""Planning slots again, after the windows, the grid, the horizon or the requests have changed."""

from pathlib import Path

import pandas as pd
import pytest

import constellation_opt as co
from tests.scheduling.slot_cases import slots_of
from tests.scheduling.test_slots import SEEDS, enumerated

# One antenna, and room for just these three in this order.
REQUESTS = [
    {"request": "a", "satellites": "A", "duration": 20, "latest": 200},
    {"request": "b", "satellites": "B", "duration": 20, "latest": 40},
    {"request": "c", "satellites": "B", "duration": 20, "earliest": 40},
]
PLAN = [("a", 0, 20), ("b", 20, 40), ("c", 40, 60)]


def problem(requests=REQUESTS, *, moved=0, later=(), **options):
    windows = [("A", "p", moved, 20 + moved), ("B", "p", 20 + moved, 60 + moved), *later]
    table = pd.DataFrame(windows, columns=["satellite", "station", "start", "end"])
    options = {"start": 0, "end": 200, "step": 10} | options
    return co.Problem(table, requests=requests and pd.DataFrame(requests), **options)


def plan_of(result):
    return list(result.schedule[["request", "start", "end"]].itertuples(index=False, name=None))


def noted(result, words):
    return any(words in note for note in result.notes)


def again(new, earlier, freeze=None, objective="value"):
    return co.solve(new, objective, warm_start=earlier, freeze_before=freeze)


@pytest.fixture(scope="module")
def first():
    result = co.solve(problem(), "value")
    assert plan_of(result) == PLAN
    return result


@pytest.mark.parametrize("seed", SEEDS[:15])
def test_the_rest_is_the_best_that_keeps_what_has_begun(seed):
    case, schedules = enumerated(seed)
    if not schedules:
        return
    earlier, moment = co.solve(case.problem(), "l2"), 5 + seed % 5
    planned, setup = (
        set(slots_of(earlier.schedule)),
        {r["request"]: r["setup"] for r in case.requests},
    )
    begun = {slot for slot in planned if slot.start < moment}
    allowed = [
        schedule
        for schedule in schedules
        if begun <= schedule
        and all(s.start - setup[s.request] >= moment for s in schedule - planned)
    ]
    result = again(case.problem(), earlier, moment, "time")
    assert frozenset(slots_of(result.schedule)) in allowed
    assert result.value == -min(case.cost(schedule, "time") for schedule in allowed)


@pytest.mark.parametrize("change", [{"moved": 3}, {"step": 7}])
def test_what_has_begun_stays_exactly_as_it_was(first, change, tmp_path):
    result = again(problem(later=[("B", "p", 100, 140)], **change), first, 25)
    assert plan_of(result)[:2] == PLAN[:2] and result.value == 3
    assert noted(result, "froze 2 chosen slots, 1 of them in progress")
    assert noted(result, "that this grid, these windows or these requests do not give")
    result.save(tmp_path)
    assert co.Result.load(tmp_path).to_json() == result.to_json()


def test_without_freezing_a_slot_moves_to_the_nearest(first):
    result = again(problem(moved=3, step=1), first)
    assert noted(result, "matched 2 of 3 planned slots; 1 moved to the nearest slot")
    assert noted(result, "left out 1 planned slot") and result.value == 2


def test_a_new_request_cannot_be_served_in_the_past(first):
    urgent = {"request": "new", "satellites": "B", "duration": 20, "value": 9}
    result = again(problem([*REQUESTS, urgent]), first, 25)
    assert plan_of(result) == [*PLAN[:2], ("new", 40, 60)]
    assert noted(result, "1 new request: new")
    late = again(problem([*REQUESTS, urgent]), first, 45)
    assert plan_of(late) == PLAN and late.requests.loc["new", "fate"] == "forbidden"


def test_a_withdrawn_request_keeps_only_what_has_begun(first, tmp_path):
    result = again(problem(REQUESTS[:1]), first, 25)
    assert plan_of(result) == PLAN[:2]
    assert noted(result, "2 withdrawn requests: b, c") and noted(result, "alone: request b")
    result.save(tmp_path)
    assert co.Result.load(tmp_path).to_json() == result.to_json()


def test_a_withdrawn_request_need_not_suit_the_new_length(first, tmp_path):
    short = [{"request": "new", "satellites": "B", "duration": 10}]
    again(problem(short, length=10), first, 25).save(tmp_path)
    assert plan_of(co.Result.load(tmp_path))[:2] == PLAN[:2]


def test_a_request_served_before_the_horizon_is_not_served_again(first, tmp_path):
    requests = [REQUESTS[0] | {"required": True}, *REQUESTS[1:]]
    options = {"later": [("A", "p", 100, 140)]}
    second = again(problem(requests, start=30, **options), first, 30)
    assert plan_of(second) == [("b", 30, 40), PLAN[2]]
    assert second.requests["fate"].tolist() == ["served earlier", "served", "served"]
    second.save(tmp_path)
    assert co.Result.load(tmp_path).to_json() == second.to_json()
    third = again(problem(requests, start=70, **options), tmp_path, 70)
    assert plan_of(third) == [] and set(third.requests["fate"]) == {"served earlier"}

    unfrozen = again(problem(requests, start=30, **options), first)
    assert "a" in unfrozen.schedule["request"].tolist()
    assert noted(unfrozen, "may now be served again: request a, b")


def test_a_name_may_come_again_for_a_later_period(first):
    tomorrow = [REQUESTS[0] | {"earliest": 100}]
    result = again(problem(tomorrow, start=70, later=[("A", "p", 100, 120)]), first, 70)
    assert plan_of(result) == [("a", 100, 120)]


@pytest.mark.parametrize(("start", "rest"), [(10, 40), (30, 30)])
def test_a_split_request_gets_only_the_rest_of_its_time(start, rest):
    split = [{"request": "a", "satellites": "A", "duration": 50, "min_piece": 10, "pieces": 2}]
    earlier = co.solve(problem(split, later=[("A", "p", 100, 130)]), "time")
    assert plan_of(earlier) == [("a", 0, 20), ("a", 100, 130)]
    new = problem(split, later=[("A", "p", 100, 190)], start=start)
    result = again(new, earlier, start, "time")
    assert result.value == rest and result.requests.loc["a", "fate"] == "served"
    assert (result.schedule["start"] >= 100).sum() == 1


def test_between_whole_windows_and_slots(first):
    table = first.problem.slots.windows.table
    whole = co.solve(co.Problem(table, 0, start=0, end=200), "l1")
    cut = again(problem(None, length=10), whole, 25, "l1")
    assert cut.schedule[["start", "end"]].to_numpy().tolist() == [[0, 20], [20, 60]]
    assert noted(again(problem(), whole), "matched 2 of 2 planned contacts")
    with pytest.raises(co.InputError, match="does not say which request it served"):
        again(problem(), whole, 25)
    back = again(whole.problem, first, 25, "l1")
    assert noted(back, "froze 2 contacts, 2 of them chosen")


def test_a_frozen_slot_needs_its_window(first):
    with pytest.raises(co.InputError, match="cannot freeze A to p at 10 s: the chart has no such"):
        again(problem(moved=100), first, 15)


def test_an_outage_over_a_frozen_slot_is_a_conflict(first):
    outages = pd.DataFrame({"station": ["p"], "start": 30, "end": 35})
    result = again(problem(outages=outages), first, 25)
    assert {row["rule"] for row in result.conflict} == {"frozen", "outages"}


def test_an_empty_plan_freezes_too():
    outages = pd.DataFrame({"station": ["p"], "start": 0, "end": 200})
    result = again(problem(), co.solve(problem(outages=outages), "value"), 25)
    assert plan_of(result) == PLAN[2:]


@pytest.mark.parametrize("asked", [{"requests": REQUESTS[2:]}, {"requests": None, "length": 20}])
def test_the_only_slot_left_is_one_in_progress(asked, tmp_path):
    earlier = co.solve(problem(**asked), "time")
    rest = problem(**asked, start=50)
    result = again(rest, earlier, 50, "time")
    assert result.schedule[["start", "end"]].to_numpy().tolist() == [[50, 60]]
    result.save(tmp_path)
    assert co.Result.load(tmp_path).to_json() == result.to_json()
    for use in (co.solve, co.build_model, co.crosscheck, lambda p: again(p, earlier)):
        with pytest.raises(co.InputError, match="longest window has 10 s, and a slot needs 20 s"):
            use(rest)


def test_the_commands_take_a_slot_in_progress_only_with_freezing(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("w.csv").write_text("satellite,station,start,end\nA,p,0,20\n")
    Path("r.csv").write_text("request,duration\na,20\n")
    words = ("w.csv", "--requests", "r.csv")
    assert cli("solve", *words, "--objective", "time", "--out", "old").code == 0
    words += ("--start", 10)
    done = cli("solve", *words, "--warm-start", "old", "--freeze-before", 10)
    assert done.code == 0 and "1 of 1 request served" in done.out
    assert "a slot needs 20 s" in cli("inspect", *words).out
    for command in (("solve",), ("compare", "--out", "study")):
        done = cli(*command, *words)
        assert done.code == 2 and "r.csv, line 2: no request has a slot" in done.err


def test_a_reason_spells_a_word_as_it_was_typed():
    windows = pd.DataFrame({"satellite": ["A"], "station": "p", "start": 0, "end": 9, "band": "X"})
    asked = pd.DataFrame({"request": ["a", "b"], "band": ["x", "Ka"]})
    result = co.solve(co.Problem(windows, requests=asked), "value")
    assert result.value == 1 and result.requests.loc["b", "reason"].endswith("band Ka")
