"""Stocks that are carried from step to step: storage, charge, heat.

Where variables form a path, each row having one of them or two neighbours, they can be scaled
into contents so that every row is one of these. e stands for any terms in other variables.

    content_p ≥ e                    a floor
    content_p ≥ content_{p−1} + e    a step
    content_p + e ≤ 0                a ceiling

A step that points the other way belongs to the mirror image, in which the contents are negated.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from constellation_opt.presolve.elimination import pairs_by_variable, projectable
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import VALUE_ROUNDING, Rows
from constellation_opt.support.arrays import Floats, Ints, Mask

# A stock that leaks a share at each step is scaled up along its path, until floats run out.
_WIDEST_SCALE = 1e100
# Two rows between the same neighbours must scale them alike, to within this share.
_SAME_RATIO = 1e-12


@dataclass(frozen=True)
class Terms:
    """Expressions A·v − upper, each at a node. Where a node has several, the greatest counts."""

    rows: Rows
    node: Ints

    def greatest(self, values: Floats, nodes: int) -> tuple[Floats, Ints]:
        """At each node: the greatest expression, or −inf; and which that is, or −1."""
        found = self.rows.activity(values) - self.rows.upper
        best, which = np.full(nodes, -np.inf), np.full(nodes, -1)
        np.maximum.at(best, self.node, found)
        winners = np.flatnonzero(found == best[self.node])
        which[self.node[winners]] = winners
        return best, which

    def at_their_most(self, program: Program) -> "Terms":
        rows = self.rows
        most = rows.total(rows.value * program.ends(rows, greatest=True))
        constants = rows.keep(np.zeros(len(rows.column), dtype=bool))
        return Terms(replace(constants, upper=rows.upper - most), self.node)


@dataclass(frozen=True)
class Stock:
    """All paths, one after another. Node p holds `scale[p]` times the variable `column[p]`."""

    column: Ints
    scale: Floats
    path: Ints
    # By how much each content may pass its ceiling, with all its rows within their tolerances.
    tolerance: Floats
    # Which of the program's columns are continuous, and so have rounding in their values.
    continuous: Mask
    floors: Terms
    steps: Terms
    ceilings: Terms

    def least_contents(self, values: Floats) -> tuple[Floats, Ints]:
        """For each node, its least content and the node whose floor sets that: a prefix scan."""
        nodes = len(self.column)
        content, carried = (terms.greatest(values, nodes)[0] for terms in (self.floors, self.steps))
        origin, span = np.arange(nodes), 1
        while span < self._longest:
            earlier = content[:-span] + carried[span:]
            higher = earlier > content[span:]
            origin[span:] = np.where(higher, origin[:-span], origin[span:])
            content[span:] = np.where(higher, earlier, content[span:])
            carried[span:] = carried[span:] + carried[:-span]
            span *= 2
        return content, origin

    def overflow(self, values: Floats) -> tuple[Floats, Ints]:
        """By how much each node is too full, and the node since which it has been filling."""
        content, origin = self.least_contents(values)
        ceiling = self.ceilings.greatest(values, len(content))[0]
        return content + ceiling - self.tolerance - self._rounding(values, content, origin), origin

    def _rounding(self, values: Floats, content: Floats, origin: Ints) -> Floats:
        """What floating point may have lost at each node. The final check allows as much."""
        size = np.abs(np.nan_to_num(content, neginf=0))
        # A content near zero may be what is left of a large one, and has that one's rounding.
        size[1:] = np.maximum(size[1:], size[:-1] * (origin[1:] == origin[:-1]))
        others = np.zeros(len(content))
        for terms in (self.floors, self.steps, self.ceilings):
            rows = terms.rows
            if (inexact := self.continuous[rows.column]).any():
                sizes = np.abs(rows.value * values[rows.column])[inexact]
                np.maximum.at(others, terms.node[rows.row[inexact]], sizes)
        return VALUE_ROUNDING * (size / 2 + np.maximum(others, others[origin]))

    def can_overflow(self, program: Program) -> bool:
        worst = replace(
            self,
            floors=self.floors.at_their_most(program),
            steps=self.steps.at_their_most(program),
            ceilings=self.ceilings.at_their_most(program),
        )
        with np.errstate(invalid="ignore"):
            return not (worst.overflow(program.lower)[0] <= 0).all()

    @cached_property
    def _longest(self) -> int:
        return int(np.bincount(self.path).max())


@dataclass(frozen=True)
class Contents:
    """A stock with its mirror image. If neither overflows, their variables have valid values."""

    stock: Stock
    mirror: Stock

    def restore(self, values: Floats) -> None:
        """The least contents, raised only where a later one could not be reached from them."""
        nodes, both = len(self.stock.column), (self.stock, self.mirror)
        least, most = (each.least_contents(values)[0] for each in both)
        rise, fall = (each.steps.greatest(values, nodes)[0].tolist() for each in both)
        contents = np.where(np.isfinite(least), least, np.minimum(0, -most)).tolist()
        for p in range(nodes - 2, -1, -1):
            after = contents[p + 1]
            contents[p] = min(max(contents[p], after + fall[p + 1]), after - rise[p + 1])
        values[self.stock.column] = np.array(contents) / self.stock.scale


def find_stocks(program: Program, contacts: int) -> tuple[Program, Contents] | None:
    """Take the paths out of the program. None if it has none."""
    found = _paths(program, projectable(program, contacts) & (program.cost == 0))
    if found is None:
        return None
    column, scale, path = found
    node = np.full(program.width, -1)
    node[column] = np.arange(len(column))
    touched = program.rows.total(node[program.rows.column] >= 0) > 0
    rows = Rows.stack([program.rows.take(touched).one_sided, program.bound_rows(column)])
    own = node[rows.column] >= 0
    place = rows.most(node[rows.column].astype(float)).astype(np.int64)
    is_step = rows.total(own) == 2
    coefficient = rows.value[node[rows.column] == place[rows.row]] / scale[place]
    # Each path's sign is chosen so that most of its steps are lower limits on the next content.
    turned = np.bincount(path[place], is_step * np.sign(coefficient))[path] > 0
    scale = np.where(turned, -scale, scale)
    coefficient = np.where(turned[place], -coefficient, coefficient)
    tolerance = np.full(len(column), np.inf)
    np.minimum.at(tolerance, place, rows.tolerance / np.abs(coefficient) / 2)
    terms = replace(rows.keep(~own), upper=rows.upper - rows.remainder, remainder=0.0)
    terms = terms.scaled(1 / np.abs(coefficient))

    def stock(sign: float) -> Stock:
        lifts = sign * coefficient < 0
        kinds = lifts & ~is_step, lifts & is_step, ~lifts & ~is_step
        floors, steps, ceilings = (Terms(terms.take(kind), place[kind]) for kind in kinds)
        return Stock(
            column, sign * scale, path, tolerance, ~program.integer, floors, steps, ceilings
        )

    contents = Contents(stock(1.0), stock(-1.0))
    rest = Rows.stack([program.rows.take(~touched), _opposed_steps(contents, program)])
    return replace(program, rows=rest).without_columns(column), contents


def _opposed_steps(contents: Contents, program: Program) -> Rows:
    """Where a step has a lower and an upper limit, a row that keeps the lower below the upper."""
    up, down = contents.stock.steps, contents.mirror.steps
    place = np.concatenate((up.node, down.node))
    pair = pairs_by_variable(
        place, np.arange(len(place)) < len(up.node), len(contents.stock.column)
    )
    which, count = np.concatenate(pair), len(pair[0])
    weight = 1 / np.abs(contents.stock.scale[place[which]])
    made = Rows.stack([up.rows, down.rows]).summed(
        np.tile(np.arange(count), 2), which, weight, count
    )
    return made.take(program.can_bind(made))


def _paths(program: Program, candidate: Mask) -> tuple[Ints, Floats, Ints] | None:
    """The columns in path order, each one's scale, and the number of its path."""
    rows = program.rows.keep(candidate[program.rows.column])
    candidate = candidate & ~np.isin(np.arange(program.width), rows.take(rows.lengths > 2).column)
    rows = rows.keep(candidate[rows.column])
    links = rows.take(rows.lengths == 2)
    # For each column and each neighbour: the neighbour's scale, in units of the column's.
    ratios: dict[int, dict[int, float]] = {c: {} for c in np.unique(rows.column).tolist()}
    irregular = set()
    for (a, b), (p, q) in zip(
        links.column.reshape(-1, 2).tolist(), links.value.reshape(-1, 2).tolist(), strict=True
    ):
        if abs(ratios[a].setdefault(b, -q / p) * p / q + 1) > _SAME_RATIO:
            irregular.add(min(a, b))
        ratios[b].setdefault(a, -p / q)

    def leave_out(column: int) -> None:
        """Keep this column in the program, as an ordinary term of its neighbours' rows."""
        for other in ratios.pop(column):
            ratios.get(other, {}).pop(column, None)

    for column in irregular | {c for c, others in ratios.items() if len(others) > 2}:
        leave_out(column)
    columns, scales, starts = list[int](), list[float](), list[int]()
    # Paths are followed from their ends. Only cycles remain; each is opened by leaving one out.
    for start in sorted(ratios, key=lambda c: (len(ratios[c]) > 1, c)):
        if len(ratios.get(start, ())) == 2:
            first, start = start, min(ratios[start])
            leave_out(first)
        at, scale = start, 1.0
        if at in ratios:
            starts.append(len(columns))
        while at in ratios:
            if not 1 / _WIDEST_SCALE < abs(scale) < _WIDEST_SCALE:
                return None
            columns.append(at)
            scales.append(scale)
            at, ratio = next(((c, r) for c, r in ratios.pop(at).items() if c in ratios), (-1, 1.0))
            scale *= ratio
    if not columns:
        return None
    path = np.searchsorted(starts, np.arange(len(columns)), side="right") - 1
    return np.array(columns), np.array(scales), path
