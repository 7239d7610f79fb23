"""Multipliers on cliques that make up for the negative terms of a sum of rows."""

import numpy as np

from constellation_opt.search.kernels.jit import kernel
from constellation_opt.support.arrays import Floats, Ints


@kernel
def make_up(
    start: Ints, contact: Ints, owed: Floats, clique_start: Ints, clique: Ints, home: Ints
) -> Floats:
    """For each entry of some sums, what to add to the multiplier of its contact's `home` clique.

    In each sum, a contact's cliques then have multipliers of at least what it is `owed`. If the
    cliques are intervals, and each home is the one that ends last, no smaller total does that.
    """
    added, multiplier = np.zeros(len(owed)), np.zeros(len(clique))
    for k in range(len(start) - 1):
        for e in range(start[k], start[k + 1]):
            c, left = contact[e], owed[e]
            for n in range(clique_start[c], clique_start[c + 1]):
                left -= multiplier[clique[n]]
            if left > 0:
                added[e] = left
                multiplier[home[c]] += left
        for e in range(start[k], start[k + 1]):
            multiplier[home[contact[e]]] = 0.0
    return added
