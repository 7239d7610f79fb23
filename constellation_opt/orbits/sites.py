"""Ground sites, from tables, JSON records or GeoJSON."""

import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from constellation_opt.contacts.cells.headers import Vocabulary, key, split_unit
from constellation_opt.contacts.columns.simulated import SITE_COLUMNS
from constellation_opt.contacts.tables.json_tables import cell_text
from constellation_opt.contacts.tables.json_text import looks_like_json, parse_json
from constellation_opt.contacts.tables.side_tables import is_binary_table, read_table
from constellation_opt.contacts.tables.text import decode
from constellation_opt.contacts.tables.unpacking import read_unpacked, stem
from constellation_opt.orbits.formats.geojson import features_of, read_points
from constellation_opt.orbits.formats.records import table_records, to_number, to_text
from constellation_opt.orbits.visibility import Site
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import counted, some

SiteSource: TypeAlias = PathLike | pd.DataFrame


class _Entry(NamedTuple):
    """A site's place in its file, its values, the header that each came under, and the rest."""

    place: str
    values: dict[str, Any]
    headers: dict[str, str]
    properties: dict[str, str]


_HINTS = {
    "latitude": {"latitude", "lat"},
    "longitude": {"longitude", "lon", "lng"},
    "station": {"name", "id"},
}
_ADVICE = "; choose it with --site-column {column}=HEADER"
_MOST_UNUSED = 40
# Each number's name in messages, and its range.
_RANGES = {
    "latitude": ("latitude", -90, 90),
    "longitude": ("longitude", -180, 360),
    "height": ("height in metres", -12_000, 100_000),
    "min_elevation": ("least elevation", -90, 90),
}
_HEMISPHERES = {"latitude": {"n": 1, "s": -1}, "longitude": {"e": 1, "w": -1}}
_DEGREES = dict.fromkeys(("", "deg", "degree", "degrees", "dd", "dms", "wgs84"), 1.0)
_DEGREES |= dict.fromkeys(("rad", "radians"), math.degrees(1))
_METRES = dict.fromkeys(("", "m", "meters", "metres"), 1.0)
_METRES |= {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_SPELLED_ANGLE = re.compile(
    rf"([-+−nsew]?) ?{_PART} ?"
    rf"(?:[°º] ?(?:{_PART} ?['′’] ?(?:{_PART} ?(?:[\"″”]|''))?)?)? ?([nsew]?)"
)


def read_sites(
    sources: Sequence[SiteSource],
    columns: Mapping[str, str],
    encoding: str | None,
    notes: list[str],
    copies_rest: bool,
) -> list[Site]:
    """`columns` has the headers that the user chose, each for the files that have it.

    `copies_rest` says that the other columns go into a table of stations.
    """
    _check_choice(columns)
    vocabulary = Vocabulary(SITE_COLUMNS, columns, _HINTS)
    unfound = dict(columns)
    # They are named either way, as one of them may be a height or a mask under an unknown name.
    fate = "only copied to --stations-out" if copies_rest else "not used"
    faults = [] if sources else ["no sites: give --sites FILE"]
    # Each site once, with its place and the name of its file.
    found: dict[Site, tuple[str, str]] = {}
    repeated = []
    for number, source in enumerate(sources, 1):
        label = stem(str(source)) if isinstance(source, str | os.PathLike) else f"table {number}"
        with collecting(faults):
            for entry in _entries(source, vocabulary, encoding, fate, notes, faults):
                for column, header in entry.headers.items():
                    if column in unfound and key(unfound[column]) in (
                        key(header),
                        split_unit(header)[0],
                    ):
                        del unfound[column]
                if (site := _site(entry, faults)) in found:
                    repeated.append(site.name)
                elif site:
                    found[site] = entry.place, label
    sites = _named_apart(found, notes, faults)
    if faults or unfound:
        unused = (f"--site-column: no site has its {c} under {h!r}" for c, h in unfound.items())
        raise InputError(dict.fromkeys(faults or unused))
    if repeated:
        notes.append(f"dropped {counted(len(repeated), 'repeated site')}: {some(repeated)}")
    return sites


def _check_choice(columns: Mapping[str, str]) -> None:
    if not isinstance(columns, Mapping) or not all(isinstance(h, str) for h in columns.values()):
        raise InputError("site_columns: give headers by column, as in {'latitude': 'Y'}")
    if unknown := [column for column in columns if column not in SITE_COLUMNS]:
        raise InputError(f"--site-column: {unknown[0]!r} is not one of {', '.join(SITE_COLUMNS)}")
    if len(set(map(key, columns.values()))) < len(columns):
        raise InputError("--site-column: one header is given for two columns")


def _named_apart(
    found: dict[Site, tuple[str, str]], notes: list[str], faults: list[str]
) -> list[Site]:
    """Two networks may each have a site in one town. Within a file, one name twice is a slip."""
    files = Counter(name for name, _ in {(site.name, found[site][1]) for site in found})
    if shared := sorted(name for name, count in files.items() if count > 1):
        notes.append(f"added the file's name to names that sites share: {some(shared)}")
    sites = []
    places: dict[str, str] = {}
    for site, (place, label) in found.items():
        name = f"{site.name} ({label})" if files[site.name] > 1 else site.name
        if name in places:
            faults.append(f"{place}: another site is named {site.name!r}, at {places[name]}")
        places.setdefault(name, place)
        sites.append(replace(site, name=name))
    return sites


def _entries(
    source: SiteSource,
    vocabulary: Vocabulary,
    encoding: str | None,
    fate: str,
    notes: list[str],
    faults: list[str],
) -> list[_Entry]:
    text, earlier = "", len(faults)
    decoding: list[str] = []
    is_file = isinstance(source, str | os.PathLike)
    name = str(source) if is_file else "the station table"
    if is_file and not is_binary_table(data := read_unpacked(source)):
        text = decode(data, name, encoding, decoding)
    if looks_like_json(text) and features_of(document := parse_json(text, name)) is not None:
        notes += decoding
        entries = list(_point_entries(document, name, vocabulary, fate, notes, faults))
    else:
        entries = list(_table_entries(source, vocabulary, encoding, fate, notes))
    if not entries and len(faults) == earlier:
        raise InputError(f"{name}: there are no sites")

    for column, header in sorted({item for entry in entries for item in entry.headers.items()}):
        if not vocabulary.knows(header):
            notes.append(f"{name}: {header!r} is read as the {column}; --site-column changes that")
        if column in _RANGES and _scale(column, header) is None:
            units = "m, km or ft" if column == "height" else "deg or rad"
            raise InputError(
                f"{name}: {header!r} is read as the {column}, which must be in {units}, "
                f"not {split_unit(header)[1]!r}"
            )
        if column == "height" and key(header) in ("elevation", "elev"):
            notes.append(
                f"{name}: {header!r} is read as the height in metres; "
                "if it is an angle, call it min_elevation"
            )
    return entries


def _table_entries(
    source: SiteSource, vocabulary: Vocabulary, encoding: str | None, fate: str, notes: list[str]
) -> Iterator[_Entry]:
    required = ["station", "latitude", "longitude"]
    table = read_table(source, vocabulary, required, encoding=encoding, advice=_ADVICE)
    if unused := [column for column in table.frame if column not in SITE_COLUMNS]:
        table.note(f"columns {fate}: {some(unused, _MOST_UNUSED)}")
    notes += table.notes
    # The stations table has commas between its cells, so its numbers need decimal points.
    commas = [c for c in unused if table.separator == ";" and "," in "".join(table.cells(c))]
    for place, values in table_records(table, ["height", *commas]):
        yield _Entry(
            place, values, table.headers, {column: cell_text(values[column]) for column in unused}
        )


def _point_entries(
    document: Any, name: str, vocabulary: Vocabulary, fate: str, notes: list[str], faults: list[str]
) -> Iterator[_Entry]:
    unnamed = 0
    unused: dict[str, None] = {}
    for number, ((place, properties), position) in enumerate(
        read_points(document, name, notes, faults), 1
    ):
        given = [header for header, value in properties.items() if to_text(value)]
        # A point has its coordinates and can do without a name, so hints are not needed.
        known = vocabulary.match(filter(vocabulary.knows, given))
        headers = {column: found[0] for column, found in known.items()}
        values = {column: properties[header] for column, header in headers.items()}
        for column, value in zip(("longitude", "latitude", "height"), position, strict=False):
            # Map editors write a third coordinate of 0 where they know no height.
            if column != "height" or value or column not in values:
                values[column] = value
                headers.pop(column, None)
        rest = {h: cell_text(properties[h]) for h in given if h not in headers.values()}
        unused |= {header: None for header in rest if header != "id"}
        if "station" not in headers:
            values["station"] = f"{stem(name)} {number}"
            unnamed += 1
        yield _Entry(place, values, headers, rest)
    if unused:
        notes.append(f"{name}: properties {fate}: {some(list(unused), _MOST_UNUSED)}")
    if unnamed:
        notes.append(f"{name}: numbered {counted(unnamed, 'point')} without a name property")


def _site(entry: _Entry, faults: list[str]) -> Site | None:
    place, values, headers, properties = entry
    name = unicodedata.normalize("NFC", to_text(values["station"]))
    own = [] if name else [f"{place}: the site has no name"]
    numbers = {}
    for column, (what, least, most) in _RANGES.items():
        text = to_text(values.get(column))
        if not text and column not in _HEMISPHERES:
            continue
        number = None if column == "height" else _spelled_angle(text, _HEMISPHERES.get(column, {}))
        if number is None:
            number = to_number(text, f"{place}: the {what}", own)
        # A hemisphere in the cell itself says more than the header does.
        if column in headers and not re.search("^[nsew]|[nsew]$", text.lower()):
            number *= _scale(column, headers[column]) or 1
        if number < least or number > most:
            own.append(f"{place}: the {what} is {number:g}; it must be from {least} to {most:,}")
        numbers[column] = number
    faults += own
    return None if own else Site(name, **numbers, properties=properties)


def _scale(column: str, header: str) -> float | None:
    """The factor to metres or degrees, or None for an unknown unit. `°W` gives −1."""
    unit = key(split_unit(header)[1] or "")
    if column == "height":
        return _METRES.get(unit)
    side = re.sub(r"^deg(rees?)?|(?<=.)(orth|outh|ast|est)$", "", unit)
    return _DEGREES.get(unit) or _HEMISPHERES.get(column, {}).get(side)


def _spelled_angle(text: str, hemispheres: dict[str, int]) -> float | None:
    """Degrees from `-12.5`, `12,5 S` or `12°30′S`. No angle is large enough for digit groups."""
    match = _SPELLED_ANGLE.fullmatch(" ".join(text.lower().split()))
    signs = {"": 1, "+": 1, "-": -1, "−": -1} | hemispheres
    if not match or match[1] + match[5] not in signs:
        return None
    degrees, minutes, seconds = (float(p.replace(",", ".")) for p in match.groups("0")[1:4])
    if max(minutes, seconds) >= 60:
        return None
    return signs[match[1] + match[5]] * (degrees + minutes / 60 + seconds / 3600)
