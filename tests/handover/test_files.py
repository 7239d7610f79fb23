"""Each format, read back by another parser."""

import json
import unicodedata
from datetime import UTC, datetime, timedelta
from pathlib import Path, PureWindowsPath

import pandas as pd
import pytest

import constellation_opt as co
from constellation_opt.handover.file_names import file_stems
from tests.handover.plans import at, calendar, csv_rows, events, intervals, solved

STORED = Path(__file__).parents[1] / "stored"
ALL = "ics,csv,stk"
TWO = [("A", "Oslo", "10:00", "10:10"), ("B", "Oslo", "12:00", "12:10")]
NAMES = [
    *("a,b;c", 'say "hi"', "=1+1", "</script>", "../up", "..", "/root", "C:\\North", "a\\nb"),
    *("Тромсё", "東京" * 70, "東京" * 70 + "2", "دبي", "दिल्ली", "Oslo", "OSLO", "a/b", "a_b"),
    *("é", "e\u0301", "NUL", "con.txt", "-rf", "dot.", "100%2C"),
]


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def instants(table, **options):
    return co.solve(co.Problem(pd.DataFrame(table), 0, start=0, end=1000, **options), "l1")


@pytest.mark.parametrize(
    ("day", "local"),
    [
        ("2030-03-31", ["01:30:00+01:00", "01:55:00+01:00", "03:30:00+02:00"]),
        ("2030-10-27", ["02:30:00+02:00", "02:55:00+02:00", "02:30:00+01:00"]),
    ],
)
def test_times_read_back_across_a_change_of_the_clocks(day, local):
    starts = [datetime.fromisoformat(f"{day}T{t}Z") for t in ("00:30", "00:55", "01:30")]
    spans = [(start, start + timedelta(minutes=10)) for start in starts]
    rows = [("A", s, a.isoformat(), b.isoformat()) for a, b in spans for s in ("Oslo", "Pune")]
    zones = pd.DataFrame({"station": ["Oslo", "Pune"], "Time zone": ["Europe/Oslo", "+05:30"]})
    result = solved(rows, stations=zones, timezone="America/Lima", start=None, end=None)
    assert not [note for note in result.notes if "not used" in note]
    result.save("saved")
    co.plan("saved", "out", format=ALL)

    assert [(e.dtstart.value, e.dtend.value) for e in events("out/Oslo.ics")] == spans
    assert intervals("out/Oslo.int") == [(*span, "A") for span in spans]
    oslo = csv_rows("out/Oslo.csv")
    assert [row["start"] for row in oslo] == [f"{day} {time}" for time in local]
    for names in (("start", "end"), ("start_utc", "end_utc")):
        read = [tuple(datetime.fromisoformat(row[n]) for n in names) for row in oslo]
        assert read == spans
    assert csv_rows("out/Pune.csv")[0]["start"] == f"{day} 06:00:00+05:30"


@pytest.mark.parametrize(("by", "other"), [("station", "satellite"), ("satellite", "station")])
def test_names_stay_text_and_keep_to_their_own_files(by, other, tmp_path):
    result = instants({by: NAMES, other: NAMES[::-1], "time": range(len(NAMES)), "note": NAMES})
    files = co.plan(result, "a/out", format=ALL, by=by, epoch="2030-01-01", timezone="UTC")
    assert {p for p in tmp_path.rglob("*") if p.is_file()} == {tmp_path / f for f in files}
    assert {file.parent for file in files} == {Path("a/out")}
    assert len({unicodedata.normalize("NFD", f.name).lower() for f in files}) == 3 * len(NAMES)
    for file in files:
        assert not set(file.name) & set('<>:"/\\|?*')
        assert file.name[0] not in ".-"
        assert PureWindowsPath(file.name).name.split(".")[0].upper() not in ("NUL", "CON")

    for n, (name, partner) in enumerate(zip(NAMES, NAMES[::-1], strict=True)):
        ics, table, stk = files[n :: len(NAMES)]
        (event,) = events(ics)
        facts = {f"{by}: {name}", f"{other}: {partner}", f"note: {name}"}
        assert set(event.description.value.split("\n")) == facts
        assert calendar(ics).x_wr_calname.value == name
        (row,) = csv_rows(table)
        cells = [f"'{text}" if text[0] in "=-" else text for text in (name, partner, name)]
        assert [row[by], row[other], row["note"]] == cells
        assert intervals(stk)[0][2] == partner
    assert Path("a/out/Тромсё.ics") in files


def test_a_line_break_in_a_name_starts_no_line():
    name = "x\r\nEND:VEVENT\nEND Intervals\x1b"
    result = instants({"satellite": [name], "station": [name], "time": [5]})
    ics, table, stk = co.plan(result, "out", format=ALL, epoch="2030-01-01", timezone="UTC")
    assert [row["station"] for row in csv_rows(table)] == [name]
    assert table.read_bytes().endswith(b"\r\n")
    assert [e.location.value for e in events(ics)] == [r"x\r\nEND:VEVENT\nEND Intervals\x1b"]
    assert intervals(stk)[0][2] == name


