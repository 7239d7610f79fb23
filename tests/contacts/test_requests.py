"""The tables of requests and outages, and the antennas' and slews' columns."""

import json
import math

import pandas as pd
import pytest

import constellation_opt as co
from constellation_opt.problems.prices.money import may_be_price

HOUR = 3600
CHART = pd.DataFrame(
    [("A", "p", 10 * HOUR, 12 * HOUR), ("B", "q", 11 * HOUR, 14 * HOUR)],
    columns=["satellite", "station", "start", "end"],
)
DATED = CHART.assign(
    **{n: pd.Timestamp("2030-01-02") + pd.to_timedelta(CHART[n], "s") for n in ("start", "end")}
)


def requests(source, chart=DATED, **options):
    problem = co.load_problem(chart, requests=source, step="5min", **options)
    return [request.as_row() for request in problem.slots.requests]


def faults(chart=DATED, **options):
    with pytest.raises(co.InputError) as caught:
        co.load_problem(chart, **options)
    return [fault.rpartition("/")[2] for fault in caught.value.faults]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("request,satellites,earliest,duration,required\nr,A,2030-01-02T10:30,5400,yes", {}),
        ("ID;Spacecraft;Not before;Length (h);Mandatory\nr;A;2 Jan 2030 10:30;1,5;x", {}),
        ("Task\tSat\tStart\tduration_min\tMust\nr\tA\t10.5h\t90\tTRUE", {}),
        ("name,sat,Start date,Start time,duration,must\nr,A,2030-01-02,10:30,01:30:00,Y", {}),
        ("name,sat,release (unix),duration,must\nr,A,1893580200,90 min,1", {}),
        ("name,sat,from,duration,must\nr,A,630,1.5h,1", {"time_unit": "min"}),
        ("name,sat,from,duration,must\nr,A,02/01/2030 10:30,1.5h,1", {"date_order": "dmy"}),
        ('name,sat,from,duration,must\nr,A,10.5h,"5,400",1', {"decimal": "point"}),
        ('[{"id": "r", "sat": ["A"], "from": "10.5h", "duration": 5400, "must": true}]', {}),
    ],
)
def test_every_spelling_gives_the_same_request(write, text, options):
    problem = co.load_problem(DATED, requests=write(text), **options)
    (r,) = problem.slots.requests
    assert (r.name, r.satellites, r.earliest, r.duration) == ("r", "A", 10.5 * HOUR, 5400)
    assert (r.required, r.other) == (True, {})
    assert not any("changed nothing" in note for note in problem.notes)


def test_a_dataframe_is_read_as_a_file_is():
    table = pd.DataFrame(
        {
            "Request ID": [7, 8],
            "Stations": [["p", "q"], None],
            "Deadline": [pd.Timestamp("2030-01-02 21:00", tz="Asia/Seoul"), pd.NaT],
            "Duration": [pd.Timedelta("10min"), pd.Timedelta("1h")],
        }
    )
    found = [(r["request"], r["stations"], r["latest"], r["duration"]) for r in requests(table)]
    assert found == [("7", "p;q", 12 * HOUR, 600), ("8", None, None, HOUR)]


def test_one_workbook_holds_all_the_tables(tmp_path):
    down = DATED.head(1).assign(end=pd.Timestamp("2030-01-02 11:00"))
    sheets = {"Contacts": DATED, "Requests": pd.DataFrame({"duration": ["5min"]}), "Outages": down}
    with pd.ExcelWriter(book := tmp_path / "all.xlsx") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False)
    problem = co.load_problem(book, sheet="Contacts", requests=book, outages=book)
    assert [r.duration for r in problem.slots.requests] == [300]
    assert [(o.start, o.end) for o in problem.outages] == [(10 * HOUR, 11 * HOUR)]


def test_dates_are_in_the_charts_zone_and_one_column_settles_the_order_of_another(write):
    chart = co.read_contacts(DATED, timezone="Asia/Seoul")
    table = write("earliest,latest,duration\n02/01/2030 10:30,13/01/2030 09:00,600\n")
    (r,) = requests(table, chart)
    assert (r["earliest"], r["latest"]) == (1.5 * HOUR, 11 * 24 * HOUR)


def test_all_faults_come_together_with_their_lines(write):
    asked = write(
        "request,satellite,earliest,latest,duration,min_duration,value,required,split\n"
        "a,a,2030-01-02 11:00,2030-01-02 10:00,10min,,,,\n"
        "a,A,soon,,ten,,-1,,yes\n"
        ",any,,,5min,6min,,perhaps,\n"
        "d,,10h,10.1h,20min,,,,\n",
        "r.csv",
    )
    down = write("station,start,end\nz,2h,1h\np,,3h\n", "o.csv")
    expected = [
        "r.csv, line 2: there is no satellite 'a'; did you mean 'A'?",
        "r.csv, line 2: latest is before earliest",
        "r.csv, line 3: earliest 'soon' is neither a date nor a time",
        "r.csv, line 3: duration 'ten' is not a finite number",
        "r.csv, line 3: value: '-1' is not a finite number of 0 or more",
        "r.csv, line 3: the name a is taken by",
        "r.csv, line 4: the request has no name",
        "r.csv, line 4: required: 'perhaps' is neither yes nor no",
        "r.csv, line 4: min_duration, 360 s, is above the duration, 300 s",
        "r.csv, line 5: it needs 20.0 min, but from earliest to latest is only 6.0 min",
        "r.csv, line 5: it needs 1200 s in one piece, but --length is at most 900 s",
        "o.csv, line 2: there is no station 'z'",
        "o.csv, line 2: the end is before the start",
        "o.csv, line 3: it needs a start and an end",
    ]
    with pytest.raises(co.InputError) as caught:
        co.load_problem(DATED, requests=asked, outages=down, length="1min..15min")
    assert [text for text in expected if text not in str(caught.value)] == []
    assert len(caught.value.faults) == len(expected)


