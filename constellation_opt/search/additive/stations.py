"""A linear cost under rows that mostly lie within one station: the solver takes each alone."""

from typing import NamedTuple

import numpy as np

from constellation_opt.problems.measure import CUSTOM
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.proofs.stations import (
    bound_by_stations,
    station_alone,
    station_of_rows,
)
from constellation_opt.support.arrays import Floats


class StationParams(NamedTuple):
    # With a smaller share of the entries within stations, the rows between them would decide.
    least_share: float = 0.7
    # The share of the time for the stations alone. The rest is for mending their clashes.
    alone_share: float = 0.5
    # Most stations are quick, so a hard one may take so many even shares of the time.
    patience: float = 4.0
    # In units of a contact's cost. At first a station gives way only where that costs it nothing.
    first_price: float = 0.1
    price_growth: float = 2.0
    # Clashes that outlast so many turns are left to the other methods.
    most_turns: int = 60


PARAMS = StationParams()


@method("by stations")
def by_stations(task: Task) -> None:
    program, problem = task.best.program, task.problem
    if task.best.measure is not CUSTOM or not task.only_contacts or len(problem.targets) < 2:
        return
    within = program.rows.lengths[station_of_rows(program, problem.target_of) >= 0].sum()
    if within < PARAMS.least_share * program.nonzeros:
        return
    values = bound_by_stations(task.share(PARAMS.alone_share), PARAMS.patience)
    _negotiate(task, values)


def _negotiate(task: Task, values: Floats) -> None:
    """Solve again each station that has a part in a broken row, with a price on breaking rows.

    The price of a row rises each time that it stays broken, until one station gives way.
    """
    program, problem, random = task.best.program, task.problem, task.random()
    station = station_of_rows(program, problem.target_of)
    between = program.rows.take(station < 0).one_sided
    unit = np.abs(program.cost[: len(problem)]).mean() or 1.0
    price, turns = np.full(len(between), PARAMS.first_price * unit), 0
    while (broken := between.broken(values, between.tolerance)).any():
        involved = np.unique(problem.target_of[between.take(broken).column])
        if (turns := turns + 1) > PARAMS.most_turns:
            return
        for j in random.permutation(involved):
            if task.over:
                return
            own = problem.target_contacts[j]
            rows = between.take(near := between.touching(own))
            is_own = problem.target_of[rows.column] == j
            over = rows.activity(values) - rows.upper > rows.tolerance
            if not (
                is_own & over[rows.row] & ((rows.value > 0) == (values[rows.column] > 0.5))
            ).any():
                continue
            room = (
                rows.upper + rows.tolerance - rows.total(rows.value * values[rows.column] * ~is_own)
            )
            breaks = (rows.value.clip(0) > room[rows.row]) * rows.value * price[near][rows.row]
            alone = station_alone(program, station == j, own)
            alone = alone.with_cost(alone.cost + np.bincount(rows.column, breaks, len(values))[own])
            if (
                found := task.share(1 / len(involved), optimality_gap=0.0).solve(alone).values
            ) is not None:
                values[own] = found
            price[near[rows.broken(values, rows.tolerance)]] *= PARAMS.price_growth
    task.with_grace().offer(values[: len(problem)] > 0.5)
