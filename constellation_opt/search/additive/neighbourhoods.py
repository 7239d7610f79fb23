"""Large neighbourhood search: several methods take turns on the best schedule.

A *slice* is a run of contacts that are consecutive in time. The solver, the annealing or belief
propagation gets one slice after another, with the other contacts held fixed.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from constellation_opt.search.additive import beliefs
from constellation_opt.search.additive.fixing import without_blocked
from constellation_opt.search.additive.reheating import Reheating, reheated_slice
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.task import Task
from constellation_opt.search.kernels.crossover import recombine
from constellation_opt.search.relaxation.lagrangian import Dual, solve_dual
from constellation_opt.search.relaxation.path_milp import cost_with_squares, milp_for
from constellation_opt.support.arrays import Floats

_GOLDEN = (math.sqrt(5) - 1) / 2
_REHEATING, _EXACT, _SLICE_REHEATING, _SLICE_BELIEFS = range(4)
_NAMES = ("reheating", "exact slices", "reheating", "belief propagation")
# Each method starts with this time spent, so that its rate of gain is defined.
_NO_TIME = 1e-3


class NeighbourhoodParams(NamedTuple):
    # Each method keeps this weight even without gains, since it may gain again later.
    least_weight: float = 0.08
    # Belief propagation gains much but seldom, so it gets this too if it has beaten the annealing.
    leading_weight: float = 4.0
    # The record of gains and time fades by this factor at each turn.
    memory: float = 0.97
    # The size of the first slice. Later ones adapt to what the solver finishes.
    slice_contacts: int = 300
    # The solver's time for one slice. One that is solved in half of it counts as easy.
    slice_seconds: float = 2.0
    # After an easy slice the size grows slowly.
    slice_growth: float = 1.1
    # Otherwise it shrinks fast, since a slice that is too large wastes all of its time.
    slice_shrinking: float = 0.7
    # A smaller slice leaves almost nothing to choose.
    least_slice_contacts: int = 10
    # The solver would not finish a slice with more arcs in its time.
    most_slice_arcs: int = 100_000
    # The time for the multipliers whose reduced costs choose a slice's arcs.
    ascent_seconds: float = 1.0
    # Own variables up to this many rows away from a slice may change with it.
    own_variable_depth: int = 8
    # A reheated slice has about this many gaps of each station. With fewer, little can change.
    reheated_gaps: tuple[float, float] = (5.0, 8.0)
    # Belief propagation can take in more, with this many rounds for each.
    believed_gaps: tuple[float, float] = (6.0, 20.0)
    rounds_per_gap: int = 35


PARAMS = NeighbourhoodParams()


class SliceSequence:
    """Hands out slices that spread evenly over the chart, each far from the one before."""

    def __init__(self, contacts: int) -> None:
        self._contacts, self._turns = contacts, itertools.count()

    def take(self, size: int, middle: float | None = None) -> slice:
        """The next slice, or else the one around this contact."""
        if middle is None:
            middle = (next(self._turns) * _GOLDEN % 1) * self._contacts
        first = int(np.clip(middle - size / 2, 0, max(0, self._contacts - size)))
        return slice(first, min(self._contacts, first + size))


class NeighbourhoodSearch:
    """One thread's state: how large its slices are, and what each method has gained lately."""

    def __init__(
        self, task: Task, shared: SharedState, sequence: SliceSequence | None = None
    ) -> None:
        self.shared, self.random = shared, task.random()
        self.sequence = sequence or SliceSequence(len(task.problem))
        self.exact_size: float = PARAMS.slice_contacts
        self.gain, self.spent = np.zeros(len(_NAMES)), np.full(len(_NAMES), _NO_TIME)
        self.reheating: Reheating | None = None


def search_neighbourhoods(task: Task, state: NeighbourhoodSearch) -> None:
    """The methods take turns, and one that has gained more lately gets more."""
    while not task.over and task.best.values is not None:
        rate, began = state.gain / state.spent, task.clock.spent
        due = PARAMS.least_weight + rate / (rate.sum() or 1.0)
        due[_SLICE_BELIEFS] += PARAMS.leading_weight * state.shared.beliefs_lead
        held = state.shared.held if state.shared.level == math.inf else None
        size = _reheated_size(task, state) if held else 0
        can_run = (held is not None, True, size > 0, beliefs.suits(held))
        kind = np.argmin(np.where(can_run, state.spent / due, np.inf))
        with task.best.statistics.running(_NAMES[kind]):
            if held is None or kind == _EXACT:
                gained = _solve_slice(task, state)
            elif kind == _REHEATING:
                gained = _reheat(task, state, held)
            elif kind == _SLICE_REHEATING:
                gained = _reheat_slice(task, state, size)
            else:
                gained = _believe_slice(task, state)
        state.gain, state.spent = PARAMS.memory * state.gain, PARAMS.memory * state.spent
        state.gain[kind] += gained
        state.spent[kind] += task.clock.spent - began


def _reheat(task: Task, state: NeighbourhoodSearch, held: Dual) -> float:
    if state.reheating is None or state.reheating.dual is not held:
        state.reheating = Reheating(task, held, state.random)
    gains = task.best.statistics.current
    before = gains.value_gain
    state.reheating.once(task)
    return gains.value_gain - before


