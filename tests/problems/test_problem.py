import pandas as pd
import pytest

import constellation_opt as co

TABLE = pd.DataFrame(
    {"satellite": ["A", "A", "B", "A"], "station": ["p", "q", "p", "r"], "time": [30, 10, 10, 90]}
)


def test_the_horizon_defaults_to_the_first_and_last_contact():
    problem = co.Problem(TABLE, 5)
    assert (problem.start, problem.end) == (10, 90)
    assert problem.contacts["station"].tolist() == ["q", "p", "p", "r"]


def test_contacts_outside_are_counted_and_their_station_stays():
    problem = co.Problem(TABLE, 5, start=10, end="0.5min")
    assert len(problem) == 3 and problem.notes == ("dropped 1 contact outside the horizon",)
    assert co.solve(problem, "l1").revisit.loc["r", "max"] == 20


def test_all_faults_come_at_once():
    with pytest.raises(co.InputError) as caught:
        co.Problem(TABLE, -1, start=50, end=40, weights={"p": "heavy"}, taus={"A": "soon"})
    text = str(caught.value)
    assert len(caught.value.faults) == 4
    assert all(word in text for word in ("negative", "before its start", "heavy", "soon"))


def test_a_satellite_without_tau_is_named():
    with pytest.raises(co.InputError, match="no tau for satellite B"):
        co.Problem(TABLE, taus={"A": 5})


def test_bad_rows_are_named():
    table = TABLE.assign(time=[1, None, float("inf"), "x"], station=["p", "q", "r", None])
    with pytest.raises(co.InputError) as caught:
        co.Problem(table, 5)
    assert sorted(fault.split(":")[0][-1] for fault in caught.value.faults) == list("1233")


def test_the_users_table_and_the_problem_do_not_touch_each_other():
    table = TABLE.copy()
    problem = co.Problem(table, 5)
    assert table.equals(TABLE)
    table.loc[0, "time"] = 0
    view = problem.contacts
    view.loc[0, "time"] = 0
    assert problem.contacts["time"].tolist() == [10, 10, 30, 90]
