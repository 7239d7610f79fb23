"""The plan of the search for the least largest gap. It needs the kernels, as `additive` does."""

from functools import partial

from constellation_opt.search import tuning
from constellation_opt.search.additive import bounding, fixing
from constellation_opt.search.additive.bounding import Relaxation
from constellation_opt.search.additive.neighbourhoods import WindowSearch, windows
from constellation_opt.search.core.method import together
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import cores, probes, refutation, spans
from constellation_opt.search.largest_gap.descent import Descent, descend
from constellation_opt.search.switches import cover
from constellation_opt.search.tuning import GUIDE_SHARE, LONG_SHARE, OPENING_SHARE


def search(task: Task) -> None:
    """Local search lowers the value, while several kinds of proof raise the bound."""
    descent = Descent(task, _guide(task))
    by_spans = spans.SpanSearch(task, descent, solve=search)
    if len(task.problem) > tuning.ROLLING_CONTACTS and task.best.values is not None:
        spans.until_stalled(task, by_spans)
    descend(task.share(GUIDE_SHARE), descent, failures=tuning.OPENING_FAILURES)
    cover.lower_covers(task.share(GUIDE_SHARE), descent)
    refutation.first_schedule(task)
    if task.best.values is None:
        return
    improve = partial(_improve, first=descent, by_windows=WindowSearch(task, descent.guide))
    prove = partial(_prove, by_spans=by_spans, bisection=refutation.LagrangianBisection())
    together(task, [improve] * max(1, task.workers - 1) + [prove])


def _guide(task: Task) -> Relaxation:
    """A low sum of squares goes with a low largest gap, and it tells good choices from bad ones."""
    guide = Relaxation(squares=1.0)
    if task.best.presolved.stretches or not task.only_contacts:
        bounding.relax(task.share(GUIDE_SHARE), guide)
        fixing.dive(task.share(GUIDE_SHARE), guide)
        fixing.exchange(task.share(GUIDE_SHARE), guide)
    return guide


def _improve(task: Task, first: Descent, by_windows: WindowSearch) -> None:
    descent = first if task.worker == 0 else Descent(task, first.guide)
    for seconds, _ in task.doubling_turns(tuning.PROOF_TURN_SECONDS):
        descend(task.part(seconds), descent)
        cover.lower_covers(task.part(2 * seconds), descent)
        if len(task.best.presolved.unrecognised):
            descent.guide.level = task.best.cost
            windows(task.part(2 * seconds), by_windows)


def _prove(
    task: Task, by_spans: spans.SpanSearch, bisection: refutation.LagrangianBisection
) -> None:
    if len(task.problem) > tuning.LONG_CONTACTS:
        spans.span_bounds(task.share(LONG_SHARE), by_spans)
    cores.refute_levels(task.share(GUIDE_SHARE))
    refutation.lagrangian_levels(task.share(OPENING_SHARE), bisection)
    for seconds, seed in task.doubling_turns(tuning.PROOF_TURN_SECONDS):
        cover.uncoverable_levels(task.part(2 * seconds, seed=seed))
        cores.refute_levels(task.part(2 * seconds, seed=seed))
        probes.bisection(task.part(seconds / 2, seed=seed), near=tuning.NEAR_OPTIMAL)
