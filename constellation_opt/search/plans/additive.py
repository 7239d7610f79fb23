"""The plan of the search for a cost that adds up: L2, linear terms, or both.

It needs the kernels, so an objective imports it only when it gets this far.
"""

from dataclasses import replace
from functools import partial

from constellation_opt.search import tuning
from constellation_opt.search.additive import annealing, bounding, ceiling, fixing
from constellation_opt.search.additive.bounding import Relaxation, closing
from constellation_opt.search.additive.neighbourhoods import WindowSearch, WindowSequence, windows
from constellation_opt.search.core.method import together
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import refutation
from constellation_opt.search.switches import cover
from constellation_opt.search.tuning import GUIDE_SHARE, LONG_SHARE, OPENING_SHARE


def search(task: Task) -> None:
    shared = Relaxation(task.best.goal.squares)
    if cover.is_priced(task):
        together(task.share(tuning.COVERING_SHARE), [_cheapest_switches] * task.workers)
    _first_bound_and_schedule(task, shared)
    if shared.dual is None:
        return
    if shared.has_choices:
        together(
            task.share(tuning.CHOOSING_SHARE), [partial(_choose, shared=shared)] * task.workers
        )
    if len(task.problem) > tuning.MOST_PARALLEL_CONTACTS:
        task = replace(task, workers=1)
    improve = partial(_improve, shared=shared, sequence=WindowSequence(len(task.problem)))
    together(task, [improve] * task.workers)


def _cheapest_switches(task: Task) -> None:
    if task.worker == task.workers - 1:
        cover.cheaper_covers(task.share(GUIDE_SHARE), Relaxation(squares=0.0))
        cover.cover_bound(task.share(LONG_SHARE))
    cover.cheaper_covers(task, Relaxation(squares=0.0))


def _first_bound_and_schedule(task: Task, shared: Relaxation) -> None:
    bounding.relax(task.share(OPENING_SHARE), shared)
    fixing.dive(task.share(OPENING_SHARE), shared)
    annealing.annealing(task.share(OPENING_SHARE), shared, tuning.FIRST_SWEEPS)
    ceiling.ceiling_multiplier(task.share(LONG_SHARE), shared)
    if task.best.values is None:
        cover.cover_bound(task.share(GUIDE_SHARE))
        cover.cheaper_covers(task.share(OPENING_SHARE), shared)
    # A first schedule is sought without regard to a ceiling, which only the later steps can meet.
    brief = task.share(GUIDE_SHARE).part(tuning.PROOF_TURN_SECONDS)
    refutation.first_schedule(task if task.best.goal.ceiling is None else brief)


def _choose(task: Task, shared: Relaxation) -> None:
    if task.worker == 0:
        bounding.bound(task.share(LONG_SHARE), shared)
    fixing.exchange(task, shared)


def _improve(task: Task, shared: Relaxation, sequence: WindowSequence) -> None:
    """Every worker improves the schedule, and the first also the bound."""
    proves = task.worker == 0
    annealing.annealing(task.share(OPENING_SHARE), shared, annealing.brief_sweeps(shared))
    if proves and not shared.has_choices:
        bounding.bound(task.share(OPENING_SHARE), shared)
    if proves:
        closing(task.share(LONG_SHARE if task.workers == 1 else 1.0), shared)
    state = WindowSearch(task, shared, sequence)
    for seconds, _ in task.doubling_turns(tuning.WINDOW_TURN_SECONDS):
        windows(task.part(seconds), state)
        if proves and not shared.closing_tried:
            closing(task.share(LONG_SHARE), shared)
