"""Solvers that are reached through Pyomo's own interfaces."""

import json
import logging
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest
from pyomo.contrib.appsi.solvers import Highs as AppsiHighs
from pyomo.contrib.solver.common.factory import SolverFactory as NewerFactory
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.opt import SolverResults, TerminationCondition

import constellation_opt as co
from constellation_opt.solvers import catalogue, dispatch, licence
from constellation_opt.solvers.dialects import dialect_of
from constellation_opt.solvers.interface import Interface
from constellation_opt.solvers.job import Settings
from constellation_opt.solvers.processes import worker
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import SolverError, UnsupportedError
from tests.conftest import need_solver
from tests.formulations.test_enumeration import CASES, check
from tests.solvers.programs import INF, enumerated, knapsacks, knapsacks_with_start, program, run
from tests.solvers.random_models import verdict

SMALL = CASES["seed 3"]


@pytest.fixture(scope="module", autouse=True)
def one_worker():
    with licence.kept():
        yield


@pytest.fixture(params=["appsi_highs", "cplex_direct"])
def bridged(request):
    return need_solver(request.param)


def solved(solver, **options):
    options = {"formulation": "strong", "time_limit": 20} | options
    return co.solve(SMALL.problem(), "l2", solver=solver, **options)


class Wrapper:
    """A user's own solver class, which may spoil the answer."""

    gives_proofs = True

    def __init__(self, spoil=lambda results: None):
        self.spoil, self.calls = spoil, 0

    def solve(self, model, **arguments):
        self.calls += 1
        results = pyo.SolverFactory("appsi_highs").solve(model, **arguments)
        logging.getLogger("pyomo.core").warning("chatter")
        self.spoil(results)
        return results


@pytest.mark.parametrize("formulation", ["auto", "strong", "reference"])
@pytest.mark.parametrize("objective", ["l1", "linf", "l2"])
def test_against_enumeration(bridged, objective, formulation):
    for case in CASES.values():
        check(case, objective, formulation=formulation, solver=bridged)


def test_the_miqp():
    check(SMALL, "l2", formulation="quadratic", solver=need_solver("cplex_direct"))
    with pytest.raises(UnsupportedError, match="MIQP"):
        solved("appsi_highs", formulation="quadratic")


