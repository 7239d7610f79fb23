"""The L∞ search: negotiation lowers the level, while prices and probes raise the bound."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from constellation_opt.clock import Clock
from constellation_opt.intervals import level_at_most, longest_gaps
from constellation_opt.search import pricing, probes
from constellation_opt.search.greedy import filled
from constellation_opt.search.kernels.paths import negotiate
from constellation_opt.search.network import Network, lay_out, on_contacts_alone, tightened
from constellation_opt.search.task import Task
from constellation_opt.search.team import generator, together
from constellation_opt.solvers.program import Floats, Program

_WORK = 2e-8
# Within this fraction of the bound, the best schedule is likely to be optimal.
_NEAR = 0.01


def minimise_largest_gap(task: Task) -> None:
    probes.prove_floor(task)
    if task.best.values is None:
        find_schedule(task)
    if task.best.values is not None:
        descents = [_Descent(task, worker) for worker in range(max(1, task.workers - 1))]
        descents[0].descend(task.within(task.clock.share(0.25)), patience=30)
        together(task, [*descents, _Prover(task)])


def find_schedule(task: Task) -> None:
    """Any schedule at all, or the proof that there is none."""
    best = task.best

    def by_negotiation(task: Task) -> None:
        descent.reach(task, math.inf, 10**9)

    def by_solver(task: Task) -> None:
        outcome = task.run(task.limits)
        if outcome.infeasible:
            best.prove(math.inf)
        elif outcome.values is not None:
            task.accept(outcome.values)

    descent = _Descent(task, 0)
    searching = task.within(task.clock.until(lambda: best.values is not None))
    together(searching, [by_negotiation, by_solver])


def _network(task: Task, limits: Program, level: float) -> Network | None:
    problem = task.problem
    task.clock.charge(2e-3 + 1e-6 * len(problem))
    rows = probes.covering_rows(problem, longest_gaps(problem, level))
    return lay_out(problem, limits.with_rows(rows), costs=False)


def _rule_out(task: Task, level: float) -> None:
    if math.isinf(level):
        task.best.prove(math.inf)
    else:
        probes.rule_out(task, level)


class _Descent:
    """Looks for schedules at ever lower levels, and remembers which rows were contested."""

    def __init__(self, task: Task, worker: int) -> None:
        self._limits = on_contacts_alone(tightened(task.limits), len(task.problem))
        self._random = generator(task, worker)
        self._chosen = np.zeros(len(task.problem), dtype=bool)
        self._history: Floats | None = None
        self._patience = 100
        # It cannot see the rules' own variables, and gives up if they reject its schedules.
        self._rejected = False

    def __call__(self, task: Task) -> None:
        while not task.over and not self._rejected:
            self.descend(task, self._patience)
            if not task.clock.stopped:
                self._patience *= 2

    def descend(self, task: Task, patience: int) -> None:
        """Bisect between the best schedule and the levels that took more than `patience` rounds."""
        best, failed = task.best, -math.inf
        while not task.over and not self._rejected:
            highest = probes.just_below(task)
            middle = level_at_most(task.problem, (max(best.bound, failed) + best.cost) / 2)
            level = min(middle, highest) if middle > failed else highest
            if not self.reach(task, level, patience * (4 if level == highest else 1)):
                if level == highest:
                    return
                failed = level

    def reach(self, task: Task, level: float, rounds: int) -> bool:
        network = _network(task, self._limits, level)
        if network is None:
            _rule_out(task, level)
            return False
        ties, path = network.ties, network.path(self._chosen)
        excess = pricing.excess_of(ties, path)
        if self._history is None:
            self._history = np.zeros(len(excess))
        history = self._history.copy()
        work = _WORK * (len(path) + len(ties.row_node) + 100)
        chunk = int(np.clip(0.02 / work, 1, min(rounds, 200)))
        while rounds > 0 and not task.over and level >= task.best.bound:
            seed = int(self._random.integers(1, 2**62))
            used = negotiate(network.chains, ties, path, excess, history, chunk, seed)
            task.clock.charge(work * used)
            if used <= chunk:
                self._chosen, self._history = network.schedule(path), history
                return self._offer(task, task.clock.share(0.25))
            rounds -= chunk
        return False

    def _offer(self, task: Task, clock: Clock) -> bool:
        chosen = filled(self._limits, self._chosen) if task.only_contacts else self._chosen
        values = task.within(clock).complete(chosen)
        self._rejected = values is None or not task.best.offer(values)
        return not self._rejected


class _Prover:
    """Refutes levels by prices while that works, and then by the solver."""

    def __init__(self, task: Task) -> None:
        self._limits = tightened(task.limits)
        self._efforts = [1000, 10_000]
        self._unrefuted = math.inf

    def __call__(self, task: Task) -> None:
        best = task.best
        while self._efforts and not task.over:
            near = best.cost <= best.bound * (1 + _NEAR)
            ceiling = min(self._unrefuted, best.cost)
            level = level_at_most(task.problem, (best.bound + ceiling) / 2)
            resolution = 2 / self._efforts[0]
            if near or level >= ceiling or ceiling - best.bound < resolution * ceiling:
                self._efforts.pop(0)
                self._unrefuted = min(best.cost, self._unrefuted * (1 + 8 * resolution))
                continue
            network = _network(task, self._limits, level)
            clock = task.clock.share(0.3).until(partial(lambda at: best.cost <= at, level))
            if network is None or pricing.refutes(network, self._efforts[0], clock):
                probes.rule_out(task, level)
            else:
                self._unrefuted = level
        probes.search_levels(task, partial(probes.covering_rows, task.problem), near=_NEAR)
