"""What a trial's own process does: one run, or one root relaxation."""

import json
import math
import os
import pickle
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from constellation_opt.compiler.compiled import Compiled
from constellation_opt.objectives.catalogue import STATED, measure_named, revisit_measure
from constellation_opt.problems.problem import Problem
from constellation_opt.programs.program import Program
from constellation_opt.results.result import Result
from constellation_opt.rules.edits import gather
from constellation_opt.rules.intent import built_on, settle
from constellation_opt.rules.parameters import with_parameters
from constellation_opt.scheduling.api import build_model, solve
from constellation_opt.scheduling.stage import FALLBACK
from constellation_opt.solvers import dispatch, guarded, licence
from constellation_opt.solvers.job import Outcome, Settings
from constellation_opt.studies.compare import guard
from constellation_opt.studies.compare.dependencies import Recorder
from constellation_opt.studies.compare.trial import (
    DEFAULT_FORMULATION,
    ModelFile,
    Trial,
    relaxing_solvers,
    version_here,
    versions_text,
)
from constellation_opt.studies.store import Record
from constellation_opt.support.clock import Clock, Stopped
from constellation_opt.support.errors import ConstellationError, InputError, UnsupportedError
from constellation_opt.support.files import PathLike
from constellation_opt.support.supervisor import recorded_peak

_WARM_UP_SECONDS = 1


def serve(scratch: PathLike) -> None:
    folder = Path(scratch)
    trial: Trial = pickle.loads((folder / guard.TRIAL).read_bytes())
    paths = [_on_disk(file, folder / f"model{n}") for n, file in enumerate(trial.model)]
    versions = {name: version_here(name) for name in trial.versions}
    record: Record = {"versions": versions_text(versions)}
    recorder = Recorder(trial, folder) if trial.model else None
    (folder / guard.STARTED).touch()
    try:
        with licence.kept():  # Starting a solver is not solving, so it is done once, early.
            _measure(trial, folder, paths, record)
    except UnsupportedError as error:
        record |= {"status": "unsupported", "message": str(error)}
    except ConstellationError as error:
        record |= {"status": "error", "message": str(error)}
    except MemoryError:
        record |= {"status": "crashed", "message": "out of memory"}
    except Exception as error:
        record |= {"status": "error", "message": f"{type(error).__name__}: {error}"}
    record["peak"] = recorded_peak()
    if recorder:
        record["dependencies"] = recorder.close()
    message = record.get("message", "")
    for path, file in zip(paths, trial.model, strict=True):
        message = message.replace(str(path), file.name)
    record["message"] = " ".join(message.split())
    (folder / guard.ANSWER).write_text(json.dumps(record))
    os._exit(0)  # A thread that a model file left behind must not hold up the row.


def _on_disk(file: ModelFile, spare_folder: Path) -> Path:
    """The original, which can find its neighbours, if it is here and still what was planned."""
    path = Path(file.path)
    if not (os.path.isfile(path) and os.access(path, os.R_OK) and path.read_bytes() == file.source):
        path = spare_folder / path.name
        spare_folder.mkdir()
        path.write_bytes(file.source)
    return path


def _measure(trial: Trial, folder: Path, paths: list[Path], record: Record) -> None:
    problem: Problem = pickle.loads(trial.packed_problem)
    rules, variant = gather(paths), trial.variant
    bound = with_parameters(rules, dict(variant.params))
    try:
        request = settle(bound, trial.objective, trial.formulation, then=variant.then)
    except InputError as error:
        raise UnsupportedError(error.faults) from error
    # The rules as the first objective sees them, which is what a row describes.
    first, objective = request.edits, request.objective
    formulation = trial.formulation or rules.formulation or DEFAULT_FORMULATION
    unrelated = first.own_objective and not first.objective
    record |= {"objective": "custom" if unrelated else objective, "formulation": formulation}
    options = trial.options
    model = replace(variant, then=None, params=(), solver_options=()).given()
    model |= {"formulation": formulation, "force": options.force}
    if trial.solver is None:
        clock = Clock(options.time_limit)
        try:
            with clock.enforced():
                compiled = Compiled(build_model(problem, objective, rules=first, **model))
        except Stopped:
            record |= {"status": "unknown", "message": "not built within the time limit"}
        else:
            record["sense"] = "min" if compiled.sign > 0 else "max"
            record |= _relaxation(compiled, options.threads, clock)
            if objective in STATED and "relaxation" in record:
                record["relaxation"] = STATED[objective].shown(record["relaxation"])
        return
    dispatch.load(trial.solver)
    _warm_up(built_on(objective), formulation, trial.solver, options.threads)
    if formulation == "auto":
        (folder / guard.SEARCHING).touch()
    result = solve(
        problem,
        objective,
        **model,
        rules=rules,
        params=dict(variant.params),
        then=variant.then,
        solver_options=dict(variant.solver_options),
        solver=trial.solver,
        seed=trial.seed,
        time_limit=options.time_limit,
        gap=options.gap,
        threads=options.threads,
    )
    record |= figures_of(result)


