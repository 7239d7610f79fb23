"""A satellite's mean elements, and its path over the turning Earth."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, WGS84, Satrec
from sgp4.earth_gravity import wgs72
from sgp4.propagation import gstime

from constellation_opt.problems.agility.pointing import EARTH_SPIN, turned
from constellation_opt.support.arrays import Floats, Mask

DAY = 86400.0
_DAYS_A_YEAR = 365.2422
_SGP4_DAY_ZERO = datetime(1949, 12, 31, tzinfo=UTC)
_SGP4_DAY_ZERO_JULIAN = 2433281.5
GRAVITY_MODELS = {"wgs72": WGS72, "wgs84": WGS84}
# Seconds before and after a time, between which a velocity is measured.
_VELOCITY_SPAN = 0.1
_SAMPLES_PER_TURN = 48
_LONGEST_STEP = 600.0
# Seconds. No orbit that clears the ground turns faster than once an hour.
_FASTEST_TURN = 3600
# Where to probe for a decay, as shares of the time from the elements' epoch to the horizon.
_DECAY_PROBES = np.geomspace(1e-4, 1, 100)


@dataclass(frozen=True)
class Orbit:
    """SGP4 mean elements, with angles in degrees and mean motion in revolutions a day.

    `number` is the catalogue number, or empty. `place` says where the elements were read.
    """

    name: str
    number: str
    epoch: datetime
    mean_motion: float
    eccentricity: float
    inclination: float
    ascending_node: float
    perigee_argument: float
    mean_anomaly: float
    bstar: float
    place: str = field(compare=False)

    @property
    def semi_major_axis(self) -> float:
        """In kilometres."""
        return float((wgs72.mu * (DAY / math.tau / self.mean_motion) ** 2) ** (1 / 3))

    def faults(self) -> list[str]:
        """What is outside the range of any orbit around the Earth."""
        ranges = {
            "mean motion": (self.mean_motion, 0.01, 20),
            "eccentricity": (self.eccentricity, 0, 0.999),
            "inclination": (self.inclination, 0, 180),
            "ascending node": (self.ascending_node, -360, 360),
            "argument of perigee": (self.perigee_argument, -360, 360),
            "mean anomaly": (self.mean_anomaly, -360, 360),
            "drag term": (self.bstar, -1000, 1000),
            "epoch's year": (self.epoch.year, 1900, 2199),
        }
        return [
            f"{self.place}: the {what} is {value:g}; it must be from {least} to {most}"
            for what, (value, least, most) in ranges.items()
            if not least <= value <= most
        ]


def mean_motion_at(altitude: float) -> float:
    """Revolutions a day on a circle this many kilometres above the equator."""
    return DAY / math.tau * math.sqrt(wgs72.mu / (wgs72.radiusearthkm + altitude) ** 3)


def sun_synchronous(altitude: float) -> float:
    """The inclination at which the Earth's bulge turns such a circle's plane once a year."""
    flattening = 1.5 * wgs72.j2 * (wgs72.radiusearthkm / (wgs72.radiusearthkm + altitude)) ** 2
    return math.degrees(math.acos(-1 / (_DAYS_A_YEAR * mean_motion_at(altitude) * flattening)))


def julian_day(midnight: datetime) -> float:
    return _SGP4_DAY_ZERO_JULIAN + (midnight - _SGP4_DAY_ZERO).days


class Track:
    """An orbit's Earth-fixed positions, at times in seconds after `midnight` (UTC)."""

    def __init__(self, orbit: Orbit, midnight: datetime, gravity: str = "wgs72") -> None:
        self._orbit = orbit
        self._epoch = (orbit.epoch - midnight).total_seconds()
        self.julian_day = julian_day(midnight)
        self._midnight_angle = gstime(self.julian_day)
        self._model = Satrec()
        # SGP4 uses neither the catalogue number nor the derivatives of the mean motion.
        self._model.sgp4init(
            GRAVITY_MODELS[gravity],
            "i",
            0,
            (orbit.epoch - _SGP4_DAY_ZERO) / timedelta(days=1),
            orbit.bstar,
            0.0,
            0.0,
            orbit.eccentricity,
            math.radians(orbit.perigee_argument),
            math.radians(orbit.inclination),
            math.radians(orbit.mean_anomaly),
            orbit.mean_motion * math.tau / (DAY / 60),
            math.radians(orbit.ascending_node),
        )

    def positions(self, times: Floats) -> Floats:
        """Kilometres, as three rows x, y, z. UTC stands in for UT1, and the pole does not move."""
        x, y, z = self.inertial_positions(times).T
        angle = self._midnight_angle + EARTH_SPIN * times
        cos, sin = np.cos(angle), np.sin(angle)
        return np.array([cos * x + sin * y, cos * y - sin * x, z])

    def inertial_positions(self, times: Floats) -> Floats:
        """Kilometres in SGP4's own frame, TEME, as a row for each time."""
        return self._propagate(times)[1]

    def pointing(self, start: Floats, end: Floats, sites: Floats) -> Floats:
        """A row for each of the pointing columns. `sites` has the Earth-fixed rows x, y, z."""
        vectors = []
        for times in (start, end):
            # SGP4's own velocities do not quite fit its positions.
            early, now, late = (
                self.inertial_positions(times + side * _VELOCITY_SPAN) for side in (-1, 0, 1)
            )
            vectors += [now, (late - early) / (2 * _VELOCITY_SPAN)]
        return np.hstack([*vectors, turned(sites.T, self._midnight_angle + EARTH_SPIN * start)]).T

    def sample_times(self, start: float, end: float) -> Floats:
        """Times from `start` to `end` that follow the orbit closely even at its perigee.

        They stop where the satellite decays, so they may cover less, or nothing.
        """
        times = np.linspace(start, end, math.ceil((end - start) / self._step()) + 1)
        # Some time after a decay SGP4 stops reporting errors and gives nonsense. So the way from
        # the elements' epoch is probed too, and nothing beyond the first failure is believed.
        approach = [self._epoch + (edge - self._epoch) * _DECAY_PROBES for edge in (start, end)]
        probes = np.concatenate([times, *approach, [self._epoch]])
        failures = probes[self._fails(probes)]
        after = failures[failures <= self._epoch].max(initial=-np.inf)
        before = failures[failures >= self._epoch].min(initial=np.inf)
        times = times[(times > after) & (times < before)]
        return times if len(times) > 1 else times[:0]

    def _step(self) -> float:
        e = self._orbit.eccentricity
        turn = DAY / self._orbit.mean_motion * (1 - e) ** 1.5 / math.sqrt(1 + e)
        return min(max(turn, _FASTEST_TURN) / _SAMPLES_PER_TURN, _LONGEST_STEP)

    def _fails(self, times: Floats) -> Mask:
        errors, positions = self._propagate(times)
        apogee = self._orbit.semi_major_axis * (1 + self._orbit.eccentricity)
        return (errors != 0) | ~(np.linalg.norm(positions, axis=1) < 2 * apogee)

    def _propagate(self, times: Floats) -> tuple[NDArray[np.uint8], Floats]:
        days = np.full(len(times), self.julian_day)
        errors, positions, _ = self._model.sgp4_array(days, times / DAY)
        return errors, positions
