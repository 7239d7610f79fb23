"""Exchange: local search on the values of the rules' own variables.

A choice of values is judged by the Lagrangian bound with them fixed. That is quick, and close to
the cost that annealing then reaches.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.problem import Problem, ticks_in_horizon
from constellation_opt.problems.schedule import Chosen
from constellation_opt.programs.program import Program
from constellation_opt.search.additive.fixing import adopt, held_at, step_sizes, without_blocked
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.relaxation import lagrangian
from constellation_opt.search.relaxation.lagrangian import Dual, Effort
from constellation_opt.support.arrays import Floats, Ints
from constellation_opt.support.units import MICROSECONDS

# Columns, and values for them.
Move = tuple[Ints, Floats]


class ExchangeParams(NamedTuple):
    # A short ascent is enough to judge a move, as it starts from the held multipliers.
    ascent: Effort = Effort(160, 0.1, 0.005)
    # At most this many variables are moved singly in a pass, since each move takes an ascent.
    most_stepped: int = 20
    # A variable with no natural step moves by this share of its range.
    continuous_step: float = 0.03
    # This many switches are tried on alone, and as many off, before any swap.
    single_switches: int = 2
    # Random factors from this range make the threads try different swaps first.
    swap_noise: tuple[float, float] = (0.8, 1.25)
    # A contact counts as having at most this many rivals: a longer row is likely a budget.
    largest_clique: int = 12


PARAMS = ExchangeParams()


@method("exchange")
def exchange(task: Task, shared: SharedState) -> None:
    """Local search: swap two switches, or move one variable by a step, while that helps."""
    random, tried = task.random(), shared.choices_tried
    while not task.over and (held := shared.held) is not None:
        columns = shared.dual.network.own_columns if shared.dual else np.zeros(0, np.int64)
        for moved, to in _moves(task, held, columns, random):
            values = held.network.program.lower.copy()
            values[moved] = to
            program = held_at(task, values, columns)
            key = program and program.lower[columns].tobytes()
            if program and key and key not in tried:
                tried.add(key)
                judge(task, shared, program)
            if task.over or shared.held is not held:
                break
        else:
            return


def judge(task: Task, shared: SharedState, program: Program) -> None:
    """Adopt this choice of the own variables if its bound is below that of the one held."""
    held = shared.held
    network = shared.restricted(task, without_blocked(program, len(task.problem)))
    if network is None:
        return
    start, enough = held or shared.dual, held.bound if held else math.inf
    assert start
    dual = lagrangian.improve(start.moved_to(network), PARAMS.ascent, task.clock, enough)
    if dual.bound < enough and not task.clock.stopped:
        adopt(task, shared, dual)


def _moves(task: Task, held: Dual, columns: Ints, random: np.random.Generator) -> Iterator[Move]:
    """Steps of single variables, and then moves of switches with the most promising first."""
    program, switch_of = task.best.program, task.best.presolved.switch_of
    values = held.network.program.lower
    switches = columns[:0] if switch_of is None else np.intersect1d(columns, switch_of)
    others, steps = np.setdiff1d(columns, switches), step_sizes(program, len(task.problem))
    steps = np.where(steps > 0, steps, PARAMS.continuous_step * (program.upper - program.lower))
    for column in random.permutation(others)[: PARAMS.most_stepped]:
        for step in (steps[column], -steps[column]):
            if program.lower[column] <= values[column] + step <= program.upper[column]:
                yield np.array([column]), np.array([values[column] + step])
    if switch_of is not None:
        yield from _swaps(task, held, switch_of, switches, random)


def _swaps(
    task: Task, held: Dual, switch_of: Ints, switches: Ints, random: np.random.Generator
) -> Iterator[Move]:
    problem, program, values = task.problem, task.best.program, held.network.program.lower
    on, off = switches[values[switches] > 0.5], switches[values[switches] < 0.5]
    chosen = held.network.schedule(held.path)
    rows = program.rows.with_any_from(len(problem))
    rows = rows.keep(rows.column < len(problem))
    crowd = np.ones(len(problem))
    np.maximum.at(crowd, rows.column, np.minimum(rows.lengths, PARAMS.largest_clique)[rows.row])

    def worth(schedule: Chosen) -> Floats:
        """For each switch: what its contacts save, or could save, less what it costs."""
        saved = held.network.squares * _savings(problem, schedule) - program.cost[: len(problem)]
        saved = np.where(schedule, saved, np.maximum(saved, 0) / np.sqrt(crowd))
        return np.bincount(switch_of + 1, saved, program.width + 1)[1:] - program.cost

    now = worth(chosen)
    for switch in off[np.argsort(-now[off])][: PARAMS.single_switches]:
        yield np.array([switch]), np.ones(1)
    for switch in on[np.argsort(now[on])][: PARAMS.single_switches]:
        if program.cost[switch] > 0:
            yield np.array([switch]), np.zeros(1)
    on = on[np.argsort(now[on] * random.uniform(*PARAMS.swap_noise, size=len(on)))]
    ranked: dict[int, Ints] = {}
    # Pairs of one switch to turn off and one to turn on, in order of the sum of their ranks.
    for total in range(len(on) + len(off) - 1):
        for rank in range(max(0, total - len(off) + 1), min(total + 1, len(on))):
            if (i := on[rank]) not in ranked:
                ranked[i] = off[np.argsort(-worth(chosen & (switch_of != i))[off])]
            yield np.array([i, ranked[i][total - rank]]), np.array([0.0, 1.0])


def _savings(problem: Problem, chosen: Chosen) -> Floats:
    """By how much each contact lowers the sum of squared gaps, between its chosen neighbours.

    It splits a gap into a and b, which saves w²·((a + b)² − a² − b²) = 2·w²·a·b.
    """
    order = np.argsort(problem.target_of, kind="stable")
    target, marked = problem.target_of[order], chosen[order]
    horizon = problem.end - problem.start
    # The targets' horizons are laid end to end, so that one scan serves them all.
    time = (ticks_in_horizon(problem)[order] - problem.start_tick) / MICROSECONDS + target * horizon
    left = np.maximum.accumulate(
        np.maximum(np.roll(time * marked, 1) * (np.arange(len(time)) > 0), target * horizon)
    )
    later = np.append(np.where(marked, time, np.inf)[1:], np.inf)
    right = np.minimum.accumulate(np.minimum(later, (target + 1) * horizon)[::-1])[::-1]
    savings = np.empty(len(problem))
    savings[order] = 2 * (time - left) * (right - time) * problem.weights[target] ** 2
    return savings
