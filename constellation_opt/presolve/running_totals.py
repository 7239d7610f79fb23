"""Running totals, whose differences limit the contacts of a period.

With s_k = s_{k−1} + x_k, the row s_k − s_j ≤ b says x_{j+1} + … + x_k ≤ b. In general, the rows
with two own variables hold a spanning tree. Each variable is defined by the row to its parent,
and is substituted in all other rows, the deepest first, so that common ancestors cancel.

A defining row may be an inequality, as in s_k ≥ s_{k−1} + x_k, if it only ever gets a positive
weight. The new rows then follow from the old ones, and the variables can meet every old row by
filling their defining rows exactly.
"""

import heapq
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from constellation_opt.presolve.elimination import keeps_whole, merged
from constellation_opt.presolve.penalties import Restated
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.support.arrays import Floats, Ints, Mask

# A tree is worth it if rows join at least this share of its variables across it. With fewer it is
# a stock, and so it is if one variable, such as a capacity, has this share of them as neighbours.
_LEAST_CROSSINGS, _HUB_SHARE, _SMALLEST_TREE = 0.25, 0.5, 4
# A tree is given up if the new rows would add up so many defining rows for each of its variables.
_MOST_STEPS = 400
_CANCELLED = 1e-12


class _Link(NamedTuple):
    """How a variable is defined: own·v + other·parent + … = side, in this one-sided row."""

    row: int
    own: float
    parent: int
    other: float
    depth: int


def without_running_totals(program: Program, contacts: int) -> Restated | None:
    """None if there are none."""
    if program.quadratic or not (candidate := _candidates(program, contacts)).any():
        return None
    sides, origin = program.rows.one_sided, program.rows.origin_of_sides
    own = sides.keep(candidate[sides.column])
    pairs = np.unique(np.sort(own.take(own.lengths == 2).column.reshape(-1, 2)), axis=0)
    if (
        len(pairs) <= len(np.unique(pairs)) * (1 + _LEAST_CROSSINGS / 2)
        and own.lengths.max(initial=0) < 3
    ):
        return None
    is_equality = (program.rows.lower == program.rows.upper)[origin]
    may_define = sides.total(~keeps_whole(program, sides) & candidate[sides.column]) == 0
    # Equalities make the best links, then rows with contacts, then those between near columns.
    distance = own.most(own.column) - own.least(own.column)
    order = np.lexsort((distance, own.lengths == sides.lengths, ~is_equality))
    order = order[(may_define & (own.lengths > 0) & (own.lengths <= 2))[order]]
    links: dict[int, _Link] = {}
    made = []
    for tree in _trees(own, order, is_equality | (own.lengths < sides.lengths)):
        if (found := _substituted(program, sides, own, tree, origin, is_equality)) is not None:
            links |= tree
            made.append(found)
    if not links:
        return None
    columns = np.fromiter(links, np.int64)
    untouched = program.rows.total(np.isin(program.rows.column, columns)) == 0
    rows = Rows.stack(made)
    rows = Rows.stack([program.rows.take(untouched), merged(rows.take(program.can_bind(rows)))])
    defining = sides.take(np.array([link.row for link in links.values()]))

    def restore(values: Floats) -> None:
        values[columns] = 0
        room = (defining.upper - defining.activity(values)).tolist()
        for (column, link), left in zip(links.items(), room, strict=True):
            values[column] = (
                left - link.other * values[link.parent] * (link.parent in links)
            ) / link.own

    return replace(program, rows=rows).without_columns(columns), restore


def _candidates(program: Program, contacts: int) -> Mask:
    rows = program.rows
    found = program.free & ~program.binary & (program.cost == 0)
    found[:contacts] = False
    found[rows.take(rows.remainders != 0).column] = False
    return found


def _trees(own: Rows, order: Ints, may_start: Mask) -> list[dict[int, _Link]]:
    """Kruskal's spanning trees, each with its parents before their children.

    A tree hangs from the first row that has one of its variables alone and `may_start` it.
    Without such a row, its root stays a variable.
    """
    start, column, value = own.start.tolist(), own.column.tolist(), own.value.tolist()
    leader: dict[int, int] = {}
    neighbours = defaultdict(list)

    def find(v: int) -> int:
        while leader.setdefault(v, v) != v:
            leader[v] = v = leader[leader[v]]
        return v

    for r in order[own.lengths[order] == 2].tolist():
        (a, b), (p, q) = column[start[r] : start[r + 1]], value[start[r] : start[r + 1]]
        if find(a) != find(b):
            leader[find(a)] = find(b)
            neighbours[a].append((r, b, q, p))
            neighbours[b].append((r, a, p, q))
    roots: dict[int, tuple[int, _Link | None]] = {}
    for r in order[((own.lengths == 1) & may_start)[order]].tolist():
        roots.setdefault(find(v := column[start[r]]), (v, _Link(r, value[start[r]], -1, 0.0, 0)))
    for v in sorted(neighbours):
        roots.setdefault(find(v), (v, None))
    trees = []
    for root, link in roots.values():
        tree, waiting = {root: link} if link else {}, [(root, 0)]
        for v, depth in waiting:
            for r, child, of_child, of_parent in neighbours[v]:
                if child != root and child not in tree:
                    tree[child] = _Link(r, of_child, v, of_parent, depth + 1)
                    waiting.append((child, depth + 1))
        trees += [tree] * (len(tree) >= _SMALLEST_TREE)
    return trees


