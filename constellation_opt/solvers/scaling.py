"""A well-scaled relaxation of a program: the only kind whose proofs a solver can be trusted with.

Columns and rows are scaled by powers of two. Where one row still has numbers of very different
sizes, its small terms are put at their most favourable bound, which can only loosen it.
"""

from dataclasses import replace

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.support.arrays import Floats

# A solver sees each row's largest coefficient between 1 and about this,
_LARGEST_ENTRY = 2.0**10
# and none smaller than that one by more than this factor.
_WIDEST_SPREAD = 2.0**18
# A continuous variable keeps its unit if its rows suggest one within this many doublings.
_NEAR_ENOUGH = 7
_ROUNDS = 6
# Solvers take a cost below 1e-7 for none, however far its variable may go.
_SMALLEST_COST = 1e-3
# A range this many times its own size away from zero is shifted there.
_FAR = 1e7


def column_units(program: Program) -> Floats:
    """For each continuous variable, a unit in which a solver can see its rows and its cost."""
    units, cost = _units_of_rows(program), np.abs(program.cost)
    largest = float((cost * units).max(initial=0.0))
    visible = max(_SMALLEST_COST * min(largest, 1.0), _SMALLEST_COST**3 * largest)
    faint = ~program.integer & (cost > 0) & (cost * units < visible)
    wanted = np.minimum(visible / cost[faint], (program.upper - program.lower)[faint])
    units[faint] = 2.0 ** np.floor(np.log2(np.maximum(wanted, units[faint])))
    return units


def _units_of_rows(program: Program) -> Floats:
    """Units in which each variable weighs like its neighbours in most of its rows."""
    rows = program.rows.keep((program.rows.value != 0) & program.free[program.rows.column])
    size = np.log2(np.abs(rows.value))
    exponent, known = np.zeros(program.width), program.integer.copy()
    if known.all() or np.abs(size).max(initial=0.0) <= _NEAR_ENOUGH:
        return np.ones(program.width)
    for _ in range(_ROUNDS):
        anchors = known[rows.column]
        count = rows.total(anchors)
        asked = ~anchors & (count > 0)[rows.row]
        if not asked.any():
            break
        typical = rows.total(anchors * (size + exponent[rows.column])) / np.maximum(count, 1)
        column, wanted = rows.column[asked], (typical[rows.row] - size)[asked]
        order = np.lexsort((wanted, column))
        columns, first, votes = np.unique(column[order], return_index=True, return_counts=True)
        # The lower quartile, since a big M suggests a unit that is far too large.
        exponent[columns], known[columns] = np.rint(wanted[order][first + (votes - 1) // 4]), True
        exponent[np.abs(exponent) <= _NEAR_ENOUGH] = 0
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    return 2.0 ** np.minimum(exponent, np.floor(np.log2(np.maximum(reach, 1.0))))


def in_units(program: Program, units: Floats) -> Program:
    """The same program over the variables divided by their units, with rows of moderate size."""
    rows = program.rows
    value = rows.value * units[rows.column]
    largest = rows.most(np.abs(value), 0.0)
    largest[largest == 0] = 1
    factor = 2.0 ** np.ceil(np.log2(np.clip(largest, 1, _LARGEST_ENTRY) / largest))
    lower, upper = ((side - rows.remainder) * factor for side in (rows.lower, rows.upper))
    squares = None
    if program.quadratic:
        i, j, q = program.quadratic
        squares = i, j, q * units[i] * units[j]
    return replace(
        program,
        rows=Rows(rows.start, rows.column, value * factor[rows.row], lower, upper),
        lower=program.lower / units,
        upper=program.upper / units,
        cost=program.cost * units,
        quadratic=squares,
    )


def without_small_terms(program: Program) -> Program:
    """A relaxation without terms that are tiny for their row; `program` itself if it has none."""
    rows, size = program.rows, np.abs(program.rows.value)
    small = (size > 0) & (size * _WIDEST_SPREAD < rows.most(size, 0.0)[rows.row])
    if not small.any():
        return program
    dropped = rows.keep(small)
    lower = rows.lower - dropped.total(dropped.value * program.ends(dropped, greatest=True))
    upper = rows.upper - dropped.total(dropped.value * program.ends(dropped, greatest=False))
    rows = replace(rows.keep(~small), lower=lower, upper=upper)
    return replace(program, rows=rows.take(np.isfinite(lower) | np.isfinite(upper)))


def with_costs_capped(program: Program, cap: float) -> Program:
    """A relaxation in which a step away from a variable's cheaper bound costs at most `cap`."""
    cheap_end = program.cheapest
    capped = (np.abs(program.cost) > cap) & np.isfinite(cheap_end)
    cost = np.where(capped, np.copysign(cap, program.cost), program.cost)
    end = cheap_end[capped]
    offset = (program.offset + float(program.cost[capped] @ end)) - float(cost[capped] @ end)
    return replace(program, cost=cost, offset=offset)


def near_zero(program: Program, units: Floats) -> tuple[Program, Floats]:
    """Measure from its lower bound each variable whose range lies far from zero. Gives the origin.

    Beside such values a solver loses the other terms. The sides give way by what rounding loses.
    """
    size = np.maximum(program.upper - program.lower, units)
    far = ~program.integer & np.isfinite(size) & (np.abs(program.lower) > _FAR * size)
    origin, rows = np.where(far, program.lower, 0.0), program.rows
    if program.quadratic or not far.any():
        return program, np.zeros(program.width)
    terms = rows.value * origin[rows.column]
    lost = program.rounding(terms)
    lower, upper = (-rows.beyond(terms, side) for side in (rows.lower, rows.upper))
    return replace(
        program,
        rows=replace(rows, lower=lower - lost, upper=upper + lost, remainder=0.0),
        lower=program.lower - origin,
        upper=program.upper - origin,
        offset=program.offset + float(program.cost @ origin),
    ), origin
