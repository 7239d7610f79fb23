"""What the rules of slots and requests mean, worked out slot by slot from the tables.

It shares no code with those rules, or holding one against the other would prove nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.requests import Request
from constellation_opt.support.arrays import Ints
from constellation_opt.support.units import MICROSECONDS


class Use(NamedTuple):
    """One contact, in microseconds. It holds its `antennas` from `taken` to `freed`."""

    satellite: str
    station: str
    antennas: list[str]
    request: str | None
    time: int
    start: int
    end: int
    taken: int
    freed: int


Schedule = Sequence[Use]


class Definitions:
    """A method named after a rule says whether a schedule obeys it, or gives the rule's value."""

    def __init__(self, problem: Problem) -> None:
        self.problem, slots = problem, problem.slots
        self.requests = {request.name: request for request in slots.requests} if slots else {}
        table = problem.chart.table
        self._names = table[["satellite", "station"]].to_numpy()
        self.start: Ints
        self.end: Ints
        self.start, self.end = (
            problem.chart.window_ticks() if problem.chart.has_windows else (problem.ticks,) * 2
        )
        self._request = table["request"].tolist() if self.requests else [None] * len(table)
        self.use = cache(self._use)
        self._longest = defaultdict[str | None, int](int)
        for name, length in zip(self._request, (self.end - self.start).tolist(), strict=True):
            self._longest[name] = max(self._longest[name], length)

    def _use(self, contact: int) -> Use:
        (satellite, station), name = self._names[contact], self._request[contact]
        start, end, ground = int(self.start[contact]), int(self.end[contact]), self.problem.antennas

        def margin(kind: str) -> int:
            own = getattr(self.requests.get(name or ""), kind, None)
            usual = getattr(ground, kind).get(station, 0) if self.problem.slots else 0
            return _ticks(usual if own is None else own)

        antennas, time = ground.members.get(station) or [station], int(self.problem.ticks[contact])
        held = start - margin("setup"), end + margin("teardown")
        return Use(satellite, station, antennas, name, time, start, end, *held)

    def cadence(self, schedule: Schedule) -> bool:
        """the contacts of one satellite are at least tau apart"""
        problem = self.problem
        tau = dict(zip(problem.resources, problem.tau_ticks.tolist(), strict=True))
        return all(
            np.diff(sorted(use.time for use in own)).min(initial=tau[name]) >= tau[name]
            for name, own in _by(schedule, lambda u: [getattr(u, problem.resource_role)]).items()
        )

    def one_per_satellite(self, schedule: Schedule) -> bool:
        """a satellite does one thing at a time"""
        return all(
            _most_at_once([(use.start, use.end) for use in own]) <= 1
            for own in _by(schedule, lambda use: [use.satellite]).values()
        )

    def one_per_antenna(self, schedule: Schedule) -> bool:
        """a station has no more contacts at once than antennas, with set-up and teardown"""
        count = self.problem.antennas.count
        return all(
            _most_at_once([(use.taken, use.freed) for use in own]) <= count.get(station, 1)
            for station, own in _by(schedule, lambda use: use.antennas).items()
        )

    def outages(self, schedule: Schedule) -> bool:
        """no contact reaches into an outage of its satellite, station or antenna"""
        for outage in self.problem.outages:
            out, back = _ticks(outage.start), _ticks(outage.end)
            for use in schedule:
                on_the_ground = outage.station in (use.station, *use.antennas)
                if outage.satellite in (None, use.satellite) and (
                    on_the_ground or outage.station is None
                ):
                    start, end = (use.taken, use.freed) if on_the_ground else (use.start, use.end)
                    if (start < back and end > out) or out <= start == end < back:
                        return False
        return True

    def served_once(self, schedule: Schedule) -> bool:
        """a request that may not be split has one slot at most"""
        return all(r.split or len(own) == 1 for r, own in self._by_request(schedule))

    def served_in_pieces(self, schedule: Schedule) -> bool:
        """a split request gets none, or its least to its full time in no more than its pieces"""
        return all(
            _ticks(r.duration if r.min_duration is None else r.min_duration) <= _total(own)
            and _total(own) <= _ticks(r.duration)
            and len(own) <= (r.pieces or len(own))
            for r, own in self._by_request(schedule)
            if r.split
        )

    def required_requests(self, schedule: Schedule) -> bool:
        """each required request is served"""
        served = {use.request for use in schedule}
        return all(name in served for name, request in self.requests.items() if request.required)

    def served(self, schedule: Schedule) -> float:
        """the number of requests that have a slot"""
        return len(self._by_request(schedule))

    def served_time(self, schedule: Schedule) -> float:
        """the seconds that all requests get"""
        return _total(schedule) / MICROSECONDS

    def served_value(self, schedule: Schedule) -> float:
        """the value of the requests that have a slot"""
        return sum(request.value for request, _ in self._by_request(schedule))

    def contact_time(self, schedule: Schedule) -> float:
        """the seconds in contact within the horizon"""
        first, last = self.problem.horizon_ticks
        inside = (min(use.end, last) - max(use.start, first) for use in schedule)
        return sum(max(0, ticks) for ticks in inside) / MICROSECONDS

    def mean_square_unmet(self, schedule: Schedule) -> float:
        """the mean square of the groups' unmet shares"""
        asked, got = Counter[str](), Counter[str]()
        length = self.problem.slots and self.problem.slots.length
        for name, request in self.requests.items():
            seconds = request.duration or (length and length[1])
            asked[request.group] += _ticks(seconds) if seconds else self._longest[name]
        for request, own in self._by_request(schedule):
            got[request.group] += _total(own)
        # A group that asks for no time is judged by the share of its requests that are served.
        listed = Counter(request.group for request in self.requests.values())
        served = Counter(request.group for request, _ in self._by_request(schedule))
        shares = [got[g] / full if full else served[g] / listed[g] for g, full in asked.items()]
        return sum((1 - share) ** 2 for share in shares) / len(shares)

    def _by_request(self, schedule: Schedule) -> list[tuple[Request, list[Use]]]:
        groups = _by(schedule, lambda use: [use.request] if use.request else [])
        return [(self.requests[name], own) for name, own in groups.items()]


def _by(schedule: Schedule, names: Callable[[Use], Iterable[str]]) -> dict[str, list[Use]]:
    groups = defaultdict(list)
    for use in schedule:
        for name in names(use):
            groups[name].append(use)
    return groups


def _most_at_once(spans: list[tuple[int, int]]) -> int:
    """Spans that touch do not overlap. An instant overlaps its like, and a span around it."""
    return max(
        sum(
            (a < start < b or a == b == start) if start == end else a <= start < b for a, b in spans
        )
        for start, end in spans
    )


def _total(schedule: Schedule) -> int:
    return sum(use.end - use.start for use in schedule)


def _ticks(seconds: float | None) -> int:
    return int(to_ticks(seconds or 0))
