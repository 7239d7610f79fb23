"""What the battery is stated from: sunlight, the time spent slewing, and its steps."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from constellation_opt.contacts import read_contacts
from constellation_opt.formulations.core import Model
from constellation_opt.problems.agility.slew_time import SlewTime, fitted, worst_case
from constellation_opt.problems.agility.slews import Slews, slews_of
from constellation_opt.problems.chart import Chart
from constellation_opt.problems.problem import Problem
from constellation_opt.results.result import Result
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import some

HOUR = 3600
# Seconds by which a contact of an earlier result may have moved.
_MOST_MOVE = 60.0


class Inflow(NamedTuple):
    """All that has come in by each of the `times`, less the idle load. It is linear between."""

    times: Floats
    total: Floats


class BatteryStep(NamedTuple):
    """Contacts that draw together, or none at a `time` when the inflow changes.

    From the first contact to the last, the inflow's total lies between `low` and `high`.
    """

    time: float
    contacts: Ints
    low: float
    high: float


def read_sunlight(source: Any) -> Chart:
    chart = read_contacts(source, station_name="Sun", overlaps="merge")
    if not chart.has_windows or len(chart.stations) > 1:
        raise InputError(f"sunlight: {chart.sources[0]}: give the columns satellite, start, end")
    return chart


def sunlit_times(m: Model, sunlight: Chart, satellites: list[str]) -> dict[str, Floats]:
    """For each satellite, the times at which sunlight begins and ends in turn."""
    if lacking := [i for i in satellites if i not in sunlight.satellites]:
        raise InputError(f"sunlight: the table has no row for satellite {some(lacking)}")
    spans = sunlight.table[["start", "end"]].to_numpy() + _shift(sunlight, m.problem, "sunlight")
    if spans.max() < m.start or spans.min() > m.end:
        raise InputError("sunlight: the table's times lie outside the horizon")
    rows = sunlight.table.groupby("satellite").indices
    return {i: np.sort(spans[rows.get(i, [])], axis=None).clip(m.start, m.end) for i in satellites}


def inflow(m: Model, charging: float, idle: float, sunlit: Floats | None) -> Inflow:
    sunlit = np.array([m.start, m.end]) if sunlit is None else sunlit
    times = np.unique([m.start, *sunlit, m.end])
    is_lit = np.searchsorted(sunlit, times[:-1], side="right") % 2
    return Inflow(
        times, np.append(0, np.cumsum((charging * is_lit - idle) * np.diff(times) / HOUR))
    )


def steps(
    contacts: Ints, times: Floats, flow: Inflow, alone: Mask, resolution: float
) -> Iterator[BatteryStep]:
    """In order of time. The contacts that are not `alone` share steps where they can.

    Nothing is lost by sharing while the charge only falls, or at one time.
    """
    period = np.searchsorted(flow.times[1:-1], times, side="right")
    rises = np.append(np.diff(flow.total) > 0, False)[period]
    moment = np.where(rises, times // resolution if resolution else times, 0)
    differs = (np.diff(period) != 0) | (np.diff(moment) != 0) | alone[1:] | alone[:-1]
    firsts = np.flatnonzero(np.append(len(times) > 0, differs))
    stops = np.append(firsts, len(times))[1:]
    low, high = np.sort(np.interp([times[firsts], times[stops - 1]], *flow), axis=0).tolist()
    n = 0
    for number, (until, total) in enumerate(zip(*flow, strict=True)):
        while n < len(firsts) and period[firsts[n]] < max(number, len(flow.times) == 1):
            yield BatteryStep(times[firsts[n]], contacts[firsts[n] : stops[n]], low[n], high[n])
            n += 1
        # Only at the end of a fall can the charge be lowest, and only at its start be cut.
        if (np.diff(flow.total[max(number - 1, 0) : number + 2]) < 0).any() and number:
            yield BatteryStep(float(until), contacts[:0], float(total), float(total))


def slew_times(
    m: Model, satellites: list[str], earlier: Result | None
) -> dict[str, Iterator[SlewTime]]:
    """Each satellite's estimates, the preferred first. The last counts only chosen contacts."""

    def estimates(slews: Slews) -> Iterator[SlewTime]:
        if preferred is not None:
            yield fitted(slews, preferred[slews.contacts])
        yield worst_case(slews)

    agile = slews_of(m.problem)
    if lacking := [i for i in satellites if i not in agile]:
        raise InputError(f"slewing: there is no slew_rate for satellite {some(lacking)}")
    preferred = None if earlier is None else _chosen_by(earlier, m.problem)
    return {i: estimates(agile[i]) for i in satellites}


def least_unused(steps: list[BatteryStep], first: float, ceiling: float, always: Floats) -> float:
    """The lowest charge that the battery's rows give if no contact is chosen."""
    charge, lowest, then = first, first, 0.0
    for _, contacts, low, high in steps:
        charge = min(charge + low - then, ceiling - (high - low)) - float(always[contacts].sum())
        lowest, then = min(lowest, charge), low
    return lowest


def _chosen_by(earlier: Result, problem: Problem) -> Mask:
    """The contacts nearest to those of its schedule. A poor match only loosens the estimate."""
    if earlier.chosen is None:
        raise InputError(f"earlier: that result is {earlier.status}, so it has no schedule")
    if not earlier.problem.chart.has_windows:
        raise InputError("earlier: that result's contacts have no start and end")
    keys, edges = ["satellite", "station"], ["start", "end"]
    old = earlier.schedule[keys + edges].reset_index(names="old")
    old[edges] += _shift(earlier.problem.chart, problem, "earlier")
    new = problem.chart.table[keys + edges].reset_index(names="new")
    pairs = pd.merge(old, new, on=keys, suffixes=("_old", ""))
    pairs["move"] = sum((pairs[edge] - pairs[f"{edge}_old"]).abs() for edge in edges) / 2
    nearest = pairs[pairs["move"] <= _MOST_MOVE].sort_values("move").drop_duplicates("old")
    return np.isin(np.arange(len(problem)), nearest["new"])


def _shift(chart: Chart, problem: Problem, what: str) -> float:
    """The seconds to add to a time of the chart, to put it on the problem's axis."""
    if chart.epoch is None:
        return 0.0
    if problem.chart.epoch is None:
        raise InputError(f"{what}: its times are dates, but the contacts' times are numbers")
    return (chart.epoch - problem.chart.epoch).total_seconds()
