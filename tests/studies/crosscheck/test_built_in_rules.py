"""The built-in rules are the note's mathematics, on edge cases, random problems and real data."""

from dataclasses import replace

import pytest

import constellation_opt as co
from constellation_opt.solvers import catalogue, guarded
from constellation_opt.solvers.adapters import highs
from constellation_opt.solvers.job import INFEASIBLE, Outcome
from constellation_opt.studies.crosscheck.api import crosscheck
from constellation_opt.studies.crosscheck.optimum import SLICE_CONTACTS
from constellation_opt.support.errors import UnsupportedError
from tests.oracle import EDGE_CASES, random_case
from tests.rules.support import adding
from tests.studies.crosscheck.support import CASE, find

CASES = EDGE_CASES | {f"seed {seed}": random_case(seed, 7) for seed in range(10)}


@pytest.mark.parametrize("name", CASES)
def test_the_built_in_rules_pass_and_reach_the_brute_force_optimum(name):
    case = CASES[name]
    report = crosscheck(case.problem(), solvers="highs", samples=14, seed=len(name))
    report.assert_ok()
    assert not report.undecided
    for objective in ("l1", "linf", "l2"):
        detail = find(report, "optimum", f"reference {objective} on highs").detail
        value = float(detail.split(" = ")[1].replace(",", ""))
        assert value == pytest.approx(float(case.optimum(objective)))


def test_swapped_roles():
    problem = co.Problem(CASE.problem().contacts, 20, swap_roles=True, weights={"Beta": 0.3})
    m = co.build_model(problem, "l2", formulation="reference")
    assert crosscheck(m, solvers="highs", samples=14).ok
    m.cadence["Oslo", 2, 3].deactivate()
    (found,) = crosscheck(m, checks="structure").mismatches
    assert found.place.startswith("station Oslo, contacts 2 and 3")


def test_every_solver_reaches_the_same_optima(solver):
    report = crosscheck(random_case(3, 6).problem(), checks="optimum", solvers=solver)
    skipped = [check.subject for check in report.checks if check.status != "passed"]
    assert skipped == ([] if solver in ("gurobi", "scip") else [f"quadratic l2 on {solver}"])


def test_structure_of_the_first_published_run(shared):
    problem = co.load_problem(shared / "cases" / "sim1.csv", 20, start=0, end=33899)
    report = crosscheck(problem, checks="structure")
    assert {check.status for check in report.checks} == {"passed"}
    rows = sum((n + 2) * (n + 1) // 2 for n in problem.contacts["station"].value_counts())
    assert (
        find(report, "structure", "reference l2, gap_epigraph").detail == f"{rows:,} rows as in E"
    )


def test_a_solve_that_hits_its_limit_is_undecided():
    report = crosscheck(co.example(), "l2", checks="optimum", solvers="highs", time_limit=2)
    assert find(report, "optimum", "reference l2 on highs").status == "undecided"
    assert find(report, "optimum", "enumeration l2").status != "passed"
    assert not report.failed


def test_by_default_a_weak_form_is_decided_on_a_slice():
    rules = adding(lambda m: m.x[183] + m.x[0] == 0)
    report = crosscheck(co.example(), "l2", rules=rules, checks="optimum", solvers="highs")
    assert not report.undecided
    sliced = find(report, "optimum", "reference l2 on highs, slice of 12 contacts")
    whole = find(report, "optimum", "strong l2 on highs")
    assert (sliced.status, sliced.detail) == ("passed", whole.detail.split(", which")[0])
    assert whole.detail.endswith("on a slice only")


def test_a_wrong_proof_on_a_slice_fails(monkeypatch):
    problem = co.example(end="12h")

    def solve(program, _settings, _clock):
        """No answer on the whole problem, and a false one on a slice."""
        return INFEASIBLE if program.width <= SLICE_CONTACTS else Outcome()

    monkeypatch.setattr(guarded, "solve", solve)
    report = crosscheck(problem, "l1", checks="optimum", solvers="highs")
    assert [check.subject for check in report.failed] == [
        f"{form} l1 on highs, slice of 12 contacts" for form in ("reference", "strong")
    ]


def test_a_solver_that_proves_what_is_false_fails(monkeypatch):
    monkeypatch.setattr(highs, "solve", lambda job: INFEASIBLE)
    report = crosscheck(CASE.problem(), "l1", checks="optimum", solvers="highs")
    assert [check.subject for check in report.failed] == [
        "reference l1 on highs",
        "strong l1 on highs",
    ]
    assert "the solve has gone wrong" in report.mismatches[0].effect


def test_a_check_without_time_is_not_ok():
    report = crosscheck(CASE.problem(), time_limit=1e-6)
    assert (report.ok, report.failed) == (False, [])
    with pytest.raises(AssertionError, match="not settled"):
        report.assert_ok()


def test_a_missing_solver_is_skipped_aloud(monkeypatch):
    absent = replace(catalogue.CATALOGUE["cbc"], command=("no-such-program",))
    monkeypatch.setitem(catalogue.CATALOGUE, "cbc", absent)
    report = crosscheck(CASE.problem(), "l1", solvers=["highs", "cbc"])
    assert report.ok
    assert find(report, "optimum", "cbc").status == "skipped"


def test_a_licence_limit_is_skipped_aloud(monkeypatch):
    def refuse(job):
        raise UnsupportedError("this model exceeds the size-limited licence")

    monkeypatch.setattr(highs, "solve", refuse)
    report = crosscheck(CASE.problem(), "l1", checks="optimum", solvers="highs")
    check = find(report, "optimum", "strong l1 on highs")
    assert (report.ok, check.status) == (True, "skipped")
    assert "licence" in check.detail
