"""Stronger rows with the same integer solutions: rounding, and maximal cliques."""

from dataclasses import replace

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import DATA_ROUNDING, Rows, whole_at_most
from constellation_opt.support.arrays import Floats, Ints, Mask

# A row's coefficients are tried as multiples of its smallest, divided by up to this.
_FINEST = 10
# Growing cliques is plain Python, so it is left out beyond this many pairs in conflict.
_MOST_PAIRS = 400_000
# Listing cliques takes time in the cube of their size, and a row this long has little to gain.
_LONGEST_ROW = 60
# All maximal cliques are listed while they have at most this many times the rows' entries.
_MOST_GROWTH = 4


def grid_of(rows: Rows) -> Floats:
    """For each row, a step of which all its coefficients are whole multiples; or 0."""
    size = np.abs(rows.value)
    smallest, grid = rows.least(size), np.zeros(len(rows))
    ratio, unknown = size / smallest[rows.row], rows.lengths > 0
    for parts in range(1, _FINEST + 1):
        if not unknown.any():
            break
        fits = unknown & (rows.total(np.abs(ratio * parts - np.rint(ratio * parts))) < 1e-11)
        grid[fits], unknown = smallest[fits] / parts, unknown & ~fits
    return grid


def rounded(rows: Rows, integer: Mask) -> Rows:
    """Chvátal–Gomory rounding: Σ a·v ≤ b becomes Σ (a/g)·v ≤ ⌊b/g⌋ if each a/g and v is whole."""
    grid = grid_of(rows) * (rows.total(~integer[rows.column]) == 0) * (rows.remainders == 0)
    step = np.where(grid > 0, grid, 1.0)
    slack = rows.tolerance / step + 1e-11
    lower, upper = rows.lower / step, rows.upper / step
    value = rows.value / step[rows.row]
    return Rows(
        start=rows.start,
        column=rows.column,
        value=np.where(grid[rows.row] > 0, np.rint(value), value),
        lower=np.where(grid > 0, 0.0 - whole_at_most(-lower, slack), lower),
        upper=np.where(grid > 0, whole_at_most(upper, slack), upper),
        remainder=rows.remainder,
    )


def cardinality_rows(rows: Rows, binary: Mask) -> Rows:
    """Σ x ≤ k for each knapsack row in which only the k smallest items fit together.

    It is kept only if more than k items of the mean size would fit, fractions included.
    """
    knapsack = (rows.total((rows.value <= 0) | ~binary[rows.column]) == 0) & (rows.upper < np.inf)
    knapsack &= rows.remainders == 0
    rows = rows.take(knapsack & (rows.most(rows.value) > rows.least(rows.value)))
    sizes = rows.value[np.lexsort((rows.value, rows.row))]
    # As shares of the side, since rows in different units are summed along together.
    shares = sizes / np.maximum(rows.upper + 2 * rows.tolerance, 1e-300)[rows.row] * (1 - 1e-9)
    running = np.concatenate(([0], np.cumsum(np.minimum(shares, 2))))
    fitting = rows.total(running[1:] - running[rows.start[:-1]][rows.row] <= 1)
    by_average = rows.upper * rows.lengths / rows.total(rows.value)
    made = replace(Rows.counting(rows.lengths, rows.column), upper=fitting)
    return made.take(fitting < by_average)


def packing(program: Program, rows: Rows) -> Mask:
    """Which rows say "at most one of these binary variables", and no more."""
    plain = rows.total((rows.value != 1) | ~(program.binary & program.free)[rows.column]) == 0
    return plain & (rows.upper == 1) & (rows.lower <= 0) & (rows.lengths > 1)


