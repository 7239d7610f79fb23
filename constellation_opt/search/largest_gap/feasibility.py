"""Looking for any schedule within a level, by two local searches that weight violated rows.

*Negotiation* re-routes whole chains, which suits a chart that is tight all over. *Flips* change
one contact at a time, which suits local trouble and rows that ask for at least something.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.schedule import no_contact
from constellation_opt.programs.program import Program
from constellation_opt.search.core import work
from constellation_opt.search.core.covering import covering_rows
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.arrays import OnPath
from constellation_opt.search.kernels.flips import flip_until_fit
from constellation_opt.search.kernels.jit import draw_seed
from constellation_opt.search.kernels.paths import negotiate
from constellation_opt.search.relaxation.lagrangian import node_prices
from constellation_opt.search.relaxation.network import Network, build_network
from constellation_opt.support.arrays import Floats

NEGOTIATION, FLIPS = "negotiation", "flips"


class AttemptParams(NamedTuple):
    # A first attempt on a small program is short, since most levels are easy.
    seconds: float = 0.03
    # It gets that time again for each so many nonzeros, since they slow every round.
    nonzeros_per_extension: int = 100_000
    # On a long chart it must at least cover laying out the network.
    least_seconds_per_contact: float = 3e-6
    # Negotiation draws its pace from this range: a quick one ends sooner, a slow one gets further.
    pace: tuple[float, float] = (0.15, 0.8)


PARAMS = AttemptParams()


@dataclass(frozen=True)
class Attempt:
    """The end of one local search at one level. A row that was often violated has much `weight`."""

    method: str
    network: Network
    path: OnPath
    weight: Floats
    fits: bool

    @property
    def values(self) -> Floats:
        return self.network.values(self.path)

    @property
    def contention(self) -> Floats:
        """For each contact, how hard its rows were to meet."""
        network, found = self.network, np.zeros(len(self.network.problem))
        prices = node_prices(network, self.weight**2)
        found[network.column_of[network.is_contact]] = np.abs(prices[network.is_contact])
        return found


def attempt_seconds(task: Task) -> float:
    short = PARAMS.seconds * (1 + task.best.program.nonzeros / PARAMS.nonzeros_per_extension)
    return max(short, PARAMS.least_seconds_per_contact * len(task.problem))


def attempt(
    task: Task,
    method: str,
    program: Program,
    level: float,
    random: np.random.Generator,
    start: Attempt | None = None,
) -> Attempt | None:
    """Search until a schedule fits or the clock stops. The program's own variables must be fixed.

    None if the chains alone show that this program has no schedule within the level.
    """
    seconds = task.clock.remaining
    if (network := _network_for(task, method, program, level)) is None:
        return None
    chosen, unweighted = no_contact(task.problem), float(method == FLIPS)
    weight = np.full(len(network.coupling.limit), unweighted)
    if start is not None:
        chosen = start.network.schedule(start.path)
    if start is not None and start.method == method:
        there, here = start.network.node_rows.shared_with(network.node_rows)
        weight[here] = start.weight[there]
    path, pace, best = network.path(chosen), random.uniform(*PARAMS.pace), task.best
    excess = network.excess(path)
    while True:
        seed = draw_seed(random)
        price = work.FLIP if method == FLIPS else work.NEGOTIATION * network.size
        steps = max(1, int(min(work.CHUNK, seconds) / price))
        if method == FLIPS:
            used = flip_until_fit(network.coupling, path, excess, weight, steps, seed)
        else:
            used = negotiate(
                network.chains, network.coupling, path, excess, weight, pace, steps, seed
            )
        task.clock.charge(price * used)
        if used <= steps:
            broken = best.presolved.broken_stretches(network.values(path))
            if (wider := network.with_rows(broken)) is network:
                return Attempt(method, network, path, weight, fits=not len(broken))
            best.keep_rows(broken)
            task.clock.charge(work.SEPARATING * len(task.problem))
            network, excess = wider, wider.excess(path)
            weight = np.pad(weight, (0, len(excess) - len(weight)), constant_values=unweighted)
        if task.clock.stopped:
            return Attempt(method, network, path, weight, fits=False)


def _network_for(task: Task, method: str, program: Program, level: float) -> Network | None:
    problem, program = task.problem, program.with_cost()
    task.clock.charge(work.LAYOUT + work.LOOPING * len(problem))
    if method == NEGOTIATION:
        return build_network(problem, program, level, squares=0.0)
    network = build_network(problem, program, level, squares=0.0, absorbs_covering=False)
    covering = covering_rows(problem, level)
    return network and network.with_rows(covering.one_sided)
