"""The time zone of a column whose dates state none."""

import re

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells import numerals
from constellation_opt.contacts.cells.headers import key, split_unit, words
from constellation_opt.contacts.options import ReadOptions, find_zone
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.support.arrays import Mask

_UTC = {"utc", "utcg", "utcj", "utcgregorian", "isoyd", "isoymd", "gmt", "z", "zulu"}
_OTHER_SCALES = re.compile(r"(tai|tdt|tdb|tt|gps|a1|ut1)(g|j|z|gregorian|modjulian)?")
_LOCAL = {"local", "localtime", "lcl", "lt"}
_ZONE_WORD = re.compile(r"[cmp][sd]t|edt|[ce]es?t|[bijk]st|a[cew][sd]t|nz[sd]t|sgt|hkt|brt|msk|wib")
_ABBREVIATION = re.compile(r"[A-Z]{1,4}T|MSK")
_ZONE_HEADER = re.compile(r"(.*(timezone|utcoffset|gmtoffset)|tz)(name|id|offset|hours?)?")
# These may also be a zone of a map, so they count only if they hold time zones.
_VAGUE_HEADERS = {"zone", "offset"}
_LARGEST_OFFSET_HOURS = 14
# In a table of stations, it gives each one the zone of its plan.
ZONE_COLUMN = {"timezone": ("time zone", "tz", "tzid")}


def zones_of(table: Table, column: str, local: Mask, options: ReadOptions) -> dict[str, Mask]:
    """The rows marked `local` by zone: the header's, else the row's, else the user's, else UTC."""
    stated = split_unit(column)[1] or _zone_in_words(column)
    if key(stated) in _UTC:
        return {"UTC": local}
    if _OTHER_SCALES.fullmatch(key(stated)):
        table.fault(f"{column!r} is not in UTC but {stated}; export it in UTC")
    elif re.search(r"[-+/]", stated) and (zone := find_zone(stated)):
        return {zone: local}
    elif header := _zone_column(table):
        return _zones_by_row(table, header, local, options)
    elif options.timezone:
        return {options.use("timezone"): local}
    elif (
        re.fullmatch(r"(?i)local.*|lcl[gj]", stated)
        or _ABBREVIATION.fullmatch(stated)
        or _is_local(column)
    ):
        table.fault(f"{column!r} is in a local time; give --timezone")
    return {"UTC": local}


def check_abbreviations(table: Table, cells: list[str], zone: str) -> None:
    """`--timezone` stands for every abbreviation, so point out those that are not its own."""
    found = {re.split(r"[^A-Z]", cell.strip().upper())[-1] for cell in cells}
    own = {pd.Timestamp(2030, month, 1, tz=zone).tzname() for month in (1, 7)}
    if others := sorted(found - own):
        table.note(
            f"times marked {' or '.join(others)} were read in {zone}; if that is not their zone, "
            "write them with an offset"
        )


def _zone_column(table: Table) -> str | None:
    filled = [
        header
        for header in table.frame
        if (_ZONE_HEADER.fullmatch(key(header)) or _ZONE_HEADER.fullmatch(split_unit(header)[0]))
        and "".join(table.cells(header)).strip()
    ] or [
        header
        for header in table.frame
        if key(header) in _VAGUE_HEADERS
        and any(_zone_in(cell) and not numerals.readings(cell) for cell in table.sample(header))
    ]
    # An offset holds for its row's date, and so says more than a name beside it.
    best = [header for header in filled if "offset" in key(header)] or filled
    if best[1:]:
        table.fault(f"the time zone may be in {' or '.join(map(repr, best))}; rename one of them")
    return next(iter(best), None)


def _zones_by_row(table: Table, header: str, local: Mask, options: ReadOptions) -> dict[str, Mask]:
    codes, cells = pd.factorize(table.cells(header))
    zones: dict[str, Mask] = {}
    unknown = np.zeros(len(codes), dtype=bool)
    for code in np.unique(codes[local]):
        rows, zone = local & (codes == code), _zone_in(cells[code])
        if not zone and options.timezone:
            zone = options.use("timezone")
            shown = numerals.quoted(cells[code])
            table.note(f"{header} {shown} names no one zone, so such rows were read in {zone}")
        if zone:
            zones[zone] = zones.get(zone, False) | rows
        else:
            unknown |= rows
    table.fault_rows(
        unknown,
        lambda row: (
            f"{header} {numerals.quoted(cells[codes[row]])} names no one zone; write a name such "
            "as Europe/Paris or an offset such as +09:00, or give --timezone for such rows"
        ),
    )
    if set(zones) - {"UTC"}:
        table.note(
            f"each row's dates were read in the zone under {header!r}; if they are in UTC, "
            "add (UTC) to their headers"
        )
    return zones


def _zone_in(cell: str) -> str | None:
    """From a name, an offset, or a number of hours. An abbreviation is not unique."""
    text = cell.strip().replace("−", "-")
    if _ABBREVIATION.fullmatch(text.upper()) and key(text) not in _UTC:
        return None
    if abs(hours := numerals.value(text, ".")) <= _LARGEST_OFFSET_HOURS and hours * 4 % 1 == 0:
        text = "{}{}:{:02}".format("-" if hours < 0 else "+", *divmod(round(abs(hours) * 60), 60))
    elif re.fullmatch(r"[-+]?[1-9]\d\d", text):
        return None  # -300 is more likely minutes than 3:00.
    return find_zone(text)


def _zone_in_words(header: str) -> str:
    """The zone or time scale in a header such as `utc_start`, `time UTC+9` or `aos_tai`."""
    if offset := re.search(r"(?i)(utc|gmt) ?[-+]\d[\d:]*", header):
        return offset[0]
    return next((word for word in words(header) if word in ("utc", "gmt", "tai", "tdb")), "")


def _is_local(header: str) -> bool:
    # In lower case, `est` is as likely an estimate.
    return bool(re.search(r"[a-z][ _]?EST\b", header)) or any(
        word in _LOCAL or _ZONE_WORD.fullmatch(word) for word in words(header)
    )
