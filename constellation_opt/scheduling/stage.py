"""Optimising one objective: build → compile → presolve → search or solver → postsolve → check."""

import math
from dataclasses import dataclass, replace

import numpy as np

from constellation_opt.compiler import check
from constellation_opt.compiler.compiled import Compiled
from constellation_opt.compiler.reading import active_objective
from constellation_opt.compiler.search_form import SearchForm, compile_model, with_gap_rules
from constellation_opt.formulations.core import Model
from constellation_opt.objectives.catalogue import OBJECTIVES, STATED, measure_named
from constellation_opt.presolve.reductions import Presolved
from constellation_opt.problems.measure import CUSTOM, Measure
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen, cadence_faults
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.results.result import optimality_gap
from constellation_opt.rules import build
from constellation_opt.rules.plan import Plan
from constellation_opt.scheduling import selected
from constellation_opt.scheduling.context import RunContext
from constellation_opt.scheduling.idle_downlinks import without_idle_downlinks
from constellation_opt.search.core import greedy
from constellation_opt.search.core.task import Task
from constellation_opt.search.plans import choice
from constellation_opt.search.proofs.direct import presolved_incumbent
from constellation_opt.solvers.catalogue import require
from constellation_opt.solvers.job import Settings
from constellation_opt.support.arrays import Floats
from constellation_opt.support.clock import Clock, Stopped
from constellation_opt.support.errors import SolverError
from constellation_opt.support.shared_state import collector_paused

FALLBACK = "earliest first, as the solver had no schedule"
# Steps of a run, as the note on the time limit names them.
STARTING, BUILDING = "starting and reading the input", "building the model"
COMPILING, PRESOLVING = "compiling the model", "the presolve"
SOLVING, CHECKING = "solving", "the final check"
# A solver may stop this share of its time before the limit.
_EARLY_SHARE = 0.1
# What follows the search may overrun the limit by this much.
_LATE_SECONDS = 1.0
# Time that is kept back from the search, for the solver to fill the schedule up.
_FILL_SHARE, _MOST_FILL_SECONDS = 0.05, 10.0


@dataclass
class Stage:
    objective: str
    status: str
    method: str
    value: float | None = None
    bound: float | None = None
    chosen: Chosen | None = None
    # With a compiled model: x, followed by the rules' own variables.
    values: Floats | None = None
    compiled: Compiled | None = None
    task: Task | None = None
    # False if the objective asks for every contact that fits, and some may be missing.
    is_filled: bool = True
    # The rules whose variables the presolve has left on the slow path.
    slow_rules: tuple[str, ...] = ()

    @property
    def is_custom(self) -> bool:
        """Whether the objective is the model's own, as cost is too."""
        return self.objective not in OBJECTIVES


def optimise(
    context: RunContext, plan: Plan, clock: Clock, start: Chosen | None, model: Model | None = None
) -> Stage:
    """`model` is the plan's model, if the user has built and perhaps edited it."""
    problem, options = context.problem, context.options
    plain = plan.all_built_in and model is None and problem.downlinks is None
    if plain and plan.formulation == "auto" and plan.objective.earliest_first_is_optimal:
        stage = _earliest_first(problem, plan.objective, "earliest first")
        context.tell(stage.objective, stage.value, stage.value)
        return replace(stage, status="optimal", bound=stage.value)

    step = context.stopwatch.step
    with context.timing("build"), step(BUILDING), collector_paused:
        form = _build_and_compile(context, plan, model, clock)
    if form is None:
        unknown = Stage(plan.objective.name, "unknown", "none")
        return _earliest_first(problem, plan.objective, FALLBACK) if plain else unknown
    compiled = form.compiled
    name = stated_name(plan, model) or compiled.measure.name
    if plan.second:
        compiled.require_keepable()
    require(options.solver, quadratic=compiled.is_quadratic)

    with context.timing("solve"), step(SOLVING):
        with step(PRESOLVING):
            task = _task(context, name, form, clock)
        presolved = None if task.best.infeasible else task.best.presolved
        method, filled = _solve(task, form, start, context) if presolved else ("presolve", True)
        values = _postsolved(task)

    context.methods += task.best.statistics.records(name)
    unrecognised = presolved.unrecognised.tolist() if presolved else []
    slow = tuple(dict.fromkeys(map(compiled.rule_of_column, unrecognised)))
    context.presolve = context.presolve or _recognised(presolved, slow)
    (value, bound), status = task.best.figures(), task.best.status
    if values is not None and value is not None:
        with step(CHECKING):
            values, change = without_idle_downlinks(task, compiled, values)
            value += change
            values = selected.without_idle_switches(compiled, values)
            _require_none(check.faults(compiled, values))
    chosen = None if values is None else values[: len(problem)] > 0.5
    stage = Stage(name, status, method, value, bound, chosen, values, compiled, task, filled, slow)
    return _as_shown(stage, options.optimality_gap_for(name))


def _as_shown(stage: Stage, allowed: float) -> Stage:
    """With a stated objective's value and bound in the unit that results have."""
    value, bound = _shown(stage.objective, stage.value, stage.bound)
    stage, stated = replace(stage, value=value, bound=bound), STATED.get(stage.objective)
    if stated is None or stage.compiled is None or value is None:
        return stage
    if (exact := stated.exactly(stage.compiled.written)) is None:
        return stage
    if math.isclose(exact, value, rel_tol=TOLERANCE, abs_tol=TOLERANCE**2):
        return replace(stage, value=exact, bound=exact if bound == value else bound)
    left = optimality_gap(exact, bound)
    reached = left is not None and left <= allowed
    return replace(stage, value=exact, status="optimal" if reached else "feasible")


