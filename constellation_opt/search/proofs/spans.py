"""A relaxation to one span of time, which is a problem of its own.

A span keeps the contacts that reach into it, and its rows take all other variables at their most
generous. Any schedule of the whole is then one of the span, with gaps no longer.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from constellation_opt.problems.problem import during
from constellation_opt.programs.program import Program
from constellation_opt.search.core import work
from constellation_opt.search.core.goal import Goal
from constellation_opt.search.core.incumbent import Incumbent, Proof
from constellation_opt.search.core.own_variables import on_contacts_alone
from constellation_opt.search.core.task import Task
from constellation_opt.support.arrays import Ints, distinct


def bound_by_span(task: Task, span: slice, solve: Callable[[Task], None]) -> None:
    """For the plain largest gap: what `solve` proves about the span holds for the whole."""
    whole = task.best
    assert whole.goal.is_plain and whole.measure.has_bottleneck
    part, _ = span_task(task, whole.program, span)
    solve(part.until(lambda: part.best.cost <= whole.bound or whole.settled))
    # The span's bound need not be a gap that the whole can have, so it rules out the level below.
    if (bound := part.best.bound) > 0:
        whole.prove(Proof(math.inf, math.nextafter(bound, 0) if bound < math.inf else bound))


def span_task(task: Task, program: Program, span: slice) -> tuple[Task, Ints]:
    """It has an incumbent of its own. Gives also the span's contacts."""
    whole = task.problem
    start = whole.ticks[span.start] if span.start else whole.start_tick
    end = whole.ticks[span.stop - 1] if span.stop < len(whole) else whole.end_tick
    problem, inside = during(whole, start, end)
    goal = Goal(_relaxed_to(program, inside), task.best.measure)
    best = Incumbent(problem, goal, optimality_gap=task.best.optimality_gap)
    task.clock.charge(work.PICKING * program.nonzeros)
    return replace(task, best=best, whole=None, workers=1, worker=0), inside


def _relaxed_to(program: Program, inside: Ints) -> Program:
    is_inside = np.zeros(program.width, dtype=bool)
    is_inside[inside] = True
    rows = program.rows.take(distinct(program.rows.row[is_inside[program.rows.column]]))
    columns = np.append(inside, distinct(rows.column[~is_inside[rows.column]]))
    place = np.zeros(program.width, np.int64)
    place[columns] = np.arange(len(columns))
    near = program.restricted(replace(rows, column=place[rows.column]), columns).with_cost()
    return on_contacts_alone(near, len(inside))
