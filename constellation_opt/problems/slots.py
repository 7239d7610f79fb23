"""Slots: the parts of windows that may be chosen, each a start and a length on a grid.

Each slot is a contact, so every rule on x works on slots as it does on whole windows.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from constellation_opt.problems.antennas import Antennas
from constellation_opt.problems.chart import Chart, to_ticks
from constellation_opt.problems.requests import Request, matching_windows
from constellation_opt.problems.roster import Roster
from constellation_opt.support.arrays import Ints, ranges
from constellation_opt.support.errors import InputError, UnsupportedError
from constellation_opt.support.frames import text_column
from constellation_opt.support.units import MICROSECONDS, Duration, counted, parse_duration

Length: TypeAlias = Duration | tuple[Duration, Duration]

# A model holds each slot once for each step that it keeps its satellite or its antenna busy.
MOST_SLOTS, MOST_ENTRIES = 1_000_000, 20_000_000
# The default grid is the finest that stays within these shares of the limits, with so many steps
# to the shortest slot at most.
_DEFAULT_SHARE_OF_SLOTS, _DEFAULT_SHARE_OF_ENTRIES, _FINEST_DEFAULT = 0.05, 0.05, 10
_ROUND_STEPS = {
    **{f"{n}s": n for n in (0.001, 0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30)},
    **{f"{n}min": 60 * n for n in (1, 2, 5, 10, 15, 20, 30)},
    **{f"{n}h": 3600 * n for n in (1, 2, 3, 6, 12, 24)},
}
_DAY = 86_400 * MICROSECONDS


class Demand(NamedTuple):
    """In microseconds: a request's least and full total, and its shortest and longest slot.

    A `longest` of 0 stands for whole windows.
    """

    least: int
    full: int
    shortest: int
    longest: int


@dataclass(frozen=True, eq=False)
class Slots:
    """Slot n is [start[n], end[n]] in microseconds, of a window, and for a request or for −1."""

    windows: Chart
    requests: tuple[Request, ...]
    # In seconds. `step` is None if every slot is a whole window.
    length: tuple[float, float] | None
    step: float | None
    window: Ints
    request: Ints
    start: Ints
    end: Ints

    @property
    def demands(self) -> list[Demand]:
        return [demand_of(request, self.length) for request in self.requests]

    @property
    def asked(self) -> Ints:
        """Each request's duration in microseconds. Without one, that of its longest slot."""
        longest = np.zeros(len(self.requests), np.int64)
        np.maximum.at(longest, self.request, self.end - self.start)
        return np.array(
            [demand.full or most for demand, most in zip(self.demands, longest, strict=True)]
        )

    def table(self, antennas: Antennas) -> pd.DataFrame:
        """A row for each slot, with all the columns of its window."""
        windows, start, end = self.windows.table, self.start / MICROSECONDS, self.end / MICROSECONDS
        table = windows.iloc[self.window].reset_index(drop=True)
        if "window" in table:
            table = table.rename(columns={"window": "window_name"})
        if "duration" in table and table["duration"].dtype.kind in "if":
            table["duration"] = end - start
        table = table.assign(
            window=self.window, window_start=table["start"], window_end=table["end"]
        )
        table = table.assign(time=_contact_times(windows, start, end), start=start, end=end)
        if self.requests:
            names = np.array([request.name for request in self.requests], dtype=object)
            table["request"] = text_column(pd.Series(names[self.request]))
        for name in ("setup", "teardown"):
            own = np.array([*(getattr(request, name) for request in self.requests), None], float)
            usual = table["station"].map(getattr(antennas, name)).to_numpy(float, na_value=0.0)
            if (seconds := np.where(np.isnan(own), 0, own)[self.request]).any() or usual.any():
                table[name] = np.where(np.isnan(own)[self.request], usual, seconds)
        return table


def parse_length(length: Length) -> tuple[float, float]:
    ends: Any = length.split("..") if isinstance(length, str) else length
    ends = list(ends) if isinstance(ends, list | tuple) else [ends]
    if len(ends) not in (1, 2):
        raise InputError(f"length: {length!r} is neither a duration nor MIN..MAX")
    low, high = (parse_duration(end, "length") for end in (ends[0], ends[-1]))
    if not _ticks(low) or high < low:
        raise InputError(f"length: {length!r} must be above 0, with the shorter end first")
    return low, high


