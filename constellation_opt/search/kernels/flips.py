"""Local search for a schedule that fits every row, with weights on the rows that resist."""

from typing import NamedTuple

import numpy as np

from constellation_opt.search.kernels.arrays import Coupling, OnPath
from constellation_opt.search.kernels.jit import kernel, shuffled
from constellation_opt.support.arrays import Floats


class FlipParams(NamedTuple):
    # Only this many flips of a long row are compared, so that each step is quick.
    sampled: int = 24
    # Weights fade towards 1 by this factor, so that old violations count less.
    smoothing: float = 0.8
    # They do so after this many steps.
    smoothing_steps: int = 20_000


PARAMS = FlipParams()


@kernel
def violation(excess: float, tolerance: float) -> float:
    return max(excess, 1.0) if excess > tolerance else 0.0


@kernel
def flip_until_fit(
    coupling: Coupling, path: OnPath, excess: Floats, weight: Floats, steps: int, seed: int
) -> int:
    """Take a violated row, and make the flip in it that does most for the weighted violations.

    If none helps, the row's weight rises. Gives the steps used; more than `steps` means that
    some row is still violated.
    """
    node_start, node_row, node_value = coupling.node_start, coupling.node_row, coupling.node_value
    row_start, row_node, row_value = coupling.row_start, coupling.row_node, coupling.row_value
    tolerance, random = coupling.tolerance, shuffled(np.uint64(seed))
    violated, place, count = np.empty(len(excess), np.int64), np.full(len(excess), -1), 0
    for r in range(len(excess)):
        if excess[r] > tolerance[r]:
            violated[count], place[r], count = r, count, count + 1
    # The step until which each node stays as it is.
    tabu = np.zeros(len(path), np.int64)
    for step in range(1, steps + 1):
        if count == 0:
            return step
        random = shuffled(random)
        bits = np.int64(random >> np.uint64(1))
        row = violated[(bits & 0xFFFFFF) * count >> 24]
        length = row_start[row + 1] - row_start[row]
        offset = (bits >> 24 & 0xFFFFFF) * length >> 24
        best, best_gain, compared = -1, -np.inf, 0
        for n in range(length):
            entry = row_start[row] + (offset + n if offset + n < length else offset + n - length)
            node = row_node[entry]
            if (row_value[entry] > 0) != (path[node] > 0) or tabu[node] > step:
                continue
            sign, gain = 1 - 2 * path[node], 0.0
            for e in range(node_start[node], node_start[node + 1]):
                r = node_row[e]
                after = violation(excess[r] + sign * node_value[e], tolerance[r])
                gain += weight[r] * (violation(excess[r], tolerance[r]) - after)
            if gain > best_gain or (gain == best_gain and tabu[node] < tabu[best]):
                best, best_gain = node, gain
            compared += 1
            if compared == PARAMS.sampled:
                break
        if best_gain <= 0:
            weight[row] += 1
        if step % PARAMS.smoothing_steps == 0:
            for r in range(len(weight)):
                weight[r] = 1 + (weight[r] - 1) * PARAMS.smoothing
        if best_gain < 0:
            continue
        sign = 1 - 2 * path[best]
        path[best] += sign
        tabu[best] = step + 1 + (bits >> 48 & 3)
        for e in range(node_start[best], node_start[best + 1]):
            r = node_row[e]
            excess[r] += sign * node_value[e]
            if excess[r] > tolerance[r] and place[r] < 0:
                violated[count], place[r], count = r, count, count + 1
            elif excess[r] <= tolerance[r] and place[r] >= 0:
                count -= 1
                violated[place[r]] = violated[count]
                place[violated[count]] = place[r]
                place[r] = -1
    return steps + 1
