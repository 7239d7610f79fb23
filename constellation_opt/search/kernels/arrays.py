"""The arrays that the kernels work on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from constellation_opt.support.arrays import Floats, Ints, Mask

# For each node, whether it is chosen.
OnPath = NDArray[np.int8]


class Chains(NamedTuple):
    """Chain j has the nodes first[j] … first[j + 1] − 1, in order of `time`.

    A step from k to ℓ costs max(0, opens_ℓ − time_k)². After the last chain come the nodes of
    the rules' own variables, which may take any value from 0 to 1.
    """

    first: Ints
    # When a contact ends and begins, weighted. With instants, both are the same.
    time: Floats
    opens: Floats
    # The farthest node that a step from each may reach, and the farthest back that one to it may
    # come from. This is how covering rows are obeyed.
    reach: Ints
    back: Ints
    # What choosing each node costs.
    cost: Floats
    # With windows, one may lie within another: it can then be chosen and not be on the path.
    nested: bool
    # A chosen node n needs another chosen one from partner_from[n] to partner_to[n], unless those
    # are −1. Both are empty if no node does.
    partner_from: Ints = np.zeros(0, np.int64)
    partner_to: Ints = np.zeros(0, np.int64)


class Coupling(NamedTuple):
    """Rows Σ value·x ≤ limit over the nodes, scaled to a mean |value| of 1, stored both ways."""

    limit: Floats
    tolerance: Floats
    # What a unit of excess costs: finite for a soft row.
    price: Floats
    row_start: Ints
    row_node: Ints
    row_value: Floats
    node_start: Ints
    node_row: Ints
    node_value: Floats


class Ascent(NamedTuple):
    """The state of a subgradient ascent. The first six are by row, and the last two by node."""

    multiplier: Floats
    best: Floats
    ceiling: Floats
    unit: Floats
    momentum: Floats
    spread: Floats
    # The latest relaxed solution, and a running average of those before it.
    value: Floats
    average: Floats


class Annealing(NamedTuple):
    """The state of an annealing run."""

    path: OnPath
    # By row: how far it is above its limit; its multiplier, and the unit of that; and a factor
    # on its penalty, which grows while it is violated.
    excess: Floats
    multiplier: Floats
    row_unit: Floats
    stiffness: Floats
    # The nodes that may change, and each node's unit of temperature.
    candidates: Ints
    unit: Floats
    # Which nodes make room in some row.
    empties: Mask
    # Whether each round also tries single moves.
    single_moves: bool


class Packing(NamedTuple):
    """Minimise cost·x + Σ_f φ_f(T_f), with at most one chosen contact in each unit row."""

    cost: Floats
    # The contacts that may be chosen or not, and the number of unit rows.
    free: Ints
    units: int
    # Contact c is in the unit rows first … stop − 1, for each (first, stop) among its runs.
    run_start: Ints
    runs: NDArray[np.int32]
    # Its terms in the totals.
    term_start: Ints
    term_total: Ints
    term_amount: Floats
    # By total: where its contacts would start in one long list, its limits, and whether every
    # amount in it is positive.
    member_start: Ints
    low: Floats
    high: Floats
    only_fills: Mask
    # φ(low + n·step), which is infinite where that value is not allowed. `bridged` is finite
    # everywhere, and `miss` says how far a value is from one that is allowed.
    step: Floats
    table_start: Ints
    table: Floats
    bridged: Floats
    miss: Floats


class Packed(NamedTuple):
    """A schedule that obeys the unit rows, with the lists that make a move quick."""

    # The first size[-1] of `listed` are chosen. `place` has each contact's place there, or −1.
    listed: Ints
    place: Ints
    # The chosen contact of each unit row, or −1.
    owner: NDArray[np.int32]
    # By total: its value, and its `size` chosen contacts from `member_start` on.
    total: Floats
    size: Ints
    members: Ints
    # Room for one move: those it adds, those it evicts as a list and by contact, and what it does
    # to the totals.
    added: Ints
    evicted: Ints
    marked: Mask
    change: Floats


class Kin(NamedTuple):
    """Contacts from one `start` to the next can stand in for each other, and are a kin."""

    start: Ints
    # A line for each contact, with the columns named below. −1 stands for no contact.
    links: NDArray[np.int32]


# The slot of the same window that lies one step later or earlier, and the one that loses its
# first or its last step. Then the contact's rank in time, and its kin.
LATER, EARLIER, LATE_PART, EARLY_PART, RANK, KIN = range(6)


class Blocks(NamedTuple):
    """Rows that share no contact: block b has members[start[b] : start[b + 1]]."""

    start: Ints
    members: Ints
    # The total that each block is, or −1 for a unit row; and each member's amount in its steps.
    total: Ints
    steps: Ints
    # The contacts in no block, and the unit rows and totals that are blocks.
    loose: Ints
    is_kept: Mask
