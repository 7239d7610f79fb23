"""Small random models with bad scaling, and their optima by enumeration in exact arithmetic.

`python -m tests.solvers.random_models COUNT [FIRST [SOLVER ...]]` checks that many, on the solvers
in turn.
"""

import math
import random
import sys
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from itertools import product
from multiprocessing import Pool

import pyomo.environ as pyo

import constellation_opt as co
from tests.oracle import picked, random_case

SOLVERS = ("highs", "cbc", "glpk", "gurobi", "scip")
CONTACTS = 6
INF = math.inf


@dataclass
class Row:
    """low ≤ Σ terms ≤ high. With a `switch` (name, value, M), only while that has the value."""

    terms: dict
    low: float = -INF
    high: float = INF
    switch: tuple | None = None


class RandomModel:
    """Variables are contact numbers or names. Numbers are decimals, read exactly by the oracle."""

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        self.case = random_case(seed, size=CONTACTS)
        self.integers, self.reals, self.units, self.rows = {}, {}, {}, []
        for n in range(rng.choice([0, 1, 1, 2])):
            self.integers[f"y{n}"] = (0, 1)
        if rng.random() < 0.3:
            self.integers["k"] = rng.choice([(-2, 2), (0, 3)])
        # A free integer, which only a row keeps within the range that is enumerated.
        self.free_integer = "k" in self.integers and rng.random() < 0.4
        if self.free_integer:
            self.rows.append(Row({"k": 1}, *self.integers["k"]))
        for n in range(rng.choice([0, 1, 1, 2])):
            unit = self.units[f"u{n}"] = rng.choice([1, 1, 1, 1, 3600, 10**9])
            bounds = [(0, INF), (0, INF), (-INF, INF), (-3 * unit, 8 * unit), (0, 1e20), (0, 1e12)]
            self.reals[f"u{n}"] = rng.choice(bounds)
        point = {c: rng.random() < 0.4 for c in range(CONTACTS)}
        point |= {name: rng.randint(*ends) for name, ends in self.integers.items()}
        point |= {name: rng.randint(0, 4) * unit for name, unit in self.units.items()}
        for _ in range(rng.randint(1, 4)):
            self._add_row(point)
        self.objective = rng.choice(["l1", "linf", "l2", "own", "own", "own", "linf+", "l2+"])
        self.formulation = rng.choice(["auto", "auto", "strong", "reference"])
        self.costs, self.sense, self._lps = {}, 1, {}
        if self.objective not in ("l1", "linf", "l2"):
            names = [*range(CONTACTS), *self.integers, *self.reals]
            self.costs = {v: Fraction(rng.randint(-20, 20), self.units.get(v, 1)) for v in names}
            for name, (low, _) in self.reals.items():
                self.costs[name] = abs(self.costs[name]) * (low > -INF or rng.random() < 0.5)
            if rng.random() < 0.15:
                self.costs[rng.choice(names)] = rng.choice([10**6, 10**9])
            if self.objective == "own" and rng.random() < 0.5:
                self.costs, self.sense = {v: -cost for v, cost in self.costs.items()}, -1

    def _add_row(self, point):
        rng = self.rng
        switches = [name for name in self.integers if name != "k"] + [rng.randrange(CONTACTS)]
        big = 10 ** rng.randint(6, 12)
        if self.reals and rng.random() < 0.25:
            self.rows.append(
                Row({rng.choice(list(self.reals)): 1, rng.choice(switches): -big}, high=0)
            )
            return
        names = rng.sample(range(CONTACTS), rng.randint(1, 5))
        names += [name for name in (*self.integers, *self.reals) if rng.random() < 0.45]
        step = rng.choice([1, 1, Fraction(1, 10)])
        terms = {v: rng.choice([-7, -3, -2, -1, 1, 1, 2, 5]) * step for v in names}
        middle = sum(a * Fraction(point[v], self.units.get(v, 1)) for v, a in terms.items())
        # The row is in the unit of one of its variables, or in bytes, or in something tiny.
        scale = max([self.units.get(v, 1) for v in names]) if rng.random() < 0.7 else 1
        scale = rng.choice([scale] * 8 + [10**9, Fraction(1, 10**8)])
        terms = {v: a * scale / Fraction(self.units.get(v, 1)) for v, a in terms.items()}
        low, high = ((middle + sign * rng.randint(-1, 4) * step) * scale for sign in (-1, 1))
        kind = rng.choice(["<=", "<=", ">=", "range", "==", "switched", "switched"])
        if kind == "switched":
            switch = rng.choice(switches), rng.randint(0, 1), big
            row = Row(terms, high=high) if rng.random() < 0.5 else Row(terms, low=low)
            row.switch = switch
        elif kind == "==":
            row = Row(terms, middle * scale, middle * scale)
        else:
            none = rng.choice([INF, INF, 1e20, 1e30, 1e15])
            row = Row(terms, -none if kind == "<=" else low, none if kind == ">=" else high)
        self.rows.append(row)

    def rules(self):
        measured = self.objective.removesuffix("+")
        rules = co.Rules(objective=None if measured == "own" else measured)

        def total(m, terms):
            return sum(float(a) * variable(m, v) for v, a in terms.items())

        def variable(m, v):
            return m.x[v] if isinstance(v, int) else m.component(v)

        @rules.add
        def random_rows(m):
            for name, ends in self.integers.items():
                bounds = None if name == "k" and self.free_integer else ends
                m.add_component(name, pyo.Var(domain=pyo.Integers, bounds=bounds))
            for name, ends in self.reals.items():
                m.add_component(name, pyo.Var(bounds=ends))
            for row in self.rows:
                body, low, high = total(m, row.terms), float(row.low), float(row.high)
                if row.switch:
                    name, value, big = row.switch
                    off = float(big) * (1 - variable(m, name) if value else variable(m, name))
                    yield body <= high + off if high < INF else body >= low - off
                elif low > high:  # Pyomo takes crossed sides only from a parameter.
                    m.add_component(f"low{id(row)}", side := pyo.Param(default=low, mutable=True))
                    yield side, body, high
                else:
                    yield body == low if low == high else (low, body, high)

        def own(m):
            cost = total(m, self.costs) + (0 if measured == "own" else m.measure)
            return pyo.Objective(expr=cost, sense=self.sense)

        if self.costs:
            rules.set_objective(own)
        return rules

    def least_cost(self, chosen):
        """Over the own variables, in the minimising sense: inf if they cannot fit this schedule."""
        best, cost = INF, {v: self.sense * a for v, a in self.costs.items()}
        for values in product(*(range(low, high + 1) for low, high in self.integers.values())):
            point = {c: int(c in chosen) for c in range(CONTACTS)}
            point |= dict(zip(self.integers, values, strict=True))
            if (sides := self._sides(point)) is None:
                continue
            if sides not in self._lps:
                terms = ({v: a for v, a in r.terms.items() if v in self.reals} for r in self._rows)
                rows = zip(filter(None, terms), sides, strict=True)
                self._lps[sides] = _least(rows, cost, list(self.reals))
            known = sum(cost.get(v, 0) * value for v, value in point.items() if value)
            best = min(best, known + self._lps[sides])
        measured = self.objective.removesuffix("+")
        if measured == "own" or abs(best) == INF:
            return best
        return best + self.case.value(chosen, measured) * (-1 if measured == "l1" else 1)

    @cached_property
    def _rows(self):
        """The rows and bounds, each with an upper side only."""
        return [
            Row({v: sign * a for v, a in row.terms.items()}, high=Fraction(side), switch=row.switch)
            for row in [*self.rows, *(Row({v: 1}, *ends) for v, ends in self.reals.items())]
            for sign, side in ((1, row.high), (-1, -row.low))
            if side < 1e20
        ]

    def _sides(self, point):
        """What these integers leave of each row with a continuous variable; None if one breaks."""
        sides = []
        for row in self._rows:
            off = row.switch[2] * (point[row.switch[0]] != row.switch[1]) if row.switch else 0
            side = row.high + (
                off - sum(a * point[v] for v, a in row.terms.items() if point.get(v))
            )
            if row.terms.keys() & self.reals.keys():
                sides.append(side)
            elif side < 0:
                return None
        return tuple(sides)