def test_no_name_can_take_the_file_of_another():
    taken = file_stems(["a/b"])["a/b"]
    assert len(set(file_stems(["a/b", taken]).values())) == 2


def test_other_files_are_never_replaced():
    result = solved([("X", "schedule", "10:00", "10:10"), ("X", "X", "11:00", "11:10")])
    result.save("saved")
    before = Path("saved/schedule.csv").read_bytes()
    with pytest.raises(co.InputError, match=r"schedule\.csv is not from a plan by station"):
        co.plan(result, "saved", format=ALL)
    assert Path("saved/schedule.csv").read_bytes() == before
    assert not Path("saved/X.ics").exists()
    for kind in ALL.split(","):
        assert len(co.plan(result, "out", format=kind, timezone="UTC")) == 2
        assert len(co.plan(result, "out", format=kind, timezone="UTC")) == 2
        with pytest.raises(co.InputError, match="not from a plan by satellite"):
            co.plan(result, "out", format=kind, by="satellite")


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("by", ["station", "satellite"])
def test_every_stored_format(version, by, cli):
    path = STORED / f"result-{version}.json"
    stored = json.loads(path.read_bytes())
    epoch = [] if stored["epoch"] else ["--epoch", "2030-01-01"]
    done = cli("plan", path, "--format", ALL, "--by", by, "--out", "out", "--since", path, *epoch)
    assert done.code == 0
    assert f"0 added, 0 dropped, 0 moved, {len(stored['schedule'])} unchanged" in done.out
    for row in stored["schedule"]:
        span = [at("00:00") + timedelta(seconds=row[name]) for name in ("start", "end")]
        assert tuple(span) in [found[:2] for found in intervals(f"out/{row[by]}.int")]
        table = csv_rows(f"out/{row[by]}.csv")
        assert span[0] in [datetime.fromisoformat(own["start"]) for own in table]
        errors = [abs(event.dtstart.value - span[0]) for event in events(f"out/{row[by]}.ics")]
        assert min(errors) <= timedelta(seconds=0.5)


@pytest.mark.parametrize("kind", ALL.split(","))
def test_a_chart_without_dates_is_told_of_the_epoch(kind, cli):
    done = cli("plan", STORED / "result-2.json", "--format", kind, "--out", "out")
    assert (done.code, Path("out").exists()) == (2, False)
    assert "plain numbers" in done.err
    assert "--epoch" in done.err


def test_instants_with_an_epoch_in_a_zone():
    result = instants({"satellite": ["A"], "station": ["Oslo"], "time": [90], "start": ["early"]})
    co.plan(result, "out", format=ALL, epoch="2030-01-01T01:00", timezone="Europe/Oslo")
    (event,) = events("out/Oslo.ics")
    assert (event.dtstart.value, "dtend" in event.contents) == (at("00:01:30"), False)
    assert intervals("out/Oslo.int") == [(at("00:01:30"), at("00:01:30"), "A")]
    (row,) = csv_rows("out/Oslo.csv")
    assert (row["start"], row["input_start"]) == ("2030-01-01 01:01:30+01:00", "early")
    co.plan(result, "next", epoch=datetime(2030, 1, 8, tzinfo=UTC))
    assert events("next/Oslo.ics")[0].uid.value != event.uid.value


def test_each_member_of_an_array_gets_its_slot():
    stations = pd.DataFrame(
        {
            "station": ["North", "South", "Both"],
            "members": ["", "", "North; South"],
            "setup": [0, 0, 300],
            "teardown": [0, 0, 60],
            "tz": ["Europe/Oslo", "Australia/Perth", "UTC"],
        }
    )
    requests = pd.DataFrame({"request": ["ranging"], "duration": ["20min"]})
    rows = [("A", "Both", "10:00", "10:20")]
    result = solved(rows, "value", stations=stations, requests=requests)
    co.plan(result, "out", format=ALL)
    (row,) = csv_rows("out/South.csv")
    assert [row[name] for name in ("station", "array", "request")] == ["South", "Both", "ranging"]
    clocks = [row[name][11:] for name in ("setup_start", "start", "end", "teardown_end")]
    assert clocks == [f"{time}:00+08:00" for time in ("17:55", "18:00", "18:20", "18:21")]
    north, south, both = (events(f"out/{name}.ics")[0] for name in stations["station"])
    assert north.summary.value == "A – Both (ranging)"
    assert "set-up from: 2030-01-01 10:55:00 CET" in north.description.value
    assert len({north.uid.value, south.uid.value, both.uid.value}) == 3
    assert south.uid.value == row["uid"]
    assert len(events(*co.plan(result, "satellites", by="satellite"))) == 1


