"""What may be believed of a solver's answer. Each function wraps one way to solve a job."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.solvers import licence, raw_options
from constellation_opt.solvers.catalogue import Solver
from constellation_opt.solvers.job import Job, Outcome
from constellation_opt.support.arrays import Floats
from constellation_opt.support.errors import SolverError, UnboundedError

Solve = Callable[[Job], Outcome]
_UNBOUNDED = "the objective is unbounded: give the rules' own variables bounds"


def judged(solve: Solve, job: Job, solver: Solver) -> Outcome:
    settings = job.settings
    if not solver.proves or raw_options.voiding_proofs(solver.family, settings.options):
        return _without_proof(solve, job)
    outcome = _keeping_incumbent(solve, job)
    if outcome.maybe_unbounded or (outcome.infeasible and job.program.may_be_unbounded):
        return _infeasible_or_unbounded(solve, job, outcome)
    if outcome.values is not None and _has_endless_column(job.program):
        raise UnboundedError(_UNBOUNDED)
    if settings.options and outcome.closed and outcome.values is not None:
        # A raw option may have set a wider optimality gap than the one asked for.
        cost = job.program.objective(outcome.values)
        allowed = settings.optimality_gap * abs(cost) + TOLERANCE * max(1.0, abs(cost))
        return replace(outcome, closed=cost - outcome.bound <= allowed)
    return outcome


def _has_endless_column(program: Program) -> bool:
    """Whether one variable can lower the cost without limit. Large costs hide that from solvers."""
    if program.quadratic or not program.may_be_unbounded:
        return False
    rows = program.rows
    change = -np.sign(program.cost)[rows.column] * rows.value
    ahead = np.where(change > 0, rows.upper[rows.row], rows.lower[rows.row])
    unstopped = rows.column_counts(program.width, (change != 0) & np.isfinite(ahead)) == 0
    return bool((unstopped & np.isinf(program.cheapest) & (program.cost != 0)).any())


def _without_proof(solve: Solve, job: Job) -> Outcome:
    def checked(outcome: Outcome) -> Outcome:
        values = outcome.values
        if values is not None:
            values = np.where(job.program.integer, np.rint(values), values)
            values = values if job.program.admits(values) else None
        return Outcome(values, nodes=outcome.nodes, note=outcome.note)

    return checked(_keeping_incumbent(solve, replace(job, watch=lambda o: job.watch(checked(o)))))


def _keeping_incumbent(solve: Solve, job: Job) -> Outcome:
    """Solve, and keep the incumbent if the solver fails in mid-run."""
    values: Floats | None = None
    watcher_failed = False

    def watch(outcome: Outcome) -> None:
        nonlocal values, watcher_failed
        values = values if outcome.values is None else outcome.values
        try:
            job.watch(outcome)
        except BaseException:
            watcher_failed = True
            raise

    try:
        return solve(replace(job, watch=watch))
    except (SolverError, licence.LicenceError) as error:
        lost = isinstance(error, licence.LicenceError) and licence.was_granted()
        if watcher_failed or (values is None and not lost):
            raise
        return Outcome(values, note=f"the solver stopped early: {error}")


def _infeasible_or_unbounded(solve: Solve, job: Job, claim: Outcome) -> Outcome:
    """Solvers mix the two up, so solve again with no cost, which cannot be unbounded."""

    def answer(program: Program) -> Outcome:
        if job.clock.stopped:
            return Outcome()
        return _keeping_incumbent(
            solve, Job(program, job.settings, job.clock, None, lambda _: None)
        )

    program = job.program
    found = answer(program.with_cost())
    nodes = claim.nodes + found.nodes
    if found.infeasible:
        return replace(found, nodes=nodes)
    if found.values is None:
        return Outcome(nodes=nodes, note=found.note)
    unbounded = claim.maybe_unbounded and program.may_be_unbounded
    if not unbounded and program.quadratic is None:
        ray = answer(_rays(program)).values
        unbounded = ray is not None and float(program.cost @ ray) < -TOLERANCE
    if unbounded:
        raise UnboundedError(_UNBOUNDED)
    note = f"{job.settings.solver} found a schedule only without the objective: try another solver"
    return Outcome(found.values, nodes=nodes, note=note)


def _rays(program: Program) -> Program:
    """The directions, at most 1 in each column, in which a solution can move without end."""

    def cone(sides: Floats, limit: float) -> Floats:
        return np.where(np.isfinite(sides), 0.0, np.sign(sides) * limit)

    rows = program.rows
    with np.errstate(invalid="ignore"):
        rows = replace(rows, lower=cone(rows.lower, math.inf), upper=cone(rows.upper, math.inf))
    lower, upper = cone(program.lower, 1), cone(program.upper, 1)
    return replace(program.relaxed(), rows=rows, lower=lower, upper=upper, offset=0.0)
