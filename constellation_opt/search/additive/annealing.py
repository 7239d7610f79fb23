"""Annealing on an augmented Lagrangian: schedules that are steered by the bound's multipliers.

With hard rows, handing a contact from one station to another means passing through a far worse
schedule. Here a row may be violated for its multiplier and a penalty, so a long exchange can be
made one chain at a time. The penalty rises until no row is violated.
"""

import math
from dataclasses import replace

import numpy as np

from constellation_opt.presolve.reductions import Presolved
from constellation_opt.search import tuning
from constellation_opt.search.additive.bounding import Relaxation, relax
from constellation_opt.search.additive.fixing import dive
from constellation_opt.search.core import work
from constellation_opt.search.core.greedy import repaired
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.arrays import Annealing, OnPath
from constellation_opt.search.kernels.crossover import recombine
from constellation_opt.search.kernels.jit import draw_seed
from constellation_opt.search.kernels.moves import sweep
from constellation_opt.search.kernels.rerouting import cool, set_terms
from constellation_opt.search.relaxation.lagrangian import Dual, phases, row_units
from constellation_opt.search.relaxation.network import Network
from constellation_opt.support.arrays import Floats, Mask
from constellation_opt.support.clock import Clock

_FORBIDDING = 1e6


def brief_sweeps(relaxation: Relaxation) -> int:
    size = relaxation.held.network.size if relaxation.held else 1
    sweeps = int(tuning.BRIEF_SECONDS / (work.PASS * size))
    return min(max(sweeps, tuning.LEAST_SWEEPS), tuning.MOST_SWEEPS)


@method("annealing")
def annealing(task: Task, relaxation: Relaxation, sweeps: int) -> None:
    if (dual := relaxation.held) is None:
        return
    path = anneal(dual, sweeps, task.clock, task.random(sweeps), task.best.presolved)
    values = dual.network.values(path)
    if task.best.values is not None:
        offer_parts(task, dual.network, path)
    if not offer_near(task, values) and not task.only_contacts and relaxation.held is dual:
        # The bound has not seen what is wrong with this choice of the own variables.
        relaxation.held = replace(dual, bound=math.inf)


def sample(task: Task, trial: Relaxation) -> Floats | None:
    """Bound a relaxation, and anneal one schedule for it."""
    relax(task.share(tuning.LONG_SHARE), trial)
    dive(task.share(tuning.LONG_SHARE), trial)
    if trial.held is None:
        return None
    random, presolved = task.random(len(task.best.program.rows)), task.best.presolved
    path = anneal(trial.held, tuning.LEAST_SWEEPS, task.clock, random, presolved)
    values = trial.held.network.values(path)
    if task.best.above_ceiling(values) <= 0:
        offer_near(task, values)
    return values


def offer_parts(task: Task, network: Network, path: OnPath) -> Floats | None:
    """Offer the best schedule with the better parts of this one. Gives it if a rule forbids it."""
    best = network.path(task.best.chosen)
    mixed = recombine(network.chains, network.coupling, best, path)
    if (mixed == best).all():
        return None
    values = network.values(mixed)
    priced = task.best.program.cost[len(task.problem) :].any()
    taken = task.with_grace().offer(network.schedule(mixed)) if priced else task.best.offer(values)
    return None if taken else values


class Reheating:
    """Short annealing runs from the best schedule, whose better parts it takes as they appear."""

    def __init__(self, task: Task, dual: Dual, random: np.random.Generator) -> None:
        self.dual, self._random = dual, random
        self._run = _Run(dual, task.clock, random, task.best.presolved)

    def once(self, task: Task) -> None:
        run, ranges = self._run, np.log([tuning.REHEATED_SHARE, tuning.REHEATED_ROUNDS])
        share, rounds = np.exp(self._random.uniform(low=ranges[:, 0], high=ranges[:, 1]))
        run.restart(run.network.path(task.best.chosen), self.dual.multiplier, task.clock)
        rounds, chunk = int(rounds), run.chunk(tuning.RECOMBINING_ROUNDS)
        at_first = share * run.state.path[run.network.is_contact].sum()
        for done, upto in phases(rounds, chunk, task.clock):
            run.cool(_allowed(at_first, done, upto, chunk), gain=tuning.PENALTY_GAIN / rounds)
            if task.clock.cancelled:
                return
            refused = offer_parts(task, run.network, run.state.path)
            if refused is not None and done > tuning.SEPARATING_AFTER:
                run.separate(refused)


