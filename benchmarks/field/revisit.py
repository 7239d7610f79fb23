"""Revisit: the fewest satellites, on free orbits, that see every target often enough.

A first solve finds the fewest in a broad pool of orbits. The bound is that solve's, so it holds
for this pool, with the margins below, and not for all orbits: a refined pool may do better.
Each later round allows one satellite fewer than the best fleet has, refines the pool around the
latest choice, and shortens the largest gap, until that is within the limit.

The benchmark integrates J2 from a state vector, where the product uses SGP4. So each state is
fitted to its SGP4 path, and every observation is checked on the integrated one.
"""

import argparse
import json
import math
import tempfile
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import constellation_opt as co

from ._j2 import EQUATOR_KM, POLE_KM, Flight

# Degrees and seconds by which the planned passes are inside the limits. They cover the fit,
# which stays within 1.4 km of SGP4 for two days.
_ANGLE_MARGIN, _EDGE_MARGIN = 0.2, 0.5
# Degrees and kilometres by which the check is, for the error of the benchmark's own integrator.
_CHECK_ANGLE, _CHECK_KM = 0.02, 0.05
# A circle's momentary apogee and perigee lie within these kilometres of its mean altitude.
_APOGEE_MARGIN, _PERIGEE_MARGIN = 18.0, 35.0
# The highest orbits see the most. These kilometres below them still vary the ground tracks.
_ALTITUDE_BAND = 15.0
# Degrees a second, for any orbit and the Earth beneath it.
_FASTEST_TURN = 0.08
_FIRST_POOL, _LATER_POOL = 250, 160
# Shares of the time limit: for the first solve, for a later one with no schedule to start from,
# for one that has a schedule, and for starting up, fitting and checking.
_FIRST_SHARE, _COLD_SHARE, _WARM_SHARE, _LAST_SHARE = 0.1, 0.05, 0.03, 0.12
_LEAST_SOLVE_SECONDS = 1.5
_MOST_STALLS = 2
# Runs with different seeds draw different pools, unless one draws more than so many.
_POOLS_OF_A_SEED = 10_000

_TARGET_COLUMNS = {
    "id": "station",
    "latitude_deg": "latitude",
    "longitude_deg": "longitude",
    "altitude_m": "height",
    "min_elevation_deg": "min_elevation",
    "max_slant_range_m": "range",
    "min_duration_sec": "duration",
    "expected_revisit_period_hours": "hours",
}


class Design(NamedTuple):
    """`excess` is the largest gap as a multiple of its limit, or 1 if all are within theirs."""

    excess: float
    size: int
    orbits: Path
    result: co.Result


