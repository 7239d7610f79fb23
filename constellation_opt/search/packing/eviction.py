"""Schedules for a packing, by simulated annealing in which a contact evicts those in its way.

The unit rows always hold. A total may take a value that is not allowed, at a price that rises
during a run. So a request can be served by two pieces, though neither would do alone.
"""

from typing import NamedTuple

import numpy as np

from constellation_opt.problems.schedule import Chosen
from constellation_opt.search.core import greedy, work
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.arrays import Packed, Packing
from constellation_opt.search.kernels.eviction import evict, toggle
from constellation_opt.search.kernels.jit import draw_seed
from constellation_opt.search.packing.kin import kin_of
from constellation_opt.search.packing.layout import PackingLayout
from constellation_opt.search.packing.worth import worth_per_amount, worths
from constellation_opt.search.relaxation.lagrangian import phases
from constellation_opt.support.arrays import Floats, Ints, offsets, ranges


class Cooling(NamedTuple):
    # The first and the last temperature, in units of a chosen contact's mean worth.
    hot: float
    cold: float
    # A total that is not allowed loses this share of its contacts' worth at first, and at last.
    first_loss: float
    last_loss: float


class CoolingPlanParams(NamedTuple):
    straight: Cooling = Cooling(0.1, 0.02, 0.07, 0.4)
    # Under a convex cost, worths differ widely, and a further contact gains less than the mean.
    curved: Cooling = Cooling(0.2, 0.003, 0.05, 0.45)
    # A run from the best schedule starts and ends at these multiples of the last temperature.
    polish: tuple[float, float] = (1.2, 0.15)
    # Where dropping contacts cannot mend it, it loses this many times as much; and so much more
    # again at each look that finds it still broken.
    unmendable: float = 10.0
    stiffening: float = 1.2
    # The worths are worked out anew so often in a run, which is also the least number of chunks.
    looks: int = 40
    # This share of a run's time is left for completing and checking its schedule.
    spare: float = 0.02


PARAMS = CoolingPlanParams()


def _in_order(packing: Packing, order: Ints) -> Packing:
    """Only these contacts, numbered in this order."""
    runs, terms = (
        (start[order], start[order + 1]) for start in (packing.run_start, packing.term_start)
    )
    return packing._replace(
        cost=packing.cost[order],
        free=np.arange(len(order)),
        run_start=offsets(runs[1] - runs[0]),
        runs=packing.runs[ranges(*runs)],
        term_start=offsets(terms[1] - terms[0]),
        term_total=packing.term_total[ranges(*terms)],
        term_amount=packing.term_amount[ranges(*terms)],
    )


@method("eviction")
def anneal(task: Task, layout: PackingLayout, moves: int, *, from_best: bool = False) -> None:
    """One run of so many moves, or of as many as there is time for.

    It starts from no contacts. A run `from_best` is cool enough to keep the order of the contacts.
    """
    (order, kin), random = kin_of(task.problem, layout.packing.free), task.random(moves)
    state = _empty(packing := _in_order(layout.packing, order))
    is_curved = any(
        len(t.table) and np.isfinite(t.table).all() and np.ptp(t.table) for t in layout.totals
    )
    hot, cold, first_loss, last_loss = PARAMS.curved if is_curved else PARAMS.straight
    if from_best:
        hot, cold, first_loss = cold * PARAMS.polish[0], cold * PARAMS.polish[1], last_loss
        for contact in np.flatnonzero(task.best.chosen[order]).tolist():
            toggle(packing, state, contact)
    price = work.MOVE * (1 + work.MOVE_TERM * len(packing.term_total) / len(packing.cost))
    chunk = max(1, min(int(work.ANNEALING_CHUNK / price), moves // PARAMS.looks))
    unmendable = (_misses(packing, state.total * 0) > 0) | ~packing.only_fills
    stiffness, looked = np.where(unmendable, PARAMS.unmendable, 1.0), -1
    for done, _ in phases(moves, chunk, task.clock.share(1 - PARAMS.spare)):
        if int(done * PARAMS.looks) != looked:
            worth = worths(layout, state.total if state.size[-1] else None)
            own = state.listed[: state.size[-1]] if state.size[-1] else packing.free
            typical = float(worth[order[own]].mean() or np.abs(packing.cost).max() or 1.0)
            rate, looked = worth_per_amount(layout, worth, typical), int(done * PARAMS.looks)
            stiffness[unmendable & (_misses(packing, state.total) > 0)] *= PARAMS.stiffening
        loss = first_loss + done * (last_loss - first_loss)
        weight = rate * stiffness * loss
        temperature = typical * hot * (cold / hot) ** done
        evict(packing, kin, state, weight, temperature, chunk, draw_seed(random))
        task.clock.charge(price * chunk)
    evict(packing, kin, state, rate * stiffness * PARAMS.unmendable, 0.0, chunk, draw_seed(random))
    chosen = task.best.program.lower[: len(layout.packing.cost)] > 0
    chosen[order] = _mended(packing, state)
    task.clock.charge(work.LEAST)
    _offer(task, chosen)


def _empty(packing: Packing) -> Packed:
    contacts, totals = len(packing.cost), len(packing.low)
    return Packed(
        listed=np.zeros(contacts, np.int64),
        place=np.full(contacts, -1),
        owner=np.full(packing.units, -1, np.int32),
        total=np.zeros(totals),
        size=np.zeros(totals + 1, np.int64),
        members=np.zeros(packing.member_start[-1], np.int64),
        added=np.zeros(contacts + 1, np.int64),
        evicted=np.zeros(contacts + 1, np.int64),
        marked=np.zeros(contacts, bool),
        change=np.zeros(totals),
    )


def _misses(packing: Packing, values: Floats) -> Floats:
    """How far each total is from a value that is allowed, beyond rounding."""
    first, points = packing.table_start[:-1], np.diff(packing.table_start)
    at = first + np.clip(np.rint((values - packing.low) / packing.step), 0, points - 1).astype(int)
    outside = np.maximum(packing.low - values, values - packing.high) - 1e-9 * np.abs(values)
    return np.maximum(outside, 0) + np.append(packing.miss, 0.0)[np.where(points > 0, at, -1)]


def _mended(packing: Packing, state: Packed) -> Chosen:
    """Without the contacts of totals that are not allowed, where dropping them helps."""
    mendable = _misses(packing, 0 * state.total) == 0
    while len(
        broken := np.flatnonzero(
            mendable & (_misses(packing, state.total) > 0) & (state.size[:-1] > 0)
        )
    ):
        toggle(packing, state, int(state.members[packing.member_start[broken[0]]]))
    return state.place >= 0


def _offer(task: Task, chosen: Chosen) -> None:
    """The stocks are not among the totals. The stretches that it breaks are, for the next run."""
    best, late = task.best, task.with_grace()
    if not late.offer(chosen) and best.presolved.stretches:
        values = np.clip(0, best.program.lower, best.program.upper)
        values[: len(chosen)] = chosen
        best.keep_rows(best.presolved.broken_stretches(values))
        late.offer(greedy.repaired(task, chosen))
