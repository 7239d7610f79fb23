"""On-board storage: a rule with variables of its own.

A contact records one image. A satellite holds 2, and relays one every 2 hours.

    stored_ℓ ≥ stored_k − (t_ℓ − t_k) / 2 h + x_ℓ    for consecutive contacts k, ℓ of a satellite
    x_ℓ ≤ stored_ℓ ≤ 2

stored is an upper estimate of what is on board; the result has it in `variables`.
"""

from itertools import pairwise

import pyomo.environ as pyo

import constellation_opt as co

CAPACITY = 2
SECONDS_PER_IMAGE = 7200

rules = co.Rules()


@rules.add
def storage(m):
    m.stored = pyo.Var(m.CONTACTS, bounds=(0, CAPACITY))
    m.recorded = pyo.Constraint(m.CONTACTS, rule=lambda m, c: m.x[c] <= m.stored[c])

    def balance(m, k, l):
        relayed = (m.time[l] - m.time[k]) / SECONDS_PER_IMAGE
        return m.stored[l] >= m.stored[k] - relayed + m.x[l]

    steps = [step for contacts in m.contacts_of_satellite.values() for step in pairwise(contacts)]
    return pyo.Constraint(steps, rule=balance)


if __name__ == "__main__":
    print(co.solve(co.example(), rules=rules))
