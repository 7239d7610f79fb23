"""Pools of candidate orbits: circles spread over ranges of inclination and altitude."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import count

import numpy as np
from sgp4.earth_gravity import wgs72

from constellation_opt.orbits.orbit import DAY, Orbit, mean_motion_at, sun_synchronous
from constellation_opt.orbits.walker import MOST_SATELLITES
from constellation_opt.problems.agility.pointing import EARTH_SPIN
from constellation_opt.support.arrays import Floats
from constellation_opt.support.errors import InputError, UnsupportedError

_RANGE = r"(-?\d{1,9}(?:\.\d+)?)(?:\.\.(-?\d{1,9}(?:\.\d+)?))?"
_PATTERN = re.compile(rf"(?:sso|{_RANGE}):(\d{{1,12}})@{_RANGE}")
# The root of x⁶ = x + 1. Steps of its inverse powers fill a cube of five dimensions evenly.
_STEPS = 1.1347241384015194 ** -np.arange(1.0, 6.0)
# Around given orbits, one candidate in this many is still placed anywhere in the ranges.
_ONE_FREE_IN = 4
# Degrees by which a neighbour's ground track may move. Each neighbour has a reach in this range.
_LEAST_REACH, _MOST_REACH = 0.5, 10.0
# For each degree of reach: kilometres of altitude, and seconds of delay along the ground track.
_ALTITUDE_REACH, _DELAY_REACH = 3.0, 600.0


@dataclass(frozen=True)
class OrbitPool:
    """`inclinations` is None for sun-synchronous orbits."""

    inclinations: tuple[float, float] | None
    size: int
    altitudes: tuple[float, float]
    place: str

    def orbit(self, name: str, epoch: datetime, elements: Sequence[float]) -> Orbit:
        """Inclination, altitude, node and phase, kept in range and rounded as a TLE holds them."""
        inclination, altitude, node, phase = elements
        altitude = float(np.clip(altitude, *self.altitudes))
        if self.inclinations is None:
            inclination = sun_synchronous(altitude)
        else:
            inclination = np.clip(inclination, *self.inclinations)
        return Orbit(
            name=name,
            number="",
            epoch=epoch,
            mean_motion=round(mean_motion_at(altitude), 8),
            eccentricity=0.0,
            inclination=round(float(inclination), 4),
            ascending_node=round(float(node) % 360, 4),
            perigee_argument=0.0,
            mean_anomaly=round(float(phase) % 360, 4),
            bstar=0.0,
            place=self.place,
        )


def parse_pool(pattern: str) -> OrbitPool:
    place = f"pool {pattern!r}"
    text = re.sub(r"(?<=\d)\s*(°|deg|km)", "", pattern.strip().lower())
    match = _PATTERN.fullmatch(re.sub(r"\s*([:@]|\.\.)\s*", r"\1", text))
    if not match:
        raise InputError(
            f"{place}: write inclinations:satellites@altitudes, "
            "as in 40..100:200@500..700km or sso:200@600km"
        )
    inclinations = (float(match[1]), float(match[2] or match[1])) if match[1] else None
    size, (low, high) = int(match[3]), (float(match[4]), float(match[5] or match[4]))
    least, most = inclinations or (0, 180)
    demands = {
        "the inclinations must be from 0 to 180 degrees, the least first": (
            0 <= least <= most <= 180
        ),
        "the altitudes must be from 100 to 400,000 km, the least first": (
            100 <= low <= high <= 400_000
        ),
        "it needs at least one satellite": size > 0,
        "no circle above 5,970 km is sun-synchronous": inclinations or high <= 5970,
    }
    if faults := [f"{place}: {demand}" for demand, met in demands.items() if not met]:
        raise InputError(faults)
    if size > MOST_SATELLITES:
        raise UnsupportedError(f"{place}: the limit is {MOST_SATELLITES:,} satellites")
    return OrbitPool(inclinations, size, (low, high), place)


def pool_orbits(
    pools: Sequence[OrbitPool], epoch: datetime, around: Sequence[Orbit], seed: int
) -> Iterator[Orbit]:
    """A candidate is named by its place in one endless sequence. Each seed has its own stretch."""
    taken = {orbit.name for orbit in around}
    places = (k for k in count(seed * sum(p.size for p in pools) + 1) if f"C{k}" not in taken)
    for pool in pools:
        parents = count()
        for drawn in range(1, pool.size + 1):
            place = next(places)
            point = (0.5 + place * _STEPS) % 1
            if around and drawn % _ONE_FREE_IN:
                parent = around[next(parents) % len(around)]
                yield pool.orbit(f"C{place}", parent.epoch, _near(parent, point))
            else:
                ranges = (pool.inclinations or (0, 0), pool.altitudes, (0, 360), (0, 360))
                elements = [a + (b - a) * x for (a, b), x in zip(ranges, point, strict=False)]
                yield pool.orbit(f"C{place}", epoch, elements)


def _near(parent: Orbit, point: Floats) -> list[float]:
    """Passes depend on the ground track and on when it is flown, so these move separately."""
    reach = _LEAST_REACH * (_MOST_REACH / _LEAST_REACH) ** point[4]
    tilt, climb, sideways, later = reach * (2 * point[:4] - 1)
    delay = later * _DELAY_REACH
    return [
        parent.inclination + tilt,
        parent.semi_major_axis - wgs72.radiusearthkm + climb * _ALTITUDE_REACH,
        parent.ascending_node + sideways + math.degrees(EARTH_SPIN * delay),
        parent.perigee_argument + parent.mean_anomaly - 360 * parent.mean_motion * delay / DAY,
    ]
