"""Running totals and double covers are read however they are stated, and keep the optimum."""

from bisect import bisect_right

import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.rules import count
from tests.search.cases import passes

PROBLEM = co.Problem(passes(2, count=90, stations=4), 20)
PERIOD, MOST = 2500, 3


def solved(rule, formulation="auto"):
    rules = co.Rules()
    rules.add(rule)
    return co.solve(PROBLEM, "l1", rules=rules, formulation=formulation)


def periods(m):
    """For each contact: its satellite's contacts, its place there, and its period's first."""
    for own in m.S.values():
        times = [m.time[c] for c in own]
        yield from ((own, k, bisect_right(times, time - PERIOD)) for k, time in enumerate(times))


def directly(m):
    yield from (count(m, own[first : k + 1]) <= MOST for own, k, first in periods(m))


@pytest.mark.parametrize(
    "way",
    [
        {},
        {"at_least": True},
        {"at_least": True, "unit": 0.1, "zero": 0.7},
        {"domain": pyo.NonNegativeIntegers},
        {"unit": -1e6, "domain": pyo.Reals},
        {"named": True},
        {"free_start": True},
        {"cap": 1000},
    ],
    ids=" ".join,
)
def test_running_totals_are_summed_out(way):
    unit, zero = way.get("unit", 1), way.get("zero", 0)

    def totals(m):
        bounds = (zero if unit > 0 else None, way.get("cap"))
        m.total = pyo.Var(m.CONTACTS, domain=way.get("domain", pyo.Reals), bounds=bounds)
        m.recent, m.first = pyo.Var(m.CONTACTS), pyo.Var(m.SATELLITES, bounds=(0, None))
        for own, k, first in periods(m):
            c, start = own[k], m.first[m.satellite[own[k]]] if way.get("free_start") else zero
            before, long_ago = (m.total[own[n - 1]] if n else start for n in (k, first))
            step = m.total[c] - before - unit * m.x[c]
            yield step >= 0 if way.get("at_least") else step == 0
            recent = (m.total[c] - long_ago) / unit
            yield from (
                [m.recent[c] == recent, m.recent[c] <= MOST]
                if way.get("named")
                else [recent <= MOST]
            )

    result = solved(totals)
    assert "running totals summed out" in result.presolve and "slow" not in result.presolve
    assert (result.status, result.value) == ("optimal", solved(directly, "strong").value)


def test_rows_for_each_failing_satellite_ask_for_two_contacts():
    def robust(m):
        for own in m.G.values():
            for first in range(0, len(own) - 14, 3):
                soon = own[first : first + 14]
                for failed in sorted({m.satellite[c] for c in soon}):
                    yield count(m, [c for c in soon if m.satellite[c] != failed]) >= 1

    def fewest(m):
        return pyo.Objective(expr=count(m, m.CONTACTS))

    rules = co.Rules()
    rules.add(robust)
    rules.set_objective(fewest)
    result, exact = (co.solve(PROBLEM, rules=rules, formulation=f) for f in ("auto", "strong"))
    assert "double covers" in result.presolve
    assert (result.status, result.value) == ("optimal", exact.value)


@pytest.mark.parametrize("turned", [False, True])
def test_rivals_that_need_the_same_downlinks_share_a_row(turned):
    def deadline(m):
        for own in m.S.values():
            for c in (c for c in own if m.station[c] != "g0"):
                soon = [
                    d for d in own if m.station[d] == "g0" and 0 < m.time[d] - m.time[c] <= 3000
                ]
                yield count(m, soon) - m.x[c] >= 0 if turned else m.x[c] <= count(m, soon)

    result = solved(deadline)
    assert "lifted needs" in result.presolve
    assert (result.status, result.value) == ("optimal", solved(deadline, "strong").value)
