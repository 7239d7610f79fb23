"""The whole network is down from hour 12 to hour 15 of the time axis.

    Σ_{c : 12 h ≤ t_c < 15 h, or its window overlaps that time} x_c ≤ 0

For one station, by date: ready.outage("2030-01-01T12:00", "2030-01-01T15:00", station="Seoul").
"""

import constellation_opt as co
from constellation_opt.rules import ready

rules = co.Rules()
rules.add(ready.outage("12h", "15h"))

if __name__ == "__main__":
    print(co.solve(co.example(), rules=rules))
