"""Pairing a rule's rows with the note's by their coefficients, whatever their order or index."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.studies.crosscheck.programs import RELATIVE, greatest_activity, one_sided
from constellation_opt.support.arrays import Floats


@dataclass(frozen=True)
class Inequality:
    """values·v[columns] ≤ limit, which is one side of row `origin` of the note or of the model."""

    columns: tuple[int, ...]
    values: list[float]
    limit: float
    origin: int
    of_note: bool
    is_redundant: bool


@dataclass
class RowMatching:
    """`unmatched` are the rows of either side that have no partner and can bind."""

    equal: int = 0
    rescaled: int = 0
    redundant_extra: int = 0
    redundant_missing: int = 0
    unmatched: list[Inequality] = field(default_factory=list)


def match(model: Program, note: Program, rounding: float) -> RowMatching:
    """`rounding` is the absolute error allowed in a coefficient."""
    found = RowMatching()
    # A row is redundant only if the bounds of both sides keep it from binding.
    lower, upper = model.lower.copy(), model.upper.copy()
    shared = min(model.width, note.width)
    lower[:shared] = np.minimum(lower[:shared], note.lower[:shared])
    upper[:shared] = np.maximum(upper[:shared], note.upper[:shared])

    expected = list(_inequalities(note, lower, upper, of_note=True))
    by_columns = defaultdict(list)
    for row in expected:
        by_columns[row.columns].append(row)

    partnered: set[int] = set()
    for row in _inequalities(model, lower, upper, of_note=False):
        candidates = by_columns.get(row.columns, ())
        if partners := [other for other in candidates if _equal(row, other, 1.0, rounding)]:
            found.equal += 1
        elif partners := [other for other in candidates if _rescaled(row, other, note, rounding)]:
            found.rescaled += 1
        elif row.is_redundant:
            found.redundant_extra += 1
        else:
            found.unmatched.append(row)
        partnered.update(other.origin for other in partners)

    for row in expected:
        if row.origin in partnered:
            continue
        if row.is_redundant or _has_no_cost(row, note):
            found.redundant_missing += 1
        else:
            found.unmatched.append(row)
    return found


def _inequalities(
    program: Program, lower: Floats, upper: Floats, *, of_note: bool
) -> Iterator[Inequality]:
    matrix, limits, origin = one_sided(program)
    slack = 0.0 if of_note else TOLERANCE
    redundant = (greatest_activity(matrix, lower, upper) <= limits + slack).tolist()
    start = matrix.indptr.tolist()
    for r, (limit, source) in enumerate(zip(limits.tolist(), origin.tolist(), strict=True)):
        entries = slice(start[r], start[r + 1])
        columns, values = tuple(matrix.indices[entries].tolist()), matrix.data[entries].tolist()
        yield Inequality(columns, values, limit, source, of_note, redundant[r])


def _equal(row: Inequality, other: Inequality, scale: float, rounding: float) -> bool:
    pairs = zip((row.limit, *row.values), (other.limit, *other.values), strict=True)
    return all(abs(ours / scale - its) <= RELATIVE * abs(its) + rounding for ours, its in pairs)


def _rescaled(row: Inequality, other: Inequality, note: Program, rounding: float) -> bool:
    """A positive multiple. Over whole numbers the limit may also keep its fraction, as b does."""
    scale = row.values[-1] / other.values[-1]
    if scale <= 0:
        return False
    if note.integer[list(row.columns)].all():
        whole = np.floor((row.limit + TOLERANCE) / scale)
        row = replace(row, limit=whole * scale)
    return _equal(row, other, scale, rounding)


def _has_no_cost(row: Inequality, note: Program) -> bool:
    """A row that only raises the z or y of a gap of length 0."""
    last = row.columns[-1]
    return not note.integer[last] and note.cost[last] == 0
