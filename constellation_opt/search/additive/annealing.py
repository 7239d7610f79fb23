"""Annealing on an augmented Lagrangian: schedules that are steered by the bound's multipliers.

With hard rows, handing a contact from one station to another means passing through a far worse
schedule. Here a row may be violated, so a long exchange can be made one chain at a time. With the
excess e_r = (A·z − b)_r of each row of the network, a run minimises

    cost(z) + Σ_r φ_r(e_r)

    φ_r(e) = max(0, λ_r − ρ·u_r) · e                       if the row holds
    φ_r(e) = min(λ_r·e + ρ·σ_r·u_r·max(e, 1), price_r·e)   if it is violated

λ_r is the row's multiplier, u_r its unit, σ_r its stiffness and ρ the penalty. The penalty takes
the place of a temperature. At share t of the run, it is steered so that about

    violated_share · (contacts chosen at the start) · (1 − t)^cooling_power

rows are violated. `kernels.rerouting.cool` has the moves and the updates of λ, σ and ρ.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from constellation_opt.presolve.reductions import Presolved
from constellation_opt.search.additive.bounding import relax
from constellation_opt.search.additive.diving import dive
from constellation_opt.search.additive.shared import SharedState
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

# A penalty so high that no gain in the gaps outweighs it.
_FORBIDDING = 1e6


class AnnealingParams(NamedTuple):
    # A run before the neighbourhood search takes about this long.
    brief_seconds: float = 2.0
    # It has at least this many rounds, since faster cooling gives poor schedules.
    least_sweeps: int = 1000
    # It has at most this many, since reheating then makes better use of the time.
    most_sweeps: int = 4000
    # The rounds of a sample, of which a bisection takes many.
    sample_sweeps: int = 1000
    # A sample's bound, and then its dive, each get this share of the time left.
    sample_share: float = 0.4
    # At first the violated rows may number this share of the chosen contacts.
    violated_share: float = 0.2
    # That number falls fast and then slowly, as the schedule takes shape while few are violated.
    cooling_power: float = 2.0
    # Cooling gets this share of the time, and the last violations the rest.
    cooling_share: float = 0.9
    # Cooling calls the kernel at least this often, so that it can adapt to the clock.
    cooling_steps: int = 24
    # The penalty at the start, in units of a typical gap's cost.
    first_penalty: float = 0.04
    # The penalty's logarithm may move this far over a run, however many rounds it has.
    penalty_gain: float = 20.0
    # It may move only this far in one round, so that it does not swing.
    most_gain: float = 0.1
    # A row's stiffness grows by this factor in each round in which it is violated.
    stiffening: float = 1.1
    # Broken stretches are looked for this often during cooling, since looking is slow.
    separations: int = 12
    # After cooling the stiffness grows faster, because the rows that are left are stuck.
    last_stiffening: float = 1.15
    # That goes on for at most this many rounds.
    last_rounds: int = 400
    # The schedule is tested after this many of them, so that the run ends soon after it fits.
    last_chunk: int = 4
    # That phase ends once the schedule has fitted the known rows this often.
    last_separations: int = 6
    # The final descent gives up after this many tries.
    descent_rounds: int = 50
    # With stocks it starts at a penalty so low that only contacts of little value are dropped.
    first_descent_penalty: float = 0.003
    # A node's unit follows the gap there only up to this log ratio, so that outliers count less.
    most_log_ratio: float = 4
    # Single moves are slow, so they need this many entries per node in rows within one chain.
    own_row_share: float = 0.2
    # When the solver mends a schedule, adding a contact costs this much, and dropping one 1.
    adding_cost: float = 0.1
    # The mended schedule need not be the very nearest one.
    mending_optimality_gap: float = 0.01


PARAMS = AnnealingParams()


def brief_sweeps(shared: SharedState) -> int:
    size = shared.held.network.size if shared.held else 1
    sweeps = int(PARAMS.brief_seconds / (work.PASS * size))
    return min(max(sweeps, PARAMS.least_sweeps), PARAMS.most_sweeps)


@method("annealing")
def annealing(task: Task, shared: SharedState, sweeps: int) -> None:
    if (dual := shared.held) is None:
        return
    path = anneal(dual, sweeps, task.clock, task.random(sweeps), task.best.presolved)
    values = dual.network.values(path)
    if task.best.values is not None:
        offer_parts(task, dual.network, path)
    if not offer_near(task, values) and not task.only_contacts and shared.held is dual:
        # These values of the own variables gave no schedule, so any other choice may replace them.
        shared.held = replace(dual, bound=math.inf)


def sample(task: Task, trial: SharedState) -> Floats | None:
    """Bound a relaxation, and anneal one schedule for it."""
    relax(task.share(PARAMS.sample_share), trial)
    dive(task.share(PARAMS.sample_share), trial)
    if trial.held is None:
        return None
    random, presolved = task.random(len(task.best.program.rows)), task.best.presolved
    path = anneal(trial.held, PARAMS.sample_sweeps, task.clock, random, presolved)
    values = trial.held.network.values(path)
    if task.best.above_ceiling(values) <= 0:
        offer_near(task, values)
    return values


def offer_parts(task: Task, network: Network, path: OnPath) -> Floats | None:
    """Offer the best schedule with the better parts of this one.

    Gives the mixture's values if a rule forbids it, so that the caller can add what it breaks.
    """
    best = network.path(task.best.chosen)
    mixed = recombine(network.chains, network.coupling, best, path)
    if (mixed == best).all():
        return None
    values = network.values(mixed)
    priced = task.best.program.cost[len(task.problem) :].any()
    taken = task.with_grace().offer(network.schedule(mixed)) if priced else task.best.offer(values)
    return None if taken else values


def allowed_violations(at_first: float, done: float, upto: float, rounds: int) -> Floats:
    """How many rows may be violated in each round, from share `done` of a run to share `upto`.

    It is never exactly 0, which would make the kernel stop as soon as no row is violated.
    """
    return at_first * (1 - np.linspace(done, upto, rounds)) ** PARAMS.cooling_power + 1e-3


def offer_near(task: Task, values: Floats) -> bool:
    """Offer this schedule, or one that keeps most of it. Says whether that needed no solver."""
    chosen, late = values[: len(task.problem)] > 0.5, task.with_grace()
    if late.offer(chosen) or late.offer(repaired(task, chosen, values)):
        return True
    if task.best.values is None and not task.over:
        nearest = task.constraints.with_cost(np.where(chosen, -1.0, PARAMS.adding_cost))
        found = task.using(optimality_gap=PARAMS.mending_optimality_gap).run(nearest).values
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
    run = AnnealingRun(dual, clock, random, presolved)
    _cool_down(run, sweeps, clock)
    return settled(run, clock)


def settled(run: "AnnealingRun", clock: Clock) -> OnPath:
    """The run's schedule, after its last violations have been mended as far as possible."""
    _stiffen(run, clock)
    _descend(run)
    return run.state.path


