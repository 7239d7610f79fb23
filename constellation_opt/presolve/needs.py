"""Contacts that need one of some others, as an image needs one of the next downlinks."""

from dataclasses import replace

import numpy as np

from constellation_opt.presolve.elimination import pairs_by_variable
from constellation_opt.presolve.strengthening import packing
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows, unknown


def with_lifted_needs(program: Program, contacts: int) -> tuple[Program, int]:
    """Rows x_c ≤ Σ_D x with the same D become Σ_K x ≤ Σ_D x, for each clique K of such contacts.

    Otherwise a fraction of one contact in D would serve that fraction of each one in K. Gives
    also the number of new rows.
    """
    rows = program.rows
    sign = np.where(rows.upper == 0, 1.0, -1.0)
    is_need = ((rows.upper == 0) & (rows.lower == -np.inf)) | (
        (rows.lower == 0) & (rows.upper == np.inf)
    )
    needs = rows.take(which := np.flatnonzero(is_need & (rows.last_column < contacts)))
    needs = replace(needs, value=needs.value * sign[which][needs.row])
    shaped = (needs.total(needs.value == 1) == 1) & (
        needs.total(needs.value == -1) == needs.lengths - 1
    )
    shaped &= (needs.lengths > 1) & (needs.remainders == 0)
    if not shaped.any():
        return program, 0
    needs, which = needs.take(shaped), which[shaped]
    contact, supply = needs.column[needs.value > 0], needs.keep(needs.value < 0)
    sets = [frozenset(own.tolist()) for own in np.split(supply.column, supply.start[1:-1])]
    number = {own: n for n, own in enumerate(sets)}
    same = np.array([number[own] for own in sets])

    cliques = rows.take(packing(program, rows))
    listed = np.concatenate((cliques.column, contact))
    entry, need = pairs_by_variable(
        listed, np.arange(len(listed)) < len(cliques.column), program.width
    )
    need -= len(cliques.column)
    # A contact that has the same row twice must count once.
    triples = np.unique(np.column_stack((cliques.row[entry], same[need], contact[need])), axis=0)
    groups, group, sizes = np.unique(
        triples[:, :2], axis=0, return_inverse=True, return_counts=True
    )
    members = Rows.counting(sizes, triples[:, 2], upper=0).take(sizes > 1)
    if not len(members):
        return program, 0
    own = replace(supply, upper=np.zeros(len(supply))).take(groups[sizes > 1, 1])
    count = len(members)
    lifted = Rows.stack([members, own]).summed(
        np.tile(np.arange(count), 2), np.arange(2 * count), np.ones(2 * count), count
    )
    lifted, covered = unknown(lifted, Rows.none()), triples[(sizes > 1)[group.ravel()]]
    implied = np.isin(same * contacts + contact, covered[:, 1] * contacts + covered[:, 2])
    stays = ~np.isin(np.arange(len(rows)), which[implied])
    return replace(program, rows=Rows.stack([rows.take(stays), lifted])), len(lifted)
