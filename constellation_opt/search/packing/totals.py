"""Rows as functions of totals.

A *total* is a weighted sum of contacts, T = Σ a_c·x_c. A row on contacts alone limits one. Some
own variables meet the contacts only through one total, as when a request must get no time or at
least its minimum, or when a group's shortfall is squared. Their least cost is then a function
φ(T), which is infinite where their rows cannot be met, and which a table can hold.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.support.arrays import Floats, Ints


class TotalParams(NamedTuple):
    # A table has a point for each value that the total can take, or else this many.
    most_points: int = 4096
    # Bounds pass from the total to a variable, and on to the next, in a round each.
    rounds: int = 3
    # With more variables to a total, propagating bounds would seldom find their least cost.
    most_variables: int = 4
    # Amounts are tried as multiples of this share of their unit, as times in microseconds are.
    finest: float = 1e-6


PARAMS = TotalParams()


class Total(NamedTuple):
    """low ≤ Σ amount·x ≤ high. `table[n]` is at most φ(low + n·step); it is empty if φ = 0.

    With `on_points` the total takes no other values. Otherwise an entry holds for all values
    within a step of its point.
    """

    contacts: Ints
    amount: Floats
    low: float
    high: float
    step: float = 1.0
    table: Floats = np.zeros(0)
    on_points: bool = False


def totals_of(program: Program, rows: Rows, contacts: int) -> list[Total] | None:
    """What these rows say. None if some own variables depend on more than one total."""
    own = rows.keep(rows.column >= contacts)
    plain = np.flatnonzero(own.lengths == 0)
    found = [_plain(rows, r) for r in plain.tolist()]
    links = sparse.csr_array(
        (np.ones(len(own.column)), own.column, own.start), (len(own), program.width)
    )
    _, part = connected_components(links.T @ links, directed=False)
    filled = np.flatnonzero(own.lengths > 0)
    part_of_row = part[own.column[own.start[filled]]]
    order = np.argsort(part_of_row, kind="stable")
    groups = np.split(filled[order], np.flatnonzero(np.diff(part_of_row[order])) + 1)
    for group in groups if len(filled) else ():
        if (total := _projected(program, rows.take(group).one_sided, contacts)) is None:
            return None
        found.append(total)
    return found


def _plain(rows: Rows, r: int) -> Total:
    entries, give = slice(rows.start[r], rows.start[r + 1]), rows.tolerance[r]
    amount, low, high = rows.value[entries], rows.lower[r] - give, rows.upper[r] + give
    low, high = (side - rows.remainders[r] for side in (low, high))
    if (amount < 0).all():
        amount, low, high = -amount, -high, -low
    least, most = amount.clip(max=0).sum(), amount.clip(min=0).sum()
    return Total(rows.column[entries], amount, max(low, least), min(high, most))


def _projected(program: Program, rows: Rows, contacts: int) -> Total | None:
    """These rows A·v ≤ upper are all that have some own variables."""
    on_x, own = rows.keep(rows.column < contacts), rows.keep(rows.column >= contacts)
    variables = np.unique(own.column)
    if len(variables) > PARAMS.most_variables or rows.remainders.any() or not len(on_x.column):
        return None
    members, amount, factor = _common_total(on_x)
    if factor is None:
        return None
    matrix = np.zeros((len(rows), len(variables)))
    matrix[own.row, np.searchsorted(variables, own.column)] = own.value
    room = rows.upper + rows.tolerance
    ends = np.where(matrix > 0, program.lower[variables], program.upper[variables])
    with np.errstate(invalid="ignore", divide="ignore"):
        limit = (room - np.where(matrix != 0, matrix * ends, 0).sum(axis=1)) / factor
    low = max(amount.clip(max=0).sum(), limit[factor < 0].max(initial=-np.inf))
    high = min(amount.clip(min=0).sum(), limit[factor > 0].min(initial=np.inf))
    step = _common_step(amount)
    if on_points := step > 0 and high - low < PARAMS.most_points * step:
        points = step * np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1)
        blur = 1e-12 * step
    else:
        points, step = np.linspace(low, high, PARAMS.most_points, retstep=True)
        blur = step
    if not len(points) or not step > 0:
        return None
    room = room - np.outer(points, factor) + blur * np.abs(factor)
    table = _least_costs(program, variables, matrix, room)
    if not (table > -np.inf).all() or np.isinf(table).all():
        return None
    return Total(members, amount, points[0], points[-1] + blur * on_points, step, table, on_points)


def _common_total(on_x: Rows) -> tuple[Ints, Floats, Floats | None]:
    """A total's contacts and amounts, and the multiple of it in each row, if each has one."""
    filled = on_x.take(on_x.lengths > 0)
    size = int(filled.lengths[0])
    members, amount = filled.column[:size], filled.value[:size] * np.sign(filled.value[0])
    if (filled.lengths != size).any():
        return members, amount, None
    order = np.argsort(filled.column.reshape(-1, size), axis=1)
    columns, values = (
        np.take_along_axis(array.reshape(-1, size), order, axis=1)
        for array in (filled.column, filled.value)
    )
    members, amount = columns[0], amount[order[0]]
    factor = np.zeros(len(on_x))
    factor[on_x.lengths > 0] = multiples = values[:, 0] / amount[0]
    same = (columns == members).all() and np.allclose(values, np.outer(multiples, amount), 1e-12, 0)
    return members, amount, factor if same else None


def _common_step(amount: Floats) -> float:
    """A number of which each amount is a whole multiple, or 0."""
    sizes = np.unique(np.abs(amount))
    for unit in (PARAMS.finest, sizes[0] / 720_720):  # The least common multiple of 1 to 16.
        whole = np.rint(sizes / unit)
        if whole[-1] < 2**53 and np.allclose(whole * unit, sizes, 1e-13, 0):
            return float(np.gcd.reduce(whole.astype(np.int64)) * unit)
    return 0.0


def _least_costs(program: Program, variables: Ints, matrix: Floats, room: Floats) -> Floats:
    """For each line of `room`, a lower bound on the cost of variables with matrix·v ≤ room."""
    lower, upper = (
        np.tile(bound[variables], (len(room), 1)) for bound in (program.lower, program.upper)
    )
    for _ in range(PARAMS.rounds):
        for n, column in enumerate(variables.tolist()):
            has = matrix[:, n] != 0
            left = room[:, has]
            for other in (k for k in range(len(variables)) if k != n):
                for bound, terms in (
                    (lower, matrix[has, other] > 0),
                    (upper, matrix[has, other] < 0),
                ):
                    left[:, terms] -= np.outer(bound[:, other], matrix[has, other][terms])
            left /= matrix[has, n]
            rising = matrix[has, n] > 0
            most = left[:, rising].min(axis=1, initial=np.inf)
            least = left[:, ~rising].max(axis=1, initial=-np.inf)
            if program.integer[column]:
                most, least = np.floor(most + 1e-9), np.ceil(least - 1e-9)
            lower[:, n], upper[:, n] = np.fmax(lower[:, n], least), np.fmin(upper[:, n], most)
    cost = program.cost[variables]
    priced = np.where(cost > 0, lower, upper)[:, cost != 0] @ cost[cost != 0]
    return np.where((lower <= upper + 1e-9 * np.abs(upper)).all(axis=1), priced, np.inf)
