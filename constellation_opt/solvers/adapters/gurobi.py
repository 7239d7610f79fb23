"""Gurobi, through gurobipy."""

import math
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from constellation_opt.solvers import licence, raw_options
from constellation_opt.solvers.adapters.mps import mps_file
from constellation_opt.solvers.dialects import GUROBI
from constellation_opt.solvers.job import INFEASIBLE, MAYBE_UNBOUNDED, Job, Outcome
from constellation_opt.support.errors import InputError, SolverError, UnsupportedError

_LICENCE_ERRORS = (GRB.Error.NO_LICENSE, GRB.Error.NETWORK, GRB.Error.JOB_REJECTED, GRB.Error.CLOUD)


def solve(job: Job) -> Outcome:
    try:
        with (
            licence.environment(_environment) as env,
            mps_file(job.program) as path,
            gurobipy.read(str(path), env) as model,
        ):
            return _optimise(model, job)
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise UnsupportedError(
                f"this model ({job.program.width:,} variables, {len(job.program.rows):,} "
                "constraints) exceeds Gurobi's size-limited licence (2,000 of each, or 200 "
                "variables in a MIQP): install a full licence, or use --solver highs or scip"
            ) from error
        if error.errno in _LICENCE_ERRORS:
            raise licence.LicenceError(
                f"Gurobi has no licence ({error}): use --solver highs"
            ) from error
        raise SolverError(f"Gurobi failed: {error}") from error


def _environment() -> Any:
    return gurobipy.Env(params={"OutputFlag": 0})


def _optimise(model: Any, job: Job) -> Outcome:
    _configure(model, job)
    columns = model.getVars()[: job.program.width]
    if job.start is not None:
        model.setAttr("Start", columns[: len(job.start)], job.start.tolist())
    failures: list[BaseException] = []

    def follow(model: Any, where: int) -> None:
        try:
            if where == GRB.Callback.MIPSOL:
                job.watch(Outcome(np.array(model.cbGetSolution(columns))))
            elif where == GRB.Callback.MIP:
                job.watch(Outcome(bound=_finite(model.cbGet(GRB.Callback.MIP_OBJBND))))
        except BaseException as error:
            failures.append(error)
        if failures or job.clock.cancelled:
            model.terminate()

    model.optimize(follow)
    if failures:
        raise failures[0]
    status = model.Status
    if status == GRB.INTERRUPTED and not job.clock.cancelled:
        job.clock.interrupt()  # Gurobi takes Ctrl-C for itself.
    if status == GRB.INFEASIBLE:
        return INFEASIBLE
    if status in (GRB.INF_OR_UNBD, GRB.UNBOUNDED):
        return MAYBE_UNBOUNDED
    if status == GRB.NUMERIC:
        raise SolverError("Gurobi failed: numerical trouble")
    closed = status == GRB.OPTIMAL
    values = np.array(model.getAttr("X", columns)) if model.SolCount else None
    if not model.IsMIP:
        return Outcome(values, model.ObjVal if closed else -math.inf, closed)
    return Outcome(values, _finite(model.ObjBound), closed, int(model.NodeCount))


def _configure(model: Any, job: Job) -> None:
    settings = job.settings
    # Gurobi has read any gurobi.env in the working folder.
    for name in GUROBI.safeguards:
        _, _, value, _, _, default = model.getParamInfo(name)
        if value != default and raw_options.voiding_proofs("gurobi", {name: value}):
            model.setParam(name, default)
    options = {**GUROBI.translated(settings, job.clock.seconds_left), **settings.options}
    for name, value in options.items():
        if value is None:
            continue
        try:
            kind = model.getParamInfo(name)[1]
            model.setParam(name, kind(value))
        except (gurobipy.GurobiError, TypeError, ValueError) as error:
            raise InputError(f"Gurobi does not accept the option {name}={value}") from error


def _finite(bound: float) -> float:
    return bound if abs(bound) < GRB.INFINITY else -math.inf
