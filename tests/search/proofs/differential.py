"""Every bound and status of the search, held against the strong formulation on a solver.

`python -m tests.search.proofs.differential COUNT [FIRST]` checks that many problems. Each is
searched with all methods, and again with one of those that may prove, alone.
"""

import inspect
import math
import random
import sys
from collections import Counter
from contextlib import contextmanager
from functools import cache

import pytest

import constellation_opt as co
from constellation_opt.scheduling import explain
from constellation_opt.search.additive import stations
from constellation_opt.search.core.incumbent import Incumbent
from constellation_opt.search.largest_gap import cores, descent, feasibility, levels, spans
from constellation_opt.search.plans import additive, choice, largest_gap, packing
from constellation_opt.search.switches import cover_bound, set_cover
from constellation_opt.support.clock import Clock
from tests.presolve.structures import switches
from tests.search.proofs.mixtures import Mixture
from tests.search.tuning import as_large, tune

LINEAR, LARGEST = ("l1", "linear"), ("linf",)
ADDITIVE = (*LINEAR, "l2", "l2 and terms")
# Each method that may prove, and the goals on which it runs. A new one fails until it is here.
PROVERS = {
    "whole model": (*ADDITIVE, "linf and terms"),
    "Lagrangian bound": ADDITIVE + LARGEST,
    "satellite paths": ADDITIVE,
    "closing MILP": ADDITIVE,
    "exact slices": ADDITIVE,
    "cover bound": ("linear", *LARGEST),
    "covering probes": (*LARGEST, "linf and terms"),
    "cores": (*LARGEST, "linf and terms"),
    "span bounds": LARGEST,
    "negotiation": LARGEST,
    "flips": LARGEST,
    "set cover": LARGEST,
    "levels": ("linf and terms",),
    "block bound": LINEAR,
    "by stations": LINEAR,
    "undominated packing": LINEAR,
}
# The others also make schedules or multipliers, so they run on, and only their proofs are ignored.
ONLY_PROVE = {"closing MILP", "cover bound", "cores", "span bounds", "undominated packing"}
ONLY_PROVE |= {"satellite paths"}
LOCAL_SEARCHES = {"negotiation", "flips", "set cover", "annealing", "reheating", "exact slices"}
LOCAL_SEARCHES |= {"eviction", "by stations", "belief propagation"}
NEED_SWITCHES = {"cover bound", "set cover"}
# Steps that suit thousands of contacts would use up a small problem's work.
SHORT_STEPS = {
    additive: {"under_ceiling_seconds": 0.05},
    largest_gap: {"turn_seconds": 0.05, "long_contacts": 22},
    levels: {"level_seconds": 0.1, "polish_seconds": 0.1},
    feasibility: {"seconds": 0.01},
    descent: {"most_attempt_seconds": 0.02},
    cores: {"flips": 1000},
    packing: {"iterations": 300},
    cover_bound: {"steps": 10},
    set_cover: {"steps": 30},
    spans: {"contacts": 20, "seconds": 0.05},
}
WORK, SECONDS_ON_THREADS, REFERENCE_SECONDS = 0.3, 0.5, 10


@cache
def _methods():
    """(module, attribute, the method's name) for each place that has one."""
    modules = [module for name, module in sys.modules.items() if name.startswith(co.__name__)]
    return [
        (module, attribute, inspect.getclosurevars(function).nonlocals["name"])
        for module in modules
        for attribute, function in vars(module).items()
        if inspect.isfunction(function) and function.__code__.co_name == "credited"
    ]


def _with_own_work(method):
    """In its first turn, as a plan may give it only a small share."""
    clocks = [Clock(work=WORK)]

    def run(task, *args, **keywords):
        method(
            task.within(clocks.pop()) if clocks and task.clock.by_work else task, *args, **keywords
        )

    return run


def _running(best):
    gains = list(best.statistics._gains.items())
    return next((name for name, each in gains if each is best.statistics.current), None)


