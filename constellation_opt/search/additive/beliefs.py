"""Belief propagation: schedules for a chart on which the satellites' conflicts are what binds.

A schedule is a path along the stations' chains, and also one through the satellites' diagrams.
Each of these two graphs draws its path at random, with probabilities exp(−cost / T), and sends the
other a *message* m for each contact: the log odds that it adds to that contact's. A contact's
*belief*, its log odds of being chosen, is

    b = (m_stations + m_satellites + bias) / (2 − α)

A graph draws with the field b − m on each contact. Its answer m is the log odds it then finds,
less that field. With a small *trust* α the beliefs are a smoothed solution of the LP relaxation.
α = 1 is plain belief propagation. On the way there, the beliefs turn to certainties together,
all over the horizon. That finds patterns which the annealing's moves on single chains do not.
"""

from typing import NamedTuple

import numpy as np

from constellation_opt.search.additive import annealing
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core import work
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.arrays import OnPath
from constellation_opt.search.kernels.beliefs import Factor, exchange_messages
from constellation_opt.search.kernels.diagrams import Diagram
from constellation_opt.search.relaxation.diagrams import build_diagram, conflict_rows
from constellation_opt.search.relaxation.lagrangian import Dual, node_prices, phases
from constellation_opt.search.relaxation.network import Network
from constellation_opt.search.relaxation.path_milp import arcs_within, cost_with_squares
from constellation_opt.support.arrays import Floats, Ints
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
    # The trust at these shares of a run. The schedule takes shape below 1; above, it only hardens.
    trust: tuple[float, ...] = (0.8, 0.8, 0.92, 1.0, 1.5)
    shares: tuple[float, ...] = (0.0, 0.05, 0.75, 0.95, 1.0)
    # The spread of the random bias, which breaks ties and makes runs differ.
    noise: float = 0.03
    # The rounds of a run on the whole chart, and the fewest that are worth starting it for.
    rounds: int = 2000
    least_rounds: int = 150
    # A run calls the kernel at least this often, so that it can adapt to the clock.
    least_chunks: int = 20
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
    network, is_contact = dual.network, dual.network.is_contact
    if not is_contact.any():  # The rules may have fixed a whole slice.
        return None
    unit = float(np.median(dual.unit))
    arcs = arcs_within(dual, PARAMS.reduced_cost * unit, PARAMS.arcs_per_contact * len(is_contact))
    if arcs is None or work.MESSAGE * len(arcs[0]) * PARAMS.least_rounds > clock.remaining:
        return None
    diagram, replaced = build_diagram(network, clock, intervals_too=True)
    if not np.isin(np.flatnonzero(is_contact), diagram.node).all():
        return None
    temperature = unit * random.uniform(*PARAMS.temperature)
    price = node_prices(network, dual.multiplier * ~replaced)
    # The first messages are the prices of the conflicts.
    message = (node_prices(network, dual.multiplier) - price) / temperature
    graph, cost = _along_chains(network, price, *arcs)
    stations = Factor(graph, -cost / temperature, message)
    satellites = Factor(diagram, np.zeros(len(diagram.node)), -message)
    path = (network.column_of < 0) | (_beliefs(stations, satellites, rounds, clock, random) > 0)
    run = annealing.AnnealingRun(dual, clock, random, None)
    run.restart(path.astype(np.int8), dual.multiplier, PARAMS.mending_penalty, clock)
    return annealing.settled(run, clock)


def _along_chains(
    network: Network, price: Floats, tails: Ints, heads: Ints
) -> tuple[Diagram, Floats]:
    """These arcs, with one more from each chain's end to the next one's start; and their costs."""
    chains, starts = network.chains, network.chains.first[1:-1]
    gaps = np.maximum(0, chains.opens[heads] - chains.time[tails])
    cost = np.append(gaps**2 + price[heads], np.zeros(len(starts)))
    tails, heads = np.append(tails, starts - 1), np.append(heads, starts)
    order = np.argsort(heads, kind="stable")
    chosen = np.where(network.is_contact[heads], heads, -1)
    return Diagram(tails[order], heads[order], chosen[order]), cost[order]


def _beliefs(
    stations: Factor, satellites: Factor, rounds: int, clock: Clock, random: np.random.Generator
) -> Floats:
    bias = random.normal(scale=PARAMS.noise, size=len(stations.message))
    price = work.MESSAGE * (len(stations.weight) + len(satellites.weight))
    chunk = int(np.clip(work.CHUNK / price, 1, rounds // PARAMS.least_chunks))
    for done, upto in phases(rounds, chunk, clock):
        trusts = np.interp(np.linspace(done, upto, chunk), PARAMS.shares, PARAMS.trust)
        exchange_messages(stations, satellites, bias, trusts)
        clock.charge(price * chunk)
    return stations.message + satellites.message + bias
