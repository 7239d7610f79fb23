"""L1, the most contacts, as Kim's note states it. Copy this file and edit it."""

import pyomo.environ as pyo

import constellation_opt as co
from constellation_opt.rules import cadence_pairs

rules = co.Rules(objective="l1", formulation="reference")


@rules.replace
def cadence(m):
    """§4.1    x_k + x_ℓ ≤ ⌊1 + (t_ℓ − t_k) / τ_i⌋    for contacts k < ℓ of satellite i"""

    def rule(m, i, k, l):
        return m.x[k] + m.x[l] <= 1 + (m.tick[l] - m.tick[k]) // m.tau_ticks[i]

    # Only the pairs that are less than τ apart can bind. Ticks are whole microseconds.
    return pyo.Constraint(cadence_pairs(m), rule=rule)


@rules.set_objective
def most_contacts(m):
    """§4.2    max Σ x"""
    return pyo.Objective(expr=sum(m.x[c] for c in m.CONTACTS), sense=pyo.maximize)


if __name__ == "__main__":
    print(co.solve(co.example(), rules=rules))
