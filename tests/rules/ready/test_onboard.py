"""The ready battery and recorder, against following their levels contact by contact."""

import random
from fractions import Fraction

import numpy as np
import pytest

import constellation_opt as co
from constellation_opt.rules import ready
from tests.oracle import random_case
from tests.presolve.support import costs_by_presolve
from tests.rules.support import OBJECTIVES, SMALL, adding, assert_best, solve


def amounts(case, rng, name, choices):
    """An argument in one of its three forms, and each contact's amount."""
    each = [rng.choice(choices) for _ in case.contacts]
    case.columns[name] = each
    return rng.choice([(name, each), (lambda m, c: each[c], each), (each[0], each[:1] * len(each))])


def steps(case, satellite):
    """Each of its contacts, with the hours since the one before."""
    then = case.start
    for c, (name, _, time) in enumerate(case.contacts):
        if name == satellite:
            yield c, Fraction(time - then, 3600)
            then = time


def battery(case, rng):
    (use, uses), (gain, gains) = (
        amounts(case, rng, "use", [0, 2, 3, 4]),
        amounts(case, rng, "gain", [0, 0, 0, 5]),
    )
    capacity = dict.fromkeys(sorted(case.taus)[: rng.randint(1, 2)], 6)
    rate, reserve, initial = rng.choice([0, 90, 360]), rng.randint(0, 2), rng.choice([None, 3])

    def allowed(chosen):
        for satellite, full in capacity.items():
            charge = initial or full
            for c, hours in steps(case, satellite):
                charge = min(full, charge + rate * hours)
                charge = min(full, charge + (gains[c] - uses[c]) * (c in chosen))
                if charge < reserve:
                    return False
        return True

    options = {"charging": rate, "reserve": reserve, "initial": initial}
    return ready.battery(capacity, use=use, gain=gain, **options), allowed


def recorder(case, rng):
    (fill, fills), (downlink, sent) = (
        amounts(case, rng, "fill", [0, 2, 3, 4]),
        amounts(case, rng, "sent", [0, 0, 0, 7]),
    )
    rate, initial = {min(case.taus): rng.choice([0, 90, 360])}, rng.choice([0, 3])

    def allowed(chosen):
        for satellite in case.taus:
            held = initial
            for c, hours in steps(case, satellite):
                held = max(0, held - rate.get(satellite, 0) * hours)
                held = max(0, held + (fills[c] - sent[c]) * (c in chosen))
                if held > 5:
                    return False
        return True

    return ready.recorder(5, fill=fill, downlink=downlink, relay=rate, initial=initial), allowed


@pytest.mark.parametrize("make", [battery, recorder])
def test_it_admits_exactly_the_allowed_schedules(make):
    binding = 0
    for seed in range(20):
        case = random_case(seed, size=7)
        rule, allowed = make(case, random.Random(seed))
        expected = set(case.schedules(allowed))
        costs, recognised = costs_by_presolve(case, adding(rule))
        assert set(costs) == expected, seed
        assert "shared" not in str(recognised), seed
        binding += expected != set(case.schedules())
    assert binding >= 8


@pytest.mark.parametrize("make", [battery, recorder])
@pytest.mark.parametrize("formulation", ["auto", "strong"])
def test_optimum_under_the_rule(make, formulation):
    for seed in range(6):
        case, objective = random_case(seed, size=8), OBJECTIVES[seed % 3]
        rule, allowed = make(case, random.Random(seed))
        result = solve(case.problem(), objective, rules=adding(rule), formulation=formulation)
        assert_best(case, result, objective, allowed)


def test_both_are_recognised_as_stocks_and_may_be_added_twice():
    rules = co.Rules()
    rules.add(ready.battery(600, use="duration", charging=20), name="main")
    rules.add(ready.battery(100, use=40, charging=5), name="spare")
    rules.add(ready.recorder(3, downlink=lambda m, c: 3 * (m.station[c] == "Paris"), relay=0.1))
    result = co.solve(co.example(end="12h"), "l1", rules=rules)
    assert "stocks with" in result.presolve and "slow path" not in result.presolve
    assert {"main.charge[0]", "spare.charge[0]", "recorder.held[0]"} <= set(result.variables)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ready.battery(-1), "capacity: -1 is not a finite number"),
        (lambda: ready.battery(5, reserve=6), "reserve of A: 6 is above the capacity, 5"),
        (lambda: ready.battery(5, initial={"B": 7}), "initial charge of B: 7 is above"),
        (lambda: ready.battery(5, charging={"C": 1}), "there is no satellite 'C'"),
        (lambda: ready.battery(5, use=[1]), r"use: \[1\] is not a finite number"),
        (lambda: ready.recorder(5, initial=6), "initial load of A: 6 is above"),
        (lambda: ready.recorder(5, fill="bytes"), "no column 'bytes'"),
        (lambda: ready.recorder(5, fill=lambda m, c: np.nan), "fill of A.* is not a finite"),
        (lambda: ready.recorder(5, downlink=lambda m, c: -2), "-2 is below 0, as are 8 more"),
        (lambda: ready.rolling_budget(1, 0), "period: it must be longer than 0"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(co.InputError, match=message):
        solve(SMALL.problem(), "l1", rules=adding(make()))
