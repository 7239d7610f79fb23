"""The plan of the search for a cost that adds up: L2, linear terms, or both.

It needs the kernels, so `choice` imports it only when it is used.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from constellation_opt.search.additive import (
    annealing,
    beliefs,
    bounding,
    ceiling,
    diving,
    exchange,
    stations,
)
from constellation_opt.search.additive.closing import closing
from constellation_opt.search.additive.neighbourhoods import (
    NeighbourhoodSearch,
    SliceSequence,
    search_neighbourhoods,
)
from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.method import together
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import refutation
from constellation_opt.search.switches import cover_bound, set_cover


class AdditivePlanParams(NamedTuple):
    # Each share is of the time that is left. This one is for a step that others wait for.
    opening_share: float = 0.25
    # A main step gets more, and still leaves over half for the steps after it.
    long_share: float = 0.4
    # For a step that either succeeds soon or is unlikely to.
    brief_share: float = 0.1
    # The values of the rules' own variables limit what any later step can reach.
    choosing_share: float = 0.6
    # Where the cost is that of the switches, the set cover is most of the problem.
    covering_share: float = 0.8
    # Where the stations hardly depend on each other, solving each alone is most of the problem.
    by_stations_share: float = 0.85
    # The first annealing run is short, so that there is a good schedule early.
    first_sweeps: int = 150
    # The longest search for a first schedule under a ceiling, which that search cannot see.
    under_ceiling_seconds: float = 4.0
    # The first turn of the neighbourhood search between tries of the closing MILP. Turns double.
    turn_seconds: float = 5.0
    # Beyond this only one thread improves, since each holds several copies of the rows.
    most_parallel_contacts: int = 500_000


PARAMS = AdditivePlanParams()


def search(task: Task) -> None:
    shared = SharedState(task.best.goal.squares)
    stations.by_stations(task.share(PARAMS.by_stations_share))
    if cover_bound.is_priced(task):
        together(task.share(PARAMS.covering_share), [_cheapest_switches] * task.workers)
    _first_bound_and_schedule(task, shared)
    if shared.dual is None:
        return
    if shared.has_choices:
        choose = partial(_choose, shared=shared)
        together(task.share(PARAMS.choosing_share), [choose] * task.workers)
    if len(task.problem) > PARAMS.most_parallel_contacts:
        task = replace(task, workers=1)
    improve = partial(_improve, shared=shared, sequence=SliceSequence(len(task.problem)))
    together(task, [improve] * task.workers)


def _cheapest_switches(task: Task) -> None:
    if task.worker == task.workers - 1:
        set_cover.cheaper_covers(task.share(PARAMS.brief_share), SharedState(squares=0.0))
        cover_bound.cover_bound(task.share(PARAMS.long_share))
    set_cover.cheaper_covers(task, SharedState(squares=0.0))


def _first_bound_and_schedule(task: Task, shared: SharedState) -> None:
    bounding.relax(task.share(PARAMS.opening_share), shared)
    diving.dive(task.share(PARAMS.opening_share), shared)
    annealing.annealing(task.share(PARAMS.opening_share), shared, PARAMS.first_sweeps)
    ceiling.ceiling_multiplier(task.share(PARAMS.long_share), shared)
    if task.best.values is None:
        cover_bound.cover_bound(task.share(PARAMS.brief_share))
        set_cover.cheaper_covers(task.share(PARAMS.opening_share), shared)
    # This search ignores a ceiling on the measure, so under one it gets little time.
    brief = task.share(PARAMS.brief_share).part(PARAMS.under_ceiling_seconds)
    refutation.first_schedule(task if task.best.goal.ceiling is None else brief)


def _choose(task: Task, shared: SharedState) -> None:
    if task.worker == 0:
        bounding.bound(task.share(PARAMS.long_share), shared)
    exchange.exchange(task, shared)


def _improve(task: Task, shared: SharedState, sequence: SliceSequence) -> None:
    """Every worker improves the schedule, and the first also the bound."""
    proves = task.worker == 0
    # For a linear cost, the closing MILP is the model that a racing solver already has.
    closes = proves and not (task.is_raced and not shared.squares)
    believes = task.worker == task.workers - 1 and beliefs.suits(shared.held)
    if proves or not believes:
        sweeps = annealing.brief_sweeps(shared)
        annealing.annealing(task.share(PARAMS.opening_share), shared, sweeps)
    if believes:
        beliefs.belief_propagation(task.share(PARAMS.opening_share), shared)
    if proves and not shared.has_choices:
        bounding.bound(task.share(PARAMS.opening_share), shared)
    if proves:
        bounding.satellite_paths(task.share(PARAMS.opening_share), shared)
    if closes:
        closing(task.share(PARAMS.long_share if task.workers == 1 else 1.0), shared)
    state = NeighbourhoodSearch(task, shared, sequence)
    for seconds, _ in task.doubling_turns(PARAMS.turn_seconds):
        search_neighbourhoods(task.part(seconds), state)
        if closes and not shared.closing_tried:
            closing(task.share(PARAMS.long_share), shared)
