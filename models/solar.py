"""A battery that charges in sunlight, and supplies an idle load, the contacts and the slews.

    dq/dt = charging·[in sunlight] − idle − power·[in contact] − slewing·[in a slew]

The charge q starts at `capacity`, never exceeds it, and must stay at `reserve` or above. Energy is
in Wh and power in W. `sunlight` names the file that `simulate --sunlight-out` writes.
A `slewing` above 0 needs what the rule of slews needs.
"""

import tempfile
from importlib.resources import files
from pathlib import Path

import constellation_opt as co
from constellation_opt.rules import ready

rules = co.Rules()


@rules.add
def solar(
    m,
    sunlight="sunlight.csv",
    capacity=100.0,
    reserve=20.0,
    charging=60.0,
    idle=20.0,
    power=300.0,
    slewing=0.0,
):
    watts = {"charging": charging, "idle": idle, "power": power, "slewing": slewing}
    return ready.battery(capacity, use=0, reserve=reserve, sunlight=sunlight, **watts)(m)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "sunlight.csv")
        chart = co.simulate(
            walker="98:1/1/0@600km",
            sites=files("constellation_opt.data") / "sites.csv",
            start="2030-01-01",
            duration="12h",
            sunlight_out=table,
        )
        problem = co.Problem(chart, 0, start=0, end="12h")
        print(co.solve(problem, "l1", rules=rules, params={"sunlight": str(table)}))
