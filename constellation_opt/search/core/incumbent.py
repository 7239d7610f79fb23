"""The best schedule and the best proven bound so far, shared by every method and thread."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from constellation_opt.presolve.reductions import Presolved
from constellation_opt.problems.intervals import level_above
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen
from constellation_opt.programs.rows import TOLERANCE, VALUE_ROUNDING, Rows, unknown
from constellation_opt.search.core.goal import Goal
from constellation_opt.search.core.statistics import Statistics
from constellation_opt.support.arrays import Floats
from constellation_opt.support.errors import SolverError

# Hears a value and a bound, and whether the schedule behind the value is in hand.
Listener = Callable[[float | None, float | None, bool], None]


@dataclass(frozen=True)
class Proof:
    """No schedule within `level` costs less than `bound`, and +inf says that there is none.

    Only the package `proofs` may make one.
    """

    bound: float
    level: float = math.inf
    # The bound has a solver's tolerance, unless it is exact.
    exact: bool = False
    # The solver reached the optimality gap asked for. If ours is wider by no more than the
    # solver's tolerance, the difference is rounding, and the bound is raised to the cost.
    closed: bool = False


class Incumbent:
    """Costs are minimised, and a value is `sign` times a cost.

    A bound of +inf is a proof that no schedule exists.
    """

    def __init__(
        self,
        problem: Problem,
        goal: Goal,
        presolved: Presolved | None = None,
        *,
        optimality_gap: float = 0.0,
        listener: Listener = lambda *_: None,
        sign: float = 1.0,
    ) -> None:
        self.problem, self.goal, self.measure = problem, goal, goal.measure
        self.presolved = presolved or Presolved(goal.program, goal.program)
        # The goal's program, with the stretches that methods have added through `keep_rows`.
        self.program = goal.program
        self.optimality_gap, self.sign, self._listener = optimality_gap, sign, listener
        self.values: Floats | None = None
        self.cost, self.bound = math.inf, -math.inf
        # A schedule has shown a bound to be false, so none can be trusted.
        self.refuted = False
        self.statistics = Statistics()
        self._lock, self._integral = threading.RLock(), _is_integral(problem, goal)
        self._step = _cost_step(goal) if self._integral else 1.0
        # The least cost of a gap of one second, which sets the scale of the tolerance.
        lightest = float(np.min(problem.weights, where=problem.weights > 0, initial=1.0))
        self._measure_unit = goal.factor * lightest**self.measure.seconds_power or 1.0

    @property
    def chosen(self) -> Chosen:
        assert self.values is not None
        return self.values[: len(self.problem)] > 0.5

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf

    @property
    def settled(self) -> bool:
        if self.values is None:
            return self.infeasible
        return self.cost - self.bound <= self.optimality_gap * abs(self.cost)

    @property
    def status(self) -> str:
        if self.values is None:
            return "infeasible" if self.infeasible else "unknown"
        return "optimal" if self.settled else "feasible"

    def figures(self) -> tuple[float | None, float | None]:
        """The value and the bound as the user reads them."""
        return self._shown(self.cost), self._shown(self.bound)

    def cost_of(self, values: NDArray[Any]) -> float:
        measured = self.measure.value(self.problem, values[: len(self.problem)] > 0.5)
        return self.goal.factor * self.measure.sign * measured + self.program.objective(values)

    def above_ceiling(self, values: NDArray[Any]) -> float:
        """By how much the row on the measure is broken, beyond rounding."""
        if (row := self.goal.ceiling) is None:
            return -math.inf
        measured = self.measure.value(self.problem, values[: len(self.problem)] > 0.5)
        return float(measured * (1 - VALUE_ROUNDING / 2) + (row.activity(values) - row.upper)[0])

    def admits(self, values: Floats) -> bool:
        fits = self.goal.program.admits(values) and self.above_ceiling(values) <= 0
        return fits and not self.presolved.overflows(values)

    def keep_rows(self, rows: Rows, dropping: NDArray[np.uint64] | None = None) -> None:
        """Add rows that every schedule obeys. Earlier added rows with keys in `dropping` go."""
        with self._lock:
            stated, known = self.goal.program, self.program.rows
            kept = known.take(np.arange(len(stated.rows), len(known)))
            if dropping is not None:
                kept = kept.take(~np.isin(kept.keys, dropping))
            self.program = stated.with_rows(kept, unknown(rows, known))

    def announce(self, cost: float) -> None:
        """A solver has a schedule of this cost, which it hands over only when it ends."""
        if cost < self.cost:
            self._listener(self._shown(cost), self._shown(self.bound), False)

    def offer(self, values: NDArray[Any]) -> bool:
        """Keep these values if they are no worse. Says whether they obey the constraints."""
        program = self.program
        if len(values) < program.width:
            return False
        values, contacts = np.array(values[: program.width], dtype=float), len(self.problem)
        # Variables that the presolve has fixed or taken out get their values in the postsolve.
        values[contacts:] = np.where(program.free, values, program.lower)[contacts:]
        if not self.admits(values):
            return False
        cost = self.cost_of(values)
        with self._lock:
            if cost <= self.cost:
                improved, gains = cost < self.cost, self.statistics.current
                gains.schedules += improved
                gains.value_gain += 0.0 if self.values is None else self.cost - cost
                self.values, self.cost = values, cost
                self._reconcile()
                if improved:
                    self._listener(*self.figures(), True)
        return True

    def prove(self, proof: Proof) -> None:
        if proof.level == math.inf:
            self._raise_bound(float(proof.bound), exact=proof.exact, closed=proof.closed)
        elif proof.bound == math.inf and self.goal.is_plain and self.measure.has_bottleneck:
            above = float(level_above(self.problem, proof.level))
            self._raise_bound(above, exact=True, closed=False)

    def tolerance(self, cost: float) -> float:
        """A solver cannot tell apart costs that are this near, at the scale of this objective."""
        return self.goal.program.cost_tolerance(cost, self._measure_unit)

    def _raise_bound(self, bound: float, *, exact: bool, closed: bool) -> None:
        if self.refuted or (bound <= self.bound and not closed) or bound == -math.inf:
            return
        slack = 0.0 if exact or math.isinf(bound) else TOLERANCE * max(1.0, abs(bound))
        with self._lock:
            left, blur = self.cost - bound, self.tolerance(bound) if slack else 0.0
            if 0 < left <= TOLERANCE * blur or (
                closed and self.optimality_gap * abs(self.cost) < left <= blur
            ):
                bound = self.cost
            elif math.isfinite(bound) and bound < self.cost:
                bound = self._rounded_up(bound, slack)
            if bound > self.bound:
                gains, step = self.statistics.current, min(bound, self.cost) - self.bound
                gains.bounds += 1
                gains.bound_gain += step if math.isfinite(step) else 0.0
                self.bound = bound
                self._reconcile()
                self._listener(*self.figures(), True)

    def _rounded_up(self, bound: float, slack: float) -> float:
        """The next cost that a schedule can have."""
        if self._integral:
            offset, least = self.goal.program.offset, bound - min(slack, 0.5) - 1e-13 * abs(bound)
            return offset + self._step * math.ceil((least - offset) / self._step)
        if not self.goal.is_plain:
            return bound
        return min(self.measure.next_cost(self.problem, bound, slack), self.cost)

    def _reconcile(self) -> None:
        if self.bound > self.cost + 10 * TOLERANCE * max(1.0, abs(self.cost)):
            false, self.bound, self.refuted = self.bound, -math.inf, True
            raise SolverError(
                f"the bound {self.sign * false} contradicts a checked schedule of value "
                f"{self.sign * self.cost}, so no bound is given; try another solver"
            )
        self.bound = min(self.bound, self.cost)

    def _shown(self, cost: float) -> float | None:
        return self.sign * cost + 0.0 if math.isfinite(cost) else None


def _is_integral(problem: Problem, goal: Goal) -> bool:
    """Whether every schedule's cost is a whole number."""
    program = goal.program
    whole = not (program.cost % 1).any() and program.integer[program.cost != 0].all()
    measured = goal.measure is CUSTOM or (
        goal.factor % 1 == 0 and goal.measure.is_integral(problem)
    )
    return bool(whole and measured and program.offset % 1 == 0 and not program.quadratic)


def _cost_step(goal: Goal) -> float:
    """Whole costs lie this far apart, as slots of whole minutes make them."""
    costs = np.unique(np.abs(goal.program.cost))
    if goal.measure is not CUSTOM or costs[-1] > 2**53:
        return 1.0
    return float(np.gcd.reduce(costs.astype(np.int64)) or 1)
