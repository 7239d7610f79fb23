"""The Lagrangian bound of a packing: some rows stay as blocks, and the others become prices.

With λ_r ≥ 0 for a unit row and any μ_f for a total, contact c has the price
p_c = cost_c + Σ_{r∋c} λ_r + Σ_f μ_f·a_fc, and no schedule costs less than

    Σ_blocks min(p·x + φ) + Σ_{loose c} min(0, p_c) + Σ_f min_T (φ_f(T) − μ_f·T) − Σ_r λ_r

Prefix sums of λ give each price in one step for each run.
"""

from typing import NamedTuple

import numpy as np

from constellation_opt.search.kernels.arrays import Blocks, Packing
from constellation_opt.search.kernels.jit import kernel
from constellation_opt.support.arrays import Floats, Ints


class BlockParams(NamedTuple):
    # The weight of the latest excess in a row's running one, which the multiplier follows.
    momentum: float = 0.1
    # A row's steps are divided by its largest recent excess, which fades by this factor.
    fading: float = 0.95


PARAMS = BlockParams()


@kernel
def fill_block(
    packing: Packing, blocks: Blocks, b: int, price: Floats, taken: Ints, count: int
) -> tuple[float, int]:
    """The least p·x + φ of a block that is a total, if a contact may be taken many times.

    That is an unbounded knapsack, in which only the cheapest contact of each amount matters.
    The contacts are added to the first `count` of `taken`. Gives also their new number.
    """
    f = blocks.total[b]
    first, points = packing.table_start[f], packing.table_start[f + 1] - packing.table_start[f]
    lowest = int(packing.low[f] / packing.step[f] + 0.5)
    top = lowest + points
    cheapest, least, last = np.full(top, -1), np.full(top, np.inf), np.zeros(top, np.int64)
    for e in range(blocks.start[b], blocks.start[b + 1]):
        c, steps = blocks.members[e], blocks.steps[e]
        if steps < top and (cheapest[steps] < 0 or price[c] < price[cheapest[steps]]):
            cheapest[steps] = c
    least[0] = 0.0
    for steps in range(1, top):
        if cheapest[steps] >= 0:
            for reached in range(steps, top):
                if least[reached - steps] + price[cheapest[steps]] < least[reached]:
                    least[reached] = least[reached - steps] + price[cheapest[steps]]
                    last[reached] = steps
    reached, best = 0, np.inf
    for n in range(points):
        if least[lowest + n] + packing.table[first + n] < best:
            reached, best = lowest + n, least[lowest + n] + packing.table[first + n]
    while last[reached] and count < len(taken):
        taken[count], count = cheapest[last[reached]], count + 1
        reached -= last[reached]
    return best, count


@kernel
def price_blocks(
    packing: Packing, blocks: Blocks, state: Floats, unit: Floats, steps: Floats
) -> float:
    """Subgradient ascent with momentum, one iteration for each step size. Gives the best bound.

    `state` has three lines, each over the unit rows and then the totals: the multipliers, the
    running excess, and the largest recent excess. `unit` has two: a typical multiplier, and a
    typical amount.
    """
    multiplier, momentum, spread = state[0], state[1], state[2]
    units, rows, best = packing.units, len(multiplier), -np.inf
    price, prefix, excess = np.zeros(len(packing.cost)), np.zeros(units + 1), np.zeros(rows + 1)
    taken = np.empty(2 * len(price), np.int64)
    run_start, runs, cost, table = packing.run_start, packing.runs, packing.cost, packing.table
    term_start, term_total, amount = packing.term_start, packing.term_total, packing.term_amount
    for step in steps:
        for r in range(units):
            prefix[r + 1] = prefix[r] + multiplier[r]
        for c in packing.free:
            total = cost[c]
            for run in range(run_start[c], run_start[c + 1]):
                total += prefix[runs[run, 1]] - prefix[runs[run, 0]]
            for e in range(term_start[c], term_start[c + 1]):
                total += multiplier[units + term_total[e]] * amount[e]
            price[c] = total
        bound, size, count = -prefix[units], prefix[units], 0
        for c in blocks.loose:
            if price[c] < 0:
                bound, size, taken[count], count = bound + price[c], size - price[c], c, count + 1
        for b in range(len(blocks.total)):
            if blocks.total[b] >= 0:
                least, count = fill_block(packing, blocks, b, price, taken, count)
            else:
                least, cheapest = 0.0, -1
                for c in blocks.members[blocks.start[b] : blocks.start[b + 1]]:
                    if price[c] < least:
                        least, cheapest = price[c], c
                if cheapest >= 0 and count < len(taken):
                    taken[count], count = cheapest, count + 1
            bound, size = bound + least, size + abs(least)

        excess[:] = 0.0
        for c in taken[:count]:
            for run in range(run_start[c], run_start[c + 1]):
                excess[runs[run, 0]] += 1
                excess[runs[run, 1]] -= 1
        used = 0.0
        for r in range(units):
            used += excess[r]
            excess[r] = used - 1
        excess[units] = 0.0
        for c in taken[:count]:
            for e in range(term_start[c], term_start[c + 1]):
                excess[units + term_total[e]] += amount[e]
        for f in range(rows - units):
            if blocks.is_kept[units + f]:
                continue
            mu, first = multiplier[units + f], packing.table_start[f]
            value = packing.high[f] if mu > 0 else packing.low[f]
            if mu == 0:
                value = min(max(excess[units + f], packing.low[f]), packing.high[f])
            least = -mu * value if first == packing.table_start[f + 1] else np.inf
            for n in range(packing.table_start[f + 1] - first):
                point = packing.low[f] + n * packing.step[f]
                if table[first + n] - mu * point < least:
                    least, value = table[first + n] - mu * point, point
            bound, size = bound + least, size + abs(least) + abs(mu * value)
            excess[units + f] -= value
        # Prefix sums lose more digits than plain ones, and each chosen contact has that loss.
        best = max(best, bound - 1e-12 * size - 1e-15 * prefix[units] * count)

        for r in range(rows):
            if not blocks.is_kept[r]:
                over = excess[r] / unit[1, r]
                momentum[r] += PARAMS.momentum * (over - momentum[r])
                spread[r] = max(1.0, PARAMS.fading * spread[r], abs(over))
                moved = (
                    multiplier[r]
                    + step * unit[0, r] * (momentum[r] + PARAMS.momentum * over) / spread[r]
                )
                # A total's multiplier stops at 0 on its way through, where the bound has a kink.
                stops = moved < 0 if r < units else moved * multiplier[r] < 0
                multiplier[r] = 0.0 if stops else moved
    return best
