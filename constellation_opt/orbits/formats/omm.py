"""CCSDS Orbit Mean-Elements Messages, as JSON, XML, CSV or KVN."""

import codecs
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.etree import ElementTree

import numpy as np

from constellation_opt.contacts.cells.dates import parse_dates
from constellation_opt.contacts.cells.headers import Vocabulary
from constellation_opt.contacts.cells.numerals import quoted
from constellation_opt.contacts.tables.json_tables import TOP, find_lists
from constellation_opt.contacts.tables.json_text import looks_like_json, parse_json
from constellation_opt.contacts.tables.side_tables import read_table
from constellation_opt.orbits.formats.records import PlacedFields, table_records, to_number, to_text
from constellation_opt.orbits.formats.tle import holds_element_lines, read_record
from constellation_opt.orbits.orbit import Orbit
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike

# Each keyword's field of `Orbit`, and the only unit that the standard allows.
_ELEMENTS = {
    "MEAN_MOTION": ("mean_motion", "rev/day"),
    "ECCENTRICITY": ("eccentricity", ""),
    "INCLINATION": ("inclination", "deg"),
    "RA_OF_ASC_NODE": ("ascending_node", "deg"),
    "ARG_OF_PERICENTER": ("perigee_argument", "deg"),
    "MEAN_ANOMALY": ("mean_anomaly", "deg"),
    "BSTAR": ("bstar", "1/ER"),
}
# An OMM may hold elements of another theory or frame, which SGP4 would turn into a wrong orbit.
_SGP4_ONLY = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SGP4/SDP4", "SDP4", "TLE"),
}
_REQUIRED = ["EPOCH", *_ELEMENTS]
_KEYWORDS = (*_REQUIRED, *_SGP4_ONLY, "OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID", "EPHEMERIS_TYPE")
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def read_omm(text: str, name: str) -> list[Orbit] | None:
    """The element sets in JSON, XML or KVN, or None if the text is none of these."""
    faults: list[str] = []
    if looks_like_json(text):
        records = list(_json_records(text, name, faults))
    elif re.match(r"\s*<", text):
        records = list(_xml_records(text, name))
    elif re.search(r"^[ \t]*(CCSDS_OMM_VERS|EPOCH)[ \t]*=", text, re.MULTILINE | re.IGNORECASE):
        records = _kvn_records(text, name, faults)
    else:
        return None
    return _orbits(records, faults)


def read_omm_table(path: PathLike, encoding: str | None, notes: list[str]) -> list[Orbit]:
    table = read_table(path, Vocabulary(dict.fromkeys(_KEYWORDS, ())), _REQUIRED, encoding=encoding)
    notes += table.notes
    faults: list[str] = []
    for keyword in _ELEMENTS:
        _check_unit(table.unit(keyword), keyword, table.name, faults)
    return _orbits(list(table_records(table, _ELEMENTS)), faults)


