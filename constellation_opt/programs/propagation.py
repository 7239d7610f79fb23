"""Bound propagation: tighter bounds, smaller big Ms, and no side that cannot bind.

Every schedule keeps a cheapest choice of values for the rules' own variables, and values that
obey the result obey the original. The columns stay, so there is nothing to postsolve.
"""

from dataclasses import replace

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import DATA_ROUNDING, Rows
from constellation_opt.support.arrays import Floats, Mask

# A bound travels one row in a round, so a chain of rows takes many. This limits rounds × nonzeros.
_MOST_WORK = 2e6
_LEAST_ROUNDS = 3
_MOST_ROUNDS = 400
# Another round follows only if this one has taken this share off some variable's range.
_PROGRESS = 0.3
# A coefficient is a big M if it is this many times what its row can be exceeded by.
_BIG_M = 8.0
# Dual fixing must not push a variable to where a solver takes its value for infinite.
_FARTHEST = 1e15


def propagate(program: Program, contacts: int = 0) -> Program | None:
    """None is a proof that nothing obeys the rows.

    The columns from `contacts` on may also lose values that are feasible but never needed.
    """
    rows = program.rows.keep(program.rows.value != 0)
    if (program.lower > program.upper).any() or (rows.lower > rows.upper + rows.tolerance).any():
        return None
    sides, origin = rows.one_sided, rows.origin_of_sides
    state = replace(program, rows=sides)
    free_to_cut = np.arange(program.width) >= contacts
    if program.quadratic:
        free_to_cut[np.concatenate(program.quadratic[:2])] = False
    for _ in range(int(np.clip(_MOST_WORK / (state.nonzeros + 1), _LEAST_ROUNDS, _MOST_ROUNDS))):
        implied = _implied_bounds(state)
        if implied is None:
            return None
        before, state = state, _needed_bounds(implied, free_to_cut)
        if not _shrank(before, state):
            break

    excess = _Extreme(state, greatest=True).of_rows()
    binds = excess > sides.tolerance / 10
    shrunk, changed = _with_small_big_ms(state, np.where(binds, excess, np.inf))
    # Sides that have not changed stay in their rows, so that an equality remains an equality.
    stays, is_upper = binds & ~changed, np.arange(len(origin)) < (rows.upper < np.inf).sum()
    above, below = origin[stays & is_upper], origin[stays & ~is_upper]
    lower, upper = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    lower[below], upper[above] = np.minimum(rows.lower, rows.upper)[below], rows.upper[above]
    rows = replace(rows, lower=lower, upper=upper).take(np.isfinite(lower) | np.isfinite(upper))
    return replace(state, rows=Rows.stack([rows, shrunk]))


class _Extreme:
    """The least or greatest that each row A·v − upper can be within the bounds."""

    def __init__(self, program: Program, *, greatest: bool) -> None:
        rows = self._rows = program.rows
        self.at = program.ends(rows, greatest=greatest)
        self._endless, self._integer = np.isinf(self.at), program.integer[rows.column]
        self._terms = rows.value * np.where(self._endless, 0.0, self.at)
        self._infinity = np.inf if greatest else -np.inf
        self._endless_count = rows.total(self._endless)
        self._finite = rows.beyond(self._terms, rows.upper)
        self.rounding = program.rounding(self._terms)

    def of_rows(self) -> Floats:
        return np.where(self._endless_count > 0, self._infinity, self._finite)

    def limits(self, allowance: Floats) -> Floats:
        """For each entry, the value of its variable that fills the row, the rest being extreme.

        It is moved outwards by the rounding. An integer one may overfill by the `allowance`.
        """
        rows, row = self._rows, self._rows.row
        margin = DATA_ROUNDING * (rows.total(np.abs(self._terms)) + np.abs(rows.upper))[row]
        room = self._terms - self._finite[row]
        loose = room - np.copysign(margin, self._infinity) + self._integer * allowance[row]
        # The margin must not hide that the data are whole numbers.
        whole = (room / rows.value % 1 == 0) & (margin < rows.tolerance[row])
        room = np.where(whole, room, loose)
        return (
            np.where(self._endless_count[row] > self._endless, -self._infinity, room) / rows.value
        )


