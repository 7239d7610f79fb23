"""L∞, the smallest largest gap, as Kim's note states it. Copy this file and edit it.

In a triple (j, k, ℓ), k < ℓ are positions in x_G[j] = [1; x; 1] and t_G[j] = [start; t; end],
the contacts of station j between the ends of the horizon. This form is slow above a few hundred
contacts, so run on its own, the file solves the example's first day.
"""

import pyomo.environ as pyo

import constellation_opt as co
from constellation_opt.rules import cadence_pairs

rules = co.Rules(objective="linf", formulation="reference")


@rules.replace
def cadence(m):
    """§4.1    x_k + x_ℓ ≤ ⌊1 + (t_ℓ − t_k) / τ_i⌋    for contacts k < ℓ of satellite i"""

    def rule(m, i, k, l):
        return m.x[k] + m.x[l] <= 1 + (m.tick[l] - m.tick[k]) // m.tau_ticks[i]

    # Only the pairs that are less than τ apart can bind. Ticks are whole microseconds.
    return pyo.Constraint(cadence_pairs(m), rule=rule)


@rules.replace
def largest_gap(m):
    """§4.3    R ≥ w_j (t_ℓ − t_k) · (x_k + x_ℓ − Σ_{k<m<ℓ} x_m − 1)    for each triple"""

    def rule(m, j, k, l):
        x, t = m.x_G[j], m.t_G[j]
        return m.weight[j] * (t[l] - t[k]) * (x[k] + x[l] - sum(x[k + 1 : l]) - 1) <= m.R

    return pyo.Constraint(m.GAP_TRIPLES, rule=rule)


@rules.set_objective
def smallest_largest_gap(m):
    """§4.3    min R"""
    return pyo.Objective(expr=m.R, sense=pyo.minimize)


if __name__ == "__main__":
    print(co.solve(co.example(end="24h"), rules=rules))
