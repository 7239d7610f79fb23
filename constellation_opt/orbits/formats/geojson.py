"""The points of a GeoJSON document."""

import json
import re
from collections.abc import Iterator
from typing import Any

from constellation_opt.orbits.formats.records import PlacedFields
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import counted, some

_LINES_AND_AREAS = ("LineString", "MultiLineString", "Polygon", "MultiPolygon")


def features_of(document: Any) -> list[Any] | None:
    """None if the document is not GeoJSON."""
    match document:
        case {"features": list(features)}:
            return features
        case {"geometry": _}:
            return [document]
        case {"coordinates": _, "type": _}:
            return [{"geometry": document}]
        case list() if not document or any(
            isinstance(f, dict) and "geometry" in f for f in document
        ):
            return document
    return None


def read_points(
    document: Any, name: str, notes: list[str], faults: list[str]
) -> Iterator[tuple[PlacedFields, list]]:
    """Each feature's properties, with its id among them, and its longitude, latitude[, height]."""
    # Older files may name a projection, whose coordinates are not degrees.
    system = document.get("crs") if isinstance(document, dict) else None
    if system and not re.search(r"CRS84|\b(4326|4979)\b", json.dumps(system), re.IGNORECASE):
        raise InputError(f"{name}: the coordinates must be WGS 84, not {json.dumps(system)[:200]}")

    features = features_of(document) or []
    drawn: dict[int, str] = {}
    for number, feature in enumerate(features, 1):
        place = f"{name}, feature {number}"
        match feature.get("geometry") if isinstance(feature, dict) else None:
            case {"type": "Point", "coordinates": [_, _, *_] as position} | {
                "type": "MultiPoint",
                "coordinates": [[_, _, *_] as position],
            }:
                properties = feature.get("properties")
                properties = properties if isinstance(properties, dict) else {}
                yield (place, {"id": feature.get("id")} | properties), list(position)
            case {"type": "Point"}:
                faults.append(f"{place}: the coordinates must be [longitude, latitude]")
            case {"type": kind} if kind in _LINES_AND_AREAS:
                drawn[number] = kind
            case {"type": kind}:
                faults.append(f"{place}: the geometry is {kind}; a site must be a Point")
            case _:
                faults.append(f"{place}: there is no geometry; a site must be a Point")
    if len(drawn) == len(features):
        faults += [
            f"{name}, feature {number}: the geometry is {kind}; a site must be a Point"
            for number, kind in drawn.items()
        ]
    elif drawn:
        shown = some([f"{number} ({kind})" for number, kind in drawn.items()])
        notes.append(
            f"{name}: skipped {counted(len(drawn), 'feature')}, as a site must be a Point: {shown}"
        )
