"""The proofs that need no search: the presolve's, the floor, and the whole model on the solver."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from constellation_opt.presolve.reductions import presolve
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.problems.problem import Problem
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.search.core.goal import Goal
from constellation_opt.search.core.incumbent import Incumbent, Proof
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.solvers.job import Outcome
from constellation_opt.support.errors import SolverError


def presolved_incumbent(
    problem: Problem, goal: Goal, *, for_search: bool, **options: Any
) -> Incumbent:
    """It is infeasible from the start if the presolve finds that the rows cannot be met."""
    if presolved := presolve(goal.program, problem, for_search=for_search):
        return Incumbent(problem, replace(goal, program=presolved.program), presolved, **options)
    best = Incumbent(problem, goal, **options)
    best.prove(Proof(math.inf))
    return best


@method("floor")
def floor(task: Task) -> None:
    """The measure with every contact chosen, and each linear term at its least."""
    goal = task.best.goal
    program, measured = goal.program, goal.measure.floor(task.problem)
    if np.isfinite(cheapest := program.cheapest).all():
        task.best.prove(Proof(goal.factor * measured + program.objective(cheapest), exact=True))
    if goal.ceiling is not None and measured * (1 - TOLERANCE) > goal.most_measure:
        task.best.prove(Proof(math.inf))


def model_for_solver(task: Task) -> Program:
    """With a linear objective, the presolved program is a whole model too, and a tighter one."""
    assert task.whole
    is_whole = task.best.measure is CUSTOM and not task.best.presolved.stretches
    return task.best.program if is_whole else task.whole


@method("whole model")
def whole_model(task: Task) -> None:
    best, whole, contacts = task.best, model_for_solver(task), len(task.problem)
    # The presolve or the gap rules may have given the rules' own variables other columns.
    same_columns = whole is best.program or best.presolved.program is best.presolved.full

    def watch(outcome: Outcome) -> None:
        if outcome.values is not None and not (same_columns and best.offer(outcome.values)):
            task.with_grace().offer(outcome.values[:contacts] > 0.5)
        if outcome.incumbent_cost is not None:
            best.announce(outcome.incumbent_cost)
        best.prove(Proof(outcome.bound, closed=outcome.closed))

    start = best.values if same_columns or best.values is None else best.values[:contacts]
    outcome = task.solve(whole, start=start, watch=watch)
    if outcome.infeasible and best.measure is not CUSTOM and best.goal.ceiling is None:
        # The built-in measure excludes no schedule, so the proof must hold without its rows.
        outcome = task.run(task.constraints)
        if outcome.values is not None:
            best.offer(outcome.values)
            raise SolverError(
                f"{task.settings.solver} calls the model infeasible, though a schedule obeys "
                "every rule: try --formulation strong or another solver"
            )
        outcome = outcome if outcome.infeasible else Outcome()
    watch(outcome)