def test_bad_scaling(bridged):
    assert {verdict(seed, bridged) for seed in range(10)} <= {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize(
    "name", ["appsi_highs", "cplex_direct", "cplex_persistent", "gurobi_direct", "appsi_cbc"]
)
def test_programs_that_have_misled_a_solver(name):
    for seed in (15, 86, 115, 229, 240, 284, 425):
        given, best, solution = enumerated(seed)
        outcome = run(need_solver(name), given, start=solution, threads=1 + seed % 2)
        assert outcome.closed and outcome.bound == pytest.approx(best)


def test_offset_unused_columns_and_no_optimum(bridged):
    outcome = run(bridged, program([2, 3, 0], [8], [9], [-3, -5, 0], bounds=(1, 3), offset=10))
    assert (outcome.values.tolist(), outcome.bound) == ([3, 1, 1], pytest.approx(-4))
    assert run(bridged, program([1, 1], [2], [1], [1, 1])).infeasible
    with pytest.raises(co.InputError, match="unbounded"):
        run(bridged, program([1, -1], [0], [INF], [-1, 0], bounds=(0, INF)))


def test_the_time_limit_keeps_schedule_and_bound(bridged, monkeypatch):
    monkeypatch.setattr(worker, "_PATIENCE_SECONDS", 20)  # The machine may be busy.
    hard = knapsacks(150, 30)
    dispatch.load(bridged)
    outcome = run(bridged, hard, seconds=1, threads=1)
    assert not outcome.closed and hard.admits(outcome.values)
    assert run("highs", hard.relaxed()).bound - 1 <= outcome.bound < hard.objective(outcome.values)


def test_ctrl_c_keeps_the_schedule(bridged, monkeypatch):
    monkeypatch.setattr(worker, "_GRACE_SECONDS", 20)
    hard, clock = knapsacks(150, 30), Clock()
    dispatch.load(bridged)
    threading.Timer(1, clock.interrupt).start()
    outcome = dispatch.run(hard, Settings(bridged, threads=1), clock)
    assert not outcome.closed and hard.admits(outcome.values)


def test_a_solver_that_does_not_stop_is_killed_and_replaced(monkeypatch):
    monkeypatch.setattr(worker, "_GRACE_SECONDS", 0.1)
    licence.release()
    before = set(psutil.Process().children())
    dispatch.load("appsi_highs")
    (child,) = set(psutil.Process().children()) - before
    child.suspend()
    given = program([2, 3], [2], [4], [-3, -4])
    assert run("appsi_highs", given, seconds=0.1).bound == -INF and not child.is_running()
    assert run("appsi_highs", given).bound == -4


def test_gap_and_start_are_passed_on(bridged):
    hard, start = knapsacks_with_start()
    outcome = run(bridged, hard, optimality_gap=0.5, start=start)
    assert outcome.closed and outcome.bound < hard.objective(outcome.values)
    assert hard.objective(outcome.values) <= hard.objective(start)


def test_the_size_limit_has_a_way_out():
    wide = program([1] * 1200, [-INF], [7], [-1] * 1200)
    with pytest.raises(UnsupportedError, match=r"size-limited licence.*--solver highs"):
        run(need_solver("cplex_direct"), wide)


@pytest.mark.parametrize(
    ("name", "harmless", "harmful", "refused"),
    [
        ("appsi_highs", "presolve=off", "mip_feasibility_tolerance=0.1", "objective_bound=0"),
        (
            "cplex_direct",
            "emphasis_mip=1",
            "mip_tolerances_objdifference=1e6",
            "mip_tolerances_uppercutoff=0",
        ),
        ("appsi_cbc", "cuts=off", "preprocess=on", "cutoff=0"),
    ],
)
def test_raw_options(name, harmless, harmful, refused):
    def with_option(text):
        return solved(need_solver(name), solver_options=dict([text.split("=")]))

    assert with_option(harmless).status == "optimal"
    doubted = with_option(harmful)
    assert doubted.status == "feasible" and "may void" in " ".join(doubted.notes)
    with pytest.raises(co.InputError, match="void the proof"):
        with_option(refused)
    with pytest.raises(co.InputError, match=r"does not accept.*nosuch"):
        with_option("nosuch=1")


def test_gurobi_env_cannot_cut_off_the_optimum(tmp_path, monkeypatch):
    (tmp_path / "gurobi.env").write_text("Cutoff -100\n")
    monkeypatch.chdir(tmp_path)
    licence.release()
    assert run(need_solver("gurobi_direct"), program([2, 3], [2], [4], [-3, -4])).bound == -4
    licence.release()


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: pyo.SolverFactory("appsi_highs"), "appsi_highs"),
        (AppsiHighs, "appsi_highs"),
        (Highs, "highs()"),
    ],
)
def test_solver_objects(make, name):
    result = solved(make())
    assert (result.status, result.value) == ("optimal", pytest.approx(float(SMALL.optimum("l2"))))
    assert type(result.options["solver"]) is str and result.options["solver"] == name


def test_the_options_on_an_object_count():
    solver = pyo.SolverFactory("appsi_highs")
    solver.options["mip_feasibility_tolerance"] = 0.1
    result = solved(solver)
    assert result.status == "feasible"
    assert result.options["solver"] == "appsi_highs(mip_feasibility_tolerance=0.1)"
    assert solver.options == {"mip_feasibility_tolerance": 0.1}
    newer = Highs()
    newer.config.threads = 1
    assert solved(newer).options["solver"] == "highs(threads=1)"
    assert "hush" not in Interface("gurobi_direct", {"WLSSecret": "hush"}).label


@pytest.mark.parametrize(("name", "command"), [("cbc", "cbc"), ("glpk", "glpsol")])
@pytest.mark.posix
def test_cbc_and_glpk_objects_use_our_adapters_and_their_own_program(name, command, tmp_path):
    script = tmp_path / "mine"
    real = shutil.which(command) if need_solver(name) else None
    script.write_text(f'#!/bin/sh\necho "$@" >> {tmp_path}/calls\nexec {real} "$@"\n')
    script.chmod(0o755)
    result = solved(pyo.SolverFactory(name, executable=str(script)))
    assert result.status == "optimal" and f"runs as --solver {name}" in " ".join(result.notes)
    assert "model.mps" in (tmp_path / "calls").read_text()


