"""Choosing values for the rules' own variables, so that what is left is rows on x alone.

A choice is judged by the Lagrangian bound under it, which is quick and close to what annealing
then reaches.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from constellation_opt.presolve.strengthening import grid_of
from constellation_opt.problems.problem import Problem, ticks_in_horizon
from constellation_opt.problems.schedule import Chosen
from constellation_opt.programs.program import Program
from constellation_opt.programs.propagation import propagate
from constellation_opt.search import tuning
from constellation_opt.search.additive.bounding import Relaxation
from constellation_opt.search.core.method import method
from constellation_opt.search.core.own_variables import own_rows
from constellation_opt.search.core.task import Task
from constellation_opt.search.relaxation import lagrangian
from constellation_opt.search.relaxation.lagrangian import Dual
from constellation_opt.support.arrays import Floats, Ints
from constellation_opt.support.units import MICROSECONDS

# Columns, and values for them.
Move = tuple[Ints, Floats]


@method("diving")
def dive(task: Task, relaxation: Relaxation) -> None:
    """Round the variables that the relaxation is surest of, solve it again, and so on."""
    if (dual := relaxation.dual) is None or relaxation.held is dual:
        return
    program, presolved, contacts = task.best.program, task.best.presolved, len(task.problem)
    steps = step_sizes(program, contacts)
    # Switches are decided by the rows among themselves, which are few.
    only_switches = presolved.switch_of is not None and not len(presolved.unrecognised)
    rows = own_rows(program, contacts) if only_switches else program.rows
    while len(columns := dual.network.own_columns):
        values, step = dual.network.values(dual.average)[columns], steps[columns]
        unit = np.where(step > 0, step, 1)
        whole = np.where(step > 0, np.rint(values / unit) * unit, values)
        whole = np.clip(whole, program.lower[columns], program.upper[columns])
        order = np.argsort(np.abs(whole - values) / unit, kind="stable")
        order = order[: None if task.clock.stopped else math.ceil(tuning.DIVE_SHARE * len(order))]
        fixed = _fix_some(replace(program, rows=rows), columns[order], whole[order], step[order[0]])
        if fixed is None:
            return
        program = replace(program, lower=fixed.lower, upper=fixed.upper)
        program = without_blocked(program, contacts)
        if (network := relaxation.restricted(task, program)) is None or task.clock.cancelled:
            return
        clock = task.clock.share(tuning.OPENING_SHARE)
        dual = lagrangian.improve(dual.moved_to(network), tuning.DIVE_ASCENT, clock)
    adopt(task, relaxation, dual)


def _fix_some(program: Program, columns: Ints, values: Floats, step: float) -> Program | None:
    """As many of the first as the rows allow; or else the very first, one step off its value."""
    counts = dict.fromkeys(
        -(-len(columns) // parts) for parts in (*tuning.DIVE_RETREATS, len(columns))
    )
    tries = [(columns[:count], values[:count]) for count in counts]
    tries += [(columns[:1], values[:1] + sign * step) for sign in (1, -1)]
    fixings = (propagate(program.fixing(some, to), program.width) for some, to in tries)
    return next(filter(None, fixings), None)


@method("exchange")
def exchange(task: Task, relaxation: Relaxation) -> None:
    """Local search: swap two switches, or move one variable by a step, while that helps."""
    random, tried = task.random(), relaxation.choices_tried
    while not task.over and (held := relaxation.held) is not None:
        columns = relaxation.dual.network.own_columns if relaxation.dual else np.zeros(0, np.int64)
        for moved, to in _moves(task, held, columns, random):
            values = held.network.program.lower.copy()
            values[moved] = to
            program = held_at(task, values, columns)
            key = program and program.lower[columns].tobytes()
            if program and key and key not in tried:
                tried.add(key)
                judge(task, relaxation, program)
            if task.over or relaxation.held is not held:
                break
        else:
            return


def judge(task: Task, relaxation: Relaxation, program: Program) -> None:
    """Adopt this choice of the own variables if its bound is below that of the one held."""
    held = relaxation.held
    if (
        network := relaxation.restricted(task, without_blocked(program, len(task.problem)))
    ) is None:
        return
    start, enough = held or relaxation.dual, held.bound if held else math.inf
    assert start
    dual = lagrangian.improve(start.moved_to(network), tuning.DIVE_ASCENT, task.clock, enough)
    if dual.bound < enough and not task.clock.stopped:
        adopt(task, relaxation, dual)


def adopt(task: Task, relaxation: Relaxation, dual: Dual) -> None:
    held = relaxation.held
    enough = held.bound if held else math.inf
    dual = lagrangian.improve(dual, tuning.MEDIUM_ASCENT, task.clock, enough)
    held = relaxation.held
    if held is None or (dual.bound < held.bound and not task.clock.stopped):
        relaxation.held = dual


def without_blocked(program: Program, contacts: int) -> Program:
    """Fix at 0 each contact that one row forbids, such as those of a switch that is off."""
    rows = program.rows.with_any_from(contacts).one_sided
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

    Those that share no row with a contact just follow the others.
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


def _moves(task: Task, held: Dual, columns: Ints, random: np.random.Generator) -> Iterator[Move]:
    """The likeliest first."""
    program, switch_of = task.best.program, task.best.presolved.switch_of
    values = held.network.program.lower
    switches = columns[:0] if switch_of is None else np.intersect1d(columns, switch_of)
    others, steps = np.setdiff1d(columns, switches), step_sizes(program, len(task.problem))
    steps = np.where(steps > 0, steps, tuning.CONTINUOUS_STEP * (program.upper - program.lower))
    for column in random.permutation(others)[: tuning.MOST_STEPPED]:
        for step in (steps[column], -steps[column]):
            if program.lower[column] <= values[column] + step <= program.upper[column]:
                yield np.array([column]), np.array([values[column] + step])
    if switch_of is not None:
        yield from _swaps(task, held, switch_of, switches, random)


def _swaps(
    task: Task, held: Dual, switch_of: Ints, switches: Ints, random: np.random.Generator
) -> Iterator[Move]:
    problem, program, values = task.problem, task.best.program, held.network.program.lower
    on, off = switches[values[switches] > 0.5], switches[values[switches] < 0.5]
    chosen = held.network.schedule(held.path)
    rows = program.rows.with_any_from(len(problem))
    rows = rows.keep(rows.column < len(problem))
    crowd = np.ones(len(problem))
    np.maximum.at(crowd, rows.column, np.minimum(rows.lengths, tuning.LARGEST_CLIQUE)[rows.row])

    def worth(schedule: Chosen) -> Floats:
        """For each switch: what its contacts save, or could save, less what it costs."""
        saved = held.network.squares * _savings(problem, schedule) - program.cost[: len(problem)]
        saved = np.where(schedule, saved, np.maximum(saved, 0) / np.sqrt(crowd))
        return np.bincount(switch_of + 1, saved, program.width + 1)[1:] - program.cost

    now = worth(chosen)
    for switch in off[np.argsort(-now[off])][: tuning.SINGLE_SWITCHES]:
        yield np.array([switch]), np.ones(1)
    for switch in on[np.argsort(now[on])][: tuning.SINGLE_SWITCHES]:
        if program.cost[switch] > 0:
            yield np.array([switch]), np.zeros(1)
    on = on[np.argsort(now[on] * random.uniform(*tuning.SWAP_NOISE, size=len(on)))]
    ranked: dict[int, Ints] = {}
    # By the sum of their two ranks.
    for total in range(len(on) + len(off) - 1):
        for rank in range(max(0, total - len(off) + 1), min(total + 1, len(on))):
            if (i := on[rank]) not in ranked:
                ranked[i] = off[np.argsort(-worth(chosen & (switch_of != i))[off])]
            yield np.array([i, ranked[i][total - rank]]), np.array([0.0, 1.0])


def _savings(problem: Problem, chosen: Chosen) -> Floats:
    """By how much each contact lowers the sum of squared gaps, between its chosen neighbours."""
    order = np.argsort(problem.target_of, kind="stable")
    target, marked = problem.target_of[order], chosen[order]
    horizon = problem.end - problem.start
    # Each target on a stretch of its own of one long axis.
    time = (ticks_in_horizon(problem)[order] - problem.start_tick) / MICROSECONDS + target * horizon
    left = np.maximum.accumulate(
        np.maximum(np.roll(time * marked, 1) * (np.arange(len(time)) > 0), target * horizon)
    )
    later = np.append(np.where(marked, time, np.inf)[1:], np.inf)
    right = np.minimum.accumulate(np.minimum(later, (target + 1) * horizon)[::-1])[::-1]
    savings = np.empty(len(problem))
    savings[order] = 2 * (time - left) * (right - time) * problem.weights[target] ** 2
    return savings
