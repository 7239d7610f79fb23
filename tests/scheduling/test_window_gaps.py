"""Gaps between windows, against enumeration."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.problems import intervals, schedule
from constellation_opt.search.core.covering import covering_rows
from tests.conftest import need_solver
from tests.oracle import case_of, picked, random_windows

FORMS = [(o, f) for o in ("linf", "l2") for f in ("auto", "strong", "reference")]
COVERED = replace(
    case_of([("A", "p", 20), ("B", "p", 70), ("A", "p", 75)], 10, 0, 100),
    windows=[(-5, 50), (50, 120), (60, 80)],
)
NO_HORIZON = replace(case_of([("A", "p", 5)], 10, 5, 5), windows=[(0, 9)])


def mask(case, chosen):
    return np.isin(np.arange(len(case.contacts)), chosen)


def assert_optimal(case, objective, allowed=None, **options):
    result = co.solve(case.problem(), objective, gap=0, **options)
    best = case.optimum(objective, allowed)
    if best is None:
        assert result.status == "infeasible"
        return result
    assert (result.status, result.value) == ("optimal", pytest.approx(float(best)))
    assert case.keeps_cadence(picked(result))
    assert result.value == pytest.approx(float(case.value(picked(result), objective)))
    return result


@pytest.mark.parametrize("case", [COVERED, NO_HORIZON, *(random_windows(s, 6) for s in range(16))])
def test_gaps_covering_rows_and_levels_of_every_schedule(case):
    problem, schedules = case.problem(), list(case.schedules(cadence=False))
    for chosen in schedules:
        target, start, end = schedule.gap_edges(problem, mask(case, chosen))
        for n, j in enumerate(problem.targets):
            assert ((end - start)[target == n] / 1e6).tolist() == case.gaps(chosen, j)
    values = {chosen: float(case.value(chosen, "linf")) for chosen in schedules}
    for level in {*values.values(), *(max(0, value - 1e-5) for value in values.values())}:
        rows = covering_rows(problem, level)
        for chosen, value in values.items():
            assert (rows.activity(mask(case, chosen)) >= 1).all() == (value <= level)
        above = min((value for value in values.values() if value > level), default=math.inf)
        below = max((value for value in values.values() if value <= level), default=0)
        assert below <= intervals.level_at_most(problem, level) <= level
        assert level < intervals.level_above(problem, level) <= above


@pytest.mark.parametrize(("objective", "formulation"), FORMS)
def test_each_formulation_finds_the_optimum(objective, formulation):
    for case in (COVERED, NO_HORIZON, *map(random_windows, range(8))):
        assert_optimal(case, objective, formulation=formulation)


def test_each_solver_finds_the_optimum(solver):
    for seed, (objective, formulation) in enumerate(FORMS, 20):
        assert_optimal(random_windows(seed), objective, formulation=formulation, solver=solver)


@pytest.mark.parametrize("name", ["scip", "gurobi"])
def test_the_quadratic_form(name):
    for seed in range(3):
        case = random_windows(seed, 6)
        assert_optimal(case, "l2", formulation="quadratic", solver=need_solver(name))


@pytest.mark.parametrize(("objective", "formulation"), FORMS[1:3] + FORMS[4:])
def test_a_built_model_holds_the_values_of_its_schedule(objective, formulation):
    for case in map(random_windows, range(30, 36)):
        model = co.build_model(case.problem(), objective, formulation=formulation)
        result = co.solve(model, gap=0)
        best = pytest.approx(float(case.optimum(objective)))
        assert (result.value, pyo.value(model.objective)) == (best, best)
        for row in model.component_data_objects(pyo.Constraint):
            assert min(row.lslack(), row.uslack()) >= -1e-6, row.name


@pytest.mark.parametrize("seed", range(40, 46))
def test_max_gap_and_then(seed):
    case = random_windows(seed)
    case.weights.pop("empty", None)

    def within(chosen):
        return all(gap <= 55 for j in case.weights for gap in case.gaps(chosen, j))

    assert_optimal(case, "l2", within, max_gap=55)
    result, least = assert_optimal(case, "linf", then="l2"), case.optimum("linf")
    best = case.optimum("l2", lambda chosen: case.value(chosen, "linf") == least)
    assert result.then["value"] == pytest.approx(float(best))


def test_the_bottleneck_counts_a_window_that_only_reaches_into_the_gap():
    case = case_of([("A", "p", 20), ("A", "p", 25)], 10, 0, 100)
    case.windows = [(15, 30), (0, 40)]
    rules = co.Rules()
    rules.add(lambda m: m.x[1] == 0, name="not_the_long_one")
    found = co.solve(case.problem(), "linf", rules=rules).bottleneck
    assert (found["start"], found["end"], found["contacts"]) == (30, 100, 1)
    assert "for the whole horizon" in co.solve(COVERED.problem(), "linf").explanation[0]


def test_what_cannot_have_window_gaps_says_so(cli, tmp_path):
    (tmp_path / "chart.csv").write_text("satellite,station,time\nA,p,1\n")
    done = cli("solve", tmp_path / "chart.csv", "--tau", 1, "--gaps", "windows")
    assert done.code == 2 and "chart.csv" in done.err and "a start and an end" in done.err
    with pytest.raises(co.InputError, match="'window' is not one of instants, windows"):
        COVERED.problem(gaps="window")
    with pytest.raises(co.ConstellationError, match="no matrices for gaps between windows"):
        co.matrix_form(COVERED.problem())
    with pytest.raises(co.InputError, match=r"with --gaps windows there is no m\.t_G"):
        co.solve(COVERED.problem(), rules=Path(__file__).parents[2] / "models" / "l2.py")
