"""The satellites of a simulation, gathered from files, tables and patterns."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from numbers import Integral
from typing import Any

from constellation_opt.orbits.elements import one_orbit_each, read_orbits, report_stale
from constellation_opt.orbits.formats.keplerian import read_keplerian
from constellation_opt.orbits.orbit import Orbit
from constellation_opt.orbits.pool import OrbitPool, parse_pool, pool_orbits
from constellation_opt.orbits.walker import walker_orbits
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import some

_LARGEST_SEED = 100_000


class Fleet:
    """Each method reads one source, so that the caller can collect the faults of all."""

    def __init__(self, start: datetime, encoding: str | None, notes: list[str]) -> None:
        self._start, self._encoding, self._notes = start, encoding, notes
        self._tracked: list[Orbit] = []
        self._designed: list[Orbit] = []
        self._around: list[Orbit] = []
        self._pools: list[OrbitPool] = []

    def add_element_sets(self, path: Any) -> None:
        self._tracked += read_orbits(path, self._encoding, self._notes)

    def add_around(self, path: Any) -> None:
        self._around += read_orbits(path, self._encoding, self._notes)

    def add_table(self, source: Any) -> None:
        self._designed += read_keplerian(source, self._start, self._encoding, self._notes)

    def add_walker(self, pattern: Any, prefix: str) -> None:
        self._designed += walker_orbits(str(pattern), self._start, prefix)

    def add_pool(self, pattern: Any) -> None:
        self._pools.append(parse_pool(str(pattern)))

    def orbits(self, end: datetime, seed: Any) -> list[Orbit]:
        if not isinstance(seed, Integral) or not 0 <= int(seed) <= _LARGEST_SEED:
            raise InputError(f"seed: {seed!r} is not a whole number from 0 to {_LARGEST_SEED:,}")
        given = self._tracked + self._around
        drawn = pool_orbits(self._pools, self._start, self._around, int(seed))
        designed = [*self._designed, *drawn]
        places = {orbit.name: orbit.place for orbit in given if not orbit.number}
        for orbit in designed:
            # With no catalogue number to tell them apart, one of the two would be dropped.
            if orbit.name in places:
                raise InputError(
                    f"{orbit.place}: the name {orbit.name} is also in {places[orbit.name]}"
                )
            places[orbit.name] = orbit.place
        middle = self._start + (end - self._start) / 2
        return one_orbit_each(given + designed, middle, self._notes)

    def report_stale(self, orbits: Sequence[Orbit], end: datetime) -> list[str]:
        """A pattern's orbits are exact at any time, since they describe no real satellite."""
        exact = {own.place for own in self._pools}
        exact |= {orbit.place for orbit in self._designed if orbit.epoch == self._start}
        return report_stale([o for o in orbits if o.place not in exact], self._start, end)


def only_chosen(orbits: Sequence[Orbit], chosen: Iterable[Any]) -> list[Orbit]:
    names = set(map(str, chosen))
    if not names:
        raise InputError("chosen: no satellite is chosen")
    if strangers := sorted(names - {orbit.name for orbit in orbits}):
        raise InputError(
            f"chosen: there is no orbit for {some(strangers)}; "
            "give the same satellites, and seed, as for the chart that they were chosen from"
        )
    return [orbit for orbit in orbits if orbit.name in names]
