"""Trying a choice of switches: it gives a schedule, or Benders cuts that rule out many choices.

With the switches fixed, the rows are A·x ≤ b. Those with b_r < 0 are *demands*. The LP

    min  u·b + Σ_c t_c    with  Aᵀ·u + t ≥ 0,  u ≥ 0,  t ≥ 0,  and u_r ≤ 1 for a demand

is negative exactly if no fractional schedule exists. The solver gets it for the demands whose
contacts the flips found most contested. Its rows with u_r > 0 fall into groups that share no
contact, such as a few stations in one busy hour. Each group is extended to the switches that are
off, by multipliers on their cliques, and `Relaxed.add_cuts` then sums it to a row on the switches:

    Σ_s (how many of these demands switch s can meet)·y_s ≥ how many there are
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.search.additive.fixing import without_blocked
from constellation_opt.search.core import work
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.cliques import make_up
from constellation_opt.search.largest_gap.cores import restricted
from constellation_opt.search.largest_gap.descent import Descent, reach_level
from constellation_opt.search.largest_gap.feasibility import (
    FLIPS,
    NEGOTIATION,
    Attempt,
    attempt_seconds,
)
from constellation_opt.search.proofs.relaxed import Relaxed
from constellation_opt.search.relaxation.lagrangian import node_prices
from constellation_opt.search.relaxation.network import NodeRows
from constellation_opt.support.arrays import Floats


class CutParams(NamedTuple):
    # The LP gets demands with this many entries in all, and the next number if it finds no cut.
    entries: tuple[int, ...] = (8000, 24_000)
    # A smaller multiplier is the solver's noise, and would join groups that are apart.
    least_multiplier: float = 1e-6
    # A choice that gives no cut may well have a schedule, so it gets the time of so many attempts.
    attempts: int = 5


PARAMS = CutParams()


def try_choice(task: Task, descent: Descent, relaxed: Relaxed, program: Program) -> bool:
    """Whether the own variables, as fixed in `program`, get a schedule within the level.

    If not, `relaxed` may have gained cuts.
    """
    program, seconds = without_blocked(program, len(task.problem)), attempt_seconds(task)
    found = reach_level(task.part(seconds), descent, program, relaxed.level, FLIPS)
    if found is None or found.fits or _finds_cuts(task, relaxed, found):
        return found is not None and found.fits
    for method in (NEGOTIATION, FLIPS):
        part = task.part(PARAMS.attempts * seconds)
        if (found := reach_level(part, descent, program, relaxed.level, method)) and found.fits:
            return True
    return False


def _finds_cuts(task: Task, relaxed: Relaxed, failure: Attempt) -> bool:
    network, rows = failure.network, failure.network.node_rows.rows
    is_demand = rows.upper < 0
    price = node_prices(network, (failure.weight - 1) * ~is_demand)
    contested = rows.total(price[rows.column]) / np.maximum(rows.lengths, 1)
    order = np.flatnonzero(is_demand)[np.argsort(-contested[is_demand], kind="stable")]
    before = np.cumsum(rows.lengths[order]) - rows.lengths[order]
    for entries in PARAMS.entries if len(order) else ():
        kept = ~is_demand
        kept[order[before < entries]] = True
        few = restricted(network, kept)[0].node_rows
        task.clock.charge(work.REARRANGING * network.size)
        if (multiplier := _multipliers(task, few.rows)) is not None:
            groups = _with_cliques(task, relaxed.sides, _groups(relaxed.sides, few, multiplier))
            if relaxed.add_cuts(groups, network.program.lower):
                return True
        if kept.all():
            break
    return False


def _multipliers(task: Task, rows: Rows) -> Floats | None:
    """The u of the LP, unless it shows nothing."""
    nodes, node = np.unique(rows.column, return_inverse=True)
    count, each = len(nodes), np.arange(len(nodes))
    transposed = Rows.from_entries(
        row=np.append(node, each),
        column=np.append(rows.row, len(rows) + each),
        value=np.append(rows.value, np.ones(count)),
        lower=np.zeros(count),
        upper=np.full(count, math.inf),
    )
    cost = np.append(rows.upper, np.ones(count))
    upper = np.where(cost < 0, 1.0, math.inf)
    program = Program(transposed, np.zeros(len(cost)), upper, np.zeros(len(cost), bool), cost)
    values = task.using(optimality_gap=0.0).solve(program).values
    if values is None or cost @ values > -PARAMS.least_multiplier:
        return None
    return values[: len(rows)]


def _groups(sides: Rows, few: NodeRows, multiplier: Floats) -> Rows:
    """A row for each group, whose entries are multipliers on `sides`."""
    _, side, place = np.intersect1d(sides.keys, few.keys, return_indices=True)
    used = multiplier[place] > PARAMS.least_multiplier
    side, place = side[used], place[used]
    rows = few.rows.take(place)
    size = len(rows) + int(rows.column.max(initial=0)) + 1
    links = sparse.coo_array((rows.value, (rows.row, len(rows) + rows.column)), (size, size))
    labels = connected_components(links, directed=False)[1][: len(rows)]
    names, group = np.unique(labels, return_inverse=True)
    unused = np.zeros(len(names))
    return Rows.from_entries(group, side, (multiplier / few.scale)[place], unused, unused)


def _with_cliques(task: Task, sides: Rows, groups: Rows) -> Rows:
    """Add multipliers on rows Σ x ≤ y, so that a switch counts once for contacts that clash."""
    contacts, width = len(task.problem), task.best.program.width
    task.clock.charge(work.REARRANGING * task.best.program.nonzeros)
    gated = np.flatnonzero((sides.last_column >= contacts) & (sides.upper == 0))
    rows, switch_of = sides.take(gated), task.best.presolved.switch_of
    assert switch_of is not None
    gate = np.append(switch_of, np.full(width - contacts, -1))[rows.column]
    is_member = (gate == rows.last_column[rows.row]) & (rows.value == 1)
    is_clique = (rows.total(~is_member) == 1) & (rows.least(rows.value) == -1)
    cliques, side = rows.keep(is_member).take(is_clique), gated[is_clique]
    order = np.argsort(cliques.last_column, kind="stable")
    start, clique, _ = cliques.take(order).by_column(width)
    home = np.append(-1, clique)[start[1:]]

    sums = sides.summed(groups.row, groups.column, groups.value, len(groups))
    sums = sums.keep((sums.value < 0) & (np.diff(start) > 0)[sums.column])
    added = make_up(sums.start, sums.column, -sums.value, start, clique, home)
    more = replace(sums, column=side[order][home[sums.column]], value=added).keep(added > 0)
    both, group = Rows.stack([groups, more]), np.append(groups.row, more.row)
    return Rows.from_entries(group, both.column, both.value, groups.lower, groups.upper)
