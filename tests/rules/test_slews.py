"""Slews and the battery on slots, against following each schedule second by second."""

import json
import math
import random
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.problems.agility import slew_time
from constellation_opt.problems.agility.pointing import POINTING_COLUMNS
from constellation_opt.problems.agility.slews import slews_of
from constellation_opt.problems.cliques import covering_cliques
from constellation_opt.rules import ready
from tests.rules.support import MODELS, adding

# A satellite on a circle above the equator, and sites near its track.
RADIUS, EARTH, SPIN, END = 7000.0, 6378.0, 7.2921158553e-5, 400
MOTION = math.sqrt(398_600.4418 / RADIUS**3)


def satellite_at(t):
    return RADIUS * np.array([math.cos(MOTION * t), math.sin(MOTION * t), 0])


def site_at(name, t):
    overhead, aside = map(float, name.split("/"))
    east, north = (MOTION - SPIN) * overhead + SPIN * t, aside / EARTH
    return EARTH * np.array(
        [math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)]
    )


def chart_of(windows):
    """From (site, start, end). A site's name is when it is passed, and how many km to the side."""
    rows = []
    for name, start, end in windows:
        states = [
            (satellite_at(t), MOTION * satellite_at(t + math.pi / 2 / MOTION)) for t in (start, end)
        ]
        rows.append(["A", name, start, end, *np.ravel(states), *site_at(name, start)])
    return pd.DataFrame(rows, columns=["satellite", "station", "start", "end", *POINTING_COLUMNS])


def problem_of(chart, agility, **options):
    names = ("slew_rate", "slew_acceleration", "settling_time")
    columns = {name: {"A": value} for name, value in zip(names, agility, strict=True)}
    return co.Problem(chart, 0, start=0, end=END, satellite_columns=columns, **options)


