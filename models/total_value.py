"""L1 with a value for each contact: Paris counts three times, and Tokyo twice.

    max Σ v_c · x_c

For a column of the chart: ready.total_value("priority"), or "duration" for the windows' lengths.
"""

import constellation_opt as co
from constellation_opt.rules import ready

VALUE = {"Paris": 3, "Tokyo": 2}

rules = co.Rules()
rules.set_objective(ready.total_value(lambda m, c: VALUE.get(m.station[c], 1)))

if __name__ == "__main__":
    print(co.solve(co.example(), rules=rules))