def run(args: argparse.Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    deadline = time.monotonic() + (1 - _LAST_SHARE) * args.time_limit
    try:
        case = Case(args.case)
    except (KeyError, TypeError, ValueError) as error:
        raise co.InputError(f"{args.case}: not a case of this benchmark: {error!r}") from error
    with tempfile.TemporaryDirectory() as name:
        search = Search(case, Path(name), args.time_limit, args.seed)
        for design in sorted(search.designs(deadline), key=lambda own: own[:2]):
            solution = case.solution(design)
            if solution is not None:
                break
            print(f"a fleet of {design.size} fails the check under J2", flush=True)
        else:
            raise co.ConstellationError("no valid fleet was found within the time limit")
    return solution, {
        "value": design.size,
        "bound": None if search.bound is None else min(search.bound, design.size),
        "bound_holds_for": f"the pool {case.pool(_FIRST_POOL)}, with margins; not for all orbits",
        "gaps_within_limits": design.excess == 1,
    }


class Case:
    def __init__(self, folder: Path) -> None:
        assets, mission = (
            json.loads((folder / f"{name}.json").read_bytes()) for name in ("assets", "mission")
        )
        model, self.most = assets["satellite_model"], int(assets["max_num_satellites"])
        self.start, self.end = (pd.Timestamp(mission[f"horizon_{e}"]) for e in ("start", "end"))
        self.seconds = (self.end - self.start).total_seconds()
        targets = pd.DataFrame(mission["targets"])[list(_TARGET_COLUMNS)]
        self.targets = targets.rename(columns=_TARGET_COLUMNS).set_index("station")
        self.targets["range"] = self.targets["range"].clip(upper=model["sensor"]["max_range_m"])
        self.limits = self.targets["hours"] * 3600
        self.cone = model["sensor"]["max_off_nadir_angle_deg"]
        self.altitudes = model["min_altitude_m"] / 1000, model["max_altitude_m"] / 1000
        self._low, self._high, self._planned_cone = self._within_range()
        attitude = model["attitude_model"]
        self.tau = self._cadence(attitude)
        self.most_observations = self._affordable(
            model["resource_model"],
            model["sensor"]["obs_discharge_rate_w"],
            attitude["maneuver_discharge_rate_w"],
        )

    def _cadence(self, attitude: dict[str, float]) -> float:
        """Between middles: time for a slew across the whole cone, while the nadir turns on."""
        rate = attitude["max_slew_velocity_deg_per_sec"]
        if rate <= _FASTEST_TURN:
            raise ValueError("the satellite slews too slowly to follow the nadir")
        ramp = rate / attitude["max_slew_acceleration_deg_per_sec2"]
        fixed = self.targets["duration"].max() + attitude["settling_time_sec"] + ramp
        return math.ceil((fixed + 2 * self.cone / rate) / (1 - _FASTEST_TURN / rate))

    def _affordable(self, power: dict[str, float], observing: float, slewing: float) -> float:
        """So many observations cannot empty a battery: half of any span, less an hour, is lit."""
        hours, idle = self.seconds / 3600, power["idle_discharge_rate_w"]
        lit = max(hours - 1, 0) / 2
        drain = max(idle * min(hours, 1), idle * hours - power["sunlight_charge_rate_w"] * lit)
        charge = min(power["initial_battery_wh"], power["battery_capacity_wh"])
        each = (observing * self.targets["duration"].max() + slewing * self.tau) / 3600
        return (charge - drain) / each if each else math.inf

    def _within_range(self) -> tuple[float, float, float]:
        """The pool's altitudes and its cone, whose edge is in range even above a pole.

        The orbits come down first, and only at the lowest does the cone narrow.
        """
        reach, cone = self.targets["range"].min() / 1000, math.radians(self.cone)
        sideways = min(reach * math.sin(cone), POLE_KM)
        in_range = reach * math.cos(cone) + math.sqrt(POLE_KM**2 - sideways**2) - EQUATOR_KM
        lowest = self.altitudes[0] + _PERIGEE_MARGIN
        high = max(min(self.altitudes[1], in_range) - _APOGEE_MARGIN, lowest)
        if high + _APOGEE_MARGIN > in_range:
            radius = EQUATOR_KM + high + _APOGEE_MARGIN
            cone = math.acos(min((radius**2 + reach**2 - POLE_KM**2) / (2 * radius * reach), 1))
        return max(high - _ALTITUDE_BAND, lowest), high, min(math.degrees(cone), self.cone)

    def pool(self, size: int) -> str:
        # An orbit that misses half of the targets' latitudes is seldom worth a satellite.
        least = min(self.targets["latitude"].abs().median(), 80)
        return f"{least:.0f}..{180 - least:.0f}:{size}@{self._low:.0f}..{self._high:.0f}km"

    def simulate(self, **options: Any) -> Any:
        sites = self.targets[["latitude", "longitude", "height", "min_elevation"]].reset_index()
        sites["min_elevation"] += _ANGLE_MARGIN
        return co.simulate(
            sites=sites,
            start=self.start,
            duration=self.seconds,
            half_angle=self._planned_cone - _ANGLE_MARGIN,
            progress=False,
            **options,
        )

    def problem(self, chart: Any) -> co.Problem:
        """The weights turn each gap into a multiple of its limit, times the shortest limit."""
        passes = chart.table
        needed = passes["station"].map(self.targets["duration"]) + 2 * _EDGE_MARGIN
        passes = passes[passes["end"] - passes["start"] >= needed]
        middles = passes["time"] - (self.start - chart.epoch).total_seconds()
        table = passes[["satellite", "station"]].assign(time=middles.round(3))
        weights = (self.limits.min() / self.limits).to_dict()
        return co.Problem(table, self.tau, start=0, end=self.seconds, weights=weights)

    def solution(self, design: Design) -> dict[str, Any] | None:
        """None if it breaks a limit on the integrated orbits."""
        records = json.loads(design.orbits.read_bytes())
        names = [record["OBJECT_NAME"] for record in records]
        flight = Flight(records, self.start.tz_convert("UTC"), self.seconds)
        perigees, apogees = flight.apsides()
        schedule = design.result.schedule
        valid = (
            perigees.min() >= self.altitudes[0] + _CHECK_KM
            and apogees.max() <= self.altitudes[1] - _CHECK_KM
            and schedule["satellite"].value_counts().max() <= self.most_observations
        )
        actions = []
        for contact in schedule.itertuples():
            target = self.targets.loc[contact.station]
            first, last = (contact.time + side * target["duration"] / 2 for side in (-1, 1))
            times = np.linspace(first, last, math.ceil(last - first) + 1)
            off_nadir, elevation, distance = flight.view(
                names.index(contact.satellite), times, *target[["latitude", "longitude", "height"]]
            )
            valid &= off_nadir.max() <= self.cone - _CHECK_ANGLE
            valid &= elevation.min() >= target["min_elevation"] + _CHECK_ANGLE
            valid &= distance.max() <= target["range"] / 1000 - _CHECK_KM
            start = (self.start + pd.Timedelta(seconds=first)).round("ms")
            end = start + pd.Timedelta(seconds=target["duration"]).ceil("us")
            actions.append(
                {
                    "action_type": "observation",
                    "satellite_id": contact.satellite,
                    "target_id": contact.station,
                    "start": start.isoformat(),
                    "end": end.isoformat(),
                }
            )
        keys = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")
        satellites = [
            {"satellite_id": name, **dict(zip(keys, (1000 * state).tolist(), strict=True))}
            for name, state in zip(names, flight.gcrf_states(), strict=True)
        ]
        return {"satellites": satellites, "actions": actions} if valid else None


class Search:
    def __init__(self, case: Case, scratch: Path, time_limit: float, seed: int) -> None:
        self._case, self._scratch, self._time_limit = case, scratch, time_limit
        self._pool = scratch / "pool.json"
        self._numbers, self._seed = count(), seed
        self.bound: float | None = None

    def designs(self, deadline: float) -> Iterator[Design]:
        case = self._case
        pool_seeds = count(self._seed * _POOLS_OF_A_SEED)
        problem = self._problem(_FIRST_POOL, seed=next(pool_seeds))
        first = self._solve(problem, "cost", _FIRST_SHARE, max_gap=case.limits.to_dict())
        self.bound = first.bound if first.bound is None or math.isfinite(first.bound) else None
        if latest := self._design(first):
            yield latest
        best, size, stalls, longest = None, case.most, 0, 0.0
        for seed in pool_seeds:
            if latest and latest.excess == 1:
                best, size = latest, latest.size - 1
            began = time.monotonic()
            if began + longest > deadline or size < 1:
                return
            # A choice that no longer improves is given up for a new one near the best fleet.
            afresh = latest is None or latest is best or (best and stalls >= _MOST_STALLS)
            parent, earlier = (best, None) if afresh else (latest, latest)
            problem = self._problem(_LATER_POOL, around=parent and parent.orbits, seed=seed)
            share = _WARM_SHARE if earlier else _COLD_SHARE
            options = {"choose_satellites": size, "warm_start": earlier and earlier.result}
            found = self._design(self._solve(problem, "linf", share, **options))
            stalls += 1
            if found and (earlier is None or found.excess < earlier.excess):
                latest, stalls = found, 0
                yield found
            longest = max(time.monotonic() - began, longest / 2)

    def _problem(self, size: int, **options: Any) -> co.Problem:
        case = self._case
        return case.problem(case.simulate(pool=case.pool(size), orbits_out=self._pool, **options))

    def _solve(self, problem: co.Problem, objective: str, share: float, **more: Any) -> co.Result:
        seconds = max(share * self._time_limit, _LEAST_SOLVE_SECONDS)
        return co.solve(problem, objective, time_limit=seconds, seed=self._seed, **more)

    def _design(self, result: co.Result) -> Design | None:
        """None if there is no schedule, or it needs more satellites than the case allows."""
        case, schedule = self._case, result.schedule
        if result.chosen is None or not 0 < schedule["satellite"].nunique() <= case.most:
            return None
        names, excess = sorted(set(schedule["satellite"])), 1.0
        for target, limit in case.limits.items():
            times = np.sort(schedule["time"][schedule["station"] == target])
            excess = max(excess, float(np.diff([0, *times, case.seconds]).max() / limit))
        print(f"{len(names)} satellites, gaps within {excess:.3f} times their limits", flush=True)
        orbits = self._scratch / f"fleet{next(self._numbers)}.json"
        case.simulate(tle=self._pool, chosen=names, orbits_out=orbits)
        return Design(excess, len(names), orbits, result)
