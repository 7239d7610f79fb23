"""No solver, under no option, may prove what is false, or lose what it has found."""

import shutil

import numpy as np
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.solvers import dispatch
from constellation_opt.solvers.adapters import cbc, highs
from constellation_opt.solvers.job import INFEASIBLE, Outcome, Settings
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import SolverError, UnsupportedError
from tests.conftest import need_solver
from tests.solvers.programs import INF, enumerated, knapsacks, program, run


def test_a_program_that_cbcs_preprocessing_gets_wrong(solver):
    rules = co.Rules()
    rules.remove("cadence")

    @rules.add
    def rows(m):
        x = m.x
        yield (-3, 5 * x[0] + x[3] - 7 * x[4] - 2 * x[6], 1)
        yield x[2] + 7 * x[3] + 4 * x[6] <= 6
        yield 4 * x[3] - 2 * x[5] + 8 * x[7] >= -6

    @rules.set_objective
    def worth(m):
        return pyo.Objective(
            expr=sum(w * m.x[c] for c, w in enumerate([12, -16, -17, -20, -13, -1, 8, 9])),
            sense=pyo.maximize,
        )

    result = co.solve(co.example(end="6h"), rules=rules, solver=solver)
    assert (result.status, result.value) == ("optimal", 17)


# Each has misled a solver.
@pytest.mark.parametrize("seed", [15, 86, 115, 229, 240, 284, 425])
def test_against_enumeration(solver, seed):
    given, best, solution = enumerated(seed)
    for start in (None, solution):
        outcome = run(solver, given, start=start, threads=1)
        assert outcome.closed and outcome.bound == pytest.approx(best)


def test_cbc_is_understood_without_stdbuf(monkeypatch):
    which = shutil.which
    monkeypatch.setattr("shutil.which", lambda name: None if name == "stdbuf" else which(name))
    assert run(need_solver("cbc"), enumerated(115)[0], options={"log": 0}).infeasible


@pytest.mark.parametrize("possible", [True, False])
def test_a_free_variable_in_the_objective(solver, possible):
    rules = co.Rules()

    @rules.add
    def parity(m):
        m.free = pyo.Var()
        return 2 * m.x[0] + 2 * m.x[1] + 4 * m.x[2] == (2 if possible else 3)

    @rules.set_objective
    def worth(m):
        return pyo.Objective(expr=m.free + m.x[0], sense=pyo.maximize)

    if possible:
        with pytest.raises(co.InputError, match="unbounded"):
            co.solve(co.example(end="6h"), rules=rules, solver=solver)
    else:
        assert co.solve(co.example(end="6h"), rules=rules, solver=solver).status == "infeasible"


def test_a_false_infeasible_is_found_out(monkeypatch):
    solve = highs.solve

    def confused(job):
        return INFEASIBLE if job.program.integer.any() and job.program.cost.any() else solve(job)

    monkeypatch.setattr(highs, "solve", confused)
    unbounded = program([1, -1], [0], [INF], [-1, 0], bounds=(0, INF))
    with pytest.raises(co.InputError, match="unbounded"):
        run("highs", unbounded)
    outcome = run("highs", program([1, 1], [1], [3], [-1, 0], bounds=(0, INF)))
    assert outcome.values is not None and outcome.bound == -INF and outcome.note


def test_cbc_out_of_its_own_time_proves_nothing(monkeypatch):
    def out_of_time(_words, folder, *_args, **_options):
        (folder / "answer.txt").write_text("Integer infeasible - objective value 0\n")
        return ""

    monkeypatch.setattr(cbc, "run_command", out_of_time)
    assert not run(need_solver("cbc"), knapsacks(), options={"SEC": 0.05}).infeasible
    assert run("cbc", knapsacks(), options={"SEC": 50}).infeasible


@pytest.mark.filterwarnings("ignore:Use of wildcard")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cbc", {"cuto": -100}),
        ("cbc", {"inc": 100}),
        ("cbc", {"reallyO": -1}),
        ("cbc", {"integerT": 0.4}),
        ("cbc", {"preprocess": "on"}),
        ("glpk", {"bestp": "--nomip"}),
        ("gurobi", {"Cut_off": -100}),
        ("gurobi", {"Cut?ff": -100}),
        ("gurobi", {"IntFeasTol": 0.1}),
        ("highs", {"mip_feasibility_tolerance": 0.4}),
        ("scip", {"numerics/feastol": 1e-3}),
    ],
    ids=str,
)
def test_a_doubtful_option_withholds_the_proof(name, options):
    given, heard = knapsacks(12, 3), []
    settings = Settings(need_solver(name), options=options)
    outcome = dispatch.run(given, settings, Clock(20), watch=heard.append)
    assert not outcome.closed and {o.bound for o in [outcome, *heard]} == {-INF}
    assert outcome.values is None or given.admits(outcome.values)
    problem = co.example(end="6h")
    result = co.solve(problem, "l1", formulation="strong", solver=name, solver_options=options)
    assert result.status == "feasible" and any("proofs" in note for note in result.notes)


