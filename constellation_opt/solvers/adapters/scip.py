"""SCIP, through PySCIPOpt."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyscipopt

from constellation_opt.programs.program import Program
from constellation_opt.solvers.adapters.mps import mps_file
from constellation_opt.solvers.dialects import SCIP
from constellation_opt.solvers.job import INFEASIBLE, MAYBE_UNBOUNDED, Job, Outcome
from constellation_opt.support.errors import InputError, SolverError

_EventType = pyscipopt.SCIP_EVENTTYPE


def solve(job: Job) -> Outcome:
    model, columns = _load(job.program)
    _configure(model, job)
    if job.start is not None:
        start = model.createPartialSol()
        for variable, value in zip(columns, job.start, strict=False):
            model.setSolVal(start, variable, value)
        model.addSol(start)
    failures: list[BaseException] = []

    def best() -> np.ndarray:
        solution = model.getBestSol()
        return np.array([model.getSolVal(solution, variable) for variable in columns])

    def bound() -> float:
        dual = model.getDualbound()
        return -math.inf if model.isInfinity(abs(dual)) else dual

    def follow(_model: Any, event: Any) -> None:
        try:
            if event.getType() == _EventType.BESTSOLFOUND:
                job.watch(Outcome(best()))
            elif event.getType() != _EventType.PRESOLVEROUND:
                job.watch(Outcome(bound=bound()))
        except BaseException as error:
            failures.append(error)
        if failures or job.clock.cancelled:
            model.interruptSolve()

    events = [
        _EventType.BESTSOLFOUND,
        _EventType.PRESOLVEROUND,
        _EventType.LPEVENT,
        _EventType.NODESOLVED,
    ]
    model.attachEventHandlerCallback(follow, events)
    try:
        model.optimizeNogil()
    except Exception as error:  # PySCIPOpt raises plain Exception.
        raise SolverError(f"SCIP failed: {error}") from error
    if failures:
        raise failures[0]
    status = model.getStatus()
    if status == "infeasible":
        return INFEASIBLE
    if status in ("unbounded", "inforunbd"):
        return MAYBE_UNBOUNDED
    values = best() if model.getNSols() else None
    return Outcome(values, bound(), status in ("optimal", "gaplimit"), model.getNTotalNodes())


def _load(program: Program) -> tuple[Any, list[Any]]:
    """A sum of squares gets a variable for each square.

    Left to itself SCIP bounds the whole sum by one variable, and cannot close the gap within
    its absolute tolerance.
    """
    squares: list[tuple[int, float, float]] = []
    if program.quadratic:
        i, j, q = program.quadratic
        if (i == j).all() and (q > 0).all():
            centre, cost = -program.cost[i] / (2 * q), program.cost.copy()
            cost[i] = 0
            offset = program.offset - math.fsum(q * centre**2)
            program = replace(program, cost=cost, offset=offset, quadratic=None)
            squares = list(zip(i.tolist(), centre.tolist(), q.tolist(), strict=True))
    model = pyscipopt.Model()
    model.hideOutput()
    with mps_file(program) as path:
        model.readProblem(str(path))
    by_name = {variable.name: variable for variable in model.getVars()}
    columns = [by_name[f"c{c}"] for c in range(program.width)]
    for c, middle, weight in squares:
        model.addCons((columns[c] - middle) ** 2 <= model.addVar(f"square{c}", obj=weight))
    if squares:
        model.setParam("numerics/feastol", 1e-7)
    return model, columns


def _configure(model: Any, job: Job) -> None:
    settings = job.settings
    options = {
        **SCIP.translated(settings, job.clock.seconds_left),
        "misc/catchctrlc": False,
        **SCIP.safeguards,
        # By default a start that gives only the x of a large model is ignored.
        "heuristics/completesol/maxunknownrate": 1.0,
        **settings.options,
    }
    for name, value in options.items():
        if value is None:
            continue
        try:
            if isinstance(model.getParam(name), bool):
                value = {"true": True, "1": True, "false": False, "0": False}[str(value).lower()]
            model.setParam(name, value)
        except (KeyError, LookupError, TypeError, ValueError) as error:
            raise InputError(f"SCIP does not accept the option {name}={value}") from error
