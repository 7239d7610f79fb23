"""The path MILP on only those arcs that the prices leave worth having."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from constellation_opt.search.kernels.paths import cheap_arcs
from constellation_opt.search.network import Network
from constellation_opt.search.pricing import Prices, node_prices
from constellation_opt.solvers.program import Program, Rows

_MOST_PAIRS = 5e8


def path_program(network: Network, prices: Prices, cost: float, most_arcs: int) -> Program | None:
    """A program that has every schedule of at most `cost`, or None if that takes too many arcs.

    A schedule costs at least the Lagrangian bound plus the regret of any arc in it. So no
    schedule within `cost` uses an arc whose regret exceeds `cost` less the bound.
    """
    if (np.diff(network.chains.first).astype(float) ** 2).sum() / 2 > _MOST_PAIRS:
        return None
    # A schedule may overfill a row by the tolerance, and sums have rounding errors.
    margin = float(prices.multiplier @ network.ties.tolerance) + 1e-9 * abs(cost)
    tails, heads = np.empty((2, most_arcs), np.int64)
    price, slack = node_prices(network, prices.multiplier), cost - prices.bound + margin
    count = cheap_arcs(network.chains, price, slack, tails, heads)
    if count > most_arcs:
        return None
    return _with_arcs(network, tails[:count], heads[:count])


def _with_arcs(network: Network, tails: np.ndarray, heads: np.ndarray) -> Program:
    """As `rules.strong.path_leave` and `path_enter`: flow out = x and flow in = x."""
    first, nodes = network.chains.first, len(network)
    of_contacts = network.is_contact[first[:-1] + 1]
    kept = of_contacts[network.chain_of[tails]]
    tails, heads = tails[kept], heads[kept]
    arcs = network.program.width + np.arange(len(tails))
    inner = np.flatnonzero(network.is_contact)
    x = network.column_of[inner]
    row = np.concatenate((tails, nodes + heads, inner, nodes + inner))
    value = np.repeat((1.0, -1.0), (2 * len(arcs), 2 * len(inner)))
    side = np.zeros(2 * nodes)
    side[first[:-1][of_contacts]] = side[nodes + first[1:][of_contacts] - 1] = 1
    flow = Rows.from_entries(row, np.concatenate((arcs, arcs, x, x)), value, side, side)
    time = network.chains.time
    program = network.program.with_columns((time[heads] - time[tails]) ** 2).with_rows(flow)
    return replace(program, offset=network.constant)
