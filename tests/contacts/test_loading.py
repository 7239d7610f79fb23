import json

import numpy as np
import pandas as pd
import pytest

from constellation_opt.contacts import load_problem
from constellation_opt.contacts.cells.headers import Vocabulary
from constellation_opt.contacts.tables.side_tables import read_table
from tests.contacts.support import notes, refusal, save_workbook


@pytest.fixture
def chart(write):
    return write("satellite,station,time\nA,007,0\nB,007,30\nA,NA,60\nB,007,100\n")


def test_side_files_as_people_save_them(chart, write):
    text = "Our sites\r\n\r\nSite;Priority;Owner\r\n007;2,5;us\r\nSão Paulo;;them\r\nNA;1;us\r\n"
    stations = write(text.encode("utf-16"), "stations.csv")
    satellites = write("Sat\tTau (min)\nA\t1.5\nB\t\n", "satellites.txt")
    problem = load_problem(chart, 7, stations=stations, satellites=satellites)
    assert problem.targets == ("007", "NA", "São Paulo")
    assert list(problem.weights) == [2.5, 1, 1]
    assert list(problem.taus) == [90, 7]
    assert "'Owner' is not used" in notes(problem)
    assert "no weight on line 5" in notes(problem)


def test_mappings_and_dataframes(chart):
    satellites = pd.DataFrame({"satellite": ["A", "B"], "tau": ["2min", 5]})
    problem = load_problem(chart, satellites=satellites, stations={"NA": 3})
    assert (list(problem.taus), list(problem.weights)) == ([120, 5], [1, 3])


def test_a_list_of_one_column(chart, write):
    stations = write("Stations\n\nGround station\nCold Bay\n\nS\n", "stations.csv")
    assert load_problem(chart, 0, stations=stations).targets == ("007", "NA", "Cold Bay", "S")


def test_one_workbook_may_hold_everything(tmp_path):
    path = save_workbook(
        tmp_path / "plan.xlsx",
        Contacts=[["satellite", "station", "time"], ["A", "X", 1]],
        Stations=[["station"], ["Y"]],
        Cadence=[["satellite", "tau"], ["A", 1.125]],
    )
    problem = load_problem(path, stations=path, satellites=path)
    assert (problem.targets, list(problem.taus)) == (("X", "Y"), [1.125])


def test_swapped_roles(chart, write):
    stations = write("station,tau\n007,10\nNA,20\n", "stations.csv")
    satellites = write("satellite,weight\nB,4\n", "satellites.csv")
    files = {"stations": stations, "satellites": satellites}
    problem = load_problem(chart, swap_roles=True, **files)
    assert (list(problem.taus), list(problem.weights)) == ([10, 20], [1, 4])
    assert refusal(chart, 5, read=load_problem, **files).count("only with --swap-roles") == 2


@pytest.mark.parametrize("time", ["1", "soon"])
def test_all_faults_come_together(write, time):
    message = refusal(
        write(f"satellite,station,time\nA,X,{time}\n"),
        -1,
        read=load_problem,
        start=9,
        end=3,
        stations=write("station,weight\nX,heavy\nY,1\nY,2\n,1\n", "stations.csv"),
        satellites=write("satellite,tau\nA,-5\n", "satellites.csv"),
    )
    expected = [
        "tau: -1 is negative",
        "end is before its start",
        "stations.csv, line 2: weight 'heavy'",
        "stations.csv, line 4: Y has another weight on line 3",
        "stations.csv, line 5: the station is empty",
        "satellites.csv, line 2: tau -5 is negative",
        *(["chart.csv, line 2: time 'soon'"] if time == "soon" else []),
    ]
    assert [cause for cause in expected if cause not in message] == []
    assert len(message.splitlines()) == len(expected)


def test_the_refusal_says_where_the_contacts_went(write):
    path = write("satellite,station,start,end\nA,X,0,5\n")
    assert "dropped 1 window" in refusal(path, 0, read=load_problem, min_duration=10)


def test_read_table(write):
    path = write("Sites\nName;LAT;Altitude (KM);Note\n X ;1,5;0,2;a\n\nY;north;;b\n")
    synonyms = {"station": ["name"], "latitude": ["lat"], "altitude": []}
    table = read_table(path, Vocabulary(synonyms), ["station", "latitude"])
    assert table.frame["station"].to_dict() == {3: "X", 5: "Y"}
    assert (table.unit("altitude"), table.unit("latitude")) == ("km", None)
    np.testing.assert_array_equal(table.numbers("altitude"), [0.2, np.nan])
    np.testing.assert_array_equal(table.numbers("latitude"), [1.5, np.nan])
    assert table.faults == [f"{path}, line 5: LAT 'north' is not a finite number"]
    assert "no column 'longitude'" in refusal(
        path, Vocabulary(synonyms), ["longitude"], read=read_table
    )


def test_inspect_as_json(cli, chart):
    done = cli("inspect", chart, "--json", "--end", "1min")
    facts = json.loads(done.out)
    assert [facts[key] for key in ("contacts", "satellites", "stations", "end")] == [3, 2, 2, 60]
    assert facts["revisit"][0] == {"station": "007", "contacts": 2, "min": 0, "mean": 20, "max": 30}
    assert (done.code, done.err) == (0, "note: dropped 1 contact outside the horizon\n")


def test_inspect_as_text(cli, samples):
    out = cli("inspect", samples / "stk_sections.txt", "--contact-time", "start").out
    assert "STK access report, 3 sections" in out
    assert "3 contacts, 1 satellite, 3 stations" in out
    assert "Stations without a contact: Quiet_Hill" in out
    assert "2031-03-04 01:00:00 UTC to 2031-03-04 23:55:00 UTC" in out


def test_a_report_without_events_can_be_inspected_but_makes_no_problem(cli, write):
    path = write("Target: A\n\nObserver: X\n\nNumber of events : 0\n")
    done = cli("inspect", path, "--json")
    assert (done.code, json.loads(done.out)["contacts"]) == (0, 0)
    assert "no contacts" in refusal(path, 5, read=load_problem)


def test_bad_input_exits_with_2(cli, write):
    done = cli("inspect", write("satellite,station,time\nA,X,\n"), "--json")
    assert (done.code, done.out) == (2, "")
    assert "chart.csv, line 2: time is empty" in done.err