def _allowed(at_first: float, done: float, upto: float, rounds: int) -> Floats:
    """How many rows may be violated in each round of this part of a run. 0 would end it early."""
    return at_first * (1 - np.linspace(done, upto, rounds)) ** tuning.COOLING_POWER + 1e-3


def offer_near(task: Task, values: Floats) -> bool:
    """Offer this schedule, or one that keeps most of it. Says whether that needed no solver."""
    chosen, late = values[: len(task.problem)] > 0.5, task.with_grace()
    if late.offer(chosen) or late.offer(repaired(task, chosen, values)):
        return True
    if task.best.values is None and not task.over:
        nearest = task.constraints.with_cost(np.where(chosen, -1.0, tuning.ADDING_COST))
        found = task.using(optimality_gap=tuning.NEAR_OPTIMAL).run(nearest).values
        if found is not None:
            task.offer(found[: len(chosen)] > 0.5)
    return False


def anneal(
    dual: Dual,
    sweeps: int,
    clock: Clock,
    random: np.random.Generator,
    presolved: Presolved | None = None,
) -> OnPath:
    """Starts from the relaxed schedule. The answer may still overfill a row."""
    run = _Run(dual, clock, random, presolved)
    _cool_down(run, sweeps, clock)
    _stiffen(run, clock)
    _descend(run)
    return run.state.path


