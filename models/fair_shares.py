"""The objective `fair`, the least root mean square of the groups' unmet shares.

Copy this file and edit it. Here every request needs a duration.
"""

import pandas as pd
import pyomo.environ as pyo

import constellation_opt as co

rules = co.Rules(objective="fair")


@rules.replace
def mean_square_unmet(m, lines=200):
    """min F,    F = Σ_g (u_g / 100)² / |G|,    u_g = 100·(1 − Σ_{r of g} T_r / Σ_{r of g} full_r)

    u_g is group g's unmet share in percent. So that any MILP solver takes its square q_g, that is
    held up by tangents: q_g ≥ 2·a·u_g − a², for `lines` evenly spaced points a. They lie at most
    (50 / lines)² below it. The built-in rule chooses its lines from the slots' lengths.
    """
    group, full = m.request_column["group"], m.request_column["duration"]
    m.GROUPS = pyo.Set(initialize=list(dict.fromkeys(group.values())))
    m.unmet = pyo.Var(m.GROUPS, bounds=(0, 100))
    m.unmet_squared = pyo.Var(m.GROUPS, bounds=(0, 100**2))

    def share(m, g):
        own = [r for r in m.REQUESTS if group[r] == g]
        asked = sum(full[r] for r in own)
        return asked / 100 * m.unmet[g] + sum(m.served_time[r] for r in own) == asked

    def tangent(m, g, n):
        a = 100 * n / lines
        return m.unmet_squared[g] >= 2 * a * m.unmet[g] - a**2

    m.unmet_share = pyo.Constraint(m.GROUPS, rule=share)
    m.unmet_lines = pyo.Constraint(m.GROUPS, range(1, lines + 1), rule=tangent)
    return pyo.Expression(expr=sum(m.unmet_squared.values()) / (100**2 * len(m.GROUPS)))


if __name__ == "__main__":
    asked = pd.DataFrame({"stations": ["Paris", "Seoul"], "duration": "1h", "min_duration": "4min"})
    print(co.solve(co.example(0, end="12h", step="1min", requests=asked), rules=rules))
