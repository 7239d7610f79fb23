"""Seeded problems too large to enumerate, under mixtures of rules and objectives of any scale."""

import math
import random
from bisect import bisect_right
from fractions import Fraction
from itertools import pairwise

import pyomo.environ as pyo

import constellation_opt as co
from tests.oracle import case_of
from tests.presolve.structures import (
    MAKERS,
    Structure,
    add,
    groups,
    sized_stock,
    switches,
    total,
    variable,
)

HORIZON = 149
GOALS = ["l1", "linf", "linf", "l2", "linear", "linf and terms", "l2 and terms"]


def crowded_case(rng):
    """Passes over neighbouring stations, so that the cadence binds."""
    satellites, stations, rows = "ABCD"[: rng.randint(2, 4)], "pqrs"[: rng.randint(2, 4)], []
    for _ in range(rng.randint(14, 28)):
        satellite, time = rng.choice(satellites), rng.randint(0, HORIZON - 3)
        near = rng.sample(stations, rng.randint(1, min(3, len(stations))))
        rows += [(satellite, station, time + n) for n, station in enumerate(near)]
    case = case_of(sorted(set(rows)), 0, 0, HORIZON)
    case.taus = {name: Fraction(rng.choice([0, 4, 9, 14, 20, 30])) for name in case.taus}
    if rng.random() < 0.4:
        case.weights = {name: rng.choice([1, 1, 2, Fraction(1, 2), 0]) for name in case.weights}
    if rng.random() < 0.25:
        reach = [0, 1, 2, 5, 14]
        case.windows = [(t - rng.choice(reach), t + rng.choice(reach)) for *_, t in case.contacts]
    return case


def _rule(state):
    return Structure(state, least_cost=None)


def minimums(case, rng):
    """As many as some random schedule has, or nearly, which earliest-first seldom matches."""
    role, share, chosen = rng.choice([0, 1, 1]), rng.choice([0.4, 0.7, 1]), []
    for c in rng.sample(range(len(case.contacts)), len(case.contacts)):
        chosen += [c] * all(case.keeps_cadence((c, other)) for other in chosen)

    def state(m, block):
        for members in groups(case, role):
            least = int(share * len(set(members) & set(chosen)))
            add(block, total(m, dict.fromkeys(members, 1)) >= least)

    return _rule(state)


