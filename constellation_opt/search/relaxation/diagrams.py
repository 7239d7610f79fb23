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

from constellation_opt.search.core import work
from constellation_opt.search.kernels.diagrams import Copies, Diagram, ascend_with_copies
from constellation_opt.search.relaxation.lagrangian import Dual, Effort, ascent_from, step_chunks
from constellation_opt.search.relaxation.network import Network
from constellation_opt.support.arrays import Mask, group_indices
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
        for steps, memory in step_chunks(network, effort, size, clock.share(share)):
            found = ascend_with_copies(
                chains, network.coupling, state, diagram, copies, steps, memory
            )
            yield (best := max(best, network.constant + found))
        if best == dual.bound:
            return


def conflict_rows(network: Network) -> Mask:
    """Which rows say "at most one of these contacts", and are about one satellite."""
    rows, is_contact = network.node_rows.rows, network.is_contact
    resource = np.full(len(is_contact), -1)
    resource[is_contact] = network.problem.resource_of[network.column_of[is_contact]]
    lowest, highest = rows.least(resource[rows.column]), rows.most(resource[rows.column])
    are_ones = (rows.least(rows.value) == 1) & (rows.most(rows.value) == 1) & (rows.upper == 1)
    return are_ones & (network.node_rows.price == np.inf) & (lowest == highest) & (lowest >= 0)


def build_diagram(
    network: Network, clock: Clock, *, intervals_too: bool = False
) -> tuple[Diagram, Mask]:
    """The satellites' diagrams, end to end; and the rows that they replace."""
    found, problem = network.node_rows, network.problem
    nodes = np.flatnonzero(network.is_contact)
    contacts = network.column_of[nodes]
    nodes = nodes[np.lexsort((contacts, problem.resource_of[contacts]))]
    resource = problem.resource_of[network.column_of[nodes]]
    place = np.full(len(network.column_of), -1)
    place[nodes] = np.arange(len(nodes))

    rows = replace(found.rows, column=place[found.rows.column])
    clock.charge(work.REARRANGING * len(rows.column))
    are_near = rows.last_column - rows.least(rows.column) < _BITS
    which = np.flatnonzero(conflict_rows(network) & are_near)
    rows = rows.take(which)
    shift = rows.column - rows.least(rows.column).astype(np.int64)[rows.row]
    # Bit k of `forbids` says that a contact conflicts with the one k + 1 places later.
    members, forbids = np.zeros(len(rows), np.int64), np.zeros(len(nodes), np.int64)
    np.bitwise_or.at(members, rows.row, 1 << shift)
    np.bitwise_or.at(forbids, rows.column, members[rows.row] >> shift >> 1)

    parts, has_diagram, states = [np.zeros((0, 3), np.int64)], np.zeros(len(nodes), bool), 0
    for own in group_indices(resource, len(problem.resources)):
        # If each contact forbids just the next few, the conflicts are those of intervals.
        if clock.stopped or not (intervals_too or (forbids[own] & (forbids[own] + 1)).any()):
            continue
        most = PARAMS.arcs_per_contact * len(own)
        arcs = _arcs(nodes[own].tolist(), forbids[own].tolist(), states, most)
        clock.charge(work.LOOPING * len(arcs))
        if 0 < len(arcs) <= most:
            parts.append(np.array(arcs))
            has_diagram[own], states = True, arcs[-1][1]
    replaced = np.zeros(len(found.rows), dtype=bool)
    replaced[which] = has_diagram[rows.last_column.astype(np.int64)]
    return Diagram(*np.concatenate(parts).T.copy()), replaced


def _arcs(nodes: list[int], forbids: list[int], root: int, most: int) -> list[tuple[int, int, int]]:
    """(tail, head, node), with the states numbered from `root`. It gives up beyond `most` arcs.

    An arc leads to the next contact that is not forbidden, so intervals need two for each contact.
    """
    arcs: list[tuple[int, int, int]] = []
    # By place and set of forbidden contacts: the tails and nodes of the arcs to that state.
    entering: list[dict[int, list[tuple[int, int]]]] = [{} for _ in range(len(nodes) + 1)]
    entering[0][0], state = [], root
    for place, (node, later) in enumerate(zip(nodes, forbids, strict=True)):
        for forbidden, sources in entering[place].items():
            arcs += [(tail, state, chosen) for tail, chosen in sources]
            for after, chosen in ((forbidden >> 1, -1), (forbidden >> 1 | later, node)):
                skip = (~after & (after + 1)).bit_length() - 1
                entering[place + 1 + skip].setdefault(after >> skip, []).append((state, chosen))
            state += 1
        if len(arcs) > most:
            return arcs
    return arcs + [(tail, state, chosen) for tail, chosen in entering[-1][0]]