def test_the_kind_of_a_contact_is_carried_through():
    kinds = ["image", "downlink"]
    images, downlinks = (
        pd.DataFrame({"satellite": ["A"], "station": [name], "time": [time]})
        for name, time in (("T", 10), ("G", 20))
    )
    problem = co.load_problem(images, downlinks=downlinks, tau=0, start=0, end=100)
    result = co.solve(problem, "l1", deadline=30)
    co.plan(result, "out", format=ALL, by="satellite", epoch="2030-01-01", timezone="UTC")
    assert [row["kind"] for row in csv_rows("out/A.csv")] == kinds
    assert [e.summary.value for e in events("out/A.ics")] == ["A – T (image)", "A – G (downlink)"]
    assert '" Target/T\n' in Path("out/A.int").read_text()


def test_only_ground_stations_get_a_file():
    images = pd.DataFrame({"satellite": "A", "station": ["T", "G"], "time": [10, 15]})
    downlinks = images.tail(1).assign(time=20)
    result = co.solve(co.load_problem(images, 0, downlinks=downlinks), "l1")
    with pytest.warns(UserWarning, match="--by satellite has the images"):
        (file,) = co.plan(result, "out", epoch="2030-01-01")
    assert file.name == "G (downlink).ics" and len(events(file)) == 1


def test_a_table_of_zones_in_a_code_page(cli):
    solved([("A", "Тромсё", "10:00", "10:10")]).save("saved")
    Path("zones.csv").write_text("station,timezone\nТромсё,Europe/Oslo\n", encoding="cp1251")
    words = ("plan", "saved", "--format", "csv", "--stations", "zones.csv", "--out", "out")
    assert cli(*words, "--encoding", "cp1251").code == 0
    assert csv_rows("out/Тромсё.csv")[0]["timezone"] == "Europe/Oslo"
    done = cli(*words, "--encoding", "klingon")
    assert done.code == 2 and "klingon" in done.err


@pytest.mark.parametrize(
    ("period", "satellites"),
    [
        ({"start": "2030-01-01T10:09"}, ["A", "B"]),
        ({"start": "2030-01-01T10:10"}, ["B"]),
        ({"end": "12h"}, ["A"]),
        ({"start": "2030-01-01T11:05", "end": "11h", "timezone": "Europe/Oslo"}, ["A"]),
    ],
)
def test_part_of_the_horizon(period, satellites):
    (file,) = co.plan(solved(TWO), "out", format="stk", **period)
    assert [name for *_, name in intervals(file)] == satellites


def test_an_empty_period_leaves_no_earlier_contact_in_the_files():
    co.plan(solved(TWO), "out", format=ALL, timezone="UTC")
    with pytest.warns(UserWarning, match="no chosen contact"):
        co.plan(solved(TWO), "out", format=ALL, start="13h")
    assert events("out/Oslo.ics") == csv_rows("out/Oslo.csv") == intervals("out/Oslo.int") == []
    assert list(calendar("out/Oslo.ics").components())


def test_zones_may_be_given_later(cli):
    solved([*TWO, ("A", "Rome", "14:00", "14:10")]).save("saved")
    Path("zones.csv").write_text("Name;Time Zone\nOslo;Europe/Oslo\nOlso;UTC\n")
    done = cli("plan", "saved", "--format", "csv", "--stations", "zones.csv", "--out", "out")
    assert csv_rows("out/Oslo.csv")[0]["start"] == "2030-01-01 11:00:00+01:00"
    assert "no station Olso" in done.err
    assert "no time zone is known for Rome, so UTC is used" in done.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("saved", "give --out DIR for the files, or --since"),
        ("saved --out out --format pdf", "'pdf' is not one of ics, csv, stk"),
        ("saved --out out --timezone Mars", "--timezone: 'Mars' is no time zone"),
        ("saved --out out --stations zones.csv", "zones.csv, line 2: 'Europe' is no time zone"),
        ("saved --out out --epoch 2030-01-01", "has its own dates"),
        ("saved --out out --start 5h --end 4h", "is not after the start"),
        ("saved --out out --match-within 5", "needs the earlier result"),
        ("saved --since plain", "one chart has dates"),
        ("plain --out out --epoch soon", "--epoch: 'soon' is no date"),
        ("plain --out out --epoch 2030-03-31T02:30 --timezone Europe/Oslo", "not one moment"),
        ("plain --out out --epoch 9999-12-31T23:59", "--epoch: "),
        ("none --out out", "none: the result is infeasible"),
        ("absent --out out", "cannot read"),
    ],
)
def test_bad_input(words, message, cli):
    solved(TWO).save("saved")
    plain = instants({"satellite": ["A"], "station": ["Oslo"], "time": [90]})
    plain.save("plain")
    co.solve(plain.problem, "l1", max_gap=1).save("none")
    Path("zones.csv").write_text("station,timezone\nOslo,Europe\n")
    done = cli("plan", *words.split())
    assert (done.code, Path("out").exists()) == (2, False)
    assert message in done.err
