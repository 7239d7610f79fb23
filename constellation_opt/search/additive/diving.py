"""Diving: first values for the rules' own variables, by rounding a few of them at a time."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.propagation import propagate
from constellation_opt.search.additive.fixing import adopt, step_sizes, without_blocked
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.method import method
from constellation_opt.search.core.own_variables import own_rows
from constellation_opt.search.core.task import Task
from constellation_opt.search.relaxation import lagrangian
from constellation_opt.search.relaxation.lagrangian import Effort
from constellation_opt.support.arrays import Floats, Ints


class DivingParams(NamedTuple):
    # Each round fixes this share of the own variables that are left, so that rounds are few.
    fixed_share: float = 0.3
    # If the rows forbid fixing all of those, it tries the surest half, and then the surest eighth.
    retreats: tuple[int, ...] = (1, 2, 8)
    # A short ascent is enough after a round, as it starts from the last multipliers.
    ascent: Effort = Effort(160, 0.1, 0.005)
    # That ascent gets this share of the time left, so that more rounds can follow.
    round_share: float = 0.25

    # Once its time is up a dive tries to fix all that is left, and gives up after so many rounds.
    late_rounds: int = 12


PARAMS = DivingParams()


@method("diving")
def dive(task: Task, shared: SharedState) -> None:
    """Round the variables that the relaxation is surest of, solve it again, and so on."""
    if (dual := shared.dual) is None or shared.held is dual:
        return
    program, presolved, contacts = task.best.program, task.best.presolved, len(task.problem)
    steps = step_sizes(program, contacts)
    # For switches it is enough to propagate the few rows that have no contact.
    only_switches = presolved.switch_of is not None and not len(presolved.unrecognised)
    rows = own_rows(program, contacts) if only_switches else program.rows
    late_rounds = 0
    while len(columns := dual.network.own_columns):
        values, step = dual.network.values(dual.average)[columns], steps[columns]
        unit = np.where(step > 0, step, 1)
        whole = np.where(step > 0, np.rint(values / unit) * unit, values)
        whole = np.clip(whole, program.lower[columns], program.upper[columns])
        order = np.argsort(np.abs(whole - values) / unit, kind="stable")
        late_rounds += task.clock.stopped
        order = order[: None if task.clock.stopped else math.ceil(PARAMS.fixed_share * len(order))]
        fixed = _fix_some(replace(program, rows=rows), columns[order], whole[order], step[order[0]])
        if fixed is None or late_rounds > PARAMS.late_rounds:
            return
        program = replace(program, lower=fixed.lower, upper=fixed.upper)
        program = without_blocked(program, contacts)
        if (network := shared.restricted(task, program)) is None or task.clock.cancelled:
            return
        clock = task.clock.share(PARAMS.round_share)
        dual = lagrangian.improve(dual.moved_to(network), PARAMS.ascent, clock)
    adopt(task, shared, dual)


def _fix_some(program: Program, columns: Ints, values: Floats, step: float) -> Program | None:
    """Fix the longest of several prefixes of `columns` that the rows allow.

    If they allow none, fix only the first column, one step above or below its value.
    """
    counts = dict.fromkeys(-(-len(columns) // parts) for parts in (*PARAMS.retreats, len(columns)))
    tries = [(columns[:count], values[:count]) for count in counts]
    tries += [(columns[:1], values[:1] + sign * step) for sign in (1, -1)]
    fixings = (propagate(program.fixing(some, to), program.width) for some, to in tries)
    return next(filter(None, fixings), None)
