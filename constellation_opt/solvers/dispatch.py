"""One call for every solver: a program goes in, and an outcome in true units comes out."""

import math
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.solvers import licence, raw_options
from constellation_opt.solvers.catalogue import CATALOGUE, Solver, require
from constellation_opt.solvers.interface import VOUCHER
from constellation_opt.solvers.job import INFEASIBLE, Job, Outcome, Settings, Watch
from constellation_opt.solvers.processes import worker
from constellation_opt.solvers.verdicts import judged
from constellation_opt.support.arrays import Floats
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import InputError, SolverError

# Above this size a solver's own time limit is soft, so it runs where it can be killed.
_ISOLATE_NONZEROS = 40_000
_LARGEST_COST = 2.0**20
# Under a work limit: the fixed price of the root and of a node, and that for each nonzero.
_ROOT_WORK, _NODE_WORK = (0.01, 3e-5), (1e-3, 1e-6)


def run(
    program: Program,
    settings: Settings,
    clock: Clock,
    *,
    start: Floats | None = None,
    watch: Watch | None = None,
) -> Outcome:
    solver = require(settings.solver, quadratic=program.quadratic is not None)
    settings = _with_object_settings(solver, settings)
    reduction = program.without_fixed()
    if reduction is None:
        return INFEASIBLE
    reduced, kept = reduction
    if not reduced.width:
        return Outcome(program.lower.copy(), reduced.offset, closed=True)
    if clock.stopped:
        return Outcome()
    scale = _scale(reduced)

    def restored(outcome: Outcome) -> Outcome:
        values = None
        if outcome.values is not None:
            values = program.lower.copy()
            values[kept] = np.where(reduced.integer, np.rint(outcome.values), outcome.values)
        incumbent_cost = None if outcome.incumbent_cost is None else outcome.incumbent_cost / scale
        return replace(
            outcome, values=values, bound=outcome.bound / scale, incumbent_cost=incumbent_cost
        )

    def relay(outcome: Outcome) -> None:
        if watch:
            watch(restored(outcome))

    if start is not None:
        start = np.asarray(start, dtype=float)[kept[kept < len(start)]]
    if clock.by_work:
        node_cost = _NODE_WORK[0] + _NODE_WORK[1] * reduced.nonzeros
        affordable = 1 + int(min(clock.remaining / node_cost, 1e9))
        settings = replace(settings, nodes=min(affordable, settings.nodes or affordable))
    job = Job(reduced.scaled(scale), settings, clock, start, relay)
    outcome = judged(partial(_solve, solver), job, solver)
    if clock.by_work:
        clock.charge(_ROOT_WORK[0] + _ROOT_WORK[1] * reduced.nonzeros + outcome.nodes * node_cost)
    return restored(outcome)


def _with_object_settings(solver: Solver, settings: Settings) -> Settings:
    """What was set on a solver object is judged as any raw option is."""
    if not (interface := solver.interface):
        return settings
    options = {**interface.options, **settings.options}
    if solver.family == "glpk":
        options = {name: "" if value is None else value for name, value in options.items()}
    return replace(settings, solver=solver.name, options=options, executable=interface.executable)


def _solve(solver: Solver, job: Job) -> Outcome:
    if solver.bridged and solver.interface:
        return worker.solve_by_bridge(job, solver.interface)
    if solver.package and job.program.nonzeros > _ISOLATE_NONZEROS:
        licence.release()
        return worker.solve_by_adapter(job)
    return import_module(f"{__package__}.adapters.{solver.family}").solve(job)


def load(name: str) -> None:
    """Load the solver's library, or start its worker, ahead of a run that is timed."""
    solver = require(name)
    if solver.bridged and solver.interface:
        worker.installation(solver.interface)
    else:
        import_module(f"{__package__}.adapters.{solver.family}")


def check_options(settings: Settings) -> list[str]:
    """Refuse bad raw options now: a run may call its solver late, or not at all. Gives notes."""
    solver = require(settings.solver)
    options = _with_object_settings(solver, settings).options
    if refused := raw_options.refused(solver.family, options):
        raise InputError(
            f"{solver.name} option {name!r} would void the proof of the result; "
            "state it as a rule instead"
            for name in refused
        )
    if options and solver.bridged and solver.family == "highs":
        _try_options(Settings("highs", options=options))  # Pyomo's interfaces ignore a wrong one.
    elif options:
        _try_options(settings)
    notes = [
        f"{solver.name} option {name!r} may void the solver's proofs, so only its schedules "
        "are used"
        for name in raw_options.voiding_proofs(solver.family, options)
    ]
    if solver.interface and solver.remark:
        way_out = f"; if it is an exact solver, set {VOUCHER} = True on the solver object"
        notes.append(f"{solver.name}: {solver.remark}{'' if solver.proves else way_out}")
    return notes


def _try_options(settings: Settings) -> None:
    ones = np.ones(2)
    row = Rows.counting([2], np.arange(2), lower=1, upper=2)
    try:
        run(Program(row, np.zeros(2), ones, np.ones(2, dtype=bool), ones), settings, Clock(10))
    except SolverError as error:
        if settings.solver in CATALOGUE:
            raise
        raise InputError(f"{settings.solver} does not accept an option: {error}") from error


def _scale(program: Program) -> float:
    """A power of two, which loses no digits, that brings costs into the solvers' good range."""
    largest = float(np.abs(program.cost).max())
    if program.quadratic:
        largest = max(largest, float(np.abs(program.quadratic[2]).max()))
    if largest == 0 or 1 <= largest <= _LARGEST_COST:
        return 1.0
    return 2.0 ** math.floor(math.log2(_LARGEST_COST / largest))