def _least(inequalities, cost, names):
    """An LP's optimum by Fourier–Motzkin elimination."""
    rows = [*inequalities, ({v: cost.get(v, 0) for v in names} | {"cost": -1}, 0)]
    for name in names:
        scaled = {-1: [], 0: [], 1: []}
        for terms, side in rows:
            a = Fraction(terms.get(name, 0))
            size = abs(a) or 1
            scaled[(a > 0) - (a < 0)].append(({v: b / size for v, b in terms.items()}, side / size))
        rows = scaled[0] + [
            ({v: p.get(v, 0) + q.get(v, 0) for v in p | q}, a + b)
            for (p, a), (q, b) in product(scaled[1], scaled[-1])
        ]
    if any(side < 0 for terms, side in rows if not terms.get("cost")):
        return INF
    return max((side / terms["cost"] for terms, side in rows if terms.get("cost")), default=-INF)


def verdict(seed, solver):
    """A status, "unbounded" or "error"; or what is wrong, starting with WRONG."""
    model = RandomModel(seed)
    costs = {chosen: model.least_cost(chosen) for chosen in model.case.schedules()}
    best = min(costs.values())
    options = {"solver": solver, "formulation": model.formulation, "gap": 0, "threads": 1}
    try:
        result = co.solve(model.case.problem(), rules=model.rules(), time_limit=20, **options)
    except co.ConstellationError as error:
        if "unbounded" in str(error):
            return "unbounded" if best == -INF else "WRONG: called unbounded"
        return f"error: {error}"
    if result.status == "infeasible":
        return "infeasible" if best == INF else "WRONG: called infeasible"
    sign = -1 if model.objective == "l1" else model.sense
    slack = 2e-6 * max(1, abs(best)) if abs(best) < INF else 0
    if result.bound is not None and sign * result.bound > best + slack:
        return f"WRONG: the bound {result.bound} passes the optimum {sign * float(best)}"
    if result.chosen is None:
        return result.status
    if costs.get(picked(result), INF) == INF:
        return "WRONG: a rule is broken"
    reached = costs[picked(result)]
    if sign * result.value < reached - 2e-6 * max(1, abs(reached)):
        return f"WRONG: the value {result.value} is not that of the schedule, {float(reached)}"
    if result.status == "optimal" and sign * result.value > best + slack:
        return f"WRONG: {result.value} is called optimal, and {sign * float(best)} exists"
    return result.status


def _numbered_verdict(solvers, seed):
    solver = solvers[seed % len(solvers)]
    return seed, solver, verdict(seed, solver)


def main(count, first=0, *solvers):
    count, first, tally = int(count), int(first), Counter()
    numbered = partial(_numbered_verdict, solvers or SOLVERS)
    with Pool() as pool:
        for seed, solver, text in pool.imap(numbered, range(first, first + count), 20):
            tally[text.partition(":")[0]] += 1
            if text not in ("optimal", "infeasible", "unbounded"):
                print(seed, solver, text, flush=True)
    print(dict(tally))
    return int("WRONG" in tally or tally["error"] > 0.02 * count)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
