"""A request is served once, or in pieces if it allows them. Copy this file and edit it.

It restates the built-in rules of --requests. For a request r, T_r is the time that it gets, and
s_r is 1 if it is served.
"""

import pandas as pd
import pyomo.environ as pyo

import constellation_opt as co
from constellation_opt.rules import count

rules = co.Rules()


@rules.replace
def served(m):
    """T_r = Σ_{c of r} length_c·x_c    as m.served_time,    and s_r as m.served

    s_r = Σ_{c of r} x_c, or a binary variable of its own if r may be split.
    """
    slots, split = m.contacts_of_request, m.request_column["split"]
    m.served_time = pyo.Expression(
        m.REQUESTS, rule=lambda m, r: sum(m.length[c] * m.x[c] for c in slots[r])
    )
    m.has_pieces = pyo.Var([r for r in m.REQUESTS if split[r]], domain=pyo.Binary)
    return pyo.Expression(
        m.REQUESTS, rule=lambda m, r: m.has_pieces[r] if split[r] else count(m, slots[r])
    )


@rules.replace
def served_once(m):
    """Σ_{c of r} x_c ≤ 1    for each request r that may not be split"""
    whole = [r for r in m.REQUESTS if not m.request_column["split"][r]]
    return pyo.Constraint(whole, rule=lambda m, r: count(m, m.contacts_of_request[r]) <= 1)


@rules.replace
def served_in_pieces(m):
    """least_r·s_r ≤ T_r ≤ full_r·s_r,    s_r ≤ Σ_{c of r} x_c ≤ pieces_r    if r may be split"""
    column = m.request_column
    for r in m.has_pieces:
        full, least = column["duration"][r], column["min_duration"][r]
        pieces = count(m, m.contacts_of_request[r])
        yield m.served_time[r] >= (full if least is None else least) * m.served[r]
        yield m.served_time[r] <= full * m.served[r]
        yield pieces >= m.served[r]
        if column["pieces"][r]:
            yield pieces <= column["pieces"][r]


@rules.replace
def required_requests(m):
    """s_r ≥ 1    for each request r that must be served"""
    required = [r for r in m.REQUESTS if m.request_column["required"][r]]
    return pyo.Constraint(required, rule=lambda m, r: m.served[r] >= 1)


if __name__ == "__main__":
    asked = pd.DataFrame({"stations": ["Paris", "Seoul"], "duration": ["4min", "3min"]})
    print(co.solve(co.example(0, step="1min", requests=asked), "value", rules=rules))
