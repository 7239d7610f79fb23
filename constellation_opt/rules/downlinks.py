"""The built-in rules of downlinks. Each can be replaced or removed by its name.

An image c has the size a_c, a downlink d sends up to v_d, and L is the deadline.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from constellation_opt.formulations.core import Model, Rule, Sums, indexed
from constellation_opt.problems import queue
from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.intervals import overlap_cliques, reach
from constellation_opt.problems.occupation import busy_antennas
from constellation_opt.problems.problem import Problem
from constellation_opt.support.arrays import Floats
from constellation_opt.support.units import MICROSECONDS


def downlink_cadence(m: Model) -> Any:
    """Σ_{d∈K} x_d ≤ A_j    for each maximal set K of j's downlinks that spans less than τ

    Ground station j has A_j antennas, and τ is the downlink tau.
    """
    problem, total, rows = m.problem, Sums(m), {}
    assert problem.downlinks and problem.downlinks.downlink_tau
    span = int(to_ticks(problem.downlinks.downlink_tau))
    for j in problem.downlinks.ground_stations:
        own, most = m.contacts_of_station[j], problem.antennas.count.get(j, 1)
        stops = reach(problem.ticks[own], span)
        for first in np.flatnonzero(np.diff(stops, prepend=0)).tolist():
            if stops[first] - first > most:
                rows[j, own[first]] = total(own[first : stops[first]]) <= most
    return indexed(rows, 2)


def downlink_antennas(m: Model) -> Any:
    """Σ_{d at j, start_d ≤ t < end_d} x_d ≤ A_j    for each j whose A_j is given, and moment t"""
    total, rows, counts = Sums(m), {}, _antennas(m.problem)
    for j, (own, start, end) in busy_antennas(m.problem).items():
        for moment, clique in overlap_cliques(start, end, counts[j]) if j in counts else ():
            rows[j, moment / MICROSECONDS] = total(own[clique]) <= counts[j]
    return indexed(rows, 2)


def deadline(m: Model) -> Any:
    """x_c ≤ Σ_{d of c's satellite, t_c < t_d ≤ t_c + L} x_d    for each image with t_c + L < end"""
    total = Sums(m)
    rows = {
        c: m.x[c] <= total(later[:in_time])
        for c, later, in_time, due in queue.reaches(m.problem)
        if due
    }
    return _keeping_deadline(indexed(rows, 1))


def recorder(m: Model) -> Any:
    """s_c ≥ s_before + a_c·x_c,    s_d ≥ s_before − v_d·x_d,    0 ≤ s ≤ the recorder's size

    s is m.on_board, an upper estimate of what a satellite holds after each of its contacts.
    """
    most, amount = most_on_board(m.problem).tolist(), usable_amounts(m.problem)
    change, rows = np.where(m.problem.is_downlink, -amount, amount).tolist(), {}
    m.on_board = pyo.Var(m.CONTACTS, bounds=lambda _, c: (0, most[c]))
    for _, own in queue.in_order(m.problem):
        before = 0
        for c in own.tolist():
            rows[c] = m.on_board[c] >= before + change[c] * m.x[c]
            before = m.on_board[c]
    return indexed(rows, 1)


def deadline_in_queue(m: Model) -> Any:
    """s_c ≤ Σ_{d of c's satellite, t_c < t_d ≤ t_c + L} v_d·x_d    for the same images c

    All that is on board at t_c has left by t_c + L. If c is not taken, older images ask as much.
    """
    total, amount = Sums(m), usable_amounts(m.problem)
    rows = {
        c: m.on_board[c] <= total(later[:in_time], amount[later[:in_time]])
        for c, later, in_time, due in queue.reaches(m.problem)
        if due
    }
    return _keeping_deadline(indexed(rows, 1))


def most_on_board(problem: Problem) -> Floats:
    """For each contact: its satellite's recorder, or else all the images of that satellite."""
    sizes = np.where(problem.is_downlink, 0.0, queue.amounts(problem))
    most, limits = np.zeros(len(problem)), problem.volumes.recorder if problem.volumes else {}
    for i, own in queue.in_order(problem):
        most[own] = limits.get(i, sizes[own].sum())
    return most


def usable_amounts(problem: Problem) -> Floats:
    """No downlink sends more than can be on board."""
    amount = queue.amounts(problem)
    return np.where(problem.is_downlink, np.minimum(amount, most_on_board(problem)), amount)


def has_queue(problem: Problem) -> bool:
    """Whether an image may have to wait for a downlink after the next."""
    return bool((queue.amounts(problem)[problem.is_downlink] < math.inf).any())


def keeps_deadline(m: Model) -> bool:
    """Whether the deadline's rules are in the model as they are written here."""
    names = ["deadline"] + ["deadline_in_queue"] * has_queue(m.problem)
    return all(getattr(m.component(name), "is_the_deadline", False) for name in names)


def _keeping_deadline(rows: Any) -> Any:
    rows.is_the_deadline = True
    return rows


def _antennas(problem: Problem) -> dict[str, int]:
    counts = problem.antennas.count
    return {j: counts[j] for j in problem.ground_stations if j in counts}


def rules_for(problem: Problem, *, for_latency: bool) -> list[Rule]:
    if (downlinks := problem.downlinks) is None:
        return []
    has_deadline, is_queued = downlinks.deadline is not None, has_queue(problem)
    has_limit = bool(problem.volumes and problem.volumes.recorder)
    needed = {
        downlink_cadence: downlinks.downlink_tau,
        # Slots have one_per_antenna.
        downlink_antennas: problem.chart.has_windows and not problem.slots and _antennas(problem),
        deadline: has_deadline,
        recorder: has_limit or (is_queued and (has_deadline or for_latency)),
        deadline_in_queue: has_deadline and is_queued,
    }
    return [rule for rule, is_needed in needed.items() if is_needed]