def _cool_down(run: "_Run", sweeps: int, clock: Clock) -> None:
    chunk = run.chunk(sweeps // tuning.COOLING_STEPS)
    at_first = tuning.VIOLATED_SHARE * run.state.path[run.network.is_contact].sum()
    began, budget = clock.spent, clock.remaining * tuning.COOLING_SHARE
    for done, upto in phases(sweeps, chunk, clock.share(tuning.COOLING_SHARE)):
        # The fewer rounds there is time for, the faster the penalty has to move.
        by_time = (clock.spent - began) / budget / (run.rounds + chunk) * chunk if budget else 1
        pace = max(upto - done, by_time) / chunk
        run.cool(_allowed(at_first, done, upto, chunk), gain=tuning.PENALTY_GAIN * pace)
        if int(done * tuning.SEPARATIONS) != int(upto * tuning.SEPARATIONS):
            run.separate()


def _stiffen(run: "_Run", clock: Clock) -> None:
    """The last violations are stuck, so their rows grow dearer quickly until they move on."""
    separations = tuning.LAST_SEPARATIONS
    for _ in phases(tuning.LAST_ROUNDS, tuning.LAST_CHUNK, clock):
        if run.fits() and not ((separations := separations - 1) and run.separate()):
            return
        run.cool(np.zeros(tuning.LAST_CHUNK), gain=0.0, stiffening=tuning.LAST_STIFFENING)


def _descend(run: "_Run") -> None:
    """Only moves that help. With stocks only those that mend, as a new contact may break a
    stretch that is not yet known; and at a rising price, so that the least valuable go first.
    """
    for attempt in range(tuning.REPAIR_ROUNDS):
        if run.stocks is None:
            run.descend(_FORBIDDING, only_drop=False)
            if run.fits():
                return
        elif run.fits() and not run.separate():
            return
        else:
            run.descend(tuning.LEAST_PENALTY * 2**attempt, only_drop=True)


class _Run:
    def __init__(
        self, dual: Dual, clock: Clock, random: np.random.Generator, presolved: Presolved | None
    ) -> None:
        self._clock, self._random = clock, random
        self.stocks = presolved if presolved and presolved.stretches else None
        network = self.network = dual.network
        unit, rows = _local_units(dual), network.node_rows.rows
        self._penalty, self.rounds, path = tuning.FIRST_PENALTY, 0, dual.path
        self.state = Annealing(
            path=path,
            excess=network.excess(path),
            multiplier=dual.multiplier.copy(),
            row_unit=row_units(network, unit),
            stiffness=np.ones(len(dual.multiplier)),
            candidates=network.inner,
            unit=unit,
            empties=rows.column_counts(len(path), rows.value < 0) > 0,
            single_moves=_couples_chains_to_themselves(network),
        )

    def restart(self, path: OnPath, multiplier: Floats, clock: Clock) -> None:
        """From this schedule, with the multipliers halfway back to these."""
        state, self._penalty, self._clock = self.state, tuning.REHEATED_PENALTY, clock
        state.path[:], state.excess[:] = path, self.network.excess(path)
        state.multiplier[: len(multiplier)] = (state.multiplier[: len(multiplier)] + multiplier) / 2

    def chunk(self, rounds: int) -> int:
        """Fewer on a large chart, as the clock is looked at only between chunks."""
        return max(1, min(rounds, int(work.ANNEALING_CHUNK / (work.PASS * self.network.size))))

    def fits(self) -> bool:
        return not self._violated().any()

    def cool(self, allowed: Floats, gain: float, stiffening: float = tuning.STIFFENING) -> None:
        network, state, gain = self.network, self.state, min(gain, tuning.MOST_GAIN)
        seed = draw_seed(self._random)
        self._penalty = cool(
            network.chains, network.coupling, state, allowed, self._penalty, gain, stiffening, seed
        )
        self._clock.charge(work.PASS * network.size * len(allowed) * (1 + 2 * state.single_moves))
        self.rounds += len(allowed)

    def descend(self, penalty: float, *, only_drop: bool) -> None:
        """Single moves that lower the true cost plus this penalty."""
        network, state = self.network, self.state
        state.stiffness[self._violated()] *= 2
        if only_drop:
            candidates = state.candidates[((state.path > 0) != state.empties)[state.candidates]]
            state = state._replace(
                candidates=candidates,
                multiplier=0 * state.multiplier,
                stiffness=np.ones(len(state.excess)),
            )
        terms, seed = np.empty((len(state.excess), 5)), draw_seed(self._random)
        set_terms(network.coupling, state, penalty, terms)
        sweep(network.chains, network.coupling, state, terms, 0.0, 1 if only_drop else 3, seed)
        self._clock.charge(6 * work.PASS * network.size)

    def separate(self, values: Floats | None = None) -> bool:
        """Take in the stretches that the schedule breaks. Says whether any was new."""
        if self.stocks is None:
            return False
        known, state = self.network, self.state
        self._clock.charge(work.SEPARATING * len(known.problem))
        values = known.values(state.path) if values is None else values
        wider = known.with_rows(self.stocks.broken_stretches(values))
        if wider is known:
            return False
        self.network, added = wider, (0, len(wider.coupling.limit) - len(state.excess))
        self.state = state._replace(
            excess=wider.excess(state.path),
            multiplier=np.pad(state.multiplier, added),
            row_unit=row_units(wider, state.unit),
            stiffness=np.pad(state.stiffness, added, constant_values=1),
        )
        return True

    def _violated(self) -> Mask:
        coupling = self.network.coupling
        return (self.state.excess > coupling.tolerance) & (coupling.price == np.inf)


def _couples_chains_to_themselves(network: Network) -> bool:
    """Re-routing prices a chain's contacts one by one, so it cannot see a row within the chain."""
    rows = network.node_rows.rows
    chain = network.chain_of[rows.column].astype(float)
    within = (rows.least(chain) == rows.most(chain)) & (rows.lengths > 1)
    within &= network.chains.time[network.chains.first[1:] - 1][rows.most(chain, 0).astype(int)] > 0
    return bool(rows.lengths[within].sum() > tuning.OWN_ROW_SHARE * len(network.column_of))


def _local_units(dual: Dual) -> Floats:
    """Halfway between the chain's typical gap and the relaxed schedule's gap at each node."""
    chains, chosen = dual.network.chains, np.flatnonzero(dual.path)
    squares = np.maximum(0, chains.opens[chosen[1:]] - chains.time[chosen[:-1]]) ** 2
    if not squares.any():
        return dual.unit
    gap = np.searchsorted(chosen, np.arange(len(dual.unit))) - 1
    local = squares[np.clip(gap, 0, len(squares) - 1)]
    ratio = np.log(np.where(local > 0, local, dual.unit) / dual.unit)
    ratio = ratio.clip(-tuning.MOST_LOG_RATIO, tuning.MOST_LOG_RATIO)
    return dual.unit * np.exp((ratio - ratio.mean()) / 2)
