"""Belief propagation on a graph whose paths choose nodes, as in `additive.beliefs`."""

from typing import NamedTuple

import numpy as np

from constellation_opt.search.kernels.diagrams import Diagram
from constellation_opt.search.kernels.jit import kernel
from constellation_opt.support.arrays import Floats

# Log odds are kept within this, since rounding hides how near to 1 a probability is beyond it.
_CERTAIN = 20.0
# The log weight of a state that no path reaches.
_UNREACHED = -1e300


class MessageParams(NamedTuple):
    # The stations' messages move this share of the way in a round, and by at most the limit.
    # Otherwise all of them would rush to the same free satellite, and then away from it.
    step_share: float = 0.5
    step_limit: float = 0.5


PARAMS = MessageParams()


class Factor(NamedTuple):
    """A graph whose arcs are sorted by head, each arc's log weight, and its message by node."""

    graph: Diagram
    weight: Floats
    message: Floats


@kernel
def probabilities(factor: Factor, field: Floats, chosen: Floats) -> None:
    """How likely each node is `chosen` by a random path, by the forward-backward algorithm.

    A path's probability is proportional to exp(Σ_arcs weight + Σ_nodes field).
    """
    tail, head, node = factor.graph
    arcs, states = len(head), head[-1] + 1
    # By state, the log of the sum over the paths to it; and by arc, its share of its head's sum.
    forward, share = np.full(states, _UNREACHED), np.empty(arcs)
    forward[0], first = 0.0, 0
    while first < arcs:
        stop, most, total = first, -np.inf, 0.0
        while stop < arcs and head[stop] == head[first]:
            earned = field[node[stop]] if node[stop] >= 0 else 0.0
            share[stop] = forward[tail[stop]] + factor.weight[stop] + earned
            most, stop = max(most, share[stop]), stop + 1
        for arc in range(first, stop):
            below = share[arc] - most
            share[arc] = 1.0 if below == 0 else np.exp(below) if below > -2 * _CERTAIN else 0.0
            total += share[arc]
        for arc in range(first, stop):
            share[arc] /= total
        forward[head[first]], first = most + np.log(total), stop
    passing = np.zeros(states)
    passing[-1], chosen[:] = 1.0, 0.0
    for arc in range(arcs - 1, -1, -1):
        flow = passing[head[arc]] * share[arc]
        passing[tail[arc]] += flow
        if node[arc] >= 0:
            chosen[node[arc]] += flow


@kernel
def answer(
    factor: Factor, other: Factor, bias: Floats, trust: float, share: float, limit: float
) -> None:
    """Move the factor's message by this share of the way to its answer, and by at most `limit`."""
    message, chosen = factor.message, np.empty(len(bias))
    field, least = np.empty(len(bias)), np.exp(-_CERTAIN)
    for n in range(len(bias)):
        field[n] = (message[n] + other.message[n] + bias[n]) / (2 - trust) - message[n]
    probabilities(factor, field, chosen)
    for n in range(len(bias)):
        if least < chosen[n] < 1 - least:
            odds = np.log(chosen[n] / (1 - chosen[n]))
        else:
            odds = _CERTAIN if chosen[n] > 0.5 else -_CERTAIN
        message[n] += max(-limit, min(limit, share * (odds - field[n] - message[n])))


@kernel
def exchange_messages(stations: Factor, satellites: Factor, bias: Floats, trusts: Floats) -> None:
    """One round for each of these trusts."""
    for trust in trusts:
        answer(stations, satellites, bias, trust, PARAMS.step_share, PARAMS.step_limit)
        answer(satellites, stations, bias, trust, 1.0, np.inf)
