"""Random structures under random objectives, checked against enumeration.

`python -m tests.presolve.trials {presolve,search} COUNT [FIRST]` checks that many.
"""

import math
import random
import sys
import traceback
from collections import Counter
from fractions import Fraction
from functools import cached_property

import pyomo.environ as pyo
import pytest

import constellation_opt as co
from tests.oracle import picked, random_case, random_windows
from tests.presolve.structures import MAKERS, total, used
from tests.presolve.support import costs_by_presolve
from tests.search.tuning import as_large

INF = math.inf
GOALS = ["l1", "linf", "l2", "linear", "linf and terms", "l2 and terms"]


class Trial:
    """Without a maker, the seed picks one in turn. A second may join it, at random."""

    def __init__(self, seed, *, size=8, goal=None, make=None):
        rng = self.rng = random.Random(seed)
        self.case = case = (random_windows if rng.random() < 0.25 else random_case)(seed, size)
        if rng.random() < 0.2:
            case.weights[rng.choice(sorted(case.weights))] = 0
        self.makers = [make or MAKERS[seed % len(MAKERS)]]
        self.makers += rng.sample(MAKERS, int(rng.random() < 0.3))
        self.structures = [maker(case, rng) for maker in self.makers]
        self.forced = rng.sample(range(size), int(rng.random() < 0.2))
        self.goal = goal or rng.choice(GOALS)
        self.measure = rng.choice(["linf", "l2"]) if self.goal == "linear" else self.goal.split()[0]
        self.has_terms = self.goal not in ("l1", "linf", "l2")
        self.factor = 0 if self.goal == "linear" else rng.choice([1, 1, 3, Fraction(1, 8)])
        self.scale = {"linf and terms": 5, "l2 and terms": 500}.get(self.goal, 1)
        prices = rng.choice([[0], [1], [-1], [-3, -1, 0, 2], [Fraction(-5, 2), 1]])
        self.prices = {c: rng.choice(prices) for c in range(size)}
        self.sense = rng.choice([1, -1]) if self.has_terms else -1 if self.goal == "l1" else 1
        self.ceiling = None
        if goal is None and self.measure != "l1" and rng.random() < 0.3:
            values = sorted(case.value(chosen, self.measure) for chosen in case.schedules())
            self.ceiling = values[rng.randrange(len(values)) // 2] + rng.choice([0, 1, -1])

    def __repr__(self):
        makers = "+".join(make.__name__ for make in self.makers)
        ceiling = "" if self.ceiling is None else f", {self.measure} <= {self.ceiling}"
        return f"{makers}, {self.goal}{ceiling}{', windows' * bool(self.case.windows)}"

    def rules(self):
        rules, costs = co.Rules(objective=self.measure), []

        @rules.add
        def structures(m):
            costs.clear()
            for n, structure in enumerate(self.structures):
                m.add_component(f"part{n}", block := pyo.Block(concrete=True))
                block.rows = pyo.ConstraintList()
                cost = structure.state(m, block)
                costs.append(0 if cost is None else cost)
            yield from (m.x[c] == 1 for c in self.forced)

        def own(m):
            cost = self.scale * (sum(costs) + total(m, self.prices))
            cost += float(self.factor) * m.measure if self.factor else 0
            return pyo.Objective(expr=self.sense * cost, sense=self.sense)

        if self.ceiling is not None:
            rules.add(lambda m: m.measure <= float(self.ceiling), name="ceiling")
        if self.has_terms:
            rules.set_objective(own)
        return rules

    @cached_property
    def costs(self):
        """Of each schedule that obeys the rules, in the minimising sense."""
        found = {}
        for chosen in self.case.schedules(lambda chosen: set(self.forced) <= set(chosen)):
            own = sum(structure.least_cost(chosen) for structure in self.structures)
            if own == INF:
                continue
            measured = self.case.value(chosen, self.measure)
            if self.ceiling is None or measured <= self.ceiling:
                terms = self.scale * (own + used(chosen, self.prices))
                cost = self.factor * measured + terms if self.has_terms else self.sense * measured
                found[chosen] = float(cost)
        return found


def check_presolve(seed, make=None):
    """The same schedules at the same least costs. Gives what was recognised."""
    trial = Trial(seed, size=6 + seed % 2, goal="linear", make=make)
    costs, recognised = costs_by_presolve(trial.case, trial.rules())
    assert costs == pytest.approx(trial.costs, abs=1e-5), (seed, trial)
    return recognised


def check_search(seed, make=None, time_limit=20):
    """A solve finds and proves the optimum, and no bound on the way passes it."""
    trial = Trial(seed, make=make)
    options = {"gap": 0, "threads": 1 + seed % 2, "time_limit": time_limit}
    result = co.solve(trial.case.problem(), rules=trial.rules(), **options)
    if not trial.costs:
        assert (result.status, result.chosen) == ("infeasible", None), (seed, trial, result)
        return result
    best = min(trial.costs.values())
    slack = 2e-6 * max(1, abs(best))
    assert result.chosen is not None, (seed, trial, result)
    assert not (trial.sense * result.history["bound"].astype(float) > best + slack).any(), (
        seed,
        trial,
        best,
    )
    assert trial.costs.get(picked(result), INF) <= best + slack, (seed, trial, result, best)
    assert trial.sense * result.value == pytest.approx(best, abs=slack), (seed, trial, result, best)
    assert result.status == "optimal", (seed, trial, result)
    return result


def main(kind, count, first=0):
    tally = Counter()
    with pytest.MonkeyPatch.context() as patch:
        as_large(patch)
        for seed in range(int(first), int(first) + int(count)):
            try:
                if kind == "search":
                    tally[check_search(seed, time_limit=4).method] += 1
                else:
                    tally["presolved" if check_presolve(seed) else "unchanged"] += 1
            except Exception as error:
                tally["WRONG"] += 1
                place = traceback.extract_tb(error.__traceback__)[-1]
                print(seed, f"{place.name}:{place.lineno}", repr(error)[:300], flush=True)
    print(dict(tally))
    return int("WRONG" in tally)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
