"""The Lagrangian relaxation of a whole task: its bound, and the stretches that tighten it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from constellation_opt.programs.rows import unknown
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.proofs.chains import RelaxedChains
from constellation_opt.search.relaxation import lagrangian
from constellation_opt.search.relaxation.lagrangian import Dual, Effort
from constellation_opt.support.arrays import Floats


class BoundParams(NamedTuple):
    # Many short steps gain the last tenths of a percent.
    fine: Effort = Effort(5000, 0.05, 2e-4)
    # A switch's rows may need multipliers many times a gap's cost, which only long steps reach.
    wide: Effort = Effort(2000, 2.0, 0.02)
    wide_share: float = 0.45
    # With stocks, ascent and cutting planes alternate at most this often.
    cut_rounds: int = 6
    # The ascent of one round gets this share of the time left, so that more rounds can follow.
    round_share: float = 0.4
    # When the bound is refined, further cuts get this share, and the fine ascent the rest.
    cutting_share: float = 0.5
    # A round may add this many entries for each contact, since each slows every iteration.
    cut_entries: int = 8
    # A stretch is worth a row only if it is overfull by this share of one contact's amount.
    least_violation: float = 0.05
    # A stretch with no multiplier and this many amounts to spare may be dropped.
    idle_slack: float = 0.3
    # The first stretches are those that break if each contact gets this times its even share.
    crowding: float = 1.2


PARAMS = BoundParams()


@method("Lagrangian bound")
def relax(task: Task, shared: SharedState, start: Dual | None = None) -> None:
    """A first bound, with rounds of cutting planes if there are stocks."""
    laid_out = partial(RelaxedChains, task, shared.level, shared.squares, shared.weight)
    chains, has_stocks = laid_out(), bool(task.best.presolved.stretches)
    if (network := chains.network) is not None and has_stocks and start is None:
        crowded = np.minimum(1, PARAMS.crowding * lagrangian.spread_evenly(network))
        _keep_stretches(task, network.values(crowded))
        chains = laid_out()
    for _ in range(PARAMS.cut_rounds):
        if (network := chains.network) is None:
            shared.adopt(chains)
            return
        start = chains.ascend(task.clock.share(PARAMS.round_share if has_stocks else 1.0), start)
        shared.adopt(chains)
        if task.over or not _keep_stretches(task, network.values(start.average), start):
            break
        chains = laid_out()


@method("Lagrangian bound")
def bound(task: Task, shared: SharedState) -> None:
    """Raise the bound by its last tenths of a percent, with more cuts and a long ascent."""
    if task.best.presolved.stretches:
        relax(task.share(PARAMS.cutting_share), shared, shared.dual)
    if (chains := shared.chains) is not None and chains.dual is not None:
        if shared.has_choices:
            chains.refine(PARAMS.wide, task.clock.share(PARAMS.wide_share))
        chains.refine(PARAMS.fine, task.clock)
        shared.adopt(chains)


@method("satellite paths")
def satellite_paths(task: Task, shared: SharedState) -> None:
    """Go beyond the LP relaxation, where a satellite's conflicts are not those of intervals."""
    if shared.chains is not None:
        shared.chains.decompose(task.clock)


def _keep_stretches(task: Task, values: Floats, dual: Dual | None = None) -> bool:
    """Add the stretches that these values break to the program. Says whether any was new.

    Once there are too many, those with no multiplier and with room to spare are dropped.
    """
    best, before = task.best, task.best.program.rows
    if not best.presolved.stretches:
        return False
    idle, room = None, PARAMS.cut_entries * len(task.problem)
    if dual is not None and len(before.column) > best.goal.program.nonzeros + room:
        slack = dual.network.excess(dual.average) < -PARAMS.idle_slack
        idle = dual.network.node_rows.keys[(dual.multiplier == 0) & slack]
    broken = unknown(best.presolved.broken_stretches(values, room, PARAMS.least_violation), before)
    best.keep_rows(broken, dropping=idle)
    return len(broken) > 0