def implied_by_cliques(program: Program, contacts: int) -> Rows:
    """Rows on the own variables alone, which are implied by rows that also have contacts.

    At most one contact of a clique is chosen, which limits the room that contacts can make.
    """
    rows = program.rows.one_sided
    helps = (rows.column < contacts) & (rows.value < 0)
    rows = rows.take((rows.total(helps) > 1) & (rows.total(rows.column >= contacts) > 0))
    rows = rows.take(rows.remainders == 0)
    if not len(rows):
        return rows
    helping = rows.keep((rows.column < contacts) & (rows.value < 0))
    part = _clique_partition(program, contacts)
    keys, place = np.unique(helping.row * contacts + part[helping.column], return_inverse=True)
    most = np.zeros(len(keys))
    np.maximum.at(most, place, -helping.value)
    # Rounding must not cut off what just fits.
    margin = 1 + DATA_ROUNDING * (most % 1).any()
    upper = rows.upper + margin * np.bincount(keys // contacts, most, len(rows))
    return replace(rows.keep(rows.column >= contacts), upper=upper)


def _clique_partition(program: Program, contacts: int) -> Ints:
    """Partition the contacts into cliques, and give each contact's part.

    The earliest contact with no part starts one, from its clique that reaches farthest.
    """
    rows = program.rows
    cliques = rows.take(packing(program, rows) & (rows.most(rows.column.astype(float)) < contacts))
    order = np.argsort(cliques.most(cliques.column.astype(float))[cliques.row], kind="stable")
    farthest, part = np.full(contacts, -1), np.full(contacts, -1)
    farthest[cliques.column[order]] = cliques.row[order]
    for contact, r in enumerate(farthest.tolist()):
        if part[contact] < 0 and r >= 0:
            members = cliques.column[cliques.start[r] : cliques.start[r + 1]]
            part[members[part[members] < 0]] = contact
        elif part[contact] < 0:
            part[contact] = contact
    return part


def with_maximal_cliques(program: Program, group: np.ndarray) -> tuple[Program, int]:
    """Replace the packing rows within each group of columns by maximal cliques of their conflicts.

    Gives also the number of cliques that are new. Groups keep the graph sparse and the cliques
    on one satellite, where a switch can lift them.
    """
    rows = program.rows
    label = group[rows.column].astype(float)
    in_one_group = (rows.least(label) == rows.most(label)) & (rows.most(label) >= 0)
    inside = packing(program, rows) & in_one_group
    given = rows.take(inside)
    pairs = (given.lengths**2).sum() / 2
    if not len(given) or pairs > _MOST_PAIRS or given.lengths.max() > _LONGEST_ROW:
        return program, 0
    if _are_maximal_runs(given, group):
        return program, 0
    members = [row.tolist() for row in np.split(given.column, given.start[1:-1])]
    conflicts: dict[int, set[int]] = {}
    for row in members:
        for column in row:
            conflicts.setdefault(column, set()).update(row)
    for column, others in conflicts.items():
        others.discard(column)
    cliques = _maximal_cliques(conflicts, _MOST_GROWTH * len(given.column))
    if cliques is None:
        cliques = list({_grown(row, conflicts) for row in members})
    column = np.fromiter((c for clique in cliques for c in clique), np.int64)
    made = Rows.counting([len(clique) for clique in cliques], column, upper=1)
    new = int((~np.isin(made.fingerprints(), given.fingerprints())).sum())
    return replace(program, rows=Rows.stack([rows.take(~inside), made])), new


def _are_maximal_runs(rows: Rows, group: np.ndarray) -> bool:
    """Whether the rows are runs of neighbours, none within another, like the built-in cadence."""
    place = np.argsort(group, kind="stable").argsort()[rows.column].astype(float)
    first, last = rows.least(place), rows.most(place)
    order = np.argsort(first, kind="stable")
    rising = (np.diff(first[order]) > 0).all() and (np.diff(last[order]) > 0).all()
    return bool(rising and (last - first + 1 == rows.lengths).all() and (rows.lengths > 2).any())


def _grown(members: list[int], conflicts: dict[int, set[int]]) -> tuple[int, ...]:
    clique, candidates = list(members), set.intersection(*(conflicts[c] for c in members))
    while candidates:
        clique.append(min(candidates))
        candidates &= conflicts[clique[-1]]
    return tuple(sorted(clique))


def _maximal_cliques(conflicts: dict[int, set[int]], room: int) -> list[tuple[int, ...]] | None:
    """Bron and Kerbosch's enumeration with pivots. None if the cliques outgrow the room."""
    found: list[tuple[int, ...]] = []
    for first, others in sorted(conflicts.items()):
        later = {c for c in others if c > first}
        waiting: list[tuple[tuple[int, ...], set[int], set[int]]] = [
            ((first,), later, others - later)
        ]
        while waiting:
            clique, candidates, excluded = waiting.pop()
            if not (candidates or excluded):
                found.append(tuple(sorted(clique)))
                if (room := room - len(clique)) < 0:
                    return None
            elif candidates:
                pivot = max(candidates | excluded, key=lambda c: len(candidates & conflicts[c]))
                for c in sorted(candidates - conflicts[pivot]):
                    waiting.append(
                        ((*clique, c), candidates & conflicts[c], excluded & conflicts[c])
                    )
                    candidates, excluded = candidates - {c}, excluded | {c}
    return found
