"""The most value of served requests: see rules/requests.py."""

from constellation_opt.objectives.base import StatedObjective


class MostValue(StatedObjective):
    name, meaning, axis_label = "value", "most value of served requests", "value served"
    sign, expression, rule_name = -1.0, "served_value", "most_value"


OBJECTIVE = MostValue()
