"""Every solver, objective and formulation against brute force."""

from functools import cache

import pytest

import constellation_opt as co
from tests.oracle import EDGE_CASES, Case, picked, random_case

CASES = {**EDGE_CASES, **{f"seed {seed}": random_case(seed) for seed in range(12)}}
# Every solver and formulation asks for the same few, and no test changes a case.
problem_of, optimum_of = cache(Case.problem), cache(Case.optimum)


def check(case, objective, **options):
    result = co.solve(problem_of(case), objective, gap=0, time_limit=10, **options)
    best, chosen = optimum_of(case, objective), picked(result)
    assert (result.status, result.gap) == ("optimal", 0)
    assert case.keeps_cadence(chosen)
    assert case.value(chosen, objective) == best
    assert result.value == result.bound == pytest.approx(float(best), rel=1e-12)
    if objective == "linf":
        others = set(range(len(case.contacts))) - set(chosen)
        assert not any(case.keeps_cadence((*chosen, c)) for c in others)


@pytest.mark.parametrize("formulation", ["auto", "strong", "reference"])
@pytest.mark.parametrize("objective", ["l1", "linf", "l2"])
def test_linear_formulations(solver, objective, formulation, subtests):
    for name, case in CASES.items():
        with subtests.test(name):
            check(case, objective, formulation=formulation, solver=solver)


@pytest.mark.parametrize("solver", ["gurobi", "scip"], indirect=True)
def test_quadratic_formulation(solver, subtests):
    for name, case in CASES.items():
        with subtests.test(name):
            check(case, "l2", formulation="quadratic", solver=solver)


@pytest.mark.parametrize("formulation", ["strong", "reference"])
@pytest.mark.parametrize("objective", ["l1", "linf", "l2"])
def test_built_models(objective, formulation):
    for case in list(CASES.values())[::3]:
        model = co.build_model(problem_of(case), objective, formulation=formulation)
        result = co.solve(model, gap=0)
        assert (result.status, result.objective) == ("optimal", objective)
        assert case.value(picked(result), objective) == optimum_of(case, objective)
        assert tuple(c for c in model.x if model.x[c].value) == picked(result)
