"""One run from start to end: one or two stages, the explanation, and the result."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cache
from typing import Any

import pyomo.environ as pyo

from constellation_opt._version import installed_version
from constellation_opt.compiler.compiled import Compiled
from constellation_opt.compiler.reading import variables_of
from constellation_opt.compiler.variables import own_variables
from constellation_opt.formulations.core import Model
from constellation_opt.objectives.catalogue import OBJECTIVES, STATED, measure_named
from constellation_opt.problems.agility.slews import notes_on_slews
from constellation_opt.problems.measure import Measure
from constellation_opt.problems.queue import unservable_table
from constellation_opt.problems.schedule import Chosen
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.results.latency import notes_on_unservable
from constellation_opt.results.result import Result, optimality_gap
from constellation_opt.rules import second_objective
from constellation_opt.rules.plan import Plan
from constellation_opt.scheduling import explain, selected
from constellation_opt.scheduling.bottleneck import bottleneck
from constellation_opt.scheduling.context import RunContext
from constellation_opt.scheduling.options import Options
from constellation_opt.scheduling.overlaps import notes_on_overlaps
from constellation_opt.scheduling.stage import STARTING, Stage, optimise
from constellation_opt.scheduling.time_limit import notes_on_limit
from constellation_opt.scheduling.unserved import unserved
from constellation_opt.solvers import dispatch
from constellation_opt.solvers.catalogue import require
from constellation_opt.solvers.job import Settings
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import UnsupportedError

# With a second objective, the first gets at most this share of the time.
_FIRST_SHARE = 0.5
_version = cache(installed_version)  # Each call would parse a file.


def run(context: RunContext, plan: Plan, start: Chosen | None, model: Model | None) -> Result:
    problem, options, clock = context.problem, context.options, context.clock
    context.notes += _notes_on_solver(options, warm_start=start is not None)
    if problem.downlinks:
        context.notes += notes_on_unservable(problem, unservable_table(problem))
    context.notes += notes_on_slews(problem)
    if model is None:
        plan.refuse_if_large(problem)
    if plan.second:
        second_objective.refuse_if_large(plan, problem)

    context.stopwatch.seconds[STARTING] = clock.elapsed
    with clock.catching_signals():
        allowed = clock.share(_FIRST_SHARE) if options.then else clock
        first = last = optimise(context, plan, allowed, start, model)
        then = None
        if options.then and first.chosen is not None:
            first, last, then = _second_stage(context, plan, first)
        context.notes += notes_on_limit(context, plan, first, last, then)
        found = _read_off(last, clock, measure_named(first.objective))
    if last.chosen is not None:
        last.chosen.flags.writeable = False
        solved = last.compiled.model if last.compiled else model
        context.notes += notes_on_overlaps(problem, last.chosen, solved)
        if plan.stated and plan.stated.if_empty and not last.chosen.any():
            context.notes.append(plan.stated.if_empty)
    if model is not None:
        _show_solution(model, plan, first)
    context.notes += _notes_on_run(clock, plan, first)
    return Result(
        problem=problem,
        status=first.status,
        objective=first.objective,
        value=first.value,
        bound=first.bound,
        method=first.method,
        chosen=last.chosen,
        then=then,
        **found,
        size=_size(first.compiled) if first.compiled else {},
        rules=_rules(plan, first.compiled),
        notes=list(dict.fromkeys(context.notes)),
        options=asdict(options) | {"gap": options.optimality_gap_for(first.objective)},
        timings=context.timings | {"total": clock.elapsed},
        methods=context.methods,
        presolve=context.presolve,
        versions=_versions(options.solver),
        progress=tuple(context.progress),
    )


def _notes_on_solver(options: Options, *, warm_start: bool) -> list[str]:
    solver = require(options.solver, quadratic=options.formulation == "quadratic")
    if options.work_limit is not None and "work limit" in solver.lacks:
        raise UnsupportedError(f"{options.solver} has no limit on work: use --solver highs")
    threads = options.threads not in (None, 1)
    asked = {"threads": threads, "seed": options.seed is not None, "warm start": warm_start}
    asked |= {"time limit": options.time_limit is not None, "gap": options.gap is not None}
    notes = [solver.without(feature) for feature in solver.lacks if asked.get(feature)]
    if options.work_limit is not None and threads:
        notes.append("a work limit runs on one thread, so that the run repeats")
    return notes + dispatch.check_options(Settings(options.solver, options=options.solver_options))


def _notes_on_run(clock: Clock, plan: Plan, first: Stage) -> Iterator[str]:
    if clock.excluded:
        yield (
            f"compiled the search kernels, once for this installation: {clock.excluded:.0f} s, "
            "outside the time limit"
        )
    if clock.interrupted:
        yield "interrupted: this is the best that had been found"
    if first.is_custom and not plan.own_objective:
        yield (
            f"the {plan.objective.name} objective or its rules have been edited, so value "
            "and bound are the model's own; `measures` has the schedule's true figures"
        )


def _second_stage(
    context: RunContext, plan: Plan, first: Stage
) -> tuple[Stage, Stage, dict[str, Any]]:
    """Gives the first stage as it now stands, the stage that has the schedule, and `then`."""
    problem, options, clock = context.problem, context.options, context.clock
    assert first.chosen is not None and first.value is not None and options.then
    chosen, last = first.chosen, first
    second = Stage(options.then, "unknown", "none")
    if options.then in OBJECTIVES:
        value = OBJECTIVES[options.then].value(problem, chosen)
        second = replace(second, status="feasible", value=value)
    if not clock.stopped:
        kept = plan.stated.stated(first.value) if plan.stated else first.value
        keeping = second_objective.second_plan(plan, kept, custom=first.is_custom)
        found = optimise(context, keeping, clock, start=chosen)
        if found.chosen is not None:
            second = last = found
            first = _revalued(first, found, options.optimality_gap_for(first.objective))
    if second.value is None and plan.second and plan.second.own:
        context.notes.append(
            "the second objective found no schedule that is as good in the first, so this is the "
            f"first one's; it may break rows that {plan.second.own.name} brings"
        )
    then = {name: getattr(second, name) for name in ("objective", "status", "value", "bound")}
    first = replace(first, method=f"{first.method}, then {second.method}")
    return first, last, then | {"gap": optimality_gap(second.value, second.bound)}


def _revalued(first: Stage, second: Stage, allowed: float) -> Stage:
    """The second stage may have improved a first objective that was not yet optimal."""
    assert second.chosen is not None and second.compiled and first.value is not None
    if first.is_custom:
        value = float(pyo.value(second.compiled.model.first_value))
        if stated := STATED.get(first.objective):
            exact = stated.exactly(second.compiled.written)
            value = stated.shown(value) if exact is None else exact
        if first.status == "optimal" and math.isclose(value, first.value, rel_tol=TOLERANCE):
            bound = value if first.bound == first.value else first.bound
            return replace(first, value=value, bound=bound)
    else:
        value = OBJECTIVES[first.objective].value(second.compiled.problem, second.chosen)
    left = optimality_gap(value, first.bound)
    reached = left is not None and left <= allowed
    return replace(first, value=value, status="optimal" if reached else "feasible")


def _show_solution(m: Model, plan: Plan, stage: Stage) -> None:
    """Leave in a user's model the values of this solve, and none of an earlier one."""
    if stage.chosen is None:
        for variable in variables_of(m):
            if not variable.fixed:
                variable.set_value(None)
    elif not stage.is_custom:
        plan.measure.assign(m)


