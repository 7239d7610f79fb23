"""The chart's last contact is chosen, and its first three are not.

    x_last = 1,    x_0 = x_1 = x_2 = 0

Contacts are usually typed in: ready.force([("P1-S1", "Nairobi", "2030-01-01T02:25")]).
This file takes them from the table, so that it fits any chart.
"""

import constellation_opt as co
from constellation_opt.rules import ready

rules = co.Rules()
rules.add(lambda m: ready.force(m.problem.contacts.tail(1))(m), name="take_last")
rules.add(lambda m: ready.forbid(m.problem.contacts.head(3))(m), name="skip_first")

if __name__ == "__main__":
    print(co.solve(co.example(), rules=rules))
