"""The plan of the search for a packing, such as slots for requests under a linear cost.

It needs the kernels, so `choice` imports it only when it is used.
"""

from functools import partial
from typing import NamedTuple

from constellation_opt.search.core import work
from constellation_opt.search.core.method import method, together
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.loading import load_kernels
from constellation_opt.search.largest_gap import refutation
from constellation_opt.search.packing import eviction
from constellation_opt.search.proofs.blocks import RelaxedBlocks


class PackingPlanParams(NamedTuple):
    # The first run has so many moves for each contact, so that there is a good schedule early.
    first_moves: int = 20
    # Each run is so many times as long as the last, until one would take this share of the time
    # that is left. That one takes it all, as one long run gives more than two short ones.
    growth: int = 8
    last_run_from: float = 0.12
    # The bound's iterations, and the most of the time that they may take.
    iterations: int = 1500
    bound_share: float = 0.2
    # A schedule that the first runs do not beat, such as a warm start, is polished for this share.
    polish_share: float = 0.4
    # Short runs from nothing will not beat it either, so the bound may then take most of the time.
    kept_bound_share: float = 0.9


PARAMS = PackingPlanParams()


def search(task: Task) -> bool:
    """False if the program is no packing."""
    if (relaxed := RelaxedBlocks(task)).layout is None:
        return False
    if len(relaxed.layout.packing.free):
        together(task, [partial(_improve, relaxed=relaxed)] * task.workers)
    return len(relaxed.layout.packing.free) > 0


def _improve(task: Task, relaxed: RelaxedBlocks) -> None:
    """Every worker anneals, the first also bounds, and the last polishes."""
    layout, rows = relaxed.layout, len(task.best.program.rows)
    assert layout is not None
    moves, given = PARAMS.first_moves * len(task.problem), task.best.cost
    eviction.anneal(task.share(PARAMS.last_run_from), layout, moves)
    is_kept = task.best.values is not None and task.best.cost == given
    if is_kept and task.worker == task.workers - 1:
        polishing = task.share(PARAMS.polish_share)
        eviction.anneal(polishing, layout, moves * PARAMS.growth, from_best=True)
    if task.worker == 0:
        _bound(task.share(PARAMS.kept_bound_share if is_kept else PARAMS.bound_share), relaxed)
    if task.best.values is None and task.worker == 0 and load_kernels(task.clock):
        refutation.first_schedule(task.share(PARAMS.bound_share))
    while not task.over:
        if len(task.best.program.rows) != rows:
            layout, rows = RelaxedBlocks(task).layout or layout, len(task.best.program.rows)
        moves *= PARAMS.growth
        if moves * work.MOVE > PARAMS.last_run_from * task.clock.remaining:
            moves *= PARAMS.growth**2
        eviction.anneal(task, layout, moves)


@method("block bound")
def _bound(task: Task, relaxed: RelaxedBlocks) -> None:
    relaxed.ascend(task, PARAMS.iterations)