def _substituted(
    program: Program,
    sides: Rows,
    own: Rows,
    tree: dict[int, _Link],
    origin: Ints,
    is_equality: Mask,
) -> Rows | None:
    """The tree's other rows and bounds without its variables. None if that is wrong or no gain."""
    columns = np.fromiter(tree, np.int64)
    defining = np.array([link.row for link in tree.values()])
    touching = own.touching(columns)
    others = touching[~np.isin(touching, defining)]
    others = others[~(is_equality[others] & np.isin(origin[others], origin[defining]))]
    if not _is_crossed(own.take(others), tree):
        return None
    targets = Rows.stack([sides.take(others), _binding_bounds(program, sides.take(defining), tree)])
    inside = targets.keep(np.isin(targets.column, columns))
    if (own.take(others).lengths > inside.lengths[: len(others)] + 1).any():
        return None  # A row shared with another tree would have to be restated by both.
    place = {column: len(targets) + n for n, column in enumerate(tree)}
    into, which, weights = (
        list(range(len(targets))),
        list(range(len(targets))),
        [1.0] * len(targets),
    )
    start, column, value = inside.start.tolist(), inside.column.tolist(), inside.value.tolist()
    for r in range(len(targets)):
        terms = dict(
            zip(column[start[r] : start[r + 1]], value[start[r] : start[r + 1]], strict=True)
        )
        deepest = sorted((-tree[v].depth, v) for v in terms)
        least = _CANCELLED * max(map(abs, terms.values()))
        while deepest:
            link = tree[v := heapq.heappop(deepest)[1]]
            if abs(coefficient := terms.pop(v)) <= least:
                continue
            if (weight := -coefficient / link.own) < 0 and not is_equality[link.row]:
                return None
            into.append(r)
            which.append(place[v])
            weights.append(weight)
            if link.parent in tree:
                if link.parent not in terms:
                    heapq.heappush(deepest, (1 - link.depth, link.parent))
                terms[link.parent] = terms.get(link.parent, 0.0) + weight * link.other
        if len(into) > _MOST_STEPS * len(tree):
            return None
    parts = Rows.stack([targets, sides.take(defining)])
    made = parts.summed(np.array(into), np.array(which), np.array(weights), len(targets))
    return made.keep(~np.isin(made.column, columns))


def _is_crossed(others: Rows, tree: dict[int, _Link]) -> bool:
    """Whether enough rows join variables of the tree that are not parent and child."""
    inside = others.keep(np.isin(others.column, np.fromiter(tree, np.int64)))
    joined = inside.take(inside.lengths >= 2)
    pairs = set(
        zip(joined.least(joined.column).tolist(), joined.most(joined.column).tolist(), strict=True)
    )
    pairs -= {(min(v, link.parent), max(v, link.parent)) for v, link in tree.items()}
    ends = [v for pair in pairs for v in pair] + [link.parent for link in tree.values()]
    most = np.unique(ends, return_counts=True)[1].max()
    return len(pairs) >= _LEAST_CROSSINGS * len(tree) and most <= max(3, _HUB_SHARE * len(tree))


def _binding_bounds(program: Program, defining: Rows, tree: dict[int, _Link]) -> Rows:
    """The bounds, as rows, that the variables could pass when they fill their defining rows."""
    columns = np.fromiter(tree, np.int64)
    rest = defining.keep(~np.isin(defining.column, columns))
    most, least = (
        (rest.upper - rest.total(rest.value * program.ends(rest, greatest=side))).tolist()
        for side in (False, True)
    )
    reach: dict[int, list[float]] = {}
    for n, (v, link) in enumerate(tree.items()):
        carried = sorted(-link.other * end for end in reach.get(link.parent, [0.0, 0.0]))
        reach[v] = sorted(((least[n] + carried[0]) / link.own, (most[n] + carried[1]) / link.own))
    low, high = np.array(list(reach.values())).T
    low, high = low * (1 + _CANCELLED * np.sign(low)), high * (1 - _CANCELLED * np.sign(high))
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[columns[low >= lower[columns]]], upper[columns[high <= upper[columns]]] = -np.inf, np.inf
    return replace(program, lower=lower, upper=upper).bound_rows(columns)
