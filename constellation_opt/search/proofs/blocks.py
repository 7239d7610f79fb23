"""A relaxation of a packing to blocks, and the bound that its multipliers prove."""

from typing import NamedTuple

import numpy as np

from constellation_opt.search.core import work
from constellation_opt.search.core.incumbent import Proof
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.arrays import Blocks
from constellation_opt.search.kernels.blocks import price_blocks
from constellation_opt.search.packing.layout import PackingLayout, lay_out
from constellation_opt.search.packing.worth import worth_per_amount, worths
from constellation_opt.search.relaxation.lagrangian import phases
from constellation_opt.support.arrays import Floats, offsets


class BlockAscentParams(NamedTuple):
    # The first and the last step, in units of a typical multiplier.
    first_step: float = 1.0
    last_step: float = 0.005


PARAMS = BlockAscentParams()


class RelaxedBlocks:
    """The incumbent's program as a packing. `layout` is None if it is none."""

    def __init__(self, task: Task) -> None:
        self._best, problem = task.best, task.problem
        program = task.best.program
        task.clock.charge(work.LAYOUT + work.PICKING * program.nonzeros)
        self._layout = lay_out(program, len(problem))
        self._state: Floats | None = None

    @property
    def layout(self) -> PackingLayout | None:
        return self._layout

    def ascend(self, task: Task, iterations: int) -> None:
        """From the multipliers that the last call has left."""
        layout = self._layout
        assert layout is not None
        packing, blocks, unit = layout.packing, _blocks(layout), _units(layout)
        if self._state is None:
            self._state = np.zeros((3, unit.shape[1]))
        price = work.PRICING * (
            len(packing.runs) + len(packing.term_total) + len(packing.table) + 100
        )
        chunk = int(np.clip(work.ANNEALING_CHUNK / price, 1, max(1, iterations // 4)))
        for low, high in phases(iterations, chunk, task.clock):
            steps = PARAMS.first_step * (PARAMS.last_step / PARAMS.first_step) ** np.linspace(
                low, high, chunk
            )
            bound = price_blocks(packing, blocks, self._state, unit, steps)
            task.clock.charge(price * chunk)
            if self._best.measure.sign > 0:
                self._best.prove(Proof(bound + layout.constant, exact=True))


def _blocks(layout: PackingLayout) -> Blocks:
    """First the totals with holes, and then the unit rows that least resemble their neighbours.

    Those are the rows over a request's slots. Rows over moments are better priced.
    """
    packing, totals = layout.packing, layout.totals
    has_holes = [t.on_points and np.isinf(t.table).any() and (t.amount > 0).all() for t in totals]
    first, stop = packing.runs.T.astype(np.int64)
    alone = np.bincount(first[stop - first == 1], minlength=packing.units)
    share = alone / layout.rows.lengths[layout.units]
    order = [
        *(packing.units + np.flatnonzero(np.array(has_holes))),
        *np.argsort(-share, kind="stable")[: (share > 0.5).sum()],
    ]
    is_loose, is_kept = (
        np.zeros(len(packing.cost), bool),
        np.zeros(packing.units + len(totals), bool),
    )
    is_loose[packing.free] = True
    is_free = is_loose.copy()
    members, steps, which = [np.zeros(0, np.int64)], [np.zeros(0)], []
    for row in order:
        total = totals[row - packing.units] if row >= packing.units else None
        own = layout.members(row) if total is None else total.contacts
        own = own[is_free[own]]
        if is_loose[own].all():
            is_loose[own], is_kept[row] = False, True
            members.append(own)
            steps.append(np.ones(len(own)) if total is None else total.amount / total.step)
            which.append(-1 if total is None else row - packing.units)
    return Blocks(
        start=offsets([len(own) for own in members[1:]]),
        members=np.concatenate(members),
        total=np.array(which, dtype=np.int64),
        steps=np.rint(np.concatenate(steps)).astype(np.int64),
        loose=np.flatnonzero(is_loose),
        is_kept=is_kept,
    )


def _units(layout: PackingLayout) -> Floats:
    """Each row's typical multiplier and amount. A contact's worth is spread over its unit rows."""
    packing, worth = layout.packing, worths(layout)
    typical = float(worth[packing.free].mean() or np.abs(packing.cost).max() or 1.0)
    first, stop = packing.runs.T.astype(np.int64)
    contact = np.repeat(np.arange(len(worth)), np.diff(packing.run_start))
    each = (
        np.where(worth > 0, worth, typical)
        / np.maximum(1, np.bincount(contact, stop - first, len(worth)))
    )[contact]
    edges = np.bincount(first, each, packing.units + 1) - np.bincount(stop, each, packing.units + 1)
    shared = np.abs(np.cumsum(edges)[:-1]) / layout.rows.lengths[layout.units]
    amounts = [np.abs(total.amount).mean() for total in layout.totals]
    multipliers = np.append(shared, worth_per_amount(layout, worth, typical))
    return np.array([multipliers, np.append(np.ones(packing.units), amounts)])
