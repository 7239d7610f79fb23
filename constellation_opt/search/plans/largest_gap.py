"""The plan of the search for the least largest gap. It needs the kernels, as `additive` does."""

from functools import partial
from typing import NamedTuple

from constellation_opt.search.additive import bounding, diving, exchange
from constellation_opt.search.additive.neighbourhoods import (
    NeighbourhoodSearch,
    search_neighbourhoods,
)
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.method import together
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import cores, probes, refutation, spans
from constellation_opt.search.largest_gap.descent import Descent, descend
from constellation_opt.search.largest_gap.front import Front, advance
from constellation_opt.search.proofs.relaxed import Cuts
from constellation_opt.search.switches import cover_bound, set_cover


class LargestGapPlanParams(NamedTuple):
    # Each share is of the time that is left. This one is for each step that prepares the search.
    brief_share: float = 0.1
    # The Lagrangian bound runs once, and the other proofs wait for it.
    lagrangian_share: float = 0.25
    # On a long chart the spans are the main source of bounds.
    span_share: float = 0.4
    # Methods that take turns start with this, and double it, so that none holds up the rest.
    turn_seconds: float = 4.0
    # A turn that closes no more than this share of the optimality gap has stalled. Its thread then
    # goes to belief propagation, for this many times as long.
    least_gain: float = 0.05
    belief_turns: float = 2.0
    # Before the proofs start, negotiation and the flips may each fail once.
    opening_failures: int = 2
    # Beyond this, spans are also bounded on their own, as proofs on the whole are slow.
    long_contacts: int = 50_000
    # Beyond this, spans are searched first, as one level of the whole takes much time and memory.
    rolling_contacts: int = 250_000


PARAMS = LargestGapPlanParams()


def search(task: Task) -> None:
    """Local search lowers the value, while several kinds of proof raise the bound."""
    descent = Descent(task, _guide(task))
    pool: list[Cuts] = []
    by_spans = spans.SpanSearch(task, descent, solve=search)
    if len(task.problem) > PARAMS.rolling_contacts and task.best.values is not None:
        spans.until_stalled(task, by_spans)
    descend(task.share(PARAMS.brief_share), descent, failures=PARAMS.opening_failures)
    set_cover.lower_covers(task.share(PARAMS.brief_share), descent, pool)
    refutation.first_schedule(task)
    if task.best.values is None:
        return
    neighbourhoods = NeighbourhoodSearch(task, descent.guide)
    front = Front(task)
    improve = partial(
        _improve, first=descent, neighbourhoods=neighbourhoods, pool=pool, front=front
    )
    bisection = refutation.LagrangianBisection()
    prove = partial(_prove, by_spans=by_spans, bisection=bisection, pool=pool, front=front)
    together(task, [improve] * max(1, task.workers - 1) + [prove])


def _guide(task: Task) -> SharedState:
    """Choose the own variables and the first stretches as for L2.

    A low sum of squares goes with a low largest gap, and it changes with every choice.
    """
    guide = SharedState(squares=1.0)
    if task.best.presolved.stretches or not task.only_contacts:
        bounding.relax(task.share(PARAMS.brief_share), guide)
        diving.dive(task.share(PARAMS.brief_share), guide)
        # The set cover chooses switches better, as it sees the level.
        has_switches = task.best.presolved.switch_of is not None
        if not (has_switches and task.best.program.binary[task.own_columns].all()):
            exchange.exchange(task.share(PARAMS.brief_share), guide)
    return guide


def _improve(
    task: Task, first: Descent, neighbourhoods: NeighbourhoodSearch, pool: list[Cuts], front: Front
) -> None:
    descent = first if task.worker == 0 else Descent(task, first.guide)
    for seconds, _ in task.doubling_turns(PARAMS.turn_seconds):
        set_cover.lower_covers(task.part(4 * seconds), descent, pool)
        before = task.best.cost
        descend(task.part(seconds), descent)
        if seconds > PARAMS.turn_seconds:  # In the first turn its attempts are still growing.
            _believe_if_stalled(task, front, seconds, gain=before - task.best.cost)
        if len(task.best.presolved.unrecognised):
            descent.guide.level = task.best.cost
            search_neighbourhoods(task.part(2 * seconds), neighbourhoods)


def _prove(
    task: Task,
    by_spans: spans.SpanSearch,
    bisection: refutation.LagrangianBisection,
    pool: list[Cuts],
    front: Front,
) -> None:
    if len(task.problem) > PARAMS.long_contacts:
        spans.span_bounds(task.share(PARAMS.span_share), by_spans)
    cores.refute_levels(task.share(PARAMS.brief_share))
    refutation.lagrangian_levels(task.share(PARAMS.lagrangian_share), bisection)
    descent = Descent(task, by_spans.descent.guide)
    for seconds, seed in task.doubling_turns(PARAMS.turn_seconds):
        before = task.best.bound
        cover_bound.uncoverable_levels(task.part(4 * seconds, seed=seed), descent, pool)
        cores.refute_levels(task.part(2 * seconds, seed=seed))
        probes.bisection(task.part(seconds / 2, seed=seed), near=probes.PARAMS.near_optimal)
        _believe_if_stalled(task, front, seconds, gain=task.best.bound - before)


def _believe_if_stalled(task: Task, front: Front, seconds: float, gain: float) -> None:
    if gain <= PARAMS.least_gain * (task.best.cost - task.best.bound):
        advance(task.part(PARAMS.belief_turns * seconds), front)