def test_a_class_of_the_users_own(caplog):
    solver = Wrapper()
    result = solved(solver, seed=1, gap=0.01)
    assert result.status == "optimal" and solver.calls and not caplog.records
    for feature in ("time limit", "gap", "seed"):
        assert f"the {feature} cannot be passed on to Wrapper" in " ".join(result.notes)
    with pytest.raises(co.InputError, match="class of your own"):
        co.compare(SMALL.problem(), solver=solver)


def test_a_subclass_keeps_none_of_our_settings():
    solver = type("Mine", (type(pyo.SolverFactory("highs")),), {"__module__": __name__})()
    solver.options["presolve"] = "off"
    assert solved(solver).status == "optimal"
    assert solver.options.value() == {"presolve": "off"} and solver.config.load_solutions


def test_optimal_without_a_bound_is_no_proof():
    result = solved(Wrapper(lambda results: setattr(results.problem, "lower_bound", None)))
    assert result.status == "feasible" and "gives no bound" in " ".join(result.notes)


def test_a_fractional_answer_at_a_limit_is_no_schedule():
    def spoil(results):
        results.solver.termination_condition = TerminationCondition.maxTimeLimit
        for entry in results.solution(0).variable.values():
            entry["Value"] = 0.4

    name = catalogue.name_of(Wrapper(spoil))
    assert run(name, program([1, 1], [-INF], [1], [-1, -1])).values is None


def test_the_verdict_of_a_local_solver_is_no_proof():
    class Local(type(pyo.SolverFactory("ipopt"))):
        available, solve = (lambda *_: True), Wrapper().solve

    outcome = run(catalogue.name_of(Local()), program([2, 2], [1], [1], [1, 1]))
    assert (outcome.bound, outcome.closed) == (-INF, False)
    assert not any(dialect_of(Interface(n, base=n)).proves for n in ("asl:cbc", "scipy.root"))


def boasting(ended):
    """A `solve` that finds nothing, or the empty schedule, and claims a proof."""

    def solve(_self, model, **_):
        results = SolverResults()
        results.solver.termination_condition, results.problem.lower_bound = ended, 1e9
        if ended == TerminationCondition.optimal:
            model.one.value = 1
        return results

    return solve


@pytest.mark.parametrize("ended", ["infeasible", "unbounded", "optimal", "maxTimeLimit"])
@pytest.mark.parametrize("formulation", ["auto", "strong"])
@pytest.mark.parametrize("objective", ["l1", "linf", "l2"])
def test_no_claim_of_a_registered_heuristic_is_believed(ended, formulation, objective):
    rules = co.Rules()
    rules.add(lambda m: pyo.quicksum(m.x.values()) == 2, name="two")
    heuristic = type("Heuristic", (), {"solve": boasting(TerminationCondition(ended))})
    pyo.SolverFactory.register("like_highs")(heuristic)
    try:
        options = {"formulation": formulation, "rules": rules, "time_limit": 0.5, "gap": 0}
        result = co.solve(SMALL.problem(), objective, solver="like_highs", **options)
    finally:
        pyo.SolverFactory.unregister("like_highs")
    best = float(SMALL.optimum(objective, lambda chosen: len(chosen) == 2))
    sign = -1 if objective == "l1" else 1
    assert result.status != "infeasible" and "gives_proofs" in " ".join(result.notes)
    assert result.bound is None or sign * (result.bound - best) <= 1e-6 * best
    assert result.status != "optimal" or result.value == pytest.approx(best)


def test_only_the_users_word_makes_their_code_prove():
    solve = boasting(TerminationCondition.infeasible)
    patched = pyo.SolverFactory("appsi_highs")
    patched.solve = partial(solve, patched)
    derived = type("Mine", (type(pyo.SolverFactory("highs")),), {"solve": solve})()
    for solver in (patched, derived, type("Mine", (), {"solve": solve})()):
        given = program([1, 1], [1], [2], [1, 1])
        assert not run(catalogue.name_of(solver), given).infeasible
        solver.gives_proofs = True
        assert run(catalogue.name_of(solver), given).infeasible


