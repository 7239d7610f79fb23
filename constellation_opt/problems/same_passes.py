"""Recognising a pass in another chart, where it may have moved a little."""

import numpy as np
import pandas as pd

from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.problem import Problem
from constellation_opt.support.arrays import Ints
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import Duration, parse_duration

# Seconds. New orbits move a pass by seconds, and the same pair's next pass is an orbit later.
DEFAULT_MATCH_WITHIN = 60.0


def match_tolerance(match_within: Duration | None) -> int:
    """In microseconds."""
    given = DEFAULT_MATCH_WITHIN if match_within is None else match_within
    return int(to_ticks(parse_duration(given, "match within")))


def epoch_shift(old: Problem, new: Problem, what: str) -> int:
    """The microseconds to add to a time of `old` to put it on the axis of `new`."""
    if old.chart.epoch is None and new.chart.epoch is None:
        return 0
    if old.chart.epoch is None or new.chart.epoch is None:
        raise InputError(f"{what}: one chart has dates and the other plain seconds")
    return int(to_ticks((old.chart.epoch - new.chart.epoch).total_seconds()))


def same_passes(
    old: pd.DataFrame, new: pd.DataFrame, tolerance: int, names: list[str]
) -> tuple[Ints, Ints]:
    """The old and the new numbers of the same passes, one to one.

    Each table has the columns `names`, and `time`, `start` and `end` in microseconds.
    Overlapping windows are paired first, then times within the tolerance; the nearest first.
    """
    a, b = _candidates(old, new, tolerance, names)
    was, now = (rows[["time", "start", "end"]].to_numpy() for rows in (old.iloc[a], new.iloc[b]))
    moves = np.abs(was - now)
    overlap = np.maximum(was[:, 1], now[:, 1]) < np.minimum(was[:, 2], now[:, 2])
    order = np.lexsort((moves.sum(axis=1), moves[:, 0], ~overlap))
    order = order[(overlap | (moves[:, 0] <= tolerance))[order]]
    partner: dict[int, int] = {}
    taken = set()
    for old_contact, new_contact in zip(a[order].tolist(), b[order].tolist(), strict=True):
        if old_contact not in partner and new_contact not in taken:
            partner[old_contact] = new_contact
            taken.add(new_contact)
    return np.fromiter(partner, np.int64), np.fromiter(partner.values(), np.int64)


def _candidates(
    old: pd.DataFrame, new: pd.DataFrame, tolerance: int, names: list[str]
) -> tuple[Ints, Ints]:
    """Old and new contacts with the same names that are near enough to compare."""
    extents = (rows[["start", "end"]].sub(rows["time"], axis=0).abs() for rows in (old, new))
    reach = max(tolerance, sum(extent.to_numpy().max(initial=0) for extent in extents))
    old_times, new_times = old["time"].to_numpy(), new["time"].to_numpy()
    new_groups = new.groupby(names).indices
    pairs = []
    for group, olds in old.groupby(names).indices.items():
        if (news := new_groups.get(group)) is not None:
            firsts = np.searchsorted(new_times[news], old_times[olds] - reach, side="left")
            lasts = np.searchsorted(new_times[news], old_times[olds] + reach, side="right")
            for a, first, last in zip(olds, firsts, lasts, strict=True):
                pairs += [(a, b) for b in news[first:last]]
    table = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    return table[:, 0], table[:, 1]
