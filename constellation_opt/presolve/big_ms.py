"""A stock's terms without their big Ms, so that its stretches can be rounded.

A stock that is restated here overflows under the same schedules as before.
"""

from dataclasses import replace

import numpy as np

from constellation_opt.presolve.stocks import Stock, Terms
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.support.arrays import Floats, Ints

# A difference below this share of a content's tolerance counts as rounding.
_NOISE = 1e-3
_DECIMALS = 10


def with_joined_steps(stock: Stock, program: Program) -> Stock:
    """Several steps that depend on one binary variable alone become one, exact at 0 and at 1."""
    steps, gate = stock.steps, _gates(stock, program)
    joins = (gate >= 0) & (np.bincount(steps.node, minlength=len(gate)) > 1)
    if not joins.any():
        return stock
    off, on = (_bound(steps, program, gate, value, highest=True)[joins] for value in (0, 1))
    amount, neat = on - off, np.round(on - off, _DECIMALS)
    amount = np.where(np.abs(neat - amount) <= _NOISE * stock.tolerance[joins], neat, amount)
    joined, stays = Rows.at_most(gate[joins], amount, -off), ~joins[steps.node]
    rows = Rows.stack([steps.rows.take(stays), joined.keep(amount != 0)])
    return replace(stock, steps=Terms(rows, np.append(steps.node[stays], np.flatnonzero(joins))))


def with_small_switches(stock: Stock, program: Program, amount: Floats) -> Stock:
    """Shrink the big M of each floor or ceiling that a binary variable turns off.

    The new M is the least whole multiple of the node's `amount` at which it still has no effect.
    """
    nowhere = np.full(len(amount), -1)
    floors, ceilings = stock.floors, stock.ceilings
    if _switched(floors, program, amount).any():
        lowest = _bound(floors, program, nowhere, 0, highest=False)
        floors = _shrunk(floors, program, amount, idle=lowest + _NOISE * stock.tolerance)
    if _switched(ceilings, program, amount).any():
        highest = _highest_contents(stock, program)
        ceilings = _shrunk(ceilings, program, amount, idle=_NOISE * stock.tolerance - highest)
    return replace(stock, floors=floors, ceilings=ceilings)


def _gates(stock: Stock, program: Program) -> Ints:
    """For each node, the only variable in its steps if that is binary; or −1."""
    rows, nodes = stock.steps.rows, len(stock.column)
    node = stock.steps.node[rows.row]
    gate = np.full(nodes, -1)
    gate[node] = rows.column
    gate[node[(gate[node] != rows.column) | ~program.binary[rows.column]]] = -1
    return gate


def _bound(terms: Terms, program: Program, gate: Ints, value: int, *, highest: bool) -> Floats:
    """How high or low each node's greatest term can be, while the node's gate has this value."""
    rows = terms.rows
    ends = program.ends(rows, greatest=highest)
    ends[rows.column == gate[terms.node[rows.row]]] = value
    found = np.full(len(gate), -np.inf)
    np.maximum.at(found, terms.node, rows.total(rows.value * ends) - rows.upper)
    return found


def _highest_contents(stock: Stock, program: Program) -> Floats:
    """An upper limit on each node's least content, if the stock has not overflowed by then."""
    gate, cases = _gates(stock, program), []
    for value in (0, 1):
        floor = _bound(stock.floors, program, gate, value, highest=True)
        step = _bound(stock.steps, program, gate, value, highest=True)
        room_before = -_bound(stock.ceilings, program, np.roll(gate, -1), value, highest=False)
        room = -_bound(stock.ceilings, program, gate, value, highest=False)
        cases.append(np.column_stack((floor, step, np.roll(room_before, 1), room)).tolist())
    contents, before = [], -np.inf
    for both in zip(*cases, strict=True):
        reached = -np.inf
        for floor, step, room_before, room in both:
            start = min(before, room_before)
            carried = start + step if min(start, step) > -np.inf else -np.inf
            reached = max(reached, min(room, max(floor, carried)))
        contents.append(before := reached)
    return np.array(contents)


def _switched(terms: Terms, program: Program, amount: Floats) -> np.ndarray:
    """The entries that are a term's only one, binary, and larger than an amount."""
    rows = terms.rows
    large = np.abs(rows.value) > amount[terms.node[rows.row]] * (1 + 10.0**-_DECIMALS)
    return large & (rows.lengths == 1)[rows.row] & program.binary[rows.column]


def _shrunk(terms: Terms, program: Program, amount: Floats, idle: Floats) -> Terms:
    """Shrink each big M so that its term, when off, is just at most `idle` and has no effect."""
    rows = terms.rows
    node = terms.node[rows.row]
    when_on = np.maximum(rows.value, 0) - rows.upper[rows.row]
    size = np.ceil(np.maximum(when_on - idle[node], 0) / amount[node]) * amount[node]
    shrinks = _switched(terms, program, amount) & (size < np.abs(rows.value))
    value, upper = np.where(shrinks, np.copysign(size, rows.value), rows.value), rows.upper.copy()
    upper[rows.row[shrinks]] = (np.maximum(value, 0) - when_on)[shrinks]
    return Terms(replace(rows, value=value, upper=upper).keep(value != 0), terms.node)
