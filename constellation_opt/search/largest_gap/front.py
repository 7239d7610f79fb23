"""L∞ schedules by belief propagation, grown from the horizon's start.

Every path within the level has the same weight. One run on a whole tight chart leaves a few gaps
too long, and those cannot be mended between two fixed ends, as the pattern on either side reaches
far. So the schedule is grown instead. Its *front* is the contact before which every row holds,
with the level's covering rows. A run frees a slice around the front, keeps what lies before it, and
takes every later contact for chosen. Its schedule is kept if it moves the front on.
"""

import math
import threading
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.intervals import level_at_most, longest_gaps
from constellation_opt.problems.problem import Problem
from constellation_opt.programs.rows import Rows
from constellation_opt.search.additive.fixing import without_blocked
from constellation_opt.search.core import work
from constellation_opt.search.core.covering import covering_rows
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.arrays import OnPath
from constellation_opt.search.kernels.jit import draw_seed
from constellation_opt.search.kernels.paths import negotiate
from constellation_opt.search.largest_gap import probes
from constellation_opt.search.relaxation import beliefs
from constellation_opt.search.relaxation.diagrams import conflict_rows
from constellation_opt.search.relaxation.network import Network, build_network
from constellation_opt.support.arrays import Floats, ranges


class FrontParams(NamedTuple):
    # A slice reaches this many longest gaps past the front: far at first, as each fixed start is a
    # handicap, and less once the front is stuck.
    ahead: tuple[float, float] = (30.0, 4.0)
    # The rounds of a run at first, and once the front is stuck.
    rounds: tuple[int, int] = (600, 1200)
    # It counts as stuck after this many failures. Each advance halves their count.
    stuck_failures: int = 3
    # A slice starts a number of longest gaps before the front that is drawn from this range.
    behind: tuple[float, float] = (4.0, 8.0)
    # Each failure adds this to the range's far end, as the cause may lie earlier.
    behind_per_failure: float = 0.15
    # Without costs many contacts are equally good, so it takes much noise to break the ties.
    course: beliefs.Course = beliefs.Course(
        trust=(0.8, 1.05, 1.35), shares=(0.0, 0.7, 1.0), noise=0.4, least_chunks=50
    )
    # The rounds and the pace that complete a schedule. More would undo what the beliefs have found.
    completing: tuple[int, float] = (2, 1e-3)
    # The level lies at most this share of the way from the best value down to the bound.
    depth: float = 0.5
    # After this many failures, a higher level is tried. The number then doubles.
    patience: int = 16
    # A level takes many runs, so one on the whole chart may need only this share of the time,
    # and at most these seconds.
    run_share: float = 0.05
    run_seconds: float = 10.0


PARAMS = FrontParams()


class Growth(NamedTuple):
    """`values` meet those of the level's `rows` that end before the contact `front`."""

    level: float
    rows: Rows
    values: Floats
    front: float


class Front:
    """The schedule being grown, which all threads share. The task must have a schedule."""

    def __init__(self, task: Task) -> None:
        self._best, self._lock = task.best, threading.Lock()
        self._depth, self._patience = PARAMS.depth, PARAMS.patience
        self._run_seconds = min(PARAMS.run_seconds, PARAMS.run_share * task.clock.remaining)
        self.growth: Growth | None = None
        self.failures = 0
        # The graphs know only contacts, and no other rows than conflicts.
        self.suits = task.only_contacts and not task.best.presolved.stretches

    def is_promising(self, task: Task) -> bool:
        """Near the bound, the flips and the proofs do better."""
        if not self.suits or probes.is_near(task):
            return False
        problem = task.problem
        sizes = np.bincount(problem.target_of, minlength=len(problem.targets))
        arcs = float(sizes**2 @ _longest_shares(problem, self._best.cost))
        return work.MESSAGE * arcs * PARAMS.rounds[0] <= self._run_seconds

    def current(self, task: Task) -> Growth:
        """At a level that is still open, and that it has not run out of patience with."""
        with self._lock:
            if self.growth is None or probes.decided(task, self.growth.level):
                self._depth = min(PARAMS.depth, 2 * self._depth)
                return self._aim(task)
            level = self.growth.level
            if self.failures > self._patience and level < probes.just_below(task):
                self._patience *= 2
                while self._level(task) <= level < probes.just_below(task):
                    self._depth /= 2
                return self._aim(task)
            return self.growth

    def report(self, task: Task, values: Floats | None) -> None:
        """The end of one run, with its schedule if it has one."""
        with self._lock:
            assert self.growth is not None
            front = 0 if values is None else front_of(self.growth.rows, values)
            if values is None or front <= self.growth.front:
                self.failures += not task.clock.stopped
                return
            self.failures //= 2
            self._adopt(self.growth._replace(values=values, front=front))

    def _adopt(self, growth: Growth) -> Growth:
        self.growth = growth
        if growth.front == math.inf and not self._best.offer(growth.values):
            self.suits = False
        return growth

    def _level(self, task: Task) -> float:
        cost, bound = self._best.cost, self._best.bound
        level = level_at_most(task.problem, cost - self._depth * (cost - bound))
        return max(bound, min(level, probes.just_below(task)))

    def _aim(self, task: Task) -> Growth:
        """Go on from the best schedule or from its own, whichever holds longer at the new level."""
        level, values = self._level(task), self._best.values
        assert values is not None
        rows = Rows.stack([self._best.program.rows, covering_rows(task.problem, level)])
        if self.growth and front_of(rows, self.growth.values) > front_of(rows, values):
            values = self.growth.values
        self.failures = 0
        return self._adopt(Growth(level, rows, values, front_of(rows, values)))


