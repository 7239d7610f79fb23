"""Random rules with an independent test for each, and charts too large to enumerate."""

import random

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import constellation_opt as co
from constellation_opt.rules import count


def random_rules(case, seed):
    """Gives the Rules, a test of a schedule, and whether the stock cadence still holds."""
    rng, size = random.Random(seed), len(case.contacts)
    rules, rows = co.Rules(), []
    for _ in range(rng.randint(0, 4)):
        kind = rng.choice(["budget", "least", "mixed", "equal", "cover", "fix"])
        members = rng.sample(range(size), 1 if kind == "fix" else rng.randint(2, 5))
        if kind == "cover":
            station = case.contacts[members[0]][1]
            members = [c for c in range(size) if case.contacts[c][1] == station]
            members = members[rng.randrange(len(members)) :][:2]
        weights = {"budget": [1, 2, 3.5], "mixed": [-2, -1, 1, 3]}.get(kind, [1])
        terms = {c: rng.choice(weights) for c in members}
        level = rng.randint(0, 1) if kind == "fix" else rng.randint(1, 2)
        low, high = {
            "budget": (None, level + 2),
            "mixed": (-1, level),
            "least": (level, None),
            "cover": (1, None),
        }.get(kind, (level, level))
        rows.append((terms, low, high))

    cadence = rng.choice(["kept", "kept", "removed", "replaced"])
    if cadence == "removed":
        rules.remove("cadence")
    elif cadence == "replaced":
        groups = [[c for c in range(size) if case.contacts[c][0] == name] for name in case.taus]
        rules.replace(
            lambda m: pyo.Constraint(
                range(len(groups)), rule=lambda m, g: count(m, groups[g]) <= 2
            ),
            name="cadence",
        )

    def row(m, r):
        terms, low, high = rows[r]
        return low, sum(weight * m.x[c] for c, weight in terms.items()), high

    if rows:
        rules.add(lambda m: pyo.Constraint(range(len(rows)), rule=row), name="random")

    # A variable of its own: contacts beyond the second of a few cost overtime, which is limited.
    few = rng.sample(range(size), 5) if rng.random() < 0.3 else []
    if few:

        @rules.add
        def overtime(m):
            m.extra = pyo.Var(bounds=(0, 1.5))
            return count(m, few) <= 2 + m.extra

    def allowed(picked):
        for terms, low, high in rows:
            total = sum(terms.get(c, 0) for c in picked)
            if (low is not None and total < low) or (high is not None and total > high):
                return False
        if cadence == "replaced" and any(len(set(picked) & set(group)) > 2 for group in groups):
            return False
        return len(set(picked) & set(few)) <= 3

    return rules, allowed, cadence == "kept"


def passes(seed, count=700, stations=20):
    """Passes over neighbouring stations, so that most contacts have rivals."""
    rng = np.random.default_rng(seed)
    rows = []
    for time in rng.integers(0, 120 * count, count):
        satellite, first = rng.integers(12), rng.integers(stations)
        rows += [
            (f"s{satellite}", f"g{(first + n) % stations}", time + 6 * n)
            for n in range(rng.integers(2, 6))
        ]
    return pd.DataFrame(rows, columns=["satellite", "station", "time"])


def crowded(seed, count=100, stations=12):
    """Passes at a steady pace, each of which can serve one of the five stations that it sees."""
    rng = np.random.default_rng(seed)
    rows = [
        (f"s{n}", f"g{station}", 1000 * n + rng.integers(50))
        for n in range(count)
        for station in rng.choice(stations, 5, replace=False)
    ]
    return co.Problem(pd.DataFrame(rows, columns=["satellite", "station", "time"]), 60)


def keeps_cadence(schedule, tau):
    steps = schedule.sort_values("time").groupby("satellite")["time"].diff().dropna()
    return bool((steps >= tau).all())
