"""Belief propagation on a graph whose paths choose nodes, as in `relaxation.beliefs`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from constellation_opt.search.kernels.diagrams import Diagram
from constellation_opt.search.kernels.jit import kernel
from constellation_opt.support.arrays import Floats

# Sums over paths outgrow a float, so each is a mantissa times _BASE to a whole power.
_BASE, _ROOT_OF_BASE = 2.0**256, 2.0**128
_INVERSE_POWERS = np.array([1.0, _BASE**-1, _BASE**-2, 0.0])
# Fields and log weights are cut off at these, so that a mantissa times both is still a float.
_STRONGEST_FIELD, _LEAST_LOG_WEIGHT = 150.0, -200.0
# The sum for a state that no path reaches, and its log.
_UNREACHED, _LOG_UNREACHED = 1e-280, -1e300
# A state that is less likely than this adds nothing that the log odds could show.
_NEGLIGIBLE = 1e-12


class MessageParams(NamedTuple):
    # The stations' messages move this share of the way in a round, and by at most the limit.
    # Otherwise all of them would rush to the same free satellite, and then away from it.
    step_share: float = 0.5
    step_limit: float = 0.6
    # Log odds are kept within this, so that a graph can still be talked out of a certainty.
    certain: float = 11.0


PARAMS = MessageParams()


class Factor(NamedTuple):
    """A graph whose arcs start[s] … start[s + 1] − 1 enter state s, and its message by node.

    An arc that chooses no node has the number after the last node's. Unsigned indices spare the
    kernels a test for negative ones, which halves their time.
    """

    start: NDArray[np.uint32]
    tail: NDArray[np.uint32]
    node: NDArray[np.uint32]
    weight: Floats
    message: Floats


@kernel
def relative_weights(graph: Diagram, log_weight: Floats) -> Floats:
    """Weights of at most 1 that give each path the same probability as exp(`log_weight`) does.

    With d_s the greatest log weight of a path to state s, an arc gets exp(w + d_tail − d_head).
    """
    tail, head, _ = graph
    greatest, weight = np.full(len(head) and head[-1] + 1, _LOG_UNREACHED), np.zeros(len(head))
    greatest[:1] = 0.0
    for arc in range(len(head)):
        greatest[head[arc]] = max(greatest[head[arc]], greatest[tail[arc]] + log_weight[arc])
    for arc in range(len(head)):
        relative = greatest[tail[arc]] + log_weight[arc] - greatest[head[arc]]
        weight[arc] = np.exp(relative) if relative > _LEAST_LOG_WEIGHT else 0.0
    return weight


@kernel
def probabilities(factor: Factor, gain: Floats) -> Floats:
    """How likely each node is chosen by a random path, by the forward-backward algorithm.

    A path's probability is proportional to Π_arcs weight · gain_node.
    """
    start, tail, node, weight, _ = factor
    states = len(start) - 1
    # By state, the sum over the paths to it; and by arc, its part of its head's total.
    mantissa, power = np.ones(states), np.zeros(states, np.int64)
    part, totals = np.empty(len(tail)), np.empty(states)
    for state in range(1, states):
        arcs = range(np.uint64(start[state]), np.uint64(start[state + 1]))
        highest, total, is_mixed = power[state - 1], _UNREACHED, False
        for arc in arcs:
            part[arc] = mantissa[tail[arc]] * weight[arc] * gain[node[arc]]
            total += part[arc]
            is_mixed |= power[tail[arc]] != highest
        if is_mixed:
            highest, total = power[tail[start[state]]], _UNREACHED
            for arc in arcs:
                highest = max(highest, power[tail[arc]])
            for arc in arcs:
                part[arc] *= _INVERSE_POWERS[
                    min(highest - power[tail[arc]], len(_INVERSE_POWERS) - 1)
                ]
                total += part[arc]
        totals[state] = total
        while total > _ROOT_OF_BASE:
            total, highest = total / _BASE, highest + 1
        while total < 1 / _ROOT_OF_BASE:
            total, highest = total * _BASE, highest - 1
        mantissa[state], power[state] = total, highest
    passing, chosen = np.zeros(states), np.zeros(len(gain))
    passing[-1] = 1.0
    for state in range(states - 1, 0, -1):
        if passing[state] > _NEGLIGIBLE:
            per_part = passing[state] / totals[state]
            for arc in range(np.uint64(start[state]), np.uint64(start[state + 1])):
                flow = per_part * part[arc]
                passing[tail[arc]] += flow
                chosen[node[arc]] += flow
    return chosen


@kernel
def answer(
    factor: Factor, other: Factor, bias: Floats, trust: float, share: float, limit: float
) -> None:
    """Move the factor's message by this share of the way to its answer, and by at most `limit`."""
    message, least = factor.message, np.exp(-PARAMS.certain)
    field, gain = np.empty(len(bias)), np.ones(len(bias) + 1)
    for n in range(len(bias)):
        field[n] = (message[n] + other.message[n] + bias[n]) / (2 - trust) - message[n]
        gain[n] = np.exp(max(-_STRONGEST_FIELD, min(_STRONGEST_FIELD, field[n])))
    chosen = probabilities(factor, gain)
    for n in range(len(bias)):
        if least < chosen[n] < 1 - least:
            odds = np.log(chosen[n] / (1 - chosen[n]))
        else:
            odds = PARAMS.certain if chosen[n] > 0.5 else -PARAMS.certain
        message[n] += max(-limit, min(limit, share * (odds - field[n] - message[n])))


@kernel
def exchange_messages(stations: Factor, satellites: Factor, bias: Floats, trusts: Floats) -> None:
    """One round for each of these trusts."""
    for trust in trusts:
        answer(stations, satellites, bias, trust, PARAMS.step_share, PARAMS.step_limit)
        answer(satellites, stations, bias, trust, 1.0, np.inf)
