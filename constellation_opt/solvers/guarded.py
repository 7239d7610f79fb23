"""Solving a program so that the answer holds in the user's units, however it is scaled.

The solver sees a well-scaled relaxation, so its bound is sound. Its solution is rounded and
checked. If that fails, as when it leaks through a big M, we branch on the integer variable to
blame. A fixed variable leaves the rows, so no tolerance can blur it again.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.propagation import propagate
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.solvers import dispatch, scaling
from constellation_opt.solvers.job import INFEASIBLE, Outcome, Settings, Watch
from constellation_opt.support.arrays import Floats
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import InputError, SolverError, UnboundedError

_MOST_BRANCHES = 5000
# A solver cannot see differences in the objective below this share of the largest cost.
_COST_RESOLUTION = 1e-11
# Penalties are capped at this many times the best value, which still forbids what they forbid.
_COST_CAP = 1e3
# A value this near a whole number is that number, or a large cost would magnify the difference.
_NOISE = 1e-11
# An LP that completes a schedule may run this long after the time is up.
_COMPLETING_SECONDS = 1.0


def solve(
    program: Program,
    settings: Settings,
    clock: Clock,
    *,
    start: Floats | None = None,
    watch: Watch | None = None,
) -> Outcome:
    """As `dispatch.run`, but the values obey `program`, and the bound holds for it."""
    tree = _BranchingTree(program, settings, clock, watch or (lambda _: None))
    root = tree.visit(program, start, is_root=True)
    waiting, bound, closed = [(root.bound, child) for child in root.branches], math.inf, True
    if not waiting:
        return replace(root.outcome, values=tree.values, bound=root.bound)
    if tree.values is None:
        tree.try_as_written(program, clock.share(0.5))
    for _ in range(_MOST_BRANCHES):
        if not waiting or clock.stopped:
            break
        inherited, child = waiting.pop()
        if tree.settles(inherited):
            bound = min(bound, inherited)
        elif reduced := propagate(child):
            node = tree.visit(reduced)
            waiting += [(max(inherited, node.bound), branch) for branch in node.branches]
            if not node.branches:
                bound = min(bound, max(inherited, node.bound))
                closed &= node.outcome.closed or tree.settles(node.bound)
    bound = min([bound, tree.cost, *(inherited for inherited, _ in waiting)])
    return replace(root.outcome, values=tree.values, bound=bound, closed=closed and not waiting)


@dataclass
class _Node:
    outcome: Outcome
    bound: float
    branches: list[Program]


class _BranchingTree:
    def __init__(self, root: Program, settings: Settings, clock: Clock, watch: Watch) -> None:
        self._settings, self._clock, self._watch = settings, clock, watch
        self._units, self._tolerance = scaling.column_units(root), root.cost_tolerance
        self.values: Floats | None = None
        self.cost = math.inf

    def settles(self, bound: float) -> bool:
        """Whether nothing at this bound or above is worth looking for."""
        if self.values is None:
            return bound == math.inf
        allowed = max(self._settings.optimality_gap * abs(self.cost), self._tolerance(self.cost))
        return self.cost - bound <= allowed

    def visit(
        self, program: Program, start: Floats | None = None, *, is_root: bool = False
    ) -> _Node:
        free = program.integer & program.free
        try:
            outcome = self._relaxed(program, self._units, self._clock, start, tell=is_root)
        except SolverError:
            if is_root and (self._units == 1).all():
                raise
            outcome = Outcome(closed=True)
        bound, guess = outcome.bound, outcome.values
        fits = guess is not None and self._keep(program, guess)
        if not free.any() and outcome.closed and not self.settles(bound):
            bound = max(bound, self._complete(program, program.lower))
        elif guess is not None and not fits:
            self._complete(program, guess)
        if not outcome.closed or self.settles(bound):
            return _Node(outcome, bound, [])

        costs = np.abs(program.cost * self._units)[program.free]
        cap = _COST_CAP * max(abs(self.cost), costs[costs > 0].min(initial=math.inf))
        if costs.max(initial=0.0) > cap:
            with suppress(SolverError):
                capped = self._relaxed(program, self._units, self._clock, cap=cap)
                self._take(program, capped.values)
                bound = max(bound, capped.bound)
        if self.settles(bound):
            return _Node(outcome, bound, [])
        return _Node(replace(outcome, closed=False), bound, self._branches(program, guess))

    def try_as_written(self, program: Program, clock: Clock) -> None:
        """Solve the program unscaled, and keep only the schedule: the proof is not trusted."""
        with suppress(SolverError, InputError):
            self._take(program, dispatch.run(program, self._settings, clock).values)

    def _take(self, program: Program, values: Floats | None) -> None:
        if values is not None and not self._keep(program, values):
            self._complete(program, values)

    def _complete(self, program: Program, guess: Floats) -> float:
        """Look for continuous values that go with these integers. Gives a bound on their cost."""
        columns = np.flatnonzero(program.integer)
        rest, bound = propagate(program.fixing(columns, guess[columns])), -math.inf
        if rest is None:
            return math.inf
        clock = Clock(_COMPLETING_SECONDS) if self._clock.stopped else self._clock
        # No one choice of units suits every LP, and each gives a sound bound.
        reach = np.maximum(np.abs(rest.lower), np.abs(rest.upper))
        reach = np.where(np.isfinite(reach) & (reach > 0) & ~rest.integer, reach, self._units)
        for units in (self._units, np.ones(program.width), 2.0 ** np.rint(np.log2(reach))):
            with suppress(SolverError):
                outcome = self._relaxed(rest, units, clock)
                bound = max(bound, outcome.bound)
                fits = outcome.values is not None and self._keep(program, outcome.values)
                if outcome.infeasible or (fits and (self.settles(bound) or not outcome.closed)):
                    return bound
        with suppress(SolverError, InputError):
            if (values := dispatch.run(rest, self._settings, clock).values) is not None:
                self._keep(program, values)
        return bound

    def _relaxed(
        self,
        program: Program,
        units: Floats,
        clock: Clock,
        start: Floats | None = None,
        *,
        tell: bool = False,
        cap: float = math.inf,
    ) -> Outcome:
        """The solver's answer to a well-scaled relaxation, in true units."""
        reduction = program.without_fixed()
        if reduction is None:
            return INFEASIBLE
        reduced, kept = reduction
        shifted, origin = scaling.near_zero(reduced, units[kept])
        scaled = scaling.in_units(shifted, units[kept])
        relaxed = scaling.without_small_terms(scaled)
        exact, relaxed = relaxed is scaled, scaling.with_costs_capped(relaxed, cap)
        costs = np.abs(relaxed.cost[relaxed.cost != 0])
        doubt, finest = _COST_RESOLUTION * costs.max(initial=0.0), costs.min(initial=math.inf)

        def restored(outcome: Outcome) -> Outcome:
            values, bound = None, outcome.bound
            if outcome.values is not None:
                values = program.lower.copy()
                found = origin + outcome.values * units[kept]
                values[kept] = np.clip(found, reduced.lower, reduced.upper)
            if doubt > TOLERANCE * max(abs(bound), min(finest, 1.0)):
                bound -= doubt
            return replace(outcome, values=values, bound=bound)

        def relay(outcome: Outcome) -> None:
            if tell:
                self._watch(restored(outcome if exact else replace(outcome, incumbent_cost=None)))

        start = None if origin.any() else start
        if start is not None:
            start = (start / units[: len(start)])[kept[kept < len(start)]]
        try:
            outcome = dispatch.run(relaxed, self._settings, clock, start=start, watch=relay)
        except UnboundedError:
            if exact and cap == math.inf:
                raise
            outcome = Outcome(closed=True)
        return restored(outcome)

    def _keep(self, program: Program, values: Floats) -> bool:
        values = np.clip(values, program.lower, program.upper)
        cleaned = np.where(np.abs(values - np.rint(values)) < _NOISE, np.rint(values), values)
        if (cleaned != values).any() and program.admits(cleaned):
            values = np.clip(cleaned, program.lower, program.upper)
        if not program.admits(values):
            return False
        if (cost := program.objective(values)) < self.cost:
            self.values, self.cost = values, cost
        return True

    def _branches(self, program: Program, guess: Floats | None) -> list[Program]:
        """Branch on one variable: above, below and at its value. The last is tried first."""
        rows = program.rows
        free = program.integer & program.free
        if not free.any():
            return []
        weight = np.abs(rows.value) * self._units[rows.column]
        smallest = rows.least(np.where(weight > 0, weight, np.inf))
        blame = np.zeros(program.width)
        np.maximum.at(blame, rows.column, weight / smallest[rows.row])
        if guess is None:
            guess = np.clip(0, program.lower, program.upper)
        elif free[suspects := rows.take(program.broken(guess)).column].any():
            free &= np.isin(np.arange(program.width), suspects)
        column = int(np.argmax(np.where(free, blame, -1)))
        value, branches = guess[column], []
        for low, high in ((value + 1, np.inf), (-np.inf, value - 1), (value, value)):
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[column], upper[column] = max(low, lower[column]), min(high, upper[column])
            if lower[column] <= upper[column]:
                branches.append(replace(program, lower=lower, upper=upper))
        return branches
