"""A program laid out for the kernels: chains of contacts, and the rows that couple them.

Each free contact becomes a *node* of its station's chain. Each other free variable with finite
bounds, unless it is a slack, becomes a node after the last chain. Node n has a value z_n from 0 to
1, which stands for v = lower + (upper − lower)·z_n. The network's problem is

    min  constant + Σ_steps max(0, opens_ℓ − time_k)² + Σ_n cost_n·z_n + Σ_r price_r·max(0, e_r)

with a path of steps k → ℓ through the chosen nodes of each chain, and the excess e = A·z − b. A
*hard* row has an infinite price, and a *soft* row that of its slack. Times are multiplied by the
station's weight and by √squares, so that a step's square is its cost.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from constellation_opt.presolve.reductions import slacks
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import DATA_ROUNDING, Rows
from constellation_opt.search.kernels.arrays import Chains, Coupling, OnPath
from constellation_opt.search.relaxation.chains import lay_out, reach_of
from constellation_opt.support.arrays import Floats, Ints, Mask, ranges

# Rows are laid out this many entries at a time, which bounds the memory for intermediate arrays.
_BATCH_ENTRIES = 200_000


@dataclass(frozen=True)
class NodeRows:
    """Rows Σ value·node ≤ upper, each divided by `scale`. The rest is as in `Coupling`."""

    rows: Rows
    tolerance: Floats
    price: Floats
    scale: Floats
    # Which rows of the program they are, so that multipliers can go from network to network.
    keys: NDArray[np.uint64]
    # Those that every shortest path obeys by itself. They matter only to other moves.
    in_chains: Mask

    def take(self, which: Mask) -> "NodeRows":
        arrays = {name: array[which] for name, array in vars(self).items() if name != "rows"}
        return NodeRows(self.rows.take(which), **arrays)

    def shared_with(self, other: "NodeRows") -> tuple[Ints, Ints]:
        """The rows that both have: their places in this, and in the other."""
        return np.intersect1d(self.keys, other.keys, return_indices=True)[1:]

    def joined(self, *others: "NodeRows") -> "NodeRows":
        if not others:
            return self
        parts, names = (self, *others), (name for name in vars(self) if name != "rows")
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return NodeRows(Rows.stack([part.rows for part in parts]), **arrays)


@dataclass(frozen=True)
class Network:
    """It minimises `squares` times the sum of squared gaps, plus the program's cost.

    That is exact if only contacts and slacks are free, and otherwise a relaxation.
    """

    problem: Problem
    program: Program
    squares: float
    chains: Chains
    node_rows: NodeRows
    # Each node's column, or −1 if it is fixed.
    column_of: Ints
    # The cost of the gaps that cannot change, and the whole constant cost, which includes it.
    fixed_gaps: float
    constant: float

    @property
    def size(self) -> int:
        """The work of one pass over the nodes and the rows' entries."""
        return len(self.column_of) + len(self.node_rows.rows.column) + 100

    @cached_property
    def coupling(self) -> Coupling:
        found, rows = self.node_rows, self.node_rows.rows
        node_start, node_row, node_value = rows.by_column(len(self.column_of))
        return Coupling(
            limit=rows.upper,
            tolerance=found.tolerance,
            price=found.price,
            row_start=rows.start,
            row_node=rows.column,
            row_value=rows.value,
            node_start=node_start,
            node_row=node_row,
            node_value=node_value,
        )

    @cached_property
    def is_contact(self) -> Mask:
        return (self.column_of >= 0) & (self.column_of < len(self.problem))

    @property
    def own_columns(self) -> Ints:
        return self.column_of[self.chains.first[-1] :]

    @cached_property
    def chain_of(self) -> Ints:
        return np.repeat(np.arange(len(self.chains.first) - 1), np.diff(self.chains.first))

    @property
    def inner(self) -> Ints:
        """The nodes between the ends of the chains."""
        return ranges(self.chains.first[:-1] + 1, self.chains.first[1:] - 1)

    def values(self, nodes: NDArray[np.number]) -> Floats:
        """A value for each column, from one for each node."""
        program, has = self.program, self.column_of >= 0
        values, columns = program.lower.copy(), self.column_of[has]
        values[columns] += nodes[has].astype(float) * (program.upper - program.lower)[columns]
        return np.nan_to_num(values, neginf=0.0)

    def schedule(self, path: OnPath) -> Chosen:
        return self.values(path)[: len(self.problem)] > 0.5

    def path(self, chosen: Chosen) -> OnPath:
        path = (self.column_of < 0).astype(np.int8)
        path[self.is_contact] = chosen[self.column_of[self.is_contact]]
        return path

    def excess(self, nodes: NDArray[np.number]) -> Floats:
        return self.node_rows.rows.activity(nodes) - self.node_rows.rows.upper

    def with_rows(self, rows: Rows) -> "Network":
        """The same network, with any new ones among these rows A·v ≤ upper appended."""
        rows = rows.take(~np.isin(rows.keys, self.node_rows.keys))
        nothing = np.zeros(self.program.width, dtype=bool)
        added = _on_nodes(self.program, rows, rows.keys, self.column_of, nothing, len(self.problem))
        if added is None or not len(added.rows):
            return self
        return replace(self, node_rows=self.node_rows.joined(added))