def random_problem(seed, span=300):
    rng, windows = random.Random(seed), []
    for _ in range(4 if seed % 2 else 9):
        start = 10 * rng.randrange(span // 10)
        name = f"{start + rng.randint(-10, 40)}/{rng.randint(-200, 200)}"
        windows.append((name, start, start + rng.choice([20, 30, 40])))
    agility = rng.choice([(1, 0.25, 3), (2, None, None), (0.3, 1, 0), (3, 0.1, 1)])
    options = {"length": 20, "step": 10} if seed % 2 else {}
    return problem_of(chart_of(windows), agility, **options), agility


def slew_seconds(agility, before, after):
    """From the nadir if there is no contact `before`."""
    rate, acceleration, settling = agility[0], agility[1] or math.inf, agility[2] or 0
    b = site_at(after.station, after.start) - satellite_at(after.start)
    a = -satellite_at(after.start)
    if before is not None:
        a = site_at(before.station, before.end) - satellite_at(before.end)
    angle = math.degrees(math.atan2(np.linalg.norm(np.cross(a, b)), a @ b))
    if not angle:
        return settling
    peak = min(rate, math.sqrt(angle * acceleration))
    return angle / peak + peak / acceleration + settling


def schedules(problem, agility, from_nadir):
    """Each schedule whose slews fit, with its contacts in order and the slew to each."""
    contacts = list(problem.contacts.sort_values("start").itertuples())

    def going_on(chosen, slews):
        yield frozenset(c.Index for c in chosen), (chosen, slews)
        last = chosen[-1] if chosen else None
        for c in contacts:
            seconds = slew_seconds(agility, last, c)
            if c.start - (last.end if last else 0) >= seconds or not (last or from_nadir):
                yield from going_on([*chosen, c], [*slews, seconds])

    return dict(going_on([], []))


def admits(m, schedule):
    """Whether the rows hold, with each charge as high as its rows allow."""
    for c, x in m.x.items():
        x.set_value(int(c in schedule))
    rows = list(m.component_data_objects(pyo.Constraint))
    limits = [row.expr.args for row in rows if row.parent_block() is not m]
    for q, _ in limits:
        q.set_value(q.ub)
    while too_high := [(q, most) for q, most in limits if q.value > pyo.value(most)]:
        for q, most in too_high:
            q.set_value(min(q.value, pyo.value(most)), skip_validation=True)
    return all(q.value >= q.lb for q, _ in limits) and all(pyo.value(row.expr) for row in rows)


def subsets(problem):
    every = range(len(problem))
    return (frozenset(s) for size in range(len(problem) + 1) for s in combinations(every, size))


@pytest.mark.parametrize("seed", range(12))
def test_the_rows_admit_exactly_the_schedules_whose_slews_fit(seed):
    problem, agility = random_problem(seed, span=150)
    from_nadir = seed % 3 > 0
    m = co.build_model(problem, "l1", rules=adding(*[ready.first_slew()] * from_nadir))
    assert {s for s in subsets(problem) if admits(m, s)} == set(
        schedules(problem, agility, from_nadir)
    )


@pytest.mark.parametrize("formulation", ["auto", "strong", "reference"])
def test_the_optimum(formulation):
    for seed in range(4):
        problem, agility = random_problem(seed)
        result = co.solve(problem, "l1", formulation=formulation, rules=adding(ready.first_slew()))
        allowed = schedules(problem, agility, True)
        assert frozenset(result.schedule.index) in allowed
        assert (result.status, result.value) == ("optimal", max(map(len, allowed)))


def test_a_contact_may_turn_the_satellite_faster_than_a_slew():
    chart = chart_of([("100/0", 60, 80), ("100/0", 80, 120), ("100/0", 120, 140)])
    m = co.build_model(problem_of(chart, (0.2, None, 0)), "l1")
    assert admits(m, {0, 1, 2}) and not admits(m, {0, 2})


@pytest.mark.parametrize("seed", range(5))
def test_cliques_are_maximal_and_cover_just_the_pairs(seed):
    rng = random.Random(seed)
    pairs = {(k, l) for k, l in combinations(range(40), 2) if rng.random() < 3 / (l - k)}
    cliques = list(covering_cliques(*np.array(sorted(pairs)).T))
    assert {pair for clique in cliques for pair in combinations(clique, 2)} == pairs
    for clique in cliques:
        assert not any(all((min(k, l), max(k, l)) in pairs for k in clique) for l in range(40))


SUNLIGHT = pd.DataFrame({"satellite": "A", "start": [0, 250], "end": [130, 330]})
# So many in each second.
RATES = {"charging": 1, "idle": 0.25, "power": 3}


def least_charge(chosen, slews, capacity, initial, slewing):
    times = np.arange(0, END, 0.05) + 0.025
    flow = RATES["charging"] * ((times < 130) | ((times > 250) & (times < 330))) - RATES["idle"]
    for c, seconds in zip(chosen, slews, strict=True):
        flow -= RATES["power"] * ((times > c.start) & (times < c.end))
        flow -= slewing * ((times > c.start - seconds) & (times < c.start))
    unlimited = initial + np.cumsum(flow) * 0.05
    return (unlimited - np.maximum.accumulate(unlimited - capacity).clip(min=0)).min()


def battery(capacity, initial, slewing=0, **options):
    rates = {name: 3600 * rate for name, rate in (RATES | {"slewing": slewing}).items()}
    return ready.battery(capacity, use=0, initial=initial, sunlight=SUNLIGHT, **rates, **options)


@pytest.mark.parametrize("resolution", [0, 30])
@pytest.mark.parametrize(("capacity", "initial"), [(1000, 60), (130, 125)])
def test_the_battery_is_safe_and_errs_by_little(capacity, initial, resolution):
    verdicts = set()
    for seed in range(8):
        problem, agility = random_problem(seed)
        rule = battery(capacity, initial, resolution=resolution)
        m = co.build_model(problem, "l1", rules=adding(rule))
        for schedule, (chosen, slews) in schedules(problem, agility, True).items():
            least = least_charge(chosen, slews, capacity, initial, 0)
            verdicts.add(verdict := admits(m, schedule))
            # Drawing in the middle of a contact forgoes the charging of half of it, twice.
            assert least > -0.01 if verdict else least < 0.75 * (40 + 2 * resolution)
    assert verdicts == {True, False}


@pytest.mark.parametrize(("capacity", "initial"), [(3000, 200), (420, 420)])
def test_slewing_is_never_underestimated(capacity, initial):
    verdicts = set()
    for seed in range(10):
        problem, agility = random_problem(seed)
        for earlier in (None, co.solve(problem, "l2", formulation="strong")):
            rule = battery(capacity, initial, slewing=2, earlier=earlier)
            m = co.build_model(problem, "l1", rules=adding(rule))
            for schedule, (chosen, slews) in schedules(problem, agility, True).items():
                verdicts.add(verdict := admits(m, schedule))
                assert not verdict or least_charge(chosen, slews, capacity, initial, 2) > -0.5
    assert verdicts == {True, False}


@pytest.mark.parametrize("seed", range(6))
def test_slewing_is_exact_for_the_earlier_schedule(seed):
    problem, agility = random_problem(seed)
    earlier = co.solve(problem, "l1", formulation="strong", rules=adding(ready.first_slew()))
    every = schedules(problem, agility, True)
    for share, verdict in ((1.001, True), (0.999, False)):
        capacity = share * sum(every[frozenset(earlier.schedule.index)][1])
        rule = ready.battery(10_000, initial=capacity, use=0, slewing=3600, earlier=earlier)
        m = co.build_model(problem, "l1", rules=adding(rule))
        assert admits(m, set(earlier.schedule.index)) == verdict
        assert all(sum(every[s][1]) <= capacity for s in every if admits(m, s))


@pytest.mark.parametrize("seed", range(6))
def test_slews_never_rule_out_the_empty_schedule(seed):
    problem, _ = random_problem(seed)
    need = -least_charge([], [], 0, 0, 0)
    for earlier in (None, co.solve(problem, "l1", formulation="strong")):
        for share, verdict in ((1.01, True), (0.99, False)):
            rule = battery(share * need, share * need, slewing=50, earlier=earlier)
            assert admits(co.build_model(problem, "l1", rules=adding(rule)), set()) == verdict


@pytest.mark.parametrize("compared", [0, 2048])
def test_the_worst_case_covers_each_slew_of_each_schedule(compared, monkeypatch):
    monkeypatch.setattr(slew_time, "_MOST_COMPARED", compared)
    for seed in range(6):
        problem, agility = random_problem(seed)
        estimate = slew_time.worst_case(slews_of(problem)["A"])
        assert not estimate.always.any() and not estimate.advance
        for chosen, slews in schedules(problem, agility, True).values():
            assert all(estimate.chosen[[c.Index for c in chosen]] >= np.array(slews) - 0.01)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"slewing": 1}, "upper estimate of the slews' time"),
        ({"power": 1, "charging": 1}, "power at once"),
        ({"resolution": 30, "charging": 1}, "each 30 s together"),
        ({"power": 1, "idle": 1}, None),
        ({"charging": 1}, None),
    ],
)
def test_a_result_says_when_the_battery_is_an_estimate(options, said):
    rules = adding(ready.battery(100, **options))
    result = co.solve(random_problem(0)[0], "l1", rules=rules, formulation="strong")
    assert ("the status and the bound hold for that estimate" in str(result)) == bool(said)
    assert said is None or said in str(result)


