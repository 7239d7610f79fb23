"""The least mean latency of the images that are taken."""

from constellation_opt.objectives.latency import Latency


class MeanLatency(Latency):
    name, meaning, axis_label = "mean_latency", "least mean latency of the images", "mean latency"
    expression, rule_name = "mean_latency", "least_mean_latency"
    variable, figure = "latency_mean", "mean"
    default_optimality_gap = 1e-4


OBJECTIVE = MeanLatency()
