"""Orbits written as element sets: TLE, or OMM as JSON or CSV."""

import json
from collections.abc import Iterable, Sequence
from datetime import timedelta
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
from sgp4.alpha5 import from_alpha5, to_alpha5
from sgp4.io import fix_checksum

from constellation_opt.orbits.formats.tle import ELEMENT_LINE
from constellation_opt.orbits.orbit import Orbit
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike, write_csv, write_text

SUFFIXES = (".tle", ".txt", ".json", ".csv")
_FIRST_MADE_UP_NUMBER = 90001
_LARGEST_TLE_NUMBER = 339_999
_TLE_YEARS = range(1957, 2057)


def write_orbits(paths: Iterable[PathLike], orbits: Sequence[Orbit]) -> None:
    """The suffix says the format. If a TLE cannot hold an orbit, no file is written."""
    suffixes = {path: Path(path).suffix.lower() for path in paths}
    numbered = list(zip(orbits, _numbers(orbits), strict=True))
    for path in sorted(suffixes, key=lambda path: suffixes[path] in (".json", ".csv")):
        if suffixes[path] == ".json":
            write_text(path, json.dumps([_omm(*own) for own in numbered], indent=1) + "\n")
        elif suffixes[path] == ".csv":
            write_csv(path, pd.DataFrame([_omm(*own) for own in numbered]))
        else:
            write_text(path, "".join(_tle(*own, path) for own in numbered))


def _numbers(orbits: Sequence[Orbit]) -> list[int]:
    """Other programs tell satellites apart by number, so one that has none gets a free one."""
    given = [_number(orbit.number) for orbit in orbits]
    taken = set(given)
    free = (number for number in count(_FIRST_MADE_UP_NUMBER) if number not in taken)
    return [number or next(free) for number in given]


def _number(text: str) -> int | None:
    try:
        return int(text) if text.isdecimal() else max(from_alpha5(text), 0)
    except (ValueError, IndexError):
        return None


def _omm(orbit: Orbit, number: int) -> dict[str, Any]:
    return {
        "OBJECT_NAME": orbit.name,
        "OBJECT_ID": "UNKNOWN",
        "CENTER_NAME": "EARTH",
        "REF_FRAME": "TEME",
        "TIME_SYSTEM": "UTC",
        "MEAN_ELEMENT_THEORY": "SGP4",
        "EPOCH": f"{orbit.epoch:%Y-%m-%dT%H:%M:%S.%f}",
        "MEAN_MOTION": orbit.mean_motion,
        "ECCENTRICITY": orbit.eccentricity,
        "INCLINATION": orbit.inclination,
        "RA_OF_ASC_NODE": orbit.ascending_node,
        "ARG_OF_PERICENTER": orbit.perigee_argument,
        "MEAN_ANOMALY": orbit.mean_anomaly,
        "EPHEMERIS_TYPE": 0,
        "CLASSIFICATION_TYPE": "U",
        "NORAD_CAT_ID": number,
        "ELEMENT_SET_NO": 999,
        "REV_AT_EPOCH": 0,
        "BSTAR": orbit.bstar,
        "MEAN_MOTION_DOT": 0.0,
        "MEAN_MOTION_DDOT": 0.0,
    }


def _tle(orbit: Orbit, number: int, path: PathLike) -> str:
    epoch, name = orbit.epoch, orbit.name
    limits = {
        f"the year {epoch.year}": epoch.year in _TLE_YEARS,
        f"the catalogue number {number}": number <= _LARGEST_TLE_NUMBER,
        "such a name": len(name.splitlines()) == 1 and not ELEMENT_LINE.match(name),
    }
    for what, fits in limits.items():
        if not fits:
            raise InputError(
                f"{path}: a TLE cannot hold {what}, as {name!r} has; write OMM, as .json or .csv"
            )
    new_year = epoch.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    day = 1 + (epoch - new_year) / timedelta(days=1)
    node, perigee, anomaly = (
        f"{round(angle, 4) % 360:8.4f}"
        for angle in (orbit.ascending_node, orbit.perigee_argument, orbit.mean_anomaly)
    )
    label, drag = to_alpha5(number), _drag(orbit.bstar)
    lines = (
        f"1 {label}U          {epoch:%y}{day:012.8f}  .00000000  00000-0 {drag} 0  999",
        f"2 {label} {orbit.inclination:8.4f} {node} {round(orbit.eccentricity * 1e7):07} "
        f"{perigee} {anomaly} {orbit.mean_motion:11.8f}    0",
    )
    # A reader drops a leading "0 ", and would take "#" for a comment.
    title = f"0 {name}" if name.startswith(("0 ", "#")) else name
    return "\n".join([title, *map(fix_checksum, lines), ""])


def _drag(bstar: float) -> str:
    """Five digits after an implied point, and an exponent of one digit."""
    digits, exponent = f"{abs(bstar):.4e}".split("e")
    if not bstar or int(exponent) < -10:
        return " 00000+0"
    return f"{'-' if bstar < 0 else ' '}{digits.replace('.', '')}{int(exponent) + 1:+}"
