"""A relaxation as rows, and what a solver proves about it."""

import math
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.search.core.covering import covering_rows, switch_covers
from constellation_opt.search.core.incumbent import Proof
from constellation_opt.search.core.own_variables import on_contacts_alone, own_rows
from constellation_opt.search.core.task import Task
from constellation_opt.solvers.job import Outcome
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.errors import UnboundedError


class Relaxed:
    """Admits every schedule with no weighted gap above `level`, at no more than its linear cost."""

    def __init__(self, task: Task, level: float = math.inf, *, priced: bool = True) -> None:
        self._best, self._level, self._is_whole = task.best, level, True
        # The linear terms bound the cost only if the measure cannot lower it.
        self._priced = priced and task.best.measure.sign > 0
        program = task.best.program if self._priced else task.constraints
        self._program = program.with_rows(covering_rows(task.problem, level))
        self.proof = Proof(-math.inf, level)

    def solve(self, task: Task, *, continuous: bool = False) -> Floats | None:
        """Solve, and give the incumbent the proof. The values are a schedule unless loosened."""
        if self._is_whole and not continuous:
            outcome = task.run(self._program)
        else:
            try:
                outcome = task.solve(self._program.relaxed() if continuous else self._program)
            except UnboundedError:  # The rows that were dropped may have prevented that.
                outcome = Outcome()
        bound = outcome.bound if self._priced or outcome.infeasible else -math.inf
        if self._priced and outcome.closed and outcome.values is not None:
            cost = self._program.objective(outcome.values)
            bound = cost if cost - bound <= self._program.cost_tolerance(cost) else bound
        self.proof = Proof(bound, self._level)
        self._best.prove(self.proof)
        return outcome.values

    @property
    def is_refuted(self) -> bool:
        return self.proof.bound == math.inf

    def core(self, keys: NDArray[np.uint64], contacts: Mask) -> "Relaxed":
        """Only the rows with these keys, each with the own variables at their most generous.

        Positive terms are dropped, except those of these contacts and of contacts fixed at 1.
        """
        program = on_contacts_alone(self._program.with_cost(), len(contacts))
        rows = program.rows.one_sided
        rows = rows.take(np.isin(rows.keys, keys))
        rows = rows.keep((contacts | (program.lower > 0))[rows.column] | (rows.value < 0))
        unused = np.flatnonzero(rows.column_counts(program.width) == 0)
        loosened = self._loosened(replace(program, rows=rows).without_columns(unused))
        loosened._priced = False
        return loosened

    @cached_property
    def covers(self) -> tuple[Rows, Rows]:
        """The rows that ask for one of some switched contacts, and the same on their switches."""
        return switch_covers(self._program, self._best.presolved.switch_of)

    def on_switches(self, covers: Ints) -> "Relaxed":
        """Without the contacts: the rows among the own variables, and these of `covers`."""
        program, contacts = self._program, len(self._best.problem)
        rows = Rows.stack([own_rows(program, contacts), self.covers[1].take(covers)])
        program = program.fixing(np.arange(contacts), program.cheapest[:contacts])
        return self._loosened(replace(program, rows=rows))

    def _loosened(self, program: Program) -> "Relaxed":
        other = copy(self)
        other._program, other._is_whole = program, False
        other.__dict__.pop("covers", None)
        return other
