"""A relaxation as rows, and what a solver proves about it."""

import math
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import DATA_ROUNDING, Rows
from constellation_opt.search.core.covering import covering_rows, switch_covers
from constellation_opt.search.core.incumbent import Proof
from constellation_opt.search.core.own_variables import on_contacts_alone, own_rows
from constellation_opt.search.core.task import Task
from constellation_opt.solvers.job import Outcome
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.errors import UnboundedError

# A cut that is broken by less than this share of its mean coefficient could be the solver's noise.
_LEAST_DEPTH = 1e-3


@dataclass(frozen=True)
class Cuts:
    """Rows on the switches that every schedule within `level` obeys. Only `Relaxed` makes them."""

    level: float
    rows: Rows


class Relaxed:
    """Admits every schedule with no weighted gap above `level`, at no more than its linear cost.

    Relaxations of one task may share a `pool`, to which each adds its cuts.
    """

    def __init__(
        self,
        task: Task,
        level: float = math.inf,
        *,
        priced: bool = True,
        pool: list[Cuts] | None = None,
    ) -> None:
        self._best, self._level, self._is_whole = task.best, level, True
        self._pool = [] if pool is None else pool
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
    def level(self) -> float:
        return self._level

    @property
    def sides(self) -> Rows:
        """Its rows, each as A·v ≤ upper."""
        return self._program.rows.one_sided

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
    def covers(self) -> Rows:
        """Rows Σ w·y ≥ lower on the switches, with w > 0. Cuts are appended as they are added."""
        cuts = [each.rows for each in list(self._pool) if each.level >= self._level]
        return Rows.stack([switch_covers(self._program, self._best.presolved.switch_of), *cuts])

    def add_cuts(self, multipliers: Rows, choice: Floats) -> bool:
        """Sum `sides` with each row of multipliers. Says whether `choice` breaks any of the sums.

        Those are kept. In a sum a·v ≤ b, a contact with a_c < 0 is replaced by its switch, since
        x ≤ y. All terms but those of switches with a_s < 0 are then put at their least.
        """
        program, switch_of, count = self._program, self._best.presolved.switch_of, len(multipliers)
        assert switch_of is not None and (multipliers.value >= 0).all()
        sides, each = self.sides, np.arange(count)
        sums = sides.summed(multipliers.row, multipliers.column, multipliers.value, count)
        gate = np.append(switch_of, np.full(program.width - len(switch_of), -1))[sums.column]
        moves = (gate >= 0) & (sums.value < 0) & (program.upper[sums.column] > 0)
        sums = replace(sums, column=np.where(moves, gate, sums.column))
        sums = sums.summed(each, each, np.ones(count), count)
        stays = np.isin(sums.column, switch_of) & (sums.value < 0)
        least = np.where(stays, 0.0, sums.value * program.ends(sums, greatest=False))
        slack = multipliers.total(multipliers.value * sides.tolerance[multipliers.column])
        lower = sums.total(least - DATA_ROUNDING * np.abs(least)) - sums.upper - slack
        cuts = replace(sums, lower=lower, upper=np.full(count, math.inf)).keep(stays)
        cuts = cuts.take(lower > 0)
        # A switch is 0 or 1, so it need not count for more than is asked.
        cuts = replace(cuts, value=np.minimum(-cuts.value, cuts.lower[cuts.row]))
        mean = np.where(cuts.lengths > 0, cuts.total(cuts.value), cuts.lower)
        cuts = cuts.scaled(np.maximum(cuts.lengths, 1) / mean)
        if len(cuts := cuts.take(cuts.broken(choice, _LEAST_DEPTH))):
            self.covers = Rows.stack([self.covers, cuts])
            self._pool.append(Cuts(self._level, cuts))
        return bool(len(cuts))

    def on_switches(self, covers: Ints) -> "Relaxed":
        """Without the contacts: the rows among the own variables, and these of `covers`."""
        program, contacts = self._program, len(self._best.problem)
        rows = Rows.stack([own_rows(program, contacts), self.covers.take(covers)])
        program = program.fixing(np.arange(contacts), program.cheapest[:contacts])
        return self._loosened(replace(program, rows=rows))

    def _loosened(self, program: Program) -> "Relaxed":
        other = copy(self)
        other._program, other._is_whole = program, False
        other.__dict__.pop("covers", None)
        return other
