"""Schedules of slots to try a rule on. Among thousands of slots, random ones would seldom clash."""

from collections.abc import Callable, Iterator

import numpy as np

from constellation_opt.problems.chart import to_ticks
from constellation_opt.studies.crosscheck.slot_definitions import Definitions, Schedule
from constellation_opt.support.arrays import Ints, Mask

Picked = frozenset[int]

# A walk adds or drops one of a few neighbouring slots at each step.
_NEIGHBOURS, _STEPS = 8, 16
# How often it goes on from a schedule that breaks the rule, as a first piece alone may.
_PERSISTENCE = 0.3
_TRIES_TO_SERVE, _MOST_PIECES = 8, 200


class Sampler:
    def __init__(self, defined: Definitions, count: int, seed: int) -> None:
        self._defined, self._count, self._rng = defined, count, np.random.default_rng(seed)
        problem, table = defined.problem, defined.problem.chart.table
        self._groups = {
            role: table.groupby(role).indices
            for role in ("satellite", "station", *(["request"] if defined.requests else []))
        }
        margins = [table[name].max() for name in ("setup", "teardown") if name in table]
        step = (problem.slots.step or 0) if problem.slots else 0
        self._margin = int(to_ticks(sum(margins) + step)) if problem.slots else 0

    def walks(self, rule: str) -> Iterator[Picked]:
        """Schedules on both sides of what the rule allows."""
        obeys: Callable[[Schedule], bool] = getattr(self._defined, rule)
        for _ in range(self._count):
            pool, picked = self._pool(rule), Picked()
            for contact in self._rng.choice(pool, _STEPS).tolist() if len(pool) else ():
                yield (other := picked ^ {contact})
                if obeys(self.uses(other)) or self._rng.random() < _PERSISTENCE:
                    picked = other

    def servings(self) -> Iterator[Picked]:
        """Each request is served rightly or not at all: all, all but a required one, or some."""
        defined, rng = self._defined, self._rng
        required = [name for name, request in defined.requests.items() if request.required]
        yield Picked()
        for turn in range(self._count):
            if not defined.requests:
                yield Picked(self._few(np.arange(len(defined.problem)), _MOST_PIECES))
                continue
            share = 1 if turn % 3 < 2 and required else rng.random()
            left_out = required[turn // 3 % len(required)] if turn % 3 == 1 and required else None
            names = [n for n in defined.requests if n != left_out and rng.random() < share]
            yield Picked(contact for name in names for contact in self._serving(name))

    def uses(self, picked: Picked | list[int]) -> Schedule:
        return [self._defined.use(contact) for contact in picked]

    def _serving(self, name: str) -> list[int]:
        defined, own = self._defined, self._own("request", name)
        if not defined.requests[name].split:
            return self._few(own, 1)
        full = to_ticks(defined.requests[name].duration or 0)
        lengths = defined.end[own] - defined.start[own]
        for _ in range(_TRIES_TO_SERVE):
            picked, left, free = list[int](), full, np.ones(len(own), dtype=bool)
            while len(picked) < _MOST_PIECES and (fits := free & (lengths <= left)).any():
                place = self._rng.choice(np.flatnonzero(fits))
                picked.append(int(own[place]))
                left, free[place] = left - lengths[place], False
                if defined.served_in_pieces(self.uses(picked)):
                    return picked
        return []

    def _pool(self, rule: str) -> list[int]:
        """A few slots that the rule may well concern together."""
        defined, problem, rng = self._defined, self._defined.problem, self._rng
        if rule in ("served_once", "served_in_pieces"):
            split = [name for name, request in defined.requests.items() if request.split]
            names = split if split and rule == "served_in_pieces" else list(defined.requests)
            own = self._own("request", names[rng.integers(len(names))])
            return self._few(own, _NEIGHBOURS)
        use = defined.use(int(rng.integers(len(problem))))
        role = {"one_per_satellite": "satellite", "one_per_antenna": "station"}.get(rule)
        role, start, end = role or problem.resource_role, use.start, use.end
        name, margin = getattr(use, role), self._margin
        if rule == "cadence":
            margin += int(problem.tau_ticks.max())
        elif rule == "outages":
            outage = problem.outages[rng.integers(len(problem.outages))]
            role = "satellite" if outage.station is None else "station"
            name = getattr(outage, role)
            start = end = int(to_ticks(rng.choice([outage.start, outage.end])))
        # Now and then, slots that the rule should not keep apart.
        own = self._sharing(role, name) if rng.integers(4) else np.arange(len(problem))
        apart = np.maximum(defined.start[own] - end, start - defined.end[own])
        near: Mask = apart <= margin
        near[np.argsort(apart, kind="stable")[:_NEIGHBOURS]] = True
        return self._few(own[near], _NEIGHBOURS)

    def _sharing(self, role: str, name: str) -> Ints:
        """A satellite's slots, or those of all stations that have an antenna of this one."""
        members = self._defined.problem.antennas.members if role == "station" else {}
        antennas = set(members.get(name, [name]))
        others = [
            other for other in self._groups[role] if antennas & {*members.get(other, [other])}
        ]
        return np.concatenate([self._own(role, each) for each in others or [name]])

    def _own(self, role: str, name: str) -> Ints:
        return np.asarray(self._groups[role].get(name, []), dtype=np.int64)

    def _few(self, contacts: Ints, most: int) -> list[int]:
        return list(self._rng.choice(contacts, min(most, len(contacts)), replace=False).tolist())
