"""Covering rows, each of which asks for at least one of some contacts or switches."""

import math

import numpy as np

from constellation_opt.problems.intervals import covering_sets, longest_gaps
from constellation_opt.problems.problem import Problem
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.support.arrays import Ints, distinct


def covering_rows(problem: Problem, level: float) -> Rows:
    """The rows of `formulations.strong.no_gap_above`, without the detour through Pyomo."""
    if level == math.inf:
        return Rows.none()
    longest = longest_gaps(problem, level)
    sets = (covering_sets(problem, target, limit) for target, limit in enumerate(longest))
    lengths, columns, _ = zip(*sets, strict=True)
    return Rows.counting(np.concatenate(lengths), np.concatenate(columns), lower=1)


def switch_covers(program: Program, switch_of: Ints | None) -> Rows:
    """For the rows that can only be met by a contact that has a switch: Σ y ≥ 1, each once."""
    if switch_of is None:
        return Rows.none()
    rows, contacts = program.rows.one_sided, len(switch_of)
    rows = rows.keep((program.upper > 0)[rows.column] | (rows.column >= contacts))
    switched = np.append(switch_of >= 0, np.zeros(program.width - contacts, dtype=bool))
    on_switched = rows.total(~switched[rows.column] | (rows.value > 0)) == 0
    asking = rows.take(on_switched & (rows.upper < -rows.tolerance) & (rows.lengths > 0))
    keys = distinct(asking.row * program.width + switch_of[asking.column])
    row, switch = np.divmod(keys, program.width)
    covers = Rows.counting(np.bincount(row, minlength=len(asking)), switch, lower=1)
    return covers.take(np.sort(np.unique(covers.fingerprints(), return_index=True)[1]))
