"""Large neighbourhood search: improve one window of time after another, the rest held fixed."""

import itertools
import math
from dataclasses import replace

import numpy as np

from constellation_opt.search import tuning
from constellation_opt.search.additive.annealing import Reheating
from constellation_opt.search.additive.bounding import Relaxation
from constellation_opt.search.core.task import Task
from constellation_opt.search.relaxation.lagrangian import Dual, solve_dual
from constellation_opt.search.relaxation.path_milp import cost_with_squares, milp_for
from constellation_opt.support.arrays import Floats

_GOLDEN = (math.sqrt(5) - 1) / 2
_REHEATING, _EXACT = 0, 1
# What a method is taken to have spent before it has run.
_NO_TIME = 1e-3


class WindowSequence:
    """Hands out windows so that they spread evenly, and those open at once lie far apart."""

    def __init__(self, contacts: int) -> None:
        self._contacts, self._turns = contacts, itertools.count()

    def take(self, size: int, middle: float | None = None) -> slice:
        """The next window, or else the one around this contact."""
        if middle is None:
            middle = (next(self._turns) * _GOLDEN % 1) * self._contacts
        first = int(np.clip(middle - size / 2, 0, max(0, self._contacts - size)))
        return slice(first, min(self._contacts, first + size))


class WindowSearch:
    """One thread's state: how large its windows are, and what each method has gained lately."""

    def __init__(
        self, task: Task, relaxation: Relaxation, sequence: WindowSequence | None = None
    ) -> None:
        self.relaxation, self.random = relaxation, task.random()
        self.sequence = sequence or WindowSequence(len(task.problem))
        self.exact_size: float = tuning.EXACT_WINDOW_CONTACTS
        self.gain, self.spent = np.zeros(2), np.full(2, _NO_TIME)
        self.reheating: Reheating | None = None


def windows(task: Task, state: WindowSearch) -> None:
    """Reheating and exact windows take turns, and the one that has gained more lately gets more."""
    while not task.over and task.best.values is not None:
        rate, began = state.gain / state.spent, task.clock.spent
        due = tuning.LEAST_WEIGHT + (rate / rate.sum() if rate.any() else 0.0)
        held = state.relaxation.held if state.relaxation.level == math.inf else None
        if held is not None and np.argmin(state.spent / due) == _REHEATING:
            with task.best.statistics.running("reheating"):
                kind, gained = _REHEATING, _reheat(task, state, held)
        else:
            with task.best.statistics.running("exact windows"):
                kind, gained = _EXACT, _solve_window(task, state)
        state.gain, state.spent = tuning.MEMORY * state.gain, tuning.MEMORY * state.spent
        state.gain[kind] += gained
        state.spent[kind] += task.clock.spent - began


def _reheat(task: Task, state: WindowSearch, held: Dual) -> float:
    if state.reheating is None or state.reheating.dual is not held:
        state.reheating = Reheating(task, held, state.random)
    gains = task.best.statistics.current
    before = gains.value_gain
    state.reheating.once(task)
    return gains.value_gain - before


def _solve_window(task: Task, state: WindowSearch) -> float:
    window, gain, easy = state.sequence.take(math.ceil(state.exact_size)), 0.0, False
    values, relaxation = task.best.values, state.relaxation
    assert values is not None
    if window == slice(0, len(task.problem)) and (chains := relaxation.chains) is not None:
        before = task.best.cost
        if chains.close(task.part(tuning.EXACT_WINDOW_SECONDS), tuning.MOST_WINDOW_ARCS):
            state.exact_size *= tuning.WINDOW_SHRINKING
            return before - task.best.cost
    if (dual := _open(task, relaxation, values, window)) is None:
        return 0.0
    most = tuning.MOST_WINDOW_ARCS
    if program := milp_for(task, dual, relaxation.squares, values, most, relaxation.level):
        # The gap asked for is of the whole schedule, and would swallow a window's gain.
        lean = task.only_contacts and relaxation.squares > 0
        part = task.part(tuning.EXACT_WINDOW_SECONDS, optimality_gap=0.0, skip_presolve=lean)
        outcome = part.run(program, start=values)
        easy = outcome.closed and part.clock.remaining > tuning.EXACT_WINDOW_SECONDS / 2
        if outcome.values is not None:
            gain = _merge(task, state.relaxation, values, outcome.values[: len(values)])
    size = state.exact_size * (tuning.WINDOW_GROWTH if easy else tuning.WINDOW_SHRINKING)
    state.exact_size = np.clip(size, tuning.LEAST_WINDOW_CONTACTS, len(task.problem))
    return gain


def _open(task: Task, relaxation: Relaxation, values: Floats, window: slice) -> Dual | None:
    """All else is held at `values`, but for the own variables nearby.

    None if the values held fit their rows only thanks to a tolerance.
    """
    program, contacts = task.best.program, len(task.problem)
    rows, free = program.rows, np.zeros(program.width, dtype=bool)
    free[window] = True
    if not task.only_contacts:
        free[contacts:], movable = window == slice(0, contacts), program.free
        for _ in range(tuning.OWN_VARIABLE_DEPTH):
            near = rows.take(rows.touching(np.flatnonzero(free))).column
            free[near[(near >= contacts) & movable[near]]] = True
    lower, upper = (np.where(free, bound, values) for bound in (program.lower, program.upper))
    held = replace(program, lower=lower, upper=upper)
    if (network := relaxation.restricted(task, held, fixed_part_fits=True)) is None:
        return None
    return solve_dual(
        network, task.clock.part(tuning.WINDOW_DUAL_SECONDS), relaxation.held or relaxation.dual
    )


def _merge(task: Task, relaxation: Relaxation, old: Floats, new: Floats) -> float:
    """Put a window's changes into the best schedule, which another thread may have improved."""
    best, contacts = task.best, len(task.problem)
    if best.program.cost[contacts:].any():
        completed = task.with_grace().complete(new[:contacts] > 0.5)
        new = new if completed is None else completed
    before, after = (cost_with_squares(task, relaxation.squares, each) for each in (old, new))
    gain = before - after
    if gain <= 0:
        return 0.0
    assert best.values is not None
    merged = np.where(new != old, new, best.values)
    return gain if best.offer(merged) or best.offer(new) else 0.0
