"""Refuting a level from a few of its rows: an infeasible core.

A schedule within a level obeys A·x ≤ b, which includes the level's covering rows. A row with
b_r < 0 is a *demand*: some contact must be chosen to meet it. For any rows K and contacts U,

    Σ_{c∈U} a_rc·x_c + Σ_{c∉U} min(0, a_rc)·x_c ≤ b_r    for each r in K

is a relaxation, since x ≥ 0. So if the solver finds it infeasible, the level is too.

What makes a level unreachable is mostly local, and the flips find where. A row's *resistance* is
the weight that it gathers while they fail. The demands that resist least are dropped, U is cut to
the contacts that can meet the others, and K to the rows that can still bind. This repeats for as
long as the flips still fail. The solver then gets the cores, the smallest first.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.intervals import level_at_most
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


class CoreParams(NamedTuple):
    # The first level lies this share of the way from the best value down to the bound.
    first_depth: float = 0.03
    # After a failure that share grows by this factor, since lower levels are easier to refute.
    depth_growth: float = 4.0
    # One level gets this share of the time left, so that a lower one can still be tried.
    level_share: float = 0.6
    # Rows count as infeasible if this many flips do not meet them.
    flips: int = 200_000
    # A step drops this share of the demands. It is halved whenever the rest can be met.
    first_dropped_share: float = 0.5
    # Below this share, shrinking is no longer worth its flips.
    least_dropped_share: float = 0.2
    # Random factors from this range on the resistances keep a failed step from being repeated.
    noise: tuple[float, float] = (0.7, 1.4)


PARAMS = CoreParams()


@method("cores")
def refute_levels(task: Task) -> None:
    """Start near the best value, where a proof gains most. After a failure, try a lower level."""
    best, random, share = task.best, task.random(), 0.0
    while not task.over and share < 1:
        share = share or (0.0 if probes.is_near(task) else PARAMS.first_depth)
        level = level_at_most(task.problem, best.cost - share * (best.cost - best.bound))
        level = min(level, probes.just_below(task))
        part = task.share(PARAMS.level_share).until(partial(probes.decided, task, level))
        if refutes(part, level, random):
            share = 0.0
        elif best.cost > level:
            share = max(PARAMS.first_depth, PARAMS.depth_growth * share)


@method("cores")
def refute_all(task: Task) -> None:
    """Look for a core that no schedule meets, whatever its gaps."""
    refutes(task, math.inf, task.random())


def refutes(task: Task, level: float, random: np.random.Generator) -> bool:
    """Whether a core proves that no schedule is within the level.

    The flips only pick its rows. If they find a schedule instead, it is offered.
    """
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
    """Networks with ever fewer rows. The flips have failed on each of them."""
    network, path, weight, resistance = found.network, found.path, found.weight, found.weight
    cores, share = [], PARAMS.first_dropped_share
    while share >= PARAMS.least_dropped_share and not task.over:
        demands = np.flatnonzero(network.coupling.limit < 0)
        noise = random.uniform(*PARAMS.noise, size=len(demands))
        order = np.argsort(resistance[demands] * noise)
        kept = np.ones(len(weight), dtype=bool)
        kept[demands[order[: math.ceil(share * len(order))]]] = False
        if kept.all():
            break
        smaller, kept, used = restricted(network, kept)
        tried, weights, total = path * used, weight[kept], np.zeros(kept.sum())
        excess, steps = smaller.excess(tried), PARAMS.flips // _READINGS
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


def restricted(network: Network, kept: Mask) -> tuple[Network, Mask, Mask]:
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
