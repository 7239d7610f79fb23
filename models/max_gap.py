"""No station waits longer than 12 hours.

    Σ_{t_k < t_c ≤ t_k + 12 h} x_c ≥ 1    for each position k of a station with t_k + 12 h < end

This is --max-gap 12h. For some stations only: ready.max_gap({"Paris": "10h", "Seoul": "11h"}).
"""

import constellation_opt as co
from constellation_opt.rules import ready

rules = co.Rules()
rules.add(ready.max_gap("12h"))

if __name__ == "__main__":
    print(co.solve(co.example(), "l1", rules=rules))
