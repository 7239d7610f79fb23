"""Where a satellite looks during a contact, from the chart's pointing columns.

The columns hold the satellite's position and velocity at a window's start (0) and end (1), and the
site's position at its start. Their frame does not turn with the Earth, and has its axis as z.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from constellation_opt.problems.problem import Problem
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.errors import InputError

_VECTORS = ("{}0_km", "v{}0_kmps", "{}1_km", "v{}1_kmps", "site_{}_km")
POINTING_COLUMNS = tuple(vector.format(axis) for vector in _VECTORS for axis in "xyz")
# Radians a second, the rate of Greenwich mean sidereal time.
EARTH_SPIN = 7.2921158553e-5
# km³/s²
_EARTH_GRAVITY = 398_600.4418
# An orbit leaves its Kepler arc by no more than this share of gravity would move it, and a
# kilometre. The Earth's flattening gives at most a third of that.
_MOST_PERTURBATION = 0.01
_NEWTON_STEPS, _ANOMALY_TOLERANCE = 60, 1e-12
# The pace is fitted to windows of more than so many seconds.
_SHORTEST_FITTED, _PACE_STEPS = 60, 4


class Sights(NamedTuple):
    """Unit vectors, a row for each contact: to its site at its start and end, and the nadir at
    its start."""

    first: Floats
    last: Floats
    nadir: Floats


def lines_of_sight(problem: Problem, contacts: Ints) -> Sights:
    table = problem.chart.table.iloc[contacts]
    if lacking := [name for name in ("start", "end", *POINTING_COLUMNS) if name not in table]:
        raise InputError(
            f"slews need windows with the columns that `simulate --pointing` writes; the contacts "
            f"lack {lacking[0]!r}" + f" and {len(lacking) - 1} more" * (len(lacking) > 1)
        )

    def refuse(bad: Mask, cause: str) -> None:
        if bad.any():
            contact, others = problem.describe_contact(contacts[bad][0]), bad.sum() - 1
            raise InputError(f"{contact}: {cause}" + f"; so for {others:,} more" * bool(others))

    numbers = table[list(POINTING_COLUMNS)].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    refuse(~np.isfinite(numbers).all(axis=1), "a pointing column is empty or no finite number")
    r0, v0, r1, v1, site = np.hsplit(numbers, len(_VECTORS))
    edges = ["start", "end"] if problem.slots is None else ["window_start", "window_end"]
    opens, closes = table[edges].to_numpy().T
    with np.errstate(all="ignore"):
        arc = _Arc(r0, v0, r1, v1, closes - opens)
    refuse(
        ~arc.is_plausible,
        "its pointing columns do not describe an orbit from its window's start to its end; "
        "they hold only for the window that they were made for",
    )
    since = [table[edge].to_numpy() - opens for edge in ("start", "end")]
    places = [arc.positions(seconds) for seconds in since]
    first, last = (
        _unit(turned(site, EARTH_SPIN * seconds) - place)
        for seconds, place in zip(since, places, strict=True)
    )
    return Sights(first, last, -_unit(places[0]))


def turned(vectors: Floats, angle: Floats) -> Floats:
    """Each row, turned eastwards about z by its angle in radians."""
    (x, y, z), cos, sin = vectors.T, np.cos(angle), np.sin(angle)
    return np.column_stack([cos * x - sin * y, sin * x + cos * y, z])


class _Arc:
    """A Kepler arc from each window's start, plus a cubic that makes it meet both of its ends.

    Over a long window the arc runs early or late, so its pace is fitted first. The cubic is in the
    angle flown and in axes that turn with it, which suits eccentric orbits and many revolutions.
    """

    def __init__(self, r0: Floats, v0: Floats, r1: Floats, v1: Floats, seconds: Floats) -> None:
        self._r0, self._v0 = r0, v0
        momentum = np.cross(r0, v0)
        self._normal = _unit(momentum)
        miss = r1 - self._kepler(seconds)[0]
        gravity = _EARTH_GRAVITY / np.minimum(_dot(r0, r0), _dot(r1, r1))
        allowed = 1 + _MOST_PERTURBATION * gravity * seconds**2 / 2
        self.is_plausible = _dot(miss, miss) <= allowed**2

        flown = seconds
        for _ in range(_PACE_STEPS):
            r = self._kepler(flown)[0]
            behind = _dot(np.cross(r, _unit(r1)), self._normal) * np.sqrt(_dot(r, r))
            flown = flown + behind / _dot(momentum, self._normal)
        self._pace = np.where(seconds > _SHORTEST_FITTED, flown / seconds, 1)
        self._slopes = []
        # The miss and the angle that remain are those of the end.
        for since, true_r, true_v in ((0 * seconds, r0, v0), (seconds, r1, v1)):
            r, v, self._angle = self._kepler(self._pace * since)
            spin = momentum * (self._pace / _dot(r, r))[:, None]
            drift = true_v - self._pace[:, None] * v - np.cross(spin, true_r - r)
            slope = drift / _dot(spin, self._normal)[:, None]
            self._miss = np.einsum("anx,nx->na", self._axes(r), true_r - r)
            self._slopes.append(np.einsum("anx,nx->na", self._axes(r), slope))

    def positions(self, seconds: Floats) -> Floats:
        r, _, angle = self._kepler(self._pace * seconds)
        s = (angle / np.where(self._angle > _ANOMALY_TOLERANCE, self._angle, 1))[:, None]
        bend = (
            self._angle[:, None] * s * (1 - s) * ((1 - s) * self._slopes[0] - s * self._slopes[1])
        )
        return r + np.einsum("anx,na->nx", self._axes(r), s**2 * (3 - 2 * s) * self._miss + bend)

    def _axes(self, r: Floats) -> Floats:
        up = _unit(r)
        return np.array([up, np.cross(self._normal, up), self._normal])

    def _kepler(self, seconds: Floats) -> tuple[Floats, Floats, Floats]:
        """Position and velocity, by Lagrange's coefficients f and g, and the angle flown."""
        r0, v0 = self._r0, self._v0
        radius = np.sqrt(_dot(r0, r0))
        axis = 1 / (2 / radius - _dot(v0, v0) / _EARTH_GRAVITY)
        motion = np.sqrt(_EARTH_GRAVITY / axis**3)
        e_cos, e_sin = 1 - radius / axis, _dot(r0, v0) / (motion * axis**2)
        e, before = np.hypot(e_cos, e_sin), np.arctan2(e_sin, e_cos)
        turns, mean = np.divmod(before - e_sin + motion * seconds, 2 * np.pi)
        # From π, Newton's method solves Kepler's equation at any eccentricity.
        anomaly = np.full(len(mean), np.pi)
        for _ in range(_NEWTON_STEPS):
            step = (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
            anomaly -= step
            if not (np.abs(step) > _ANOMALY_TOLERANCE).any():
                break
        sin, versine = np.sin(anomaly - before), 1 - np.cos(anomaly - before)
        now = axis * (1 - e * np.cos(anomaly))
        f, g = 1 - axis / radius * versine, (radius / axis * sin + e_sin * versine) / motion
        df, dg = -motion * axis**2 * sin / (now * radius), 1 - axis / now * versine
        angle = 2 * np.pi * turns + _true_anomaly(anomaly, e) - _true_anomaly(before, e)
        return f[:, None] * r0 + g[:, None] * v0, df[:, None] * r0 + dg[:, None] * v0, angle


def _true_anomaly(eccentric: Floats, e: Floats) -> Floats:
    beta = e / (1 + np.sqrt(1 - e**2))
    return eccentric + 2 * np.arctan2(beta * np.sin(eccentric), 1 - beta * np.cos(eccentric))


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("nx,nx->n", a, b)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt(_dot(vectors, vectors))[:, None]
