"""Small programs for the solvers' tests."""

import itertools
import math
from functools import cache

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.solvers import dispatch
from constellation_opt.solvers.job import Settings
from constellation_opt.support.clock import Clock

INF = math.inf


def program(matrix, low, high, cost, bounds=(0, 1), integer=True, offset=0.0):
    matrix = np.array(matrix, dtype=float).reshape(len(low), len(cost))
    row, column = np.nonzero(matrix)
    sides = np.array(low, dtype=float), np.array(high, dtype=float)
    lower, upper = (np.full(len(cost), side, dtype=float) for side in bounds)
    rows = Rows.from_entries(row, column, matrix[row, column], *sides)
    return Program(rows, lower, upper, np.full(len(cost), integer), np.array(cost, float), offset)


def knapsacks(size=60, rows=12):
    """Easy to find solutions for, and too hard to close."""
    rng = np.random.default_rng(1)
    matrix = rng.integers(1, 1000, (rows, size))
    value = matrix.mean(axis=0) + rng.integers(0, 100, size)
    return program(matrix, [-INF] * rows, matrix.sum(axis=1) / 2, -value.round())


@cache
def knapsacks_with_start():
    """A hard program, and a better solution than a solver finds at once."""
    hard = knapsacks(150, 30)
    start = run("highs", hard, optimality_gap=0.02).values
    start.setflags(write=False)
    return hard, start


def enumerated(seed):
    """A program with ranges and equalities, its least cost, and a solution if it has one."""
    rng = np.random.default_rng(seed)
    width, height = rng.integers(5, 9), rng.integers(2, 5)
    lower, upper = np.zeros(width, dtype=int), np.ones(width, dtype=int)
    if seed % 2:
        lower[:2], upper[:2] = -2, 3
    points = np.array(list(itertools.product(*map(range, lower, upper + 1))))
    matrix = rng.integers(-8, 9, (height, width)) * (rng.random((height, width)) < 0.55)
    middle = matrix @ points[rng.integers(len(points))]
    if seed % 5 == 0:
        middle += rng.integers(-3, 4, height)
    kind = rng.integers(0, 5, height)
    low = np.where(kind == 0, -INF, middle - rng.integers(0, 4, height) * (kind != 2))
    high = np.where(kind == 1, INF, middle + rng.integers(0, 4, height) * (kind != 2))
    cost = rng.integers(-20, 21, width)
    allowed = points[((points @ matrix.T >= low) & (points @ matrix.T <= high)).all(axis=1)]
    best = (allowed @ cost).min() if len(allowed) else INF
    start = allowed[rng.integers(len(allowed))] if len(allowed) else None
    if seed % 3:
        return program(matrix, low, high, cost, (lower, upper)), best, start
    # Part of the cost goes through a free variable.
    part = rng.integers(-3, 4, width)
    matrix = np.block([[matrix, np.zeros((height, 1))], [part, -1]])
    bounds, integer = ([*lower, -INF], [*upper, INF]), [True] * width + [seed % 4 == 0]
    return (
        program(matrix, [*low, 0], [*high, 0], [*(cost - 2 * part), 2], bounds, integer),
        best,
        start,
    )


def run(solver, program, seconds=20, start=None, **settings):
    return dispatch.run(program, Settings(solver, **settings), Clock(seconds), start=start)
