"""Earliest-first schedules, and filling a schedule up."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen, no_contact
from constellation_opt.programs.program import Program
from constellation_opt.programs.propagation import propagate
from constellation_opt.search.core import work
from constellation_opt.search.core.own_variables import on_contacts_alone, own_rows
from constellation_opt.search.core.task import Task
from constellation_opt.support.arrays import Floats


class GreedyParams(NamedTuple):
    # Finding the own variables' values for a first schedule may take an LP.
    seconds: float = 3.0
    # Each round of a repair adds the stretches that the last one broke. This ends a long series.
    repair_rounds: int = 50


PARAMS = GreedyParams()


def earliest_first(problem: Problem) -> Chosen:
    """Has the most contacts under the built-in cadence alone.

    Any schedule's n-th contact of a satellite comes no earlier than this one's n-th, so none
    has more.
    """
    free_from = [int(problem.ticks.min(initial=problem.start_tick))] * len(problem.resources)
    taus, chosen = problem.tau_ticks.tolist(), no_contact(problem)
    contacts = zip(problem.resource_of.tolist(), problem.ticks.tolist(), strict=True)
    for c, (resource, tick) in enumerate(contacts):
        if tick >= free_from[resource]:
            chosen[c], free_from[resource] = True, tick + taus[resource]
    return chosen


def filled(constraints: Program, chosen: Chosen) -> Chosen:
    """Add contacts, earliest first, for as long as one breaks no row. The rows must be on x."""
    rows, chosen = constraints.rows, chosen | (constraints.lower > 0)
    # The room that a contact takes in a row counts at once. Room that it makes counts next pass.
    taking = rows.keep(
        np.where(rows.value > 0, (rows.upper < np.inf)[rows.row], (rows.lower > -np.inf)[rows.row])
    )
    # Views are nearly as quick to index as lists, and take no memory.
    start, row, value = (array.data for array in taking.by_column(constraints.width))
    lower, upper = rows.lower - rows.tolerance, rows.upper + rows.tolerance
    while True:
        activity = rows.activity(chosen)
        after = activity[taking.row] + taking.value
        breaks = np.where(taking.value > 0, after > upper[taking.row], after < lower[taking.row])
        blocked = taking.column_counts(constraints.width, breaks) > 0
        candidates = np.flatnonzero(~chosen & ~blocked & (constraints.upper > 0)).tolist()
        if not candidates:
            return chosen
        up, down = (upper - activity).data, (lower - activity).data
        added = False
        for c in candidates:
            entries = range(start[c], start[c + 1])
            if all(
                value[e] <= up[row[e]] if value[e] > 0 else value[e] >= down[row[e]]
                for e in entries
            ):
                chosen[c] = added = True
                for e in entries:
                    up[row[e]] -= value[e]
                    down[row[e]] -= value[e]
        if not added:
            return chosen


def repaired(task: Task, chosen: Chosen, values: Floats | None = None) -> Chosen:
    """Drop contacts until no row or stock is overfull, and fill up again while there is time.

    The rules' own variables are held at `values`, or else each row takes them at the
    bounds that leave it the most room.
    """
    program, presolved, contacts = task.best.program, task.best.presolved, len(chosen)
    if values is not None:
        program = program.fixing(task.own_columns, values[task.own_columns])
    values = np.clip(0, program.lower, program.upper)
    on_x = on_contacts_alone(program, contacts)
    chosen = (chosen | (on_x.lower > 0)) & (on_x.upper > 0)

    def overflows(schedule: Chosen) -> bool:
        """Whether it overfills a stock. The stretches that it breaks are added as rows."""
        nonlocal on_x
        values[:contacts] = schedule
        stretches = replace(program, rows=presolved.broken_stretches(values))
        broken = on_contacts_alone(stretches, contacts).rows
        on_x = on_x.with_rows(broken) if len(broken) else on_x
        return len(broken) > 0

    def trimmed(schedule: Chosen, kept: Chosen) -> Chosen:
        for attempt in range(PARAMS.repair_rounds):
            schedule, before = _trimmed(on_x, schedule, kept), schedule
            # A stock that runs empty cannot be mended by dropping contacts.
            if (attempt and (schedule == before).all()) or not overflows(schedule):
                break
        return schedule

    chosen = trimmed(chosen, on_x.lower > 0)
    for _ in range(PARAMS.repair_rounds):
        if not overflows(fuller := filled(on_x, chosen)):
            return fuller
        chosen, before = trimmed(fuller, kept=chosen), chosen
        task.clock.charge(work.LOOPING * on_x.nonzeros)
        if task.clock.stopped or ((chosen == fuller).all() and (chosen == before).all()):
            break
    return chosen


def _trimmed(constraints: Program, chosen: Chosen, kept: Chosen) -> Chosen:
    """Drop the latest contacts of each overfull row until it fits, but none of those `kept`."""
    rows, chosen = constraints.rows.one_sided, chosen.copy()
    excess = rows.activity(chosen) - rows.upper - rows.tolerance
    overfull = rows.take(
        (excess > 0) & (rows.total((chosen & ~kept)[rows.column] & (rows.value > 0)) > 0)
    )
    for r, limit in enumerate((overfull.upper + overfull.tolerance).tolist()):
        entries = slice(overfull.start[r], overfull.start[r + 1])
        columns, amounts = overfull.column[entries], overfull.value[entries]
        over = float(amounts @ chosen[columns]) - limit
        droppable = np.flatnonzero(chosen[columns] & (amounts > 0) & ~kept[columns])
        latest = droppable[np.argsort(-columns[droppable])]
        chosen[columns[latest[np.cumsum(amounts[latest]) - amounts[latest] < over]]] = False
    return chosen


def greedy(task: Task) -> None:
    """Earliest first under the rules, or else under the cadence alone, or else no contact at all.

    It runs even when the time is up, as it is the last resort.
    """
    nothing = no_contact(task.problem)
    with task.best.statistics.running("greedy"):
        brief = task.part(PARAMS.seconds)
        if task.best.settled or brief.offer(repaired(brief.part(0.0), nothing)):
            return
        if not brief.offer(earliest_first(task.problem)):
            task.part(PARAMS.seconds).offer(task.best.program.lower[: len(nothing)] > 0)


def warm_start(task: Task, start: Chosen) -> None:
    """It runs even when the time is up, so that a run gives no less than it was given."""
    with task.best.statistics.running("warm start"):
        task = task.with_grace()
        if task.best.settled or task.offer(start):
            return
        mended = task.offer(repaired(task, start))
        if not mended and task.best.presolved.switch_of is not None:
            mended = task.offer(repaired(task, start, _most_used_switches(task, start)))
        sequel = "a mended copy" if mended else "nothing"
        task.notes.append(
            "the warm start as a whole does not fit the present rules; "
            f"the search starts from {sequel}"
        )


def _most_used_switches(task: Task, chosen: Chosen) -> Floats:
    """Values with those switches on that this schedule uses most, as far as their rows allow."""
    program, contacts = task.best.program, len(chosen)
    rows = program.rows.with_any_from(contacts).one_sided
    used = rows.activity(np.append(chosen, np.zeros(program.width - contacts))).clip(0)
    use = np.bincount(rows.column, used[rows.row] * (rows.value < 0), program.width)
    use[:contacts] = 0
    choices = replace(program, rows=own_rows(program, contacts))
    for switch in np.argsort(-use, kind="stable")[: np.count_nonzero(use)]:
        if program.binary[switch]:
            choices = propagate(choices.fixing(np.array([switch]), 1), program.width) or choices
    return np.clip(0, choices.lower, choices.upper)


def fill_up(task: Task) -> bool:
    """Add contacts to the best schedule while they fit. Says whether surely no more would."""
    best = task.best
    assert best.values is not None
    own = best.values[len(task.problem) :]
    best.offer(np.append(repaired(task, best.chosen, best.values), own))
    if task.only_contacts:
        return not (best.presolved.stretches and task.clock.stopped)
    most = task.constraints.fixing(np.flatnonzero(best.chosen), 1)
    outcome = task.using(optimality_gap=0.0).run(most.with_cost(-np.ones(len(task.problem))))
    if outcome.values is not None:
        best.offer(outcome.values)
    return outcome.closed
