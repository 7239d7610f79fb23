"""GLPK, through the glpsol program."""

import math
import re
from pathlib import Path

import numpy as np

from constellation_opt.solvers.adapters.mps import mps_file
from constellation_opt.solvers.job import INFEASIBLE, MAYBE_UNBOUNDED, Job, Outcome
from constellation_opt.solvers.processes.command import rounded_down, run_command
from constellation_opt.support.errors import InputError, SolverError

_NUMBER = r"-?\d\.\d+e[-+]\d+"
_PROGRESS = re.compile(
    rf"^\+\s*\d+: (?:mip =|>>>>>)\s+(?:({_NUMBER})|not found yet) >=\s+({_NUMBER})"
)
_INFEASIBLE = re.compile(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION")
_UNBOUNDED = re.compile(r"HAS UNBOUNDED|HAS NO DUAL FEASIBLE SOLUTION", re.IGNORECASE)


def solve(job: Job) -> Outcome:
    bound = -math.inf

    def follow(line: str) -> None:
        nonlocal bound
        if match := _PROGRESS.match(line):
            bound = max(bound, rounded_down(match[2], 10))
            job.watch(Outcome(bound=bound, incumbent_cost=float(match[1]) if match[1] else None))

    with mps_file(job.program) as path:
        log = run_command(_command(job, path.name), path.parent, job.clock, follow, polite=False)
        text = _whole(path.with_name("answer.txt"))
        if not text and job.clock.stopped:
            text = _whole(path.with_name("incumbent.txt"))

    if _INFEASIBLE.search(log):
        return INFEASIBLE
    if _UNBOUNDED.search(log):
        return MAYBE_UNBOUNDED
    if not text:
        if job.clock.stopped:
            return Outcome(bound=bound)
        if job.settings.options and "Reading problem" not in log:
            raise InputError(f"GLPK does not accept an option: {log.strip().splitlines()[-1]}")
        raise SolverError(f"GLPK failed: {log[-400:].strip()}")
    lines = [line.split() for line in text.splitlines()]
    # "s mip ROWS COLUMNS STATUS COST" or "s bas ROWS COLUMNS PRIMAL DUAL COST"
    _, kind, _, _, *status, _ = next(line for line in lines if line[0] == "s")
    if status[0] not in "of":
        return Outcome(bound=bound)
    place = 2 if kind == "mip" else 3
    values = np.array([float(line[place]) for line in lines if line[0] == "j"])[:-1]
    if status in (["o"], ["f", "f"]):
        return Outcome(values, job.program.objective(values), closed=True)
    return Outcome(values, bound, closed="GAP TOLERANCE REACHED" in log)


def _whole(path: Path) -> str:
    text = path.read_text() if path.exists() else ""
    return text if text.endswith("e o f\n") else ""


def _command(job: Job, file: str) -> list[str]:
    words = [job.settings.executable or "glpsol", "--freemps", file, "--write", "answer.txt"]
    if "intopt" not in job.settings.options:
        # glpsol dies on Ctrl-C, so it saves each incumbent. That needs its MIP presolver off.
        words += ["--nointopt", "--save", "incumbent.txt"]
    if math.isfinite(seconds := job.clock.seconds_left):
        # Whole seconds only, and a run that is killed does not print its last bound.
        words += ["--tmlim", str(max(1, min(int(seconds), 2_000_000)))]
    if job.settings.optimality_gap:
        words += ["--mipgap", repr(float(job.settings.optimality_gap))]
    for name, value in job.settings.options.items():
        words.append(f"--{name.lstrip('-')}")
        if value not in ("", None) and value is not True:
            words.append(str(value))
    return words
