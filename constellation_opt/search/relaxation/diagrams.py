"""Each satellite's conflicts as a decision diagram, for a bound beyond the LP relaxation's.

Rows "at most one of these" describe a satellite's choices exactly if its conflicts are those of
intervals. With slews they are not: five contacts in a ring of conflicts admit two, where the rows
admit five halves. A *diagram* takes the contacts in order of time. Its state is the set of later
contacts that the choices so far forbid, so its paths are exactly the sets y without a conflict.

Each satellite gets its own copy y of its nodes, and z ≤ y is priced by μ ≥ 0 in place of those
rows. This is Lagrangian decomposition. With L as in `lagrangian`, no schedule costs less than

    L(λ, μ) = L(λ) with each node's cost raised by μ_n  −  max over the paths y of μ·y
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.problem import group_indices
from constellation_opt.search.core import work
from constellation_opt.search.kernels.diagrams import Copies, Diagram, ascend_with_copies
from constellation_opt.search.relaxation.lagrangian import Dual, Effort, ascent_from, step_chunks
from constellation_opt.search.relaxation.network import Network
from constellation_opt.support.arrays import Mask
from constellation_opt.support.clock import Clock

# A set of places is the bits of one integer.
_BITS = 63


class DiagramParams(NamedTuple):
    # A brief ascent shows whether the diagrams gain anything. Only then does the long one follow.
    brief: Effort = Effort(400, 0.05, 1e-3)
    long: Effort = Effort(4000, 0.03, 3e-4)
    # The brief one has this share of the time.
    brief_share: float = 0.3
    # A satellite keeps its rows if its diagram has more arcs than this for each contact.
    arcs_per_contact: int = 60
    # The satellites that are not reached in this share of the time keep theirs too.
    building_share: float = 0.25


PARAMS = DiagramParams()


def bounds(dual: Dual, clock: Clock) -> Iterator[float]:
    """Rising bounds on the network's cost. There are none if no satellite gets a diagram."""
    diagram, replaced = build_diagram(dual.network, clock.share(PARAMS.building_share))
    if not replaced.any():
        return
    rows, nodes = dual.network.node_rows.rows, len(dual.unit)
    price = np.zeros(nodes)
    np.add.at(price, rows.column, (dual.multiplier * replaced)[rows.row])
    has_copy = np.isin(np.arange(nodes), diagram.node)
    copies = Copies(price, np.maximum(dual.unit, price) * has_copy, np.zeros(nodes))
    network = replace(dual.network, node_rows=dual.network.node_rows.take(~replaced))
    rest = replace(dual, network=network, multiplier=dual.multiplier[~replaced])
    state = ascent_from(rest, PARAMS.brief)
    # Other threads read the network's costs.
    chains = network.chains._replace(cost=network.chains.cost.copy())
    best, size = dual.bound, network.size + len(diagram.node) // 2
    for effort, share in ((PARAMS.brief, PARAMS.brief_share), (PARAMS.long, 1.0)):
        for steps in step_chunks(effort, size, clock.share(share)):
            found = ascend_with_copies(chains, network.coupling, state, diagram, copies, steps)
            yield (best := max(best, network.constant + found))
        if best == dual.bound:
            return


def build_diagram(network: Network, clock: Clock) -> tuple[Diagram, Mask]:
    """The diagrams of the satellites that gain by one, end to end; and the rows they replace."""
    found, problem = network.node_rows, network.problem
    nodes = np.flatnonzero(network.is_contact)
    contacts = network.column_of[nodes]
    nodes = nodes[np.lexsort((contacts, problem.resource_of[contacts]))]
    resource = problem.resource_of[network.column_of[nodes]]
    place = np.full(len(network.column_of), -1)
    place[nodes] = np.arange(len(nodes))

    rows = replace(found.rows, column=place[found.rows.column])
    clock.charge(work.REARRANGING * len(rows.column))
    which = np.flatnonzero(
        (rows.least(rows.value) == 1)
        & (rows.most(rows.value) == 1)
        & (rows.upper == 1)
        & (found.price == np.inf)
        & (rows.least(rows.column) >= np.maximum(0, rows.last_column - _BITS + 1))
    )
    rows = rows.take(which)
    within = rows.least(resource[rows.column]) == rows.most(resource[rows.column])
    rows, which = rows.take(within), which[within]
    shift = rows.column - rows.least(rows.column).astype(np.int64)[rows.row]
    # Bit k of `forbids` says that a contact conflicts with the one k + 1 places later.
    members, forbids = np.zeros(len(rows), np.int64), np.zeros(len(nodes), np.int64)
    np.bitwise_or.at(members, rows.row, 1 << shift)
    np.bitwise_or.at(forbids, rows.column, members[rows.row] >> shift >> 1)

    parts, has_diagram, states = [np.zeros((0, 3), np.int64)], np.zeros(len(nodes), bool), 0
    for own in group_indices(resource, len(problem.resources)):
        # If each contact forbids just the next few, the conflicts are those of intervals.
        if clock.stopped or not (forbids[own] & (forbids[own] + 1)).any():
            continue
        most = PARAMS.arcs_per_contact * len(own)
        arcs = _arcs(nodes[own].tolist(), forbids[own].tolist(), states, most)
        clock.charge(work.LOOPING * len(arcs))
        if len(arcs) <= most:
            parts.append(np.array(arcs))
            has_diagram[own], states = True, arcs[-1][1]
    replaced = np.zeros(len(found.rows), dtype=bool)
    replaced[which] = has_diagram[rows.last_column.astype(np.int64)]
    return Diagram(*np.concatenate(parts).T.copy()), replaced


def _arcs(nodes: list[int], forbids: list[int], root: int, most: int) -> list[tuple[int, int, int]]:
    """(tail, head, node), with the states numbered from `root`. It gives up beyond `most` arcs."""
    arcs: list[tuple[int, int, int]] = []
    layer, first = {0: root}, root + 1
    for node, later in zip(nodes, forbids, strict=True):
        after: dict[int, int] = {}
        for forbidden, state in layer.items():
            arcs.append((state, after.setdefault(forbidden >> 1, first + len(after)), -1))
            if not forbidden & 1:
                head = after.setdefault(forbidden >> 1 | later, first + len(after))
                arcs.append((state, head, node))
        if len(arcs) > most:
            break
        layer, first = after, first + len(after)
    return arcs