def _shown(objective: str, *figures: float | None) -> list[float | None]:
    stated = STATED.get(objective)
    return [each if stated is None or each is None else stated.shown(each) for each in figures]


def stated_name(plan: Plan, model: Model | None) -> str | None:
    """The name of the plan's stated objective, unless the user has given the model another."""
    if (stated := plan.stated) is None or model is None:
        return stated.name if stated else None
    objective = active_objective(model)
    same = objective.sense == stated.sign and objective.expr is model.component(stated.expression)
    return stated.name if same else None


def _build_and_compile(
    context: RunContext, plan: Plan, model: Model | None, clock: Clock
) -> SearchForm | None:
    """If the clock stops this, the constraints alone may still be there to make a schedule from."""
    form, stopwatch = None, context.stopwatch
    try:
        with clock.enforced():
            if model is None:
                model = build.build_rules(context.problem, plan, stopwatch)
                build.add_edited_measure(model)
            with stopwatch.step(COMPILING):
                form = compile_model(model)
            if form is None or form.lacks_gap_rules:
                build.complete(model)
                with stopwatch.step(COMPILING):
                    form = with_gap_rules(model, form)
    except Stopped:
        context.notes.append("stopped while the model was being built")
        context.cut_short = True
    context.notes += [] if model is None else model._notes
    return form


def _task(context: RunContext, name: str, form: SearchForm, clock: Clock) -> Task:
    def tell(value: float | None, bound: float | None, in_hand: bool) -> None:
        value, bound = _shown(name, value, bound)
        context.tell(name, value, bound, in_hand)

    options = context.options
    best = presolved_incumbent(
        context.problem,
        form.goal,
        for_search=form.searchable,
        optimality_gap=options.optimality_gap_for(name),
        listener=tell,
        sign=form.compiled.sign,
    )
    threads = 1 if clock.by_work else options.threads
    return Task(
        best,
        Settings(
            options.solver, best.optimality_gap, threads, options.seed, options.solver_options
        ),
        clock,
        options.workers,
        whole=None if best.infeasible else form.whole(best.presolved.full),
        notes=context.notes,
    )


def _solve(
    task: Task, form: SearchForm, start: Chosen | None, context: RunContext
) -> tuple[str, bool]:
    """Gives the method's name, and whether the schedule is as full as the objective asks."""
    plan, clock, best, method = form.compiled.plan, task.clock, task.best, "none"
    fill = measure_named(context.options.objective).has_bottleneck
    fill &= form.compiled.measure is not CUSTOM
    # Filling up takes the solver if the rules have variables of their own.
    by_solver = fill and best.program.width > len(task.problem)
    spare = min(_FILL_SHARE * clock.remaining, _MOST_FILL_SECONDS) if by_solver else 0.0
    spare += 0.0 if clock.by_work else check.seconds(form.compiled)
    searching = replace(task.part(clock.remaining - spare), survives_refusal=form.searchable)
    early = _EARLY_SHARE * searching.clock.remaining
    try:
        if start is not None:
            choice.warm_start(searching, start)
        if form.searchable:
            method = choice.search(searching)
        elif task.whole is not None:
            method = choice.whole_model(searching, plan.formulation)
        elif not plan.needs_whole_model(task.problem):
            method = choice.covering_probes(searching)
    except SolverError as failure:
        if best.values is None:
            raise
        method = f"{task.settings.solver}, until it failed"
        context.notes.append(f"stopped early: {failure}")
        if best.refuted:
            context.withdraw_bounds()
    context.cut_short |= searching.clock.stopped or searching.clock.remaining < early
    in_time = clock.remaining > _LATE_SECONDS and not clock.stopped
    late = task if in_time else task.within(Clock(_LATE_SECONDS))
    late = replace(late, survives_refusal=True)
    if best.status == "unknown":
        greedy.greedy(late)
        method = method if best.values is None else FALLBACK
    if fill and best.values is not None and not greedy.fill_up(late):
        context.notes.append("further contacts may fit: the search for them did not finish")
        context.cut_short |= late.clock.stopped
        return method, False
    return method, True


def _postsolved(task: Task) -> Floats | None:
    best = task.best
    if best.values is None:
        return None
    values, full = best.presolved.postsolve(best.values), best.presolved.full
    if not full.admits(values):
        # Rounding has added up along a chain, and an LP can spread it out.
        contacts = np.arange(len(task.problem))
        found = task.within(Clock(_LATE_SECONDS)).solve(full.fixing(contacts, best.chosen)).values
        values = values if found is None else found
    return values


def _recognised(presolved: Presolved | None, slow: tuple[str, ...]) -> str:
    if presolved is None:
        return ""
    left = f"left on the slow path: {', '.join(slow)}" if slow else ""
    return "; ".join(filter(None, (", ".join(presolved.recognised), left)))


def _earliest_first(problem: Problem, measure: Measure, method: str) -> Stage:
    chosen = greedy.earliest_first(problem)
    _require_none(cadence_faults(problem, chosen))
    return Stage(measure.name, "feasible", method, measure.value(problem, chosen), chosen=chosen)


def _require_none(faults: list[str]) -> None:
    if faults:
        raise SolverError(f"the schedule failed its check: {faults[0]}")
