"""Giving a solved schedule the downlinks that have something to send, and no others."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from constellation_opt.compiler.compiled import Compiled
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.problems.queue import idle_downlinks
from constellation_opt.programs.program import Program
from constellation_opt.search.core.greedy import filled
from constellation_opt.search.core.own_variables import on_contacts_alone
from constellation_opt.search.core.task import Task
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import SolverError
from constellation_opt.support.units import counted

# For the solver to give the rules' own variables new values, even when the run's time is up.
_MOST_SECONDS = 3.0


def without_idle_downlinks(task: Task, compiled: Compiled, values: Floats) -> tuple[Floats, float]:
    """The new values, and by how much the model's own objective has changed.

    Such a downlink stays only if a rule or the objective needs it.
    """
    problem, program = compiled.problem, compiled.constraints
    if problem.downlinks is None:
        return values, 0.0
    if compiled.measure is CUSTOM and compiled.whole is not None:
        program = compiled.whole
    values = _with_free_downlinks(program, values, problem.is_downlink)
    idle = np.flatnonzero(idle_downlinks(problem, values[: len(problem)] > 0.5))
    free = idle[(program.lower[idle] < 1) & (program.cost[idle] >= 0)]
    fewer = _dropping(program, values, free, up_to=len(problem))
    if not program.admits(fewer):
        settled = _settled(task, program, fewer)
        if settled is None or _is_dearer(program, settled, values):
            settled = _dropping(program, values, free, up_to=program.width)
        fewer = settled
    if _is_dearer(program, fewer, values):
        fewer = values
    if kept := int((fewer[idle] > 0.5).sum()):
        task.notes.append(
            f"kept {counted(kept, 'downlink')} with nothing to send, for a rule or the objective"
        )
    return fewer, compiled.sign * (program.objective(fewer) - program.objective(values))


def _with_free_downlinks(program: Program, values: Floats, is_downlink: Mask) -> Floats:
    """Add each that fits and costs nothing. Without a deadline, no rule may have asked for one."""
    contacts = len(is_downlink)
    if program.quadratic or program.cost[contacts:].any():
        return values
    held = np.ones(program.width, dtype=bool)
    held[:contacts] = ~is_downlink | (program.cost[:contacts] != 0) | (values[:contacts] > 0.5)
    on_x = on_contacts_alone(program.fixing(np.flatnonzero(held), values[held]), contacts)
    fuller = values.copy()
    fuller[:contacts] = filled(on_x, values[:contacts] > 0.5)
    return fuller if program.admits(fuller) else values


def _dropping(program: Program, values: Floats, contacts: Ints, *, up_to: int) -> Floats:
    """Drop these contacts, but for those that a row on the first `up_to` columns needs."""
    rows, fewer = program.rows, values.copy()
    counts = rows.total(rows.column >= up_to) == 0
    fewer[contacts] = 0.0
    while len(broken := np.flatnonzero(program.broken(fewer) & counts)):
        needed = rows.take(broken)
        dropped = np.isin(needed.column, contacts) & (fewer[needed.column] == 0)
        if not dropped.any():
            break
        # One for each row at a time, as that may be enough.
        first = np.unique(needed.row[dropped], return_index=True)[1]
        fewer[needed.column[dropped][first]] = 1.0
    return fewer


def _settled(task: Task, program: Program, values: Floats) -> Floats | None:
    """The same schedule, with the best values of the rules' own variables."""
    contacts = np.arange(len(task.problem))
    with suppress(SolverError):
        asked = replace(task.within(Clock(_MOST_SECONDS)), notes=[], survives_refusal=True)
        found = asked.solve(program.fixing(contacts, values[contacts])).values
        return found if found is not None and program.admits(found) else None
    return None


def _is_dearer(program: Program, values: Floats, before: Floats) -> bool:
    cost = program.objective(before)
    return program.objective(values) > cost + program.cost_tolerance(cost)
