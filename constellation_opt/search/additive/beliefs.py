"""Belief propagation for the sum of squared gaps: a path's weight is exp(−cost / T)."""

from collections import deque
from typing import NamedTuple

import numpy as np

from constellation_opt.search.additive import annealing
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core import work
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.arrays import OnPath
from constellation_opt.search.relaxation import beliefs
from constellation_opt.search.relaxation.diagrams import conflict_rows
from constellation_opt.search.relaxation.lagrangian import Dual, node_prices
from constellation_opt.search.relaxation.path_milp import arcs_within, cost_with_squares
from constellation_opt.support.clock import Clock


class BeliefParams(NamedTuple):
    # The conflicts must have this share of the multipliers, since other rows only keep their price.
    least_conflict_share: float = 0.5
    # The temperature T is drawn from this range, in units of a typical gap's cost.
    temperature: tuple[float, float] = (0.03, 0.05)
    # Arcs with a greater reduced cost, in the same units, are too unlikely to be worth their time.
    reduced_cost: float = 0.6
    # With more arcs than this for each contact, the rounds would be too slow.
    arcs_per_contact: int = 30
    # The schedule takes shape below a trust of 1; above, it only hardens.
    course: beliefs.Course = beliefs.Course(
        trust=(0.8, 0.8, 0.92, 1.0, 1.5),
        shares=(0.0, 0.05, 0.75, 0.95, 1.0),
        noise=0.03,
        least_chunks=20,
    )
    # The rounds of a run on the whole chart, and the fewest that are worth starting it for.
    rounds: int = 2000
    least_rounds: int = 150
    # The penalty with which the annealing mends the rows that are left violated.
    mending_penalty: float = 0.2


PARAMS = BeliefParams()


def suits(dual: Dual | None) -> bool:
    """Whether there are gaps to weigh, and the conflicts are what mostly keeps them long."""
    if dual is None or not dual.network.squares or dual.network.node_rows.in_chains.any():
        return False
    in_conflicts = dual.multiplier[conflict_rows(dual.network)].sum()
    return bool(in_conflicts > PARAMS.least_conflict_share * dual.multiplier.sum())


@method("belief propagation")
def belief_propagation(task: Task, shared: SharedState) -> None:
    """One run on the whole chart, which also shows whether it does better than the annealing."""
    if (dual := shared.held) is None or task.best.values is None:
        return
    if (path := believed(dual, PARAMS.rounds, task.clock, task.random())) is None:
        return
    network, values = dual.network, dual.network.values(path)
    old, new = (cost_with_squares(task, shared.squares, v) for v in (task.best.values, values))
    annealing.offer_parts(task, network, path)
    shared.beliefs_lead = task.with_grace().offer(network.schedule(path)) and new < old


def believed(dual: Dual, rounds: int, clock: Clock, random: np.random.Generator) -> OnPath | None:
    """One run's schedule, which may overfill a row. None if the graphs are empty or too large."""
    network, nodes = dual.network, len(dual.unit)
    if not network.is_contact.any():  # The rules may have fixed a whole slice.
        return None
    unit = float(np.median(dual.unit))
    arcs = arcs_within(dual, PARAMS.reduced_cost * unit, PARAMS.arcs_per_contact * nodes)
    if arcs is None or work.MESSAGE * len(arcs[0]) * PARAMS.least_rounds > clock.remaining:
        return None
    if (diagrams := beliefs.all_diagrams(network, clock)) is None:
        return None
    (tails, heads), (diagram, replaced) = arcs, diagrams
    temperature = unit * random.uniform(*PARAMS.temperature)
    # The stations start by paying the conflicts' multipliers, and the satellites by earning them.
    price = node_prices(network, dual.multiplier)
    earned = np.append(price - node_prices(network, dual.multiplier * ~replaced), 0.0)
    gaps = np.maximum(0, network.chains.opens[heads] - network.chains.time[tails])
    factors = (
        beliefs.along_chains(network, tails, heads, -(gaps**2 + price[heads]) / temperature),
        beliefs.factor_of(diagram, earned[diagram.node] / temperature, nodes),
    )
    paths = beliefs.propagate(network, factors, PARAMS.course, rounds, clock, random)
    (path,) = deque(paths, maxlen=1)
    run = annealing.AnnealingRun(dual, clock, random, None)
    run.restart(path, dual.multiplier, PARAMS.mending_penalty, clock)
    return annealing.settled(run, clock)
