"""Reheating: short annealing runs from the best schedule, which takes their better parts."""

from typing import NamedTuple

import numpy as np

from constellation_opt.search.additive import annealing
from constellation_opt.search.additive.annealing import (
    AnnealingRun,
    allowed_violations,
    offer_parts,
)
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.crossover import recombine
from constellation_opt.search.relaxation.lagrangian import Dual, phases
from constellation_opt.support.arrays import Floats


class ReheatingParams(NamedTuple):
    # The violated share at the start is drawn from this range, as no one value suits all charts.
    violated_share: tuple[float, float] = (0.015, 0.08)
    # So is the number of rounds.
    rounds: tuple[int, int] = (200, 600)
    # The first penalty, in units of a typical gap's cost.
    penalty: float = 0.05
    # Better parts come and go during a run, so they are looked for after this many rounds.
    recombining_rounds: int = 12
    # Stretches that break before this share of a run mostly mend again, and are not added.
    separating_after: float = 0.5
    # A slice gets this many runs, so that they outweigh the work of laying it out.
    slice_runs: int = 3
    # Each is short and hot, since a slice is small enough to take a wholly new shape.
    slice_rounds: int = 200
    slice_violated_share: float = 0.06
    # Before this share of such a run, too many rows are violated for any part to fit.
    slice_recombining_after: float = 0.4


PARAMS = ReheatingParams()


class Reheating:
    """One thread's annealing run, which `once` restarts from the best schedule."""

    def __init__(self, task: Task, dual: Dual, random: np.random.Generator) -> None:
        self.dual, self._random = dual, random
        self._run = AnnealingRun(dual, task.clock, random, task.best.presolved)

    def once(self, task: Task) -> None:
        run, ranges = self._run, np.log([PARAMS.violated_share, PARAMS.rounds])
        share, rounds = np.exp(self._random.uniform(low=ranges[:, 0], high=ranges[:, 1]))
        path = run.network.path(task.best.chosen)
        run.restart(path, self.dual.multiplier, PARAMS.penalty, task.clock)
        rounds, chunk = int(rounds), run.chunk(PARAMS.recombining_rounds)
        at_first = share * run.state.path[run.network.is_contact].sum()
        for done, upto in phases(rounds, chunk, task.clock):
            run.cool(
                allowed_violations(at_first, done, upto, chunk),
                gain=annealing.PARAMS.penalty_gain / rounds,
            )
            if task.clock.cancelled:
                return
            refused = offer_parts(task, run.network, run.state.path)
            if refused is not None and done > PARAMS.separating_after:
                run.separate(refused)


def reheated_slice(task: Task, dual: Dual, values: Floats, random: np.random.Generator) -> Floats:
    """These values, with the better parts of a few runs on the network of one slice.

    On a crowded chart, two schedules differ in one part that spans the horizon, so crossover can
    keep only all or nothing. The fixed contacts on both sides of a slice cut that part short.
    """
    network, run = dual.network, AnnealingRun(dual, task.clock, random, None)
    best, rounds = network.path(values[: len(task.problem)] > 0.5), PARAMS.slice_rounds
    at_first = PARAMS.slice_violated_share * best[network.is_contact].sum()
    chunk, gain = run.chunk(PARAMS.recombining_rounds), annealing.PARAMS.penalty_gain / rounds
    for _ in range(PARAMS.slice_runs):
        run.restart(best, dual.multiplier, PARAMS.penalty, task.clock)
        for done, upto in phases(rounds, chunk, task.clock):
            run.cool(allowed_violations(at_first, done, upto, chunk), gain=gain)
            if done > PARAMS.slice_recombining_after:
                best = recombine(network.chains, network.coupling, best, run.state.path)
    return network.values(best)
