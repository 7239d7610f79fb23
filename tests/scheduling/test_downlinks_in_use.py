"""Images and downlinks from files and flags, with values worked out by hand."""

import json
from pathlib import Path

import pandas as pd
import pytest

import constellation_opt as co
from constellation_opt.compiler.compiled import Compiled
from constellation_opt.rules import count, ready
from constellation_opt.studies.store import load_study
from constellation_opt.support.errors import UnsupportedError
from tests.report.conftest import page_of

STORED = Path(__file__).resolve().parents[1] / "stored"
FILES = {
    "images.csv": "satellite,station,start,end\n"
    "A,Oslo,90,110\nA,Lima,190,210\nB,Lima,490,510\nA,Oslo,1890,1910\n",
    "passes.csv": "satellite,station,start,end\n"
    "A,Oslo,250,350\nA,Troll,550,650\nA,Troll,950,1050\nB,Troll,1550,1650\n",
    # A pass sends 1,000 MB at Oslo and 2,000 MB at Troll.
    "stations.csv": "station,weight,image_size (GB),downlink_rate (Mbps),cost\n"
    "Oslo,2,1,80,5\nLima,1,2,,\nTroll,,,160,3\n",
    "satellites.csv": "satellite,recorder (MB)\nA,2500\n",
}
FLAGS = ("images.csv", "--downlinks", "passes.csv", "--tau", 0, "--start", 0, "--end", 2000)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def load(**options):
    given = {"downlinks": "passes.csv", "start": 0, "end": 2000} | options
    return co.load_problem("images.csv", 0, **given)


def test_the_kinds_stay_apart_and_a_late_image_is_explained(cli):
    done = cli("solve", *FLAGS, "--deadline", 600, "--out", "plan")
    assert done.code == 0
    assert "1 of 4 images cannot be taken" in done.err and "18.3 min later" in done.err
    assert "1 image: 1 no downlink in time" in done.out and "1 still on board" in done.out
    schedule = pd.read_csv("plan/schedule.csv")
    assert schedule["kind"].tolist() == ["image", "image", "downlink", "image"]
    result = co.Result.load("plan")
    assert result.value == 100**2 + 1800**2 + 100**2 + 200**2 + 1800**2
    for table in (result.revisit, result.waits, result.latency_by_target):
        assert list(table.index) == ["Oslo", "Lima"]
    assert set(result.gaps["station"]) == {"Oslo", "Lima"} and result.overall["p50"] == 200
    assert result.latency["latency"].tolist() == [200, 100, 100]
    assert result.latency["delivered"].tolist() == [True, True, False]
    assert result.latency_by_target.loc["Oslo", ["images", "on_board", "mean"]].tolist() == [
        2,
        1,
        150,
    ]
    assert result.unservable[["satellite", "time"]].to_numpy().tolist() == [["B", 500]]
    assert cli("report", "plan").code == 0
    page = next(Path("plan").glob("*.html")).read_text()
    assert all(f'id="{name}"' in page for name in ("latency", "recorders", "unservable"))


def test_the_deadline_counts_the_queue():
    problem = load(stations="stations.csv")
    assert problem.weights.tolist() == [2, 1, 0, 0]
    assert not [note for note in problem.notes if "not used" in note or "weight" in note]
    latency = co.solve(problem, "l1", deadline=400).latency
    assert latency["size"].tolist() == [1000, 2000, 1000]
    assert latency["ground_station"].tolist() == ["Oslo (downlink)", "Troll", ""]
    tight = co.solve(problem, "l1", deadline=399)
    assert tight.value == 2
    assert tight.unservable["cause"].tolist() == ["too large", "no downlink in time"]


def test_a_recorder_is_a_stock():
    result = co.solve(
        load(stations="stations.csv", satellites="satellites.csv"), "l1", then="mean_latency"
    )
    assert result.value == 3
    assert "stock" in result.presolve and "slow path" not in result.presolve


def test_ground_stations_are_chosen_by_the_targets_gaps():
    problem = load(stations="stations.csv", deadline=1200)
    for limit in ({"choose_stations": 1}, {"budget": 4}):
        result = co.solve(problem, "l2", **limit)
        assert (result.selected, result.cost) == ({"station": ["Troll"]}, 3)
        assert len(result.latency) == 4
    cheapest = co.solve(problem, "cost", max_gap=1800)
    assert (cheapest.value, list(cheapest.selection.loc["station"].index)) == (
        3,
        ["Oslo (downlink)", "Troll"],
    )


def test_antennas_limit_overlapping_windows():
    images = pd.DataFrame({"satellite": ["A", "B"], "station": "p", "start": 0, "end": 10})
    passes = images.assign(station="G", start=[20, 30], end=[40, 50])
    given = {"downlinks": passes, "deadline": 60, "end": 100}
    problem = co.load_problem(images, 0, **given)
    listed = co.load_problem(
        images, 0, **given, stations=pd.DataFrame({"station": ["G"], "antennas": 1})
    )
    assert "give --antennas" in co.solve(problem, "l1").notes[-1]
    assert [co.solve(listed, "l1", antennas=n).value for n in (None, 2)] == [1, 2]


