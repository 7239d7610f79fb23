"""The rows on the other variables that a stock stands for.

Its contents exist exactly if no *stretch* of nodes i … j is too full:

    floor_i + step_{i+1} + … + step_j + ceiling_j ≤ 0

Rounded down, such a row is far stronger than the stock's own. There are too many to list, so
they are separated: listed when some values break them. An *amount* is the typical size of one
contact's term in a step.
"""

import numpy as np

from constellation_opt.presolve.big_ms import with_joined_steps, with_small_switches
from constellation_opt.presolve.stocks import Stock
from constellation_opt.presolve.strengthening import cardinality_rows, grid_of, rounded
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows, whole_at_most
from constellation_opt.support.arrays import Floats, Ints, offsets, ranges

# Stretches with up to this many amounts are all looked at, with rounding. Longer ones are found
# only where the stock overflows without it.
_SCANNED_AMOUNTS = 64
# The scan holds this many nodes at a time.
_BLOCK = 2048
# Added to the values, so that of two stretches that are equally full, the stronger one wins.
_NUDGE = 1e-9
# An excess below this share of an amount may come from the nudge or from rounding, and is ignored.
_LEAST_EXCESS = 1e-6


class Stretches:
    def __init__(self, stock: Stock, program: Program) -> None:
        self._integer, self._binary = program.integer, program.binary
        stock = with_joined_steps(stock, program)
        self._amount, self._grid = _amounts_and_grids(stock, program)
        self.stock = with_small_switches(stock, program, self._amount)
        with_amount = int((stock.steps.rows.lengths > 0).sum())
        self._nodes_per_amount = round(len(stock.steps.node) / max(1, with_amount)) or 1
        self._depth = min(_SCANNED_AMOUNTS * self._nodes_per_amount, len(stock.column))

    def broken_by(self, values: Floats, room: float, least: float = 0.0) -> Rows:
        """Rows that these values break, the shortest first, with about `room` entries in all.

        With `least`, the values may be fractions, and must overfill by that share of an amount.
        """
        over, origin = self.stock.overflow(values)
        if not least and (over <= 0).all():
            return Rows.none()
        first, last = self._scan(values, least)
        # Of each run in which the stock fills until it overflows, keep the fullest node.
        full = np.flatnonzero(over > least * self._amount)
        full = full[np.argsort(-over[full], kind="stable")]
        full = full[np.unique(origin[full], return_index=True)[1]]
        full = full[~np.isin(origin[full], first) | (full - origin[full] >= self._depth)]
        first, last = np.append(first, origin[full]), np.append(last, full)
        order = np.argsort(last - first, kind="stable")
        lengths = (last - first + 1)[order] / self._nodes_per_amount
        order = order[np.cumsum(lengths) - lengths <= room]
        return self._rows(values + _NUDGE, first[order], last[order])

    def _rows(self, values: Floats, first: Ints, last: Ints) -> Rows:
        stock, count = self.stock, len(first)
        parts = stock.floors, stock.steps, stock.ceilings
        floor, step, ceiling = (terms.greatest(values, len(stock.column))[1] for terms in parts)
        shift, stretches = np.cumsum([len(terms.rows) for terms in parts]), np.arange(count)
        which = floor[first], shift[0] + step[ranges(first + 1, last + 1)], shift[1] + ceiling[last]
        into = np.concatenate((stretches, np.repeat(stretches, last - first), stretches))
        everything = Rows.stack([terms.rows for terms in parts])
        weight = 1 / np.abs(stock.scale[last])[into]
        rows = rounded(everything.summed(into, np.concatenate(which), weight, count), self._integer)
        return Rows.stack([rows, cardinality_rows(rows, self._binary)])

    def _scan(self, values: Floats, least: float) -> tuple[Ints, Ints]:
        """The overfull stretches that no slightly longer or shorter one outdoes, after rounding."""
        stock, nodes, values = self.stock, len(self.stock.column), values + _NUDGE
        uses, sides = [], []
        for terms in (stock.floors, stock.steps, stock.ceilings):
            which = terms.greatest(values, nodes)[1]
            uses.append(np.append(terms.rows.activity(values), 0.0)[which])
            sides.append(np.append(terms.rows.upper, np.inf)[which])
        needed = np.maximum(max(least, _LEAST_EXCESS) * self._amount, stock.tolerance)
        firsts, lasts = [], []
        for begin in range(0, nodes, _BLOCK):
            last = np.arange(begin, min(begin + _BLOCK, nodes))
            # [d, n] is about the stretch of d steps that ends at the n-th node.
            first = np.maximum(last - np.arange(self._depth)[:, None], 0)
            use, side = _along(uses, first, last), _along(sides, first, last)
            excess = use - _rounded_down(side, self._grid[last])
            if not least:
                # The grid is only a guess, so a stretch must also be overfull without rounding.
                # Otherwise a false peak could hide a true one beside it.
                excess[use - side <= needed[last]] = -np.inf
            peak = excess > needed[last]
            for n in range(1, min(self._nodes_per_amount + 1, self._depth, len(last))):
                peak[:-n] &= excess[:-n] > excess[n:]
                peak[n:] &= excess[n:] >= excess[:-n]
                peak[:-n, :-n] &= excess[:-n, :-n] > excess[n:, n:]
                peak[n:, n:] &= excess[n:, n:] >= excess[:-n, :-n]
            firsts.append(first[peak])
            lasts.append(np.broadcast_to(last, first.shape)[peak])
        return np.concatenate(firsts), np.concatenate(lasts)


def _amounts_and_grids(stock: Stock, program: Program) -> tuple[Floats, Floats]:
    """For each node, its path's median amount; and a step of which most are multiples, or 0."""
    steps = stock.steps
    node = steps.node[steps.rows.row]
    size, path = np.abs(steps.rows.value / stock.scale[node]), stock.path[node]
    paths, order = int(stock.path[-1]) + 1, np.lexsort((size, path))
    start, sides = offsets(np.bincount(path, minlength=paths)), np.zeros(paths)
    median = np.append(size[order], 1.0)[(start[:-1] + start[1:]) // 2]
    # Each path's amounts as one row, without the rare ones that propagation has shrunk.
    amounts = Rows(start, order, size[order], sides, sides)
    grid = grid_of(amounts.keep(amounts.value >= median[amounts.row]))
    grid[path[~program.integer[steps.rows.column]]] = 0
    grid[stock.path[np.abs(stock.scale) != 1]] = 0
    return median[stock.path] * np.abs(stock.scale), grid[stock.path]


def _rounded_down(side: Floats, grid: Floats) -> Floats:
    step = np.where(grid > 0, grid, 1.0)
    return np.where(grid > 0, whole_at_most(side / step, 1e-7) * step, side)


def _along(numbers: list[Floats], first: Ints, last: Ints) -> Floats:
    """The floor's number at `first`, plus those of the steps after it, plus the ceiling's."""
    floor, step, ceiling = numbers
    total = floor[first] + ceiling[last]
    total[1:] += np.cumsum(step[first[:-1]], axis=0)
    return total
