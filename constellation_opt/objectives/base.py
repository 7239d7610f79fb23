"""What an objective has beyond its measure: its rules in each formulation, and its method.

A result or a report needs the measure alone, so an objective imports the rest only when asked.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from constellation_opt.problems.measure import Measure
from constellation_opt.problems.problem import Problem
from constellation_opt.search import tuning
from constellation_opt.search.core import greedy
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.loading import load_kernels
from constellation_opt.search.proofs import direct

if TYPE_CHECKING:
    from constellation_opt.formulations.core import MeasureRules, Model


class Objective(Measure):
    has_quadratic_form = False
    earliest_first_is_optimal = False
    # Whether `no_worse_than` can state a limit on it, as rows on x alone.
    has_limit_on_x = False

    def formulations(self) -> dict[str, MeasureRules]:
        """Its variables and gap rules, for `reference` at least."""
        raise NotImplementedError

    def no_worse_than(self, m: Model, value: float) -> Any:
        """The rule that keeps this objective while a second one is optimised."""
        raise NotImplementedError

    def rules_in(self, formulation: str) -> MeasureRules:
        known = self.formulations()
        return known.get("strong" if formulation == "auto" else formulation, known["reference"])

    def needs_whole_model(self, problem: Problem, formulation: str) -> bool:
        """Whether `solve` hands the gap rules to a solver, so that they have to be built."""
        return True

    def solve_without_gap_rules(self, task: Task) -> str:
        """The method of a pure formulation that needs no whole model. Gives its name."""
        raise NotImplementedError

    def search(self, task: Task) -> str:
        """The formulation auto: improve `task.best` until it is settled or the time is up."""
        return solve_whole_model(task, "auto")


def solve_whole_model(task: Task, formulation: str) -> str:
    if formulation == "auto":
        greedy.greedy(task)
    direct.whole_model(task)
    return f"{'strong' if formulation == 'auto' else formulation} model on {task.settings.solver}"


def opening(task: Task) -> str | None:
    """How every search begins, before the kernels are loaded. Gives the method that ends it."""
    direct.floor(task)
    greedy.greedy(task)
    if task.over:
        return "earliest first"
    if task.whole is not None and task.whole.nonzeros <= tuning.SMALL_NONZEROS:
        lean = task.only_contacts and task.best.goal.is_plain
        direct.whole_model(task.part(tuning.FIRST_TRY_SECONDS, skip_presolve=lean))
    return f"strong model on {task.settings.solver}" if task.over else None


def additive_search(task: Task) -> str:
    if method := opening(task):
        return method
    if load_kernels(task.clock):
        from constellation_opt.search.plans import additive

        additive.search(task)
    return f"search, with {task.settings.solver}"
