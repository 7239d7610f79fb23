"""A relaxation of a linear cost to one problem for each station, without the rows between them."""

from dataclasses import replace

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.search.core.incumbent import Proof
from constellation_opt.search.core.task import Task
from constellation_opt.support.arrays import Floats, Ints, Mask


def station_of_rows(program: Program, target_of: Ints) -> Ints:
    """The station that has all of a row's variables, or −1."""
    rows, station = program.rows, np.append(target_of, np.full(program.width - len(target_of), -1))
    low, high = rows.least(station[rows.column]), rows.most(station[rows.column], -1)
    return np.where(low == high, high, -1).astype(np.int64)


def station_alone(program: Program, which: Mask, contacts: Ints) -> Program:
    """These rows, which have only these contacts, as a program of their own."""
    rows = program.rows.take(which)
    return program.restricted(
        replace(rows, column=np.searchsorted(contacts, rows.column)), contacts
    )


def bound_by_stations(task: Task, patience: float) -> Floats:
    """Proves the sum of the stations' bounds, and gives their best values, which may clash.

    A station may take `patience` times its even share of the time that is left.
    """
    best, problem, program = task.best, task.problem, task.best.program
    station, values = station_of_rows(program, problem.target_of), program.cheapest
    bound = program.objective(values) if best.measure.sign > 0 else -np.inf
    for j, own in enumerate(problem.target_contacts):
        if task.over or not len((alone := station_alone(program, station == j, own)).rows):
            continue
        share = min(1.0, patience / (len(problem.targets) - j))
        outcome = task.share(share, optimality_gap=0.0).solve(alone)
        least = alone.objective(alone.cheapest)
        bound += max(outcome.bound, least) - least
        if np.isfinite(bound) or outcome.infeasible:
            best.prove(Proof(np.inf if outcome.infeasible else bound))
        values[own] = values[own] if outcome.values is None else outcome.values
    return values