def test_the_search_takes_the_battery_for_a_stock():
    windows = [(f"{t + 20}/{(-1) ** t * 90}", t, t + 45) for t in range(5, 350, 15)]
    problem = problem_of(chart_of(windows), agility := (2, 0.5, 2), length=20, step=5)
    result = co.solve(problem, "l2", rules=adding(battery(500, 200, slewing=2)), time_limit=3)
    assert "stock" in result.presolve and "slow path" not in result.presolve
    assert any("upper estimate" in note for note in result.notes)
    chosen = list(result.schedule.itertuples())
    slews = [slew_seconds(agility, *pair) for pair in pairwise([None, *chosen])]
    assert chosen and least_charge(chosen, slews, 500, 200, 2) > -0.5


@pytest.mark.parametrize("seed", range(4))
def test_the_model_file_restates_the_slews(seed):
    problem, agility = random_problem(seed, span=150)
    m = co.build_model(problem, "l1", rules=MODELS / "slews.py")
    assert {s for s in subsets(problem) if admits(m, s)} == set(schedules(problem, agility, True))


def test_the_solar_model_file_from_the_command_line(cli, tmp_path):
    windows = [(f"{t + 20}/{(-1) ** t * 90}", t, t + 20) for t in range(35, 350, 45)]
    chart_of(windows).to_csv(chart := tmp_path / "chart.csv", index=False)
    SUNLIGHT.to_csv(sunlight := tmp_path / "sun.csv", index=False)
    (fleet := tmp_path / "fleet.csv").write_text("satellite,slew_rate\nA,3\n")
    params = {name: 3600 * rate for name, rate in (RATES | {"slewing": 2}).items()}
    params |= {"sunlight": sunlight, "capacity": 400, "reserve": 0}
    done = cli(
        *("solve", chart, "--tau", 0, "--start", 0, "--end", END, "--satellites", fleet, "--json"),
        *("--objective", "l1", "--model", MODELS / "solar.py", "--formulation", "strong"),
        *(word for name, value in params.items() for word in ("--param", f"{name}={value}")),
    )
    assert done.code == 0, done.err
    chosen = list(pd.DataFrame(json.loads(done.out)["schedule"]).itertuples())
    slews = [slew_seconds((3, None, 0), *pair) for pair in pairwise([None, *chosen])]
    assert 1 < len(chosen) < len(windows) and least_charge(chosen, slews, 400, 400, 2) > -0.5


