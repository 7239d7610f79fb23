"""Each file in models/ on the bundled example, checked from the schedule's table alone."""

import json
import runpy
from itertools import combinations, pairwise

import pandas as pd
import pytest

import constellation_opt as co
from tests.oracle import random_case
from tests.rules.support import MODELS, OBJECTIVES, assert_best
from tests.rules.test_slot_models import SLOT_FILES

HOUR = 3600


def pairs(chosen, role):
    for _, group in chosen.groupby(role):
        yield from combinations(group.sort_values("time").itertuples(), 2)


def apart(chosen, role, seconds):
    return all(b.time - a.time >= seconds for a, b in pairs(chosen, role))


def battery(chosen, chart):
    for _, group in chosen.groupby("satellite"):
        charge = 100
        for waited in group["time"].diff().fillna(0):
            charge = min(100, charge + 6 * waited / HOUR) - 25
            if charge < 20 - 1e-6:
                return False
    return True


def recorder(chosen, chart):
    for _, group in chosen.groupby("satellite"):
        aboard = 0
        for station in group["station"]:
            aboard = max(0, aboard - 3) if station == "Paris" else aboard + 1
            if aboard > 4:
                return False
    return True


def rolling_budget(chosen, chart):
    return chosen.groupby("satellite")["time"].diff(3).min() >= 6 * HOUR


def min_amount(chosen, chart):
    seconds = (chosen["end"] - chosen["start"]).groupby(chosen["station"]).sum()
    return all(seconds.get(j, 0) >= 1500 for j in set(chart["station"]))


def daily_budget(chosen, chart):
    return chosen.groupby(["satellite", chosen["time"] // 86_400]).size().max() == 10


def downlink(chosen, chart):
    return apart(chosen, "satellite", 300) and apart(chosen, "station", 600)


def force_and_forbid(chosen, chart):
    times = sorted(chart["time"])
    return chosen["time"].min() > times[2] and chosen["time"].max() == times[-1]


def max_gap(chosen, chart):
    ends = [chart["time"].min(), chart["time"].max()]
    return all(
        b - a <= 12 * HOUR
        for j in set(chart["station"])
        for a, b in pairwise(sorted([*ends, *chosen["time"][chosen["station"] == j]]))
    )


def min_contacts(chosen, chart):
    return all((chosen["station"] == j).sum() >= 10 for j in set(chart["station"]))


def no_overlap(chosen, chart):
    return all(b.start - a.end >= 1200 for a, b in pairs(chosen, "satellite"))


def outage(chosen, chart):
    return ((chosen["end"] <= 12 * HOUR) | (chosen["start"] >= 15 * HOUR)).all()


def station_cadence(chosen, chart):
    return chosen.groupby("station")["time"].diff(2).min() >= 2 * HOUR


def storage(chosen, chart):
    for _, group in chosen.groupby("satellite"):
        aboard = 0
        for waited in group["time"].diff().fillna(0):
            aboard = max(0, aboard - waited / (2 * HOUR)) + 1
            if aboard > 2 + 1e-6:
                return False
    return True


def worth(table):
    return table["station"].map({"Paris": 3, "Tokyo": 2}).fillna(1)


def total_value(chosen, chart):
    """Weighted interval scheduling, one satellite at a time."""
    best = 0
    for _, group in chart.groupby("satellite"):
        ending = []
        for time, value in zip(group["time"], worth(group), strict=True):
            before = max((total for last, total in ending if time - last >= 600), default=0)
            ending.append((time, before + value))
        best += max(total for _, total in ending)
    return worth(chosen).sum() == best


def transition(chosen, chart):
    region = dict.fromkeys(["London", "Paris", "Zürich"], 1) | {"Seoul": 2, "Tokyo": 2}

    def needs(a, b):
        return 0 if a == b else 1200 if region.get(a, a) == region.get(b, b) else HOUR

    return all(
        b.time - a.time >= needs(a.station, b.station) for a, b in pairs(chosen, "satellite")
    )


CHECKS = [
    *(daily_budget, downlink, force_and_forbid, max_gap, min_contacts, no_overlap, outage),
    *(station_cadence, storage, total_value, transition),
    *(battery, min_amount, recorder, rolling_budget),
]
# They need a simulated chart, and test_slews.py checks them.
WITH_ORBITS = ["slews", "solar"]
FILES = sorted(path.stem for path in MODELS.glob("*.py"))


def test_every_file_is_checked():
    checked = [*OBJECTIVES, *WITH_ORBITS, *SLOT_FILES, *(check.__name__ for check in CHECKS)]
    assert sorted(checked) == FILES


@pytest.mark.parametrize("check", CHECKS)
def test_the_schedule_obeys_the_file(check, cli, example_csv):
    name, chart = check.__name__, co.example().contacts
    flags = {"downlink": ["--swap-roles"], "total_value": []}.get(name, ["--objective", "l1"])
    model = ["--model", MODELS / f"{name}.py", "--formulation", "strong"]
    run = cli("solve", example_csv, "--tau", "10min", *model, *flags, "--json")
    assert run.code == 0, run.err
    result = json.loads(run.out)
    chosen = pd.DataFrame(result["schedule"])
    assert result["status"] == "optimal"
    assert check(chosen, chart)
    assert apart(chosen, "station" if name == "downlink" else "satellite", 600)
    assert not check(co.solve(co.example(), "l1").schedule, chart), "the rule changes nothing"


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_restated_rules_give_the_stock_optimum_on_the_example(objective, cli, example_csv):
    model = ["--model", MODELS / f"{objective}.py"]
    run = cli("solve", example_csv, "--tau", "10min", "--end", "8h", *model, "--gap", 0, "--json")
    result = json.loads(run.out)
    stock = co.solve(co.example(end="8h"), objective, formulation="strong", gap=0)
    assert (result["status"], result["objective"]) == ("optimal", objective)
    assert result["value"] == pytest.approx(stock.value, rel=1e-9)
    assert apart(pd.DataFrame(result["schedule"]), "satellite", 600)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_restated_rules_against_enumeration(objective):
    for case in map(random_case, range(5)):
        result = co.solve(case.problem(), rules=MODELS / f"{objective}.py", gap=0)
        assert result.objective == objective
        assert_best(case, result, objective)


@pytest.mark.parametrize("name", FILES)
def test_it_runs_on_its_own(name, capsys):
    runpy.run_path(str(MODELS / f"{name}.py"), run_name="__main__")
    assert capsys.readouterr().out.split()[1] in ("optimal", "feasible")


@pytest.mark.parametrize(
    "name", sorted(set(FILES) - {*WITH_ORBITS, *SLOT_FILES, "min_amount", "no_overlap"})
)
def test_it_fits_another_chart(name):
    problem = co.Problem(random_case(1).problem().contacts, 0)
    rules = MODELS / f"{name}.py"
    formulation = None if name in OBJECTIVES else "strong"
    assert co.solve(problem, rules=rules, formulation=formulation).status == "optimal"


def test_downlink_says_when_the_roles_are_not_swapped(cli, example_csv):
    model = ["--model", MODELS / "downlink.py", "--objective", "l1"]
    run = cli("solve", example_csv, "--tau", "10min", *model)
    assert (run.code, "without --swap-roles" in run.err) == (0, True)


def test_daily_budget_on_a_week(shared):
    problem = co.load_problem(shared / "cases" / "week12.csv", 20)
    result = co.solve(problem, "l1", rules=MODELS / "daily_budget.py")
    assert daily_budget(result.schedule, problem.contacts)
    assert apart(result.schedule, "satellite", 20)
