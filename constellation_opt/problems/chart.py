"""A contact chart: every chance of a contact, on one time axis in seconds."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from constellation_opt.support.errors import InputError
from constellation_opt.support.frames import text_column
from constellation_opt.support.units import MICROSECONDS, Duration, parse_duration

Instant = Duration | datetime

# Differences of whole microseconds must fit in 64 bits.
LARGEST_SECONDS = 1e12
_NAMES = ["satellite", "station"]


def to_ticks(seconds: ArrayLike) -> NDArray[np.int64]:
    """Whole microseconds. The fraction is split off first, so Unix-sized times lose nothing."""
    fraction, whole = np.modf(np.clip(seconds, -2 * LARGEST_SECONDS, 2 * LARGEST_SECONDS))
    return whole.astype(np.int64) * MICROSECONDS + np.rint(fraction * MICROSECONDS).astype(np.int64)


@dataclass(frozen=True, eq=False, repr=False)
class Chart:
    """Every chance of a contact, on one time axis in seconds.

    `read_contacts` and `simulate` make one.

    Attributes:
        table: A row for each contact, with `satellite` and `station` as text, `time` in seconds,
            and any other columns. Where the input had windows, `start` and `end` are seconds too.
        epoch: The UTC date of time 0, or None if the input's times were numbers.
        timezone: The zone in which dates are shown, and read if they state none.
        satellites: Every satellite's name, including those that have no contact.
        stations: Every station's name, including those that have no contact.
        notes: What was dropped or assumed.
        sources: How each input was understood.
    """

    table: pd.DataFrame
    epoch: pd.Timestamp | None = None
    timezone: str = "UTC"
    satellites: tuple[str, ...] = ()
    stations: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        table = _plain_table(self.table)
        object.__setattr__(self, "table", table)
        for role in _NAMES:
            names = (*getattr(self, f"{role}s"), *table[role].unique())
            object.__setattr__(self, f"{role}s", tuple(dict.fromkeys(names)))

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return (
            f"<Chart: {len(self)} contacts, {len(self.satellites)} satellites, "
            f"{len(self.stations)} stations>"
        )

    @property
    def has_windows(self) -> bool:
        """Whether the contacts have a `start` and an `end`."""
        return {"start", "end"} <= set(self.table)

    def window_ticks(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Give the windows in whole microseconds. The chart must have windows.

        Returns:
            The array of their starts, and that of their ends.
        """
        return to_ticks(self.table["start"].to_numpy()), to_ticks(self.table["end"].to_numpy())

    def seconds(self, value: Instant, what: str) -> float:
        """Place a point in time on the chart's axis.

        Args:
            value: A duration after time 0, a `datetime`, or an ISO 8601 date.
            what: The name of the value, for an error's message.

        Returns:
            The seconds after time 0.

        Raises:
            InputError: It cannot be read, is ambiguous, or is a date and the chart has no epoch.
        """
        if not isinstance(value, datetime):
            try:
                return parse_duration(value, what, signed=True)
            except InputError:
                try:
                    value = datetime.fromisoformat(str(value).strip())
                except ValueError:
                    raise InputError(
                        f"{what}: {value!r} is neither seconds, a duration such as 24h, "
                        "nor a date such as 2030-01-31T12:00"
                    ) from None
        if self.epoch is None:
            raise InputError(f"{what}: {value} is a date, but the contacts' times are numbers")
        date = pd.Timestamp(value)
        if date.tzinfo is None:
            date = date.tz_localize(self.timezone, ambiguous="NaT", nonexistent="NaT")
        if pd.isna(date):
            raise InputError(f"{what}: {value} is not one moment in {self.timezone}; add an offset")
        return (date - self.epoch) / pd.Timedelta(seconds=1)

    def dates(self, seconds: ArrayLike) -> pd.DatetimeIndex:
        """Turn times into dates. The chart must have an epoch.

        Args:
            seconds: One time on the chart's axis, or several.

        Returns:
            Their dates, in the chart's time zone.
        """
        offsets = pd.to_timedelta(np.atleast_1d(to_ticks(seconds)), unit="us")
        return (self.epoch + offsets).tz_convert(self.timezone)


def _plain_table(table: pd.DataFrame) -> pd.DataFrame:
    table = table.rename(columns=str)
    times = ["start", "end"] if {"start", "end"} <= set(table) else []
    if "time" in table or not times:
        times.insert(0, "time")
    faults = [f"contacts: no column {name!r}" for name in _NAMES + times if name not in table]
    faults += [f"contacts: two columns {n!r}" for n in table.columns[table.columns.duplicated()]]
    if faults:
        raise InputError(faults)

    def blame(bad: Any, cause: str) -> None:
        faults.extend(f"contacts, row {label}: {cause}" for label in table.index[bad])

    for name in _NAMES:
        table[name] = text_column(table[name])
        blame(table[name].isna() | (table[name] == ""), f"the {name} is empty")
    for name in times:
        if table[name].dtype.kind in "mM":
            raise InputError(f"contacts: {name!r} is not in seconds; use read_contacts(table)")
        table[name] = pd.to_numeric(table[name], errors="coerce").astype(float)
        blame(~(table[name].abs() <= LARGEST_SECONDS), f"{name} is not a finite number of seconds")
    if "end" in times:
        blame(table["end"] < table["start"], "end is before start")
    if faults:
        raise InputError(faults)
    if "time" not in times:
        table["time"] = (table["start"] + table["end"]) / 2
    first = [*_NAMES, "time"]
    return table[first + [name for name in table if name not in first]].reset_index(drop=True)