def demand_of(request: Request | None, length: tuple[float, float] | None) -> Demand:
    low, high = map(_ticks, length or (0, 0))
    if request is None or request.duration is None:
        least = max(low, _ticks((request and request.min_duration) or 0))
        return Demand(least, high, least, high)
    full = _ticks(request.duration)
    least = full if request.min_duration is None else _ticks(request.min_duration)
    shortest = _ticks(request.min_piece or 0) if request.split else least
    return Demand(least, full, max(low, shortest), min(full, high or full))


def cut(
    windows: Chart,
    horizon: tuple[int, int],
    length: tuple[float, float] | None,
    step: Duration | None,
    requests: tuple[Request, ...],
    rosters: Mapping[str, Roster],
) -> tuple[Slots, list[str]]:
    """All the slots in order of time, and notes on them."""
    rooms, notes = rooms_for(windows, horizon, requests, rosters)
    demands = [demand_of(request, length) for request in requests or [None]]
    if faults := [
        f"{request.place}: no --length suits its duration"
        for request, demand in zip(requests, demands, strict=False)
        if 0 < demand.longest < demand.shortest
    ]:
        raise InputError(faults)
    seconds = None if step is None else parse_duration(step, "step")
    if seconds is not None and not _ticks(seconds):
        raise InputError(f"step: {step!r} must be above 0")
    if not any(demand.longest for demand in demands):
        if step is not None:
            raise InputError("--step needs --length, or requests with a duration")
    elif seconds is None:
        name = _default_step(rooms, demands)
        seconds = _ROUND_STEPS[name]
        notes.append(f"slots start every {name}; --step sets another grid")
    if seconds is not None and _size(rooms, demands, _ticks(seconds)) > 1:
        raise UnsupportedError(_too_many(rooms, demands, seconds))

    grid = _ticks(seconds or 0)
    # With dates, starts fall on round times of UTC whatever the epoch is.
    origin = 0 if windows.epoch is None else -(windows.epoch.value // 1000 % _DAY)
    parts = [
        _cut_rooms(own, demand, grid, origin) for own, demand in zip(rooms, demands, strict=True)
    ]
    window, start, end = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    served = np.arange(len(requests)) if requests else np.array([-1])
    request = np.repeat(served, [len(part[0]) for part in parts])
    if not len(window):
        raise InputError(
            "no window in the horizon holds a slot: they are too short"
            + (", or match no request" if requests else "")
            + ("; a finer --step may help" if grid else "")
        )
    if not requests and (unused := len(windows) - len(np.unique(window))):
        notes.append(f"{counted(unused, 'window')} too short for a slot on this grid")
    times = _contact_times(windows.table, start / MICROSECONDS, end / MICROSECONDS)
    order = np.argsort(to_ticks(times), kind="stable")
    arrays = (array[order] for array in (window, request, start, end))
    return Slots(windows, requests, length, seconds, *arrays), notes


class Rooms(NamedTuple):
    """The windows that match one request, each cut to the time that the request allows."""

    window: Ints
    opens: Ints
    closes: Ints


def rooms_for(
    windows: Chart,
    horizon: tuple[int, int],
    requests: tuple[Request, ...],
    rosters: Mapping[str, Roster],
) -> tuple[list[Rooms], list[str]]:
    """For each request, or for all windows if there is none. Gives also notes."""
    opens, closes = windows.window_ticks()

    def rooms(own: Ints, earliest: float | None = None, latest: float | None = None) -> Rooms:
        low = np.maximum(opens[own], max(horizon[0], _ticks(earliest, horizon[0])))
        high = np.minimum(closes[own], min(horizon[1], _ticks(latest, horizon[1])))
        inside = (low < high) | ((low == high) & (opens == closes)[own])
        return Rooms(own[inside], low[inside], high[inside])

    if not requests:
        return [rooms(np.arange(len(windows)))], []
    matched, notes = matching_windows(requests, windows, rosters)
    return [
        rooms(own, r.earliest, r.latest) for own, r in zip(matched, requests, strict=True)
    ], notes


def _cut_rooms(rooms: Rooms, demand: Demand, step: int, origin: int) -> tuple[Ints, Ints, Ints]:
    """Each slot's window, start and end."""
    room = rooms.closes - rooms.opens
    if not demand.longest:
        fits = room >= demand.shortest
        return rooms.window[fits], rooms.opens[fits], rooms.closes[fits]
    lengths = _lengths(demand, step, int(room.max(initial=0)))
    which, length = np.repeat(np.arange(len(room)), len(lengths)), np.tile(lengths, len(room))
    first = -((origin - rooms.opens[which]) // step)
    stop = np.maximum(first, (rooms.closes[which] - length - origin) // step + 1)
    start = origin + step * ranges(first, stop)
    return (
        np.repeat(rooms.window[which], stop - first),
        start,
        start + np.repeat(length, stop - first),
    )


def _lengths(demand: Demand, step: int, room: int) -> Ints:
    """The shortest, the longest, the least total, and the multiples of the step between them."""
    least, full, shortest, longest = demand
    shortest = shortest or min(step, longest)
    multiples = np.arange(-(-shortest // step), min(longest, room) // step + 1) * step
    # With the remainder, pieces can add up to a duration that is no multiple of the step.
    remainders = multiples + full % step if shortest < least else multiples
    lengths = np.unique([shortest, longest, least, *multiples, *remainders])
    # A piece that is too short alone must leave room for another.
    usable = (lengths >= least) | (lengths + shortest <= full)
    return lengths[usable & (lengths >= shortest) & (lengths <= longest)]


def _counts(rooms: list[Rooms], demands: list[Demand], step: int) -> tuple[float, float]:
    """About how many slots there would be, and how many entries in the rows over moments."""
    slots = entries = 0.0
    for own, demand in zip(rooms, demands, strict=True):
        room = (own.closes - own.opens) / step
        if not demand.longest:
            slots += len(room)
        elif (demand.longest - demand.shortest) / step > 1000:
            # So many lengths that they are taken as a continuum.
            low, high = (
                demand.shortest / step,
                np.clip(room, demand.shortest / step, demand.longest / step),
            )
            slots += float((count := (high - low) * (room - (low + high) / 2)).sum())
            entries += float(count @ (low + high))
        else:
            lengths = _lengths(demand, step, demand.longest) / step
            room = np.sort(room)
            longer = np.searchsorted(room, lengths)
            spare = np.append(np.cumsum(room[::-1])[::-1], 0)[longer]
            starts = spare - (lengths - 0.5) * (len(room) - longer)
            slots, entries = slots + starts.sum(), entries + 2 * float(starts @ np.ceil(lengths))
    return slots, entries


def _size(rooms: list[Rooms], demands: list[Demand], step: int) -> float:
    """As a share of the limits."""
    slots, entries = _counts(rooms, demands, step)
    return max(slots / MOST_SLOTS, entries / MOST_ENTRIES)


def _default_step(rooms: list[Rooms], demands: list[Demand]) -> str:
    """Beyond a quarter of the shortest slot, only the limits make a grid coarser."""
    shortest = min(d.shortest or d.least or d.longest for d in demands if d.longest) / MICROSECONDS
    for name, seconds in _ROUND_STEPS.items():
        if seconds * _FINEST_DEFAULT >= shortest:
            slots, entries = _counts(rooms, demands, _ticks(seconds))
            shares = slots / MOST_SLOTS, entries / MOST_ENTRIES
            is_small = (
                shares[0] <= _DEFAULT_SHARE_OF_SLOTS and shares[1] <= _DEFAULT_SHARE_OF_ENTRIES
            )
            if is_small or (4 * seconds >= shortest and max(shares) <= 0.5):
                return name
    return name


def _too_many(rooms: list[Rooms], demands: list[Demand], step: float) -> str:
    slots, entries = _counts(rooms, demands, _ticks(step))
    coarser = (name for name, seconds in _ROUND_STEPS.items() if seconds > step)
    fits = next((n for n in coarser if _size(rooms, demands, _ticks(_ROUND_STEPS[n])) <= 1), None)
    return (
        f"a step of {step:g} s gives about {slots:,.0f} slots and {entries / 1e6:,.0f} million "
        f"nonzeros; the limits are {MOST_SLOTS:,} and {MOST_ENTRIES / 1e6:.0f} million: "
        + (f"--step {fits} fits, or " if fits else "")
        + "shorten the horizon with --start and --end"
    )


def _contact_times(windows: pd.DataFrame, start: Any, end: Any) -> Any:
    """A slot's time is where its window's is: at the start, at the end, or else in the middle."""
    for edge, times in (("start", start), ("end", end)):
        if (windows["time"] == windows[edge]).all():
            return times
    return (start + end) / 2


def _ticks(seconds: float | None, default: int = 0) -> int:
    return default if seconds is None or math.isnan(seconds) else int(to_ticks(seconds))