def _read_off(stage: Stage, clock: Clock, measure: Measure) -> dict[str, Any]:
    """The result's fields that come from the solved model."""
    compiled, values, found = stage.compiled, stage.values, dict[str, Any]()
    if compiled and stage.task and stage.status == "infeasible":
        found["conflict"], found["explanation"] = explain.conflict(
            stage.task.within(clock), compiled
        )
    elif compiled and stage.task and values is not None:
        found["variables"], found["variable_tables"] = own_variables(compiled)
        if measure.has_bottleneck:
            found["bottleneck"], found["explanation"] = bottleneck(
                stage.task.within(clock), compiled, values
            )
        found["unserved"] = unserved(compiled, values)
        if selected.chooses(compiled.plan):
            found["selected"] = selected.selected(compiled, values)
    return found


def _size(compiled: Compiled) -> dict[str, int]:
    program = compiled.whole or compiled.constraints
    return {"variables": program.width, "rows": len(program.rows), "nonzeros": program.nonzeros}


def _rules(plan: Plan, compiled: Compiled | None) -> dict[str, Any]:
    planned = [name for name in plan.rules if name not in plan.gap_rules]
    active = compiled.active_rules() if compiled else planned
    own = plan.own_objective and plan.own_objective.name
    return {"active": active, "removed": plan.removed, "objective": own, "files": plan.files}


def _versions(solver: str) -> dict[str, str]:
    names = "constellation-opt", "python", "pyomo", "numpy", "pandas", "numba"
    versions = {name: _version(name) or "unknown" for name in names}
    return versions | {str(solver): require(solver).version or "unknown"}
