"""Dates in their usual spellings.

Cells with the same *shape* (the text with every digit turned into 0) have their fields in the
same places. So a pattern is matched once for each shape, and NumPy reads the digits of all its
cells at once. Unlike pandas' own parser, this is strict, and never guesses day or month.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from constellation_opt.contacts.cells.headers import LONGEST_VALUE
from constellation_opt.support.arrays import Ints, Mask, offsets
from constellation_opt.support.units import MICROSECONDS

FIRST_YEAR, LAST_YEAR = 1900, 2200
DAY_TICKS = 86400 * MICROSECONDS

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_CLOCK = (
    r"(?:(?:[t:_]|,?\s+(?:at\s)?)(?P<hour>00?)(?::|(?=00))(?P<minute>00)"
    r"(?::?(?P<second>00)(?:[.,](?P<fraction>0+))?)?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>z|utcg?|gmt|(?:utc|gmt)?\s*(?P<sign>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?"
    r"|(?P<abbreviation>[a-z]{1,4}t|msk))?)?"
)
_SPELLINGS = [
    re.compile(rf"\s*(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?{date}{_CLOCK}\s*", re.I)
    for date in (
        r"(?P<year>0000)[-/.:](?P<month>00?)[-/.:](?P<day>00?)",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[t_ ]0000|[t ]00:)",
        r"(?P<year>0000)[-/:](?P<ordinal>000)(?=[t :])",
        r"(?P<ordinal>000)/(?P<year>0000)",
        rf"{_DAY}\.?[-/ ]?\s*{_MONTH}[-/, ]?\s*(?P<year>0000|00(?![0:]))",
        rf"{_MONTH}[-/ ]\s*{_DAY}[-/, ]\s*(?P<year>0000)",
        rf"(?P<year>0000)[-/ ]{_MONTH}[-/ ]{_DAY}",
        r"(?P<a>00?)(?P<mark>[-/.])(?P<b>00?)(?P=mark)(?P<c>0000|00)",
    )
]
# Days since 1970 of the first day of each month.
_FIRST_DAYS = (
    np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 2}-01", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int64)
)
# So many cells at a time stay in the processor's cache.
_BATCH = 20_000
_TO_SHAPE = str.maketrans("123456789", "0" * 9)


@dataclass
class Dates:
    """`ticks` are microseconds since 1970: in UTC where `zoned`, else as the clock showed.

    `orders` lists the orders of day, month and year that fit the cells marked `unordered`. If
    there are several, they give different dates, and `ticks` follows the first.
    """

    ticks: Ints
    valid: Mask
    zoned: Mask
    abbreviated: Mask
    has_clock: Mask
    unordered: Mask
    orders: list[str]


def is_date(cell: str) -> bool:
    return _match(unicodedata.normalize("NFKC", cell).translate(_TO_SHAPE)) is not None


def parse_dates(cells: NDArray[np.object_], order: str | None = None) -> Dates:
    count = len(cells)
    valid, zoned, abbreviated, has_clock, open_order = np.zeros((5, count), dtype=bool)
    dates = Dates(np.zeros(count, np.int64), valid, zoned, abbreviated, has_clock, open_order, [])
    unordered = []
    for match, rows, field in chain.from_iterable(
        _by_shape(cells[first : first + _BATCH], first) for first in range(0, count, _BATCH)
    ):
        dates.ticks[rows], dates.valid[rows] = _clock(match, field)
        dates.abbreviated[rows] = bool(match["abbreviation"])
        dates.zoned[rows] = bool(match["zone"]) and not match["abbreviation"]
        dates.has_clock[rows] = bool(match["hour"])
        if "a" in match.re.groupindex:
            dates.unordered[rows] = True
            unordered.append((match, rows, field))
        else:
            days, valid = _calendar(match, field)
            dates.ticks[rows] += days * DAY_TICKS
            dates.valid[rows] &= valid
    if unordered:
        _settle_order(dates, unordered, order)
    return dates


Field = Callable[[str], Ints]
Shape = tuple[re.Match[str], Ints, Field]


def _match(shape: str) -> re.Match[str] | None:
    if len(shape) > LONGEST_VALUE:
        return None
    return next(filter(None, (spelling.fullmatch(shape) for spelling in _SPELLINGS)), None)


def _by_shape(cells: NDArray[np.object_], first_row: int) -> Iterator[Shape]:
    """For each shape that is a date: its match, its rows, and a reader of its fields."""
    text = "\0".join(cells)
    if text.count("\0") != len(cells) - 1:
        text = "\0".join(cell.replace("\0", "?") for cell in cells)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    codes, shapes = pd.factorize(np.array(text.translate(_TO_SHAPE).split("\0"), dtype=object))
    characters = np.frombuffer(text.encode("ascii", "replace"), dtype=np.uint8)
    starts = offsets(np.array([len(shape) + 1 for shape in shapes])[codes])
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, rows in zip(shapes, groups, strict=True):
        if match := _match(shape):
            yield match, first_row + rows, _field_reader(match, characters, starts[rows])


def _field_reader(match: re.Match[str], characters: NDArray[np.uint8], starts: Ints) -> Field:
    def field(name: str) -> Ints:
        start, end = match.span(name)
        number = np.zeros(len(starts), np.int64)
        # The seventh digit of a fraction rounds the microsecond; later ones do not matter.
        for place in range(start, min(end, start + 7)):
            number *= 10
            number += characters[place:].take(starts) & 0x0F
        return number

    return field


def _clock(match: re.Match[str], field: Field) -> tuple[Ints, Mask]:
    hour, minute, second = field("hour"), field("minute"), field("second")
    # 24:00 ends a day, and 23:59:60 is a leap second.
    valid = ((hour < 24) | (hour + minute + second == 24) & (hour == 24)) & (minute < 60)
    valid &= second <= 60
    if match["half"]:
        valid &= hour <= 12
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    if match["sign"]:
        hours, minutes = field("hours"), field("minutes")
        valid &= (hours < 24) & (minutes < 60)
        minute = minute - (hours * 60 + minutes) * (1 if match["sign"] == "+" else -1)
    ticks = ((hour * 60 + minute) * 60 + second) * MICROSECONDS
    if match["fraction"]:
        ticks += (field("fraction") * 10 ** max(0, 7 - len(match["fraction"])) + 5) // 10
    return ticks, valid


def _calendar(match: re.Match[str], field: Field) -> tuple[Ints, Mask]:
    year = _full_year(field("year"), match["year"])
    if "ordinal" in match.re.groupindex:
        return _days(year, np.ones_like(year), field("ordinal"), months=12)
    if "name" in match.re.groupindex:
        return _days(year, np.full_like(year, _MONTHS[match["name"].lower()]), field("day"))
    return _days(year, field("month"), field("day"))


def _full_year(year: Ints, digits: str) -> Ints:
    """Two digits count from 1957, as in element sets."""
    return year if len(digits) == 4 else year + np.where(year < 57, 2000, 1900)


def _days(year: Ints, month: Ints, day: Ints, months: int = 1) -> tuple[Ints, Mask]:
    """Days since 1970 of the `day`th day in a span of `months`, and whether it exists."""
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    index = np.where(valid, (year - FIRST_YEAR) * 12 + month - 1, 0)
    days = _FIRST_DAYS[index] + day - 1
    return days, valid & (days < _FIRST_DAYS[index + months])


def _settle_order(dates: Dates, shapes: list[Shape], order: str | None) -> None:
    """Keep the orders under which the most dates exist."""
    if order:
        orders = [order]
    elif any(len(match["c"]) == 2 for match, _, _ in shapes):
        orders = ["dmy", "mdy", "ymd"]
    elif all(match["mark"] == "." for match, _, _ in shapes):
        orders = ["dmy"]  # Nobody writes month.day.year.
    else:
        orders = ["dmy", "mdy"]
    rows = np.concatenate([rows for _, rows, _ in shapes])
    readings = {}
    for candidate in orders:
        year, month, day = ("abc"[candidate.index(letter)] for letter in "ymd")
        parts = [_days(_full_year(f(year), m[year]), f(month), f(day)) for m, _, f in shapes]
        readings[candidate] = [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]
    most = max(valid.sum() for _, valid in readings.values())
    dates.orders = [name for name, (_, valid) in readings.items() if valid.sum() == most]
    days, valid = readings[dates.orders[0]]
    if not most or all(np.array_equal(days, readings[name][0]) for name in dates.orders):
        del dates.orders[1:]
    dates.ticks[rows] += days * DAY_TICKS
    dates.valid[rows] &= valid
