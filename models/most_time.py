"""The objective `time`, the most time in contact. Copy this file and edit it."""

import pyomo.environ as pyo

import constellation_opt as co

rules = co.Rules(objective="time")


@rules.replace
def contact_time(m):
    """max T,    T = Σ (end_c − start_c)·x_c,    counting only what is inside the horizon"""
    start, end = m.column["start"], m.column["end"]
    seconds = [min(end[c], m.end) - max(start[c], m.start) for c in m.CONTACTS]
    return pyo.Expression(expr=sum(seconds[c] * m.x[c] for c in m.CONTACTS))


if __name__ == "__main__":
    print(co.solve(co.example(0, end="6h", length="4min..6min", step="1min"), rules=rules))
