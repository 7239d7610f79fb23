"""The built-in rules of slots and outages, and the list of all that a problem calls for."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from constellation_opt.formulations.core import Model, Rule, Sums, indexed
from constellation_opt.problems.agility.slews import has_slews
from constellation_opt.problems.intervals import overlap_cliques
from constellation_opt.problems.occupation import (
    Busy,
    busy_antennas,
    busy_satellites,
    during_outages,
)
from constellation_opt.problems.problem import Problem
from constellation_opt.rules import downlinks, latency, requests
from constellation_opt.rules.edits import Edit
from constellation_opt.rules.slews import slews
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import MICROSECONDS

PLACE = "the rules of slots, requests and downlinks"


def one_per_satellite(m: Model) -> Any:
    """Σ_{c of i, start_c ≤ t < end_c} x_c ≤ 1    for each satellite i and moment t"""
    return _at_each_moment(m, "satellite", busy_satellites(m.problem), {})


def one_per_antenna(m: Model) -> Any:
    """Σ_{c at j, start_c − setup_c ≤ t < end_c + teardown_c} x_c ≤ A_j    for each j and t

    Station j has A_j antennas. A contact of an array counts at each of its members.
    """
    return _at_each_moment(m, "station", busy_antennas(m.problem), m.problem.antennas.count)


def outages(m: Model) -> Any:
    """Σ_{c reaching into o} x_c ≤ 0    for each outage o"""
    total = Sums(m)
    rows = {
        (n, outage.station or outage.satellite): total(contacts) <= 0
        for n, (outage, contacts) in enumerate(during_outages(m.problem))
        if len(contacts)
    }
    return indexed(rows, 2)


def contact_time(m: Model) -> Any:
    """T = Σ (end_c − start_c)·x_c    as m.contact_time, without the downlinks"""
    if not m.problem.chart.has_windows:
        raise InputError("the objective time needs contacts with a start and an end")
    start, end = m.problem.chart.window_ticks()
    counted = np.flatnonzero(~m.problem.is_downlink)
    return pyo.Expression(expr=Sums(m)(counted, (end - start)[counted] / MICROSECONDS))


def _at_each_moment(m: Model, role: str, busy: dict[str, Busy], capacity: dict[str, int]) -> Any:
    """Only the maximal sets make rows. A row is indexed by its name and its moment."""
    total, rows = Sums(m), {}
    for name, (contacts, start, end) in busy.items():
        most = capacity.get(name, 1)
        for moment, clique in overlap_cliques(start, end, most):
            rows[name, moment / MICROSECONDS] = total(contacts[clique]) <= most
    limit = indexed(rows, 2)
    # So that a run gives no note on the overlaps that this rule allows.
    limit.limits_overlaps_of = role
    return limit


def edits(problem: Problem, objectives: tuple[str, ...]) -> list[Edit]:
    """The rules that this problem and these objectives call for."""
    rules: list[Rule] = [] if problem.slots is None else [one_per_satellite, one_per_antenna]
    rules += [slews] * has_slews(problem)
    rules += [outages] * bool(problem.outages)
    rules += requests.rules_for(problem, objectives)
    stating = latency.rules_for(problem, objectives)
    rules += downlinks.rules_for(problem, for_latency=bool(stating)) + stating
    rules += [contact_time] * ("time" in objectives)
    return [Edit("add", rule.__name__, rule, PLACE) for rule in rules]