def revisits(case, rng):
    """A contact in each period, which with switches makes a set cover."""
    period = rng.choice([50, 75, 150])

    def state(m, block):
        for members in groups(case, 1):
            for n in range(HORIZON // period + 1):
                if within := [c for c in members if case.contacts[c][2] // period == n]:
                    add(block, total(m, dict.fromkeys(within, 1)) >= 1)

    return _rule(state)


def battery(case, rng):
    """Its size and its first charge may be variables, and it may have to end as it began."""
    rate, most = Fraction(1, rng.choice([10, 20, 35])), rng.choice([2, 3, 4.5])
    sized, start = rng.random() < 0.4, rng.choice(["full", "free", "priced", "cyclic", "cyclic"])

    def state(m, block):
        size = variable(block, 0, most) if sized else most
        cost = 2 * size if sized else 0
        for contacts in groups(case, 0):
            first = before = size if start == "full" else variable(block, 0, most)
            times = [case.start, *(case.contacts[c][2] for c in contacts)]
            for c, (earlier, now) in zip(contacts, pairwise(times), strict=True):
                charge = variable(block, 0)
                add(block, charge <= before + float(rate * (now - earlier)) - m.x[c])
                add(block, charge <= size - m.x[c])
                before = charge
            if start == "cyclic":
                add(block, before >= first)
            cost += first if start == "priced" else 0
        return cost

    return _rule(state)


def rewarded_stock(case, rng):
    """Nothing but the stock's own rows keeps its last level from growing for ever."""
    price = rng.choice([1, 2])

    def state(m, block):
        level = 0
        for c in range(len(case.contacts)):
            level, before = variable(block, 0), level
            add(block, level <= before + m.x[c])
        return -price * level

    return _rule(state)


def running_totals(case, rng):
    """At most so much in any period, as differences of totals, stated in one of many ways."""
    period, most = rng.choice([25, 40, 70]), rng.randint(1, 4)
    unit, zero = rng.choice([1, 1, -1, 0.1, 1e6]), rng.choice([0, 0, 5])
    amounts = [rng.choice([1, 1, 2]) for _ in case.contacts]
    integer, cap = rng.random() < 0.3 and unit in (1, -1), rng.choice([math.inf, math.inf, 7])
    exact, named = rng.random() < 0.6, rng.random() < 0.3

    def state(m, block):
        for contacts in groups(case, 0):
            times, totals = [case.contacts[c][2] for c in contacts], [zero * unit]
            for c, time in zip(contacts, times, strict=True):
                ends = sorted((zero * unit, (zero + cap) * unit))
                totals.append(variable(block, *ends, integer=integer))
                step = (totals[-1] - totals[-2]) / unit - amounts[c] * m.x[c]
                add(block, step == 0 if exact else step >= 0)
                recent = totals[-1] - totals[bisect_right(times, time - period)]
                if named:
                    recent, meaning = variable(block), recent
                    add(block, recent == meaning)
                add(block, recent / unit <= most)

    return _rule(state)


def any_one_may_fail(case, rng):
    """A contact in each period, whichever satellite fails."""
    period = rng.choice([60, 100])

    def state(m, block):
        for members in groups(case, 1):
            for after in range(0, HORIZON - period, 20):
                soon = [c for c in members if after < case.contacts[c][2] <= after + period]
                for failed in sorted({case.contacts[c][0] for c in soon}):
                    if others := [c for c in soon if case.contacts[c][0] != failed]:
                        add(block, total(m, dict.fromkeys(others, 1)) >= 1)

    return _rule(state)


def partners(case, rng):
    """Some contacts are chosen only with another of their station, a little before or after."""
    before, after = rng.choice([(12, 12), (25, 25), (0, 25), (20, 5)])
    needy = {c for c in range(len(case.contacts)) if rng.random() < 0.85}

    def state(m, block):
        for members in groups(case, 1):
            for c in needy.intersection(members):
                near = (
                    d
                    for d in members
                    if -before <= case.contacts[d][2] - case.contacts[c][2] <= after
                )
                add(block, m.x[c] <= total(m, {d: 1 for d in near if d != c}))

    return _rule(state)


def relays(case, rng):
    """A contact needs one of its satellite's at the first station, within a deadline."""
    deadline, relay = rng.choice([40, 80]), case.contacts[0][1]

    def state(m, block):
        for own in groups(case, 0):
            times = {d: case.contacts[d][2] for d in own if case.contacts[d][1] == relay}
            for c in (c for c in own if c not in times):
                soon = [
                    d for d, time in times.items() if 0 < time - case.contacts[c][2] <= deadline
                ]
                add(block, m.x[c] <= total(m, dict.fromkeys(soon, 1)))

    return _rule(state)


def all_or_nothing(case, rng):
    """A station gets nothing or enough, for a reward; and what it lacks may have a convex price."""
    amounts = {
        c: rng.choice(rng.choice([[1], [2, 3, 4], [0.7, math.pi]]))
        for c in range(len(case.contacts))
    }
    least, most, reward = rng.choice([3, 5]), rng.choice([5, 8.5]), rng.choice([0, 4])
    convex = rng.random() < 0.5

    def state(m, block):
        cost = 0
        for members in groups(case, 1):
            served, got = (
                variable(block, 0, 1, integer=True),
                total(m, {c: amounts[c] for c in members}),
            )
            add(block, got >= least * served)
            add(block, got <= most * served)
            cost -= reward * served
        for members in groups(case, 0) if convex else ():
            lack, price = variable(block, -50, 50), variable(block, 0)
            add(block, lack == 6 - total(m, {c: amounts[c] for c in members}))
            for point in range(7):
                add(block, price >= 2 * point * lack - point**2)
            cost += price
        return cost

    return _rule(state)


class Mixture:
    """The seed picks each structure in turn, and up to three more join it."""

    STRUCTURES = (*MAKERS, *[battery] * 4, *[switches, sized_stock] * 2, rewarded_stock, revisits)

    STRUCTURES += (running_totals, any_one_may_fail, partners, relays, all_or_nothing) * 2

    def __init__(self, seed, attempt=0):
        rng = random.Random(f"{seed} {attempt}")
        self.case = case = crowded_case(rng)
        self.problem = case.problem()
        self.makers = [self.STRUCTURES[seed % len(self.STRUCTURES)]]
        self.makers += rng.sample(self.STRUCTURES, int(rng.random() < 0.3))
        self.makers += [make for make in (minimums, revisits) if rng.random() < 0.3]
        self.makers += [revisits] * (switches in self.makers and rng.random() < 0.5)
        self.structures = [make(case, rng) for make in self.makers]
        self.goal = rng.choice(GOALS)
        self.measure = rng.choice(["linf", "l2"]) if self.goal == "linear" else self.goal.split()[0]
        self.is_own = self.goal not in ("l1", "linf", "l2")
        self.factor = 0 if self.goal == "linear" else rng.choice([1, 1, 3, 0.125])
        self.price = {"linf and terms": 2, "l2 and terms": 100}.get(self.goal, 1)
        prices = rng.choice([[0], [0], [1], [-1], [-3, -1, 0, 2], [-2.5, 1]])
        self.prices = {c: rng.choice(prices) for c in range(len(case.contacts))}
        self.scale, self.constant = (-1 if self.goal == "l1" else 1), 0
        if self.is_own:
            self.scale = rng.choice([1, -1]) * rng.choice([1, 1, 1e-10, 1e-5, 1e7])
            self.constant = rng.choice([0, 0, 0, 1e8])
        # The value of a random schedule, which a rule may just allow, in some unit.
        self.ceiling, self.ceiling_unit = None, rng.choice([1, 3600, 7, 0.1])
        if self.measure != "l1" and rng.random() < 0.3:
            share = rng.uniform(0.2, 0.7)
            chosen = [c for c in range(len(case.contacts)) if rng.random() < share]
            self.ceiling = float(case.value(chosen, self.measure))

    def __repr__(self):
        makers = "+".join(make.__name__ for make in self.makers)
        ceiling = "" if self.ceiling is None else f", {self.measure} <= {self.ceiling}"
        return (
            f"{makers}, {self.goal} × {self.scale}{ceiling}{', windows' * bool(self.case.windows)}"
        )

    def cost(self, value, *, plainly=False):
        """A result's value or bound as a cost to minimise, at the scale of `plainly`."""
        return value if plainly and self.is_own else value / self.scale - self.constant

    def rules(self, *, plainly=False):
        """Stated `plainly`, the objective and the ceiling have no scale, unit or constant."""
        rules, costs = co.Rules(objective=self.measure), []
        scale, constant, unit = (1, 0, 1)
        if not plainly:
            scale, constant, unit = self.scale, self.constant, self.ceiling_unit

        @rules.add
        def structures(m):
            costs.clear()
            for n, structure in enumerate(self.structures):
                m.add_component(f"part{n}", block := pyo.Block(concrete=True))
                block.rows = pyo.ConstraintList()
                cost = structure.state(m, block)
                costs.append(0 if cost is None else cost)
            if self.ceiling is not None:
                yield m.measure / unit <= self.ceiling / unit

        def own(m):
            cost = self.price * (sum(costs) + total(m, self.prices)) + constant
            cost += self.factor * m.measure if self.factor else 0
            return pyo.Objective(expr=scale * cost, sense=1 if scale > 0 else -1)

        if self.is_own:
            rules.set_objective(own)
        return rules
