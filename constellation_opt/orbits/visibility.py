"""The constraints on access between satellite and site, as margins that are 0 or more if met."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from constellation_opt.support.arrays import Floats, Ints

# The WGS 84 ellipsoid, in kilometres.
EQUATOR_RADIUS = 6378.137
_FLATTENING = 1 / 298.257223563
# A site's vertical points this far, at most, from the line to the Earth's centre.
_MOST_TILT = np.radians(0.2)


@dataclass(frozen=True)
class Site:
    """Geodetic degrees, metres above the ellipsoid, and the site's own least elevation if any.

    `properties` are the other columns of its file, such as a provider or a cost.
    """

    name: str
    latitude: float
    longitude: float
    height: float = 0.0
    min_elevation: float | None = None
    properties: dict[str, str] = field(default_factory=dict, compare=False)


class AccessConstraint(ABC):
    """Positions are Earth-fixed kilometres, in rows x, y, z that broadcast against `sites`."""

    def __init__(self, sites: Sequence[Site]) -> None:
        latitude = np.radians([site.latitude for site in sites])
        longitude = np.radians([site.longitude for site in sites])
        height = np.array([site.height for site in sites]) / 1000
        cos, sin = np.cos(latitude), np.sin(latitude)
        self._zenith = np.array([cos * np.cos(longitude), cos * np.sin(longitude), sin])
        eccentricity_squared = _FLATTENING * (2 - _FLATTENING)
        normal = EQUATOR_RADIUS / np.sqrt(1 - eccentricity_squared * sin**2)
        self._place = (normal + height) * self._zenith
        self._place[2] -= eccentricity_squared * normal * sin
        self._radius = np.linalg.norm(self._place, axis=0)
        self.directions = self._place / self._radius

    def places(self, sites: Ints) -> Floats:
        return self._place[:, sites]

    @abstractmethod
    def margin(self, positions: Floats, sites: Ints) -> Floats: ...

    @abstractmethod
    def lipschitz_constant(self, positions: Floats) -> float:
        """The most that a margin changes for each kilometre flown along these positions."""

    def largest_central_angle(self, radius: float) -> Floats:
        """For each site, an angle at the Earth's centre beyond which the constraint is not met.

        It holds for a satellite that is at most `radius` kilometres from the centre.
        """
        elevation = self._least_elevation(radius) - _MOST_TILT
        return np.arccos(np.minimum(self._radius / radius, 1) * np.cos(elevation)) - elevation

    @abstractmethod
    def _least_elevation(self, radius: float) -> Floats:
        """In radians, for each site."""


class ElevationMask(AccessConstraint):
    """The satellite is high enough in the site's sky."""

    def __init__(self, sites: Sequence[Site], degrees: float) -> None:
        super().__init__(sites)
        least = [degrees if s.min_elevation is None else s.min_elevation for s in sites]
        self._sin_least = np.sin(np.radians(least))

    def margin(self, positions: Floats, sites: Ints) -> Floats:
        sight = positions - self._place[:, sites]
        distance = np.sqrt(_dot(sight, sight))
        return _dot(sight, self._zenith[:, sites]) - distance * self._sin_least[sites]

    def lipschitz_constant(self, positions: Floats) -> float:
        return 1 + np.abs(self._sin_least).max()

    def _least_elevation(self, radius: float) -> Floats:
        return np.arcsin(self._sin_least)

    def distance(self, positions: Floats, sites: Ints) -> Floats:
        return np.linalg.norm(positions - self._place[:, sites], axis=0)

    def elevation(self, positions: Floats, sites: Ints) -> Floats:
        """In degrees."""
        rise = _dot(positions - self._place[:, sites], self._zenith[:, sites])
        return np.degrees(np.arcsin(np.clip(rise / self.distance(positions, sites), -1, 1)))


class SensorCone(AccessConstraint):
    """The site is near enough to the satellite's nadir.

    By the law of sines, a half-angle η asks for cos ε ≤ (r / R) sin η, where ε is the satellite's
    angle above the site's geocentric horizon, and r and R are their radii. Giving sin² ε the sign
    of ε leaves out the Earth's far side, which the angle off nadir would not.
    """

    def __init__(self, sites: Sequence[Site], degrees: float) -> None:
        super().__init__(sites)
        self._width = (np.sin(np.radians(degrees)) / self._radius) ** 2

    def margin(self, positions: Floats, sites: Ints) -> Floats:
        place = self._place[:, sites]
        sight = positions - place
        rise = _dot(sight, place) / self._radius[sites]
        sin_squared = rise * np.abs(rise) / _dot(sight, sight)
        return sin_squared - 1 + _dot(positions, positions) * self._width[sites]

    def lipschitz_constant(self, positions: Floats) -> float:
        radii = np.linalg.norm(positions, axis=0)
        nearest = max(radii.min() - self._radius.max(), 1)
        return 2 / nearest + 2 * radii.max() * self._width.max()

    def _least_elevation(self, radius: float) -> Floats:
        sin_squared = np.maximum(1 - radius**2 * self._width, -1)
        return np.sign(sin_squared) * np.arcsin(np.sqrt(np.abs(sin_squared)))


def _dot(a: Floats, b: Floats) -> Floats:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
