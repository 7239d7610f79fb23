"""How long a satellite needs to turn from one contact to another, and which contacts so clash."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from constellation_opt.problems import cells
from constellation_opt.problems.agility.pointing import POINTING_COLUMNS, Sights, lines_of_sight
from constellation_opt.problems.problem import Problem
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.units import MICROSECONDS, parse_duration, some

SLEW_COLUMNS = ("slew_rate", "slew_acceleration", "settling_time")
# Degrees. A smaller angle is only the rounding of its cosine.
_LEAST_ANGLE = 1e-5
_CONTACTS_AT_ONCE = 128


@dataclass(frozen=True)
class Agility:
    """In degrees and seconds. The acceleration may be infinite."""

    rate: float
    acceleration: float
    settling: float

    def seconds(self, cosine: Any) -> Any:
        """To speed up, coast, slow down and settle, for the angle with this cosine."""
        angle = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
        angle = angle * (angle > _LEAST_ANGLE)
        on_ramps = np.minimum(angle, self.rate**2 / self.acceleration)
        ramps = 2 * np.sqrt(on_ramps / self.acceleration)
        return ramps + (angle - on_ramps) / self.rate + self.settling


@dataclass(frozen=True)
class Slews:
    """One satellite's `contacts` in order of start. The methods count them from 0, as places.

    `start` and `end` are in microseconds.
    """

    agility: Agility
    contacts: Ints
    start: Ints
    end: Ints
    sights: Sights

    @property
    def longest(self) -> float:
        return float(self.agility.seconds(-1.0))

    @property
    def from_nadir(self) -> Floats:
        return self.agility.seconds((self.sights.nadir * self.sights.first).sum(axis=1))

    def between(self, before: Any, after: Any) -> tuple[Floats, Mask]:
        """From each place `before` to each `after`: the seconds, and whether there is the time."""
        cosine = np.einsum("kx,lx->kl", self.sights.last[before], self.sights.first[after])
        seconds = self.agility.seconds(cosine)
        pause = self.start[after] - self.end[before, None]
        return seconds, pause >= np.rint(seconds * MICROSECONDS)

    def blocks(self) -> Iterator[Ints]:
        """All places, a few at a time, to keep the tables of `between` small."""
        for first in range(0, len(self.start), _CONTACTS_AT_ONCE):
            yield np.arange(first, min(first + _CONTACTS_AT_ONCE, len(self.start)))

    def clashes(self) -> tuple[Ints, Ints]:
        """The places k < ℓ of which ℓ cannot be the next after k, in order. Overlaps are such."""
        pairs = []
        for block in self.blocks():
            reach = self.end[block].max() + self.longest * MICROSECONDS + 1
            near = np.arange(block[0], np.searchsorted(self.start, reach))
            k, l = np.nonzero(~self.between(block, near)[1] & (block[:, None] < near))
            pairs.append([block[k], near[l]])
        first, second = np.hstack(pairs)
        return first, second

    def have_detour(self, first: Ints, second: Ints) -> Mask:
        """For each of the clashes, whether other contacts lead from k to ℓ in time.

        That takes a contact which turns the satellite further than a slew of its length would.
        """
        found = np.zeros(len(first), dtype=bool)
        sweep = self.agility.seconds((self.sights.first * self.sights.last).sum(axis=1))
        lengths = (self.end - self.start) / MICROSECONDS
        fast = np.flatnonzero(sweep > lengths + 2 * self.agility.settling)
        if not len(fast):
            return found
        # From each place on, the earliest end of such a contact.
        ends = np.minimum.accumulate(self.end[fast][::-1])[::-1]
        following = np.searchsorted(self.start[fast], self.end[first])
        suspects = np.flatnonzero(np.append(ends, np.inf)[following] <= self.start[second])
        for own in np.split(suspects, np.flatnonzero(np.diff(first[suspects])) + 1):
            if len(own):
                found[own] = self._reached(first[own[0]], second[own[-1]])[second[own]]
        return found

    def _reached(self, origin: int, last: int) -> Mask:
        """The places up to `last` that some sequence of contacts from `origin` leads to."""
        reached = np.zeros(last + 1, dtype=bool)
        newest = np.array([origin])
        while len(newest):
            others = origin + 1 + np.flatnonzero(~reached[origin + 1 :])
            newest = others[self.between(newest, others)[1].any(axis=0)]
            reached[newest] = True
        return reached


def has_slews(problem: Problem) -> bool:
    """Without slots or pointing, such columns may be there for a rule of the user's own."""
    is_meant = problem.slots is not None or set(POINTING_COLUMNS) & set(problem.chart.table)
    return bool(is_meant and _slew_columns(problem))


def notes_on_slews(problem: Problem) -> list[str]:
    if has_slews(problem) or not (columns := _slew_columns(problem)):
        return []
    return [
        f"the satellites' column {some(columns)} is not used, unless a rule of yours reads it: "
        "slews need a chart from simulate --pointing"
    ]


def _slew_columns(problem: Problem) -> list[str]:
    return [column for column in SLEW_COLUMNS if column in problem.rosters["satellite"].columns]


def slews_of(problem: Problem) -> dict[str, Slews]:
    """For each satellite that has contacts and a slew rate."""
    agilities, found = _agilities(problem), {}
    for name, own in problem.chart.table.groupby("satellite", sort=False).indices.items():
        if name in agilities:
            sights = lines_of_sight(problem, own)
            start, end = (ticks[own] for ticks in problem.chart.window_ticks())
            order = np.lexsort((end, start))
            sights = Sights(*(vectors[order] for vectors in sights))
            found[name] = Slews(agilities[name], own[order], start[order], end[order], sights)
    return found


def _agilities(problem: Problem) -> dict[str, Agility]:
    roster, found, faults = problem.rosters["satellite"], {}, list[str]()
    if "slew_rate" not in roster.columns:
        raise InputError("slews need the column slew_rate in the satellites' table, --satellites")
    for name in roster.names:
        place = roster.places.get(name, f"satellite {name}")
        rate, acceleration, settling = (roster.cell(column, name) for column in SLEW_COLUMNS)
        with collecting(faults):
            if rate is not None:
                found[name] = Agility(
                    _positive(rate, f"{place}: slew_rate"),
                    np.inf
                    if acceleration is None
                    else _positive(acceleration, f"{place}: slew_acceleration"),
                    parse_duration(settling or 0, f"{place}: settling_time"),
                )
            elif acceleration is not None or settling is not None:
                raise InputError(f"{place}: slew_acceleration and settling_time need a slew_rate")
    if faults:
        raise InputError(faults)
    return found


def _positive(cell: Any, place: str) -> float:
    if not (number := cells.amount(cell, place)):
        raise InputError(f"{place}: it must be above 0")
    return number
