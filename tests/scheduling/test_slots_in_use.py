"""Slots and requests beside the other features, and what users are told about them."""

import json
import pickle
import re
from itertools import pairwise

import pandas as pd
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.problems import slots
from constellation_opt.rules import count

HOUR = 3600


def chart(*windows, **columns):
    return pd.DataFrame(windows, columns=["satellite", "station", "start", "end"]).assign(**columns)


def table(*rows):
    return pd.DataFrame(rows)


def spans(contacts):
    return sorted(zip(contacts["start"], contacts["end"], strict=True))


def test_a_length_and_a_range_of_lengths():
    window = chart(("A", "p", 5, 45))
    assert spans(co.Problem(window, length=20, step=10).contacts) == [(10, 30), (20, 40)]
    ranged = co.Problem(window, length="15..25", step=10).contacts
    assert spans(ranged) == [(10, 25), (10, 30), (10, 35), (20, 35), (20, 40), (20, 45), (30, 45)]


@pytest.mark.parametrize(
    ("length", "step"), [("10min", 60), ("55min", 300), ("20s", 2), ("20s..1min", 5)]
)
def test_the_default_grid_suits_the_length_and_is_told(length, step):
    problem = co.Problem(chart(("A", "p", 0, 2 * HOUR)), length=length)
    assert problem.slots.step == step
    assert any("slots start every" in note for note in problem.notes)


def test_only_a_given_step_loses_a_window_that_is_long_enough():
    windows = chart(("A", "p", 7.5, 610), ("A", "p", 1200, 1800), ("A", "p", 2000, 2599))
    default, given = (co.Problem(windows, length=600, step=step) for step in (None, 60))
    assert spans(default.contacts) == [(7.5, 607.5), (1200, 1800)]
    assert "1 window too short for a slot" in default.notes
    assert spans(given.contacts) == [(1200, 1800)]
    assert "2 windows too short for a slot on this grid" in given.notes


def test_with_dates_slots_start_at_round_times_of_the_clock():
    dated = chart(("A", "p", "2030-01-01T10:03:10+09:00", "2030-01-01T10:16:00+09:00"))
    problem = co.load_problem(dated, length="10min", step="5min")
    result = co.solve(problem, "time")
    assert result.schedule["start_date"].tolist() == [pd.Timestamp("2030-01-01T01:05Z")]
    assert "the bound holds for this grid" in str(result)


@pytest.mark.parametrize(("where", "time"), [("start", 10), (None, 20), ("end", 30)])
def test_contact_time_holds_within_the_slot(where, time):
    problem = co.load_problem(chart(("A", "p", 5, 35)), length=20, step=10, contact_time=where)
    assert problem.contacts["time"].tolist() == [time]


def test_window_gaps_run_between_the_slots():
    problem = co.Problem(chart(("A", "p", 0, 100)), 50, length=10, step=5, gaps="windows")
    rules = co.Rules()
    rules.add(lambda m: count(m, m.CONTACTS) <= 2, name="two")
    result = co.solve(problem, "l2", rules=rules)
    assert sorted(result.gaps["gap"]) == [20, 20, 40]


def test_stations_are_chosen_and_paid_by_the_slots_minutes():
    windows = chart(("A", "p", 0, 600), ("B", "q", 0, 1200))
    prices = {"minute_cost": {"p": 1, "q": 2}}
    problem = co.Problem(windows, length="5min", step="5min", station_columns=prices)
    assert co.solve(problem, "time", choose_stations=1).selected["station"] == ["q"]
    frugal = co.solve(problem, "time", budget=20)
    assert (frugal.value, frugal.cost) == (900, 20)


def test_outages_and_time_need_no_slots():
    windows = chart(("A", "p", 0, 10), ("A", "p", 20, 50), ("A", "q", 25, 45), ("A", "p", 50, 55))
    down = table(
        {"station": "p", "start": 10, "end": 21}, {"satellite": "A", "start": 99, "end": 99}
    )
    problem = co.Problem(windows, 10, start=0, end=60, outages=down)
    result = co.solve(problem, "time")
    assert (result.value, spans(result.schedule)) == (35, [(0, 10), (25, 45), (50, 55)])
    assert "1 outage outside the horizon" in problem.notes


def test_a_window_is_for_the_request_that_it_names_or_for_any():
    windows = chart(
        *(("A", "p", t, t + 10) for t in (0, 20, 40, 60)), request=["r", "s", None, "x"]
    )
    problem = co.Problem(windows, requests=table({"request": "r"}, {"request": "s"}))
    found = problem.contacts[["start", "request"]].values.tolist()
    assert found == [[0, "r"], [20, "s"], [40, "r"], [40, "s"]]
    assert "some windows are for a request that is not listed: x" in problem.notes


