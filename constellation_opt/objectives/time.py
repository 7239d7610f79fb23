"""The most time in contact: see rules/slots.py."""

from constellation_opt.objectives.base import StatedObjective


class MostTime(StatedObjective):
    name, meaning, axis_label = "time", "most time in contact", "time in contact"
    sign, unit, seconds_power = -1.0, " s", 1
    expression, rule_name = "contact_time", "most_time"


OBJECTIVE = MostTime()
