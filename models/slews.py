"""The built-in rule `slews` pair by pair, with `spare` seconds more, and a start at the nadir.

    x_k + x_ℓ ≤ 1    for a satellite's contacts with start_k ≤ start_ℓ < end_k + T(θ_kℓ) + spare

T(θ_kℓ) is the time to turn from k's last line of sight to ℓ's first, and to settle. It needs a
chart from `simulate --pointing`, and a `slew_rate` in the satellites' table.
The built-in rule merges these pairs into cliques, which is much faster on a large chart.
"""

from importlib.resources import files

import numpy as np

import constellation_opt as co
from constellation_opt.problems.agility.slews import slews_of
from constellation_opt.rules import ready

rules = co.Rules()
rules.add(ready.first_slew())


@rules.replace
def slews(m, spare=0.0):
    start, end = np.array(m.column["start"]), np.array(m.column["end"])
    for satellite in slews_of(m.problem).values():
        for place, k in enumerate(satellite.contacts):
            later = satellite.contacts[place + 1 :]
            (seconds,), _ = satellite.between([place], slice(place + 1, None))
            for l in later[start[later] < end[k] + seconds + spare]:
                yield m.x[k] + m.x[l] <= 1


if __name__ == "__main__":
    sites = files("constellation_opt.data") / "sites.csv"
    chart = co.simulate(
        walker="98:1/1/0@600km", sites=sites, start="2030-01-01", duration="12h", pointing=True
    )
    agility = {"slew_rate": {"P1-S1": 0.5}, "settling_time": {"P1-S1": 5}}
    problem = co.Problem(chart, length="3min", step="1min", satellite_columns=agility)
    print(co.solve(problem, "l1", rules=rules))