def test_a_shared_column_matches_by_any_word_in_any_case():
    windows = chart(("A", "p", 0, 10), ("B", "p", 20, 30), ("C", "p", 40, 50))
    sensors = {"sensor": {"A": "Radar; optical", "B": "optical"}}
    asked = table({"sensor": "radar"}, {"sensor": "OPTICAL"})
    contacts = co.Problem(windows, requests=asked, satellite_columns=sensors).contacts
    assert contacts[["request", "satellite"]].values.tolist() == [
        ["1", "A"],
        ["2", "A"],
        ["2", "B"],
    ]


def test_a_request_without_a_duration_takes_a_whole_window_and_its_time():
    windows = chart(("A", "p", 0, 10), ("A", "p", 20, 50), time=[1, 22])
    result = co.solve(co.Problem(windows, requests=table({"min_duration": 15})), "value")
    assert result.schedule[["start", "time", "end"]].values.tolist() == [[20, 22, 50]]


def test_instants_serve_requests_without_durations():
    instants = pd.DataFrame({"satellite": "A", "station": ["p", "q"], "time": [5, 8]})
    asked = table(*({"stations": j, "group": "g", "value": v} for j, v in (("p", 1), ("q", 2))))
    problem = co.Problem(instants, 10, requests=asked)
    assert (co.solve(problem, "value").value, co.solve(problem, "fair").value) == (2, 0.5)
    with pytest.raises(co.InputError, match=r"row 0: .* its contacts are instants"):
        co.Problem(instants, requests=asked.assign(duration=1))
    with pytest.raises(co.InputError, match="need contacts with a start and an end"):
        co.Problem(instants, length=1)


def test_the_charts_columns_do_not_pass_for_the_slots_own():
    windows = chart(("A", "p", 0, 20), window="w1", setup="long", duration=20)
    result = co.solve(co.Problem(windows, length=10, step=10), "l1")
    columns = ["window", "input_window", "input_setup", "duration"]
    assert result.schedule[columns].values.tolist() == [[0, "w1", "long", 10]] * 2
    assert "setup" not in result.schedule


@pytest.mark.parametrize(
    "options",
    [
        {"length": "10min"},
        {"length": "1s..6h"},
        {"length": "10s", "station_columns": {"setup": {"p": "1h"}}},
        {"requests": table({"duration": "3h", "min_piece": "20min"})},
    ],
)
def test_the_step_that_a_refusal_names_does_fit(options, monkeypatch):
    monkeypatch.setattr(slots, "MOST_SLOTS", 5_000)
    monkeypatch.setattr(slots, "MOST_ENTRIES", 100_000)
    windows = chart(("A", "p", 0, 24 * HOUR), ("B", "p", 17, 5 * HOUR))
    with pytest.raises(co.InputError, match="the limits are") as caught:
        co.Problem(windows, step="1ms", **options)
    step = re.search(r"--step (\S+) fits", str(caught.value))[1]
    assert 0 < len(co.Problem(windows, step=step, **options)) <= 5_000


def test_too_many_whole_windows_are_refused(monkeypatch):
    monkeypatch.setattr(slots, "MOST_SLOTS", 3)
    with pytest.raises(co.InputError, match="the requests match 4 windows in all"):
        co.Problem(chart(("A", "p", 0, 1), ("A", "p", 2, 3)), requests=table({}, {}))


WINDOWS = chart(("A", "p", 0, 20), ("B", "p", 0, 20), ("C", "q", 31, 42), ("D", "r", 50, 70))
OUTAGES = table({"station": "r", "start": 55, "end": 65})
WINNER = {"request": "winner", "satellites": "A", "duration": 15, "value": 9}
FATES = [
    ({"satellites": "A", "stations": "q"}, "no window", "has satellite A and station q"),
    ({"satellites": "A", "earliest": 30}, "no window", "matches 1 window, but none in its time"),
    ({"satellites": "C", "duration": 12}, "too short", "has 11 s, and a slot needs 12 s"),
    ({"satellites": "C"}, "too short", "a finer --step may help"),
    ({"satellites": "B", "duration": 30, "min_piece": 5}, "too short", "20 s at most"),
    ({"satellites": "D"}, "forbidden", "by outages"),
    ({"satellites": "D", "duration": 15, "split": True}, "forbidden", "free slots have too little"),
    ({"satellites": "B"}, "displaced", "yields to winner under one_per_antenna"),
    ({"satellites": "B", "split": True}, "displaced", "yields to winner under one_per_antenna"),
]


def contested(request, **more):
    asked = table(WINNER | more, {"request": "r", "duration": 10} | request | more)
    return co.Problem(WINDOWS, step=5, requests=asked, outages=OUTAGES)


@pytest.mark.parametrize(("asked", "fate", "reason"), FATES)
def test_each_fate_has_its_reason(asked, fate, reason):
    row = co.solve(contested(asked), "value").requests.loc["r"]
    assert (row["fate"], row["served"]) == (fate, 0)
    assert reason in row["reason"]
    assert row["displaced_by"] == ("winner" if fate == "displaced" else "")