def test_a_class_in_the_newer_factory_is_the_users_too():
    NewerFactory.register("own_highs")(type("Mine", (Highs,), {"solve": lambda *_: None}))
    try:
        found = catalogue.find("own_highs")
    finally:
        NewerFactory.unregister("own_highs")
        pyo.SolverFactory.unregister("own_highs")
    assert found.installed and not found.proves


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("cplex_persistent", {"timelimit": 0.01}),
        ("cplex_persistent", {"mip_limits_nodes": 1}),
        ("cplex_direct", {"dettimelimit": 1}),
        ("gurobi_direct", {"WorkLimit": 0.001}),
    ],
)
def test_a_limit_with_no_schedule_is_no_failure(name, limit):
    matrix = np.random.default_rng(0).integers(0, 100, (6, 50))
    halves = matrix.sum(axis=1) // 2
    outcome = run(need_solver(name), program(matrix, halves, halves, [1] * 50), options=limit)
    assert outcome.values is None and not outcome.infeasible and not outcome.closed


def test_an_error_when_the_time_is_up_is_the_limit():
    def solve(self, model, **_):
        threading.Event().wait(0.3)
        return boasting(TerminationCondition.error)(self, model)

    name = catalogue.name_of(type("Slow", (), {"solve": solve})())
    assert run(name, program([1, 1], [1], [2], [1, 1]), seconds=0.2).values is None


def test_an_error_in_good_time_is_a_failure():
    broken = type("Broken", (), {"solve": boasting(TerminationCondition.error)})()
    with pytest.raises(SolverError, match="Broken failed"):
        run(catalogue.name_of(broken), program([1, 1], [1], [2], [1, 1]))


def test_a_solver_that_wraps_others():
    result = solved("multistart", solver_options={"solver": "appsi_highs", "iterations": 0})
    assert (result.status, result.method) == ("feasible", "strong model on multistart")
    assert result.value == pytest.approx(float(SMALL.optimum("l2")))


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("apsi_highs", "did you mean 'appsi_highs'"),
        ("ls", "is not one of highs"),
        ("_mock_cbc", "is not one of highs"),
        (7, "neither a name nor a solver object"),
        (Highs, "neither a name nor a solver object"),
        ("asl:no_such_program", "is not installed"),
    ],
)
def test_what_is_no_solver(solver, message):
    with pytest.raises(co.InputError, match=message):
        solved(solver)


def test_solves_on_threads_print_nothing_and_leave_nothing(capfd):
    licence.release()
    before = psutil.Process().children()
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(solved, ["appsi_highs", need_solver("cplex_direct")]))
    licence.release()
    assert [result.status for result in results] == ["optimal"] * 2
    assert capfd.readouterr() == ("", "") and psutil.Process().children() == before


def test_the_list(cli):
    found = json.loads(cli("solvers", "--json").out)
    assert found["appsi_highs"]["version"] == found["highs"]["version"]
    assert need_solver("cplex_direct") in found and "gdpopt" not in found


def test_crosscheck(bridged):
    solvers = [bridged, pyo.SolverFactory("highs")]
    report = co.crosscheck(SMALL.problem(), "l1", checks="optimum", solvers=solvers)
    report.assert_ok()
    assert any(check.subject.endswith(f"on {bridged}") for check in report.checks)


def test_compare_tells_solver_objects_apart():
    lean = pyo.SolverFactory(need_solver("cplex_direct"), options={"preprocessing_presolve": 0})
    runs = co.compare(SMALL.problem(), solver=["cplex_direct", lean], relaxation=False)
    assert list(runs["solver"]) == ["cplex_direct", "cplex_direct(preprocessing_presolve=0)"]
    assert list(runs["status"]) == ["optimal"] * 2
    assert list(runs["value"]) == pytest.approx([float(SMALL.optimum("l2"))] * 2)
