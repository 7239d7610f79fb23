"""When a satellite is in sunlight: the Sun's centre is above the Earth's edge, as seen from it."""

import numpy as np

from constellation_opt.orbits.orbit import DAY, Track
from constellation_opt.orbits.passes import find_passes
from constellation_opt.orbits.visibility import EQUATOR_RADIUS, AccessConstraint, Site
from constellation_opt.support.arrays import Floats, Ints

_J2000 = 2451545.0


def sunlit_spans(track: Track, times: Floats, margin: float) -> Floats:
    """Two rows, the starts and the ends. The Sun must be `margin` degrees above the edge."""
    (passes,) = find_passes(_FacingSun(track), times, [_Sunlit(margin)])
    return np.array([passes.start, passes.end])


class _FacingSun:
    """A track in axes whose x points at the Sun, which can so be searched for as a site is."""

    def __init__(self, track: Track) -> None:
        self._track = track

    def positions(self, times: Floats) -> Floats:
        # The Sun's apparent longitude and the ecliptic's tilt, to about 0.01°.
        days = self._track.julian_day - _J2000 + times / DAY
        anomaly = np.radians(357.528 + 0.9856003 * days)
        centre = 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
        longitude = np.radians(280.460 + 0.9856474 * days + centre)
        tilt = np.radians(23.439 - 4e-7 * days)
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
