"""Two-line element sets, with or without name lines.

The columns are checked here because sgp4's own parser turns a damaged line into a wrong orbit
without a word.
"""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from sgp4.io import compute_checksum

from constellation_opt.contacts.cells.headers import key
from constellation_opt.orbits.orbit import Orbit
from constellation_opt.support.errors import InputError, collecting

# More than a name such as "1 KUNS-PF" could match, yet little enough to know a damaged line by.
ELEMENT_LINE = re.compile(r"^[^\S\n]*([12])[^\S\n]+[A-Z]?\d{1,5}[A-Z]?[^\S\n].*\d\.\d", re.M)

# The fields of a JSON record that may name its satellite, the likeliest first.
_NAME_FIELDS = ("tle0", "tleline0", "line0", "objectname", "satname", "satellitename", "name",
                "satellite", "key")  # fmt: skip
_NUMBER = r" *[A-Z]?\d+"
_ANGLE = r" +\d*\.\d+ *"
# For each line, the fields that are used: first column, last column and form.
_FIELDS = {
    "1": {
        "catalogue number": (3, 7, _NUMBER),
        "epoch": (18, 33, r" [ \d]\d *\d+\.\d+ +"),
        "drag term": (53, 62, r" [-+ ][ \d]{5}[-+ ]\d "),
        "ephemeris type": (63, 64, r"[ \d] "),
    },
    "2": {
        "catalogue number": (3, 7, _NUMBER),
        "inclination": (8, 16, _ANGLE),
        "ascending node": (17, 25, _ANGLE),
        "eccentricity": (26, 33, r" +\d+"),
        "argument of perigee": (34, 42, _ANGLE),
        "mean anomaly": (43, 51, _ANGLE),
        "mean motion": (52, 63, _ANGLE),
    },
}


def read_tle(text: str, name: str, notes: list[str]) -> list[Orbit]:
    lines = [
        (number, line.strip().replace("\xa0", " "))
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
    kinds = "".join(match[1] if (match := ELEMENT_LINE.match(line)) else "n" for _, line in lines)
    orbits: list[Orbit] = []
    faults: list[str] = []
    for group in re.finditer(r"(?P<title>^n+(?=n1))|(?P<set>n?12)|n?1|2|n", kinds):
        members = lines[group.start() : group.end()]
        number, line = members[-1]
        if group["title"]:
            notes.append(f"{name}: skipped the text down to line {number}, above the element sets")
        elif group["set"]:
            with collecting(faults):
                orbits.append(_orbit(members, name))
                faults += orbits[-1].faults()
        else:
            cause = {
                "1": "line 1 of an element set has no line 2 after it",
                "2": "line 2 of an element set has no line 1 before it",
                "n": f"{line[:30]!r} is neither an element line nor a name above one",
            }[group[0][-1]]
            faults.append(f"{name}, line {number}: {cause}")
    if faults:
        raise InputError(faults)
    return orbits


def holds_element_lines(fields: dict[str, Any]) -> bool:
    return bool(_element_texts(fields))


def read_record(fields: dict[str, Any], place: str, faults: list[str]) -> list[Orbit]:
    """The element sets of a JSON record that has their lines as text, under any field names."""
    lines = [line for text in _element_texts(fields) for line in text.splitlines() if line.strip()]
    if len(lines) == 2:
        lines.sort(key=str.strip)
    try:
        orbits = read_tle("\n".join(lines), place, notes=[])
    except InputError as error:
        faults += error.faults
        return []
    texts = {
        key(f.rpartition(".")[2]): v for f, v in reversed(fields.items()) if isinstance(v, str)
    }
    names = [texts[field].removeprefix("0 ").strip() for field in _NAME_FIELDS if field in texts]
    name = next(filter(None, names), None)
    return [replace(orbits[0], name=name)] if name and len(orbits) == 1 else orbits


def _element_texts(fields: dict[str, Any]) -> list[str]:
    values = [v for own in fields.values() for v in (own if isinstance(own, list) else [own])]
    return [value for value in values if isinstance(value, str) and ELEMENT_LINE.search(value)]


def _orbit(lines: list[tuple[int, str]], name: str) -> Orbit:
    faults: list[str] = []
    first, second = (_fields(line, f"{name}, line {at}", faults) for at, line in lines[-2:])
    if faults:
        raise InputError(faults)
    place = f"{name}, line {lines[-2][0]}"
    number, again = (fields["catalogue number"].strip().lstrip("0") for fields in (first, second))
    year, day = int(first["epoch"][:3]), float(first["epoch"][3:])
    if number != again:
        faults.append(f"{place}: line 1 is of satellite {number}, but line 2 of {again}")
    if not 0 <= day < 368:
        faults.append(f"{place}: the epoch's day of the year is {day:g}")
    if first["ephemeris type"].strip() == "4":
        faults.append(f"{place}: ephemeris type 4 is for SGP4-XP; only SGP4 elements can be used")
    if faults:
        raise InputError(faults)

    drag = first["drag term"]
    # The name line of a three-line file may start with "0 ".
    title = lines[0][1].removeprefix("0 ").strip() if len(lines) == 3 else ""
    return Orbit(
        name=title or first["catalogue number"].strip(),
        number=number,
        epoch=datetime(year + (2000 if year < 57 else 1900), 1, 1, tzinfo=UTC)
        + timedelta(days=day - 1),
        mean_motion=float(second["mean motion"]),
        eccentricity=int(second["eccentricity"]) / 1e7,
        inclination=float(second["inclination"]),
        ascending_node=float(second["ascending node"]),
        perigee_argument=float(second["argument of perigee"]),
        mean_anomaly=float(second["mean anomaly"]),
        bstar=float(f"{drag[1]}.{drag[2:7].replace(' ', '0')}e{int(drag[7:])}"),
        place=place,
    )


def _fields(line: str, place: str, faults: list[str]) -> dict[str, str]:
    if len(line) not in (68, 69):
        faults.append(
            f"{place}: {len(line)} characters, where an element line has 69; "
            "it was cut or joined, or its spaces were changed"
        )
        return {}
    if not line.isascii():
        faults.append(f"{place}: an element line cannot hold {max(line)!r}")
        return {}
    if line[68:] not in ("", checksum := str(compute_checksum(line))):
        faults.append(
            f"{place}: the checksum is {line[68]!r}, but the line adds up to {checksum}; "
            f"if you edited the line on purpose, end it with {checksum}"
        )
    fields = {}
    for what, (first, last, form) in _FIELDS[line[0]].items():
        fields[what] = line[first - 1 : last]
        if not re.fullmatch(form, fields[what]):
            faults.append(f"{place}: cannot read the {what} {fields[what].strip()!r}")
    return fields
