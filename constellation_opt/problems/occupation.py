"""Which contacts keep a satellite or an antenna busy at the same moment, or fall in an outage."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.antennas import Outage
from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.problem import Problem
from constellation_opt.support.arrays import Ints


class Busy(NamedTuple):
    """Contacts, and from when to when each keeps something busy, in microseconds."""

    contacts: Ints
    start: Ints
    end: Ints


def busy_satellites(problem: Problem) -> dict[str, Busy]:
    start, end = _windows(problem)
    groups = problem.chart.table.groupby("satellite", sort=False).indices
    return {str(name): Busy(own, start[own], end[own]) for name, own in groups.items()}


def busy_antennas(problem: Problem) -> dict[str, Busy]:
    """For each station that is no array. Set-up and teardown count, as do its arrays' contacts."""
    table, (start, end) = problem.chart.table, _windows(problem)
    if problem.slots is not None:
        start = start - to_ticks(table.get("setup", 0.0))
        end = end + to_ticks(table.get("teardown", 0.0))
    parts = defaultdict(list)
    for station, own in table.groupby("station", sort=False).indices.items():
        for member in problem.antennas.used_by(str(station)):
            parts[member].append(own)
    groups = {name: np.sort(np.concatenate(own)) for name, own in parts.items()}
    return {name: Busy(own, start[own], end[own]) for name, own in groups.items()}


def during_outages(problem: Problem) -> Iterator[tuple[Outage, Ints]]:
    """Each outage, and the contacts that reach into it. Touching its edge is allowed."""
    satellites, antennas = busy_satellites(problem), busy_antennas(problem)
    table, nothing = problem.chart.table, Busy(*np.zeros((3, 0), np.int64))
    stations, names = table["station"].to_numpy(), table["satellite"].to_numpy()
    for outage in problem.outages:
        if outage.station is None:
            busy = satellites.get(str(outage.satellite), nothing)
        else:
            busy = antennas.get(problem.antennas.used_by(outage.station)[0], nothing)
        start, end = to_ticks([outage.start, outage.end])
        # An instant at the start is inside, so that two outages in a row leave no hole.
        reaches = (busy.end > start) | (busy.start >= start)
        contacts = busy.contacts[(busy.start < end) & reaches]
        if outage.station in problem.antennas.members:
            contacts = contacts[stations[contacts] == outage.station]
        if outage.satellite is not None:
            contacts = contacts[names[contacts] == outage.satellite]
        yield outage, contacts


def _windows(problem: Problem) -> tuple[Ints, Ints]:
    return problem.chart.window_ticks() if problem.chart.has_windows else (problem.ticks,) * 2
