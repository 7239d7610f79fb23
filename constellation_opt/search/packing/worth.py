"""What a contact is worth in a packing, which is the unit of temperatures and prices."""

import numpy as np

from constellation_opt.search.packing.layout import PackingLayout
from constellation_opt.support.arrays import Floats


def worths(layout: PackingLayout, values: Floats | None = None) -> Floats:
    """What each contact saves, with each φ as steep as it is around these values of the totals.

    Without values, or where φ has holes, its mean slope counts.
    """
    packing, worth = layout.packing, -layout.packing.cost
    for f, total in enumerate(layout.totals):
        table = packing.bridged[packing.table_start[f] : packing.table_start[f + 1]]
        if len(table) < 2 or table[0] == table[-1]:
            continue
        first, last = 0, len(table) - 1
        if values is not None and np.isfinite(total.table).all():
            reach = np.abs(total.amount).mean() / total.step
            at = (values[f] - total.low) / total.step
            first = int(np.clip(at - reach, 0, last - 1))
            last = int(np.clip(at + reach, first + 1, last))
        slope = (table[last] - table[first]) / ((last - first) * total.step)
        worth[total.contacts] -= slope * total.amount
    return np.maximum(worth, 0.0)


def worth_per_amount(layout: PackingLayout, worth: Floats, typical: float) -> Floats:
    """For each total, what its contacts are worth for each unit of it."""
    rates = [(worth[t.contacts].mean() or typical) / np.abs(t.amount).mean() for t in layout.totals]
    return np.array(rates, dtype=float)
