"""What a schedule means, straight from the data: its gaps, its value, and the checker.

A schedule is a boolean array with one entry for each contact. Nothing here knows of a model.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from constellation_opt.problems.problem import Problem
from constellation_opt.support.arrays import Ints
from constellation_opt.support.units import MICROSECONDS, format_number

Chosen = NDArray[np.bool_]


def every_contact(problem: Problem) -> Chosen:
    return np.ones(len(problem), dtype=bool)


def no_contact(problem: Problem) -> Chosen:
    return np.zeros(len(problem), dtype=bool)


def gap_edges(problem: Problem, chosen: Chosen) -> tuple[Ints, Ints, Ints]:
    """Each gap's target, start and end (in microseconds), by target and then by time."""
    if problem.gaps == "windows":
        return _uncovered(problem, chosen)
    count = len(problem.targets)
    everyone = np.arange(count)
    target = np.concatenate((everyone, problem.target_of[chosen], everyone))
    first, last = np.full(count, problem.start_tick), np.full(count, problem.end_tick)
    order = np.argsort(target, kind="stable")
    target, tick = target[order], np.concatenate((first, problem.ticks[chosen], last))[order]
    same = target[1:] == target[:-1]
    return target[1:][same], tick[:-1][same], tick[1:][same]


def _uncovered(problem: Problem, chosen: Chosen) -> tuple[Ints, Ints, Ints]:
    """The stretches that no chosen window covers. A target with none gets one of length 0.

    With the openings and the closings each in order, a target is out of contact from the n-th
    closing to the next opening, if that comes later.
    """
    count, own = len(problem.targets), problem.target_of[chosen]
    target = np.concatenate((np.arange(count), own))
    start = np.concatenate((np.full(count, problem.start_tick), problem.closes[chosen]))
    end = np.concatenate((np.full(count, problem.end_tick), problem.opens[chosen]))
    start, end = (ticks[np.lexsort((ticks, target))] for ticks in (start, end))
    target = np.sort(target)
    keep = end > start
    covered = np.flatnonzero(np.bincount(target[keep], minlength=count) == 0)
    keep[np.searchsorted(target, covered)] = True
    return target[keep], start[keep], end[keep]


def measured_gaps(problem: Problem, chosen: Chosen) -> tuple[Ints, Ints, Ints]:
    """`gap_edges` without the ground stations, whose gaps come last."""
    target, start, end = gap_edges(problem, chosen)
    count = np.searchsorted(target, len(problem.measured))
    return target[:count], start[:count], end[:count]


def weighted_gaps(problem: Problem, chosen: Chosen) -> NDArray[np.float64]:
    target, start, end = gap_edges(problem, chosen)
    return problem.weights[target] * ((end - start) / MICROSECONDS)


def largest_gap(problem: Problem, chosen: Chosen) -> float:
    return float(weighted_gaps(problem, chosen).max())


def sum_of_squared_gaps(problem: Problem, chosen: Chosen) -> float:
    return math.fsum((weighted_gaps(problem, chosen) ** 2).tolist())


def gap_table(problem: Problem, chosen: Chosen) -> pd.DataFrame:
    target, start, end = measured_gaps(problem, chosen)
    return pd.DataFrame(
        {
            problem.target_role: np.array(problem.targets, dtype=object)[target],
            "start": start / MICROSECONDS,
            "end": end / MICROSECONDS,
            "gap": (end - start) / MICROSECONDS,
        }
    )


def revisit_table(problem: Problem, chosen: Chosen) -> pd.DataFrame:
    """For each target: its number of contacts, and its min, mean and max gap in seconds."""
    gaps = gap_table(problem, chosen).groupby(problem.target_role, sort=False)["gap"]
    table = gaps.agg(["min", "mean", "max"])
    counts = np.bincount(problem.target_of[chosen & ~problem.is_downlink], minlength=len(table))
    table.insert(0, "contacts", counts)
    return table


def cadence_faults(problem: Problem, chosen: Chosen) -> list[str]:
    """One line for each two consecutive chosen contacts of a resource that are under τ apart."""
    picked = np.flatnonzero(chosen)
    picked = picked[np.argsort(problem.resource_of[picked], kind="stable")]
    resource = problem.resource_of[picked]
    close = np.diff(problem.ticks[picked]) < problem.tau_ticks[resource[1:]]
    return [
        f"{problem.describe_contact(picked[i])} and {problem.describe_contact(picked[i + 1])} "
        f"are less than {format_number(problem.taus[resource[i]])} s apart"
        for i in np.flatnonzero(close & (resource[1:] == resource[:-1]))
    ]
