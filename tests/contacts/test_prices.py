"""A total cost comes from the prices in the tables, or the run is refused."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from tests.contacts.support import CASES

CHART = pd.DataFrame(
    [("A", "p", 20), ("B", "p", 50), ("B", "q", 80)], columns=["satellite", "station", "time"]
)


def solve(table, chart=CHART, **options):
    problem = co.load_problem(chart, 0, stations=table, swap_roles=True, **options)
    return co.solve(problem, "l1", budget=3000)


@pytest.mark.parametrize(
    ("name", "options"),
    [("cost_usd.csv", {}), ("cost_currency.csv", {}), ("cost_thousands.csv", {"decimal": "point"})],
)
def test_the_budget_buys_one_station(name, options):
    result = solve(CASES / name, CASES / "contacts.csv", **options)
    (station,) = result.selected["station"]
    assert (result.value, result.cost) == (2, {"Hilltop": 1200, "Harbour": 2300}[station])


@pytest.mark.parametrize(
    "text",
    [
        "station,Price EUR\np,1200\nq,2300\n",
        "station,cost\n,$\np,1200\nq,2300\n",
        "station,costUSD\np,1200\nq,2300\n",
        "station,USD cost\np,US$1200\nq,2300\n",
        "station;cost\np;1.200,00 €\nq;2.300 €\n",
        'station,Cost (GBP)\np,"£1,200"\nq,"£2,300.00"\n',
        "station,cost per contact (usd)\np,600\nq,2300\n",
        "station,usd_cost_per_pass\np,600\nq,2300\n",
    ],
)
def test_spellings_of_a_price(write, text):
    result = solve(write(text))
    assert result.value == 2 and result.cost in (1200, 2900)


def test_rules_still_see_a_price_under_its_header(write):
    problem = co.load_problem(CHART, 0, stations=write("station,cost_usd\np,3\nq,4\n"))
    assert co.build_model(problem, "l1").station_column["cost_usd"] == {"p": 3, "q": 4}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('station,cost\np,"1,200"\nq,"2,300"\n', "line 2: station p: cost '1,200' may be in units"),
        ("station,cost\np,€1.200\nq,€2.300\n", "--decimal point or --decimal comma"),
        ("station,cost\np,$1\nq,€2\n", "the prices are in $ and €"),
        ("station,cost_kusd,contact_cost_usd\np,1,1\nq,2,1\n", "the prices are in USD and kUSD"),
        ("station,cost,currency\np,1,USD\nq,2,ZAR\n", "the prices are in USD and ZAR"),
        ("station,price_usd,cost_usd\np,1,1\nq,2,1\n", "the cost may be in"),
        ("station,Cost (USD/h)\np,1\nq,2\n", "looks like a rate"),
        ("station,provider,provider_cost\np,Sun,9\nq,SUN,\n", "may be paid once or twice"),
        ("station,cost\np,1\nQ,2\n", "spelled as in the contacts; no contact has 'Q'"),
        ("station,annual_cost\np,1200\nq,2300\n", "'annual_cost' may be a price"),
        ('station,Kosten\np,"1,200"\nq,2300\n', "'Kosten' may be a price"),
        ("station,site value\np,$5\nq,free\n", "'site value' may be a price"),
        ("station,contact_cost,fee\np,1,1200\nq,1,2300\n", "'fee' may be a price"),
    ],
)
def test_a_doubtful_price_is_refused(write, text, cause):
    with pytest.raises(co.InputError) as caught:
        solve(write(text))
    assert cause in str(caught.value)


def test_prices_given_in_python_or_with_the_contacts_are_not_passed_over():
    problem = co.Problem(CHART, 0, satellite_columns={"cost_usd": {"A": 5, "B": 7}})
    with pytest.raises(co.InputError, match="'cost_usd' may be a price"):
        co.solve(problem, "l1", budget=6)
    with pytest.raises(co.InputError, match="the contacts' column 'price'"):
        solve(None, CHART.assign(price=2000))


def test_columns_that_are_no_prices_leave_each_station_at_one(write):
    assert solve(write("station,lat,antennas,band\np,46.5,2,X\nq,40,1,S\n")).cost == 2


def test_an_unread_price_matters_only_to_the_built_in_total(write):
    table = write("station,fee\np,1200\nq,2300\n")
    problem = co.load_problem(CHART, 0, stations=table, swap_roles=True)
    assert co.solve(problem, "l1", choose_stations=1).value == 2
    rules = co.Rules()

    @rules.replace
    def total_cost(m):
        fees = m.station_column["fee"]
        return pyo.Expression(expr=sum(fees[j] * m.station_chosen[j] for j in m.STATIONS))

    assert list(co.solve(problem, "l1", budget=3000, rules=rules).selected["station"]) == ["p"]
