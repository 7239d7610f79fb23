"""Belief propagation: schedules for a chart on which the satellites' conflicts are what binds.

A schedule is a path along the stations' chains, and also one through the satellites' diagrams.
Each of these two graphs draws its path at random, in proportion to the product of its arcs'
weights, and sends the other a *message* m for each contact: the log odds that it adds to that
contact's. A contact's *belief*, its log odds of being chosen, is

    b = (m_stations + m_satellites + bias) / (2 − α)

A graph draws with the field b − m on each contact. Its answer m is the log odds it then finds,
less that field. With a small *trust* α the beliefs are a smoothed solution of the LP relaxation.
α = 1 is plain belief propagation. On the way there, the beliefs turn to certainties together,
all over the horizon. That finds patterns which moves on single chains do not.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from constellation_opt.search.core import work
from constellation_opt.search.kernels.arrays import OnPath
from constellation_opt.search.kernels.beliefs import Factor, exchange_messages, relative_weights
from constellation_opt.search.kernels.diagrams import Diagram
from constellation_opt.search.relaxation.diagrams import build_diagram
from constellation_opt.search.relaxation.lagrangian import phases
from constellation_opt.search.relaxation.network import Network
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.clock import Clock


class Course(NamedTuple):
    """How one run goes."""

    # The trust at these shares of the run.
    trust: tuple[float, ...]
    shares: tuple[float, ...]
    # The spread of the random bias, which breaks ties and makes runs differ.
    noise: float
    # The kernel returns at least this often, so that the run can adapt to the clock, or end.
    least_chunks: int


def factor_of(graph: Diagram, log_weight: Floats, nodes: int) -> Factor:
    """The graph's arcs must be sorted by head."""
    return Factor(
        start=np.searchsorted(graph.head, np.arange(graph.head[-1] + 2)).astype(np.uint32),
        tail=graph.tail.astype(np.uint32),
        node=np.where(graph.node < 0, nodes, graph.node).astype(np.uint32),
        weight=relative_weights(graph, log_weight),
        message=np.zeros(nodes),
    )


def along_chains(network: Network, tails: Ints, heads: Ints, log_weight: Floats) -> Factor:
    """These arcs, with one more from each chain's end to the next one's start."""
    starts = network.chains.first[1:-1]
    log_weight = np.append(log_weight, np.zeros(len(starts)))
    tails, heads = np.append(tails, starts - 1), np.append(heads, starts)
    order = np.argsort(heads, kind="stable")
    chosen = np.where(network.is_contact[heads], heads, -1)
    graph = Diagram(tails[order], heads[order], chosen[order])
    return factor_of(graph, log_weight[order], len(network.column_of))


def all_diagrams(network: Network, clock: Clock) -> tuple[Diagram, Mask] | None:
    """As `build_diagram`. None unless there are contacts, and each is in a diagram."""
    diagram, replaced = build_diagram(network, clock, intervals_too=True)
    contacts = np.flatnonzero(network.is_contact)
    return (diagram, replaced) if len(contacts) and np.isin(contacts, diagram.node).all() else None


def propagate(
    network: Network,
    factors: tuple[Factor, Factor],
    course: Course,
    rounds: int,
    clock: Clock,
    random: np.random.Generator,
) -> Iterator[OnPath]:
    """After every few rounds, the nodes that are more likely chosen than not."""
    stations, satellites = factors
    bias = random.normal(scale=course.noise, size=len(stations.message))
    price = work.MESSAGE * (len(stations.weight) + len(satellites.weight))
    chunk = max(1, min(int(work.CHUNK / price), rounds // course.least_chunks))
    for done, upto in phases(rounds, chunk, clock):
        trusts = np.interp(np.linspace(done, upto, chunk), course.shares, course.trust)
        exchange_messages(stations, satellites, bias, trusts)
        clock.charge(price * chunk)
        is_likely = stations.message + satellites.message + bias > 0
        yield (is_likely | ~network.is_contact).astype(np.int8)
