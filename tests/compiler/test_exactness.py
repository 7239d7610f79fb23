"""What the user wrote is solved exactly, or refused with its place."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import gdp
from pyomo.contrib.piecewise import PiecewiseLinearFunction

import constellation_opt as co
from constellation_opt.compiler import check
from constellation_opt.compiler.compiled import Compiled
from constellation_opt.compiler.export import write_model
from constellation_opt.compiler.idioms import linear_form
from constellation_opt.presolve.strengthening import rounded
from constellation_opt.programs.rows import Rows
from constellation_opt.rules import count
from constellation_opt.support.errors import SolverError
from tests.compiler.test_idioms import MEANINGS, booleans
from tests.oracle import case_of
from tests.rules.support import SMALL, adding, assert_best, solve

TEN = case_of([("A", "p", 10 * n) for n in range(1, 11)], tau=0, start=0, end=110)
JUST_UNDER_3, JUST_OVER_3 = 0.3 / 0.1, 3 * 0.1 * 10 + 4e-16


def total(m):
    return count(m, m.CONTACTS)


def var(m, fixed=None, **options):
    m.v = pyo.Var(**options)
    if fixed is not None:
        m.v.fix(fixed, skip_validation=True)
    return m.v


def param(m, value=None):
    m.p = pyo.Param(mutable=True, within=pyo.Any, **{} if value is None else {"initialize": value})
    return m.p


def most(rule):
    """The most contacts of the ten, which the search and the solver must agree on."""
    results = [
        solve(TEN.problem(), "l1", rules=adding(rule), formulation=f) for f in ("auto", "strong")
    ]
    assert len({(result.status, result.value) for result in results}) == 1
    assert results[0].status in ("optimal", "infeasible")
    return results[0].value


@pytest.mark.parametrize(
    ("domain", "bounds", "best"),
    [
        (lambda: pyo.RangeSet(0, 10, 5), None, 5),
        (lambda: pyo.Set(initialize=[1, 2, 4, 16]), None, 4),
        (lambda: pyo.Set(initialize=[0, 3, 6, 9]), None, 6),
        (lambda: pyo.Set(initialize=[0.5, 2.5, 9]), None, 2),
        (lambda: pyo.Set(initialize=[7]), None, 7),
        (lambda: pyo.Set(initialize=[0, 1, JUST_UNDER_3, 9]), None, 3),
        (lambda: pyo.RangeSet(10, -10, -3), None, 7),
        (lambda: pyo.RangeSet(0.5, 20.5), None, 7),
        (lambda: pyo.RangeSet(1, None, 3), None, 7),
        (lambda: pyo.RangeSet(0, 30, 3), (1, JUST_UNDER_3), 3),
        (lambda: pyo.RangeSet(0, 3.5, 0) | pyo.RangeSet(9, 12, 0), None, 3),
        (lambda: pyo.RangeSet(0, 0) | pyo.RangeSet(8.5, 12, 0), None, 0),
        (lambda: pyo.Integers - pyo.RangeSet(5, 9), (-20, 20), 4),
        (lambda: pyo.RangeSet(0, 12, 4) & pyo.RangeSet(0, 12, 3), None, 0),
        (lambda: pyo.RangeSet(9, 30, 3), None, None),
        (lambda: pyo.PositiveReals, None, 8),
        (lambda: pyo.Any, None, 8),
        (lambda: pyo.Boolean, None, 1),
        (lambda: pyo.Integers, (0, JUST_UNDER_3), 3),
        (lambda: pyo.Integers, (JUST_OVER_3, 3), 3),
        (lambda: pyo.Integers, (0, 2.999), 2),
        (lambda: pyo.Integers, (0.2, 0.8), None),
        (lambda: pyo.Reals, (JUST_OVER_3, 3), 3),
    ],
)
def test_domains_and_bounds(domain, bounds, best):
    def rule(m):
        given = domain()
        if given.parent_block() is None and not given.is_constructed():
            m.allowed = given
        return [total(m) <= var(m, domain=given, bounds=bounds), m.v <= 8]

    assert most(rule) == best


def whole(m):
    return var(m, domain=pyo.Integers, bounds=(0, 2.9999995))


def hill(m, heights=None):
    m.f = PiecewiseLinearFunction(tabular_data=heights or {0: 0, 2: 4, 4: 0})
    return m.f


def too_small_m(m):
    m.BigM = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    m.BigM[None] = 2
    return gdp.Disjunction(expr=[[total(m) <= 1], [total(m) >= 3]])


def idle_nested_row(m):
    m.outer, m.other = gdp.Disjunct(), gdp.Disjunct()
    m.outer.inner = gdp.Disjunction(expr=[[total(m) <= 15], [total(m) <= 15, m.x[0] == 0]])
    m.outer.few = pyo.Constraint(expr=total(m) <= 1)
    m.one = pyo.LogicalConstraint(expr=~m.outer.inner.disjuncts[0].indicator_var)
    return gdp.Disjunction(expr=[m.outer, m.other])


def unused_call(m):
    m.off = pyo.Constraint(expr=hill(m)(var(m, bounds=(0, 10))) <= 1)
    m.off.deactivate()
    return m.v == total(m)


def piecewise_in_a_disjunct(m):
    m.cost, m.d, m.e = pyo.Var(bounds=(0, 2)), gdp.Disjunct(), gdp.Disjunct()
    options = {"pw_pts": [0, 4, 6, 10], "f_rule": [0, 8, 2, 9], "pw_constr_type": "EQ"}
    m.d.curve = pyo.Piecewise(m.cost, var(m, bounds=(0, 10)), **options)
    m.e.few = pyo.Constraint(expr=m.v <= 3)
    m.counted = pyo.Constraint(expr=m.v == total(m))
    return gdp.Disjunction(expr=[m.d, m.e])


def boolean_in_an_inactive_block(m):
    m.spare = pyo.Block()
    m.spare.y = pyo.BooleanVar()
    m.spare.y.fix(True)
    m.spare.deactivate()
    return m.spare.y.implies(~booleans(m)[0])


@pytest.mark.parametrize(
    ("rule", "best"),
    [
        (lambda m: total(m) <= JUST_UNDER_3, 3),
        (lambda m: 0.1 * total(m) <= 0.3, 3),
        (lambda m: total(m) <= var(m, JUST_UNDER_3, domain=pyo.Integers), 3),
        (lambda m: 1000 * total(m) <= 1000 * whole(m) * m.x[0], 3),
        (lambda m: total(m) ** 2.0 <= 26, 5),
        (lambda m: total(m) ** param(m, 3) <= 27, 3),
        (lambda m: total(m) ** var(m, 2) / m.v <= 8, 4),
        (lambda m: 3 * m.x[0] * m.x[1] <= var(m, 4) ** 0.5, 9),
        (lambda m: pyo.atmost(param(m, 2.0), *booleans(m).values()), 2),
        (
            lambda m: (
                pyo.xor(booleans(m)[0], pyo.implies(m.x[1], m.x[2])) & pyo.xor(m.Y[3], m.x[4])
            ),
            8,
        ),
        (lambda m: gdp.Disjunction(expr=[[total(m) <= 4], [total(m) <= 6]], xor=False), 6),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=3), 3),
        (lambda m: [hill(m)(var(m, bounds=(0, 10))) <= 1, m.v == total(m)], 4),
        (lambda m: [hill(m, {0: 0, 4: 1})(var(m, bounds=(0, 10))) <= 9, m.v == total(m)], 4),
        (too_small_m, 10),
        (idle_nested_row, 10),
        (unused_call, 10),
        (piecewise_in_a_disjunct, 6),
        (boolean_in_an_inactive_block, 9),
    ],
)
def test_the_right_answer(rule, best):
    assert most(rule) == best


def both(m):
    return 3 * m.x[0] * m.x[1]


def bounded(m):
    return var(m, bounds=(1, 4), initialize=2)


def with_set(m, members, **options):
    m.allowed = pyo.Set(initialize=members)
    return var(m, domain=m.allowed, **options)


def misassociated(m):
    m.y = pyo.BooleanVar()
    m.y.associate_binary_var(var(m, domain=pyo.Integers, bounds=(0, 5)))


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        *[(lambda m, p=p: both(m) <= bounded(m) ** p, "not linear") for p in (0.5, 1.5, -1, -2)],
        (lambda m: both(m) <= 2 ** bounded(m), "not linear"),
        (lambda m: both(m) <= total(m) ** bounded(m), "not linear"),
        (lambda m: both(m) <= total(m) ** param(m, 0.5), "not linear"),
        (lambda m: both(m) <= m.x[2] * (1 + m.x[3] / bounded(m)), "not linear"),
        (lambda m: both(m) <= m.x[2] * pyo.sqrt(bounded(m)), "not linear"),
        (lambda m: both(m) <= abs(bounded(m)), "not linear"),
        (lambda m: both(m) <= pyo.floor(bounded(m)), "not linear"),
        (lambda m: both(m) <= pyo.Expr_if(m.x[2] >= 1, 1, 2), "not linear"),
        (lambda m: gdp.Disjunction(expr=[[bounded(m) ** 0.5 <= 1], [m.x[0] == 0]]), "not linear"),
        (lambda m: m.x[0] * var(m, bounds=(0, 1e30)) <= 1, "both bounds"),
        (lambda m: total(m) <= var(m, 2.5, domain=pyo.Integers), "fixed to 2.5"),
        (lambda m: total(m) <= var(m, 9, bounds=(0, 4)), "fixed to 9"),
        (lambda m: total(m) <= with_set(m, [1, 2, 4], fixed=3), "fixed to 3"),
        (lambda m: total(m) <= with_set(m, [1, 2, 9], bounds=(3, 8)), "no number within"),
        (lambda m: total(m) <= with_set(m, [1, "many"]), "numbers"),
        (lambda m: total(m) <= var(m, domain=pyo.EmptySet), "no number within"),
        (lambda m: total(m) <= var(m, domain=pyo.Integers - pyo.RangeSet(5, 9)), "both bounds"),
        (lambda m: total(m) <= 4 + 0 * var(m, domain=pyo.Integers, bounds=(0.2, 0.8)), "no number"),
        (lambda m: total(m) <= var(m, bounds=(0, param(m))), "v: "),
        (lambda m: pyo.atleast(param(m, 1.5), *booleans(m).values()), "whole number"),
        (lambda m: pyo.implies(param(m, 2), booleans(m)[0]), "not true or false"),
        (lambda m: pyo.all_different(m.x[0], m.x[1]), "cannot be a term"),
        (misassociated, "not binary"),
        (
            lambda m: gdp.Disjunction(expr=[[hill(m)(var(m, bounds=(0, 9))) <= 1], [m.x[0] == 0]]),
            "within the function's domain",
        ),
    ],
)
def test_refusals(rule, words):
    with pytest.raises(co.InputError, match=rf"\.py, line \d+: .*{words}"):
        most(rule)


def test_a_variable_in_no_row_gets_a_value_that_it_can_have():
    m = co.build_model(TEN.problem(), "l1")
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0.5, 3))
    m.level = pyo.Var(bounds=(-5, -2), initialize=-4)
    m.level.setlb(-3)
    co.solve(m)
    assert (m.n.value, m.level.value) == (1, -3)


def test_a_file_has_whole_bounds_for_an_integer(tmp_path):
    m = co.build_model(TEN.problem(), "l1", rules=adding(lambda m: total(m) <= whole(m)))
    write_model(m, tmp_path / "m.lp")
    assert "0 <= v <= 3" in (tmp_path / "m.lp").read_text() and m.v.ub == 2.9999995


def test_rounding_a_large_side_keeps_its_last_step():
    step, side, steps = 1.1, 1.1e12, 1e12
    row = Rows.at_most(np.array([0]), np.array([step]), np.array([side]))
    assert side / step < steps == rounded(row, np.array([True])).upper[0]


@pytest.mark.parametrize("formulation", ["auto", "strong"])
def test_the_measure_in_a_restated_model(formulation):
    best = float(SMALL.optimum("l2", lambda s: not {0, 2} <= {*s}))
    rules = co.Rules(objective="l2")
    rules.add(lambda m: [m.x[0] * m.x[2] == 0, m.measure <= 1.001 * best], name="mine")
    rules.set_objective(lambda m: pyo.Objective(expr=m.measure + m.x[0] * m.x[2]), "own")
    result = solve(SMALL.problem(), rules=rules, formulation=formulation)
    assert (result.status, result.value) == ("optimal", pytest.approx(best))


def test_a_piecewise_objective_of_two_arguments():
    def height(a, b):
        return (a - 2) ** 2 + (b - 4) ** 2 + a * b / 7

    def objective(m):
        points = [(a, b) for a in (0, 2, 5) for b in (0, 4, 5)]
        m.f = PiecewiseLinearFunction(points=points, function=height)
        return pyo.Objective(expr=1000 * m.f(count(m, range(5)), count(m, range(5, 10))))

    rules = co.Rules()
    rules.set_objective(objective)
    result = solve(TEN.problem(), rules=rules)
    assert (result.status, result.value) == ("optimal", pytest.approx(1000 * height(2, 4)))


def in_steps(m):
    return total(m) == with_set(m, [0, 1, 3])


@pytest.mark.parametrize(
    "rule",
    [rule for rule in (*MEANINGS, in_steps) if "own" not in rule.__name__],
    ids=lambda r: r.__name__,
)
def test_the_check_does_not_believe_the_restatement(rule, monkeypatch):
    """With each restated rule lost, the solver's optimum breaks the user's, and is stopped."""
    meaning = MEANINGS.get(rule, lambda s: len(s) in (0, 1, 3))
    assert_best(SMALL, solve(SMALL.problem(), "l1", rules=adding(rule)), "l1", meaning)

    def forgetful(m):
        copy = linear_form(m)
        for row in copy.component_data_objects(pyo.Constraint, active=True):
            if row.parent_component() is not copy.cadence and copy is not m:
                row.set_value((None, row.body, 1e9))
        return copy

    monkeypatch.setattr("constellation_opt.compiler.compiled.linear_form", forgetful)
    forbidden = next(s for s in SMALL.schedules() if not meaning(s))
    m = co.build_model(SMALL.problem(), "l1", rules=adding(rule))
    for c in m.x:
        m.x[c].fix(int(c in forbidden))
    if linear_form(m) is not m:
        with pytest.raises(SolverError, match="failed its check"):
            co.solve(m)


def test_the_check_compares_the_objective_with_the_users():
    rules = co.Rules()
    rules.set_objective(lambda m: pyo.Objective(expr=-m.x[0] * m.x[1]), "pair")
    compiled = Compiled(co.build_model(TEN.problem(), rules=rules))
    values = np.ones(compiled.constraints.width)
    assert not check.faults(compiled, values)
    values[0] = 0
    assert check.faults(compiled, values)[0].endswith("objective is 0, not -1")
