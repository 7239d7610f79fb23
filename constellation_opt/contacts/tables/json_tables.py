"""The lists of records in a JSON document, each as a table."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from constellation_opt.contacts.cells.headers import TIME_COLUMNS, Vocabulary
from constellation_opt.contacts.tables.grid import Table, as_text, column_names, frame_of
from constellation_opt.support.errors import InputError

TOP = "top"
MOST_FIELDS = 1000
Fields = dict[str, Any]


@dataclass
class RecordList:
    """Each record's fields, nested ones as `outer.inner`, and those of the objects around it.

    An item that is no object has None for its fields.
    """

    records: list[Fields | None] = field(default_factory=list)
    surroundings: list[Fields] = field(default_factory=list)

    @property
    def headers(self) -> list[str]:
        return _all_keys(record for record in self.records if record)


def find_lists(document: Any, vocabulary: Vocabulary) -> dict[str, RecordList]:
    """Every list of records by its path, such as `data.passes`. The outermost is `TOP`."""
    found = {TOP: RecordList()}

    def collect(items: list[Any], path: str, around: Fields) -> None:
        own = found.setdefault(path or TOP, RecordList())
        for item in items:
            inner: dict[str, list[Any]] = {}
            fields = None
            if isinstance(item, dict):
                fields = _flatten(_without_feature(item), "", inner, vocabulary)
            own.records.append(fields)
            own.surroundings.append(around)
            for key, records in inner.items():
                collect(records, f"{path}.{key}" if path else key, around | (fields or {}))

    if isinstance(document, list):
        rows = document and all(isinstance(item, list) for item in document)
        collect(_from_rows(document, vocabulary) if rows else document, "", {})
    else:
        collect(_as_records(document, vocabulary) or [document], "", {})
    return found


def to_table(
    found: RecordList,
    name: str,
    path: str,
    vocabulary: Vocabulary,
    is_inherited: Callable[[str], bool] = lambda _: False,
) -> Table:
    """`is_inherited` picks the fields of surrounding objects that each record gets too."""
    kind = "JSON records" if path == TOP else f"JSON records in {path!r}"
    table = Table(name, kind, row_word="record")
    headers = found.headers
    known = vocabulary.match(headers)
    outer = [
        header
        for header in _all_keys({id(around): around for around in found.surroundings}.values())
        if is_inherited(header) and not vocabulary.match([header]).keys() & known.keys()
    ]
    if len(headers) + len(outer) > MOST_FIELDS:
        raise InputError(f"{name}: its records have more than the limit of {MOST_FIELDS:,} fields")
    rows = []
    for number, (own, around) in enumerate(zip(found.records, found.surroundings, strict=True), 1):
        if own is None:
            table.fault("not an object with fields", number)
        else:
            values = [*map(own.get, headers), *map(around.get, outer)]
            rows.append((number, [cell_text(value) for value in values]))
    headers += [f"parent.{header}" if header in headers else header for header in outer]
    names = column_names(table, _shortened(headers, vocabulary))
    table.frame = frame_of(rows, len(names)).set_axis(names, axis=1)
    return table


def cell_text(value: Any) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return as_text(value)


def _all_keys(objects: Iterable[Fields]) -> list[str]:
    return list(dict.fromkeys(key for fields in objects for key in fields))


def _shortened(headers: list[str], vocabulary: Vocabulary) -> list[str]:
    """`position.lat` is `lat` if no other field is a latitude. A time may be of anything."""
    known = vocabulary.match(headers)
    taken = {header for found in known.values() for header in found}
    leaves = [header.rpartition(".")[2] for header in headers]
    free = [leaf for header, leaf in zip(headers, leaves, strict=True) if header not in taken]
    sole = {
        found[0]
        for column, found in vocabulary.match(free).items()
        if len(found) == 1 and column not in (*known, *TIME_COLUMNS)
    }
    return [
        leaf if leaf in sole and header not in taken else header
        for header, leaf in zip(headers, leaves, strict=True)
    ]


def _without_feature(item: Fields) -> Fields:
    """A GeoJSON feature's record is its properties, its id, and where it is if it is a point."""
    if "geometry" not in item or not isinstance(item.get("properties"), dict):
        return item
    fields = {k: v for k, v in item.items() if k not in ("type", "geometry", "properties", "bbox")}
    match item.get("geometry"):
        case {"type": "Point", "coordinates": position}:
            fields["geometry"] = position
    return fields | item["properties"]


def _flatten(item: Fields, prefix: str, inner: dict[str, list], vocabulary: Vocabulary) -> Fields:
    """The fields by their dotted names. Lists of records are also put in `inner`."""
    fields: Fields = {}
    for key, value in item.items():
        if isinstance(value, dict | list):
            if records := _as_records(value, vocabulary):
                inner[prefix + key] = records
            elif isinstance(value, dict):
                fields |= _flatten(value, f"{prefix}{key}.", inner, vocabulary)
                continue
        fields[prefix + key] = value
    return fields


def _as_records(value: Any, vocabulary: Vocabulary) -> list[Any]:
    """The records of a list, or of an object that is a table in another shape; else nothing."""
    match value:
        case list():
            return value if any(isinstance(item, dict) for item in value) else []
        case {"columns": list(header), "data": list(rows)} if all(
            isinstance(row, list) and len(row) == len(header) for row in rows
        ):
            return [dict(zip(map(cell_text, header), row, strict=True)) for row in rows]
        case dict() if len(value) > 1 and all(isinstance(v, dict | list) for v in value.values()):
            by_column = vocabulary.count(value) > 1
            return _from_columns(value) if by_column else _from_groups(value, vocabulary)
    return []


def _from_rows(rows: list[list[Any]], vocabulary: Vocabulary) -> list[Any]:
    header = [cell_text(cell) for cell in rows[0]]
    if all(isinstance(cell, str) for cell in rows[0]) and vocabulary.count(header) > 1:
        rows = rows[1:]
    else:
        header = [f"column {place}" for place in range(1, len(header) + 1)]
    return [dict(zip(header, r, strict=True)) if len(r) == len(header) else None for r in rows]


def _from_columns(columns: Fields) -> list[Any]:
    """Each column is a list, or an object keyed by row number, as pandas writes it."""
    keyed = [c if isinstance(c, dict) else dict(enumerate(c)) for c in columns.values()]
    rows = keyed[0].keys()
    if any(column.keys() != rows for column in keyed) or not all(str(r).isdigit() for r in rows):
        return []
    if all(isinstance(cell, dict) for column in keyed for cell in column.values()):
        return []
    return [dict(zip(columns, (column[row] for column in keyed), strict=True)) for row in rows]


def _from_groups(groups: Fields, vocabulary: Vocabulary) -> list[Any]:
    """Like records, or lists of them, under names. Each name becomes a field: `key`, `key 2`."""
    records: list[Fields] = []
    shapes = set()
    for name, group in groups.items():
        if isinstance(group, list):
            members = group
        elif not isinstance(group, dict):
            return []
        else:
            members = [group] if vocabulary.count(group) > 1 else _from_groups(group, vocabulary)
        if (group and not members) or not all(isinstance(member, dict) for member in members):
            return []
        shapes |= {frozenset(vocabulary.match(member)) for member in members[:1]}
        records += [{_free_key(member): name} | member for member in members]
    return records if len(shapes) == 1 and all(shapes) else []


def _free_key(record: Fields) -> str:
    names = ("key" if number == 1 else f"key {number}" for number in range(1, len(record) + 2))
    return next(name for name in names if name not in record)
