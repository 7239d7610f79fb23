"""A schedule's gaps as an analyst reads them, in unweighted seconds."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen, measured_gaps
from constellation_opt.support.units import MICROSECONDS

PERCENTILES = {"p50": 50, "p90": 90, "p99": 99}


def wait_table(problem: Problem, chosen: Chosen) -> pd.DataFrame:
    """For each target: the time-average gap, the mean wait, and percentiles of its gaps."""
    target, start, end = measured_gaps(problem, chosen)
    by_target = np.split((end - start) / MICROSECONDS, np.flatnonzero(np.diff(target)) + 1)
    index = pd.Index(problem.measured, name=problem.target_role)
    return pd.DataFrame([_figures(gaps, _horizon(problem)) for gaps in by_target], index=index)


def overall(problem: Problem, chosen: Chosen) -> dict[str, float]:
    """The same figures, and the min, mean and max gap, over the gaps of all targets together."""
    _, start, end = measured_gaps(problem, chosen)
    gaps = (end - start) / MICROSECONDS
    revisit = {"min": float(gaps.min()), "mean": float(gaps.mean()), "max": float(gaps.max())}
    return revisit | _figures(gaps, _horizon(problem) * len(problem.measured))


def _figures(gaps: NDArray[np.float64], observed: float) -> dict[str, float]:
    """A random moment falls in a gap g with chance g / `observed`, and then waits g / 2."""
    average = float(gaps @ gaps) / observed if observed else 0.0
    return {"time_average": average, "mean_wait": average / 2, **percentiles(gaps)}


def percentiles(values: NDArray[np.float64]) -> dict[str, float]:
    """By the nearest rank, in whole numbers: each percentile is a value that occurs."""
    values = np.sort(values)
    ranks = {name: (share * len(values) - 1) // 100 for name, share in PERCENTILES.items()}
    return {name: float(values[rank]) for name, rank in ranks.items()}


def _horizon(problem: Problem) -> float:
    return (problem.end_tick - problem.start_tick) / MICROSECONDS
