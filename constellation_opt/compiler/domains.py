"""The values that a variable may take: its domain, which may have gaps, within its bounds.

Pyomo says only whether a variable is integer, and what its bounds are. For a domain such as
{1, 2, 4} that is less than the user has written.
"""

import math
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.range import AnyRange, NumericRange

from constellation_opt.compiler.products import bounds_of
from constellation_opt.programs.rows import DATA_ROUNDING, TOLERANCE, whole_at_most
from constellation_opt.support.errors import InputError

NO_VALUE = "its domain has no number within its bounds"


class _Piece(NamedTuple):
    """origin + step·k, for each whole k from `first` to `last`; for each real k if not `whole`."""

    origin: float
    step: float
    first: float
    last: float
    whole: bool

    def nearest(self, value: float) -> float:
        k = (value - self.origin) / self.step
        return self.origin + self.step * min(
            max(round(k) if self.whole else k, self.first), self.last
        )


def is_plain(variable: Any) -> bool:
    """Whether bounds and integrality say it all. As in Pyomo, an open end counts as closed."""
    ranges = list(variable.domain.ranges())
    if not (ranges and all(isinstance(each, NumericRange) for each in ranges)):
        return any(isinstance(each, AnyRange) for each in ranges)
    return bool(variable.is_integer() or variable.is_continuous())


def admits(variable: Any, value: float) -> bool:
    """To the tolerance of a bound."""
    if not math.isfinite(value):
        return False
    slack = TOLERANCE + DATA_ROUNDING * abs(value)
    return any(abs(piece.nearest(value) - value) <= slack for piece in _pieces(variable))


def resting_value(variable: Any) -> float:
    """For a variable that no row holds: the admitted value nearest to its own, or to zero."""
    own = variable.value
    wanted = own if own is not None and math.isfinite(own) else 0
    nearest = (piece.nearest(wanted) for piece in _pieces(variable))
    return min(nearest, key=lambda value: abs(value - wanted), default=wanted)


def round_bounds(variable: Any) -> None:
    """Big Ms are made from an integer variable's bounds, and must reach its last whole value."""
    low, high = variable.bounds
    if low is not None and low % 1 and variable.is_integer():
        variable.setlb(-float(whole_at_most(-low)))
    if high is not None and high % 1 and variable.is_integer():
        variable.setub(float(whole_at_most(high)))


def restate(variable: Any, block: Any) -> None:
    """Give the variable a plain domain, and `block` the rows that leave out the gaps.

    v = Σ origin_p·y_p + step_p·k_p,    Σ y_p = 1,    first_p·y_p ≤ k_p ≤ last_p·y_p
    """
    ranges = list(variable.domain.ranges())
    if not all(map(_is_closed, ranges)):
        raise InputError("its domain must be made of numbers and closed intervals")
    if not (pieces := _pieces(variable)):
        raise InputError(NO_VALUE)
    if len(pieces) > 1:
        bounds_of(variable, "a domain with gaps")
    block.within, block.steps = pyo.VarList(domain=pyo.Binary), pyo.VarList()
    block.rows, terms = pyo.ConstraintList(), []
    for piece in pieces:
        within = block.within.add() if len(pieces) > 1 else 1
        if piece.first == piece.last:
            terms.append(piece.nearest(0) * within)
            continue
        k = block.steps.add()
        k.domain = pyo.Integers if piece.whole else pyo.Reals
        terms.append(piece.origin * within + piece.step * k)
        if len(pieces) == 1:
            k.bounds = piece.first, piece.last
        else:
            k.bounds = min(piece.first, 0), max(piece.last, 0)
            block.rows.add(k >= piece.first * within)
            block.rows.add(k <= piece.last * within)
    block.rows.add(variable == pyo.quicksum(terms))
    if len(pieces) > 1:
        block.rows.add(pyo.quicksum(block.within.values()) == 1)
    whole = all(p.whole and p.origin % 1 == p.step % 1 == 0 for p in pieces)
    variable.bounds, variable.domain = variable.bounds, pyo.Integers if whole else pyo.Reals


def _is_closed(span: Any) -> bool:
    """Whether it is a range of numbers that holds its finite ends."""
    if not isinstance(span, NumericRange):
        return False
    ends = zip((span.start, span.end), span.closed, strict=True)
    return all(closed or math.isinf(end) for end, closed in ends)


def _pieces(variable: Any) -> list[_Piece]:
    """Those that have a value within the bounds."""
    low, high = variable.bounds
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    pieces = []
    for span in variable.domain.ranges():
        if isinstance(span, AnyRange):
            span = NumericRange(None, None, 0)
        if not isinstance(span, NumericRange):
            continue
        first, last = max(low, min(span.start, span.end)), min(high, max(span.start, span.end))
        if span.step or span.start == span.end:
            origin, step = span.start, abs(span.step) or 1
            first = -float(whole_at_most((origin - first) / step, TOLERANCE / step))
            last = float(whole_at_most((last - origin) / step, TOLERANCE / step))
            if first <= last:
                pieces.append(_Piece(origin, step, first, last, whole=True))
        elif first <= last + TOLERANCE:
            pieces.append(_Piece(0, 1, min(first, last), last, whole=False))
    return pieces
