"""The Lagrangian relaxation of a whole task: its bound, and the stretches that tighten it."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import unknown
from constellation_opt.search import tuning
from constellation_opt.search.core import work
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.proofs.chains import RelaxedChains
from constellation_opt.search.relaxation import lagrangian
from constellation_opt.search.relaxation.lagrangian import Dual
from constellation_opt.search.relaxation.network import Network, build_network
from constellation_opt.support.arrays import Floats


@dataclass
class Relaxation:
    """What the methods on one task share.

    It minimises `squares` times the sum of squared gaps plus the program's cost, within `level`.
    `weight` is the multiplier of the goal's ceiling.
    """

    squares: float
    level: float = math.inf
    weight: float = 0.0
    # With the best multipliers so far.
    chains: RelaxedChains | None = None
    # The same with the rules' own variables held at promising values, for annealing.
    held: Dual | None = None
    closing_tried: bool = False
    choices_tried: set[bytes] = field(default_factory=set)

    @property
    def dual(self) -> Dual | None:
        return self.chains.dual if self.chains else None

    @property
    def has_choices(self) -> bool:
        """Whether some of the rules' own variables are still to be chosen."""
        return self.dual is not None and len(self.dual.network.own_columns) > 0

    def restricted(self, task: Task, program: Program, **options: bool) -> Network | None:
        """The network of a program in which some variables are fixed, which proves nothing."""
        program = task.best.goal.weighing_ceiling(program, self.weight)
        task.clock.charge(work.LAYOUT + work.REARRANGING * (program.width + program.nonzeros))
        squares = self.squares + self.weight
        return build_network(task.problem, program, self.level, squares=squares, **options)

    def adopt(self, chains: RelaxedChains) -> None:
        self.chains = chains
        if not self.has_choices:
            self.held = chains.dual


@method("Lagrangian bound")
def relax(task: Task, relaxation: Relaxation, start: Dual | None = None) -> None:
    """A first bound, with rounds of cutting planes if there are stocks."""
    laid_out = partial(RelaxedChains, task, relaxation.level, relaxation.squares, relaxation.weight)
    chains, has_stocks = laid_out(), bool(task.best.presolved.stretches)
    if (network := chains.network) is not None and has_stocks and start is None:
        crowded = np.minimum(1, tuning.CROWDING * lagrangian.spread_evenly(network))
        _keep_stretches(task, network.values(crowded))
        chains = laid_out()
    for _ in range(tuning.CUT_ROUNDS):
        if (network := chains.network) is None:
            relaxation.adopt(chains)
            return
        start = chains.ascend(task.clock.share(tuning.LONG_SHARE if has_stocks else 1.0), start)
        relaxation.adopt(chains)
        if task.over or not _keep_stretches(task, network.values(start.average), start):
            break
        chains = laid_out()


@method("Lagrangian bound")
def bound(task: Task, relaxation: Relaxation) -> None:
    """The last tenths of a percent."""
    if task.best.presolved.stretches:
        relax(task.share(tuning.CUTTING_SHARE), relaxation, relaxation.dual)
    if (chains := relaxation.chains) is not None and chains.dual is not None:
        chains.refine(tuning.FINE_ASCENT, task.clock)
        relaxation.adopt(chains)


@method("closing MILP")
def closing(task: Task, relaxation: Relaxation) -> None:
    """Solve for every schedule that could beat the best, if that takes few enough arcs."""
    room = int(min(tuning.MOST_ARCS, tuning.ARCS_PER_SECOND * task.clock.remaining))
    if relaxation.chains is not None:
        relaxation.closing_tried |= relaxation.chains.close(task, room)


def _keep_stretches(task: Task, values: Floats, dual: Dual | None = None) -> bool:
    """Says whether any was new. Those that the dual has no use for make room."""
    best, before = task.best, task.best.program.rows
    if not best.presolved.stretches:
        return False
    idle, room = None, tuning.CUT_ENTRIES * len(task.problem)
    if dual is not None and len(before.column) > best.goal.program.nonzeros + room:
        slack = dual.network.excess(dual.average) < -tuning.IDLE_SLACK
        idle = dual.network.node_rows.keys[(dual.multiplier == 0) & slack]
    broken = unknown(best.presolved.broken_stretches(values, room, tuning.LEAST_VIOLATION), before)
    best.keep_rows(broken, dropping=idle)
    return len(broken) > 0
