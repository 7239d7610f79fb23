"""Holding the rules' own variables at chosen values, which leaves rows on x alone."""

import math
from dataclasses import replace

import numpy as np

from constellation_opt.presolve.strengthening import grid_of
from constellation_opt.programs.program import Program
from constellation_opt.programs.propagation import propagate
from constellation_opt.programs.rows import Rows
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.own_variables import own_rows
from constellation_opt.search.core.task import Task
from constellation_opt.search.relaxation import lagrangian
from constellation_opt.search.relaxation.lagrangian import Dual
from constellation_opt.support.arrays import Floats, Ints


def adopt(task: Task, shared: SharedState, dual: Dual) -> None:
    """Refine the multipliers of this choice, and hold it if its bound is the lowest so far."""
    held = shared.held
    enough = held.bound if held else math.inf
    dual = lagrangian.improve(dual, lagrangian.PARAMS.medium, task.clock, enough)
    held = shared.held
    if held is None or (dual.bound < held.bound and not task.clock.stopped):
        shared.held = dual


def without_blocked(program: Program, contacts: int, rows: Rows | None = None) -> Program:
    """Fix at 0 each contact that one of these rows forbids.

    By default they are the rows with own variables, such as those of a switch that is off.
    """
    rows = (program.rows.with_any_from(contacts) if rows is None else rows).one_sided
    least = program.ends(rows, greatest=False)
    room = rows.upper + rows.tolerance - rows.total(rows.value * least)
    blocked = rows.column[(rows.value > room[rows.row]) & (rows.column < contacts)]
    return program.fixing(blocked[program.free[blocked]], 0)


def step_sizes(program: Program, contacts: int) -> Floats:
    """For each variable, the least change that lets a further contact in; 0 if any change may."""
    rows = program.rows.with_any_from(contacts)
    whole = rows.keep(program.integer[rows.column])
    ratio = grid_of(whole)[rows.row] / np.abs(rows.value)
    ratio[program.integer[rows.column] | (whole.lengths == 0)[rows.row]] = np.inf
    steps = np.full(program.width, np.inf)
    np.minimum.at(steps, rows.column, ratio)
    return np.where(program.integer, 1.0, np.where(np.isfinite(steps), steps, 0.0))


def held_at(task: Task, values: Floats, columns: Ints) -> Program | None:
    """The program with these own variables fixed, or None if their own rows forbid the values.

    A variable that shares no row with a contact is moved as far as the others require.
    """
    program, contacts = task.best.program, len(task.problem)
    rows = program.rows.with_any_from(contacts)
    among_them = replace(program, rows=own_rows(program, contacts))
    has_contact = rows.total(rows.column < contacts) > 0
    lead = columns[rows.column_counts(program.width, has_contact[rows.row])[columns] > 0]
    settled = propagate(among_them.fixing(lead, values[lead]), contacts)
    if settled is None:
        return None
    values = np.clip(values, settled.lower, settled.upper)
    return None if among_them.broken(values).any() else program.fixing(columns, values[columns])
