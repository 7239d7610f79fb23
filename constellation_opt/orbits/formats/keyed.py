"""Element lines kept as the values of keys, as in Gpredict's `TLE1=1 90001U ...`."""

import re

from constellation_opt.contacts.cells.numerals import quoted
from constellation_opt.orbits.formats.tle import ELEMENT_LINE, holds_element_lines, read_record
from constellation_opt.orbits.orbit import Orbit
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import some

_FIELD = re.compile(r"(?:- +)?(\w[\w .-]{0,40}?) *[=:](.*)")
_SECTION = re.compile(r"\[(.*)\]")


def is_keyed(text: str) -> bool:
    return any(
        (field := _FIELD.fullmatch(line.strip())) and ELEMENT_LINE.match(_value(field))
        for line in text.split("\n")
    )


def read_keyed(text: str, name: str, notes: list[str]) -> list[Orbit]:
    """A record begins at a `[section]`, or where a key comes again."""
    records: dict[int, dict[str, str]] = {}
    fields: dict[str, str] | None = None
    faults: list[str] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if section := _SECTION.fullmatch(line):
            # Gpredict's files of one satellite each all have the section `Satellite`.
            records[number] = fields = {} if section[1] == "Satellite" else {"key": section[1]}
        elif field := _FIELD.fullmatch(line):
            if fields is None or field[1] in fields:
                records[number] = fields = {}
            fields[field[1]] = _value(field)
        elif line and not line.startswith(("#", ";")):
            faults.append(f"{name}, line {number}: {quoted(line)} is not KEY=value or [section]")
    orbits = [
        orbit
        for number, record in records.items()
        for orbit in read_record(record, f"{name}, record at line {number}", faults)
    ]
    if faults:
        raise InputError(faults)
    if bare := [number for number, record in records.items() if not holds_element_lines(record)]:
        notes.append(f"{name}: skipped the records without element lines, at line {some(bare)}")
    return orbits


def _value(field: re.Match[str]) -> str:
    return field[2].strip().strip("\"'")