def _cool_down(run: "AnnealingRun", sweeps: int, clock: Clock) -> None:
    chunk = run.chunk(sweeps // PARAMS.cooling_steps)
    at_first = PARAMS.violated_share * run.state.path[run.network.is_contact].sum()
    began, budget = clock.spent, clock.remaining * PARAMS.cooling_share
    for done, upto in phases(sweeps, chunk, clock.share(PARAMS.cooling_share)):
        # The fewer rounds there is time for, the faster the penalty has to move.
        by_time = (clock.spent - began) / budget / (run.rounds + chunk) * chunk if budget else 1
        pace = max(upto - done, by_time) / chunk
        run.cool(allowed_violations(at_first, done, upto, chunk), gain=PARAMS.penalty_gain * pace)
        if int(done * PARAMS.separations) != int(upto * PARAMS.separations):
            run.separate()


def _stiffen(run: "AnnealingRun", clock: Clock) -> None:
    """Raise the penalties of the rows that are still violated after cooling, until they fit."""
    separations = PARAMS.last_separations
    for _ in phases(PARAMS.last_rounds, PARAMS.last_chunk, clock):
        if run.fits() and not ((separations := separations - 1) and run.separate()):
            return
        run.cool(np.zeros(PARAMS.last_chunk), gain=0.0, stiffening=PARAMS.last_stiffening)


def _descend(run: "AnnealingRun") -> None:
    """End with single moves that lower the cost, until no row is violated.

    With stocks, only moves that make room are allowed, since a new contact might break a stretch
    that is not yet a row. The penalty then doubles each time, so the least valuable go first.
    """
    for attempt in range(PARAMS.descent_rounds):
        if run.stocks is None:
            run.descend(_FORBIDDING, only_drop=False)
            if run.fits():
                return
        elif run.fits() and not run.separate():
            return
        else:
            run.descend(PARAMS.first_descent_penalty * 2**attempt, only_drop=True)


class AnnealingRun:
    """The state of one run. Its network gains the stretches that its schedules break."""

    def __init__(
        self, dual: Dual, clock: Clock, random: np.random.Generator, presolved: Presolved | None
    ) -> None:
        self._clock, self._random = clock, random
        self.stocks = presolved if presolved and presolved.stretches else None
        network = self.network = dual.network
        unit, rows = _local_units(dual), network.node_rows.rows
        self._penalty, self.rounds, path = PARAMS.first_penalty, 0, dual.path
        self.state = Annealing(
            path=path,
            excess=network.excess(path),
            multiplier=dual.multiplier.copy(),
            row_unit=dual.row_units(unit),
            stiffness=np.ones(len(dual.multiplier)),
            candidates=network.inner,
            unit=unit,
            empties=rows.column_counts(len(path), rows.value < 0) > 0,
            single_moves=_couples_chains_to_themselves(network),
        )

    def restart(self, path: OnPath, multiplier: Floats, penalty: float, clock: Clock) -> None:
        """Start again from this schedule, with the multipliers moved halfway to those given."""
        state, self._penalty, self._clock = self.state, penalty, clock
        state.path[:], state.excess[:] = path, self.network.excess(path)
        state.multiplier[: len(multiplier)] = (state.multiplier[: len(multiplier)] + multiplier) / 2

    def chunk(self, rounds: int) -> int:
        """The rounds for one call of the kernel: fewer on a large chart, to keep to the clock."""
        return max(1, min(rounds, int(work.ANNEALING_CHUNK / (work.PASS * self.network.size))))

    def fits(self) -> bool:
        return not self._violated().any()

    def cool(self, allowed: Floats, gain: float, stiffening: float | None = None) -> None:
        stiffening = stiffening or PARAMS.stiffening
        network, state, gain = self.network, self.state, min(gain, PARAMS.most_gain)
        seed = draw_seed(self._random)
        if not state.single_moves:
            state = state._replace(row_unit=state.row_unit * ~network.node_rows.in_chains)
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
            row_unit=np.append(state.row_unit, row_units(wider, state.unit)[len(state.excess) :]),
            stiffness=np.pad(state.stiffness, added, constant_values=1),
        )
        return True

    def _violated(self) -> Mask:
        coupling = self.network.coupling
        return (self.state.excess > coupling.tolerance) & (coupling.price == np.inf)


