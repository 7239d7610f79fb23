"""Refuting a level from a few of its rows: an infeasible core.

What makes a level unreachable is mostly local. The rows that resist the flips longest are kept,
the others are dropped, and so on for as long as the flips still fail. Fewer rows are a
relaxation, so if the solver finds that they cannot be met, the level cannot.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from constellation_opt.problems.intervals import level_at_most
from constellation_opt.search import tuning
from constellation_opt.search.core import work
from constellation_opt.search.core.method import method
from constellation_opt.search.core.own_variables import generous
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.flips import flip_until_fit
from constellation_opt.search.kernels.jit import draw_seed
from constellation_opt.search.largest_gap import probes
from constellation_opt.search.largest_gap.feasibility import (
    FLIPS,
    Attempt,
    attempt,
    attempt_seconds,
)
from constellation_opt.search.proofs.chains import RelaxedChains
from constellation_opt.search.proofs.relaxed import Relaxed
from constellation_opt.search.relaxation.network import Network
from constellation_opt.support.arrays import Mask

# The weights are added up this many times in a run of flips, since they fade.
_READINGS = 4


@method("cores")
def refute_levels(task: Task) -> None:
    """Start near the best value, where cores are fewest. After a failure, go lower."""
    best, random, share = task.best, task.random(), 0.0
    while not task.over and share < 1:
        share = share or (0.0 if probes.is_near(task) else tuning.CORE_LEVEL)
        level = level_at_most(task.problem, best.cost - share * (best.cost - best.bound))
        level = min(level, probes.just_below(task))
        part = task.share(tuning.CORE_SHARE).until(partial(probes.decided, task, level))
        if refutes(part, level, random):
            share = 0.0
        elif best.cost > level:
            share = max(tuning.CORE_LEVEL, tuning.CORE_LEVEL_GROWTH * share)


@method("cores")
def refute_all(task: Task) -> None:
    """Look for a core that no schedule meets, whatever its gaps."""
    refutes(task, math.inf, task.random())


def refutes(task: Task, level: float, random: np.random.Generator) -> bool:
    """The flips only pick the rows. A schedule that turns up on the way is offered."""
    contacts = len(task.problem)
    program = generous(task.best.program, contacts)
    found = attempt(task.part(attempt_seconds(task)), FLIPS, program, level, random)
    if found is None:
        return RelaxedChains(task, level, priced=False).network is None
    if found.fits:
        task.offer(found.values[:contacts] > 0.5)
        return False
    cores = _shrinking(task, found, random)
    whole = Relaxed(task, level, priced=False)
    for core in reversed(cores):
        used = np.isin(np.arange(contacts), core.column_of[core.node_rows.rows.column])
        relaxed = whole.core(core.node_rows.keys, used)
        if relaxed.solve(task) is None:
            return relaxed.is_refuted
    return False


def _shrinking(task: Task, found: Attempt, random: np.random.Generator) -> list[Network]:
    """Ever fewer rows, none of which the flips could meet."""
    network, path, weight, resistance = found.network, found.path, found.weight, found.weight
    cores, share = [], tuning.FIRST_CORE_STEP
    while share >= tuning.LEAST_CORE_STEP and not task.over:
        demands = np.flatnonzero(network.coupling.limit < 0)
        noise = random.uniform(*tuning.CORE_NOISE, size=len(demands))
        order = np.argsort(resistance[demands] * noise)
        kept = np.ones(len(weight), dtype=bool)
        kept[demands[order[: math.ceil(share * len(order))]]] = False
        if kept.all():
            break
        smaller, kept, used = _restricted(network, kept)
        tried, weights, total = path * used, weight[kept], np.zeros(kept.sum())
        excess, steps = smaller.excess(tried), tuning.CORE_FLIPS // _READINGS
        for _ in range(_READINGS):
            seed = draw_seed(random)
            flips = flip_until_fit(smaller.coupling, tried, excess, weights, steps, seed)
            task.clock.charge(work.FLIP * flips + work.REARRANGING * smaller.size)
            if flips <= steps:
                share /= 2
                break
            total += weights - 1
        else:
            network, path, weight, resistance = smaller, tried, weights, total + 1e-3
            cores.append(network)
    return cores


def _restricted(network: Network, kept: Mask) -> tuple[Network, Mask, Mask]:
    """Without the nodes that no kept row asks for, and the rows that then cannot bind.

    Gives also which rows and which nodes stay.
    """
    found = network.node_rows
    rows, asking, binds = found.rows, kept & (found.rows.upper < 0), kept
    for _ in range(2):
        used = rows.column_counts(len(network.column_of), asking[rows.row] & (rows.value < 0)) > 0
        most = rows.total(used[rows.column] * np.maximum(rows.value, 0))
        asking = binds = kept & (most > rows.upper + found.tolerance)
    found = replace(found, rows=rows.keep(used[rows.column] | (rows.value < 0))).take(binds)
    return replace(network, node_rows=found), binds, used
