"""The smallest largest latency of the images that are taken."""

from constellation_opt.objectives.latency import Latency


class MaxLatency(Latency):
    name, meaning, axis_label = "max_latency", "smallest largest latency", "largest latency"
    expression, rule_name = "max_latency", "least_max_latency"
    variable, figure = "latency_limit", "max"


OBJECTIVE = MaxLatency()