CHART = chart_of([("50/0", 30, 70), ("90/50", 80, 100)])


@pytest.mark.parametrize(
    ("chart", "agility", "rule", "message"),
    [
        (CHART.iloc[:, :-1], (1, 1, 1), None, "simulate --pointing` writes; the contacts lack"),
        (CHART.assign(x1_km=[None, 1]), (1, 1, 1), None, "A to 50/0 at 50 s: a pointing column"),
        (CHART.assign(end=[60, 100]), (1, 1, 1), None, "A to 50/0 at 45 s: its pointing columns"),
        (CHART, (0, 1, 1), None, "satellite A: slew_rate: it must be above 0"),
        (CHART, (1, "fast", 1), None, "slew_acceleration: 'fast' is not a finite number"),
        (CHART, (None, 1, 1), None, "need a slew_rate"),
        (CHART, (None,) * 3, ready.battery(5, slewing=1), "no slew_rate for satellite A"),
        (
            CHART,
            (1, 1, 1),
            ready.battery(5, charging=1, sunlight=SUNLIGHT.assign(satellite="B")),
            "no row for satellite A",
        ),
    ],
)
def test_bad_input_is_named(chart, agility, rule, message):
    with pytest.raises(co.InputError, match=message):
        co.solve(problem_of(chart, agility), "l1", rules=adding(*filter(None, [rule])))


def test_a_slew_rate_beside_a_chart_without_pointing_is_only_noted():
    problem = co.Problem(CHART.iloc[:, :4], 0, satellite_columns={"slew_rate": {"A": "fast"}})
    result = co.solve(problem, "l1")
    assert result.value == len(CHART)
    assert any("slews need a chart from simulate --pointing" in note for note in result.notes)
