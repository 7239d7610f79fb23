"""The gap that sets an L∞ value, and what keeps the contacts inside it out of the schedule."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from constellation_opt.compiler.compiled import Compiled
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import measured_gaps, weighted_gaps
from constellation_opt.programs.propagation import propagate
from constellation_opt.programs.rows import Rows
from constellation_opt.scheduling.explain import only_windows
from constellation_opt.search.core.task import Task
from constellation_opt.solvers.job import INFEASIBLE, Outcome
from constellation_opt.support.arrays import Floats, Ints
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import SolverError
from constellation_opt.support.units import MICROSECONDS, counted, format_duration, format_number

# For the solver's tests. The first is granted even when the run's time is up.
_LEAST_SECONDS, _MOST_SECONDS = 1.0, 5.0


@dataclass
class _Findings:
    """Of some contacts, each taken as the only change to the schedule."""

    rules: set[str]
    excluded: int
    addable: int


def bottleneck(task: Task, compiled: Compiled, values: Floats) -> tuple[dict[str, Any], list[str]]:
    """The largest gap by weight, as a record and as text."""
    problem = compiled.problem
    chosen = values[: len(problem)] > 0.5
    targets, starts, ends = measured_gaps(problem, chosen)
    gaps = weighted_gaps(problem, chosen)[: len(targets)]

    def inside(g: int) -> Ints:
        contacts = problem.target_contacts[targets[g]]
        return contacts[
            (problem.closes[contacts] > starts[g]) & (problem.opens[contacts] < ends[g])
        ]

    g = min(np.flatnonzero(gaps == gaps.max()).tolist(), key=lambda g: len(inside(g)))
    unused, target = inside(g), int(targets[g])
    start, end = (int(tick) / MICROSECONDS for tick in (starts[g], ends[g]))
    length = int(ends[g] - starts[g]) / MICROSECONDS
    found = {problem.target_role: problem.targets[target], "start": start, "end": end}
    found |= {"gap": length, "cause": "no contact", "contacts": len(unused), "rules": []}
    if problem.gaps == "windows" and not length:
        whom = f"{problem.target_role} {problem.targets[target]}"
        return found, [f"The chosen windows cover {whom} for the whole horizon."]
    headline = _headline(problem, target, start, end)
    if not len(unused):
        absent = only_windows(problem, target, starts[g], ends[g]) or "no contact exists there"
        return found, [
            headline,
            f"{absent.capitalize()}, so no change of the rules can shorten it.",
        ]

    findings = _tested(task, compiled, values, unused)
    found |= {"cause": "rules", "rules": sorted(findings.rules)}
    if findings.excluded < len(unused):
        found["cause"] = "not filled" if findings.addable else "unknown"
        found |= {"excluded": findings.excluded, "addable": findings.addable}
    return found, [headline, " ".join(_sentences(findings, len(unused)))]


def _headline(problem: Problem, target: int, start: float, end: float) -> str:
    weight, weighted = problem.weights[target], np.ptp(problem.weights[: len(problem.measured)]) > 0
    return (
        f"The largest gap{' by weight' if weighted else ''} is {format_duration(end - start)} "
        f"at {problem.target_role} {problem.targets[target]}"
        + (f" (weight {format_number(weight)})" if weight != 1 else "")
        + f", from {problem.describe_time(start)} to {problem.describe_time(end)}."
    )


def _sentences(findings: _Findings, count: int) -> Iterator[str]:
    has, rules = f"It has {counted(count, 'contact')} there", ", ".join(sorted(findings.rules))
    if findings.excluded == count:
        yield f"{has}, which the rules exclude from this schedule: {rules}."
        return
    yield f"{has}."
    if findings.addable:
        each = "each " if findings.addable > 1 else ""
        yield f"{findings.addable:,} could {each}be added to this schedule."
    if findings.excluded:
        yield f"{findings.excluded:,} cannot be added, because of: {rules}."
    if undecided := count - findings.excluded - findings.addable:
        yield f"For {undecided:,}, it was not settled whether the rules allow them."


def _tested(task: Task, compiled: Compiled, values: Floats, contacts: Ints) -> _Findings:
    """Rows on x alone are tested by arithmetic. A rule's own variables may give way, though."""
    program, rows, width = compiled.constraints, compiled.constraints.rows, len(compiled.problem)
    entries = np.flatnonzero(np.isin(rows.column, contacts))
    row, column = rows.row[entries], rows.column[entries]
    terms = rows.value * values[rows.column]
    slack = (rows.tolerance + program.rounding(terms))[row]
    breaks = rows.beyond(terms, rows.upper)[row] + rows.value[entries] > slack
    breaks |= rows.beyond(terms, rows.lower)[row] + rows.value[entries] < -slack
    for_sure = breaks & (rows.total(rows.column >= width) == 0)[row]
    fixed = contacts[program.upper[contacts] < 1]
    rules = {*map(compiled.rule_of_row, np.unique(row[for_sure]).tolist())}
    rules |= {*map(compiled.rule_of_fixing, fixed.tolist())}
    excluded = np.union1d(column[for_sure], fixed)
    unsure = np.setdiff1d(column[breaks], excluded)
    findings = _Findings(rules, len(excluded), len(contacts) - len(excluded) - len(unsure))
    if len(unsure):
        in_time = task.clock.remaining > _LEAST_SECONDS and not task.clock.stopped
        clock = task.clock.part(_MOST_SECONDS) if in_time else Clock(_LEAST_SECONDS)
        # A solver that fails here must not cost the user the schedule.
        with suppress(SolverError):
            asked = replace(task.within(clock), notes=[], survives_refusal=True)
            _ask_solver(asked, compiled, values, unsure, findings)
    return findings


def _ask_solver(
    task: Task, compiled: Compiled, values: Floats, unsure: Ints, findings: _Findings
) -> None:
    """Find contacts that can be added, one by one, until the rest are proven not to fit."""
    program, width = compiled.constraints, len(compiled.problem)
    with_own = np.flatnonzero(program.rows.total(program.rows.column >= width) > 0)

    def add_one(kept: Ints) -> Outcome:
        others = np.setdiff1d(np.arange(width), unsure)
        just_one = Rows.counting([len(unsure)], unsure, lower=1, upper=1)
        part = replace(program, rows=Rows.stack([program.rows.take(kept), just_one]))
        if task.clock.stopped:
            return Outcome()
        tightened = propagate(part.fixing(others, values[others]), width)
        return INFEASIBLE if tightened is None else task.solve(tightened)

    while not (outcome := add_one(with_own)).infeasible:
        if outcome.values is None:
            return
        findings.addable += 1
        if not len(unsure := np.delete(unsure, outcome.values[unsure].argmax())):
            return
    names = np.array(list(map(compiled.rule_of_row, with_own.tolist())))
    needed = np.ones(len(names), dtype=bool)
    for name in np.unique(names):
        if (rest := needed & (names != name)).any() and add_one(with_own[rest]).infeasible:
            needed = rest
    findings.excluded += len(unsure)
    findings.rules |= set(names[needed].tolist())
