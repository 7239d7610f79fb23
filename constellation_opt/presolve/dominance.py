"""A packing with the same least linear cost, on fewer contacts and with larger cliques.

Two contacts *clash* if a row allows at most one of them. A contact d *dominates* a contact c that
it clashes with, if it costs no more, clashes with nothing that c does not, and is like c in every
other row. A schedule can then swap c for d, so c need never be chosen. Unlike the presolve's
reductions this loses schedules, so it holds for a linear cost alone, and for no further rows.
"""

from dataclasses import replace

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows

# The clashes are Python sets, which take about a second for so many pairs in the rows.
MOST_PAIRS = 40_000_000

Clashes = dict[int, set[int]]


def without_dominated(program: Program, contacts: int) -> Program | None:
    """None if the rows have too many pairs."""
    rows = program.rows
    is_clique = rows.are_counts(contacts) & (rows.upper == 1)
    is_clique &= rows.total(~program.free[rows.column]) == 0
    cliques = rows.take(is_clique)
    if not len(cliques) or (cliques.lengths.astype(float) ** 2).sum() > MOST_PAIRS:
        return None
    # Each contact is one object, which the sets share.
    number = np.arange(contacts).astype(object)
    members = [set(row) for row in np.split(number[cliques.column], cliques.start[1:-1])]
    start, row, _ = cliques.by_column(contacts)
    clashes: Clashes = {
        c: set().union(*(members[r] for r in row[start[c] : start[c + 1]].tolist()))
        for c in np.unique(cliques.column).tolist()
    }
    others = rows.take(~is_clique | (rows.lower > 0))
    _drop_dominated(clashes, program.cost.tolist(), others, program.width)
    dropped = np.setdiff1d(cliques.column, np.fromiter(clashes, np.int64))
    grown = sorted({_grown(own & clashes.keys(), clashes) for own in members} - {()})
    columns = np.array([c for clique in grown for c in clique], dtype=np.int64)
    made = Rows.counting([len(clique) for clique in grown], columns, upper=1)
    return replace(program, rows=Rows.stack([others, made])).fixing(dropped, 0)


def _drop_dominated(clashes: Clashes, cost: list[float], others: Rows, width: int) -> None:
    """Each contact is among its own clashes. Dropping one may let its rivals dominate in turn."""
    start, row, value = (array.tolist() for array in others.by_column(width))

    def other_entries(c: int) -> tuple[list[int], list[float]]:
        return row[start[c] : start[c + 1]], value[start[c] : start[c + 1]]

    waiting = set(clashes)
    while waiting:
        turn, waiting = sorted(waiting), set()
        for d in (d for d in turn if d in clashes):
            own = clashes[d]
            for c in [c for c in own if cost[c] >= cost[d] and c != d and own <= clashes[c]]:
                if other_entries(c) == other_entries(d):
                    rivals = clashes.pop(c) - {c}
                    for rival in rivals:
                        clashes[rival].remove(c)
                    waiting |= rivals


def _grown(clique: set[int], clashes: Clashes) -> tuple[int, ...]:
    """A maximal clique around this one, or none if it has no pair."""
    if len(clique) < 2:
        return ()
    candidates = set.intersection(*(clashes[c] for c in clique)) - clique
    while candidates:
        clique.add(added := min(candidates))
        candidates &= clashes[added] - {added}
    return tuple(sorted(clique))