def test_probes_end_when_nothing_can_be_proved():
    options = {"formulation": "strong", "time_limit": None}
    problem = co.Problem(co.example(end="12h").contacts, "3h")
    result = co.solve(problem, "linf", solver_options={"kkt_tolerance": 1e-4}, **options)
    assert result.bound <= co.solve(problem, "linf", **options).value <= result.value


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cbc", {"allow": 500}),
        ("cbc", {"ratio": 0.2, "log": 0}),
        ("glpk", {"mipgap": 0.2}),
        ("gurobi", {"MIP_Gap_Abs": 500, "IntFeasTol": 1e-9}),
        ("highs", {"mip_abs_gap": 500, "mip_feasibility_tolerance": 1e-8}),
        ("scip", {"limits/gap": 0.2}),
    ],
    ids=str,
)
def test_a_raw_gap_keeps_a_true_bound(name, options):
    given = knapsacks(22, 5)
    best = run("highs", given, skip_presolve=True).bound
    assert dispatch.check_options(Settings(need_solver(name), options=options)) == []
    outcome = run(name, given, options=options)
    assert outcome.bound <= best + 1e-6
    assert not outcome.closed or given.objective(outcome.values) == pytest.approx(best)


def test_a_cutoff_in_gurobis_own_file_has_no_effect(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text("Cutoff -100\n")
    assert run(need_solver("gurobi"), program([2, 3, 4], [5], [6], [-3, -4, -5])).bound == -8


@pytest.fixture
def gurobipy():
    return __import__("gurobipy") if need_solver("gurobi") else None


def test_a_run_opens_one_environment_and_closes_it(gurobipy, monkeypatch):
    opened, start = [], gurobipy.Env
    monkeypatch.setattr(gurobipy, "Env", lambda **kw: opened.append(start(**kw)) or opened[-1])
    options = {"formulation": "strong", "solver": "gurobi", "solver_options": {"Cuts": 0}}
    assert co.solve(co.example(end="6h"), "l1", then="l2", **options).status == "optimal"
    assert len(opened) == 1
    with pytest.raises(gurobipy.GurobiError):
        opened[0].getParam("Threads")


def test_a_licence_that_fails_in_mid_run(gurobipy, monkeypatch):
    read, calls = gurobipy.read, []

    def failing(*args):
        calls.append(args)
        if len(calls) > 1:
            raise gurobipy.GurobiError(gurobipy.GRB.Error.NO_LICENSE, "the token has expired")
        return read(*args)

    monkeypatch.setattr(gurobipy, "read", failing)
    problem = co.Problem(co.example(end="12h").contacts, "3h")
    result = co.solve(problem, "linf", formulation="strong", solver="gurobi", time_limit=None)
    assert result.status == "feasible" and "the token has expired" in " ".join(result.notes)


def test_no_licence_from_the_start_is_an_error(gurobipy, monkeypatch):
    def refuse(**_options):
        raise gurobipy.GurobiError(gurobipy.GRB.Error.NO_LICENSE, "none")

    monkeypatch.setattr(gurobipy, "Env", refuse)
    with pytest.raises(UnsupportedError, match="no licence"):
        co.solve(co.example(end="6h"), "l1", formulation="strong", solver="gurobi")


def test_a_failing_solver_leaves_its_incumbent(monkeypatch):
    def fail(job):
        job.watch(Outcome(np.zeros(job.program.width)))
        raise SolverError("out of memory")

    monkeypatch.setattr(highs, "solve", fail)
    outcome = run("highs", knapsacks())
    assert not outcome.values.any() and "out of memory" in outcome.note


def test_a_watchers_error_is_not_taken_for_the_solvers():
    def watch(outcome):
        if outcome.values is not None:
            raise SolverError("contradiction")

    with pytest.raises(SolverError, match="contradiction"):
        dispatch.run(knapsacks(), Settings(), Clock(20), watch=watch)
