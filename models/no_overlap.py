"""A satellite's windows do not overlap, and 20 minutes of set-up lie between them.

    Σ_{c of i, start_c ≤ t < end_c + 20 min} x_c ≤ 1    for each satellite i and moment t

The chart needs windows. With per="station", the rule is for the stations' antennas.
The cadence still holds; --tau 0 turns it off.
"""

import constellation_opt as co
from constellation_opt.rules import ready

rules = co.Rules()
rules.add(ready.no_overlap(setup="20min"))

if __name__ == "__main__":
    print(co.solve(co.example(), rules=rules))
