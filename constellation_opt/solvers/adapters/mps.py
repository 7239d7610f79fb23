"""Handing a program to a solver as an MPS file. Column i is named c<i>."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows

# The solvers take a side of this size to mean no limit.
NO_LIMIT = 1e20
# A reader adds a range to one side to get the other, which up to this width loses under 1e-9.
_WIDEST_RANGE = 1e6


@contextmanager
def mps_file(program: Program) -> Iterator[Path]:
    """The file lies in a scratch folder of its own. One last column carries the offset."""
    with tempfile.TemporaryDirectory(prefix="constellation-opt-") as folder:
        path = Path(folder) / "model.mps"
        with path.open("w") as file:
            file.writelines(f"{line}\n" for line in _lines(program))
        yield path


def writable(rows: Rows, widest_range: float = _WIDEST_RANGE) -> Rows:
    """Rows with no side are left out, and a wide or crossed range becomes two rows."""
    lower = np.where(rows.lower <= -NO_LIMIT, -np.inf, rows.lower)
    upper = np.where(rows.upper >= NO_LIMIT, np.inf, rows.upper)
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    split = has_lower & has_upper & ((lower > upper) | (upper - lower > widest_range))
    first = replace(rows, lower=lower, upper=np.where(split, np.inf, upper))
    second = replace(rows, lower=np.full(len(rows), -np.inf), upper=upper)
    return Rows.stack([first.take(has_lower | has_upper), second.take(split)])


def _lines(program: Program) -> Iterator[str]:
    # Written here because the solvers' own writers round numbers, and disagree on the offset.
    rows = writable(program.rows)
    has_lower, has_upper = np.isfinite(rows.lower), np.isfinite(rows.upper)
    kinds = np.where(rows.lower == rows.upper, "E", np.where(has_lower, "G", "L"))
    yield from ("NAME model FREE", "ROWS", " N cost")
    yield from (f" {kind} r{r}" for r, kind in enumerate(kinds.tolist()))

    yield "COLUMNS"
    start, row, value = (array.tolist() for array in rows.by_column(program.width))
    marked = False
    columns = zip([*program.integer.tolist(), False], [*program.cost, program.offset], strict=True)
    for c, (integer, cost) in enumerate(columns):
        if integer != marked:
            yield f" m{c} 'MARKER' '{'INTORG' if integer else 'INTEND'}'"
            marked = integer
        yield f" c{c} cost {float(cost)!r}"
        if c < program.width:
            yield from (f" c{c} r{row[e]} {value[e]!r}" for e in range(start[c], start[c + 1]))

    yield "RHS"
    sides = np.where(has_lower, rows.lower, rows.upper).tolist()
    yield from (f" rhs r{r} {side!r}" for r, side in enumerate(sides) if side)
    if len(ranged := np.flatnonzero(has_lower & has_upper & (kinds != "E"))):
        yield "RANGES"
        yield from (f" range r{r} {float(rows.upper[r] - rows.lower[r])!r}" for r in ranged)

    yield "BOUNDS"
    for c, (low, high) in enumerate(
        zip(program.lower.tolist(), program.upper.tolist(), strict=True)
    ):
        yield f" MI bound c{c}" if low == -np.inf else f" LO bound c{c} {low!r}"
        yield f" PL bound c{c}" if high == np.inf else f" UP bound c{c} {high!r}"
    yield f" FX bound c{program.width} 1"

    if program.quadratic:
        # QUADOBJ holds one triangle of Q in ½·vᵀQv.
        yield "QUADOBJ"
        for i, j, q in zip(*(array.tolist() for array in program.quadratic), strict=True):
            yield f" c{min(i, j)} c{max(i, j)} {2 * q if i == j else q!r}"
    yield "ENDATA"
