import pandas as pd
import pytest

from constellation_opt import read_contacts
from tests.contacts.support import notes, refusal, rows

MOMENT = pd.Timestamp("2031-03-24 15:04:05", tz="UTC")


@pytest.fixture
def dated(write):
    def save(*cells, header="time"):
        return write(f"satellite\tstation\t{header}\n" + "".join(f"A\tX\t{c}\n" for c in cells))

    return save


def moments(chart, column="time"):
    return list(chart.dates(chart.table[column]))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("time", "2031-03-24T15:04:05Z"),
        ("time", "20310324T150405Z"),
        ("time", "2031/3/24 15:04:04.99999951"),
        ("time", "2031-03-24 20:34:05+0530"),
        ("time", "2031-03-24 07:04:05 GMT-8"),
        ("time", "2031-083T15:04:05.000"),
        ("time", "2031:03:24:15:04:05,000"),
        ("time", "24-MAR-31 15:04:05"),
        ("time", "Monday, March 24th, 2031 at 3:04:05 p.m."),
        ("time", "Mon, 24 Mar 2031 15:04:05 GMT"),
        ("time", "3/24/2031 3:04:05 PM"),
        ("time", "24.03.2031 15:04:05"),
        ("time (yy-mm-dd hh:mm:ss)", "31-03-24 15:04:05"),
        ("time (UTC+9)", "2031-03-25 00:04:05"),
        ("time (Europe/Paris)", "2031-03-24 16:04:05"),
        ("time (unix)", "1932131045"),
        ("time (MJD)", "62949.62783564815"),
        ("time (JD)", "2462950.127835648"),
        ("time (excel)", "47931.62783564815"),
        ("date\ttime", "24 Mar 2031\t15:04:05"),
    ],
)
def test_spellings(dated, header, cell):
    chart = read_contacts(dated(cell, header=header))
    assert moments(chart) == [MOMENT]
    assert chart.epoch == MOMENT.normalize()


@pytest.mark.parametrize(
    ("header", "cell", "cause"),
    [
        ("time", "2031-02-29 00:00:00", "does not exist"),
        ("time", "2031-366T00:00:00", "does not exist"),
        ("time", "2031-03-24 25:00:00", "does not exist"),
        ("time", "0031-03-24 15:00:00", "out of range"),
        ("time", "2031-03-24 15:04:0", "line 2"),
        ("time", "now", "line 2"),
        ("time", "24/03/31 15:04", "--date-order ymd"),
        ("time", "2031-03-24 15:04 CST", "--timezone"),
        ("time (LCLG)", "24 Mar 2031 15:04:05", "--timezone"),
        ("time (TAIG)", "24 Mar 2031 15:04:05", "not in UTC"),
        ("time (UTCG)", "47931.6", "--time-unit"),
        ("start\tend", "47931.61\t47931.62", "day numbers"),
        ("start\tend", "2031-03-24 15:04\t7", "only one holds dates"),
        ("time", "15:04:05", "no dates"),
        ("time", "04:05.3", "hours are lost"),
    ],
)
def test_refusals(dated, header, cell, cause):
    assert cause in refusal(dated(cell, header=header))


def test_day_or_month_first_is_never_guessed(dated):
    path = dated("01/02/2031 12:00")
    assert "--date-order dmy or --date-order mdy" in refusal(path)
    assert read_contacts(path, date_order="dmy").epoch.month == 2
    assert read_contacts(path, date_order="mdy").epoch.month == 1


def test_one_date_settles_the_order_for_both_columns(dated):
    chart = read_contacts(dated("12/02/2031 23:00\t13/02/2031 01:00", header="start\tend"))
    assert moments(chart) == [pd.Timestamp("2031-02-13", tz="UTC")]
    assert "day/month/year" in notes(chart)


def test_mixed_orders_are_refused(dated):
    assert "line 4" in refusal(dated("13/02/2031 0:00", "14/02/2031 0:00", "02/15/2031 0:00"))


def test_the_time_zone_applies_only_to_dates_without_one(dated):
    path = dated("2031-03-25 00:04:05", "2031-03-24 15:04:06Z")
    chart = read_contacts(path, timezone="Asia/Seoul")
    assert list(chart.table["time"]) == [54245, 54246]
    assert str(moments(chart)[0]) == "2031-03-25 00:04:05+09:00"
    stated = dated("2031-03-24 15:04:05", header="time (UTC)")
    assert moments(read_contacts(stated, timezone="-3")) == [MOMENT]


def test_an_hour_that_comes_twice_or_never_is_refused(dated):
    message = refusal(dated("2031-03-30 02:30", "2031-10-26 02:30"), timezone="Europe/Berlin")
    assert message.count("twice or never") == 2


def test_a_window_may_pass_midnight_under_one_date(dated):
    chart = read_contacts(dated("2031-03-24\t23:55\t00:05", header="Date\tAOS\tLOS"))
    assert rows(chart, "start", "end") == [(86100, 86700)]


def test_a_date_without_a_clock_is_mentioned(dated):
    assert "midnight" in notes(read_contacts(dated("2031-03-24")))


@pytest.mark.parametrize("kind", ["datetime64[ns, Asia/Tokyo]", object, str])
def test_dates_in_a_dataframe(kind):
    times = pd.Series([MOMENT.tz_convert("Asia/Tokyo")]).astype(kind)
    frame = pd.DataFrame({"satellite": "A", "station": "X", "time": times})
    assert moments(read_contacts(frame)) == [MOMENT]


def test_many_dates_agree_with_pandas(dated):
    expected = pd.date_range("1999-12-01", periods=45_000, freq="7919123ms", tz="UTC")
    chart = read_contacts(dated(*expected.astype(str)))
    assert (chart.dates(chart.table["time"]) == expected).all()


def test_sources_merge_on_one_axis(write):
    late = write("sat,gs,t,gb\nA,X,2031-03-25 09:00+09:00,2\n", "late.csv")
    early = write("sat,gs,aos,los\nB,X,24 Mar 2031 00:00,24 Mar 2031 00:01\n", "early.csv")
    for first in (late, read_contacts(late)):
        chart = read_contacts([first, early, early])
        assert rows(chart) == [("A", "X", 86400), ("B", "X", 30)]
        assert chart.table["gb"].sum() == 2
        assert "1 duplicate" in notes(chart)
    assert "share no time axis" in refusal([late, write("sat,gs,t\nA,X,1\n")])
