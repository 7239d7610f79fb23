"""TLE and OMM files, and what is reported about their element sets."""

import gzip
import json
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
from sgp4.api import Satrec, jday

from tests.contacts.support import CASES
from tests.orbits.samples import (
    PAIR,
    START,
    WRITERS,
    as_csv,
    as_json,
    as_kvn,
    as_tle,
    as_xml,
    element_lines,
    elements,
    with_checksum,
)

ONE, TWO = element_lines(elements())
TLE = as_tle(PAIR)
LINES = {fields["OBJECT_NAME"]: element_lines(fields) for fields in PAIR}

SPELLINGS = {
    **{name: write(PAIR) for name, write in WRITERS.items()},
    **{f"{name} in UTF-16": write(PAIR).encode("utf-16") for name, write in WRITERS.items()},
    **{f"{n} on Windows": "\ufeff" + w(PAIR).replace("\n", "\r\n") for n, w in WRITERS.items()},
    "three-line": TLE.replace("POLAR", "0 POLAR").replace("LOW", "0 LOW"),
    "padded": "# a comment\n" + TLE.replace("\n", "   \n\n  "),
    "no checksums": "\n".join(line[:68] for line in TLE.split("\n")),
    "from a web page": TLE.replace(" ", "\xa0"),
    "JSON of strings": json.dumps([{k.lower(): str(v) for k, v in r.items()} for r in PAIR]),
    "compressed": gzip.compress(TLE.encode()),
    "JSON Lines": "\n".join(map(json.dumps, PAIR)),
    "JSON in an envelope": json.dumps({"count": 2, "results": PAIR}),
    "JSON of lines": json.dumps(
        [{"tle2": two, "tle1": one, "tle0": f"0 {name}"} for name, (one, two) in LINES.items()]
    ),
    "JSON of joined lines": json.dumps(
        {"data": [{"info": {"satname": n}, "tle": "\r\n".join(own)} for n, own in LINES.items()]}
    ),
    "day of the year": as_kvn(PAIR).replace("2025-03-11T12:00:00.000000", "2025-070T12:00:00Z"),
    "offset": as_json(PAIR).replace("12:00:00.000000", "21:00:00+09:00"),
    "decimal commas": "Fleet\n" + pd.DataFrame(PAIR).to_csv(index=False, sep=";", decimal=","),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_chart(run, write, spelling):
    chart = run(tle=write(SPELLINGS[spelling]))
    assert chart.satellites == ("POLAR 1", "LOW-2 [DTC]")
    assert len(chart) > 5
    pd.testing.assert_frame_equal(chart.table, run().table, rtol=0, atol=0.002)


def test_xml_is_read_in_the_code_page_that_it_declares(run, write):
    text = as_xml([elements("Спутник")]).replace("UTF-8", "windows-1251")
    chart = run(tle=write(text.encode("cp1251")))
    assert (chart.satellites, chart.notes) == (("Спутник",), ())


def test_files_and_patterns_add_up(run, write):
    files = [write(as_tle(PAIR[:1])), write(as_xml(PAIR[1:]))]
    chart = run(tle=files, walker="53:1/1/0@500")
    assert chart.satellites == ("POLAR 1", "LOW-2 [DTC]", "P1-S1")
    assert len(chart) == len(run()) + len(run(walker="53:1/1/0@500"))


def test_a_satellite_without_a_name_goes_by_its_number(run, write):
    lines = [*element_lines(elements(number=7)), *element_lines(elements(number="A0001"))]
    large = as_json([elements("", 270000001)])
    chart = run(tle=[write("\n".join(lines)), write(large)])
    assert chart.satellites == ("00007", "A0001", "270000001")


def test_a_title_is_skipped_aloud_and_a_name_may_start_with_a_digit(run, write):
    chart = run(tle=write(f"My fleet\n1 KUNS 2.0\n{ONE}\n{TWO}\n"))
    assert chart.satellites == ("1 KUNS 2.0",)
    assert "skipped the text down to line 1" in chart.notes[0]


def test_the_nearest_of_a_satellites_sets_is_used(run, write):
    history = [elements(EPOCH=f"2025-03-{day:02}T12:00:00") for day in (2, 11, 20)]
    chart = run(tle=write(as_tle(history)))
    pd.testing.assert_frame_equal(chart.table, run(tle=write(as_tle(history[1:2]))).table)
    assert "dropped 2 repeated element sets" in chart.notes[0]


def test_shared_names_and_shared_numbers_stay_separate_satellites(run, write):
    sets = [elements("DEB", 1), elements("DEB", 2), elements("A", 99999), elements("B", 99999)]
    chart = run(tle=write(as_tle(sets)))
    assert chart.satellites == ("DEB (1)", "DEB (2)", "A", "B")
    assert [note.split(": ")[-1] for note in chart.notes] == ["A, B", "DEB"]


@pytest.mark.parametrize(("days", "stale"), [(13, False), (15, True), (-15, True)])
def test_stale_sets_are_reported_and_used(run, days, stale):
    chart = run(start=START + timedelta(days=days))
    assert len(chart) > 0
    assert ["2 stale element sets" in n and "POLAR 1 (" in n for n in chart.notes] == [True] * stale


FALLING = elements("FALLING", 90003, MEAN_MOTION=16.2, BSTAR=0.004)
FALLING_MODEL = Satrec.twoline2rv(*element_lines(FALLING))


def sgp4_error(moment):
    return FALLING_MODEL.sgp4(*jday(*moment.timetuple()[:6]))[0]


def test_passes_end_when_a_satellite_decays(run, write):
    # With so low a limit, the sites see a satellite for as long as it flies.
    chart = run(tle=write(as_tle([FALLING, elements()])), duration="10d", min_elevation=-89.9)
    minute = next(m for m in range(14400) if sgp4_error(START + timedelta(minutes=m)))
    ends = chart.table.groupby("satellite")["end"].max()
    assert 60 * (minute - 3) < ends["FALLING"] <= 60 * minute < ends["POLAR 1"] == 10 * 86400
    (note,) = chart.notes
    assert "1 satellite decayed" in note and "FALLING (2025-03-12 00:00 to " in note


def test_a_decayed_satellite_does_not_come_back(run, write):
    later = (datetime(2025, 3, 25, tzinfo=UTC) + timedelta(days=day) for day in range(300))
    start = next(moment for moment in later if not sgp4_error(moment))
    chart = run(tle=write(as_tle([FALLING])), start=start)
    assert (len(chart), chart.satellites) == (0, ("FALLING",))
    assert "decayed" in chart.notes[-1] and "no passes: FALLING" in chart.notes[-1]


def without(key):
    return [{k: v for k, v in elements().items() if k != key}]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "there are no element sets"),
        ("[]", "there are no element sets"),
        ("No GP data found", "neither TLE nor OMM"),
        (f"A\n{ONE}\n", "line 2: line 1 of an element set has no line 2"),
        (f"{TWO}\n", "line 1: line 2 of an element set has no line 1"),
        (f"{ONE}\n{TWO}\nCUT OFF", "line 3: 'CUT OFF' is neither"),
        (f"{ONE}\n{TWO[:60]}", "line 2: 60 characters"),
        (f"{ONE}\n{TWO.replace('97.5', '96.5')}", "line 2: the checksum"),
        (f"{ONE}\n{TWO.replace('97.50', '97.5O')}", "line 2: cannot read the inclination"),
        (f"{ONE}\n{with_checksum(TWO[:68].replace('90001', '90002'))}", "but line 2 of 90002"),
        (as_tle([elements(INCLINATION=190)]), "line 2: the inclination is 190"),
        (as_tle([elements(MEAN_MOTION=0)]), "the mean motion is 0"),
        (as_tle([elements(EPHEMERIS_TYPE=4)]), "SGP4-XP"),
        (as_json([elements(EPHEMERIS_TYPE=4)]), "SGP4-XP"),
        (as_json([elements(ECCENTRICITY=1.2)]), "record 1: the eccentricity is 1.2"),
        (as_json([elements(BSTAR="high")]), "record 1: BSTAR 'high' is not a number"),
        (as_json([elements(), 3]), "record 2: not an object"),
        (as_json(PAIR)[:-20], "damaged JSON"),
        ("// saved today\n" + as_json(PAIR), "line 1, column 1: damaged JSON"),
        (as_xml(PAIR)[:-20], "damaged XML"),
        (as_xml(without("MEAN_ANOMALY")), "segment 1: MEAN_ANOMALY is missing"),
        (as_kvn([elements(EPOCH="soon")]), "line 1: EPOCH 'soon' is not a date"),
        (as_kvn(PAIR).replace("TEME", "EME2000", 1), "REF_FRAME is 'EME2000'"),
        (as_kvn(PAIR).replace("[deg]", "[rad]", 1), "INCLINATION is in 'rad'"),
        (as_kvn(PAIR).replace("0.00025 [1/ER]", "0.00025\n0.1"), "line 18: '0.1' is not"),
        (as_kvn(PAIR).rpartition("1 [1/ER]")[0], "ends in the middle of BSTAR"),
        (as_csv([elements(MEAN_ELEMENT_THEORY="DSST")]), "line 2: MEAN_ELEMENT_THEORY is 'DSST'"),
        (as_csv(without("BSTAR")), "BSTAR"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_is_refused_with_place_and_cause(refusal, write, content, cause):
    path = write(content)
    (fault,) = refusal(tle=path)
    assert fault.startswith(str(path)) and cause in fault


@pytest.mark.parametrize(
    "form",
    [
        "[Satellite]\nVERSION=1.1\nNAME={}\nNICKNAME=Bird\nTLE1={}\nTLE2={}\nSTATUS=0\n",
        "[{}]\nline1 = {}\nline2 = {}\n",
        '- name: {}\n  tle1: "{}"\n  tle2: "{}"\n',
    ],
)
def test_element_lines_under_keys(run, refusal, write, form):
    sets = [("A", ONE, TWO), ("B", ONE, TWO)]
    text = "".join(form.format(*own) for own in sets)
    plain = run(tle=write("\n".join(line for own in sets for line in own)))
    assert len(plain)
    pd.testing.assert_frame_equal(run(tle=write(text)).table, plain.table)
    assert "has no line 2" in refusal(tle=write(text.replace(TWO, "", 1)))[0]


def test_a_file_of_gpredict(run):
    assert run(tle=CASES / "keyed_tle.dat").satellites == ("HERON-1",)
