"""OR-Tools CP-SAT. It takes whole numbers only, which is all that the covering probes need."""

from __future__ import annotations

import math
import threading
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from constellation_opt.errors import InputError, SolverError, UnsupportedError
from constellation_opt.solvers.job import INFEASIBLE, Job, Outcome
from constellation_opt.solvers.program import TOLERANCE, Program

_LARGEST = 2.0**50


def solve(job: Job) -> Outcome:
    model, columns = _load(job.program)
    if job.start is not None:
        for variable, value in zip(columns, job.start.tolist(), strict=False):
            model.add_hint(variable, round(value))
    solver = cp_model.CpSolver()
    _configure(solver, job)
    failures: list[BaseException] = []

    class Follower(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            try:
                job.watch(Outcome(np.array(list(self.response_proto.solution), dtype=float)))
            except BaseException as error:
                failures.append(error)

    # On a thread, because the solver may not come back to Python for minutes to notice Ctrl-C.
    statuses: list[Any] = []
    worker = threading.Thread(target=lambda: statuses.append(solver.solve(model, Follower())))
    worker.start()
    try:
        while worker.is_alive() and not (failures or job.clock.cancelled):
            worker.join(0.02)
    finally:
        while worker.is_alive():
            solver.stop_search()
            worker.join(0.02)
    if failures:
        raise failures[0]
    if not statuses or statuses[0] == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT failed: {model.validate() or 'an option is out of range'}")
    if statuses[0] == cp_model.INFEASIBLE:
        return INFEASIBLE
    if statuses[0] == cp_model.UNKNOWN:
        return Outcome()
    values = np.array(list(solver.response_proto.solution), dtype=float)
    bound = solver.best_objective_bound if job.program.cost.any() else job.program.offset
    return Outcome(values, bound, statuses[0] == cp_model.OPTIMAL)


def _load(program: Program) -> tuple[Any, list[Any]]:
    rows = program.rows
    numbers = np.concatenate((rows.value, program.lower, program.upper))
    if not (program.integer.all() and (np.abs(numbers) < _LARGEST).all()) or (numbers % 1).any():
        raise UnsupportedError(
            "cpsat takes only bounded integer variables and whole coefficients, and this model "
            "has others: use --solver highs"
        )
    model = cp_model.CpModel()
    bounds = zip(
        program.lower.astype(int).tolist(), program.upper.astype(int).tolist(), strict=True
    )
    columns = [model.new_int_var(low, high, "") for low, high in bounds]
    start, column, value = (
        rows.start.tolist(),
        rows.column.tolist(),
        rows.value.astype(int).tolist(),
    )
    lower = np.ceil(np.clip(rows.lower - TOLERANCE, -_LARGEST, _LARGEST)).astype(int).tolist()
    upper = np.floor(np.clip(rows.upper + TOLERANCE, -_LARGEST, _LARGEST)).astype(int).tolist()
    for r in range(len(rows)):
        entries = slice(start[r], start[r + 1])
        terms = [columns[c] for c in column[entries]]
        total = cp_model.LinearExpr.weighted_sum(terms, value[entries])
        model.add_linear_constraint(total, lower[r], upper[r])
    if program.cost.any():
        cost = cp_model.LinearExpr.weighted_sum(columns, program.cost.tolist())
        model.minimize(cost + program.offset)
    return model, columns


def _configure(solver: Any, job: Job) -> None:
    settings, seconds = job.settings, job.clock.seconds_left
    options = {
        "max_time_in_seconds": seconds if math.isfinite(seconds) else None,
        "relative_gap_limit": settings.gap,
        "absolute_gap_limit": TOLERANCE,
        "num_workers": settings.threads,
        "random_seed": settings.seed,
        "catch_sigint_signal": False,
        **settings.options,
    }
    for name, value in options.items():
        text = f"{name}: {str(value).lower() if isinstance(value, bool) else value}"
        if value is not None and not solver.parameters.merge_text_format(text):
            raise InputError(f"CP-SAT does not accept the option {name}={value}")
