"""Following contacts through re-plans: the calendars, the terminal and the report."""

import json
import random
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest

import constellation_opt as co
from tests.handover.plans import Diary, at, csv_rows, events, solved

A, B = ("A", "Oslo", "10:00", "10:10"), ("B", "Oslo", "12:00", "12:10")
C = ("C", "Rome", "14:00", "14:10")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def later(row, minutes):
    return (*row[:2], *((at(t) + timedelta(minutes=minutes)).isoformat() for t in row[2:]))


def requested(rows, duration="10min", **options):
    requests = pd.DataFrame(
        {"request": ["dump"], "duration": [duration], "min_duration": ["10min"]}
    )
    return solved(rows, "time", requests=requests, step="5min", **options)


def states(path):
    return {e.uid.value: (int(e.sequence.value), e.status.value) for e in events(path)}


@pytest.mark.parametrize("warm", [True, False])
def test_a_uid_lasts_through_a_chain_of_moves(warm):
    seen, before = [], []
    for n, minutes in enumerate([0, 8, 16, 16, 24]):
        start = before[-1] if warm and before else None
        solved([later(A, minutes), B], warm_start=start).save(f"plan{n}")
        (file,) = co.plan(f"plan{n}", "out", since=None if warm else before)
        before.append(f"plan{n}")
        seen.append(states(file))
    moving, still = seen[0]
    assert [set(state) for state in seen] == [{moving, still}] * 5
    assert [state[moving][0] for state in seen] == [0, 1, 2, 2, 3]
    assert [state[still][0] for state in seen] == [0] * 5


def test_an_older_plan_of_the_chain_gives_the_changes_but_not_the_uids():
    first = solved([A, B])
    third = solved([later(A, 8), B, C], warm_start=solved([later(A, 4), B, C], warm_start=first))
    assert co.changes(third)["change"].tolist() == ["moved"]
    assert co.changes(third, first)["change"].tolist() == ["moved", "added"]
    own, since = co.plan(third, "own"), co.plan(third, "since", since=first)
    assert list(map(states, own)) == list(map(states, since))


def test_a_dropped_contact_stays_cancelled_and_may_return():
    first = solved([A, C])
    second = solved([A], warm_start=first)
    third = solved([A], warm_start=second)
    diary = Diary().take(*co.plan(first, "out", format="ics"))
    (uid,) = states("out/Rome.ics")
    diary.take(*co.plan(third, "out"))
    assert states("out/Rome.ics") == {uid: (1, "CANCELLED")}
    assert diary.shown == [(at("10:00"), "Oslo")]
    co.plan(third, "out", format="csv", timezone="UTC")
    assert csv_rows("out/Rome.csv") == []
    diary.take(*co.plan(solved([A, C], warm_start=third), "out"))
    assert diary.shown == [(at("10:00"), "Oslo"), (at("14:00"), "Rome")]


def test_a_request_keeps_its_uid_in_another_window_and_at_another_station():
    result, stations, satellite = None, Diary(), Diary()
    for sequence, row in enumerate([A, later(A, 300), ("A", "Rome", "18:00", "18:10"), A]):
        result = requested([row], warm_start=result)
        stations.take(*co.plan(result, "stations"))
        satellite.take(*co.plan(result, "satellites", by="satellite"))
        start = at("00:00") + timedelta(seconds=result.schedule["start"].item())
        assert stations.shown == satellite.shown == [(start, row[1])]
        assert [int(e.sequence.value) for e in satellite.events.values()] == [sequence]
    assert co.changes(result)[["station", "change"]].to_numpy().tolist() == [
        ["Oslo", "added"],
        ["Rome", "dropped"],
    ]


def test_a_slot_moves_within_its_window():
    def out(start, end):
        return pd.DataFrame({"station": ["Oslo"], "start": [at(start)], "end": [at(end)]})

    window, grid = [("A", "Oslo", "10:00", "11:00")], {"length": "10min", "step": "10min"}
    first = solved(window, outages=out("10:10", "11:00"), **grid)
    second = solved(window, outages=out("10:00", "10:50"), warm_start=first, **grid)
    (row,) = co.changes(second).itertuples()
    assert (row.change, row.was_start, row.start) == ("moved", 36000, 39000)


def test_a_member_that_leaves_an_array_loses_the_contact():
    result, diary = None, Diary()
    for members in ("N; S", "N; W"):
        stations = pd.DataFrame({"station": [*"NSW", "Oslo"], "members": ["", "", "", members]})
        result = requested([A], stations=stations, warm_start=result)
        diary.take(*co.plan(result, "out"))
    assert [name for _, name in diary.shown] == ["N", "Oslo", "W"]


def test_what_was_flown_before_a_later_horizon_is_not_cancelled():
    tomorrow = later(B, 24 * 60)
    first = solved([A, tomorrow])
    second = solved([tomorrow], warm_start=first)
    assert second.problem.chart.epoch > first.problem.chart.epoch
    assert co.changes(second).empty
    diary = Diary().take(*co.plan(first, "out")).take(*co.plan(second, "out"))
    assert len(diary.shown) == len(diary.events) == 2


def test_a_slot_in_progress_has_not_moved():
    window = [("A", "Oslo", "10:00", "10:20")]
    first = requested(window, "20min")
    cut = "2030-01-01T10:10"
    second = requested(window, "20min", warm_start=first, start=cut, freeze_before=cut)
    assert second.schedule["start"].tolist() == [36600]
    assert co.changes(second).empty