def front_of(rows: Rows, values: Floats) -> float:
    """The earliest last contact of a broken row, or infinity."""
    return float(rows.last_column[rows.broken(values)].min(initial=math.inf))


@method("belief propagation")
def advance(task: Task, front: Front) -> None:
    random = task.random(int(task.clock.spent * 1000))  # Each turn draws other numbers.
    while not task.over and front.is_promising(task):
        task.clock.charge(work.LEAST)
        growth, failures = front.current(task), front.failures
        if growth.front == math.inf:  # Its own schedule holds at the new level as it is.
            continue
        network = _opened(task, growth, _slice_around(task.problem, growth, failures, random))
        if network is not None and not conflict_rows(network).all():
            front.suits = False
            return
        part = task.until(partial(probes.decided, task, growth.level))
        rounds = int(_after(failures, PARAMS.rounds))
        values = None if network is None else _believed(part, growth, network, rounds, random)
        front.report(part, values)


def _after(failures: int, first_and_stuck: tuple[float, float]) -> float:
    """Moves geometrically from the first value to that for a front that is stuck."""
    first, stuck = first_and_stuck
    return float(first * (stuck / first) ** min(1.0, failures / PARAMS.stuck_failures))


def _longest_shares(problem: Problem, level: float) -> Floats:
    """For each station, the share of the horizon that its longest gap may take."""
    return np.array(longest_gaps(problem, level)) / max(1, problem.end_tick - problem.start_tick)


def _slice_around(
    problem: Problem, growth: Growth, failures: int, random: np.random.Generator
) -> slice:
    shares = _longest_shares(problem, growth.level)[problem.weights > 0]
    per_gap = len(problem) * np.median(shares)
    nearest, farthest = PARAMS.behind
    behind = random.uniform(nearest, farthest + PARAMS.behind_per_failure * failures)
    first = growth.front - behind * per_gap
    last = growth.front + _after(failures, PARAMS.ahead) * per_gap
    return slice(int(max(0, first)), int(min(len(problem), last + 1)))


def _opened(task: Task, growth: Growth, opened: slice) -> Network | None:
    program = task.constraints
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[: opened.start] = upper[: opened.start] = growth.values[: opened.start]
    lower[opened.stop :] = upper[opened.stop :]
    rows = program.rows.take(program.rows.last_column < opened.stop)
    held = replace(program, lower=lower, upper=upper, rows=rows)
    held = without_blocked(held, len(task.problem), rows)
    task.clock.charge(work.LAYOUT + work.REARRANGING * (program.width + program.nonzeros))
    return build_network(task.problem, held, growth.level, squares=0.0, fixed_part_fits=True)


def _believed(
    task: Task, growth: Growth, network: Network, rounds: int, random: np.random.Generator
) -> Floats | None:
    """Of the schedules that one run passes through, that which holds longest."""
    if (diagrams := beliefs.all_diagrams(network, task.clock)) is None:
        return None
    diagram, back, nodes = diagrams[0], network.chains.back, np.arange(len(network.column_of))
    tails, heads = ranges(back, nodes), np.repeat(nodes, nodes - back)
    factors = (
        beliefs.along_chains(network, tails, heads, np.zeros(len(tails))),
        beliefs.factor_of(diagram, np.zeros(len(diagram.node)), len(nodes)),
    )
    free = network.column_of[network.is_contact]
    rows = growth.rows.take(growth.rows.touching(free))
    rows = rows.take(rows.last_column <= free.max())
    best, farthest = None, -math.inf
    for path in beliefs.propagate(network, factors, PARAMS.course, rounds, task.clock, random):
        _complete(task, network, path, random)
        if (front := front_of(rows, values := network.values(path))) > farthest:
            best, farthest = values, front
        if front == math.inf:
            break
    return best


def _complete(task: Task, network: Network, path: OnPath, random: np.random.Generator) -> None:
    """Where a station has room, it believes in no one contact. Negotiation then picks some."""
    excess, (rounds, pace) = network.excess(path), PARAMS.completing
    history, seed = np.zeros(len(excess)), draw_seed(random)
    negotiate(network.chains, network.coupling, path, excess, history, pace, rounds, seed)
    task.clock.charge(work.NEGOTIATION * network.size * rounds)
