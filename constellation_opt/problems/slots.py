"""Slots: the parts of windows that may be chosen, each a start and a length on a grid.

Each slot is a contact, so every rule on x works on slots as it does on whole windows.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from constellation_opt.problems.antennas import Antennas
from constellation_opt.problems.chart import Chart, to_ticks
from constellation_opt.problems.matching import Matching
from constellation_opt.problems.requests import Request
from constellation_opt.problems.roster import Roster
from constellation_opt.support.arrays import Floats, Ints, ranges
from constellation_opt.support.errors import InputError, UnsupportedError
from constellation_opt.support.frames import text_column
from constellation_opt.support.units import (
    MICROSECONDS,
    Duration,
    counted,
    format_number,
    parse_duration,
)

Length: TypeAlias = Duration | tuple[Duration, Duration]

# A model holds each slot once for each step that it keeps its satellite or its antenna busy.
MOST_SLOTS, MOST_ENTRIES = 1_000_000, 20_000_000
# The default grid has about so many steps to the shortest slot, within this share of the limits.
_FINEST_DEFAULT, _DEFAULT_SHARE = 10, 0.05
# Rather than have fewer steps than this, it takes this larger share.
_COARSEST_DEFAULT, _COARSE_SHARE = 4, 0.5
_ROUND_STEPS = {
    **{f"{n}s": n for n in (0.001, 0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30)},
    **{f"{n}min": 60 * n for n in (1, 2, 5, 10, 15, 20, 30)},
    **{f"{n}h": 3600 * n for n in (1, 2, 3, 6, 12, 24)},
}
_DAY = 86_400 * MICROSECONDS
# The fields of `Slots` with an entry for each slot. Together they tell one slot from another.
SLOT_ARRAYS = ["window", "request", "start", "end"]
_OWN_COLUMNS = ("window", "window_start", "window_end", "setup", "teardown")


class Demand(NamedTuple):
    """In microseconds: a request's least and full total, and its shortest and longest slot.

    A `longest` of 0 stands for whole windows. `margin` is the most set-up and teardown of a slot.
    """

    least: int
    full: int
    shortest: int
    longest: int
    margin: int = 0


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
    # Why there is no slot. A re-plan may yet add one that is in progress when the horizon starts.
    refusal: tuple[str, ...] = field(default=(), kw_only=True)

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
        table = table.rename(columns=_set_aside(windows))
        if "duration" in table and table["duration"].dtype.kind in "if":
            table["duration"] = end - start
        table = table.assign(
            window=self.window, window_start=table["start"], window_end=table["end"]
        )
        table = table.assign(
            time=_contact_times(windows, self.window, start, end), start=start, end=end
        )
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
    antennas: Antennas,
) -> tuple[Slots, list[str]]:
    """All the slots in order of time, and notes on them."""
    matching = Matching(requests, windows, rosters) if requests else None
    rooms = rooms_for(windows, horizon, requests, matching)
    demands = [
        demand_of(request, length)._replace(margin=_margin(request, antennas))
        for request in requests or [None]
    ]
    notes = [*matching.notes()] if matching else []
    notes += [
        f"the contacts' column {old!r} is kept as {new!r}, as slots have their own"
        for old, new in _set_aside(windows.table).items()
    ]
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
    if _size(rooms, demands, _ticks(seconds or 1)) > 1:
        raise UnsupportedError(_too_many(rooms, demands, seconds))

    grid = _ticks(seconds or 0)
    # With dates, starts fall on round times of UTC whatever the epoch is.
    origin = 0 if windows.epoch is None else -(windows.epoch.value // 1000 % _DAY)
    parts = [
        _cut_rooms(own, demand, grid, origin, losing_none=step is None)
        for own, demand in zip(rooms, demands, strict=True)
    ]
    window, start, end = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    served = np.arange(len(requests)) if requests else np.array([-1])
    request = np.repeat(served, [len(part[0]) for part in parts])
    if not len(window):
        why = tuple(_why_no_slot(requests, demands, rooms, matching))
        if not (windows.window_ticks()[0] < horizon[0]).any():
            raise InputError(why)
        none = (window, request, start, end)
        return Slots(windows, requests, length, seconds, *none, refusal=why), notes
    if not requests and (unused := len(windows) - len(np.unique(window))):
        on_grid = "" if step is None else " on this grid"
        notes.append(f"{counted(unused, 'window')} too short for a slot{on_grid}")
    if grid and step is None:
        is_cut = np.array([demand.longest > 0 for demand in demands])[request]
        if off_grid := int((is_cut & ((start - origin) % grid > 0)).sum()):
            notes.append(
                f"{counted(off_grid, 'slot')} off the grid, each at the opening of a window that "
                "holds it nowhere on the grid"
            )
    times = _contact_times(windows.table, window, start / MICROSECONDS, end / MICROSECONDS)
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
    matching: Matching | None,
) -> list[Rooms]:
    """For each request, or for all windows if there is none."""
    opens, closes = windows.window_ticks()

    def rooms(own: Ints, earliest: float | None = None, latest: float | None = None) -> Rooms:
        low = np.maximum(opens[own], max(horizon[0], _ticks(earliest, horizon[0])))
        high = np.minimum(closes[own], min(horizon[1], _ticks(latest, horizon[1])))
        inside = (low < high) | ((low == high) & (opens[own] == closes[own]))
        return Rooms(own[inside], low[inside], high[inside])

    if matching is None:
        return [rooms(np.arange(len(windows)))]
    return [rooms(matching.windows(r), r.earliest, r.latest) for r in requests]


def require_some(slots: Slots | None) -> None:
    """Only a re-plan can use a problem that has no slot."""
    if slots is not None and not len(slots.window):
        raise InputError(slots.refusal)


def _why_no_slot(
    requests: tuple[Request, ...],
    demands: list[Demand],
    rooms: list[Rooms],
    matching: Matching | None,
) -> list[str]:
    if matching is None:
        return [f"--length: {shortfall(rooms[0], demands[0], 'the')}"]
    return [
        f"{r.place}: no request has a slot; {without_slot(r, demand, own, matching)[1]}"
        for r, demand, own in zip(requests, demands, rooms, strict=True)
    ]


def without_slot(
    request: Request, demand: Demand, rooms: Rooms, matching: Matching
) -> tuple[str, str]:
    """Why the request has no slot: the cause, and the reason in words."""
    if len(rooms.window):
        return "too short", shortfall(rooms, demand, "its")
    if count := len(matching.windows(request)):
        return "no window", f"it matches {counted(count, 'window')}, but none in its time"
    return "no window", f"no window in the horizon has {matching.lacking(request)}"


def shortfall(rooms: Rooms, demand: Demand, whose: str) -> str:
    """Why these rooms hold no slot."""
    longest = int((rooms.closes - rooms.opens).max(initial=0))
    if not longest:
        return f"{whose} contacts are instants, which hold no duration"
    if longest >= demand.shortest:
        return f"{whose} windows hold no slot on this grid; a finer --step may help"
    has, needs = (format_number(ticks / MICROSECONDS) for ticks in (longest, demand.shortest))
    return f"{whose} longest window has {has} s, and a slot needs {needs} s"


def _set_aside(windows: pd.DataFrame) -> dict[str, str]:
    """New names for the windows' columns whose names the slots need."""
    names = {}
    for column in (column for column in _OWN_COLUMNS if column in windows):
        names[column] = f"input_{column}"
        while names[column] in windows:
            names[column] = f"input_{names[column]}"
    return names