def build_network(
    problem: Problem,
    program: Program,
    level: float = math.inf,
    *,
    squares: float = 1.0,
    fixed_part_fits: bool = False,
    absorbs_covering: bool = True,
) -> Network | None:
    """None is a proof that no schedule within `level` meets the program's rows.

    With `fixed_part_fits`, rows that have no free variable are taken to hold, and are skipped.
    """
    contacts, free = len(problem), program.free
    if (program.lower > program.upper).any():
        return None
    layout = lay_out(problem, free[:contacts], program.lower[:contacts] > 0, level)
    if layout is None:
        return None
    slack = slacks(program, contacts) if free[contacts:].any() else np.zeros_like(free)
    span = np.where(free, program.upper - program.lower, 0.0)
    own = contacts + np.flatnonzero((free & ~slack & np.isfinite(span))[contacts:])
    column_of = np.append(layout.contact_of, own)

    sides = program.rows.one_sided
    near = sides.touching(np.flatnonzero(free)) if fixed_part_fits else np.arange(len(sides))
    rows = sides.take(near) if fixed_part_fits else sides
    node_rows = _on_nodes(program, rows, sides.keys[near], column_of, slack, contacts)
    if node_rows is None:
        return None
    chains = layout.chains
    if absorbs_covering and not chains.nested:
        node_rows, chains = _absorb_covering(node_rows, chains)
        node_rows, chains = _absorb_partners(node_rows, chains)

    # A variable with no node is at its cheaper end, which is a slack's lower one.
    at_upper = (program.cost < 0) & ~np.isin(np.arange(program.width), column_of)
    ends = np.where(at_upper, program.upper, program.lower)[program.cost != 0]
    constant = program.offset + float(program.cost[program.cost != 0] @ ends)
    cost = np.append(program.cost * np.nan_to_num(span, posinf=0), 0.0)[column_of]
    root = math.sqrt(squares)
    chains = chains._replace(time=root * chains.time, opens=root * chains.opens, cost=cost)
    fixed_gaps = squares * layout.constant
    constant += fixed_gaps
    return Network(problem, program, squares, chains, node_rows, column_of, fixed_gaps, constant)


def _on_nodes(
    program: Program,
    rows: Rows,
    keys: NDArray[np.uint64],
    column_of: Ints,
    slack: Mask,
    contacts: int,
) -> NodeRows | None:
    """Those of these rows A·v ≤ upper that can bind. None if one cannot be met."""
    node_of = np.full(program.width + 1, -1)
    node_of[column_of] = np.arange(len(column_of))
    cuts = np.searchsorted(rows.start, np.arange(0, len(rows.column), _BATCH_ENTRIES)[1:])
    found = []
    for batch in np.split(np.arange(len(rows)), cuts):
        part = rows.take(batch) if len(cuts) else rows
        if (done := _batch_on_nodes(program, part, keys[batch], node_of, slack, contacts)) is None:
            return None
        found.append(done)
    return found[0].joined(*found[1:])


