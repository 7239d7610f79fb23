"""Switches: binary variables without which a group of contacts cannot be chosen."""

from dataclasses import replace
from functools import partial

import numpy as np

from constellation_opt.presolve.elimination import pairs_by_variable
from constellation_opt.presolve.strengthening import packing
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.support.arrays import Ints, Mask


def minimum_flags(program: Program, contacts: int) -> Mask:
    """Binaries that only say whether some contacts are used, and then ask for a minimum of them.

    They share no row with another own variable, so there is no choice among them to make.
    """
    rows = program.rows.with_any_from(contacts).one_sided
    own = rows.column >= contacts
    alone = (rows.total(own) == 1)[rows.row]
    asks = own & (rows.value > 0) & (rows.total(~own & (rows.value < 0)) > 0)[rows.row]
    has = partial(rows.column_counts, program.width)
    return program.binary & program.free & (has(asks) > 0) & (has(own & ~alone) == 0)


def lift_switches(program: Program, contacts: int, but: Mask) -> tuple[Program, Ints]:
    """Σ a·x ≤ b becomes Σ a·x ≤ b·y where all its contacts need the switch y.

    Gives also each contact's switch, or −1. Of several, that is the one with the fewest contacts.
    """
    width, switch_of = program.width, np.full(contacts, -1)
    if not (program.binary & program.free & ~but)[contacts:].any():
        return program, switch_of
    contact, switch, only_implies = _implications(program, contacts, but)
    if not len(contact):
        return program, switch_of
    order = np.argsort(-np.bincount(switch)[switch], kind="stable")
    switch_of[contact[order]] = switch[order]

    rows = program.rows
    plain = rows.total((rows.column >= contacts) | (rows.value <= 0)) == 0
    candidates = np.flatnonzero(
        plain & (rows.lower <= 0) & (rows.upper > 0) & (rows.upper < np.inf)
    )
    entries = rows.take(candidates)
    listed = np.concatenate((entries.column, contact))
    entry, implied = pairs_by_variable(listed, np.arange(len(listed)) < len(entries.column), width)
    keys = entries.row[entry] * width + switch[implied - len(entries.column)]
    keys, members = np.unique(keys, return_counts=True)
    row, gate = np.divmod(keys[members == entries.lengths[keys // width]], width)
    whole = entries.take(row)
    lifted = _with_switch(whole, gate)

    # A lifted clique implies x ≤ y for each of its contacts. Other pairs need a row of their own.
    said = (whole.column * width + gate[whole.row])[packing(program, whole)[whole.row]]
    unsaid = ~np.isin(contact * width + switch, said)
    ones = np.ones(unsaid.sum())
    singles = _with_switch(Rows.at_most(contact[unsaid], ones, ones), switch[unsaid])
    only_implies[candidates[row]] = True
    return replace(program, rows=Rows.stack([rows.take(~only_implies), lifted, singles])), switch_of


def _implications(program: Program, contacts: int, but: Mask) -> tuple[Ints, Ints, np.ndarray]:
    """The pairs x ≤ y, and which rows say nothing more than such pairs."""
    rows, origin = program.rows.one_sided, program.rows.origin_of_sides
    binary = program.binary & program.free & ~but
    is_gate = (rows.column >= contacts) & binary[rows.column] & (rows.value < 0)
    is_member = (rows.column < contacts) & (rows.value > 0)
    shaped = (rows.total(is_gate) == 1) & (rows.total(is_member) == rows.lengths - 1)
    gate = rows.most(np.where(is_gate, rows.column, -1.0), -1.0).astype(np.int64)
    barred = is_member & shaped[rows.row] & (rows.value > (rows.upper + rows.tolerance)[rows.row])
    keys = np.unique(rows.column[barred] * program.width + gate[rows.row[barred]])
    no_more = shaped & (rows.total(barred) == rows.lengths - 1) & (rows.upper >= 0)
    no_more &= rows.total(rows.value) <= rows.upper
    contact, switch = np.divmod(keys, program.width)
    needed = np.bincount(origin, ~no_more, len(program.rows)) > 0
    return contact, switch, ~needed


def _with_switch(rows: Rows, switch: Ints) -> Rows:
    count = len(rows)
    return Rows.from_entries(
        row=np.concatenate((rows.row, np.arange(count))),
        column=np.concatenate((rows.column, switch)),
        value=np.concatenate((rows.value, -rows.upper)),
        lower=np.full(count, -np.inf),
        upper=np.zeros(count),
    )
