"""What an earlier result hands on to a new run."""

from dataclasses import dataclass

from constellation_opt.formulations.core import Rule
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen
from constellation_opt.support.arrays import Ints
from constellation_opt.support.units import some

_EXAMPLES_IN_A_NOTE = 3


@dataclass(frozen=True)
class WarmStart:
    """The schedule to start from, the rule that freezes its past, and notes for the user.

    `problem` is the one to solve. Freezing may have added slots to it.
    """

    problem: Problem
    chosen: Chosen | None = None
    frozen: Rule | None = None
    notes: tuple[str, ...] = ()


def examples(problem: Problem, contacts: Ints) -> str:
    named = [problem.describe_contact(c) for c in contacts[:_EXAMPLES_IN_A_NOTE]]
    return some(named + [""] * (len(contacts) - len(named)), most=_EXAMPLES_IN_A_NOTE)
