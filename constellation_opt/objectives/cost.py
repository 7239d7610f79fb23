"""The least cost of the chosen satellites, stations and contacts: see rules/selection.py."""

from constellation_opt.objectives.base import StatedObjective


class LeastCost(StatedObjective):
    name, axis_label = "cost", "cost"
    meaning = "cheapest satellites and stations that obey the rules"
    expression, rule_name = "total_cost", "least_cost"
    if_empty = "no rule asks for a contact, so none is chosen: give --max-gap"


OBJECTIVE = LeastCost()