def _reheated_size(task: Task, state: NeighbourhoodSearch) -> int:
    """The contacts of the next slice to reheat, or 0 if no slice suits.

    The annealing of a slice knows no own variables or stocks, and must leave much of the chart out.
    """
    if not task.only_contacts or task.best.presolved.stretches or not state.shared.squares:
        return 0
    if (gaps_each := _gaps_each(task)) < 2 * PARAMS.reheated_gaps[1]:
        return 0
    return math.ceil(len(task.problem) * state.random.uniform(*PARAMS.reheated_gaps) / gaps_each)


def _reheat_slice(task: Task, state: NeighbourhoodSearch, size: int) -> float:
    values = task.best.values
    assert values is not None
    if (dual := _open(task, state.shared, values, state.sequence.take(size), depth=0)) is None:
        return 0.0
    return _merge(task, state.shared, values, reheated_slice(task, dual, values, state.random))


def _believe_slice(task: Task, state: NeighbourhoodSearch) -> float:
    values, gaps = task.best.values, np.exp(state.random.uniform(*np.log(PARAMS.believed_gaps)))
    assert values is not None
    opened = state.sequence.take(math.ceil(len(task.problem) * gaps / _gaps_each(task)))
    if (dual := _open(task, state.shared, values, opened, depth=0)) is None:
        return 0.0
    network, rounds = dual.network, int(PARAMS.rounds_per_gap * gaps)
    if (path := beliefs.believed(dual, rounds, task.clock, state.random)) is None:
        return 0.0
    before = network.path(values[: len(task.problem)] > 0.5)
    path = recombine(network.chains, network.coupling, before, path)
    return _merge(task, state.shared, values, network.values(path))


def _gaps_each(task: Task) -> float:
    """The mean number of a station's gaps in the best schedule."""
    return float(1 + task.best.chosen.sum() / len(task.problem.targets))


def _solve_slice(task: Task, state: NeighbourhoodSearch) -> float:
    opened, gain, easy = state.sequence.take(math.ceil(state.exact_size)), 0.0, False
    values, shared = task.best.values, state.shared
    assert values is not None
    if opened == slice(0, len(task.problem)) and (chains := shared.chains) is not None:
        before = task.best.cost
        if chains.close(task.part(PARAMS.slice_seconds), PARAMS.most_slice_arcs):
            state.exact_size *= PARAMS.slice_shrinking
            return before - task.best.cost
    if (dual := _open(task, shared, values, opened, PARAMS.own_variable_depth)) is None:
        return 0.0
    most = PARAMS.most_slice_arcs
    if program := milp_for(task, dual, shared.squares, values, most, shared.level):
        # A slice gains less than the optimality gap asked for, which is of the whole schedule.
        lean = task.only_contacts and shared.squares > 0
        part = task.part(PARAMS.slice_seconds, optimality_gap=0.0, skip_presolve=lean)
        outcome = part.run(program, start=values)
        easy = outcome.closed and part.clock.remaining > PARAMS.slice_seconds / 2
        if outcome.values is not None:
            gain = _merge(task, state.shared, values, outcome.values[: len(values)])
    size = state.exact_size * (PARAMS.slice_growth if easy else PARAMS.slice_shrinking)
    state.exact_size = np.clip(size, PARAMS.least_slice_contacts, len(task.problem))
    return gain


def _open(
    task: Task, shared: SharedState, values: Floats, opened: slice, depth: int
) -> Dual | None:
    """The multipliers with only this slice and the own variables within `depth` rows of it free.

    The rest is held at `values`. None if those fit their rows only thanks to a tolerance.
    """
    program, contacts = task.best.program, len(task.problem)
    rows, free = program.rows, np.zeros(program.width, dtype=bool)
    free[opened] = True
    if depth and not task.only_contacts:
        free[contacts:], movable = opened == slice(0, contacts), program.free
        for _ in range(depth):
            met = rows.take(rows.touching(np.flatnonzero(free))).column
            free[met[(met >= contacts) & movable[met]]] = True
    lower, upper = (np.where(free, bound, values) for bound in (program.lower, program.upper))
    near = rows.take(rows.touching(np.flatnonzero(free)))
    held = without_blocked(replace(program, lower=lower, upper=upper), contacts, near)
    if (network := shared.restricted(task, held, fixed_part_fits=True)) is None:
        return None
    return solve_dual(network, task.clock.part(PARAMS.ascent_seconds), shared.held or shared.dual)


def _merge(task: Task, shared: SharedState, old: Floats, new: Floats) -> float:
    """Put a slice's changes into the best schedule, which another thread may have improved."""
    best, contacts = task.best, len(task.problem)
    if best.program.cost[contacts:].any():
        completed = task.with_grace().complete(new[:contacts] > 0.5)
        new = new if completed is None else completed
    before, after = (cost_with_squares(task, shared.squares, each) for each in (old, new))
    gain = before - after
    if gain <= 0:
        return 0.0
    assert best.values is not None
    merged = np.where(new != old, new, best.values)
    return gain if best.offer(merged) or best.offer(new) else 0.0
