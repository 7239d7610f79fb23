"""Projecting out a rule's variables: substitution, and Fourier–Motzkin elimination.

A variable that an equality defines is substituted, with its cost. Its bounds become
inequalities. Any other variable is eliminated only if that makes few new rows, and if it is not on
a path of variables, which `stocks` takes out without making any.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import VALUE_ROUNDING, Rows
from constellation_opt.support.arrays import Floats, Ints, Mask, offsets, ranges

# A variable in more rows than this is shared, and is searched over instead.
MOST_ROWS = 16
# One elimination may add this many rows.
_MOST_FILL = 4
# Two primes, which shuffle the columns in the same way in every run.
_STRIDE, _MODULUS = 7919, 10_007


@dataclass(frozen=True)
class Elimination:
    """The variables of one round, which share no row, and their rows A·v ≤ upper."""

    columns: Ints
    rows: Rows
    # How many of them an equality defined.
    defined: int
    integer: Mask

    def restore(self, values: Floats) -> None:
        """Give each the value nearest to zero that its rows allow."""
        rows = self.rows
        values[self.columns] = 0
        terms = rows.value * values[rows.column]
        room = -rows.beyond(terms, rows.upper)
        # Rounding can make two limits cross. Each row is then loosened in proportion to its terms.
        give = VALUE_ROUNDING / 2 * rows.total(np.abs(terms) * ~self.integer[rows.column])
        for allowed in (room, room + give):
            lower, upper = self._limits(allowed, len(values))
            values[self.columns] = np.clip(values, lower, upper)[self.columns]

    def _limits(self, room: Floats, width: int) -> tuple[Floats, Floats]:
        rows = self.rows
        own = np.isin(rows.column, self.columns)
        column, value = rows.column[own], rows.value[own]
        limit = room[rows.row[own]] / value
        lower, upper = np.full(width, -np.inf), np.full(width, np.inf)
        np.maximum.at(lower, column[value < 0], limit[value < 0])
        np.minimum.at(upper, column[value > 0], limit[value > 0])
        return lower, upper


def projectable(program: Program, contacts: int, *, or_defined: bool = False) -> Mask:
    """The rules' free variables in few rows. These can be projected out.

    An integer one counts only if the postsolve is sure to give it a whole value: if all its rows
    give it whole limits, or with `or_defined`, if one equality does.
    """
    rows = program.rows

    def has(entries: Mask) -> Mask:
        return rows.column_counts(program.width, entries) > 0

    whole = keeps_whole(program, rows)
    comes_out = ~has(~whole)
    if or_defined:
        comes_out |= has(whole & (rows.lower == rows.upper)[rows.row])
    # Beside a big M, a sum of rows would lose the digits that matter.
    delicate = has((rows.remainders != 0)[rows.row])
    few = rows.column_counts(program.width) <= MOST_ROWS
    own = np.arange(program.width) >= contacts
    return own & program.free & few & ~delicate & comes_out


def keeps_whole(program: Program, rows: Rows) -> Mask:
    """For each entry, whether its variable is continuous or the row gives it a whole limit."""
    sides = np.nan_to_num([rows.lower, rows.upper], posinf=0, neginf=0)
    fractional = rows.total((rows.value % 1 != 0) | ~program.integer[rows.column]) > 0
    fractional |= (sides % 1 != 0).any(axis=0)
    return ~program.integer[rows.column] | (~fractional[rows.row] & (np.abs(rows.value) == 1))


def eliminate(program: Program, contacts: int) -> tuple[Program, Elimination] | None:
    """One round. None if no variable is worth it."""
    chosen = _choose(program, projectable(program, contacts, or_defined=True))
    if not chosen.any():
        return None
    columns, rows = np.flatnonzero(chosen), program.rows
    touched = rows.total(chosen[rows.column]) > 0
    taken = rows.take(touched)
    sides, origin = taken.one_sided, taken.origin_of_sides
    local = Rows.stack([sides, program.bound_rows(columns)])
    own = chosen[local.column]
    variable, coefficient = local.column[own], local.value[own]

    # Each variable's shortest equality defines it.
    whole = keeps_whole(program, taken)[chosen[taken.column]]
    equalities = np.flatnonzero(((taken.lower == taken.upper) & whole)[origin])
    equalities = equalities[np.argsort(-sides.lengths[equalities], kind="stable")]
    pivot = np.full(program.width, -1)
    pivot[variable[equalities]] = origin[equalities]
    defines = np.zeros(len(local), dtype=bool)
    defines[: len(origin)] = pivot[variable[: len(origin)]] == origin

    above, below = pairs_by_variable(variable, coefficient > 0, program.width)
    wanted = (pivot[variable[above]] < 0) | (defines[above] != defines[below])
    above, below = above[wanted], below[wanted]
    # In the unit of the stricter of the two rows, so that the tolerance covers both.
    scale = np.maximum(coefficient[above], -coefficient[below])
    weight = np.concatenate((scale / coefficient[above], -scale / coefficient[below]))
    into = np.tile(np.arange(len(above)), 2)
    made = local.summed(into, np.concatenate((above, below)), weight, len(above))

    definitions = np.flatnonzero(defines & (coefficient > 0))
    share = program.cost[variable[definitions]] / coefficient[definitions]
    terms = local.take(definitions)
    cost = program.cost - np.bincount(terms.column, terms.value * share[terms.row], program.width)
    reduced = replace(
        program,
        rows=Rows.stack([rows.take(~touched), merged(made.take(program.can_bind(made)))]),
        cost=cost,
        offset=program.offset + float(share @ terms.upper),
    )
    done = Elimination(columns, local, defined=len(definitions), integer=program.integer)
    return reduced.without_columns(columns), done


def merged(rows: Rows) -> Rows:
    """Rows A·v ≤ upper, with those that differ only in sign or side made into one."""
    sign = np.ones(len(rows))
    filled = rows.lengths > 0
    sign[filled] = np.sign(rows.value[rows.start[:-1][filled]])
    turned = replace(rows, value=rows.value * sign[rows.row])
    _, first, group = np.unique(turned.fingerprints(), return_index=True, return_inverse=True)
    # A fingerprint rounds the coefficients, so rows that are only nearly alike stay apart.
    twin = turned.take(first[group])
    if len(twin.value) != len(turned.value) or (twin.value != turned.value).any():
        return rows
    lower, upper = np.full(len(first), -np.inf), np.full(len(first), np.inf)
    np.minimum.at(upper, group[sign > 0], rows.upper[sign > 0])
    np.maximum.at(lower, group[sign < 0], -rows.upper[sign < 0])
    equal = np.isclose(lower, upper, rtol=1e-14, atol=1e-13)
    lower[equal] = upper[equal] = (lower[equal] + upper[equal]) / 2
    return replace(turned.take(first), lower=lower, upper=upper)


def pairs_by_variable(variable: Ints, rising: Mask, width: int) -> tuple[Ints, Ints]:
    """Each row that limits a variable from above, with each that limits it from below."""
    above, below = np.flatnonzero(rising), np.flatnonzero(~rising)
    below = below[np.argsort(variable[below], kind="stable")]
    start = offsets(np.bincount(variable[below], minlength=width))
    first, stop = start[variable[above]], start[variable[above] + 1]
    return np.repeat(above, stop - first), below[ranges(first, stop)]


def _choose(program: Program, candidate: Mask) -> Mask:
    """Variables that share no row, those that make the fewest new rows first."""
    rows = program.rows.keep(candidate[program.rows.column])
    count = partial(rows.column_counts, program.width)
    capped, floored = (rows.upper < np.inf)[rows.row], (rows.lower > -np.inf)[rows.row]
    above = count(np.where(rows.value > 0, capped, floored)) + (program.upper < np.inf)
    below = count(np.where(rows.value > 0, floored, capped)) + (program.lower > -np.inf)
    equality = rows.lower == rows.upper
    defined = count(equality[rows.row]) > 0
    fill = np.where(defined, -2, above * below - above - below)
    appearances = rows.column_counts(program.width)

    is_slack = (appearances == 1) & (count(capped & floored) > 0)
    sums_contacts = equality & (rows.lengths == 1) & (program.rows.lengths > 2)
    no_content = _off_chains(rows, program.width) | is_slack | (count(sums_contacts[rows.row]) > 0)
    # A variable with a cost can go only by substitution, which passes the cost on.
    wanted = np.where(program.cost == 0, no_content, defined & (appearances <= 2))
    wanted &= candidate & (fill <= _MOST_FILL) & (appearances > 0)

    # A slack without a cost goes before one with a cost, which then stays as a penalty.
    # Ties are scattered, since in the columns' order only one of a chain would go in a round.
    scattered = np.arange(program.width) * _STRIDE % _MODULUS
    rank = np.lexsort((scattered, fill, program.cost != 0, appearances)).argsort().astype(float)
    rank[~wanted] = np.inf
    outranked = rows.least(rank[rows.column])[rows.row] < rank[rows.column]
    return wanted & (count(outranked) == 0)


def _off_chains(rows: Rows, width: int) -> Mask:
    """The variables of these rows that are alone, in a row of three or more, or beside a fork."""
    links = np.unique(np.sort(rows.take(rows.lengths == 2).column.reshape(-1, 2)), axis=0)
    neighbours = np.bincount(links.ravel(), minlength=width)
    found = neighbours == 0
    found[rows.take(rows.lengths > 2).column] = True
    found[links[neighbours[links[:, ::-1]] > 2]] = True
    return found
