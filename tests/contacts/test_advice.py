"""Following a message's advice reads the file, or gives another message."""

import json
import random
import re
import shlex

import pytest

from constellation_opt import InputError, read_contacts
from tests.contacts.support import CASES, refusal

ADVICE = re.compile(r"--([a-z-]+)")
VALUES = {
    "satellite_name": ["Heron"],
    "station_name": ["Hilltop"],
    "timezone": ["Asia/Seoul"],
    "time_unit": ["ms", "unix-ms"],
    "date_order": ["dmy", "mdy"],
    "decimal": ["point", "comma"],
}
NAMES = [
    ("satellite", "station"),
    ("Source", "Target"),
    ("bird", "town"),
    ("sat id", "sat name"),
    ("norad_cat_id", "name"),
    ("Name", "site"),
]
TIMES = {
    ("start", "end"): ("2030-03-04 01:00", "2030-03-04 01:05"),
    ("aos_local", "los_local"): ("01/02/2030 01:00", "01/02/2030 01:05"),
    ("von", "bis"): ("2030-03-04 01:00 CST", "2030-03-04 01:05 CST"),
    ("rise", "set"): ("1900000000000", "1900000300000"),
    ("start (s)", "end (s)"): ("1900000000000", "1900000300000"),
    ("begin", "start"): ("1,250", "2,500"),
    ("t", "timestamp"): ("1:00:00", "1:05:00"),
}


def random_file(rng):
    """Its text, and the right value of each column option."""
    names, (times, cells) = rng.choice(NAMES), rng.choice(list(TIMES.items()))
    header = [*names, *times]
    rows = [[a, b, *cells] for a, b in (("A", "X"), ("A", "Y"), ("B", "X"))]
    form = rng.choice(["header", "header", "json", "bare"])
    if form == "json":
        text = json.dumps([dict(zip(header, row, strict=True)) for row in rows])
    else:
        text = "".join("\t".join(row) + "\n" for row in [header] * (form == "header") + rows)
    a, b, start, end = "1234" if form == "bare" else header
    return text, {"satellite_column": [a], "station_column": [b], "time_column": [f"{start},{end}"]}


def faults_of(path, options):
    try:
        read_contacts(path, **options)
    except InputError as error:
        return error.faults
    return ()


@pytest.mark.parametrize("seed", range(4))
def test_each_advised_option_moves_the_reading_on(write, seed):
    rng = random.Random(seed)
    read = 0
    for _ in range(25):
        text, columns = random_file(rng)
        path, options = write(text), {}
        while faults := faults_of(path, options):
            advice = {f: [m[1].replace("-", "_") for m in ADVICE.finditer(f)] for f in faults}
            if not (open_faults := [fault for fault in faults if advice[fault]]):
                break
            fault = rng.choice(open_faults)
            fresh = [option for option in advice[fault] if option not in options]
            assert fresh, f"it advises only what was given: {fault}, {options}"
            # A message about a whole file lists several options that are needed together.
            together = "no header" in fault or "unknown format" in fault
            for option in [o for o in fresh if o in columns] if together else [rng.choice(fresh)]:
                options[option] = rng.choice((VALUES | columns)[option])
            if "--time-unit s " in fault:
                options["time_unit"] = "s"
            assert fault not in faults_of(path, options), (text, options)
        read += not faults
    assert read > 15


@pytest.mark.parametrize("option", ["satellite_column", "station_column", "time_column"])
@pytest.mark.parametrize("header", ["a,b,c,d", "Source,Target,t,tm", "sat id,sat name,begin,x"])
def test_a_misspelt_column_is_named_and_not_advised_again(write, option, header):
    message = refusal(write(f"{header}\nA,X,1,2\nA,Y,3,4\nB,X,5,6\n"), **{option: "typo"})
    assert "'typo'" in message
    assert f"with --{option.replace('_', '-')}" not in message


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("matlab_sensor.csv", ["--satellite-column", "Source"], [2, 1]),
        ("lookalike_names.csv", [], [2, 1]),
        ("near_duplicates.csv", [], [2, 1]),
    ],
)
def test_a_note_s_option_can_be_pasted(cli, name, given, expected):
    advice = cli("inspect", CASES / name, *given).err.rpartition(" give ")[2]
    done = cli("inspect", CASES / name, *given, *shlex.split(advice), "--json")
    assert [json.loads(done.out)[key] for key in ("contacts", "satellites")] == expected
    assert "give" not in done.err


def test_compare_takes_renames(cli, tmp_path):
    words = ["--rename-satellite", "NOAA-19=NOAA 19", "--tau", 60, "--objective", "l1"]
    done = cli("compare", CASES / "lookalike_names.csv", *words, "--out", tmp_path)
    assert done.code == 0, done.err
    assert "look alike" not in done.err


@pytest.mark.parametrize("header", ["local_time", "LocalTime", "time KST", "pass_jst"])
def test_a_header_that_says_local_asks_for_the_zone(write, header):
    path = write((CASES / "local_time_header.csv").read_text().replace("local_time", header))
    assert "give --timezone" in refusal(path, time_column=header)
    chart = read_contacts(path, time_column=header, timezone="Asia/Seoul")
    assert chart.dates(chart.table["time"])[0].isoformat() == "2030-03-04T01:00:00+09:00"


@pytest.mark.parametrize(("header", "hour"), [("utc_pass", 1), ("pass UTC-2", 3)])
def test_a_zone_among_a_header_s_words_comes_before_the_option(write, header, hour):
    path = write(f"sat,gs,{header}\nA,X,2030-03-04 01:00\n")
    chart = read_contacts(path, time_column=header, timezone="Asia/Seoul")
    assert list(chart.table["time"]) == [hour * 3600]
