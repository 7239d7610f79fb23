"""Ready rules. Each function gives a rule for `Rules.add`, with its formula in its docstring.

`total_value` gives an objective for `Rules.set_objective`. In the formulas, x_c is 1 if contact c
is chosen, and t_c is its time. Names and columns are looked up when the model is built, so an
unknown one is an `InputError` then.
"""

from constellation_opt.rules.ready.amounts import (
    budget,
    min_amount,
    min_contacts,
    rolling_budget,
    total_value,
)
from constellation_opt.rules.ready.choices import forbid, force, outage
from constellation_opt.rules.ready.gaps import max_gap
from constellation_opt.rules.ready.onboard import battery, recorder
from constellation_opt.rules.ready.spacing import (
    first_slew,
    no_overlap,
    station_cadence,
    transition,
)

__all__ = [
    "battery",
    "budget",
    "first_slew",
    "forbid",
    "force",
    "max_gap",
    "min_amount",
    "min_contacts",
    "no_overlap",
    "outage",
    "recorder",
    "rolling_budget",
    "station_cadence",
    "total_value",
    "transition",
]
