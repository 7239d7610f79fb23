"""Upper estimates of the time that a satellite spends slewing, which are linear in x.

A slew's time T_kℓ depends on both of its contacts. Give each contact two numbers, `arrival` and
`departure`, with arrival_ℓ − departure_k ≥ T_kℓ wherever ℓ can follow k. Along any schedule the
slews then add up to at most Σ (arrival − departure)·x, plus the last contact's departure.

Any departures are safe, since the arrivals are computed from them. In the *worst case* they are 0,
so only chosen contacts count. *Fitted* ones make the sum exact for one schedule, the *guide*, and
close for schedules that differ little from it, but they count some time whatever is chosen.
"""

from typing import NamedTuple

import numpy as np

from constellation_opt.problems.agility.slews import Slews
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.units import MICROSECONDS

# After so many contacts, one of them is taken to point the opposite way, to save comparing them.
_MOST_COMPARED = 2048


class SlewTime(NamedTuple):
    """Seconds for each of a satellite's contacts in order of time: `chosen` if it is chosen, and
    `always` in any case.

    Summed from the first contact, they cover the slews up to any other. Summed from a later one,
    they may fall short by up to `advance`, which was counted before.
    """

    chosen: Floats
    always: Floats
    advance: float


def worst_case(slews: Slews) -> SlewTime:
    """Each contact's longest slew, from the nadir or from any contact that it can follow."""
    arrival, from_nadir = np.full(len(slews.start), slews.longest), slews.from_nadir
    for block in slews.blocks():
        if block[0] < _MOST_COMPARED:
            earlier = np.arange(block[-1] + 1)
            arrival[block] = np.maximum(from_nadir[block], _latest(slews, earlier, block, 0))
    return SlewTime(arrival[np.argsort(slews.contacts)], np.zeros(len(arrival)), 0.0)


def fitted(slews: Slews, preferred: Mask) -> SlewTime:
    """The guide is made of the `preferred` places. The first slew is from the nadir."""
    guide, from_nadir = _earliest_first(slews, preferred), slews.from_nadir
    arrives, departs = _along(slews, guide, from_nadir)
    so_far = np.append(0.0, departs)
    departure = so_far[np.searchsorted(slews.start[guide], slews.end)]
    for block in slews.blocks():
        # No other contact may raise the arrival of one in the guide.
        seconds, fits = slews.between(block, guide)
        room = np.where(fits, arrives - seconds, np.inf).min(axis=1, initial=np.inf)
        departure[block] = np.minimum(departure[block], room)
    departure[guide] = departs

    arrival, highest = from_nadir.copy(), np.maximum.accumulate(departure)
    for block in slews.blocks():
        # Contacts long before cannot raise an arrival above what one of the guide gives it.
        surely_before = slews.start[block[0]] - slews.longest * MICROSECONDS - 1
        least = so_far[np.searchsorted(slews.end[guide], surely_before)]
        near = np.arange(np.searchsorted(highest, least - slews.longest), block[-1] + 1)
        latest = _latest(slews, near, block, departure[near, None])
        arrival[block] = np.maximum(arrival[block], latest)

    order = np.argsort(slews.contacts)
    counted = np.maximum.accumulate(np.append(0.0, departure[order]))
    advance = (slews.longest + counted[:-1] - arrival[order]).max(initial=0)
    return SlewTime((arrival - departure)[order], np.diff(counted), float(advance))


def _latest(slews: Slews, before: Ints, after: Ints, departure: Floats | float) -> Floats:
    """For each place `after`, the latest arrival from the places `before` that it can follow."""
    seconds, fits = slews.between(before, after)
    fits &= before[:, None] != after
    return np.where(fits, departure + seconds, 0).max(axis=0, initial=0)


def _earliest_first(slews: Slews, preferred: Mask) -> Ints:
    """A schedule that always goes on to the preferred contact which ends first."""
    waiting = np.flatnonzero(preferred)
    waiting, guide = waiting[np.argsort(slews.end[waiting], kind="stable")], []
    while len(waiting):
        guide.append(waiting[0])
        waiting = waiting[1:][slews.between(waiting[:1], waiting[1:])[1][0]]
    return np.array(guide, dtype=np.int64)


def _along(slews: Slews, guide: Ints, from_nadir: Floats) -> tuple[Floats, Floats]:
    """The guide's arrivals and departures. A departure is just late enough that leaving its
    contact out does not raise the next arrival."""
    arrival, departure = from_nadir[guide], np.zeros(len(guide))
    for n in range(1, len(guide)):
        seconds = slews.between(guide[:n], guide[n : n + 1])[0][:, 0]
        arrival[n] = max(arrival[n], (departure[:n] + seconds).max())
        departure[n - 1 :] = arrival[n] - seconds[-1]
    return arrival, departure
