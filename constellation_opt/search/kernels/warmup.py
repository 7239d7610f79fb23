"""Having every kernel compiled or loaded before the search starts to count its time."""

from __future__ import annotations

import numpy as np

from constellation_opt.search.kernels import moves, paths
from constellation_opt.search.network import Chains, Ties


def warm_up(*, squares: bool) -> None:
    """Call the kernels on an empty network, with the real types; those for L2 only if asked."""
    ints, floats, path = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int8)
    start = np.zeros(1, np.int64)
    chains = Chains(start, floats, ints)
    ties = Ties(floats, floats, start, ints, floats, start, ints, floats)
    paths.ascend(chains, ties, floats, floats, floats, floats, floats, 0.0, 0.0, floats, path)
    paths.negotiate(chains, ties, path, floats, floats, 1.0, 0, 1)
    if squares:
        paths.cheap_arcs(chains, floats, 0.0, ints, ints)
        moves.sweep(
            chains, ties, ints, path, ints, ints, floats, floats, floats, floats, floats, 0, 1
        )