def _warm_up(objective: str, formulation: str, solver: str, threads: int) -> None:
    """A forked run pays for each page of memory that it first touches; that is not its time."""
    contacts = pd.DataFrame({"satellite": "A", "station": ["p", "q", "p"], "time": [0, 1, 2]})
    with suppress(ConstellationError):  # The run itself will meet the same fault, and report it.
        solve(
            Problem(contacts, tau=2),
            objective,
            # The search may compile its kernels, which the run has to notice.
            formulation=DEFAULT_FORMULATION if formulation == "auto" else formulation,
            solver=solver,
            threads=threads,
            time_limit=_WARM_UP_SECONDS,
        )


def figures_of(result: Result) -> Record:
    notes = [note for note in result.notes if note not in result.problem.notes]

    def noted(start: str) -> bool:
        return any(note.startswith(start) for note in notes)

    record: Record = {name: getattr(result, name) for name in ("status", "value", "bound", "gap")}
    record |= {f"{name}_seconds": result.timings.get(name) for name in ("build", "solve", "total")}
    record |= {"method": result.method, "custom": result.objective == "custom"}
    if result.objective != "custom":
        record["sense"] = "max" if measure_named(result.objective).sign < 0 else "min"
    elif result.gap and result.value is not None and result.bound is not None:
        record["sense"] = "max" if result.bound > result.value else "min"
    if not noted("stopped while the model was being built"):
        record |= {name: result.size.get(name) for name in ("variables", "rows", "nonzeros")}
    if result.then:
        record |= {
            f"then_{name}": result.then[name] for name in ("status", "value", "bound", "gap")
        }
    if (requests := result.requests) is not None:
        record["requests_served"] = int((requests["pieces"] > 0).sum())
    if (latency := result.overall_latency).get("images"):
        record |= {f"{name}_latency": latency[name] for name in ("mean", "max")}
    if result.selected:
        chosen = (f"{kind}s: {', '.join(names)}" for kind, names in result.selected.items())
        record |= {"cost": result.cost, "selected": "; ".join(chosen)}
    record |= {} if result.chosen is None else _revisit_of(result)
    if result.method == FALLBACK and result.options["formulation"] != "auto":
        record |= {"status": "unknown", "value": None, "gap": None, "method": "", "revisit": None}
        notes.insert(0, "the solver found no schedule within the time limit")
    signs = {"interrupted": noted("interrupted"), "compiled": noted("compiled the search kernels")}
    return record | signs | {"message": "; ".join(notes)}


def _revisit_of(result: Result) -> Record:
    measure = revisit_measure(result.objective)
    bound = result.bound if measure.name == result.objective else None
    return {
        "revisit": measure.revisit(result.problem, result.measures[measure.name]),
        "revisit_bound": None if bound is None else measure.revisit(result.problem, bound),
    }


def _relaxation(compiled: Compiled, threads: int, clock: Clock) -> Record:
    assert compiled.whole
    outcome = _solved(compiled.whole.relaxed(), threads, clock)
    if outcome.infeasible:
        return {"status": "infeasible", "message": "it is infeasible"}
    if not (outcome.closed and math.isfinite(outcome.bound)):
        return {"status": "unknown", "message": "not solved within the time limit"}
    return {"status": "optimal", "relaxation": compiled.sign * outcome.bound + 0.0}


def _solved(program: Program, threads: int, clock: Clock) -> Outcome:
    *preferred, last = relaxing_solvers(quadratic=program.quadratic is not None)
    for solver in preferred:
        try:
            return guarded.solve(program, Settings(solver, threads=threads), clock)
        except UnsupportedError:
            continue
    return guarded.solve(program, Settings(last, threads=threads), clock)
