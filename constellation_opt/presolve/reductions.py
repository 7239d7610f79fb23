"""The presolve as a whole: the reductions in their order, and the postsolve that undoes them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from constellation_opt.presolve.double_covers import with_double_covers
from constellation_opt.presolve.elimination import MOST_ROWS, eliminate
from constellation_opt.presolve.needs import with_lifted_needs
from constellation_opt.presolve.penalties import as_penalties, as_slacks, with_totals_defined
from constellation_opt.presolve.running_totals import without_running_totals
from constellation_opt.presolve.stocks import find_stocks
from constellation_opt.presolve.strengthening import (
    cardinality_rows,
    implied_by_cliques,
    rounded,
    with_maximal_cliques,
)
from constellation_opt.presolve.stretches import Stretches
from constellation_opt.presolve.switches import lift_switches, minimum_flags
from constellation_opt.problems.problem import Problem
from constellation_opt.programs.program import Program
from constellation_opt.programs.propagation import propagate
from constellation_opt.programs.rows import Rows
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.units import counted

# Each round removes at most one variable from a row.
_ELIMINATION_ROUNDS = 12
# Substituting a running total makes ever longer rows, so the rounds end at this growth.
_MOST_GROWTH, _FEW_NONZEROS = 3, 10_000
# Up to this many remaining variables all count as shared, since the search can try their values.
_FEW_SHARED = 64
# From here on, each pass over the cliques would cost a good part of a second.
_MANY_CLIQUE_ENTRIES = 1_500_000


@dataclass
class Presolved:
    """`program` and the `stretches` of its stocks admit the same schedules as `full`, at the same
    least cost. Both have all the compiled columns; in `program`, those taken out are fixed.
    """

    full: Program
    program: Program
    stretches: list[Stretches] = field(default_factory=list)
    # Each contact's switch, or −1; None if there are no switches.
    switch_of: Ints | None = None
    # What has been recognised, in words; and the own columns that fit no known structure.
    recognised: list[str] = field(default_factory=list)
    unrecognised: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    # Each gives values to the variables that a reduction has taken out.
    restorers: list[Callable[[Floats], None]] = field(default_factory=list)

    def overflows(self, values: Floats) -> bool:
        return any((each.stock.overflow(values)[0] > 0).any() for each in self.stretches)

    def broken_stretches(self, values: Floats, room: float = np.inf, least: float = 0.0) -> Rows:
        found = [each.broken_by(values, room, least) for each in self.stretches]
        return Rows.stack([Rows.none(), *found])

    def postsolve(self, values: Floats) -> Floats:
        values = values.copy()
        for restore in reversed(self.restorers):
            restore(values)
        values = np.clip(values, self.full.lower, self.full.upper)
        return np.where(self.full.integer, np.rint(values), values) + 0.0


def presolve(compiled: Program, problem: Problem, *, for_search: bool) -> Presolved | None:
    """None is a proof that no schedule exists.

    A solver that is being compared gets the model as it was written, after propagation alone.
    """
    contacts = len(problem)
    compiled, aside = _without_many_cliques(compiled, contacts)
    summed = without_running_totals(compiled, contacts) if for_search else None
    if (program := propagate(summed[0] if summed else compiled, contacts)) is None:
        return None
    full = compiled if summed else program
    full = full.with_rows(aside) if len(aside) else full
    presolved = Presolved(full, full)
    if not for_search or full.quadratic:
        return presolved
    if summed:
        presolved.restorers.append(summed[1])
        gone = int((compiled.free & ~summed[0].free).sum())
        presolved.recognised.append(f"{counted(gone, 'running total')} summed out")
    program = _tidied(program, contacts)
    if (
        program.free[contacts:].any()
        and (program := _project(presolved, program, contacts)) is None
    ):
        return None
    if len(aside) and (program := _obeying(program, aside, contacts)) is None:
        return None
    program = _strengthen(presolved, program, problem)
    if len(aside):
        aside = aside.keep(program.free[aside.column])
        program = program.with_rows(aside.take(aside.lengths > 1))
    if program.free[contacts:].any():
        program = _sort_variables(presolved, program, contacts)
    presolved.program = program
    return presolved


def _without_many_cliques(program: Program, contacts: int) -> tuple[Program, Rows]:
    """Rows "at most one of these contacts" are set aside if they are many: they tighten little."""
    rows = program.rows
    if program.nonzeros < _MANY_CLIQUE_ENTRIES:
        return program, Rows.none()
    is_clique = rows.are_counts(contacts) & (rows.upper == 1) & (rows.lower <= 0)
    if rows.lengths[is_clique].sum() < _MANY_CLIQUE_ENTRIES:
        return program, Rows.none()
    return replace(program, rows=rows.take(~is_clique)), rows.take(is_clique)


def _obeying(program: Program, cliques: Rows, contacts: int) -> Program | None:
    """Without the contacts that share a clique with one that must be chosen."""
    while (program.lower[:contacts] > 0).any():
        forced = cliques.activity(program.lower)
        excluded = cliques.take(forced == 1).column
        if (forced > 1).any() or not len(excluded := excluded[program.free[excluded]]):
            return None if (forced > 1).any() else program
        # No column gets dual fixing, as the stocks' rows are gone from the program.
        if (fixed := propagate(program.fixing(excluded, 0), program.width)) is None:
            return None
        program = fixed.substituted()
    return program


def slacks(program: Program, contacts: int) -> Mask:
    """Own variables that only loosen one row at a price, which makes that row a soft one."""
    rows = program.rows.with_any_from(contacts)
    loosens = np.where(
        rows.value < 0, (rows.lower == -np.inf)[rows.row], (rows.upper == np.inf)[rows.row]
    )
    alone = np.bincount(rows.column, np.where(loosens, 1, 2), program.width) == 1
    found = alone & program.free & (program.cost > 0) & np.isfinite(program.lower)
    found[:contacts] = False
    crowded = (rows.total(found[rows.column]) > 1)[rows.row]
    found[rows.column[crowded]] = False
    return found


def _tidied(program: Program, contacts: int) -> Program:
    """Without fixed terms and empty rows. An own variable in no row takes its cheapest value."""
    cheapest, unused = program.cheapest, program.rows.column_counts(program.width) == 0
    unused[:contacts] = False
    settled = np.flatnonzero(unused & np.isfinite(cheapest))
    program = program.fixing(settled, cheapest[settled]).substituted()
    rows = program.rows
    empty = (rows.lengths == 0) & (rows.lower <= rows.tolerance) & (rows.upper >= -rows.tolerance)
    return replace(program, rows=rows.take(~empty)) if empty.any() else program


def _eliminated(presolved: Presolved, program: Program, contacts: int) -> Program:
    defined, projected, room = 0, 0, _MOST_GROWTH * max(program.nonzeros, _FEW_NONZEROS)
    for _ in range(_ELIMINATION_ROUNDS):
        step = eliminate(program, contacts)
        if step is None or step[0].nonzeros > room:
            break
        program, done = step
        presolved.restorers.append(done.restore)
        defined += done.defined
        projected += len(done.columns) - done.defined
    if defined:
        presolved.recognised.append(f"{counted(defined, 'variable')} defined by equalities")
    if projected:
        presolved.recognised.append(f"{counted(projected, 'variable')} projected out")
    return program


def _project(presolved: Presolved, program: Program, contacts: int) -> Program | None:
    """Take out own variables by elimination, as penalties and as stocks. None if infeasible."""
    program = _eliminated(presolved, with_totals_defined(program, contacts), contacts)
    for reduction in (as_penalties, as_slacks):
        if restated := reduction(program, contacts):
            program, restore = restated
            presolved.restorers.append(restore)
    if presolved.restorers:
        if (tightened := propagate(program, contacts)) is None:
            return None
        program = _tidied(tightened, contacts)
    # A stock may be all that keeps the cost from falling for ever, and then its rows must stay.
    if not program.may_be_unbounded and (found := find_stocks(program, contacts)):
        program, contents = found
        presolved.restorers.append(contents.restore)
        both = contents.stock, contents.mirror
        presolved.stretches = [Stretches(s, program) for s in both if s.can_overflow(program)]
        variables = counted(len(contents.stock.column), "content variable")
        presolved.recognised.append(f"stocks with {variables}")
    if len(implied := implied_by_cliques(program, contacts)):
        # No column gets dual fixing here. The stocks' rows are gone from the program, so it could
        # cut off a value that only a stretch needs.
        if (bounded := propagate(program.with_rows(implied), program.width)) is None:
            return None
        program = replace(program, lower=bounded.lower, upper=bounded.upper)
    return program


def _strengthen(presolved: Presolved, program: Program, problem: Problem) -> Program:
    given = program.rows
    sides = np.nan_to_num([given.lower, given.upper])
    if (np.abs(given.value) != 1).any() or (sides % 1).any():
        rows = rounded(given, program.integer)
        counts = cardinality_rows(rows, program.binary)
        program = replace(program, rows=Rows.stack([rows, counts]))
        moved = (rows.upper != given.upper) | (rows.lower != given.lower)
        if changed := len(counts) + int(moved.sum()):
            presolved.recognised.append(f"{counted(changed, 'row')} rounded")
    program, doubles = with_double_covers(program, problem.target_of)
    if doubles:
        presolved.recognised.append(counted(doubles, "double cover"))
    group = np.append(problem.resource_of, np.full(program.width - len(problem), -1))
    program, cliques = with_maximal_cliques(program, group)
    if cliques:
        presolved.recognised.append(counted(cliques, "new clique"))
    program, lifted = with_lifted_needs(program, len(problem))
    if lifted:
        presolved.recognised.append(counted(lifted, "lifted need"))
    return program


def _sort_variables(presolved: Presolved, program: Program, contacts: int) -> Program:
    """Say what kind each remaining variable is, and lift the switches."""
    flags = minimum_flags(program, contacts)
    program, switch_of = lift_switches(program, contacts, flags)
    rows = program.rows.with_any_from(contacts)
    left = program.free & (np.arange(program.width) >= contacts)
    is_switch = np.isin(np.arange(program.width), switch_of)
    if is_switch.any():
        presolved.switch_of = switch_of
        beside_contacts = rows.column[(rows.total(rows.column < contacts) > 0)[rows.row]]
        is_switch |= program.integer & ~np.isin(np.arange(program.width), beside_contacts)
    shared = left & ~is_switch & (rows.column_counts(program.width) > MOST_ROWS)
    kinds = {"switch variable": is_switch, "penalised slack": slacks(program, contacts)}
    kinds["all-or-nothing total"] = flags
    kinds["shared variable"] = left if (left & ~is_switch & ~flags).sum() <= _FEW_SHARED else shared
    for name, kind in kinds.items():
        if (kind & left).any():
            presolved.recognised.append(counted(int((kind & left).sum()), name))
            left = left & ~kind
    presolved.unrecognised = np.flatnonzero(left)
    return program
