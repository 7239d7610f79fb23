"""Covering rows that no single contact meets together, and so ask for two.

Such rows say, for example, that a stretch of time keeps a contact whichever satellite fails.
Their relaxation is met by little more than one contact in all. The row "at least two of all
their contacts" is a Chvátal–Gomory cut, and it implies each row that lacks only one of those.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.support.arrays import Ints

# A cut on over this many times the contacts of its longest row says little more than its rows.
_MOST_WIDENING = 1.5


def with_double_covers(program: Program, target_of: Ints) -> tuple[Program, int]:
    """Looks among the rows on one station's contacts. Gives also the number of cuts."""
    rows, contacts = program.rows, len(target_of)
    asks = np.flatnonzero((rows.lower == 1) & (rows.upper >= rows.lengths) & (rows.lengths > 0))
    covering = rows.take(asks)
    asks = asks[covering.total((covering.value != 1) | (covering.column >= contacts)) == 0]
    if not len(covering := rows.take(asks)):
        return program, 0
    order = np.argsort(target_of, kind="stable")
    place = order.argsort()[covering.column]
    first, last = (ends(place).astype(np.int64) for ends in (covering.least, covering.most))
    target = target_of[order[first]]
    has_holes = (last - first + 1 > covering.lengths) & (target == target_of[order[last]])
    start, cuts, implied = covering.start.tolist(), [], []
    for j in np.unique(target[has_holes]).tolist():
        own = np.flatnonzero((target == j) & (target_of[order[last]] == j))
        own, origin = own[np.argsort(last[own], kind="stable")], int(first[own].min())
        bits = [
            sum(1 << p for p in (place[start[r] : start[r + 1]] - origin).tolist()) for r in own
        ]
        for union, members in _cuts(
            bits, (first[own] - origin).tolist(), (last[own] - origin).tolist()
        ):
            low = (union & -union).bit_length() - 1
            cuts.append([origin + p for p in range(low, union.bit_length()) if union >> p & 1])
            implied += [own[n] for n in members if (union & ~bits[n]).bit_count() <= 1]
    if not cuts:
        return program, 0
    stays = np.ones(len(rows), dtype=bool)
    stays[asks[np.array(implied, dtype=np.int64)]] = False
    made = Rows.counting([len(cut) for cut in cuts], order[np.concatenate(cuts)], lower=2)
    return replace(program, rows=Rows.stack([rows.take(stays), made])), len(cuts)


def _cuts(bits: list[int], first: list[int], last: list[int]) -> Iterator[tuple[int, list[int]]]:
    """For each shortest run of places whose rows have no contact in common: all theirs, and they.

    A row is a set of places as the bits of a number. The rows are in order of their last places.
    """
    end = last[-1] + 1
    for begin in sorted(set(first), reverse=True):
        common, union, members = -1, 0, list[int]()
        for n in range(bisect_left(last, begin), len(bits)):
            if last[n] >= end or (not common and last[n] > last[members[-1]]):
                break
            if first[n] >= begin:
                common, union = common & bits[n], union | bits[n]
                members.append(n)
        if not common:
            end = last[members[-1]]
            if union.bit_count() <= 1 + _MOST_WIDENING * max(bits[n].bit_count() for n in members):
                yield union, members
