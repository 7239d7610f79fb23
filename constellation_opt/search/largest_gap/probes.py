"""L∞ by covering probes: is there a schedule with no weighted gap above this level?"""

import math
from typing import NamedTuple

from constellation_opt.problems.intervals import level_at_most
from constellation_opt.search.core import work
from constellation_opt.search.core.greedy import repaired
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.search.proofs.relaxed import Relaxed


class ProbeParams(NamedTuple):
    # Within this fraction of the bound, the best schedule is likely to be optimal.
    near_optimal: float = 0.01
    # A probe gets this share of the time left, so that other levels can be tried if it fails.
    probe_share: float = 0.4


PARAMS = ProbeParams()


def probe(task: Task, level: float) -> bool:
    """Says whether the probe was decided. One that runs out of time proves nothing."""
    task.clock.charge(work.LAYOUT)
    # Another thread may settle this level first.
    values = Relaxed(task, level, priced=False).solve(task.until(lambda: decided(task, level)))
    if values is not None:
        task.best.offer(values)
        if task.only_contacts:
            task.offer(repaired(task.part(0.0), values[: len(task.problem)] > 0.5))
    return decided(task, level)


def decided(task: Task, level: float) -> bool:
    """Whether it is known if some schedule is within the level."""
    best = task.best
    return best.infeasible or level < best.bound or (best.values is not None and best.cost <= level)


def is_near(task: Task) -> bool:
    return task.best.cost <= task.best.bound * (1 + PARAMS.near_optimal)


def just_below(task: Task) -> float:
    """The highest level that would beat the best schedule."""
    return level_at_most(task.problem, math.nextafter(task.best.cost, 0))


@method("covering probes")
def bisection(task: Task, *, near: float = 0.0) -> None:
    """Try the bound itself, which is often the optimum, and then bisect.

    A best schedule within the fraction `near` of the bound is tested for optimality directly.
    """
    best, problem = task.best, task.problem
    if best.values is None:
        probe(task, math.inf)
    first, undecided = True, list[float]()
    while not task.over and best.values is not None:
        undecided = [level for level in undecided if best.bound <= level < best.cost]
        if undecided:
            untried = _around(task, undecided)
            level, last = (untried[0], False) if untried else (max(undecided), True)
        else:
            level = just_below(task)
            last = level <= best.bound
            if best.cost > best.bound * (1 + near):
                middle = best.bound if first else math.sqrt(best.bound * best.cost)
                level = min(level, level_at_most(problem, max(middle, best.bound)))
        first = False
        if not probe(task.share(1.0 if last else PARAMS.probe_share), level):
            if last:  # The time is up, or the solver can prove nothing.
                return
            undecided.append(level)


def _around(task: Task, undecided: list[float]) -> list[float]:
    """Untried levels halfway from the undecided ones to the best and to the bound, widest first."""
    best = task.best
    spans = [(max(undecided), best.cost), (best.bound, min(undecided))]
    spans.sort(key=lambda span: span[0] - span[1])
    levels = (level_at_most(task.problem, (low + high) / 2) for low, high in spans)
    return [level for level in levels if level not in undecided and best.bound <= level < best.cost]
