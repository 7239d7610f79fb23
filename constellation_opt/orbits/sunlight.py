"""The Sun: when it shines on a satellite, and how high it stands at a site."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
from sgp4.propagation import gstime

from constellation_opt.orbits.orbit import DAY, Track, julian_day
from constellation_opt.orbits.passes import Passes, find_passes
from constellation_opt.orbits.visibility import (
    EQUATOR_RADIUS,
    AccessConstraint,
    ElevationMask,
    Site,
)
from constellation_opt.problems.agility.pointing import EARTH_SPIN, turned
from constellation_opt.support.arrays import Floats, Ints

_J2000 = 2451545.0
_SUN_DISTANCE_KM = 149_597_871.0
# Seconds between the samples of the Sun's path over the Earth.
_SUN_STEP = 600.0


class Sun:
    """The Sun's Earth-fixed positions, at times in seconds after `midnight` (UTC)."""

    def __init__(self, midnight: datetime) -> None:
        self._day = julian_day(midnight)

    def positions(self, times: Floats) -> Floats:
        longitude, tilt = _ecliptic(self._day, times)
        cos, sin = np.cos(longitude), np.sin(longitude)
        inertial = _SUN_DISTANCE_KM * np.array([cos, np.cos(tilt) * sin, np.sin(tilt) * sin])
        return turned(inertial.T, -gstime(self._day) - EARTH_SPIN * times).T

    def daylight(self, sites: Sequence[Site], degrees: float, start: float, end: float) -> Passes:
        """When the Sun's centre is at least `degrees` above each site's horizon."""
        mask = ElevationMask([replace(site, min_elevation=None) for site in sites], degrees)
        times = np.linspace(start, end, math.ceil((end - start) / _SUN_STEP) + 1)
        return Passes(*map(np.concatenate, zip(*find_passes(self, times, [mask]), strict=True)))


def _ecliptic(day: float, times: Floats) -> tuple[Floats, Floats]:
    """The Sun's apparent longitude and the ecliptic's tilt, in radians, to about 0.01°."""
    days = day - _J2000 + times / DAY
    anomaly = np.radians(357.528 + 0.9856003 * days)
    centre = 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    return np.radians(280.460 + 0.9856474 * days + centre), np.radians(23.439 - 4e-7 * days)


def sunlit_spans(track: Track, times: Floats, margin: float) -> Floats:
    """Two rows, the starts and the ends. The Sun must be `margin` degrees above the edge."""
    (passes,) = find_passes(_FacingSun(track), times, [_Sunlit(margin)])
    return np.array([passes.start, passes.end])


class _FacingSun:
    """A track in axes whose x points at the Sun, which can so be searched for as a site is."""

    def __init__(self, track: Track) -> None:
        self._track = track

    def positions(self, times: Floats) -> Floats:
        longitude, tilt = _ecliptic(self._track.julian_day, times)
        x, y, z = self._track.inertial_positions(times).T
        y, z = np.cos(tilt) * y + np.sin(tilt) * z, np.cos(tilt) * z - np.sin(tilt) * y
        cos, sin = np.cos(longitude), np.sin(longitude)
        return np.array([cos * x + sin * y, cos * y - sin * x, z])


class _Sunlit(AccessConstraint):
    """The Earth is a sphere, and the Sun's rays are parallel."""

    def __init__(self, degrees: float) -> None:
        super().__init__([Site("Sun", latitude=0, longitude=0)])
        self._least = np.radians(degrees)

    def margin(self, positions: Floats, sites: Ints) -> Floats:
        x, y, z = positions
        edge = np.arcsin(np.minimum(EQUATOR_RADIUS / np.linalg.norm(positions, axis=0), 1))
        return np.arctan2(np.hypot(y, z), -x) - edge - self._least

    def lipschitz_constant(self, positions: Floats) -> float:
        radius = np.linalg.norm(positions, axis=0).min()
        return 2 / np.sqrt(max(radius**2 - EQUATOR_RADIUS**2, 1))

    def _least_elevation(self, radius: float) -> Floats:
        return np.array([-np.pi])
