"""The note and a built model in one shape, so that they can be compared.

The columns of both are x, then the note's own variables (R, z or y) in its row order, then any
others. A model's rows fall into three parts: cadence, gap rules, and what the user has added.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from constellation_opt.compiler.idioms import linear_form
from constellation_opt.compiler.reading import (
    Compiler,
    active_objective,
    active_rows,
    contacts_unfixed,
    index_of,
    require_finite,
)
from constellation_opt.formulations.core import Model
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.rules.provenance import Provenance
from constellation_opt.support.arrays import Ints
from constellation_opt.support.shared_state import collector_paused

Index = tuple[Any, ...]
# The name of a variable or rule, and an index of it.
Key = tuple[str, Index]


@dataclass(frozen=True)
class Part:
    """Some rows, as a program over all the columns. `keys` has each row's rule and index."""

    name: str
    program: Program
    keys: list[Key]


@dataclass(frozen=True)
class Statement:
    """`variables` names the columns after x."""

    formulation: str
    objective: str
    variables: list[Key]
    cadence: Part
    gaps: Part
    added: Part | None = None
    objective_rule: str = "objective"
    # The gap rules that are not as the package builds them.
    edited: tuple[str, ...] = ()
    # Added rules that use the variables of a built-in rule, which other forms do not have.
    entangled: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.formulation} {self.objective}"

    def whole(self, added: Part | None) -> Program:
        """Cadence, gap rules and objective, with added rules from this model or from another."""
        program = self.gaps.program.with_rows(self.cadence.program.rows)
        return program if added is None else _joined(program, added.program, self.contacts)

    @property
    def contacts(self) -> int:
        return self.gaps.program.width - len(self.variables)


def model_statement(m: Model, note: Statement) -> Statement:
    """Read the rows of a built model. `note` gives the order of the columns."""
    m = linear_form(m)
    record, total = Provenance.of(m), note.contacts
    plan = record.plan
    compiler = Compiler(m)
    with collector_paused:
        constraints = active_rows(m.component_objects(pyo.Constraint, active=True))
        rows = compiler.rows(constraints)
        require_finite(rows, constraints, record)
        with contacts_unfixed(m):
            free = compiler.program(rows, active_objective(m))
        limited = compiler.program(rows)

    own = [] if plan.formulation == "strong" else note.variables
    variables, place = _columns(compiler.variables[total:], own, total)
    program = _reordered(free, place, total + len(variables))
    program.lower[:total], program.upper[:total], program.integer[:total] = 0, 1, True
    _read_bounds(m, own, program, total)
    keys: list[Key] = [(record.rule_of(row), index_of(row)) for row in constraints]
    fixings, fixers = fixed_contacts(m, limited)
    program, keys = program.with_rows(fixings), keys + fixers
    owners = np.array([rule for rule, _ in keys], dtype=object)
    in_cadence = owners == "cadence"
    in_gaps = np.array([rule in plan.gap_rules for rule in owners], dtype=bool)

    def part(name: str, base: Program, mask: Any) -> Part:
        which = np.flatnonzero(mask)
        return Part(name, replace(base, rows=base.rows.take(which)), [keys[r] for r in which])

    measuring = {variable.name for variable, _ in record.measure_variables}
    taken = np.array([False] * total + [name in measuring for name, _ in variables])
    taken[program.rows.take(np.flatnonzero(in_cadence | in_gaps)).column] = True
    taken[:total] = False
    others = ~(in_cadence | in_gaps)
    entangled = others & (program.rows.total(taken[program.rows.column]) > 0)

    rules = program.with_cost()
    added = part("added", rules, others & ~entangled)
    own_objective = plan.own_objective
    return Statement(
        plan.formulation,
        plan.objective.name,
        variables,
        part("cadence", rules, in_cadence),
        part(" and ".join(plan.gap_rules) or "objective", program, in_gaps),
        added if added.keys else None,
        objective_rule=own_objective.name if own_objective else "objective",
        edited=tuple(name for name in plan.gap_rules if not record.is_built_in(name)),
        entangled=tuple(dict.fromkeys(owners[entangled])),
    )


def fixed_contacts(m: Model, limited: Program) -> tuple[Rows, list[Key]]:
    """Each x that is fixed or bounded as a row of its own, under the rule that did it."""
    (rows, held), by_rule = limited.fixings(len(m.problem)), Provenance.of(m).fixed_by
    return rows, [(by_rule[c][0] if c in by_rule else "fixed x", (c,)) for c in held.tolist()]


def _columns(met: list[Any], first: list[Key], total: int) -> tuple[list[Key], Ints]:
    """The variables with the note's first, and the new place of each compiled column."""
    places = {key: total + n for n, key in enumerate(first)}
    keys = [(variable.parent_component().name, index_of(variable)) for variable in met]
    place = [places.setdefault(key, total + len(places)) for key in keys]
    return list(places), np.array([*range(total), *place], dtype=np.int64)


def _reordered(program: Program, place: Ints, width: int) -> Program:
    def spread(values: Any) -> Any:
        wide = np.zeros(width, dtype=values.dtype)
        wide[place] = values
        return wide

    rows = program.rows.keep(program.rows.value != 0)
    squares = None
    if program.quadratic:
        i, j, q = program.quadratic
        squares = place[i], place[j], q
    return Program(
        replace(rows, column=place[rows.column]),
        spread(program.lower),
        spread(program.upper),
        spread(program.integer),
        spread(program.cost),
        program.offset,
        squares,
    )


def _read_bounds(m: Model, keys: list[Key], program: Program, total: int) -> None:
    """The compiler never meets a variable that is fixed, or that is in no row and has no cost."""
    for column, (name, index) in enumerate(keys, total):
        component = m.component(name)
        if isinstance(component, pyo.Var) and (index or None) in component:
            variable = component[index or None]
            low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
            program.lower[column] = -np.inf if low is None else low
            program.upper[column] = np.inf if high is None else high


def _joined(program: Program, added: Program, total: int) -> Program:
    """The added rules' own variables become new columns."""
    own = np.unique(added.rows.column[added.rows.column >= total])
    place = np.arange(added.width)
    place[own] = program.width + np.arange(len(own))

    def columns(name: str) -> Any:
        return np.append(getattr(program, name), getattr(added, name)[own])

    return replace(
        program.with_rows(replace(added.rows, column=place[added.rows.column])),
        lower=columns("lower"),
        upper=columns("upper"),
        integer=columns("integer"),
        cost=np.append(program.cost, np.zeros(len(own))),
    )
