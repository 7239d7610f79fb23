"""Reduced-cost fixing: the path MILP on only those arcs that a better schedule could use."""

import math
from dataclasses import replace

import numpy as np

from constellation_opt.problems.schedule import sum_of_squared_gaps
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.search.core.covering import covering_rows
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.paths import cheap_arcs
from constellation_opt.search.relaxation.lagrangian import Dual, node_prices
from constellation_opt.search.relaxation.network import Network
from constellation_opt.support.arrays import Floats, Ints, offsets

# Listing the cheap arcs looks at each pair of nodes in a chain, which takes too long beyond this.
_MOST_PAIRS = 5e8


def milp_for(
    task: Task,
    dual: Dual,
    squares: float,
    values: Floats | None,
    most_arcs: int,
    level: float = math.inf,
) -> Program | None:
    """A MILP that has every schedule of the dual's program, within the level, as good as `values`.

    It costs `squares` times the sum of squared gaps, plus the goal's linear terms.
    """
    goal, network = task.best.goal, dual.network
    program = replace(network.program, cost=goal.program.cost, offset=goal.program.offset)
    program = program.with_rows(covering_rows(task.problem, level))
    if not network.squares:
        return None if goal.ceiling is not None else program
    cost = math.inf if values is None else cost_with_squares(task, squares, values)
    if (paths := path_program(dual, cost, most_arcs, program)) is None:
        return None
    # The arcs cost what the network says, which counts the ceiling's multiplier too.
    gaps = np.append(np.zeros(program.width), paths.cost[program.width :] / network.squares)
    fixed = network.fixed_gaps / network.squares
    if (row := goal.ceiling) is not None:
        total = gaps + np.bincount(row.column, row.value, paths.width)
        columns = np.flatnonzero(total)
        limit = replace(row, start=offsets([len(columns)]), column=columns, value=total[columns])
        paths = paths.with_rows(replace(limit, upper=row.upper - fixed, remainder=0.0))
    linear = program.with_columns(np.zeros(paths.width - program.width)).cost
    offset = program.offset + squares * fixed
    return replace(paths, cost=linear + squares * gaps, offset=offset)


def cost_with_squares(task: Task, squares: float, values: Floats) -> float:
    gaps = sum_of_squared_gaps(task.problem, values[: len(task.problem)] > 0.5)
    return squares * gaps + task.best.program.objective(values)


def path_program(
    dual: Dual, cost: float, most_arcs: int, program: Program | None = None
) -> Program | None:
    """A program that has every schedule of at most `cost`, or None if that takes too many arcs.

    A schedule costs at least the Lagrangian bound plus the reduced cost of any arc in it.
    """
    network = dual.network
    # A schedule may overfill a row by the tolerance, and sums have rounding errors.
    margin = float(dual.multiplier @ network.coupling.tolerance) + 1e-9 * abs(cost)
    arcs = arcs_within(dual, min(cost - dual.bound + margin, 1e300), most_arcs)
    return arcs and _with_arcs(network, program or network.program, *arcs)


def arcs_within(dual: Dual, reduced_cost: float, most: int) -> tuple[Ints, Ints] | None:
    """The tails and heads of the arcs with at most this reduced cost, unless those are too many."""
    chains = dual.network.chains
    if (np.diff(chains.first).astype(float) ** 2).sum() / 2 > _MOST_PAIRS:
        return None
    tails, heads = np.empty((2, most), np.int64)
    price = node_prices(dual.network, dual.multiplier)
    count = cheap_arcs(chains, price, reduced_cost, tails, heads)
    return None if count > most else (tails[:count], heads[:count])


def _with_arcs(network: Network, program: Program, tails: Ints, heads: Ints) -> Program:
    """As in `formulations.strong`: flow out = x and flow in = x.

    A window within another need not be on the path, so there the flow is at most x.
    """
    chains, nodes = network.chains, int(network.chains.first[-1])
    arcs, inner = program.width + np.arange(len(tails)), network.inner
    contact = np.flatnonzero(network.is_contact)
    x = network.column_of[contact]
    lower, upper = np.zeros(2 * nodes), np.zeros(2 * nodes)
    starts, ends = chains.first[:-1], nodes + chains.first[1:] - 1
    lower[starts] = upper[starts] = lower[ends] = upper[ends] = 1
    parts = [(tails, arcs, 1.0), (nodes + heads, arcs, 1.0), (contact, x, -1.0)]
    if chains.nested:
        leaves = np.isin(tails, inner)
        parts.append((nodes + tails[leaves], arcs[leaves], -1.0))
        lower[inner], upper[inner] = -np.inf, ~network.is_contact[inner]
    else:
        parts.append((nodes + contact, x, -1.0))
    row, column = (np.concatenate([part[n] for part in parts]) for n in (0, 1))
    value = np.concatenate([np.full(len(rows), sign) for rows, _, sign in parts])
    flow = Rows.from_entries(row, column, value, lower, upper)
    costs = np.maximum(0, chains.opens[heads] - chains.time[tails]) ** 2
    program = program.with_columns(costs).with_rows(flow)
    return replace(program, offset=program.offset + network.fixed_gaps)