def test_an_idle_downlink_stays_only_for_a_rule():
    rules = co.Rules()
    rules.add(ready.min_contacts({"Troll": 1}))
    result = co.solve(load(deadline=600), "linf", rules=rules)
    assert (result.schedule["station"] == "Troll").sum() == 1
    assert any("kept 1 downlink with nothing to send" in note for note in result.notes)


def test_slots_send_by_their_own_length():
    problem = load(stations="stations.csv", length="20..100", step=10, deadline=600)
    result = co.solve(problem, "l1")
    sent = result.schedule.query("kind == 'downlink'")
    rate = sent["station"].map({"Troll": 20, "Oslo (downlink)": 10})
    assert result.value == 3 and ((sent["end"] - sent["start"]) * rate).sum() >= 3000


def test_charts_with_dates_share_one_axis():
    images = pd.DataFrame({"satellite": ["A"], "station": "p", "time": "2030-01-01T23:00Z"})
    passes = images.assign(station="G", time="2030-01-02T01:00Z", kind="X band")
    problem = co.load_problem(images, 0, downlinks=passes, end="2030-01-03", deadline="3h")
    assert co.solve(problem, "l1").latency["latency"].tolist() == [7200]
    assert problem.contacts["input_kind"].iloc[1] == "X band"


def test_the_flags_state_the_rows_of_a_model_file():
    rules = co.Rules()
    rules.add(ready.station_cadence({"Troll": 500, "Oslo (downlink)": 500}))

    @rules.add
    def by_hand(m):
        for c in m.CONTACTS:
            if m.weight[m.station[c]] and m.time[c] + 600 < m.end:
                own = [d for d in m.S[m.satellite[c]] if not m.weight[m.station[d]]]
                yield m.x[c] <= count(m, [d for d in own if 0 < m.time[d] - m.time[c] <= 600])

    flags = co.build_model(load(), "l1", downlink_tau=500, deadline=600)
    ours, theirs = (
        sorted(Compiled(model).constraints.rows.keys)
        for model in (flags, co.build_model(load(), "l1", rules=rules))
    )
    assert ours == theirs and len(ours) == 4


def test_the_cross_check_leaves_out_the_count_of_contacts():
    problem = load(stations="stations.csv", deadline=600)
    report = co.crosscheck(problem, checks=["structure", "meaning"], samples=8)
    report.assert_ok()
    assert any(note.startswith("l1 is not checked") for note in report.notes)
    with pytest.raises(UnsupportedError, match="downlinks"):
        co.matrix_form(problem)


def test_a_table_of_ground_stations_alone_says_nothing_of_weights():
    problem = load(stations=pd.DataFrame({"station": ["Oslo", "Troll"], "antennas": 2}))
    assert problem.antennas.count == {"Troll": 2, "Oslo (downlink)": 2}
    assert not [note for note in problem.notes if "weight" in note]


def test_a_sweep_of_the_deadline(cli):
    flags = ("--deadline", "150,600,none", "--objective", "l1", "--no-relaxation", "--jobs", 1)
    assert cli("compare", *FLAGS, *flags, "--out", "study").code == 0
    runs = load_study("study")
    assert runs["value"].tolist() == [2, 3, 4] and runs["max_latency"][0] == 100
    assert json.loads(Path("study/study.json").read_text())["format_version"] == 3
    assert cli("report", "study").code == 0
    assert 'id="revisit-latency"' in Path("study/report.html").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--deadline", "soon"), "--deadline: 'soon'"),
        (("--antennas", 0), "--antennas: '0' is not a whole number"),
        (("--swap-roles",), "cannot be used with --swap-roles"),
        (("--requests", "requests.csv"), "cannot be used with --requests"),
        (("--downlinks", "absent.csv"), "absent.csv"),
        (("--out", ".", "--downlinks", "schedule.csv"), "schedule.csv"),
    ],
)
def test_bad_flags(cli, flags, message):
    Path("schedule.csv").write_text(FILES["passes.csv"])
    Path("requests.csv").write_text("request\na\n")
    done = cli("solve", *FLAGS, *flags)
    assert done.code == 2 and message in done.err


@pytest.mark.parametrize(
    "flags", [("--deadline", 60), ("--downlink-tau", 60), ("--then", "max_latency")]
)
def test_flags_that_need_downlinks(cli, flags):
    done = cli("solve", "images.csv", "--tau", 0, *flags)
    assert done.code == 2 and "--downlinks" in done.err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Lima,1,2,", "Lima,1,big,", "line 3: image_size .GB. 'big' is not a number"),
        ("Lima,1,2,", "Lima,1,,", "no image_size above 0 for the images of Lima"),
        (",160,", ",,", "for the downlinks at Troll"),
        (",160,", ",-1,", "line 4: downlink_rate"),
        (" (GB)", "", "some volumes have a unit, but not 'image_size'"),
        ("(GB)", "(gb)", "write its unit"),
        ("(Mbps)", "(MB)", "write its unit"),
        ("Lima,1,2,,", "Lima,1,2,,7", "Lima: it has a price, but no downlink"),
    ],
)
def test_bad_tables(old, new, message):
    Path("stations.csv").write_text(FILES["stations.csv"].replace(old, new))
    with pytest.raises(co.InputError, match=message):
        co.solve(load(stations="stations.csv"), budget=9)


