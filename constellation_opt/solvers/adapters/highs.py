"""HiGHS, through highspy."""

import math
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import highspy
import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.solvers.dialects import HIGHS
from constellation_opt.solvers.job import INFEASIBLE, MAYBE_UNBOUNDED, Job, Outcome, Watch
from constellation_opt.support.errors import InputError, SolverError

_ModelStatus = highspy.HighsModelStatus
_LIMITS = (
    _ModelStatus.kTimeLimit,
    _ModelStatus.kIterationLimit,
    _ModelStatus.kSolutionLimit,
    _ModelStatus.kInterrupt,
)
_POLL_SECONDS = 0.05
_HEURISTICS = ("feasibility_jump", "root_reduced_cost", "rins", "rens")
# The presolve rule of this bit has called small feasible programs infeasible, in HiGHS 1.16.
_SOUND = {"presolve_rule_off": 1 << 16}
_LEAN = {"presolve": "off", **{f"mip_heuristic_run_{name}": False for name in _HEURISTICS}}


def _load(program: Program) -> Any:
    highs = highspy.Highs()
    highs.silent()
    rows = program.rows
    # This form takes arrays without copying them one by one, but has no keywords.
    status = highs.passModel(
        program.width,
        len(rows),
        program.nonzeros,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        rows.lower,
        rows.upper,
        rows.start.astype(np.int32),
        rows.column.astype(np.int32),
        rows.value,
        program.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise InputError("the model has a coefficient or bound too large for a solver: rescale it")
    return highs


def solve(job: Job) -> Outcome:
    highs = _load(job.program)
    _configure(highs, job)
    if job.start is not None:
        highs.setSolution(len(job.start), np.arange(len(job.start), dtype=np.int32), job.start)
    _run(highs, job)

    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _ModelStatus.kInfeasible:
        return INFEASIBLE
    if status in (_ModelStatus.kUnboundedOrInfeasible, _ModelStatus.kUnbounded):
        return MAYBE_UNBOUNDED
    closed = status == _ModelStatus.kOptimal
    if not closed and status not in (*_LIMITS, _ModelStatus.kObjectiveTarget):
        raise SolverError(f"HiGHS failed: {highs.modelStatusToString(status)}")
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else None
    if job.program.integer.any():
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else -math.inf
    else:
        bound = info.objective_function_value if closed else -math.inf
    return Outcome(values, bound, closed, max(0, info.mip_node_count))


def _configure(highs: Any, job: Job) -> None:
    settings = job.settings
    options = HIGHS.translated(settings, job.clock.seconds_left)
    options |= {**_SOUND, **(_LEAN if settings.skip_presolve else {}), **settings.options}
    for name, value in options.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if value is not None and highs.setOptionValue(name, text) == highspy.HighsStatus.kError:
            raise InputError(f"HiGHS does not accept the option {name}={value}")


def _run(highs: Any, job: Job) -> None:
    """HiGHS keeps a pool of workers for each thread that calls it, so it gets a new thread.

    The caller's pool may have another size, or be dead after a fork. Progress is still heard on
    the caller's thread, and HiGHS waits for that, so that a run under a work limit repeats.
    """
    news: queue.SimpleQueue[Outcome | None] = queue.SimpleQueue()
    heard, abandoned = threading.Semaphore(0), threading.Event()
    failures: list[Exception] = []

    def tell(outcome: Outcome) -> None:
        news.put(outcome)
        while not (abandoned.is_set() or heard.acquire(timeout=_POLL_SECONDS)):
            pass

    def work() -> None:
        try:
            highs.run()
        except Exception as error:
            failures.append(error)
        finally:
            highspy.Highs.resetGlobalScheduler(True)
            news.put(None)

    _follow(highs, job, tell, lambda: abandoned.is_set() or job.clock.cancelled)
    thread = threading.Thread(target=work)
    thread.start()
    try:
        while True:
            with suppress(queue.Empty):
                if (outcome := news.get(timeout=_POLL_SECONDS)) is None:
                    break
                job.watch(outcome)
                heard.release()
    finally:
        abandoned.set()
        thread.join()
    if failures:
        raise SolverError(f"HiGHS failed: {failures[0]}") from failures[0]


def _follow(highs: Any, job: Job, tell: Watch, cancelled: Callable[[], bool]) -> None:
    best_bound = -math.inf

    def poll(event: Any) -> None:
        nonlocal best_bound
        bound = event.data_out.mip_dual_bound
        # While HiGHS completes a partial start, the bounds it tells are a sub-problem's.
        if best_bound < bound < math.inf and not completing_start:
            best_bound = bound
            tell(Outcome(bound=bound))
        halt(event)

    def halt(event: Any) -> None:
        if cancelled():
            event.interrupt()

    completing_start = job.start is not None and job.program.integer[len(job.start) :].any()
    highs.cbMipImprovingSolution += lambda e: tell(Outcome(np.array(e.data_out.mip_solution)))
    highs.cbMipInterrupt += poll
    highs.cbIpmInterrupt += halt
