"""A small conflict where no choice of switches serves every demand.

A *link* is a row x_c ≤ y, and a *demand* a row that needs some of its contacts, as one of
`max_gap` does. Such a conflict spans the horizon, so dropping rows from the whole model finds it
slowly. Here it is built up instead, from the demands that one choice after another leaves unmet.
"""

from dataclasses import replace

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.search.core.task import Task
from constellation_opt.solvers.job import Outcome
from constellation_opt.support.arrays import Ints


def unmet_demands(task: Task, program: Program) -> Ints | None:
    """Rows that are proven to conflict, or None if the switches alone do not explain it."""
    rows, contacts = program.rows, len(task.problem)
    on_contact = rows.column < contacts
    own_entries = rows.total(~on_contact)
    is_link = (rows.lengths == 2) & (rows.upper == 0) & (rows.lower == -np.inf)
    is_link &= rows.total(rows.value == np.where(on_contact, 1, -1)) == 2
    is_link &= own_entries == 1
    is_demand = (rows.lower > 0) & (rows.total(on_contact & (rows.value > 0)) == rows.lengths)
    if not (is_link.any() and is_demand.any()):
        return None
    links, on_switches = np.flatnonzero(is_link), np.flatnonzero((own_entries > 0) & ~is_link)
    contact_of, switch_of = np.sort(rows.take(links).column.reshape(-1, 2), axis=1).T

    def with_links(demands: list[int]) -> Ints:
        own = np.array(demands, dtype=np.int64)
        return np.concatenate((on_switches, own, links[np.isin(contact_of, rows.take(own).column)]))

    def solve(demands: list[int]) -> Outcome:
        return task.solve(replace(program, rows=rows.take(with_links(demands))))

    demands, open_contacts = list[int](), np.ones(program.width)
    while True:
        served = rows.total(open_contacts[rows.column]) > 0
        unmet = np.flatnonzero(is_demand & ~served if demands else is_demand)
        if not len(unmet) or task.clock.stopped:
            return None
        demands.append(int(unmet[rows.lengths[unmet].argmin()]))
        if (outcome := solve(demands)).infeasible:
            break
        if outcome.values is None:
            return None
        open_contacts = np.ones(program.width)
        open_contacts[contact_of[outcome.values[switch_of] < 0.5]] = 0
    for demand in demands[:-1]:
        rest = [other for other in demands if other != demand]
        if not task.clock.stopped and solve(rest).infeasible:
            demands = rest
    return with_links(demands)