def test_a_stored_result_with_downlinks_opens_whole():
    """It must never be made anew."""
    path = STORED / "result-3-downlinks.json"
    loaded, stored = co.Result.load(path), json.loads(path.read_text())
    assert (stored["format_version"], loaded.then["value"]) == (3, 400)
    assert loaded.latency["latency"].tolist() == [200, 400, 100]
    assert json.loads(loaded.to_json()) == stored


@pytest.mark.parametrize("objective", ["l1", "l2"])
def test_without_a_deadline_the_downlinks_that_fit_are_taken(objective):
    rows = [("A", "p", 10), ("A", "ground", 50), ("A", "p", 90), ("A", "ground", 95)]
    table = pd.DataFrame(rows, columns=["satellite", "station", "time"])
    problem = co.Problem(table, 20, start=0, end=200, ground_stations=["ground"])
    assert co.solve(problem, objective).schedule["time"].tolist() == [10, 50, 90]


@pytest.mark.parametrize(
    "header",
    [
        "image_size（GB）",
        "Image size, GB",
        "image size / GB",
        "Image  Size in GB",
        "image_size_[GB]",
    ],
)
def test_spellings_of_a_unit(header):
    text = FILES["stations.csv"].replace("image_size (GB)", f'"{header}"')
    Path("stations.csv").write_text(text, encoding="utf-8")
    problem = load(stations="stations.csv")
    assert problem.volumes.amount[~problem.is_downlink].tolist() == [1000, 2000, 2000, 1000]
    assert not [note for note in problem.notes if "bits" in note]


def test_a_size_in_bits_is_pointed_out():
    Path("stations.csv").write_text(FILES["stations.csv"].replace("(GB)", "(Gb)"))
    problem = load(stations="stations.csv")
    assert problem.volumes.amount[0] == 125
    assert "the column 'image_size (Gb)' is read in bits; for bytes, write GB" in problem.notes


def test_a_bad_volume_in_the_chart_names_its_contact():
    passes = pd.read_csv("passes.csv").assign(downlink_volume=["1", "2", "2", "3 GB"])
    with pytest.raises(co.InputError, match=r"of B with Troll: .* belongs in the header"):
        load(downlinks=passes)


@pytest.mark.parametrize("slots", [{}, {"length": "20..100", "step": 10}])
@pytest.mark.parametrize(("when", "latency"), [("middle", 200), ("end", 240), ("start", 160)])
def test_latency_runs_between_the_contacts_times(when, latency, slots):
    """The image is 90 to 110, and takes all of the downlink from 250 to 350."""
    given = {"stations": "stations.csv", "contact_time": when, "end": 400, **slots}
    images = pd.read_csv("images.csv").head(1)
    problem = co.load_problem(images, 0, downlinks="passes.csv", start=0, **given)
    assert co.solve(problem, "l1", deadline=latency).latency["latency"].tolist() == [latency]
    assert co.solve(problem, "l1", deadline=latency - 1).value == 0


def test_the_pages_name_targets_and_the_case_of_each_message(cli):
    flags = ("--deadline", "150,600", "--objective", "l1", "--no-relaxation", "--jobs", 1)
    assert cli("compare", *FLAGS, *flags, "--out", "study").code == 0
    rows = page_of("study", "study").rows
    said = {row[-1]: row[3][:6] for row in rows if "cannot be taken" in "".join(row)}
    assert said == {"deadline 150 s": "2 of 4", "deadline 10 min": "1 of 4"}
    result = co.solve(load(deadline=600), "l1", then="max_latency")
    assert "2 targets, 2 ground stations" in str(result)
    assert "Then max_latency3.3 min200 s, optimal" in page_of(result, "page").text


@pytest.mark.parametrize("axis", ["antennas", "choose_stations"])
def test_a_sweep_of_the_ground_segment(axis):
    """Two satellites must send at once: at two antennas of G, or at G and at H."""
    images = pd.DataFrame({"satellite": ["A", "B"], "station": "p", "start": 0, "end": 10})
    passes = images.assign(station=["G", "G" if axis == "antennas" else "H"], start=20, end=40)
    problem = co.load_problem(images, 0, downlinks=passes, deadline=60, end=100)
    runs = co.compare(problem, objective="l1", out="study", jobs=1, **{axis: [1, 2]})
    assert runs["value"].tolist() == [1, 2]
    assert "revisit-latency" in page_of("study", "study").sections
