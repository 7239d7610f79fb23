"""AEOSSP: agile imaging with slews and batteries. The value is the weighted share served.

It solves twice. The bound comes from a problem with no battery and with the margins in the
schedule's favour, which so admits all that the benchmark does. The schedule comes from one with
the batteries and with the margins against it.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

import constellation_opt as co
from constellation_opt.rules import ready

# How far the benchmark's geometry may be from ours, in degrees and in seconds of a slew.
_ANGLE_MARGIN, _SLEW_MARGIN = 1e-4, 2e-4
# Its horizon is square to the Earth's radius, and ours to the site's vertical.
_ELEVATION_MARGIN = 0.2
# Its Sun is this many degrees from ours at most. It also takes the light at the middle of each
# step for the whole step, and no satellite flies more degrees in a second than the second number.
_SUN_MARGIN, _FASTEST_ORBIT = 0.15, 0.072
_BATTERY_RESOLUTION, _RESERVE_WH = "1min", 0.01
# Of the time left: for the bound, and then for the schedule.
_BOUND_SHARE, _SCHEDULE_SHARE = 0.55, 0.7
# The second solve's own bound is not reported, so it need not close its optimality gap.
_SCHEDULE_GAP = 5e-4
# On so many cliques, each of these takes HiGHS longer than the rest of its solve.
_HIGHS_OPTIONS = {
    "presolve": "off",
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
}

_SATELLITE_COLUMNS = {
    "satellite_id": "satellite",
    "tle_line1": "line1",
    "tle_line2": "line2",
    "sensor.sensor_type": "sensor",
    "attitude_model.max_off_nadir_deg": "half_angle",
    "attitude_model.max_slew_velocity_deg_per_s": "slew_rate",
    "attitude_model.max_slew_acceleration_deg_per_s2": "slew_acceleration",
    "attitude_model.settling_time_s": "settling_time",
    "resource_model.battery_capacity_wh": "capacity",
    "resource_model.initial_battery_wh": "initial",
    "resource_model.idle_power_w": "idle",
    "resource_model.imaging_power_w": "power",
    "resource_model.slew_power_w": "slewing",
    "resource_model.sunlit_charge_power_w": "charging",
}
_SITE_COLUMNS = {
    "task_id": "station",
    "latitude_deg": "latitude",
    "longitude_deg": "longitude",
    "altitude_m": "height",
}
_REQUEST_COLUMNS = {
    "task_id": "request",
    "release_time": "earliest",
    "due_time": "latest",
    "required_duration_s": "duration",
    "required_sensor_type": "sensor",
    "weight": "value",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--formulation", default="auto", choices=["auto", "strong"])


def run(args: argparse.Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    deadline = args.started + args.time_limit
    case = Case(args.case)

    def solve(problem: co.Problem, share: float, *added: Any, **options: Any) -> co.Result:
        rules = co.Rules()
        # The benchmark has no antennas, and the rule of slews forbids overlaps too.
        rules.remove("one_per_antenna")
        rules.remove("one_per_satellite")
        for rule in (ready.first_slew(), *added):
            rules.add(rule)
        seconds = max(share * (deadline - time.monotonic()), 1)
        options |= {"formulation": args.formulation, "time_limit": seconds, "seed": args.seed}
        if args.formulation == "strong":
            options["solver_options"] = _HIGHS_OPTIONS
        result = co.solve(problem, "value", rules=rules, **options)
        print(result, flush=True)
        return result

    with tempfile.TemporaryDirectory() as name:
        loose, strict = case.problem(Path(name), side=1), case.problem(Path(name), side=-1)
        first = solve(loose, _BOUND_SHARE)
        earlier = None if first.chosen is None else first
        battery = case.battery(Path(name), earlier)
        second = solve(strict, _SCHEDULE_SHARE, battery, warm_start=earlier, gap=_SCHEDULE_GAP)

    total = float(case.requests["value"].sum())
    actions = [
        {
            "type": "observation",
            "satellite_id": slot.satellite,
            "task_id": slot.request,
            "start_time": slot.start_date.isoformat(),
            "end_time": slot.end_date.isoformat(),
        }
        for slot in second.schedule.itertuples()
    ]
    bound = total if first.bound is None else first.bound
    return {"actions": actions}, {"value": (second.value or 0) / total, "bound": bound / total}


class Case:
    """A case folder as tables. Each task is a request with a site of its own."""

    def __init__(self, folder: Path) -> None:
        mission = _read(folder, "mission")
        tasks = pd.DataFrame([{"weight": 1.0} | task for task in _read(folder, "tasks")])
        satellites = pd.json_normalize(_read(folder, "satellites"))
        self.satellites = _renamed(satellites, _SATELLITE_COLUMNS).set_index("satellite")
        self.sites = _renamed(tasks, _SITE_COLUMNS)
        self.requests = _renamed(tasks, _REQUEST_COLUMNS).assign(stations=tasks["task_id"])
        self.start, self.end = (pd.Timestamp(mission[f"horizon_{e}"]) for e in ("start", "end"))
        self.step = mission["action_time_step_s"]
        self.light_step = mission["resource_sample_step_s"]
        if (self.start - self.start.tz_convert("UTC").normalize()).total_seconds() % self.step:
            raise co.InputError(f"{folder}: the horizon must start on a multiple of the step")

    def problem(self, scratch: Path, side: int) -> co.Problem:
        """With `side` 1 the margins allow more, and with −1 less."""
        satellites = self.satellites
        chart = self._simulate(
            scratch,
            sites=self.sites,
            half_angle=(satellites["half_angle"] + side * _ANGLE_MARGIN).clip(upper=90).to_dict(),
            min_elevation=-side * _ELEVATION_MARGIN,
            pointing=True,
        )
        settling = (satellites["settling_time"] - side * _SLEW_MARGIN).clip(lower=0)
        columns = satellites[["sensor", "slew_rate", "slew_acceleration"]]
        return co.Problem(
            chart,
            start=self.start,
            end=self.end,
            step=self.step,
            requests=self.requests,
            satellite_columns=columns.assign(settling_time=settling),
        )

    def battery(self, scratch: Path, earlier: co.Result | None) -> Any:
        sunlight = scratch / "sunlight.csv"
        margin = _SUN_MARGIN + _FASTEST_ORBIT * self.light_step / 2
        self._simulate(scratch, sites=self.sites[:1], sunlight_out=sunlight, sun_margin=margin)
        columns = ("capacity", "initial", "charging", "idle", "power", "slewing")
        return ready.battery(
            **{column: self.satellites[column].to_dict() for column in columns},
            use=0,
            reserve=_RESERVE_WH,
            sunlight=sunlight,
            earlier=earlier,
            resolution=_BATTERY_RESOLUTION,
        )

    def _simulate(self, scratch: Path, **options: Any) -> Any:
        tle, lines = scratch / "satellites.tle", self.satellites[["line1", "line2"]].itertuples()
        tle.write_text("".join("\n".join(own) + "\n" for own in lines), encoding="utf-8")
        seconds = (self.end - self.start).total_seconds()
        # The benchmark's SGP4 has the constants of WGS 84, which moves a satellite by about 50 m.
        return co.simulate(
            tle=tle, start=self.start, duration=seconds, gravity="wgs84", progress=False, **options
        )


def _read(folder: Path, name: str) -> Any:
    path = folder / f"{name}.yaml"
    try:
        return yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))[name]
    except (yaml.YAMLError, KeyError, TypeError) as error:
        raise co.InputError(f"{path}: not YAML with the key {name!r}: {error}") from error


def _renamed(table: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    if lacking := [field for field in names if field not in table or table[field].isna().any()]:
        raise co.InputError(f"the case's satellites or tasks lack the field {lacking[0]}")
    return table[list(names)].rename(columns=names)
