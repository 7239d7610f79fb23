"""L2, the smallest sum of squared gaps, as Kim's note states it. Copy this file and edit it.

In a triple (j, k, ℓ), k < ℓ are positions in x_G[j] = [1; x; 1] and t_G[j] = [start; t; end],
the contacts of station j between the ends of the horizon. This form seldom proves an optimum above
ten contacts a station, so run on its own, the file solves the example's first 10 hours.
"""

import pyomo.environ as pyo

import constellation_opt as co
from constellation_opt.rules import cadence_pairs

rules = co.Rules(objective="l2", formulation="reference")


@rules.replace
def cadence(m):
    """§4.1    x_k + x_ℓ ≤ ⌊1 + (t_ℓ − t_k) / τ_i⌋    for contacts k < ℓ of satellite i"""

    def rule(m, i, k, l):
        return m.x[k] + m.x[l] <= 1 + (m.tick[l] - m.tick[k]) // m.tau_ticks[i]

    # Only the pairs that are less than τ apart can bind. Ticks are whole microseconds.
    return pyo.Constraint(cadence_pairs(m), rule=rule)


@rules.replace
def gap_epigraph(m):
    """§4.6    z_jkℓ ≥ x_k + x_ℓ − Σ_{k<m<ℓ} x_m − 1    for each triple"""

    def rule(m, j, k, l):
        x = m.x_G[j]
        return m.z[j, k, l] >= x[k] + x[l] - sum(x[k + 1 : l]) - 1

    return pyo.Constraint(m.GAP_TRIPLES, rule=rule)


@rules.set_objective
def squared_gaps(m):
    """§4.6    min Σ (w_j (t_ℓ − t_k))² · z_jkℓ,    z ≥ 0"""
    t, w = m.t_G, m.weight
    total = sum((w[j] * (t[j][l] - t[j][k])) ** 2 * m.z[j, k, l] for j, k, l in m.GAP_TRIPLES)
    return pyo.Objective(expr=total, sense=pyo.minimize)


if __name__ == "__main__":
    print(co.solve(co.example(end="10h"), rules=rules))
