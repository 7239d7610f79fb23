"""A satellite and an antenna each do one thing at a time. Copy this file and edit it.

It restates the built-in rules of slots, so it needs --length, or requests with a duration.
"""

import constellation_opt as co
from constellation_opt.rules import count

rules = co.Rules()


@rules.replace
def one_per_satellite(m):
    """Σ_{c of i, start_c ≤ t < end_c} x_c ≤ 1    for each satellite i and moment t"""
    start, end = m.column["start"], m.column["end"]
    for slots in m.contacts_of_satellite.values():
        yield from at_each_moment(m, {c: (start[c], end[c]) for c in slots}, 1)


@rules.replace
def one_per_antenna(m):
    """Σ_{c at j, start_c − setup_c ≤ t < end_c + teardown_c} x_c ≤ A_j    for each j and t

    Station j has A_j antennas. A slot of an array counts at each of its members.
    """
    start, end, none = m.column["start"], m.column["end"], [0] * len(m.CONTACTS)
    setup, teardown = m.column.get("setup", none), m.column.get("teardown", none)
    antennas, members = (m.station_column.get(name, {}) for name in ("antennas", "members"))
    busy = {}
    for c in m.CONTACTS:
        array = members.get(m.station[c])
        for j in map(str.strip, array.split(";")) if array else [m.station[c]]:
            busy.setdefault(j, {})[c] = (start[c] - setup[c], end[c] + teardown[c])
    for j, spans in busy.items():
        yield from at_each_moment(m, spans, antennas.get(j) or 1)


def at_each_moment(m, spans, most):
    """It is enough to look at the moments at which a span begins. Times are in whole µs."""
    spans = {c: (round(a, 6), round(b, 6)) for c, (a, b) in spans.items()}
    for t in sorted({a for a, _ in spans.values()}):
        yield count(m, [c for c, (a, b) in spans.items() if a <= t < b]) <= most


if __name__ == "__main__":
    print(co.solve(co.example(0, end="6h", length="5min", step="1min"), "l1", rules=rules))