def _couples_chains_to_themselves(network: Network) -> bool:
    """Whether many rows lie within one chain, in which case single moves are needed too.

    Re-routing prices a chain's contacts independently, so it may overfill such a row.
    """
    rows = network.node_rows.rows
    chain = network.chain_of[rows.column].astype(float)
    within = (rows.least(chain) == rows.most(chain)) & (rows.lengths > 1)
    within &= ~network.node_rows.in_chains
    within &= network.chains.time[network.chains.first[1:] - 1][rows.most(chain, 0).astype(int)] > 0
    return bool(rows.lengths[within].sum() > PARAMS.own_row_share * len(network.column_of))


def _local_units(dual: Dual) -> Floats:
    """Each node's unit of cost: about the geometric mean of its chain's and its own gap's cost.

    unit_n · exp((q_n − mean q) / 2),  q_n = log(cost of the relaxed schedule's gap at n / unit_n)
    """
    chains, chosen = dual.network.chains, np.flatnonzero(dual.path)
    squares = np.maximum(0, chains.opens[chosen[1:]] - chains.time[chosen[:-1]]) ** 2
    if not squares.any():
        return dual.unit
    gap = np.searchsorted(chosen, np.arange(len(dual.unit))) - 1
    local = squares[np.clip(gap, 0, len(squares) - 1)]
    ratio = np.log(np.where(local > 0, local, dual.unit) / dual.unit)
    ratio = ratio.clip(-PARAMS.most_log_ratio, PARAMS.most_log_ratio)
    return dual.unit * np.exp((ratio - ratio.mean()) / 2)
