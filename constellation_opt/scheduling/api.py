"""From a problem to a checked result: the public `solve` and `build_model`."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from constellation_opt.formulations.core import Model, Rule
from constellation_opt.handover.revisions import revised
from constellation_opt.problems.chart import Instant
from constellation_opt.problems.problem import Problem, with_downlink_limits
from constellation_opt.results.result import Progress, Result
from constellation_opt.rules import build, ready
from constellation_opt.rules.edits import RuleSource
from constellation_opt.rules.intent import settle
from constellation_opt.rules.parameters import Params
from constellation_opt.rules.plan import make_plan
from constellation_opt.rules.selection import Selection
from constellation_opt.scheduling.context import RunContext
from constellation_opt.scheduling.options import Options
from constellation_opt.scheduling.replanning import carry_over
from constellation_opt.scheduling.run import run
from constellation_opt.scheduling.stage import stated_name
from constellation_opt.solvers import licence
from constellation_opt.support.clock import Clock
from constellation_opt.support.criteria import DEFAULT_TIME_LIMIT
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import Duration, parse_duration

MaxGap = Duration | Mapping[Any, Duration] | None


def solve(
    problem: Problem | Model,
    objective: str | None = None,
    *,
    formulation: str | None = None,
    solver: Any = "highs",
    rules: RuleSource = None,
    params: Params = None,
    max_gap: MaxGap = None,
    gaps: str | None = None,
    choose_satellites: int | None = None,
    choose_stations: int | None = None,
    budget: float | None = None,
    downlink_tau: Duration | None = None,
    deadline: Duration | None = None,
    antennas: int | None = None,
    then: str | None = None,
    time_limit: Duration | None = "default",
    work_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    seed: int | None = None,
    warm_start: Result | PathLike | None = None,
    freeze_before: Instant | None = None,
    match_within: Duration | None = None,
    refine: Duration | None = None,
    solver_options: Mapping[str, Any] | None = None,
    force: bool = False,
    callback: Callable[[Progress], object] | None = None,
    _started: float | None = None,
) -> Result:
    """Choose the contacts of a problem, or of a model from `build_model` that you have edited.

    An infeasible problem raises no error, and neither does a run that reaches its limit: the
    result's `status` says what happened. On the main thread, Ctrl-C returns the best schedule so
    far.

    Args:
        problem: A `Problem`, or a built model. A model has its shape already, so it takes none of
            the arguments that `build_model` has, except `force`, and none of `then`,
            `freeze_before` and `refine`.
        objective: `l1`, `linf`, `l2`, `cost`, `value`, `time`, `fair`, `mean_latency` or
            `max_latency`. The default is the one that the rules are written for, or else `l2`.
        formulation: `auto`, `strong`, `reference` or `quadratic`. The default is the one that the
            rules are written for, or else `auto`.
        solver: `highs`, `cbc`, `glpk`, `gurobi`, `scip`, another name that Pyomo's `SolverFactory`
            knows, or a Pyomo solver object.
        rules: A `Rules`, the path of a model file, or a list of them.
        params: Values for the rules' parameters, by name.
        max_gap: The longest gap allowed, or a mapping from stations to their own limits.
        gaps: `instants` or `windows`, in place of the problem's own way to measure gaps.
        choose_satellites: Use at most this many satellites.
        choose_stations: Use at most this many stations.
        budget: The most that the costs may add up to.
        downlink_tau: The least time between a ground station's contacts, in place of the problem's.
        deadline: The longest that an image may wait for a downlink, in place of the problem's.
        antennas: How many antennas each ground station has, in place of the problem's.
        then: A second objective, optimised among the best schedules: any value of `objective`, or
            `custom` for the rules' own.
        time_limit: Wall time for the whole call, or None for no limit. The default is 60 s, or no
            limit with a `work_limit`.
        work_limit: Stop after a counted amount of work, about this many seconds, so that the run
            repeats. It needs the formulation `auto`.
        gap: The relative optimality gap at which to stop. The default is 1e-4 for `l2`, `fair` and
            `mean_latency`, and otherwise 0.
        threads: The default is all cores under `auto`, and otherwise the solver's own.
        seed: The random seed of the search and the solver.
        warm_start: An earlier result to start from, or the path of a saved one.
        freeze_before: Keep the warm start's decisions before this point in time.
        match_within: How far a contact of the warm start may have moved and still count as the
            same. The default is 60 s.
        refine: Add slots around those of the warm start, with each end moved by multiples of this
            duration, by at most one step of the grid.
        solver_options: Raw options, which go straight to the solver.
        force: Build a model that would be refused as too large.
        callback: Called with a `Progress` whenever the best value or the proven bound improves. It
            may run on a worker thread, one call at a time. An exception in it ends the run and
            reaches the caller.

    Returns:
        The checked schedule with its value and bound, or the reason why there is none.

    Raises:
        InputError: An argument or a rule is faulty, the solver is missing, the model is above a
            size limit, or the objective is unbounded.
        ConstellationError: The solver failed, or the schedule failed its final check.
    """
    if time_limit == "default":
        time_limit = DEFAULT_TIME_LIMIT if work_limit is None else None
    elif time_limit == math.inf:
        time_limit = None
    model = plan = None
    selection = Selection(choose_satellites, choose_stations, budget)
    limits = {"downlink_tau": downlink_tau, "deadline": deadline, "antennas": antennas}
    if isinstance(problem, Problem):
        problem = with_downlink_limits(problem, **limits)
        problem = problem if gaps is None else problem.with_gaps(gaps)
        intent = settle(rules, objective, formulation, params=params, then=then)
        objective, formulation = intent.objective, intent.formulation
    else:
        model, plan = problem, build.take_back(problem)
        _refuse_with_model(objective=objective, formulation=formulation, rules=rules)
        _refuse_with_model(max_gap=max_gap, then=then, freeze_before=freeze_before, refine=refine)
        _refuse_with_model(gaps=gaps, params=params or None, **vars(selection), **limits)
        objective = stated_name(plan, model) or plan.objective.name
        problem, formulation = model.problem, plan.formulation
    options = Options(
        objective=objective,
        formulation=formulation,
        solver=solver,
        then=then,
        time_limit=None if time_limit is None else parse_duration(time_limit, "time limit"),
        work_limit=work_limit,
        gap=gap,
        threads=threads,
        seed=seed,
        solver_options=dict(solver_options or {}),
        force=force,
    )
    earlier = Result.load(warm_start) if isinstance(warm_start, str | os.PathLike) else warm_start
    start = carry_over(problem, earlier, freeze_before, match_within, refine)
    problem = start.problem
    if plan is None:
        plan = make_plan(problem, intent, selection, [_max_gap(max_gap), start.frozen], force=force)
    clock = Clock(options.time_limit, work_limit, _started)
    context = RunContext(problem, options, clock, callback, notes=[*problem.notes, *start.notes])
    with licence.kept():
        result = run(context, plan, start.chosen, model)
    if earlier is not None and result.chosen is not None:
        result = revised(result, earlier, match_within)
    given = {"max_gap": max_gap, "freeze_before": freeze_before, "warm_start": warm_start}
    given["match_within"] = match_within
    optional = vars(selection) | {"refine": refine}
    given |= {name: value for name, value in optional.items() if value is not None}
    recorded = {name: _recorded(value) for name, value in given.items()}
    return replace(result, options=result.options | recorded | {"params": plan.params})


def build_model(
    problem: Problem,
    objective: str | None = None,
    *,
    formulation: str | None = None,
    rules: RuleSource = None,
    params: Params = None,
    max_gap: MaxGap = None,
    choose_satellites: int | None = None,
    choose_stations: int | None = None,
    budget: float | None = None,
    gaps: str | None = None,
    downlink_tau: Duration | None = None,
    deadline: Duration | None = None,
    antennas: int | None = None,
    force: bool = False,
) -> Model:
    """Build the plain Pyomo model, to read, to edit, or to hand to `solve` or any solver.

    Nothing in it is scaled, so its objective is in contacts, s or s², or in the units of your costs
    or values. For `fair` it is the mean square, before the root is taken.

    Args:
        problem: What is to be scheduled.
        objective: As for `solve`.
        formulation: As for `solve`, but `auto` gives the `strong` model.
        rules: A `Rules`, the path of a model file, or a list of them.
        params: Values for the rules' parameters, by name.
        max_gap: The longest gap allowed, or a mapping from stations to their own limits.
        choose_satellites: Use at most this many satellites.
        choose_stations: Use at most this many stations.
        budget: The most that the costs may add up to.
        gaps: `instants` or `windows`, in place of the problem's own way to measure gaps.
        downlink_tau: The least time between a ground station's contacts, in place of the problem's.
        deadline: The longest that an image may wait for a downlink, in place of the problem's.
        antennas: How many antennas each ground station has, in place of the problem's.
        force: Build a model that would be refused as too large.

    Returns:
        A `ConcreteModel` with the variables `x`, each rule under its name, and `objective`.

    Raises:
        InputError: An argument or a rule is faulty, or the model is above the size limit.
    """
    if not isinstance(problem, Problem):
        raise InputError("build_model takes a Problem, such as load_problem gives")
    problem = problem if gaps is None else problem.with_gaps(gaps)
    limits = {"downlink_tau": downlink_tau, "deadline": deadline, "antennas": antennas}
    problem = with_downlink_limits(problem, **limits)
    selection = Selection(choose_satellites, choose_stations, budget)
    intent = settle(rules, objective, formulation, params=params)
    Options(intent.objective, intent.formulation)
    if intent.formulation == "auto":
        intent = replace(intent, formulation="strong")
    plan = make_plan(problem, intent, selection, [_max_gap(max_gap)], force=force)
    plan.refuse_if_large(problem, with_measure=True)
    model = build.build_rules(problem, plan)
    build.complete(model)
    return build.hand_over(model)


def _max_gap(limit: MaxGap) -> Rule | None:
    return None if limit is None else ready.max_gap(limit)


def _refuse_with_model(**options: Any) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(
            f"{name} cannot be used with a built model: edit the model, or solve the Problem"
            for name in given
        )


def _recorded(value: Any) -> Any:
    if isinstance(value, Result):
        return f"a result for the input {value.problem.fingerprint}"
    if isinstance(value, Mapping):
        return {str(name): _recorded(entry) for name, entry in value.items()}
    value = value.item() if isinstance(value, np.generic) else value
    return value if value is None or isinstance(value, int | float) else str(value)
