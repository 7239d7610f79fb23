"""The built-in rules of requests. Each can be replaced or removed by its name.

For a request r, T_r is the time that it gets, and s_r is 1 if it is served.
"""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from constellation_opt.formulations.core import Model, Rule, Sums, indexed
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.requests import Request
from constellation_opt.problems.slots import Slots
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import MICROSECONDS

# A group's squared unmet share is exact if its time can take at most so many values. Otherwise
# tangents from this percentage upwards, each so much above the last, miss it by under 6·10⁻⁵.
_MOST_CHORDS, _LEAST_TANGENT, _TANGENT_RATIO = 1000, 0.01, 1.015


def served(m: Model) -> Any:
    """T_r = Σ_{c of r} length_c·x_c    as m.served_time,    and s_r as m.served

    s_r = Σ_{c of r} x_c, or a binary variable of its own if r may be split.
    """
    total, length, own = Sums(m), np.array(m.length), m.contacts_of_request
    m.served_time = pyo.Expression(m.REQUESTS, rule=lambda _, r: total(own[r], length[own[r]]))
    m.has_pieces = pyo.Var([r.name for r in _requests(m) if r.split], domain=pyo.Binary)
    return pyo.Expression(
        m.REQUESTS, rule=lambda m, r: m.has_pieces[r] if r in m.has_pieces else total(own[r])
    )


def served_once(m: Model) -> Any:
    """Σ_{c of r} x_c ≤ 1    for each request r that may not be split"""
    total, own = Sums(m), m.contacts_of_request
    whole = (r.name for r in _requests(m) if not r.split)
    return indexed({r: total(own[r]) <= 1 for r in whole if len(own[r]) > 1}, 1)


def served_in_pieces(m: Model) -> Any:
    """least_r·s_r ≤ T_r ≤ full_r·s_r,    Σ_{c of r} x_c ≤ pieces_r    if r may be split"""
    total, rows = Sums(m), {}
    for request, demand in zip(_requests(m), _slots(m).demands, strict=True):
        r, own = request.name, m.contacts_of_request[request.name]
        if request.split:
            shortest = min((m.length[c] for c in own), default=1)
            least = max(demand.least / MICROSECONDS, shortest)
            rows[r, "least"] = m.served_time[r] >= least * m.served[r]
            rows[r, "full"] = m.served_time[r] <= demand.full / MICROSECONDS * m.served[r]
            if request.pieces and (request.pieces + 1) * shortest <= demand.full / MICROSECONDS:
                rows[r, "pieces"] = total(own) <= request.pieces
    return indexed(rows, 2)


def required_requests(m: Model) -> Any:
    """s_r ≥ 1    for each request r that must be served"""
    return indexed({r.name: m.served[r.name] >= 1 for r in _requests(m) if r.required}, 1)


def served_value(m: Model) -> Any:
    """V = Σ value_r·s_r    as m.served_value"""
    return pyo.Expression(expr=pyo.quicksum(r.value * m.served[r.name] for r in _requests(m)))


def mean_square_unmet(m: Model) -> Any:
    """F = Σ_g (u_g / 100)² / |G|,    u_g = 100·(1 − Σ_{r of g} T_r / Σ_{r of g} full_r)

    u_g is group g's unmet share in percent, as m.unmet. Its square is stated by lines, so that
    any MILP solver takes it: q_g ≥ (a + b)·u_g − a·b. That is the chord between neighbouring
    values a and b that u_g can take, or with a = b a tangent. F is m.mean_square_unmet.
    If a group asks for no time, as with instants, each of its requests counts as one second.
    """
    members, asked = defaultdict(list), defaultdict[str, int](int)
    for request, full in zip(_requests(m), _slots(m).asked.tolist(), strict=True):
        members[request.group].append(request.name)
        asked[request.group] += full
    m.GROUPS = pyo.Set(initialize=list(members), dimen=1)
    m.unmet = pyo.Var(m.GROUPS, bounds=(0, 100))
    m.unmet_squared = pyo.Var(m.GROUPS, bounds=(0, 100**2))
    shares, lines = {}, {}
    for g, names in members.items():
        got, whole = m.served_time, asked[g]
        lengths = {m.length[c] for r in names for c in m.contacts_of_request[r]}
        if not whole:
            got, whole, lengths = m.served, len(names) * MICROSECONDS, {1.0}
        seconds = whole / MICROSECONDS
        shares[g] = seconds / 100 * m.unmet[g] + pyo.quicksum(got[r] for r in names) == seconds
        for n, (a, b) in enumerate(_touching_points(whole, lengths)):
            lines[g, n] = m.unmet_squared[g] >= (a + b) * m.unmet[g] - a * b
    m.unmet_share, m.unmet_lines = indexed(shares, 1), indexed(lines, 2)
    return pyo.Expression(expr=pyo.quicksum(m.unmet_squared.values()) / (100**2 * len(members)))


def _touching_points(asked: int, lengths: set[float]) -> list[tuple[float, float]]:
    unit = math.gcd(asked, *(round(length * MICROSECONDS) for length in lengths)) or 1
    if asked // unit <= _MOST_CHORDS:
        return list(pairwise(np.linspace(0, 100, asked // unit + 1).tolist()))
    count = math.ceil(math.log(100 / _LEAST_TANGENT, _TANGENT_RATIO)) + 1
    return [(a, a) for a in np.geomspace(_LEAST_TANGENT, 100, count).tolist()]


def _slots(m: Model) -> Slots:
    assert m.problem.slots
    return m.problem.slots


def _requests(m: Model) -> tuple[Request, ...]:
    return _slots(m).requests


def rules_for(problem: Problem, objectives: tuple[str, ...]) -> list[Rule]:
    stating = {"value": served_value, "fair": mean_square_unmet}
    asked = [name for name in objectives if name in stating]
    if not (problem.slots and problem.slots.requests):
        if asked:
            raise InputError(f"the objective {asked[0]} is about requests: give --requests")
        return []
    # Also those that have no rows here, so that a model file which edits them fits any table.
    rules: list[Rule] = [served, served_once, served_in_pieces, required_requests]
    return rules + [stating[name] for name in dict.fromkeys(asked)]
