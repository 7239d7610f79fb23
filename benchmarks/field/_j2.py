"""Orbits under J2 alone, fitted to SGP4's. Kilometres and seconds, in TEME at the start."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from sgp4 import omm
from sgp4.api import Satrec
from sgp4.propagation import gstime
from skyfield.api import load, wgs84
from skyfield.sgp4lib import TEME

# Of the gravity model EGM2008.
_GM, _J2, EQUATOR_KM = 398600.4415, 1.0826261739e-3, 6378.1363
POLE_KM = 6356.752
_EARTH_SPIN = 7.2921158553e-5
_FIT_SAMPLES, _FIT_STEPS = 500, 2
# By these changes of a state, its effect on the path is measured.
_NUDGES = np.array([1e-2] * 3 + [1e-5] * 3)


class Flight:
    """The paths nearest to those of some OMM records, by least squares."""

    def __init__(self, records: list[dict[str, Any]], start: pd.Timestamp, seconds: float) -> None:
        self._start, self._seconds = start, seconds
        day, fraction = start.normalize().to_julian_date(), (start - start.normalize()).value
        fraction /= 86400e9
        self._angle = gstime(day) + _EARTH_SPIN * 86400 * fraction
        times = np.linspace(0, seconds, _FIT_SAMPLES)
        paths, states = [], []
        for record in records:
            omm.initialize(model := Satrec(), record)
            _, place, speed = model.sgp4_array(np.full(len(times), day), fraction + times / 86400)
            paths.append(place.T)
            states.append([*place[0], *speed[0]])
        self._states = np.array(states)
        for _ in range(_FIT_STEPS):
            trials = self._states[:, None] + np.vstack([np.zeros(6), np.diag(_NUDGES)])
            flown = self._fly(trials.reshape(-1, 6))(times).reshape(6, len(records), 7, -1)[:3]
            for k, path in enumerate(paths):
                own = flown[:, k].transpose(1, 0, 2).reshape(7, -1)
                step = np.linalg.lstsq((own[1:] - own[0]).T, path.ravel() - own[0], rcond=None)[0]
                self._states[k] += step * _NUDGES
        self._path = self._fly(self._states)

    def gcrf_states(self) -> np.ndarray:
        rotation = TEME.rotation_at(load.timescale().from_datetime(self._start.to_pydatetime()))
        return (self._states.reshape(-1, 3) @ rotation).reshape(-1, 6)

    def apsides(self) -> tuple[np.ndarray, np.ndarray]:
        """The altitudes of perigee and apogee at the start."""
        place, speed = self._states[:, :3], self._states[:, 3:]
        axis = 1 / (2 / np.linalg.norm(place, axis=1) - (speed**2).sum(axis=1) / _GM)
        e = np.sqrt(np.maximum(1 - (np.cross(place, speed) ** 2).sum(axis=1) / (_GM * axis), 0))
        return axis * (1 - e) - EQUATOR_KM, axis * (1 + e) - EQUATOR_KM

    def positions(self, satellite: int, times: np.ndarray) -> np.ndarray:
        """Earth-fixed, as a row for each time."""
        x, y, z = self._path(times).reshape(6, len(self._states), -1)[:3, satellite]
        angle = self._angle + _EARTH_SPIN * times
        cos, sin = np.cos(angle), np.sin(angle)
        return np.column_stack([cos * x + sin * y, cos * y - sin * x, z])

    def view(
        self, satellite: int, times: np.ndarray, latitude: float, longitude: float, metres: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A site's angle off nadir, the satellite's elevation there, and their distance."""
        site, above = (wgs84.latlon(latitude, longitude, metres + h).itrs_xyz.km for h in (0, 1000))
        place = self.positions(satellite, times)
        distance = np.linalg.norm(place - site, axis=1)
        sight = (place - site) / distance[:, None]
        cosine = (sight * place).sum(axis=1) / np.linalg.norm(place, axis=1)
        elevation = np.arcsin((sight @ (above - site)).clip(-1, 1))
        return np.degrees(np.arccos(cosine.clip(-1, 1))), np.degrees(elevation), distance

    def _fly(self, states: np.ndarray) -> Any:
        span, first = (0, self._seconds), states.T.ravel()
        return solve_ivp(
            _rates, span, first, "DOP853", dense_output=True, rtol=1e-10, atol=1e-9
        ).sol


def _rates(_: float, flat: np.ndarray) -> np.ndarray:
    place, speed = flat.reshape(2, 3, -1)
    square = (place**2).sum(axis=0)
    pull, bulge = -_GM * square**-1.5, 1.5 * _J2 * EQUATOR_KM**2 / square
    force = place * (pull * (1 + bulge * (1 - 5 * place[2] ** 2 / square)))
    force[2] += 2 * pull * bulge * place[2]
    return np.concatenate([speed, force]).ravel()
