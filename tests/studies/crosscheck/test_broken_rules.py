"""The harness can fail: each mistake is caught, and located."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.formulations import reference, strong
from constellation_opt.matrix import matrix_form
from constellation_opt.studies.crosscheck import api as harness
from constellation_opt.studies.crosscheck.api import crosscheck
from tests.studies.crosscheck.support import (
    CASE,
    cadence,
    epigraph_row,
    find,
    gap_rule,
    largest_gap_row,
    replacing,
)

PROBLEM = CASE.problem()


def one_m_at_a_time(m):
    """The first form of §4.3, as printed."""
    index = [(j, k, l, n) for j, k, l in m.GAP_TRIPLES for n in range(k + 1, l)]

    def rule(m, j, k, l, n):
        x, t = m.x_G[j], m.t_G[j]
        return (t[l] - t[k]) * (x[k] + x[l] - x[n] - 1) <= m.R

    return pyo.Constraint(index, rule=rule)


def removing(name):
    rules = co.Rules()
    rules.remove(name)
    return rules


def not_oslos_last(m, j, k, l):
    return (j, k, l) != ("Oslo", 4, 5)


# The edit, the objective, the rule, an index that must be named, and words that place it.
MISTAKES = {
    "a sign in the cadence": (
        cadence(row=lambda a, b: a - b <= 1),
        *("l1", "cadence", ("Alpha", 0, 1), "satellite Alpha, contacts 0 and 1"),
    ),
    "> for >= at exactly tau": (
        cadence(binds=lambda apart, tau: apart <= tau),
        *("l1", "cadence", ("Alpha", 0, 2), "20 s apart, tau 20 s"),
    ),
    "a missing pair": (
        cadence(without=[("Beta", 3, 4)]),
        *("l1", "cadence", ("Beta", 3, 4), "satellite Beta, contacts 3 and 4"),
    ),
    "= for <=": (
        cadence(row=lambda a, b: a + b == 1),
        *("l1", "cadence", ("Alpha", 0, 1), "satellite Alpha"),
    ),
    "no cadence": (removing("cadence"), "l1", "cadence", ("Alpha", 0, 1), "satellite Alpha"),
    "a sign in the gap": (
        gap_rule("largest_gap", lambda m, _, g, ends, between: g * (ends + between - 1) <= m.R),
        *("linf", "largest_gap", ("Oslo", 0, 2), "station Oslo, from the horizon's start to 30 s"),
    ),
    "a dropped - 1 in linf": (
        gap_rule("largest_gap", lambda m, _, g, ends, between: g * (ends - between) <= m.R),
        *("linf", "largest_gap", ("Oslo", 0, 1), "station Oslo, from the horizon's start to 10 s"),
    ),
    "a dropped - 1 in l2": (
        gap_rule("gap_epigraph", lambda m, t, g, ends, between: m.z[t] >= ends - between),
        *("l2", "gap_epigraph", ("Oslo", 0, 1), "station Oslo, from the horizon's start to 10 s"),
    ),
    "a missing edge gap in l2": (
        gap_rule("gap_epigraph", epigraph_row, not_oslos_last),
        *("l2", "gap_epigraph", ("Oslo", 4, 5), "station Oslo, from 85 s to the horizon's end"),
    ),
    "no gap from the start in linf": (
        gap_rule("largest_gap", largest_gap_row, lambda m, j, k, l: (j, k) != ("Lima", 0)),
        *("linf", "largest_gap", ("Lima", 0, 3), "station Lima, from the horizon's start to 80 s"),
    ),
    "one m at a time": (
        replacing("largest_gap", one_m_at_a_time),
        *("linf", "largest_gap", ("Oslo", 0, 3, 1), "station Oslo, from the horizon's start to 45"),
    ),
    "a bound on y for a row": (
        gap_rule("gap_indicator", lambda m, t, g, ends, between: m.y[t] >= ends - between - 1),
        *("l2", "gap_indicator", ("Lima", 0, 1), "station Lima"),
    ),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_structure_locates_the_mistake_and_meaning_sees_it(name):
    rules, objective, rule, index, words = MISTAKES[name]
    report = crosscheck(PROBLEM, objective, rules=rules, checks=["structure", "meaning"])
    assert not report.ok
    formulation = "quadratic" if rule == "gap_indicator" else "reference"
    structure = find(report, "structure", f"{formulation} {objective}, {rule}")
    assert structure.status == "failed"
    found = {m.index: m for m in structure.mismatches}[index]
    assert found.rule == rule
    assert words in found.place
    assert found.model_row != found.note_row
    assert "x(" in found.note_row
    assert found.schedule is not None
    assert find(report, "meaning", f"{formulation} {objective}").mismatches[0].rule == rule
    assert find(report, "meaning", f"matrix {objective}").status == "passed"


def test_the_message_has_the_rule_the_names_and_both_rows():
    rules = MISTAKES["> for >= at exactly tau"][0]
    with pytest.raises(AssertionError) as caught:
        crosscheck(PROBLEM, "l1", rules=rules, checks="structure").assert_ok()
    pair = "x(Alpha to Oslo at 10 s) + x(Alpha to Oslo at 30 s)"
    assert "cadence[Alpha, 0, 2]: satellite Alpha" in str(caught.value)
    assert f"model: {pair} <= 1\n" in str(caught.value)
    assert f"note:  {pair} <= 2" in str(caught.value)
    assert "the model forbids it and the note allows it" in str(caught.value)


def test_a_mismatch_has_the_right_row_of_the_note_and_a_true_value():
    rules = MISTAKES["one m at a time"][0]
    for found in crosscheck(PROBLEM, "linf", rules=rules, checks="structure").mismatches:
        station, k, l, _ = found.index
        times = [0, *(t for _, j, t in CASE.contacts if j == station), 120]
        assert f" {times[l] - times[k]} x(" in found.note_row
        assert f"the note has linf = {CASE.value(found.schedule, 'linf')}" in found.effect


@pytest.mark.parametrize("name", ["a missing pair", "> for >= at exactly tau", "one m at a time"])
def test_the_optimum_alone_shows_a_mistake_that_changes_it(name):
    rules, objective, rule, *_ = MISTAKES[name]
    report = crosscheck(PROBLEM, objective, rules=rules, checks="optimum", solvers="highs")
    assert find(report, "optimum", f"reference {objective} on highs").mismatches[0].rule == rule
    best = f"{objective} = {CASE.optimum(objective)}"
    assert find(report, "optimum", f"matrix {objective} on scipy").detail == best


def test_a_row_under_another_index_is_shown_beside_its_likest_row():
    m = co.build_model(PROBLEM, "linf", formulation="reference")
    rows = [row.expr for index, row in m.largest_gap.items() if index != ("Oslo", 1, 3)]
    m.del_component(m.largest_gap)
    m.largest_gap = pyo.ConstraintList()
    for row in [35 * (m.x[0] + m.x[2] + m.x[3] - 1) <= m.R, *rows]:
        m.largest_gap.add(row)
    found = crosscheck(m, checks="structure").mismatches[0]
    assert (found.index, found.place) == ((1,), "station Oslo, from 10 s to 45 s")


def test_g_for_g_squared():
    m = co.build_model(PROBLEM, "l2", formulation="reference")
    m.objective.expr = sum(reference.gap(m, *triple) * z for triple, z in m.z.items())
    report = crosscheck(m, checks=["structure", "meaning"])
    found = find(report, "structure", "reference l2, objective and bounds").mismatches[0]
    assert (found.rule, found.index) == ("objective", ("Lima", 0, 1))
    assert found.model_row.startswith("minimise 20 z[Lima, 0, 1]")
    assert found.note_row.startswith("minimise 400 z[Lima, 0, 1]")
    assert find(report, "structure", "reference l2, gap_epigraph").status == "passed"
    assert find(report, "meaning", "reference l2").mismatches[0].rule == "objective"


def relax_x(m):
    m.x[2].domain = pyo.UnitInterval


@pytest.mark.parametrize(
    ("formulation", "objective", "edit", "rule", "index"),
    [
        ("reference", "l2", lambda m: m.z["Oslo", 1, 2].setlb(0.5), "bounds", ("Oslo", 1, 2)),
        ("reference", "l2", lambda m: m.z["Oslo", 1, 2].fix(0), "bounds", ("Oslo", 1, 2)),
        ("reference", "linf", lambda m: m.R.setub(50), "bounds", ()),
        ("quadratic", "l2", lambda m: m.y["Lima", 0, 2].setub(1.5), "bounds", ("Lima", 0, 2)),
        ("reference", "l1", relax_x, "bounds", (2,)),
        ("reference", "l1", lambda m: m.objective.set_sense(pyo.minimize), "objective", (0,)),
        ("reference", "l1", lambda m: m.objective.set_value(m.measure + 1), "objective", ()),
        ("strong", "l1", lambda m: m.cadence["Beta", 3].deactivate(), "cadence", ("Beta", 3, 4)),
        (
            *(
                "strong",
                "l2",
                lambda m: m.path_leave["Lima", 0].set_value(m.arc["Lima", 0, 1] == 1),
            ),
            *("path_leave", ("Lima", 0)),
        ),
        ("strong", "linf", lambda m: m.cover.deactivate(), "cover", ("Oslo", 0, 5)),
    ],
)
def test_hand_edits(formulation, objective, edit, rule, index):
    m = co.build_model(PROBLEM, objective, formulation=formulation)
    edit(m)
    report = crosscheck(m, checks=["structure", "meaning"], samples=16)
    assert (rule, index) in [(found.rule, found.index) for found in report.mismatches]
    assert all(check.subject.startswith(formulation) for check in report.failed)


def test_a_mistake_in_a_built_in_rule_is_caught_too(monkeypatch):
    monkeypatch.setattr(strong, "gap", lambda *triple: reference.gap(*triple) ** 0.5)
    report = crosscheck(PROBLEM, "l2", checks="meaning", samples=8)
    assert [check.subject for check in report.failed] == ["strong l2"]
    assert "arc[" in report.mismatches[0].model_row


def test_a_mistake_in_the_probes_is_caught(monkeypatch):
    original = strong.covering_sets
    monkeypatch.setattr(
        strong, "covering_sets", lambda problem, j, most: original(problem, j, most + 1)
    )
    report = crosscheck(PROBLEM, "linf", checks="meaning", samples=8)
    assert [check.subject for check in report.failed] == ["strong linf probes"]
    assert report.mismatches[0].rule == "no_gap_above"


def test_mistakes_in_the_matrices_are_caught(monkeypatch):
    form = matrix_form(PROBLEM)
    first = np.arange(len(form.d)) == 0
    broken = replace(form, d=form.d + first, f=form.f + np.roll(first, 1))
    monkeypatch.setattr(harness, "cadence_and_gaps", lambda *_, **__: broken)
    report = crosscheck(PROBLEM, checks=["structure", "meaning"])
    assert find(report, "structure", "section 4.4 and 4.7").mismatches[0].index == ("Lima", 0, 1)
    assert find(report, "structure", "section 4.5 and 4.6").mismatches[0].index == ("Lima", 0, 2)
    assert find(report, "meaning", "matrix l2").status == "failed"


def test_the_unfloored_b_lets_a_pair_just_under_tau_through():
    def unfloored(m):
        return m.x[0] + m.x[1] <= 1 + (m.time[1] - m.time[0]) / 20

    table = PROBLEM.contacts.head(2).assign(time=[0, 20 - 1e-6])
    report = crosscheck(co.Problem(table, 20), "l1", rules=replacing("cadence", unfloored))
    assert find(report, "structure", "reference l1, cadence").status == "failed"
