"""Each satellite's half-angle: one for all, or its own from a mapping or the satellites' table."""

import math
from collections.abc import Sequence
from typing import Any

from constellation_opt.contacts.cells.headers import Vocabulary, key, split_unit
from constellation_opt.contacts.columns.simulated import SENSOR_COLUMNS
from constellation_opt.contacts.tables.side_tables import read_table
from constellation_opt.orbits.formats.records import table_records, to_number, to_text
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.units import counted, some

_VOCABULARY = Vocabulary(SENSOR_COLUMNS)


def parse_angle(value: Any, what: str, least: float) -> float:
    try:
        degrees = float(value)
    except (TypeError, ValueError):
        degrees = math.nan
    if not least < degrees <= 90:
        raise InputError(f"{what}: {value} is not a number of degrees above {least} and up to 90")
    return degrees


class HalfAngles:
    """A mapping comes before the table, and the table before a single number."""

    def __init__(self, given: Any, table: Any, encoding: str | None, notes: list[str]) -> None:
        self._default, self._own, self._notes = None, dict[str, float](), notes
        self._by_name = table is not None or hasattr(given, "items")
        faults: list[str] = []
        if table is not None:
            with collecting(faults):
                self._read(table, encoding, faults)
        if hasattr(given, "items"):
            for name, value in given.items():
                with collecting(faults):
                    self._own[str(name)] = parse_angle(value, f"half angle of {name}", 0)
        elif given is not None:
            with collecting(faults):
                self._default = parse_angle(given, "half angle", 0)
        if faults:
            raise InputError(faults)

    def of(self, names: Sequence[str]) -> list[float | None]:
        angles = [self._own.get(name, self._default) for name in names]
        if strangers := sorted(self._own.keys() - set(names)):
            told = f"a half-angle is given for {some(strangers)}, with no orbit"
            if not all(name in self._own for name in names):
                # A misspelt name would leave its satellite with the wrong cone.
                raise InputError(f"{told}; the satellites are {some(names)}")
            self._notes.append(told)
        if self._by_name and (
            free := [n for n, angle in zip(names, angles, strict=True) if not angle]
        ):
            self._notes.append(
                f"{counted(len(free), 'satellite')} with no half-angle: {some(free)}"
            )
        return angles

    def _read(self, source: Any, encoding: str | None, faults: list[str]) -> None:
        table = read_table(source, _VOCABULARY, ["satellite", "half_angle"], encoding=encoding)
        header = table.headers["half_angle"]
        if key(split_unit(header)[1] or "") not in ("", "deg", "degree", "degrees"):
            raise InputError(f"{table.name}: the column {header!r} must be in degrees")
        for place, cells in table_records(table, ["half_angle"]):
            name, cell = to_text(cells["satellite"]), cells["half_angle"]
            if not name:
                faults.append(f"{place}: the satellite is empty")
            elif to_text(cell) and math.isfinite(
                number := to_number(cell, f"{place}: half_angle", faults)
            ):
                with collecting(faults):
                    angle = parse_angle(number, f"{place}: half_angle", 0)
                    if self._own.setdefault(name, angle) != angle:
                        faults.append(f"{place}: {name} has another half_angle above")
        self._notes += table.notes
