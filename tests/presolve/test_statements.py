"""The statements of a rule mean the same, and the presolve sees through each of them."""

import random
from collections import Counter
from fractions import Fraction

import pytest

import constellation_opt as co
from tests.oracle import case_of, picked
from tests.presolve import statements
from tests.presolve.statements import STATEMENTS
from tests.presolve.support import costs_by_presolve, presolve_of


def fits_on_board(case, chosen):
    held, then = Counter(), {}
    for satellite, _, time in (case.contacts[c] for c in chosen):
        relayed = Fraction(time - then.get(satellite, time), 7200)
        held[satellite], then[satellite] = max(0, held[satellite] - relayed) + 1, time
        if held[satellite] > 2:
            return False
    return True


def random_day(seed, step):
    rng = random.Random(seed)
    rows = [(rng.choice("AAAAB"), rng.choice("pq"), step * rng.randint(0, 12)) for _ in range(7)]
    return case_of(rows, 20 * (seed % 2), 0, 12 * step)


@pytest.mark.parametrize("name", STATEMENTS["storage"])
def test_storage_admits_the_same_schedules(name):
    for seed in range(2):
        case = random_day(seed, step=1200)
        expected = {chosen for chosen in case.schedules() if fits_on_board(case, chosen)}
        assert expected != set(case.schedules())
        assert set(costs_by_presolve(case, STATEMENTS["storage"][name]())[0]) == expected, seed


@pytest.mark.parametrize("name", STATEMENTS["overtime"])
def test_overtime_costs_the_same(name, monkeypatch):
    monkeypatch.setattr(statements, "DAILY", 1)
    case = random_day(1, step=12_000)

    def penalty(chosen):
        days = Counter((case.contacts[c][0], case.contacts[c][2] // 86_400) for c in chosen)
        return 1e8 * sum(made - 1 for made in days.values())

    expected = {chosen: penalty(chosen) for chosen in case.schedules()}
    assert max(expected.values()) > 0
    assert costs_by_presolve(case, STATEMENTS["overtime"][name]())[0] == pytest.approx(expected)
    result = co.solve(case.problem(), rules=STATEMENTS["overtime"][name](), gap=0)
    best = min(float(case.value(chosen, "l2")) + cost for chosen, cost in expected.items())
    assert result.value == pytest.approx(best)
    assert case.value(picked(result), "l2") + penalty(picked(result)) == best


@pytest.mark.parametrize("name", STATEMENTS["storage"])
def test_storage_leaves_no_variable_and_rounds_to_whole_contacts(name):
    problem = co.example()
    presolved = presolve_of(problem, STATEMENTS["storage"][name]())[1]
    assert not presolved.program.free[len(problem) :].any()
    everything = presolved.program.upper
    stretches = presolved.broken_stretches(everything)
    assert len(stretches) and (stretches.most(stretches.value) == 1).mean() > 0.8


@pytest.mark.parametrize("name", STATEMENTS["overtime"])
def test_overtime_leaves_only_slacks(name):
    presolved = presolve_of(co.example(), STATEMENTS["overtime"][name]())[1]
    assert presolved.recognised[-1].endswith("penalised slacks")
    assert not len(presolved.unrecognised)


@pytest.mark.parametrize("seed", range(3))
def test_bytes_may_fill_the_disk_exactly(seed):
    """Three images in two hours just fit, whatever rounding the contacts between them bring."""
    rng = random.Random(seed)
    times = [0, *rng.sample(range(1, 7200), 4), 7200]
    case = case_of([("A", "p", time) for time in times], 0, 0, 7200)
    expected = {chosen for chosen in case.schedules() if fits_on_board(case, chosen)}
    assert set(costs_by_presolve(case, STATEMENTS["storage"]["free_bytes"]())[0]) == expected
