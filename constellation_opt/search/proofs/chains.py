"""A relaxation as chains, and what multipliers and reduced costs prove about it."""

import math

from constellation_opt.search.core import work
from constellation_opt.search.core.incumbent import Proof
from constellation_opt.search.core.task import Task
from constellation_opt.search.relaxation import diagrams, lagrangian
from constellation_opt.search.relaxation.lagrangian import Dual, Effort
from constellation_opt.search.relaxation.network import build_network
from constellation_opt.search.relaxation.path_milp import milp_for
from constellation_opt.solvers.job import Outcome
from constellation_opt.support.clock import Clock


class RelaxedChains:
    """Admits every schedule within `level`. If building it finds none, the incumbent is told.

    It minimises `squares` times the sum of squared gaps, plus the linear cost if `priced`, plus
    `weight` times the excess over the goal's ceiling.
    """

    def __init__(
        self,
        task: Task,
        level: float = math.inf,
        squares: float = 0.0,
        weight: float = 0.0,
        *,
        priced: bool = True,
    ) -> None:
        self._best, self._level, self._squares, self._weight = task.best, level, squares, weight
        # A guide may count squares that the goal does not. Its costs are then no bounds.
        self._bounds_cost = priced and squares <= task.best.goal.squares
        program = task.best.goal.weighing_ceiling(task.best.program, weight)
        program = program if priced else task.constraints
        task.clock.charge(work.LAYOUT + work.REARRANGING * (program.width + program.nonzeros))
        self._network = build_network(task.problem, program, level, squares=squares + weight)
        self._dual: Dual | None = None
        self.proof = Proof(-math.inf, level)
        if self._network is None:
            self._prove(math.inf)

    @property
    def network(self) -> lagrangian.Network | None:
        return self._network

    @property
    def dual(self) -> Dual | None:
        return self._dual

    def ascend(self, clock: Clock, start: Dual | None = None) -> Dual:
        """`start` gives only its multipliers, so it may be of any network."""
        assert self._network is not None
        return self._adopt(lagrangian.solve_dual(self._network, clock, start))

    def refine(self, effort: Effort, clock: Clock) -> Dual:
        assert self._dual is not None
        return self._adopt(lagrangian.improve(self._dual, effort, clock))

    def decompose(self, clock: Clock) -> None:
        """Raise the bound with the satellites' diagrams. The multipliers stay as they are."""
        if self._dual is not None and self._bounds_cost:
            for bound in diagrams.bounds(self._dual, clock):
                self._prove_cost(bound)

    def refute(self, iterations: int, clock: Clock) -> bool:
        """Whether no schedule is within the level, as some multipliers show without any cost."""
        if (network := self._network) is not None:
            assert not (network.squares or network.program.cost.any())
            if not lagrangian.refutes(network, iterations, clock):
                return False
        self._prove(math.inf)
        return True

    def close(self, task: Task, most_arcs: int) -> bool:
        """Solve for every schedule that could beat the best. False if that takes too many arcs."""
        best, values = self._best, self._best.values
        if self._dual is None or self._level < math.inf or self._squares != best.goal.squares:
            return False
        if (program := milp_for(task, self._dual, self._squares, values, most_arcs)) is None:
            return False

        def take(outcome: Outcome) -> None:
            if outcome.values is not None:
                best.offer(outcome.values)
            # The best schedule is in the program, so "infeasible" would be the solver's mistake.
            if values is None or not outcome.infeasible:
                best.prove(Proof(outcome.bound, closed=outcome.closed))

        lean = task.only_contacts and self._squares > 0
        take(task.using(skip_presolve=lean).run(program, start=values, watch=take))
        return True

    def _adopt(self, dual: Dual) -> Dual:
        self._dual = dual
        if self._bounds_cost:
            self._prove_cost(dual.bound)
        return dual

    def _prove_cost(self, bound: float) -> None:
        self._prove(math.inf if self._best.goal.costs_less(bound) else bound)

    def _prove(self, bound: float) -> None:
        self.proof = Proof(bound, self._level, exact=True)
        self._best.prove(self.proof)