@pytest.mark.parametrize(
    ("text", "chart", "cause"),
    [
        ("duration,duration_min\n600,300", DATED, "the least duration is called min_duration"),
        ("earliest,duration\n47485.5,600", DATED, "may be seconds or excel dates"),
        ("earliest,duration\n1893580200,600", DATED, "may be seconds or unix dates"),
        (
            "earliest,duration\n2030-01-02T10:30,600",
            CHART,
            "line 2: earliest 2030-01-02T10:30 is a",
        ),
        ("request,duration (kg)\nr,5", CHART, "has the unit 'kg'"),
        ("request,duration\n", CHART, "it lists no request"),
    ],
)
def test_what_is_unclear_is_refused(write, text, chart, cause):
    (fault,) = faults(chart, requests=write(text))
    assert cause in fault


def test_a_name_that_is_only_listed_may_be_asked_for(write, tmp_path):
    asked = pd.DataFrame({"request": ["r", "s"], "satellite": ["A", "Z"], "duration": 600})
    down = pd.DataFrame({"satellite": ["Z"], "start": [0], "end": [1]})
    listed = write("satellite\nA\nB\nZ\n")
    problem = co.load_problem(CHART, requests=asked, outages=down, satellites=listed)
    assert not any("tau" in note for note in problem.notes)
    co.solve(problem, "value").save(tmp_path / "plan")
    assert co.Result.load(tmp_path / "plan").requests["fate"].tolist() == ["served", "no window"]


@pytest.mark.parametrize(
    ("header", "asked"), [("Request ID", "request\n1\n2\n"), ("band", "request,Band\n1,1\n2,2\n")]
)
def test_windows_that_requests_tell_apart_are_no_duplicates(write, header, asked):
    chart = write(f"satellite,station,start,end,{header}\nA,p,0,60,1\nA,p,0,60,2\nA,p,0,60,2\n")
    problem = co.load_problem(chart, requests=write(asked, "r.csv"), overlaps="merge")
    assert problem.contacts[["window", "request"]].values.tolist() == [[0, "1"], [1, "2"]]
    assert len(co.load_problem(chart, 0)) == 1


STATIONS = "Site;Dishes;Array members;Set-up (min);Teardown time\np;2;;1,5;30 s\nq;;p | r;;\nr;;;;"


def test_the_antennas_columns_are_read_with_their_units(write):
    problem = co.load_problem(CHART, length="1h", stations=write(STATIONS), swap_roles=True)
    antennas = problem.antennas
    assert (antennas.count, antennas.members) == ({"p": 2}, {"q": ["p", "r"]})
    assert (antennas.setup, antennas.teardown) == ({"p": 90}, {"p": 30})
    assert not any("chart.csv" in note for note in problem.notes)
    assert co.solve(problem, "cost", formulation="strong").status == "optimal"


def test_without_slots_the_antennas_columns_stay_as_typed_and_get_a_note(write):
    problem = co.load_problem(CHART, 0, stations=write(STATIONS))
    assert "setup" not in problem.rosters["station"].columns
    assert problem.rosters["station"].cell("Set-up (min)", "p") == 1.5
    (note,) = (note for note in problem.notes if "Set-up" in note)
    assert "without --length or --requests" in note


def test_a_faulty_antenna_names_its_line(write):
    table = write("station,antennas,members,setup (kg)\np,0,,\nq,,z,3\n", "s.csv")
    assert [fault[:30] for fault in faults(length="1h", stations=table)] == [
        "s.csv, line 2: antennas: '0' i",
        "s.csv, line 3: setup: '3 (kg)'",
        "s.csv, line 3: the member z is",
    ]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"slew_rate": 2, "slew_acceleration": 1, "settling_time": "3 s"}, (2, 1, 3)),
        ({"Slew rate (°/min)": 120, "Slew accel (deg/s²)": 1, "Settling (ms)": 500}, (2, 1, 0.5)),
        ({"max_slew_velocity_rad_per_s": math.pi, "slew_acceleration_deg_s2": 1}, (180, 1, None)),
        ({"slew_rate (rpm)": 2, "slew_acceleration (deg/s)": 1}, ("2 (rpm)", "1 (degs)", None)),
    ],
)
def test_the_slews_columns_are_in_degrees_and_seconds(write, cells, expected):
    table = write(json.dumps([{"satellite": name, **cells} for name in "AB"]))
    problem = co.load_problem(CHART, 0, satellites=table)
    names = ("slew_rate", "slew_acceleration", "settling_time")
    assert tuple(problem.rosters["satellite"].cell(name, "A") for name in names) == expected
    assert not any("not used" in note for note in problem.notes)
    assert not any(may_be_price(header, [2.0]) for header in cells)