@contextmanager
def proving(problem, alone=None):
    """Makes the search run all its methods on a small problem, and controls which may prove.

    A method that is `alone` gets no proof from another, and no schedule from a local search: a
    good schedule would settle the run before a false bound could show.
    """
    prove, offer = Incumbent.prove, Incumbent.offer

    def filtered_proof(best, *proof, **options):
        name = _running(best)
        assert name in (*PROVERS, "floor", None), f"add {name} to PROVERS"
        if alone is None or best.problem is not problem or name in (alone, "floor", None):
            prove(best, *proof, **options)

    def filtered_offer(best, values):
        ignored = alone and best.values is not None and _running(best) in LOCAL_SEARCHES - {alone}
        return not ignored and offer(best, values)

    with pytest.MonkeyPatch.context() as patch:
        if alone != "whole model":
            as_large(patch)
            for module, fields in SHORT_STEPS.items():
                tune(patch, module, **fields)
        # Few small problems have enough cliques, or few enough rows between stations, for these.
        if alone in ("block bound", "by stations", "undominated packing") or (
            alone is None and len(problem) % 2
        ):
            tune(patch, choice, packing_rows=math.inf if alone == "by stations" else 0)
            tune(patch, stations, least_share=0)
        elif alone is not None:
            tune(patch, choice, packing_rows=math.inf)
        patch.setattr(Incumbent, "prove", filtered_proof)
        patch.setattr(Incumbent, "offer", filtered_offer)
        for module, attribute, name in _methods():
            idle = name in ONLY_PROVE and alone not in (None, "span bounds")
            if name != alone and (idle or name == "whole model"):
                patch.setattr(module, attribute, lambda *_: None)
            elif name == alone:
                patch.setattr(module, attribute, _with_own_work(getattr(module, attribute)))
        yield


def reference(mixture):
    """The optimum lies between these two costs. Both are infinite if there is no schedule."""
    rules = mixture.rules(plainly=True)
    found = co.solve(
        mixture.problem, rules=rules, formulation="strong", gap=0, time_limit=REFERENCE_SECONDS
    )
    if found.status == "infeasible":
        return math.inf, math.inf
    ends = (found.bound, -math.inf), (found.value, math.inf)
    return [end if value is None else mixture.cost(value, plainly=True) for value, end in ends]


def check(mixture, optimum, alone=None, threads=1, seed=0):
    limit = {"work_limit": WORK} if threads == 1 else {"time_limit": SECONDS_ON_THREADS}
    with proving(mixture.problem, alone):
        result = co.solve(
            mixture.problem, rules=mixture.rules(), gap=0, threads=threads, seed=seed, **limit
        )
    (low, high), context = optimum, f"{mixture}, {alone or 'all methods'}: {optimum}"
    assert not any("stopped early" in note for note in result.notes), (context, result.notes)
    if result.status == "infeasible":
        assert high == math.inf, f"falsely infeasible: {context}"
        return result
    slack = 3e-6 * max(1, abs(high)) if high < math.inf else 0
    for bound in filter(None, [result.bound, *result.history["bound"].dropna()]):
        assert mixture.cost(bound) <= high + slack, f"false bound {mixture.cost(bound)}: {context}"
    if result.chosen is not None:
        cost = mixture.cost(result.value)
        assert cost >= low - slack, f"{cost} beats the reference: {context}"
        assert result.status != "optimal" or cost <= high + slack, f"falsely optimal: {context}"
    return result


def provers_for(mixture):
    names = [name for name, goals in PROVERS.items() if mixture.goal in goals]
    return [name for name in names if switches in mixture.makers or name not in NEED_SWITCHES]


def drawn(seed):
    """A problem and its optimum. Most that have no schedule are drawn again."""
    for attempt in range(1 if seed % 5 == 0 else 3):
        mixture = Mixture(seed, attempt)
        if (optimum := reference(mixture))[0] < math.inf:
            break
    return mixture, optimum


def check_seed(seed, tally):
    mixture, optimum = drawn(seed)
    tally["problems"] += 1
    tally["reference undecided"] += optimum[1] - optimum[0] > 1e-5 * abs(optimum[1])
    provers = provers_for(mixture)
    for alone in (None, random.Random(seed).choice(provers)):
        threads = 2 if alone is None and seed % 7 == 0 else 1
        result = check(mixture, optimum, alone, threads, seed)
        tally[f"{'alone' if alone else 'together'}: {result.status}"] += 1
        tally.update(f"bounds by {each['method']}" for each in result.methods if each["bounds"])


def main(count, first=0):
    tally = Counter()
    # Naming a conflict takes longer than finding it, and claims no bound or status.
    pytest.MonkeyPatch().setattr(explain, "conflict", lambda *_: ([], []))
    for seed in range(int(first), int(first) + int(count)):
        try:
            check_seed(seed, tally)
        except Exception as error:
            tally["WRONG"] += 1
            print(f"seed {seed}: {error!r:.400}", flush=True)
    print(*(f"{name}: {number}" for name, number in sorted(tally.items())), sep="\n")
    return int("WRONG" in tally)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
