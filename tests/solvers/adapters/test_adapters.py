"""What every solver must answer alike, on programs whose answers are known by hand."""

import threading

import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.solvers import dispatch
from constellation_opt.solvers.job import Settings
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import UnsupportedError
from tests.conftest import need_solver
from tests.search.cases import passes
from tests.solvers.programs import INF, knapsacks, knapsacks_with_start, program, run


@pytest.mark.parametrize(
    ("given", "values", "cost"),
    [
        (program([2, 3, 4], [5], [6], [-3, -4, -5], offset=10), [1, 0, 1], 2),
        (program([1, 1], [1], [INF], [3.0001e11, 3e11]), [0, 1], 3e11),
        (program([1, 1], [1], [INF], [2e-9, 1e-9]), [0, 1], 1e-9),
        (program([3, 3], [1], [1], [1, 2], integer=False), [1 / 3, 0], 1 / 3),
        (program([2], [-7], [INF], [1], bounds=(-INF, INF)), [-3], -3),
        (program([], [], [], [1, -1]), [0, 1], -1),
        (program([1, 1], [-1e20], [1], [-1, -2]), [0, 1], -2),
        (program([1, 1], [-1e17], [1], [-1, -2]), [0, 1], -2),
        (program([1, 1], [1], [1e30], [1, 2]), [1, 0], 1),
        (program([1, 1], [-INF], [INF], [-1, -2]), [1, 1], -3),
    ],
    ids=[
        "range",
        "huge costs",
        "tiny costs",
        "continuous",
        "free integer",
        "no rows",
        "no limit below",
        "wide range",
        "no limit above",
        "no sides",
    ],
)
def test_optimum(solver, given, values, cost):
    outcome = run(solver, given)
    assert outcome.closed
    assert outcome.values == pytest.approx(values, abs=1e-12)
    assert outcome.bound == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize("integer", [True, False])
def test_infeasible(solver, integer):
    assert run(solver, program([1, 1, 1, -1], [2, 1], [2, 1], [1, 1], integer=integer)).infeasible


def test_crossed_sides(solver):
    assert run(solver, program([1, 1], [2], [1], [1, 1])).infeasible


def test_unbounded_is_not_called_infeasible(solver):
    with pytest.raises(co.InputError, match="unbounded"):
        run(solver, program([1, -1], [0], [INF], [-1, 0], bounds=(0, INF)))


def test_time_limit_keeps_incumbent_and_bound(solver):
    hard = knapsacks(150, 30)
    outcome = run(solver, hard, seconds=1.5, threads=1)
    assert not outcome.closed and hard.admits(outcome.values)
    assert run("highs", hard.relaxed()).bound - 1 <= outcome.bound < hard.objective(outcome.values)


def test_ctrl_c_keeps_the_incumbent(solver):
    hard, clock = knapsacks(150, 30), Clock()

    def watch(outcome):
        if outcome.values is not None or outcome.incumbent_cost is not None:
            threading.Timer(0.3, clock.interrupt).start()

    outcome = dispatch.run(hard, Settings(solver, threads=1), clock, watch=watch)
    assert not outcome.closed and hard.admits(outcome.values)


def test_gap_stops_early_with_a_true_bound(solver):
    hard = knapsacks(150, 30)
    outcome = run(solver, hard, optimality_gap=0.1)
    cost = hard.objective(outcome.values)
    assert outcome.closed and 1.12 * cost < outcome.bound < cost


@pytest.mark.parametrize("name", ["highs", "cbc", "gurobi", "scip"])
def test_warm_start_is_used(name):
    hard, start = knapsacks_with_start()
    outcome = dispatch.run(
        hard, Settings(need_solver(name), optimality_gap=1.0), Clock(20), start=start
    )
    assert hard.objective(outcome.values) <= hard.objective(start)


@pytest.mark.parametrize("name", ["highs", "gurobi", "scip"])
def test_a_child_process_answers_alike(name, monkeypatch):
    monkeypatch.setattr(dispatch, "_ISOLATE_NONZEROS", 0)
    given = program([2, 3, 4], [5], [6], [-3, -4, -5])
    assert run(need_solver(name), given).values.tolist() == [1, 0, 1]
    with pytest.raises(co.InputError, match="no_such"):
        run(name, given, options={"no_such": 1})


def test_raw_options(solver):
    good = {
        "highs": {"presolve": "off"},
        "cbc": {"cuts": "off"},
        "glpk": {"bestp": ""},
        "gurobi": {"Presolve": "0"},
        "scip": {"presolving/maxrounds": "0", "lp/presolving": "false"},
    }[solver]
    problem = co.example(end="6h")
    result = co.solve(problem, "l1", formulation="strong", solver=solver, solver_options=good)
    assert result.status == "optimal" and result.options["solver_options"] == good
    with pytest.raises(co.InputError, match="no_such"):
        co.solve(problem, "l1", solver=solver, solver_options={"no_such": "1"})


def test_a_cutoff_is_refused():
    with pytest.raises(co.InputError, match="void the proof"):
        co.solve(co.example(), solver_options={"objective_bound": 0})


def test_the_user_is_told_what_a_solver_lacks():
    problem = co.example(end="6h")
    options = {"formulation": "strong", "threads": 2, "seed": 1}
    first = co.solve(problem, "l1", **options)
    result = co.solve(problem, "l1", solver=need_solver("glpk"), warm_start=first, **options)
    told = [note for note in result.notes if note.startswith("glpk has no")]
    assert len(told) == 3 and not any("has no" in note for note in first.notes)


def test_a_missing_solver_says_how_to_get_it(monkeypatch, cli):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(UnsupportedError, match="apt-get install glpk-utils"):
        co.solve(co.example(), solver="glpk")
    assert "missing" in next(line for line in cli("solvers").out.splitlines() if "coinor" in line)


@pytest.mark.parametrize("name", ["highs", "cbc", "glpk"])
def test_a_linear_solver_refuses_the_miqp(name):
    with pytest.raises(UnsupportedError, match="--solver scip"):
        co.solve(co.example(), formulation="quadratic", solver=name)


def test_the_licence_limit_has_a_way_out():
    gurobipy = __import__("gurobipy") if need_solver("gurobi") else None
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        model.addVars(2001)
        try:
            model.optimize()
        except gurobipy.GurobiError:
            pass
        else:
            pytest.skip("this Gurobi licence has no size limit")
    with pytest.raises(UnsupportedError, match=r"size-limited licence.*--solver highs"):
        co.solve(co.Problem(passes(0), 20), "l1", formulation="strong", solver="gurobi")


def test_the_search_goes_on_where_the_licence_refuses(monkeypatch):
    def refuse(*_args, **_options):
        raise UnsupportedError("this model exceeds the licence")

    monkeypatch.setattr(dispatch, "run", refuse)
    result = co.solve(co.Problem(passes(0), 20), "l2", work_limit=1)
    assert result.gap < 0.05
    assert "the search went on without highs, as this model exceeds the licence" in result.notes


def test_own_variables_in_large_units(solver):
    """Bytes, say, whose sum no float holds to the tolerance."""
    problem, rules = co.example(end="12h"), co.Rules()

    @rules.add
    def stored(m):
        m.total = pyo.Var(bounds=(0, 7.5e11 / 3))
        return m.total == sum(1e11 / 3 * m.x[c] for c in m.CONTACTS)

    result = co.solve(problem, "l1", rules=rules, solver=solver)
    assert (result.status, result.value) == ("optimal", 7)
    assert result.variables["total"] == pytest.approx(7e11 / 3)
