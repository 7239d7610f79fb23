"""Whether a satellite and a site see each other, as a margin that is 0 or more when they do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from constellation_opt.contacts.orbits.orbit import Floats

Indices = NDArray[np.intp]

# The WGS 84 ellipsoid, in kilometres.
_EQUATOR_RADIUS = 6378.137
_FLATTENING = 1 / 298.257223563


@dataclass(frozen=True)
class Site:
    """Geodetic degrees, metres above the ellipsoid, and the site's own least elevation if any."""

    name: str
    latitude: float
    longitude: float
    height: float = 0.0
    min_elevation: float | None = None


class Visibility:
    """Margins in kilometres. Positions are rows x, y, z that broadcast against `sites`."""

    def __init__(
        self, sites: Sequence[Site], min_elevation: float, half_angle: float | None
    ) -> None:
        latitude = np.radians([site.latitude for site in sites])
        longitude = np.radians([site.longitude for site in sites])
        height = np.array([site.height for site in sites]) / 1000
        masks = [min_elevation if s.min_elevation is None else s.min_elevation for s in sites]

        cos, sin = np.cos(latitude), np.sin(latitude)
        self._zenith = np.array([cos * np.cos(longitude), cos * np.sin(longitude), sin])
        eccentricity_squared = _FLATTENING * (2 - _FLATTENING)
        normal = _EQUATOR_RADIUS / np.sqrt(1 - eccentricity_squared * sin**2)
        self._place = (normal + height) * self._zenith
        self._place[2] -= eccentricity_squared * normal * sin
        self._radius = np.linalg.norm(self._place, axis=0)
        self._sin_mask = np.sin(np.radians(masks))
        self._sin_half_angle = None if half_angle is None else np.sin(np.radians(half_angle))

    def __len__(self) -> int:
        return len(self._radius)

    def margin(self, positions: Floats, sites: Indices) -> Floats:
        margin = self.elevation_margin(positions, sites)
        if self._sin_half_angle is None:
            return margin
        # By the law of sines, the cone around nadir is a least angle above the site's geocentric
        # horizon. Unlike the angle off nadir, this form leaves out the Earth's far side.
        place, radius = self._place[:, sites], self._radius[sites]
        sight = positions - place
        sin_squared = 1 - _dot(positions, positions) * (self._sin_half_angle / radius) ** 2
        # Negative where the cone is wider than the Earth, and so restricts nothing.
        sin_least = np.sign(sin_squared) * np.sqrt(np.abs(sin_squared))
        cone = _dot(sight, place) / radius - np.sqrt(_dot(sight, sight)) * sin_least
        return np.minimum(margin, cone)

    def elevation_margin(self, positions: Floats, sites: Indices) -> Floats:
        """Never below `margin`, and it changes by at most twice the distance flown."""
        sight = positions - self._place[:, sites]
        distance = np.sqrt(_dot(sight, sight))
        return _dot(sight, self._zenith[:, sites]) - distance * self._sin_mask[sites]


def _dot(a: Floats, b: Floats) -> Floats:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
