import pytest

from constellation_opt import read_contacts
from tests.contacts.support import CASES, notes, refusal, rows


def test_rise_peak_and_set_make_a_window():
    chart = read_contacts(CASES / "rise_peak_set.csv", satellite_name="A", station_name="X")
    assert rows(chart, "start", "end") == [(14400, 14760), (20400, 20640)]


@pytest.mark.parametrize(
    "words",
    [("AOS", "TCA", "LOS"), ("rise above 10°", "culminate", "set below 10°"), ("0", "1", "2")],
)
def test_each_pair_has_its_own_events_in_any_order(write, words):
    rise, peak, set_ = words
    text = (
        f"sat,gs,time,event,elevation\nA,X,30,{set_},0\nA,X,10,{rise},0\nB,X,12,{rise},0\n"
        f"A,X,16,{peak},55\nB,X,40,{set_},0\nA,X,2,{set_},0\nB,X,90,{rise},0\n"
    )
    chart = read_contacts(write(text))
    assert rows(chart, *chart.table) == [("A", "X", 20, 10, 30, 55), ("B", "X", 26, 12, 40, 0)]
    assert "lack a rise or a set as the list begins or ends: lines 7, 8" in notes(chart)


def test_events_out_of_turn_are_refused_and_others_named(write):
    text = "sat,gs,time,event\nA,X,1,rise\nA,X,2,{}\nA,X,3,set\n"
    assert "line 3: 'rise' is out of turn" in refusal(write(text.format("rise")))
    chart = read_contacts(write(text.format("eclipse start")))
    assert rows(chart, "start", "end") == [(1, 3)]
    assert "other events ('eclipse start') on line 3" in notes(chart)


@pytest.mark.parametrize("cells", [("peak", "peak", "peak"), ("AOS", "AOS", "AOS"), (2, 0, 0, 1)])
def test_a_column_without_rises_and_sets_in_turn_leaves_the_rows_contacts(write, cells):
    lines = "".join(f"A,X,{time},{cell}\n" for time, cell in enumerate(cells))
    assert len(read_contacts(write(f"sat,gs,time,event\n{lines}"))) == len(cells)


def test_events_in_unknown_words_are_pointed_out(write):
    chart = read_contacts(write("sat,gs,time,event\nA,X,1,Aufgang\nA,X,2,Untergang\n"))
    assert len(chart) == 2
    assert "call them rise, peak and set" in notes(chart)
