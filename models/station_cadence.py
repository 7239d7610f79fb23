"""A station has two antennas, and a contact keeps one of them busy for 2 hours.

    Σ_{c∈K} x_c ≤ 2    for each maximal set K of a station's contacts that spans less than 2 h

Either number may differ by station: ready.station_cadence("2h", antennas={"London": 2}).
"""

import constellation_opt as co
from constellation_opt.rules import ready

rules = co.Rules()
rules.add(ready.station_cadence("2h", antennas=2))

if __name__ == "__main__":
    print(co.solve(co.example(), rules=rules))