def _batch_on_nodes(
    program: Program,
    rows: Rows,
    keys: NDArray[np.uint64],
    node_of: Ints,
    slack: Mask,
    contacts: int,
) -> NodeRows | None:
    """Restate rows Σ a·v ≤ b, with l ≤ v ≤ u, as rows on the nodes:

        Σ_nodes a·(u − l)·z  ≤  b − Σ_nodes a·l − Σ_others min(a·l, a·u)

    The factors on the left are `value`, and the right side is `limit`. A row cannot be met if
    Σ min(0, value) > limit, and cannot bind if Σ max(0, value) ≤ limit, both up to its tolerance.

    A slack has no node, so this hard row has it at its upper bound. With the factor a < 0 and the
    cost c, it also gives a soft row: the same with the slack at its lower bound, at the price c/−a.
    Each row is then divided by `scale`, and its price multiplied by it.
    """
    if not (matters := program.free | (program.lower != 0)).all():
        rows = rows.keep(matters[rows.column])
    node = node_of[rows.column]
    lower, upper = program.lower[rows.column], program.upper[rows.column]
    # A variable with no node is at the bound that leaves the row the most room.
    at = np.where((node >= 0) | (rows.value > 0), lower, upper)
    with np.errstate(invalid="ignore"):
        value = np.where(node >= 0, rows.value * (upper - lower), 0.0)
        limit = -rows.beyond(np.nan_to_num(rows.value * at, nan=0, neginf=-1e300), rows.upper)
    tolerance = rows.tolerance + DATA_ROUNDING * rows.total(np.abs(value) * (value % 1 != 0))
    if (rows.total(np.minimum(value, 0)) > limit + tolerance).any():
        return None
    most = rows.total(np.maximum(value, 0))
    entries = replace(rows, column=node, value=value, remainder=0.0).keep(value != 0)
    # The scale is the mean |value| of the contacts that fill the row. The tiny weights make it
    # fall back on the other contacts if there are none, and then on the own variables.
    size = np.abs(entries.value)
    counts = np.where(rows.column[value != 0] < contacts, 1, 1e-12)
    counts *= np.where(entries.value > 0, 1, 1e-6)
    scale = entries.total(size * counts) / np.maximum(entries.total(counts), 1e-300)
    scale[scale == 0] = 1

    def scaled(limit: Floats, price: Floats, which: Mask) -> NodeRows:
        found = replace(entries, upper=limit).take(which).scaled(1 / scale[which])
        unit = scale[which]
        return NodeRows(
            found,
            tolerance[which] / unit,
            price[which] * unit,
            unit,
            keys[which],
            np.zeros(len(unit), bool),
        )

    hard = scaled(limit, np.full(len(rows), np.inf), most > limit + tolerance)
    soft = slack[rows.column]
    if not soft.any():
        return hard
    price = np.full(len(rows), np.inf)
    price[rows.row[soft]] = -program.cost[rows.column[soft]] / rows.value[soft]
    unpaid = -rows.beyond(
        np.nan_to_num(rows.value * np.where(soft, lower, at), neginf=-1e300), rows.upper
    )
    keys = keys + np.uint64(1)  # A soft row needs another key than its hard twin.
    return hard.joined(scaled(unpaid, price, np.isfinite(price) & (most > unpaid + tolerance)))


def _absorb_covering(found: NodeRows, chains: Chains) -> tuple[NodeRows, Chains]:
    """Replace each row Σ_{low ≤ n ≤ high} z_n ≥ 1 by a limit on the chain's steps.

    It holds exactly if no step goes from before `low` to after `high`: back[high + 1] ≥ low.
    """
    rows = found.rows
    suffices = (rows.value <= rows.upper[rows.row]) & (rows.column < chains.first[-1])
    covering = (
        (rows.total(~suffices) == 0) & (rows.upper < -found.tolerance) & (found.price == np.inf)
    )
    if not covering.any():
        return found, chains
    low, high = (pick(rows.column.astype(float)) for pick in (rows.least, rows.most))
    covering &= high - low + 1 == rows.lengths
    back = chains.back.copy()
    np.maximum.at(back, high[covering].astype(np.int64) + 1, low[covering].astype(np.int64))
    back = np.maximum.accumulate(back)
    return found.take(~covering), chains._replace(back=back, reach=reach_of(back))


def _absorb_partners(found: NodeRows, chains: Chains) -> tuple[NodeRows, Chains]:
    """Let the paths obey each row z_c ≤ Σ z_n over the neighbours n of c, from `low` to `high`.

    Prices serve such rows badly, since a relaxed path can choose half of c and half of a partner.
    """
    rows, nodes = found.rows, int(chains.first[-1])
    needs = rows.most(rows.value)
    shaped = (rows.total(rows.value > 0) == 1) & (needs > rows.upper + found.tolerance)
    shaped &= (rows.upper >= 0) & (found.price == np.inf) & (rows.last_column < nodes)
    if not shaped.any():
        return found, chains
    low, high = rows.least(rows.column), rows.last_column
    shaped &= (high - low + 1 == rows.lengths) & (rows.lengths > 1)
    shaped &= rows.total((rows.value < 0) & (rows.value > -needs[rows.row])) == 0
    node = rows.column[(rows.value > 0) & shaped[rows.row]]
    # A node can have only one such row in its chain.
    node, first = np.unique(node, return_index=True)
    which = np.flatnonzero(shaped)[first]
    if not len(which):
        return found, chains
    partner_from, partner_to = np.full((2, nodes), -1)
    partner_from[node], partner_to[node] = low[which], high[which]
    in_chains = np.isin(np.arange(len(rows)), which)
    chains = chains._replace(partner_from=partner_from, partner_to=partner_to)
    return replace(found, in_chains=in_chains), chains
