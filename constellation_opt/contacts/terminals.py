"""The columns that describe a station's antennas, and how fast a satellite turns."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from constellation_opt.contacts.cells.headers import Vocabulary, key
from constellation_opt.contacts.columns.times import read_durations
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.contacts.tables.side_tables import listed_names
from constellation_opt.problems.roster import Cell
from constellation_opt.support.arrays import Floats

PREPARATION = {
    "setup": ("setup time", "setup duration"),
    "teardown": ("teardown time", "teardown duration"),
}
ANTENNA_COLUMNS = {
    "antennas": ("antenna count", "number of antennas", "num antennas", "n antennas", "dishes"),
    "members": ("array members",),
    **PREPARATION,
}
_ANTENNAS = Vocabulary(ANTENNA_COLUMNS)
_SETTLING = Vocabulary({"settling_time": ("settling", "settle time", "settle")})
# Each takes a header's key, and leaves its unit. The power is that of the time in the unit.
_TURNING = {
    "slew_rate": (re.compile(r"(?:max|maximum)?slew(?:rate|speed|velocity)(?:in)?(.*)"), 1),
    "slew_acceleration": (re.compile(r"(?:max|maximum)?slewacc(?:eleration|el)?(?:in)?(.*)"), 2),
}
_ANGLE_PER_TIME = re.compile(
    r"(?P<angle>deg(?:rees?)?|d(?=ps)|rad(?:ians?)?|)(?:per|p)?"
    r"(?P<time>s|sec|second|min|minute)(?P<squared>2|squared|(?:per)?(?P=time))?"
)


def terminal_columns(table: Table, role: str) -> Iterator[tuple[str, str, list[Cell]]]:
    """Each such column's name, its header, and its cells in seconds and degrees.

    A cell that cannot be read stays text, with its header's unit, for whatever uses it to refuse.
    """
    vocabulary = _ANTENNAS if role == "station" else _SETTLING
    for name, (header, *_) in vocabulary.match(table.frame.columns).items():
        if name == "members":
            yield name, header, [listed_names(cell) or None for cell in table.cells(header)]
            continue
        trial = replace(table, faults=[])
        if name == "antennas":
            numbers = trial.read_numbers(header)
        else:
            numbers = read_durations(trial, header)
        unit = None if name == "antennas" else table.unit(header)
        is_known = not any(fault.startswith(f"{table.name}: ") for fault in trial.faults)
        yield name, header, _cells(table, header, numbers * (1 if is_known else math.nan), unit)
    for name, (pattern, power) in _TURNING.items() if role == "satellite" else ():
        units = {h: found[1] for h in table.frame if (found := pattern.fullmatch(key(h)))}
        if units:
            header = name if name in units else next(iter(units))
            numbers = table.read_numbers(header) * _in_degrees(units[header], power)
            yield name, header, _cells(table, header, numbers, units[header])


def _in_degrees(unit: str, power: int) -> float:
    """The unit in degrees a second, or a second squared; NaN if it is unknown."""
    if not unit:
        return 1.0
    if not (found := _ANGLE_PER_TIME.fullmatch(unit)) or bool(found["squared"]) != (power == 2):
        return math.nan
    degrees = math.degrees(1) if found["angle"].startswith("rad") else 1.0
    return degrees / (60.0 if found["time"].startswith("min") else 1.0) ** power


def _cells(table: Table, header: str, numbers: Floats, unit: str | None) -> list[Cell]:
    suffix = f" ({unit})" if unit else ""
    rows = zip(table.filled(header), table.cells(header), numbers.tolist(), strict=True)
    return [
        (number if math.isfinite(number) else f"{text}{suffix}") if filled else None
        for filled, text, number in rows
    ]