def test_a_contact_that_moves_out_of_the_period_is_moved_in_the_calendar():
    first = requested([A])
    second = requested([later(A, 300)], warm_start=first)
    diary = Diary().take(*co.plan(first, "out", end="12h"))
    with pytest.warns(UserWarning, match="no chosen contact"):
        diary.take(*co.plan(second, "out", end="12h"))
    assert diary.shown == [(at("15:00"), "Oslo")]


@pytest.mark.parametrize("seed", range(3))
def test_a_calendar_that_takes_some_of_the_plans_always_shows_the_last(seed):
    rng, result, diary = random.Random(seed), None, Diary()
    passes = [(s, g, f"{h}:00", f"{h}:10") for s in "AB" for g in "GH" for h in (10, 11, 12)]
    for _ in range(6):
        rows = [later(row, rng.choice([0, 0, 3, 30])) for row in rng.sample(passes, 7)]
        result = solved(rows, tau="20min", warm_start=result)
        if rng.random() < 0.7:
            diary.take(*co.plan(result, "out"))
            planned = zip(result.schedule["start_date"], result.schedule["station"], strict=True)
            assert diary.shown == sorted(planned)
    assert diary.events


def test_a_plan_may_be_empty():
    everything = pd.DataFrame({"station": ["Oslo"], "start": ["0s"], "end": ["1d"]})
    first = solved([A])
    empty = solved([A], outages=everything, warm_start=first)
    assert co.changes(empty)["change"].tolist() == ["dropped"]
    assert co.changes(solved([A], warm_start=empty))["change"].tolist() == ["added"]
    with pytest.warns(UserWarning, match="no chosen contact"):
        assert [*states(*co.plan(empty, "out")).values()] == [(1, "CANCELLED")]


def test_changes_in_the_terminal(cli):
    solved([A, B]).save("old")
    solved([("A", "Oslo", "10:03", "10:11"), C], warm_start="old").save("new")
    assert cli("plan", "new", "--timezone", "Europe/Oslo").out.splitlines() == [
        "since the earlier plan: 1 added, 1 dropped, 1 moved, 0 unchanged",
        "Oslo: 1 dropped, 1 moved",
        "  moved    2030-01-01 11:03:00 CET  A, for 8.0 min (3.0 min later, 2.0 min shorter)",
        "  dropped  2030-01-01 13:00:00 CET  B, for 10.0 min",
        "Rome: 1 added",
        "  added    2030-01-01 15:00:00 CET  C, for 10.0 min",
    ]
    part = cli("plan", "new", "--by", "satellite", "--start", "13h").out.splitlines()
    assert part[1:3] == ["in this period: 1 change", "C: 1 added"]


def test_long_lists_are_cut_and_plain_seconds_need_no_epoch(cli):
    for name, times in (("old", [0]), ("new", range(0, 1300, 100))):
        table = pd.DataFrame({"satellite": "A", "station": "G\x1b", "time": times})
        co.solve(co.Problem(table, 0, start=0, end=2000), "l1").save(name)
    lines = cli("plan", "new", "--since", "old").out.splitlines()
    assert lines[1:3] == ["G\\x1b: 12 added", "  added    100 s  A"]
    assert lines[-1] == "  and 2 more; --all lists them"
    assert cli("plan", "new", "--since", "old", "--all").out.count("  added") == 12


@pytest.mark.parametrize("warm", [True, False])
def test_changes_in_the_report(warm, cli):
    solved([A, ("<i>B", *B[1:])]).save("old")
    solved([later(A, 3), C], warm_start="old" if warm else None).save("new")
    assert cli("report", "new", "--tables", "csv", *([] if warm else ["--since", "old"])).code == 0
    page = Path("new/report.html").read_text(encoding="utf-8")
    assert "1 added, 1 dropped, 1 moved, 0 unchanged" in page
    assert "<i>B" not in page
    counts = [list(row.values()) for row in csv_rows("new/report-changes.csv")]
    assert counts == [["Oslo", "0", "1", "1"], ["Rome", "1", "0", "0"]]
    assert [row["satellite"] for row in csv_rows("new/report-changed.csv")] == ["A", "<i>B", "C"]


@pytest.mark.parametrize("damage", [{"ids": []}, {"changes": [{}]}, {"sequences": ["x"]}])
def test_a_damaged_revision_is_refused(damage, cli):
    record = json.loads(solved([A], warm_start=solved([B])).to_json())
    record["revision"] |= damage
    Path("new.json").write_text(json.dumps(record))
    done = cli("plan", "new.json")
    assert (done.code, "not a whole result" in done.err) == (2, True)


def test_a_later_release_gives_a_stored_plan_the_same_uids():
    co.plan(Path(__file__).parents[1] / "stored" / "result-3.json", "out")
    assert list(states("out/Oslo.ics")) == [
        "8280ae6f-2bf3-5756-b185-7f1216af71c2",
        "d993d2f7-9536-56ea-b1e9-7bbbf170b08c",
    ]


def test_solve_counts_each_stations_changes(cli):
    Path("old.csv").write_text("satellite,station,time\nA,p,10\nA,q,500\nA,q,900\nA,r,950\n")
    Path("new.csv").write_text("satellite,station,time\nA,p,20\nA,q,700\nA,r,950\n")
    flags = ("--tau", 0, "--objective", "l1", "--start", 0, "--end", 1000)
    assert "earlier plan" not in cli("solve", "old.csv", *flags, "--out", "old").out
    words = ("solve", "new.csv", *flags, "--warm-start", "old")
    assert cli(*words).out.splitlines()[-5:-1] == [
        "since the earlier plan: 1 added, 2 dropped, 1 moved, 1 unchanged",
        "station  added  dropped  moved",
        "q            1        2      0",
        "p            0        0      1",
    ]
    assert json.loads(cli(*words, "--json").out)["status"] == "optimal"
