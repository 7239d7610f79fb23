"""Each contact's unit rows, as runs of neighbouring rows."""

import numpy as np
from numpy.typing import NDArray

from constellation_opt.search.kernels.jit import kernel
from constellation_opt.support.arrays import Ints


@kernel
def runs_by_contact(
    start: Ints, column: Ints, units: Ints, contacts: int
) -> tuple[Ints, NDArray[np.int32]]:
    """Gives `run_start` and `runs` of a `Packing`, with the rows `units` numbered from 0."""
    last, run_start = np.full(contacts, -2), np.zeros(contacts + 1, np.int64)
    for u, r in enumerate(units):
        for e in range(start[r], start[r + 1]):
            run_start[column[e] + 1] += last[column[e]] != u - 1
            last[column[e]] = u
    run_start = np.cumsum(run_start)
    runs, place = np.empty((run_start[-1], 2), np.int32), run_start[:-1] - 1
    last[:] = -2
    for u, r in enumerate(units):
        for e in range(start[r], start[r + 1]):
            c = column[e]
            if last[c] != u - 1:
                place[c] += 1
                runs[place[c], 0] = u
            last[c], runs[place[c], 1] = u, u + 1
    return run_start, runs
