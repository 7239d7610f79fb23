"""Optimum: every form on every solver, and enumeration, must reach the same best value.

No answer is taken as the truth. Each schedule is judged from the data, and each proven bound is
held against the best schedule that any form has found.

A weak formulation cannot prove the optimum of a large problem. It is then solved on a slice: the
same model, with all but a few contacts fixed to the best schedule. Fixing variables works on any
model, whereas a user's rules may not build on a shorter horizon.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from constellation_opt.objectives.catalogue import OBJECTIVES
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen, gap_edges
from constellation_opt.programs.program import Program
from constellation_opt.scheduling.api import solve
from constellation_opt.solvers import guarded
from constellation_opt.solvers.catalogue import find
from constellation_opt.solvers.job import Settings
from constellation_opt.studies.crosscheck import meaning, naming
from constellation_opt.studies.crosscheck.check_setup import Setup
from constellation_opt.studies.crosscheck.models import Family
from constellation_opt.studies.crosscheck.note import NOTE_OBJECTIVES
from constellation_opt.studies.crosscheck.programs import (
    SolveProgram,
    Undecided,
    search,
    solve_with_fixed,
)
from constellation_opt.studies.crosscheck.report import Check, Finding, Mismatch
from constellation_opt.studies.crosscheck.sampling import feasible_schedules
from constellation_opt.studies.crosscheck.statements import Statement
from constellation_opt.support.arrays import Floats, Ints
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import ConstellationError, UnsupportedError
from constellation_opt.support.units import counted

MOST_ENUMERATED = 20_000
# Relative: how far a solver's bound may be off, and how far two best values may differ.
_SOLVER_SLACK = 1e-5
_SAME = 1e-6
# Absolute, for a cost near 0.
_LEAST_SLACK = 1e-9
# `solve` takes no time limit of 0.
_LEAST_SECONDS = 1e-3
# Of the time left: the least for a solve that should be quick, and what is kept for the slices.
_QUICK_SHARE, _SLICES_SHARE = 0.15, 0.2
# A brief try of a weak formulation: enough to prove an easy problem, and little to lose on a hard
# one. It is longer where the solve should be quick, since a proof is then likely.
_BRIEF_SECONDS, _BRIEF_QUICK_SECONDS = 0.2, 1.0
# The weak formulations are solved in a fraction of a second with this many contacts free.
SLICE_CONTACTS = 12
_NO_ROW_TO_BLAME = (
    "no row of the model misjudges that schedule, so the solve has gone wrong; "
    "very large weights or gaps can cause that"
)

# A schedule if there is one, and a proven bound on the cost.
Answer = tuple[Chosen | None, float]


@dataclass
class _SolveRun:
    subject: str
    family: Family
    statement: Statement
    run: Callable[[Clock], Answer]
    quick: bool
    # The solver of the statement's program, if that is what `run` does.
    method: SolveProgram | None = None
    sliced: bool = False
    chosen: Chosen | None = None
    bound: float = -math.inf
    # The direct cost of `chosen`, if that obeys the rules.
    cost: float = math.inf
    finding: Finding | None = None


def check_optima(
    setup: Setup, families: list[Family], names: Sequence[str], *, brief: bool
) -> Iterator[Check]:
    """If `brief`, the weak forms get a short try, whose line gives way to a decided slice."""
    installed = [name for name in names if find(name).installed]
    for name in (name for name in names if name not in installed):
        yield Check("optimum", name, "skipped", f"not installed: {find(name).how_to_get}")
    attempts = [a for family in families for a in _attempts(setup, family, installed)]
    if len(setup.problem) <= SLICE_CONTACTS:
        _try_all(setup, attempts, setup.clock)
        yield from (_check(setup, attempt, attempts) for attempt in attempts)
        return
    _try_all(setup, attempts, setup.clock.share(1 - _SLICES_SHARE), brief=brief)
    slices, incumbents = {}, []
    for attempt in attempts:
        best = min(_of_family(attempt, attempts), key=lambda rival: rival.cost)
        unproven = attempt.finding[0] == "undecided" if attempt.finding else not _closed(attempt)
        if unproven and attempt.method and best.cost < math.inf and not setup.clock.stopped:
            assert best.chosen is not None
            slices[attempt.subject] = _on_slice(setup, attempt, attempt.method, best.chosen)
            incumbents.append(best)
    _try_all(setup, list(slices.values()), setup.clock)
    for attempt in attempts:
        checks = [_check(setup, attempt, [*attempts, *slices.values()])]
        if attempt.subject in slices:
            # Of the other schedules, only the one that the slice was cut from surely lies in it.
            checks.append(_check(setup, slices[attempt.subject], [*incumbents, *slices.values()]))
        if brief and [check.status for check in checks] == ["undecided", "passed"]:
            del checks[0]
        yield from checks


def _try_all(setup: Setup, attempts: list[_SolveRun], clock: Clock, *, brief: bool = False) -> None:
    """The quick ones go first, and the slow ones share what they leave."""
    queue = sorted(attempts, key=lambda attempt: not attempt.quick)
    for done, attempt in enumerate(queue):
        own = clock.share(max(1 / (len(queue) - done), _QUICK_SHARE * attempt.quick))
        if brief and attempt.method and attempt.statement.formulation != "strong":
            own = own.part(_BRIEF_QUICK_SECONDS if attempt.quick else _BRIEF_SECONDS)
        _try(setup, attempt, own)


def _check(setup: Setup, attempt: _SolveRun, others: list[_SolveRun]) -> Check:
    status, detail, found = attempt.finding or _compared(setup, attempt, others)
    return Check("optimum", attempt.subject, status, detail, found)


def _of_family(attempt: _SolveRun, attempts: list[_SolveRun]) -> list[_SolveRun]:
    return [other for other in attempts if other.family is attempt.family]


def _attempts(setup: Setup, family: Family, installed: list[str]) -> Iterator[_SolveRun]:
    objective, note = family.objective, setup.note(family.objective)

    def solving(statement: Statement, name: str, method: SolveProgram) -> _SolveRun:
        run = partial(_by_program, statement, family, method)
        quick = statement.formulation in NOTE_OBJECTIVES[objective].tight_forms
        return _SolveRun(f"{statement.name} on {name}", family, statement, run, quick, method)

    enumerating = partial(_enumerate, setup, family)
    yield _SolveRun(f"enumeration {objective}", family, note, enumerating, quick=True)
    if setup.in_note(objective):
        yield solving(note, "scipy", search)
    for statement in family.statements:
        able = installed
        if statement.gaps.program.quadratic:
            able = [name for name in installed if "MIQP" not in find(name).lacks]
        for name in able or installed[:1]:
            yield solving(statement, name, partial(_by_solver, name))
        if statement.formulation == "strong" and family.probe_rules is not None:
            for name in installed:
                run = partial(_by_probes, setup, family, name)
                subject = f"{statement.name} probes on {name}"
                yield _SolveRun(subject, family, statement, run, quick=True)


def _on_slice(setup: Setup, attempt: _SolveRun, method: SolveProgram, best: Chosen) -> _SolveRun:
    statement, family = attempt.statement, attempt.family
    fixed = _by_distance_to_largest_gap(setup.problem, best)[SLICE_CONTACTS:]
    sliced = partial(solve_with_fixed, method, fixed, best[fixed])
    subject = f"{attempt.subject}, slice of {SLICE_CONTACTS} contacts"
    run = partial(_by_program, statement, family, sliced)
    return _SolveRun(subject, family, statement, run, quick=False, sliced=True)


def _by_distance_to_largest_gap(problem: Problem, chosen: Chosen) -> Ints:
    """The contacts, first those nearest to its ends, where every objective is at stake."""
    target, start, end = gap_edges(problem, chosen)
    largest = np.argmax(problem.weights[target] * (end - start))
    distance = np.minimum(abs(problem.ticks - start[largest]), abs(problem.ticks - end[largest]))
    return np.argsort(distance, kind="stable")


def _enumerate(setup: Setup, family: Family, clock: Clock) -> Answer:
    schedules = feasible_schedules(setup.problem, MOST_ENUMERATED)
    if schedules is None:
        raise UnsupportedError(f"over {counted(MOST_ENUMERATED, 'schedule')} keep the cadence")
    for chosen in sorted(schedules, key=lambda x: setup.direct_cost(x, family.objective)):
        cost = setup.direct_cost(chosen, family.objective)
        if meaning.obeys(setup, family.added, chosen):
            return chosen, cost
        if clock.stopped:
            return None, cost
    return None, math.inf


def _by_program(statement: Statement, family: Family, method: SolveProgram, clock: Clock) -> Answer:
    point, bound = method(statement.whole(family.added), clock)
    return None if point is None else point[: statement.contacts] > 0.5, bound


def _by_solver(name: str, program: Program, clock: Clock) -> tuple[Floats | None, float]:
    outcome = guarded.solve(program, Settings(name), clock)
    return outcome.values, outcome.bound


def _by_probes(setup: Setup, family: Family, name: str, clock: Clock) -> Answer:
    seconds = max(clock.seconds_left, _LEAST_SECONDS)
    result = solve(
        setup.problem,
        family.objective,
        formulation="strong",
        solver=name,
        rules=family.probe_rules,
        time_limit=seconds if math.isfinite(seconds) else None,
        force=True,
    )
    if any(note.startswith("interrupted") for note in result.notes):
        clock.interrupt()
    if result.status == "infeasible":
        return None, math.inf
    return result.chosen, -math.inf if result.bound is None else result.bound


def _try(setup: Setup, attempt: _SolveRun, clock: Clock) -> None:
    """Run it, and judge its schedule from the data. That may outlast the clock a little."""
    try:
        setup.keep_time()
        attempt.chosen, attempt.bound = attempt.run(clock)
        if OBJECTIVES[attempt.family.objective].is_count:
            attempt.bound = float(np.ceil(attempt.bound - _SOLVER_SLACK))
        if (chosen := attempt.chosen) is None:
            return
        untimed = setup.without_limit()
        if wrong := meaning.judge_schedule(untimed, attempt.statement, chosen):
            attempt.finding = "failed", "it misjudges the schedule that it found", (wrong,)
        if not setup.cadence_fault(chosen) and meaning.obeys(untimed, attempt.family.added, chosen):
            attempt.cost = setup.direct_cost(chosen, attempt.family.objective)
        elif not wrong:
            raise Undecided("the solver's schedule breaks a rule, within the solver's tolerance")
    except UnsupportedError as error:
        attempt.finding = "skipped", str(error), ()
    except (Undecided, ConstellationError) as error:
        attempt.finding = "undecided", str(error), ()


def _compared(setup: Setup, attempt: _SolveRun, others: list[_SolveRun]) -> Finding:
    objective, rivals = attempt.family.objective, _of_family(attempt, others)
    best = min(rivals, key=lambda rival: rival.cost)
    if best.chosen is not None and attempt.bound > best.cost + _slack(best.cost):
        claim = "there is no schedule"
        if attempt.bound < math.inf:
            claim = f"nothing beats {naming.value_text(objective, attempt.bound)}"
        found = f"{best.subject} found {naming.value_text(objective, best.cost)}"
        rule, schedule = attempt.statement.objective_rule, naming.contacts_of(best.chosen)
        wrong = Mismatch(rule, (), "", claim, found, _NO_ROW_TO_BLAME, schedule)
        with suppress(Undecided):
            untimed = setup.without_limit()
            wrong = meaning.judge_schedule(untimed, attempt.statement, best.chosen) or wrong
        return "failed", f"it claims that {claim}, but {found}", (wrong,)
    reached = naming.value_text(objective, attempt.cost)
    if not _closed(attempt):
        bound = "no bound"
        if math.isfinite(attempt.bound):
            bound = f"bound {naming.value_text(objective, attempt.bound)}"
        reached = reached if attempt.chosen is not None else "no schedule yet"
        return "undecided", f"stopped without a proof: {reached}, {bound}", ()
    reached = reached if attempt.chosen is not None else "infeasible"
    if attempt.cost > best.cost + _SAME * abs(best.cost):
        return "undecided", f"{reached}, which is best only within the solver's tolerance", ()
    provers = [r for r in rivals if r is not attempt and r.finding is None and _closed(r)]
    if not provers:
        return "undecided", f"{reached}, but no other solve confirms it", ()
    if not attempt.sliced and all(prover.sliced for prover in provers):
        reached += ", which other solves confirm on a slice only"
    return "passed", reached, ()


def _closed(attempt: _SolveRun) -> bool:
    return attempt.bound >= attempt.cost - _slack(attempt.cost)


def _slack(cost: float) -> float:
    return 0.0 if math.isinf(cost) else _SOLVER_SLACK * abs(cost) + _LEAST_SLACK
