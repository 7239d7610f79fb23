"""A program without its contacts, and one without the variables that the rules declare."""

from dataclasses import replace

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows


def own_rows(program: Program, contacts: int) -> Rows:
    """The rows that have no contact."""
    rows = program.rows.with_any_from(contacts)
    return rows.take(rows.total(rows.column < contacts) == 0)


def on_contacts_alone(program: Program, contacts: int) -> Program:
    """A relaxation: in each row, the own variables are at the bounds that leave the most room."""
    if program.width == contacts:
        return program
    rows = program.rows.one_sided
    own = rows.keep(rows.column >= contacts)
    at = program.ends(own, greatest=False)
    limit = -own.beyond(np.nan_to_num(own.value * at, neginf=-1e300), own.upper)
    rows = replace(rows.keep(rows.column < contacts), upper=limit, remainder=0.0)
    return program.restricted(rows.take(program.can_bind(rows)), slice(contacts))


def generous(program: Program, contacts: int) -> Program:
    """As `on_contacts_alone`, but with the own variables' columns still there, fixed.

    A row that is added later is judged at those fixed values, so this is for heuristics only.
    """
    rows = on_contacts_alone(program, contacts).rows
    return replace(program, rows=rows).without_columns(np.arange(contacts, program.width))