def _implied_bounds(program: Program) -> Program | None:
    """With the rest of a row at its least, a variable can go only so far."""
    rows, least = program.rows, _Extreme(program, greatest=False)
    if (least.of_rows() > rows.tolerance + least.rounding).any():
        return None
    integer = program.integer[rows.column]
    limit, rising = least.limits(rows.tolerance + least.rounding), rows.value > 0
    lower, upper = program.lower.copy(), program.upper.copy()
    np.minimum.at(upper, rows.column[rising], np.where(integer, np.floor(limit), limit)[rising])
    np.maximum.at(lower, rows.column[~rising], np.where(integer, np.ceil(limit), limit)[~rising])
    if (lower > upper)[program.integer].any():
        return None
    # Continuous bounds may cross within the tolerance. If it is by more, the rows still show it.
    upper = np.maximum(upper, program.lower)
    return replace(program, lower=np.minimum(lower, upper), upper=upper)


def _needed_bounds(program: Program, free_to_cut: Mask) -> Program:
    """Dual fixing: a variable need not go past the value at which no row gains from it."""
    if not free_to_cut.any():
        return program
    rows = program.rows
    integer = program.integer[rows.column]
    enough = _Extreme(program, greatest=True).limits(rows.tolerance / 10)
    enough = np.where(integer, np.where(rows.value < 0, np.ceil(enough), np.floor(enough)), enough)
    most, least = np.full(program.width, -np.inf), np.full(program.width, np.inf)
    np.maximum.at(most, rows.column[rows.value < 0], enough[rows.value < 0])
    np.minimum.at(least, rows.column[rows.value > 0], enough[rows.value > 0])
    # One that costs nothing stays as near to zero as its rows allow.
    idle = program.cost == 0
    most = np.where(idle, np.maximum(most, np.minimum(least, 0)), most)
    least = np.where(idle, np.minimum(least, np.maximum(most, 0)), least)
    cut = free_to_cut & (program.cost >= 0) & (np.maximum(most, program.lower) > -_FARTHEST)
    upper = np.where(cut, np.clip(most, program.lower, program.upper), program.upper)
    cut = free_to_cut & (program.cost <= 0) & (np.minimum(least, upper) < _FARTHEST)
    lower = np.where(cut, np.clip(least, program.lower, upper), program.lower)
    return replace(program, lower=lower, upper=upper)


def _shrank(before: Program, after: Program) -> bool:
    ends_before, ends_after = (np.isfinite([p.lower, p.upper]).sum() for p in (before, after))
    old, new = before.upper - before.lower, after.upper - after.lower
    return bool(ends_after > ends_before or (new < (1 - _PROGRESS) * old).any())


def _with_small_big_ms(program: Program, excess: Floats) -> tuple[Rows, Mask]:
    """Coefficient tightening. Gives the rows that have changed, and which those were.

    If a row can be exceeded by E at most, one step of an integer variable with a coefficient
    above E switches it off. A coefficient of E does the same.
    """
    rows, at = program.rows, program.ends(program.rows, greatest=True)
    weight = np.abs(rows.value)
    moves = (program.integer & program.free)[rows.column]
    big = moves & (weight > _BIG_M * excess[rows.row])
    # Not below the row's other coefficients, beside which a tiny one would be lost.
    others = rows.least(np.where(big, np.inf, weight))
    size = np.maximum(excess, np.where(np.isinf(others), 1.0, others))[rows.row]
    big &= weight > size
    changed, at = rows.total(big) > 0, np.where(big, at, 0.0)
    value = np.where(big, np.copysign(size, rows.value), rows.value)
    # The new side keeps the row as it was where it is switched on. No digits are lost there.
    upper = rows.total(value * at) - rows.beyond(rows.value * at, rows.upper)
    return replace(rows, value=value, upper=upper, remainder=0.0).take(changed), changed
