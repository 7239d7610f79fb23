"""Durations, numbers and names as people type and read them."""

import math
import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from constellation_opt.support.errors import InputError

Duration = float | str | timedelta

MICROSECONDS = 1_000_000
_FLOAT_ROUNDING = 1e-14

SECONDS_PER_UNIT = {
    name: seconds
    for seconds, names in {
        1e-6: "us µs microsecond microseconds",
        1e-3: "ms millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        86400.0: "d day days",
        604800.0: "w week weeks",
    }.items()
    for name in names.split()
}
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-zµ]*)")
# Control characters, lone surrogates, non-characters and the overrides of text direction: XML
# cannot hold some of them, and the others would break a row or reverse its neighbours.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def parse_duration(value: Duration, what: str = "duration", *, signed: bool = False) -> float:
    """Seconds from a number, a timedelta or text such as `90s`, `5min`, `24h`, `7d`."""
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
    else:
        match = _NUMBER_AND_UNIT.fullmatch(str(value).strip().lower())
        if not match or (match[2] and match[2] not in SECONDS_PER_UNIT):
            raise InputError(
                f"{what}: {value!r} is not a duration; write seconds, or 90s, 5min, 24h, 7d"
            )
        seconds = float(match[1]) * SECONDS_PER_UNIT[match[2] or "s"]
    if not math.isfinite(seconds):
        raise InputError(f"{what}: {value!r} is not finite")
    if seconds < 0 and not signed:
        raise InputError(f"{what}: {value} is negative; it must be 0 or more")
    return seconds


def format_number(value: float) -> str:
    """`12,462` or `0.25`: grouped, to the microsecond, without trailing zeros."""
    if abs(value) >= 1e10:
        return f"{value:,.0f}"
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def format_duration(seconds: float) -> str:
    """A rounded duration in the largest unit that suits it."""
    for unit, least in (("d", 2), ("h", 1), ("min", 2)):
        if abs(seconds) >= least * SECONDS_PER_UNIT[unit]:
            return f"{seconds / SECONDS_PER_UNIT[unit]:.1f} {unit}"
    return f"{seconds:.3g} s"


def printable(text: object) -> str:
    """The same text on one line, with what cannot be shown spelled out: `\\n`, `\\x1b`."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def counted(count: int, noun: str) -> str:
    """`1 contact`, `10,578 contacts`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(items: Sequence[Any], most: int = 8) -> str:
    """`a, b, c and 5 more`."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(str(item) for item in items[:most]) + more


def is_visible(fraction: float | None) -> bool:
    """Whether an optimality gap is more than the rounding of its value and its bound."""
    return fraction is not None and not abs(fraction) <= _FLOAT_ROUNDING


def format_optimality_gap(fraction: float | None) -> str:
    if fraction is None:
        return "unknown"
    return f"{100 * fraction:.3g} %" if is_visible(fraction) else "0 %"