def test_a_request_that_nothing_blocks_is_not_called_displaced():
    rules = co.Rules()
    rules.set_objective(
        lambda m: pyo.Objective(expr=m.served["winner"] - m.served["r"], sense=pyo.maximize),
        name="spite",
    )
    problem = contested({"satellites": "C", "duration": 5})
    assert co.solve(problem, rules=rules).requests["fate"].tolist() == ["served", "not chosen"]


def test_a_request_below_its_full_duration_is_partly_served():
    result = co.solve(contested({"satellites": "B", "min_duration": 5}), "value")
    row = result.requests.loc["r"]
    assert (row["fate"], row["asked"], row["served"]) == ("partly served", 10, 5)


@pytest.mark.parametrize(("asked", "fate", "reason"), FATES)
def test_a_required_request_that_cannot_be_served_is_named_with_the_cause(asked, fate, reason):
    result = co.solve(contested(asked, required=True), "value")
    assert result.status == "infeasible"
    line = result.explanation[-1]
    if fate in ("no window", "too short"):
        assert line.startswith("Request r is required, but") and reason in line
    else:
        assert re.search(r"required requests? cannot .* r \(\d+ slots\)", line)
        assert ("outages" if fate == "forbidden" else "one_per_antenna") in line


def test_a_users_rule_sees_each_slots_window_request_and_length():
    asked = table(*({"request": r, "duration": 20, "min_duration": 10} for r in "rs"))
    problem = co.Problem(chart(("A", "p", 0, 40), ("A", "p", 50, 60)), step=10, requests=asked)
    rules = co.Rules()

    @rules.add
    def mine(m):
        for window in set(m.window):
            yield count(m, [c for c in m.CONTACTS if m.window[c] == window]) <= 1
        yield count(m, [c for c in m.CONTACTS if m.request[c] == "r" and m.length[c] > 10]) <= 0

    model = pickle.loads(pickle.dumps(co.build_model(problem, "time", rules=rules)))
    result = pickle.loads(pickle.dumps(co.solve(model)))
    assert result.requests["served"].to_dict() == {"r": 10, "s": 20}
    assert result.problem.fingerprint == problem.fingerprint


def test_inspect_counts_windows_and_slots_apart(cli, tmp_path):
    WINDOWS.to_csv(windows := tmp_path / "windows.csv", index=False)
    (asked := tmp_path / "asked.csv").write_text("request,satellite,duration\nr,A,10\ns,C,12\n")
    words = ["inspect", windows, "--requests", asked, "--step", 5]
    facts = json.loads(cli(*words, "--json").out)
    assert [facts[name] for name in ("contacts", "slots", "step", "requests")] == [4, 3, 5, 2]
    assert "s: its longest window has 11 s" in cli(*words).out


ORBITS = {
    "GEO": "  0.0100   0.0000 0000100   0.0000 125.0000  1.00273791",
    "MOLNIYA-1": " 63.4000   0.0000 7200000 270.0000   0.0000  2.00600000",
    "MOLNIYA-2": " 63.4000 120.0000 7200000 270.0000 120.0000  2.00600000",
    "MOLNIYA-3": " 63.4000 240.0000 7200000 270.0000 240.0000  2.00600000",
}


def test_a_geostationary_and_three_molniya_satellites_share_one_antenna(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fleet.tle").write_text(
        "".join(
            f"{name}\n1 {n}U          30001.00000000  .00000000  00000-0  00000+0 0    0\n"
            f"2 {n} {elements}    0\n"
            for n, (name, elements) in enumerate(ORBITS.items(), 90001)
        )
    )
    (tmp_path / "site.csv").write_text("station,latitude,longitude\nOulu,65.0,25.5\n")
    simulate = "simulate --tle fleet.tle --sites site.csv --start 2030-01-01 --duration 2d"
    assert cli(*f"{simulate} --min-elevation 5 --out passes.csv".split()).code == 0
    solve = "solve passes.csv --length 10min --swap-roles --gaps windows --max-gap 4h"
    run = cli(*f"{solve} --objective linf --json".split())
    assert run.code == 0, run.err
    schedule, passes = pd.DataFrame(json.loads(run.out)["schedule"]), co.read_contacts("passes.csv")
    assert (schedule["end"] - schedule["start"]).round(6).eq(600).all()
    assert all(a[1] <= b[0] for a, b in pairwise(spans(schedule)))
    for name in ORBITS:
        own = spans(schedule[schedule["satellite"] == name])
        seen = spans(passes.table[passes.table["satellite"] == name])
        assert all(any(a <= start and end <= b for a, b in seen) for start, end in own)
        edges = [(0, 0), *own, (48 * HOUR, 48 * HOUR)]
        assert max(b[0] - a[1] for a, b in pairwise(edges)) <= 4 * HOUR
