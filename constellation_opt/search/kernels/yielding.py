"""A chosen slot makes way for another: it slides aside as far as it can, and then gets shorter.

The links between slots only say where to look. Whether a slot fits is read off the unit rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from constellation_opt.search.kernels.arrays import EARLIER, EARLY_PART, LATE_PART, LATER
from constellation_opt.search.kernels.jit import lean_kernel
from constellation_opt.support.arrays import Ints, Mask

Table = NDArray[np.int32]


class YieldingParams(NamedTuple):
    # A slot yields by at most so many steps of the grid.
    most_steps: int = 8


PARAMS = YieldingParams()


@lean_kernel
def clashes(run_start: Ints, runs: Table, one: int, other: int) -> bool:
    """Whether two contacts share a unit row."""
    for own in range(run_start[one], run_start[one + 1]):
        for run in range(run_start[other], run_start[other + 1]):
            if runs[own, 0] < runs[run, 1] and runs[run, 0] < runs[own, 1]:
                return True
    return False


@lean_kernel
def yielded(
    run_start: Ints,
    runs: Table,
    owner: Table,
    leaves: Mask,
    links: Table,
    slot: int,
    rival: int,
    is_later: bool,
) -> int:
    """The nearest slot that is clear of the rival and of each owner that stays, or −1."""

    def is_taken(row: int) -> bool:
        return owner[row] >= 0 and not leaves[owner[row]]

    slides = True
    for _ in range(PARAMS.most_steps):
        moved = links[slot, LATER if is_later else EARLIER]
        slides = slides and moved >= 0
        # One step can meet an owner only at the end of a run.
        for run in range(run_start[moved], run_start[moved + 1]) if slides else range(0):
            if is_taken(runs[run, 0]) or is_taken(runs[run, 1] - 1):
                slides = False
        slot = moved if slides else links[slot, LATE_PART if is_later else EARLY_PART]
        if slot < 0:
            return -1
        if not clashes(run_start, runs, slot, rival):
            for run in range(run_start[slot], run_start[slot + 1]):
                for row in range(runs[run, 0], runs[run, 1]):
                    if is_taken(row):
                        return -1
            return slot
    return -1