def declared_encoding(data: bytes) -> str | None:
    """The code page that an XML file names.

    A claim to be Unicode is passed over: editors keep it when they save in another encoding.
    """
    match = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w.-]+)""", data, re.I)
    try:
        return codecs.lookup(match[1].decode()).name if match else None
    except LookupError:
        return None


def _json_records(text: str, name: str, faults: list[str]) -> Iterator[PlacedFields]:
    """The records of every list that has element sets, or else those of the outermost."""
    # The names of TLE lines vary, but some are needed to know records that are keyed by name.
    usual = (*_KEYWORDS, "tle1", "tle2", "line1", "line2")
    lists = {
        path: [own and {key.strip().upper(): v for key, v in own.items()} for own in found.records]
        for path, found in find_lists(
            parse_json(text, name), Vocabulary(dict.fromkeys(usual, ()))
        ).items()
    }
    fitting = [
        path
        for path, records in lists.items()
        if any(own and ("MEAN_MOTION" in own or holds_element_lines(own)) for own in records)
    ]
    for path in fitting or [TOP]:
        for number, fields in enumerate(lists[path], 1):
            place = f"{name}, record {number}" + ("" if path == TOP else f" in {path!r}")
            if fields is None:
                faults.append(f"{place}: not an object with OMM keywords")
            else:
                yield place, fields


def _xml_records(text: str, name: str) -> Iterator[PlacedFields]:
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{name}: damaged XML: {error}") from None

    def tag(element: ElementTree.Element) -> str:
        return element.tag.rpartition("}")[2].upper()

    def value(element: ElementTree.Element) -> str:
        unit = element.get("units")
        return to_text(element.text) + (f" [{unit}]" if unit else "")

    segments = (element for element in root.iter() if tag(element) == "SEGMENT")
    for number, segment in enumerate(segments, 1):
        yield f"{name}, segment {number}", {tag(part): value(part) for part in segment.iter()}


def _kvn_records(text: str, name: str, faults: list[str]) -> list[PlacedFields]:
    records: list[PlacedFields] = []
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        keyword, equals, value = line.strip().partition("=")
        keyword = keyword.strip().upper()
        if not line.strip() or keyword.startswith(("COMMENT", "#")):
            continue
        if not equals:
            faults.append(f"{name}, line {number}: {quoted(line)} is not KEYWORD = value")
            continue
        # A keyword that comes again starts the next message.
        if not records or keyword in records[-1][1]:
            records.append((f"{name}, line {number}", {}))
        records[-1][1][keyword] = value
        # What is left of 0.25E-3 is a number too.
        if number == len(lines) and keyword in _ELEMENTS and not value.endswith("]"):
            faults.append(
                f"{name}, line {number}: the file perhaps ends in the middle of {keyword}; "
                "if the value is whole, add a line break after it"
            )
    return records


def _orbits(records: list[PlacedFields], faults: list[str]) -> list[Orbit]:
    epochs = [to_text(fields.get("EPOCH")) for _, fields in records]
    dates = parse_dates(np.array(epochs, dtype=object))
    # A spreadsheet's 03/11/2025 12:00 is unclear, and has lost its seconds as well.
    sound = dates.valid & ~dates.unordered & ~dates.abbreviated
    orbits = []
    for row, (place, fields) in enumerate(records):
        if not fields.keys() >= _ELEMENTS.keys() and holds_element_lines(fields):
            orbits += read_record(fields, place, faults)
            continue
        if not fields.keys() & _ELEMENTS:
            faults.append(f"{place}: there are no OMM elements, such as MEAN_MOTION, nor TLE lines")
            continue
        own = _theory_faults(fields, place)
        if not sound[row]:
            own.append(
                f"{place}: EPOCH {quoted(epochs[row])} is not a date like 2030-01-31T12:00:00"
            )
        values = {field: _element(fields, key, place, own) for key, (field, _) in _ELEMENTS.items()}
        number = to_text(fields.get("NORAD_CAT_ID"))
        name = to_text(fields.get("OBJECT_NAME")) or number or to_text(fields.get("OBJECT_ID"))
        if not name:
            own.append(f"{place}: OBJECT_NAME is missing")
        if not own:
            epoch = _UNIX_EPOCH + timedelta(microseconds=int(dates.ticks[row]))
            orbits.append(Orbit(name, number.lstrip("0"), epoch, **values, place=place))
        faults += own or orbits[-1].faults()
    if faults:
        raise InputError(faults)
    return orbits


def _theory_faults(fields: dict[str, Any], place: str) -> list[str]:
    faults = [
        f"{place}: {keyword} is {quoted(given)}; SGP4 needs {allowed[0]}"
        for keyword, allowed in _SGP4_ONLY.items()
        if (given := to_text(fields.get(keyword))) and given.upper() not in allowed
    ]
    if to_text(fields.get("EPHEMERIS_TYPE")) == "4":
        faults.append(f"{place}: EPHEMERIS_TYPE 4 is for SGP4-XP; only SGP4 elements can be used")
    return faults


def _element(fields: dict[str, Any], keyword: str, place: str, faults: list[str]) -> float:
    value, _, unit = to_text(fields.get(keyword)).partition("[")
    _check_unit(unit.rstrip("]"), keyword, place, faults)
    return to_number(value, f"{place}: {keyword}", faults)


def _check_unit(unit: str | None, keyword: str, place: str, faults: list[str]) -> None:
    proper = _ELEMENTS[keyword][1]
    if unit and proper and unit.strip().lower() != proper.lower():
        faults.append(f"{place}: {keyword} is in {unit!r}; it must be in {proper}")
