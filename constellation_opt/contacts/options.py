"""The reading options, checked once."""

import codecs
import re
import zoneinfo
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.units import SECONDS_PER_UNIT, Duration, parse_duration

Renames: TypeAlias = Mapping[Any, Any] | str | Iterable[str]

# Numbers that stand for dates: seconds per step, and the number of 1970-01-01 00:00.
DATE_NUMBERS = {
    "unix": (1.0, 0.0),
    "unix-ms": (0.001, 0.0),
    "excel": (86400.0, 25569.0),
    "datenum": (86400.0, 719529.0),
    "jd": (86400.0, 2440587.5),
    "mjd": (86400.0, 40587.0),
    "gmat-mjd": (86400.0, 10587.5),
}
TIME_UNITS = "s, ms, min, h, d, " + ", ".join(DATE_NUMBERS)
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_COLUMN_OPTIONS = ("satellite_column", "station_column", "time_column", "duration_column")
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([-+])([01]?\d)(?::?([0-5]\d))?", re.IGNORECASE)


@dataclass
class ReadOptions:
    """The keywords of `read_contacts`. `used` collects those that some source had a use for."""

    satellite_column: str | None = None
    station_column: str | None = None
    time_column: str | None = None
    satellite_name: str | None = None
    station_name: str | None = None
    contact_time: str | None = None
    round_to: Duration | None = None
    min_duration: Duration | None = None
    time_unit: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    rename_satellite: Renames | None = None
    rename_station: Renames | None = None
    overlaps: str | None = None
    duration_column: str | None = None
    sample_gap: Duration | None = None
    keep_apart: str | None = None
    used: set[str] = field(default_factory=set, init=False)
    # The keys of the further columns that requests match. Windows that differ there are distinct.
    telling_apart: set[str] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        self._faults: list[str] = []
        self._choose("contact_time", ("start", "middle", "end"))
        self._choose("overlaps", ("keep", "merge"))
        self._choose("keep_apart", ("satellites", "stations", "both"))
        self.renames = {role: self._renames(f"rename_{role}") for role in ("satellite", "station")}
        self._choose("date_order", ("dmy", "mdy", "ymd"))
        self._choose("decimal", DECIMAL_MARKS, "point, comma")
        self._choose("time_unit", (*SECONDS_PER_UNIT, *DATE_NUMBERS), TIME_UNITS)
        self.decimal = DECIMAL_MARKS.get(self.decimal or "")
        self.step = self._duration("round_to")
        self.shortest = self._duration("min_duration")
        self.longest_step = self._duration("sample_gap")
        for option in (*_COLUMN_OPTIONS, "sheet"):
            if (value := getattr(self, option)) is not None:
                setattr(self, option, str(value))
        for option in ("satellite_name", "station_name"):
            if (value := getattr(self, option)) is not None and not str(value).strip():
                self._faults.append(f"{flag(option)}: the name is empty")
        if self.timezone is not None:
            if not (zone := find_zone(str(self.timezone))):
                self._faults.append(
                    f"--timezone: {self.timezone!r} is unknown; write a name such as "
                    "Europe/Paris, or an offset such as UTC+09:00"
                )
            self.timezone = zone
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            self._faults.append(f"--encoding: {self.encoding!r} is not a known text encoding")
        if self._faults:
            raise InputError(self._faults)

    @property
    def column_words(self) -> list[str]:
        """What the column options name, with `START,END` both whole and in parts."""
        chosen = [getattr(self, option) for option in _COLUMN_OPTIONS]
        return [word for text in chosen if text for word in (text, *text.split(","))]

    @property
    def by_number(self) -> bool:
        return any(map(is_column_number, self.column_words))

    def advice_on_columns(self) -> str:
        """For a file in which no header was found."""
        if names := [w for w in dict.fromkeys(self.column_words) if "," not in w]:
            return f"no header in it has {' or '.join(map(repr, names))}"
        return "choose its columns with --satellite-column, --station-column and --time-column"

    def given(self, option: str) -> bool:
        return getattr(self, option) is not None

    def use(self, option: str) -> Any:
        self.used.add(option)
        return getattr(self, option)

    def _choose(self, option: str, choices: Collection[str], shown: str = "") -> None:
        if self.given(option) and (value := getattr(self, option)) not in choices:
            shown = shown or ", ".join(choices)
            self._faults.append(f"{flag(option)}: {value!r} is not one of {shown}")

    def _renames(self, option: str) -> dict[str, str]:
        value = getattr(self, option) or {}
        if isinstance(value, Mapping):
            pairs = [(str(old), str(new)) for old, new in value.items()]
        else:
            several = isinstance(value, Iterable) and not isinstance(value, str)
            pairs = [str(text).rpartition("=")[::2] for text in (value if several else [value])]
        renames: dict[str, str] = {}
        for old, new in ((old.strip(), new.strip()) for old, new in pairs):
            if not (old and new):
                self._faults.append(f"{flag(option)}: write OLD=NEW, not just {old or new!r}")
            elif renames.setdefault(old, new) != new:
                self._faults.append(f"{flag(option)}: {old!r} is given two new names")
        return renames

    def _duration(self, option: str) -> float:
        with collecting(self._faults):
            return parse_duration(getattr(self, option) or 0, flag(option))
        return 0.0


def flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def is_column_number(word: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,3}", word.strip()))


def find_zone(text: str) -> str | None:
    """A zone's name as pandas takes it, from a name or an offset."""
    text = text.strip()
    if text.lower() in ("utc", "gmt", "z"):
        return "UTC"
    if match := _OFFSET.fullmatch(text):
        return f"UTC{match[1]}{int(match[2]):02}:{match[3] or '00'}"
    try:
        return zoneinfo.ZoneInfo(text).key
    except (KeyError, ValueError, OSError):
        return None
