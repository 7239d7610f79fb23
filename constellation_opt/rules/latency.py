"""The built-in rules that state the images' latencies, for the objectives that ask for them."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from constellation_opt.formulations.core import Model, Rule, Sums, indexed
from constellation_opt.problems import queue
from constellation_opt.problems.problem import Problem
from constellation_opt.rules import downlinks
from constellation_opt.support.errors import InputError, UnsupportedError
from constellation_opt.support.units import MICROSECONDS

# Of an image and a downlink that may carry it. Each pair is a variable and a row or two.
_MOST_PAIRS = 500_000


def latency(m: Model) -> Any:
    """ℓ_c = (t_1 − t_c)·x_c + Σ_k (t_{k+1} − t_k)·w_ck    as m.latency

    Downlinks 1, 2, … follow image c, and after the last comes the horizon's end. w_ck is 1 if c is
    still on board after downlink k: w_ck ≥ w_c,k−1 − x_k, with w_c0 = x_c. With volumes it is
    binary, and also s_c − Σ_{n≤k} v_n·x_n ≤ M·(1 − x_c + w_ck).
    """
    problem, total, is_queued = m.problem, Sums(m), downlinks.has_queue(m.problem)
    amount, most = downlinks.usable_amounts(problem), downlinks.most_on_board(problem).tolist()
    carriers = _carriers(problem, within_deadline=downlinks.keeps_deadline(m))
    pairs = pyo.Set(initialize=[(c, d) for c in carriers for d in carriers[c].tolist()], dimen=2)
    m.waits = pyo.Var(pairs, domain=pyo.Binary if is_queued else pyo.UnitInterval)
    waiting, behind, delays = {}, {}, {}
    for c, later in carriers.items():
        ticks = [m.tick[c], *problem.ticks[later], max(problem.end_tick, m.tick[c])]
        waits = [m.x[c], *(m.waits[c, d] for d in later.tolist())]
        for k, d in enumerate(later.tolist(), 1):
            waiting[c, d] = waits[k] >= waits[k - 1] - m.x[d]
            if is_queued:
                ahead = m.on_board[c] - total(later[:k], amount[later[:k]])
                behind[c, d] = ahead <= most[c] * (1 - m.x[c] + waits[k])
        steps = (np.diff(ticks).clip(min=0) / MICROSECONDS).tolist()
        delays[c] = pyo.quicksum(step * w for step, w in zip(steps, waits, strict=True))
    m.waits_for_downlink, m.waits_in_queue = indexed(waiting, 2), indexed(behind, 2)
    return pyo.Expression(list(delays), rule=lambda _, c: delays[c])


def max_latency(m: Model) -> Any:
    """Λ ≥ ℓ_c    for each image c,    with Λ as m.max_latency"""
    m.latency_limit = pyo.Var(bounds=(0, _longest(m)))
    m.within_limit = indexed({c: m.latency_limit >= m.latency[c] for c in m.latency}, 1)
    return pyo.Expression(expr=m.latency_limit)


def mean_latency(m: Model) -> Any:
    """Σ ℓ_c ≤ Σ z_c,    z_c ≤ μ,    z_c ≤ M·x_c,    with μ as m.mean_latency

    So z_c is at most μ·x_c, and μ is at least the mean over the images that are taken.
    """
    images, longest = list(m.latency), _longest(m)
    m.latency_mean = pyo.Var(bounds=(0, longest))
    m.latency_share = share = pyo.Var(images, bounds=(0, longest))
    m.share_of_mean = indexed({c: share[c] <= m.latency_mean for c in images}, 1)
    m.share_if_taken = indexed({c: share[c] <= longest * m.x[c] for c in images}, 1)
    owed = pyo.quicksum(m.latency[c] - share[c] for c in images)
    m.shares_cover = pyo.Constraint(expr=owed <= 0) if images else pyo.ConstraintList()
    return pyo.Expression(expr=m.latency_mean)


def _longest(m: Model) -> float:
    problem = m.problem
    if downlinks.keeps_deadline(m) and problem.ticks[-1] <= problem.end_tick:
        return float((problem.downlinks and problem.downlinks.deadline) or 0)
    return float(max(m.end, m.time[-1]) - min(m.start, m.time[0]))


def _carriers(problem: Problem, *, within_deadline: bool) -> dict[int, Any]:
    """For each image, the downlinks that may carry it."""
    carriers = {
        c: later[:in_time] if due and within_deadline else later
        for c, later, in_time, due in queue.reaches(problem)
    }
    if (pairs := sum(map(len, carriers.values()))) > _MOST_PAIRS:
        raise UnsupportedError(
            f"latency as an objective needs {pairs:,} pairs of an image and a later downlink, and "
            f"the limit is {_MOST_PAIRS:,}: give a shorter --deadline, or a shorter horizon"
        )
    return carriers


_OBJECTIVES: dict[str, Rule] = {rule.__name__: rule for rule in (mean_latency, max_latency)}


def rules_for(problem: Problem, objectives: tuple[str, ...]) -> list[Rule]:
    asked = [rule for name, rule in _OBJECTIVES.items() if name in objectives]
    if asked and problem.downlinks is None:
        raise InputError(f"the objective {asked[0].__name__} is about images: give --downlinks")
    if asked and problem.downlinks:
        # To refuse before a first objective has spent its time.
        _carriers(problem, within_deadline=problem.downlinks.deadline is not None)
    return [latency, *asked] if asked else []


def only_for_second(objectives: tuple[str, ...]) -> list[str]:
    """The names of the rules here that the first objective does not need."""
    first, *second = (name if name in _OBJECTIVES else None for name in objectives)
    own = [name for name in second if name and name != first]
    return own if first or not own else [latency.__name__, *own]