def _margin(request: Request | None, antennas: Antennas) -> int:
    own = {name: getattr(request, name, None) for name in ("setup", "teardown")}
    return sum(
        _ticks(max(getattr(antennas, name).values(), default=0) if seconds is None else seconds)
        for name, seconds in own.items()
    )


def _cut_rooms(
    rooms: Rooms, demand: Demand, step: int, origin: int, *, losing_none: bool
) -> tuple[Ints, Ints, Ints]:
    """Each slot's window, start and end.

    With `losing_none`, a length that fits a room, but not on the grid, starts at its opening.
    """
    room = rooms.closes - rooms.opens
    if not demand.longest:
        fits = room >= demand.shortest
        return rooms.window[fits], rooms.opens[fits], rooms.closes[fits]
    lengths = _lengths(demand, step, int(room.max(initial=0)))
    fitting = np.searchsorted(lengths, room, side="right")
    which, length = np.repeat(np.arange(len(room)), fitting), lengths[ranges(0 * fitting, fitting)]
    first = -((origin - rooms.opens[which]) // step)
    stop = np.maximum(first, (rooms.closes[which] - length - origin) // step + 1)
    lost = (stop == first) & losing_none
    start = np.concatenate((origin + step * ranges(first, stop), rooms.opens[which[lost]]))
    each = np.concatenate((np.repeat(np.arange(len(which)), stop - first), np.flatnonzero(lost)))
    return rooms.window[which[each]], start, start + length[each]


def _lengths(demand: Demand, step: int, room: int) -> Ints:
    """The shortest, the longest, the least total, and the multiples of the step between them."""
    least, full, shortest, longest, _ = demand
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
        room, margin = (own.closes - own.opens) / step, demand.margin / step
        if not demand.longest:
            slots += len(room)
        elif (demand.longest - demand.shortest) / step > 1000:
            # So many lengths that they are taken as a continuum.
            low, high = (
                demand.shortest / step,
                np.clip(room, demand.shortest / step, demand.longest / step),
            )
            slots += float((count := (high - low) * (room - (low + high) / 2)).sum())
            entries += float(count @ (low + high + margin))
        else:
            lengths = _lengths(demand, step, demand.longest) / step
            room = np.sort(room)
            longer = np.searchsorted(room, lengths)
            spare = np.append(np.cumsum(room[::-1])[::-1], 0)[longer]
            starts = spare - (lengths - 0.5) * (len(room) - longer)
            slots += starts.sum()
            entries += float(starts @ (2 * np.ceil(lengths) + margin))
    return slots, entries


def _size(rooms: list[Rooms], demands: list[Demand], step: int) -> float:
    """As a share of the limits."""
    slots, entries = _counts(rooms, demands, step)
    return max(slots / MOST_SLOTS, entries / MOST_ENTRIES)


def _default_step(rooms: list[Rooms], demands: list[Demand]) -> str:
    """The finest round step that gives a small model; one that divides the lengths comes first."""
    lengths = [d.shortest or d.least or d.longest for d in demands if d.longest]
    shortest, common = min(lengths), math.gcd(*lengths)
    steps = {name: _ticks(seconds) for name, seconds in _ROUND_STEPS.items()}

    def suits(step: int) -> bool:
        is_coarse = step * _COARSEST_DEFAULT >= shortest
        return _size(rooms, demands, step) <= (_COARSE_SHARE if is_coarse else _DEFAULT_SHARE)

    usual = [name for name, step in steps.items() if step * _FINEST_DEFAULT >= shortest]
    name = next((name for name in usual if suits(steps[name])), list(steps)[-1])
    # On a step that divides the lengths, one slot can follow another with no time lost.
    finer = [n for n, step in steps.items() if steps[name] / 2 <= step <= steps[name]]
    return next((n for n in finer[::-1] if common % steps[n] == 0 and suits(steps[n])), name)


def _too_many(rooms: list[Rooms], demands: list[Demand], step: float | None) -> str:
    slots, entries = _counts(rooms, demands, _ticks(step or 1))
    if step is None:
        return (
            f"the requests match {slots:,.0f} windows in all, and the limit is {MOST_SLOTS:,}: "
            "give them satellites or stations, or shorten the horizon with --start and --end"
        )
    coarser = (name for name, seconds in _ROUND_STEPS.items() if seconds > step)
    fits = next((n for n in coarser if _size(rooms, demands, _ticks(_ROUND_STEPS[n])) <= 1), None)
    return (
        f"a step of {step:g} s gives about {slots:,.0f} slots and {entries / 1e6:,.0f} million "
        f"nonzeros; the limits are {MOST_SLOTS:,} and {MOST_ENTRIES / 1e6:.0f} million: "
        + (f"--step {fits} fits, or " if fits else "")
        + "shorten the horizon with --start and --end"
    )


def _contact_times(windows: pd.DataFrame, window: Ints, start: Floats, end: Floats) -> Floats:
    """A slot's time is where the windows have theirs: at the start, the end, or else the middle.

    A slot that is a whole window keeps that window's time.
    """
    time, opens, closes = (windows[name].to_numpy() for name in ("time", "start", "end"))
    times = start if (time == opens).all() else end if (time == closes).all() else (start + end) / 2
    is_whole = (to_ticks(start - opens[window]) == 0) & (to_ticks(end - closes[window]) == 0)
    return np.where(is_whole, time[window], times)


def _ticks(seconds: float | None, default: int = 0) -> int:
    return default if seconds is None or math.isnan(seconds) else int(to_ticks(seconds))
