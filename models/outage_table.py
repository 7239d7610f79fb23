"""No slot reaches into an outage. Copy this file and edit it.

It restates the built-in rule of --outages, for slots with a length.
"""

import pandas as pd

import constellation_opt as co
from constellation_opt.rules import count

rules = co.Rules()


@rules.replace
def outages(m):
    """Σ_{c of o, start_c < end_o, end_c > start_o} x_c ≤ 0    for each outage o

    A station's outage also stops its arrays, and its set-up and teardown.
    """
    start, end, none = m.column["start"], m.column["end"], [0] * len(m.CONTACTS)
    setup, teardown = m.column.get("setup", none), m.column.get("teardown", none)
    members = m.station_column.get("members", {})

    def is_stopped(c, outage):
        if outage.satellite not in (None, m.satellite[c]):
            return False
        if outage.station is None:
            return start[c] < outage.end and end[c] > outage.start
        used = [m.station[c], *map(str.strip, (members.get(m.station[c]) or "").split(";"))]
        overlaps = start[c] - setup[c] < outage.end and end[c] + teardown[c] > outage.start
        return outage.station in used and overlaps

    for outage in m.problem.outages:
        yield count(m, [c for c in m.CONTACTS if is_stopped(c, outage)]) <= 0


if __name__ == "__main__":
    down = pd.DataFrame({"station": ["Paris"], "start": ["1h"], "end": ["5h"]})
    problem = co.example(0, end="6h", length="5min", step="1min", outages=down)
    print(co.solve(problem, "l1", rules=rules))
