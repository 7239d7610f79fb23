"""Each satellite makes at most 10 contacts in each day of the time axis.

    Σ_{c of i, 86,400·d ≤ t_c < 86,400·(d+1)} x_c ≤ 10    for each satellite i and day d

For 30 minutes of windows a day instead: ready.budget("30min", column="duration", period="1d").
"""

import constellation_opt as co
from constellation_opt.rules import ready

rules = co.Rules()
rules.add(ready.budget(10, period="1d"), name="daily_budget")

if __name__ == "__main__":
    print(co.solve(co.example(), rules=rules))
