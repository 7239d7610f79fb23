"""CBC, through the cbc program."""

import math
import os
import re
import time
from pathlib import Path

import numpy as np

from constellation_opt.solvers.adapters.mps import mps_file
from constellation_opt.solvers.job import INFEASIBLE, MAYBE_UNBOUNDED, Job, Outcome
from constellation_opt.solvers.processes.command import rounded_down, run_command
from constellation_opt.solvers.raw_options import full_name
from constellation_opt.support.arrays import Floats
from constellation_opt.support.errors import InputError, SolverError

_PROGRESS = re.compile(r"Cbc0010I .* (\S+) best solution, best possible (\S+)")
_INCUMBENT = re.compile(r"Cbc00(?:04|12)I Integer solution of (\S+)")
_RELAXATION = re.compile(r"Continuous objective value is (\S+)")
_FINAL_BOUND = re.compile(r"^Lower bound:\s+(\S+)", re.MULTILINE)
_REFUSAL = re.compile(
    r"^.*(No match for|Short match for|Multiple matches|was provided for|is illegal for|"
    r"Possible options for).*$",
    re.MULTILINE,
)
_WRITE = ("-solution", "answer.txt", "-saveSolution", "answer.bin")
# After this message CBC 2.10 crashes as it writes its answer.
_NO_BOUNDS_FIT = "Problem is infeasible - tightenPrimalBounds"
# CBC may stop this long before a time limit.
_EARLY_SECONDS = 0.05
_NONE = 1e49


def solve(job: Job) -> Outcome:
    bound = -math.inf

    def follow(line: str) -> None:
        nonlocal bound
        if match := _RELAXATION.search(line):
            bound = max(bound, rounded_down(match[1], 6))
        elif (match := _PROGRESS.search(line)) and abs(float(match[2])) < _NONE:
            bound = max(bound, rounded_down(match[2], 8))
        found = _INCUMBENT.search(line)
        if match or found:
            job.watch(Outcome(bound=bound, incumbent_cost=float(found[1]) if found else None))

    began = time.monotonic()
    with mps_file(job.program) as path:
        words = _command(job, path)
        log = run_command([*words, "-solve", *_WRITE], path.parent, job.clock, follow, polite=True)
        if refusal := _REFUSAL.search(log):
            raise InputError(f"CBC does not accept an option: {refusal[0].strip()}")
        answer = path.with_name("answer.txt")
        verdict = answer.read_text().partition("\n")[0].lower() if answer.exists() else ""
        if answer.exists() and not (verdict or _NO_BOUNDS_FIT in log or job.clock.stopped):
            # The crash has taken the buffered log with it, so ask for the log alone.
            words += ["-log", "1", "-solve"]
            log = run_command(words, path.parent, job.clock, follow, polite=True)
        values = _values(path.with_name("answer.bin"), job.program.width)

    raw = {full_name("cbc", name): v for name, v in job.settings.options.items() if v is not None}
    cut_short = job.clock.cancelled or job.clock.seconds_left <= _EARLY_SECONDS
    if "seconds" in raw:
        # Under timeMode=cpu, each thread's time counts.
        threads = (os.cpu_count() or 1) if "timemode" in raw else 1
        cut_short |= (time.monotonic() - began) * threads >= float(raw["seconds"]) - _EARLY_SECONDS
    if "infeasible" in verdict or _NO_BOUNDS_FIT in log:
        # When its time runs out before the search, CBC says "infeasible" of any model.
        return Outcome(bound=bound) if cut_short else INFEASIBLE
    if "unbounded" in verdict:
        return MAYBE_UNBOUNDED
    if not verdict or values is None:
        if cut_short:
            return Outcome(bound=bound)
        raise SolverError(f"CBC failed: {log[-400:].strip()}")
    nodes = int(match[1]) if (match := re.search(r"Enumerated nodes:\s+(\d+)", log)) else 0
    if (match := _FINAL_BOUND.search(log)) and abs(float(match[1])) < _NONE:
        bound = max(bound, rounded_down(match[1], 12) - 5e-4)
    if "no integer solution" in verdict or "iterations" in verdict:
        fractional = np.abs(values - np.rint(values))[job.program.integer].max(initial=0) > 1e-5
        if fractional or not job.program.admits(values):
            return Outcome(bound=bound, nodes=nodes)
    closed = verdict.startswith("optimal")
    # A stop at the optimality gap may show only in the log, which an option can silence.
    may_stop_early = job.settings.optimality_gap or raw.keys() & {"ratiogap", "allowablegap"}
    stopped_early = (
        "within gap" in verdict or "Cbc0011I" in log or (may_stop_early and "loglevel" in raw)
    )
    if closed and not stopped_early:
        bound = job.program.objective(values)
    return Outcome(values, bound, closed, nodes)


def _command(job: Job, path: Path) -> list[str]:
    settings, seconds = job.settings, job.clock.seconds_left
    # CBC takes the seed 0 to mean the time of day.
    seed = None if settings.seed is None else settings.seed + 1
    options = {
        # CBC 2.10's preprocessing cuts off the optimum of some small programs with ranges.
        "preprocess": "off",
        "timeMode": "elapsed",
        "seconds": seconds if math.isfinite(seconds) else None,
        "ratioGap": settings.optimality_gap,
        "threads": None if settings.threads == 1 else settings.threads,
        "randomCbcSeed": seed,
        "randomSeed": seed,
        "maxNodes": settings.nodes,
        **{name: v for name, v in settings.options.items() if (name, v) != ("preprocess", None)},
    }
    if job.start is not None:
        lines = (f"{c} c{c} {value:g}\n" for c, value in enumerate(job.start))
        path.with_name("start.txt").write_text("Feasible - objective value 0\n" + "".join(lines))
        options["mipStart"] = "start.txt"
    words = [settings.executable or "cbc", path.name]
    for name, value in options.items():
        if value is not None:
            words += [f"-{name.lstrip('-')}", str(value)]
    return words


def _values(path: Path, width: int) -> Floats | None:
    """The binary file has every digit: two counts, the objective, rows twice, columns twice."""
    data = path.read_bytes() if path.exists() else b""
    if len(data) < 16:
        return None
    rows, columns = np.frombuffer(data, np.int32, 2).tolist()
    if len(data) < 16 + 16 * (rows + columns):
        return None
    return np.frombuffer(data, np.float64, width, 16 + 16 * rows).copy()
