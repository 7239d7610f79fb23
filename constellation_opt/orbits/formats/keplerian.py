"""Tables of Keplerian elements, which are given to SGP4 as mean elements without drag."""

import math
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from sgp4.earth_gravity import wgs72

from constellation_opt.contacts.cells.dates import parse_dates
from constellation_opt.contacts.cells.headers import Vocabulary, key
from constellation_opt.contacts.cells.numerals import quoted
from constellation_opt.contacts.columns.simulated import ELEMENT_COLUMNS
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.contacts.tables.side_tables import read_table
from constellation_opt.orbits.formats.records import table_records, to_number, to_text
from constellation_opt.orbits.orbit import Orbit, mean_motion_at
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import some

_KILOMETRES = {"": 1.0, "km": 1.0} | dict.fromkeys(("m", "meters", "metres"), 0.001)
_DEGREES = dict.fromkeys(("", "deg", "degree", "degrees"), 1.0)
_DEGREES |= dict.fromkeys(("rad", "radians"), math.degrees(1))
_UNITS = dict.fromkeys(("semi_major_axis", "altitude"), _KILOMETRES) | {"eccentricity": {"": 1.0}}
_UNITS |= dict.fromkeys(
    ("inclination", "raan", "argument_of_perigee", "mean_anomaly", "true_anomaly"), _DEGREES
)
_ALTERNATIVES = (("semi_major_axis", "altitude"), ("mean_anomaly", "true_anomaly"))
# The units may follow any header, as in `raan_deg`.
_VOCABULARY = Vocabulary(
    {
        column: (
            *names,
            *(f"{n} {u}" for n in (column, *names) for u in _UNITS.get(column, ()) if u),
        )
        for column, names in ELEMENT_COLUMNS.items()
    }
)
# Kilometres above the equator.
_LOWEST_PERIGEE, _HIGHEST = 100, 400_000
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def read_keplerian(
    source: PathLike | pd.DataFrame, start: datetime, encoding: str | None, notes: list[str]
) -> list[Orbit]:
    """A table with no epochs gives its elements at `start`."""
    table = read_table(source, _VOCABULARY, ["satellite", "inclination", "raan"], encoding=encoding)
    factors = _unit_factors(table)
    faults: list[str] = []
    orbits: dict[str, Orbit] = {}
    for place, cells in table_records(table, factors):
        own: list[str] = []
        name = to_text(cells["satellite"])
        if not name or name in orbits:
            own.append(f"{place}: " + (f"{name} is listed above" if name else "the name is empty"))
        epoch = _epoch(to_text(cells["epoch"]), place, own) if "epoch" in cells else start
        values = {c: f * to_number(cells[c], f"{place}: {c}", own) for c, f in factors.items()}
        if not own and (orbit := _orbit(name, epoch, values, place, own)):
            orbits[name] = orbit
            own += orbit.faults()
        faults += own
    if "argument_of_perigee" not in factors and any(o.eccentricity for o in orbits.values()):
        faults.append(f"{table.name}: no column 'argument_of_perigee', which an ellipse needs")
    if faults or not orbits:
        raise InputError(faults or f"{table.name}: there are no satellites")
    if unused := [column for column in table.frame if column not in ELEMENT_COLUMNS]:
        table.note(f"columns not used for the orbits: {some(unused)}")
    if "eccentricity" not in factors:
        table.note("with no column 'eccentricity', the orbits are circles")
    notes += table.notes
    return list(orbits.values())


def _unit_factors(table: Table) -> dict[str, float]:
    """For each column of numbers, what turns it into kilometres or degrees."""
    faults = [
        f"{table.name}: give exactly one of the columns {one!r} and {other!r}"
        for one, other in _ALTERNATIVES
        if (one in table.headers) == (other in table.headers)
    ]
    factors = {}
    for column in filter(table.headers.__contains__, _UNITS):
        header, units = table.headers[column], _UNITS[column]
        names = [key(name) for name in (column, *ELEMENT_COLUMNS[column])]
        suffixes = (unit for unit in units for name in names if key(header) == name + unit)
        if (unit := next(suffixes, key(table.unit(column) or ""))) in units:
            factors[column] = units[unit]
        else:
            faults.append(f"{table.name}: the column {header!r} has an unknown unit")
    if faults:
        raise InputError(faults)
    return factors


def _epoch(text: str, place: str, faults: list[str]) -> datetime:
    dates = parse_dates(np.array([text], dtype=object))
    if not dates.valid[0] or dates.unordered[0] or dates.abbreviated[0]:
        faults.append(f"{place}: the epoch {quoted(text)} is not a date like 2030-01-31T12:00:00")
        return _UNIX_EPOCH
    return _UNIX_EPOCH + timedelta(microseconds=int(dates.ticks[0]))


def _orbit(
    name: str, epoch: datetime, values: dict[str, Any], place: str, faults: list[str]
) -> Orbit | None:
    radius, e = wgs72.radiusearthkm, values.get("eccentricity", 0.0)
    altitude = values["altitude"] if "altitude" in values else values["semi_major_axis"] - radius
    perigee = (radius + altitude) * (1 - e) - radius
    if not 0 <= e < 1:
        faults.append(f"{place}: the eccentricity is {e:g}; it must be 0 or more, and below 1")
    elif perigee < _LOWEST_PERIGEE or altitude > _HIGHEST:
        faults.append(
            f"{place}: the perigee is {perigee:,.0f} km above the equator, but the orbit must lie "
            f"from {_LOWEST_PERIGEE} to {_HIGHEST:,} km; lengths are in km unless the header says "
            "(m), and a semi-major axis counts from the Earth's centre"
        )
    if faults:
        return None
    anomaly = values.get("mean_anomaly")
    if anomaly is None:
        true = math.radians(values["true_anomaly"])
        eccentric = math.atan2(math.sqrt(1 - e * e) * math.sin(true), e + math.cos(true))
        anomaly = math.degrees(eccentric - e * math.sin(eccentric))
    return Orbit(
        name=name,
        number="",
        epoch=epoch,
        mean_motion=mean_motion_at(altitude),
        eccentricity=e,
        inclination=values["inclination"],
        ascending_node=values["raan"],
        perigee_argument=values.get("argument_of_perigee", 0.0),
        mean_anomaly=anomaly,
        bstar=0.0,
        place=place,
    )
