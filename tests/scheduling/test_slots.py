"""Slots and requests against enumeration, on every formulation and solver."""

from functools import cache
from itertools import count, islice, permutations

import pytest

import constellation_opt as co
from constellation_opt.solvers.catalogue import SOLVERS
from tests.conftest import need_solver
from tests.scheduling.slot_cases import SlotCase, slots_of

OBJECTIVES = ["value", "time", "fair", "l1", "linf", "l2"]
SIGN = {"value": -1, "time": -1, "l1": -1}
MOST_SLOTS = 22
SEEDS = list(
    islice(
        (
            seed
            for seed in count()
            for case in [SlotCase(seed)]
            if 10 <= sum(len(list(case.slots(r))) for r in case.requests) <= MOST_SLOTS
        ),
        40,
    )
)


@cache
def enumerated(seed):
    case = SlotCase(seed)
    return case, {frozenset(schedule) for schedule in case.schedules()}


def check(seed, objective, **options):
    case, schedules = enumerated(seed)
    result = co.solve(case.problem(), objective, gap=0, **options)
    if not schedules:
        assert result.status == "infeasible"
        return result
    best = min(case.cost(schedule, objective) for schedule in schedules)
    schedule = slots_of(result.schedule)
    assert frozenset(schedule) in schedules
    assert case.cost(schedule, objective) == pytest.approx(best)
    value = SIGN.get(objective, 1) * best
    assert result.status == "optimal"
    assert (result.value, result.bound) == pytest.approx((value, value), abs=1e-9)
    return result


@pytest.mark.parametrize("seed", SEEDS)
def test_auto_finds_the_optimum_of_each_objective(seed):
    for objective in OBJECTIVES:
        check(seed, objective)


@pytest.mark.parametrize("formulation", ["strong", "reference"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_formulation_and_solver_agrees(objective, formulation, solver):
    for seed in SEEDS[SOLVERS.index(solver) :: 2 * len(SOLVERS)][:2]:
        check(seed, objective, formulation=formulation, solver=solver)


def test_the_quadratic_formulation_agrees():
    check(SEEDS[0], "l2", formulation="quadratic", solver=need_solver("scip"))


@pytest.mark.parametrize(("first", "then"), list(permutations(["value", "time", "fair", "l2"], 2)))
def test_a_second_objective_breaks_the_ties_of_the_first(first, then):
    for seed in SEEDS[:3]:
        case, schedules = enumerated(seed)
        if schedules and (result := check(seed, first, then=then)):
            best = min((round(case.cost(s, first), 9), case.cost(s, then)) for s in schedules)
            assert result.then["status"] == "optimal"
            assert SIGN.get(then, 1) * result.then["value"] == pytest.approx(best[1], abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_a_result_comes_back_whole_from_its_file(seed, tmp_path):
    result = co.solve(SlotCase(seed).problem(), "fair")
    result.save(tmp_path)
    again = co.Result.load(tmp_path)
    assert again.to_json() == result.to_json()
    assert again.problem.contacts.equals(result.problem.contacts)
    assert str(again) == str(result)
