"""Questions about a compiled program: what does it make of one schedule, and can a row bind?"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from constellation_opt.matrix.milp import Milp
from constellation_opt.problems.schedule import Chosen
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import TOLERANCE, Rows
from constellation_opt.support.arrays import Floats, Ints
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import SolverError


class Undecided(Exception):
    """A question that could not be answered. The message says why."""


# Solves a program: gives its best point if there is one, and a proven bound.
SolveProgram = Callable[[Program, Clock], tuple[Floats | None, float]]

# How far two coefficients or two values may differ, as a share of their size.
RELATIVE = 1e-9
OUT_OF_TIME = "the time limit was reached; allow more with --time-limit"


@dataclass(frozen=True)
class Completion:
    """The least cost with x fixed, and the variables that reach it; +inf and None if none fit."""

    cost: float
    values: Floats | None = None


def keep_time(clock: Clock) -> None:
    if clock.stopped:
        raise Undecided("interrupted" if clock.interrupted else OUT_OF_TIME)


def as_program(milp: Milp) -> Program:
    rows = replace(at_most(milp.rows, milp.row_upper), lower=milp.row_lower)
    return Program(rows, milp.lower, milp.upper, milp.integer, milp.cost)


def at_most(matrix: csr_array, limits: Floats) -> Rows:
    start, column = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    return Rows(start, column, matrix.data, np.full(len(limits), -np.inf), limits)


def as_matrix(rows: Rows, width: int) -> csr_array:
    matrix = csr_array((rows.value, rows.column, rows.start), shape=(len(rows), width), copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def one_sided(program: Program) -> tuple[csr_array, Floats, Ints]:
    """The rows as matrix·v ≤ limits, and the row that each comes from."""
    rows, origin = program.rows.one_sided, program.rows.origin_of_sides
    return as_matrix(rows, program.width), rows.upper, origin


def greatest_activity(matrix: csr_array, lower: Floats, upper: Floats) -> Floats:
    """The most that each row can reach within the variables' bounds."""
    entries = matrix.tocoo()
    best = np.where(entries.data > 0, upper[entries.col], lower[entries.col])
    return np.bincount(entries.row, entries.data * best, matrix.shape[0]).astype(float)


def solve_with_fixed(
    method: SolveProgram, fixed: Ints, values: Chosen, program: Program, clock: Clock
) -> tuple[Floats | None, float]:
    """The fixed columns are taken out first, since not every solver's presolve would do it."""
    program = program.fixing(fixed, values)
    if (reduction := program.without_fixed()) is None:
        return None, math.inf
    rest, kept = reduction
    found, bound = method(rest, clock)
    if found is None:
        return None, bound
    point = program.lower.copy()
    point[kept] = found
    return point, bound


def complete(program: Program, chosen: Chosen, clock: Clock) -> Completion:
    """Fix x, and find the best values for the other variables."""
    values, _ = solve_with_fixed(_to_optimality, np.arange(len(chosen)), chosen, program, clock)
    if values is None:
        return Completion(math.inf)
    if not np.isfinite(values).all():
        return Completion(-math.inf)
    return Completion(_cost(program, values), values)


def search(program: Program, clock: Clock) -> tuple[Floats | None, float]:
    """SciPy's best point and proven bound for a linear program, within the time left."""
    if clock.stopped:
        raise Undecided(OUT_OF_TIME)
    rows, matrix = program.rows, as_matrix(program.rows, program.width)
    milp = Milp(
        program.cost, matrix, rows.lower, rows.upper, program.lower, program.upper, program.integer
    )
    try:
        point, bound = milp.solve(clock.seconds_left)
    except SolverError as error:
        raise Undecided(str(error)) from error
    return point, bound + program.offset


def _to_optimality(program: Program, clock: Clock) -> tuple[Floats | None, float]:
    separable = not program.quadratic or (program.quadratic[0] == program.quadratic[1]).all()
    if separable and (program.rows.lengths == 1).all() and not program.integer.any():
        return _solved_as_bounds(program), -math.inf
    if program.quadratic:
        raise Undecided("a quadratic objective is evaluated only if each row has one y at most")
    point, bound = search(program, clock)
    if bound < math.inf and (
        point is None or program.objective(point) > bound + TOLERANCE * (1 + abs(bound))
    ):
        raise Undecided(OUT_OF_TIME)
    return point, bound


def _solved_as_bounds(program: Program) -> Floats | None:
    """With one variable in each row the rows are bounds, and no solver is needed."""
    rows, lower, upper = program.rows, program.lower.copy(), program.upper.copy()
    ends = np.sort([rows.lower / rows.value, rows.upper / rows.value], axis=0)
    np.maximum.at(lower, rows.column, ends[0])
    np.minimum.at(upper, rows.column, ends[1])
    if (lower > upper + TOLERANCE).any():
        return None
    squares = np.zeros(program.width)
    if program.quadratic:
        np.add.at(squares, program.quadratic[0], program.quadratic[2])
    if (squares < 0).any():
        raise Undecided("the objective is not convex")
    free = np.select([program.cost > 0, program.cost < 0], [-np.inf, np.inf], 0.0)
    np.divide(-program.cost, 2 * squares, out=free, where=squares > 0)
    return np.clip(free, lower, upper)


def _cost(program: Program, values: Floats) -> float:
    """Summed exactly, because the terms of an expanded (y − 1)² mostly cancel."""
    terms = [program.offset, *(program.cost * values).tolist()]
    if program.quadratic:
        i, j, q = program.quadratic
        terms += (q * values[i] * values[j]).tolist()
    return math.fsum(terms)
