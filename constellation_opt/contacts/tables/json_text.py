"""JSON and JSON Lines text to Python values, within a limit on nesting."""

import json
import re
from functools import partial
from typing import Any

from constellation_opt.contacts.cells.numerals import quoted
from constellation_opt.support.errors import InputError

MOST_DEPTH = 64
# Comments and code fences may come first, so that the parser can name them as the fault.
_START = re.compile(
    r"""\s*(?:(?://|/\*|#|```).*\n\s*)*(?:\{\s*["'}]|\[\s*[{\]]|\[\s*\[\s*[-"\d[{]|\["[^"]*",)"""
)
_START_CHARACTERS = 2000
_BLANKS = re.compile(r"\s*")


def looks_like_json(text: str) -> bool:
    """A bracket alone is not enough: a title or a satellite's name may start with one."""
    return bool(_START.match(text[:_START_CHARACTERS]))


def parse_json(text: str, name: str) -> Any:
    """The document. Several in a row, as in JSON Lines or joined pages, make one list."""
    too_deep = f"{name}: the JSON is nested deeper than the limit of {MOST_DEPTH} levels"
    try:
        documents = _documents(text, name)
        if "\\ud" in text or "\\uD" in text:
            # JSON can spell half of a surrogate pair, which could not be written to any file.
            json.dumps(documents, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: damaged JSON: {error.msg}"
        ) from None
    except InputError:
        raise
    except RecursionError:
        raise InputError(too_deep) from None
    except ValueError as error:
        raise InputError(f"{name}: damaged JSON: {error}") from None
    if _is_too_deep(documents):
        raise InputError(too_deep)
    if len(documents) == 1:
        return documents[0]
    return [item for document in documents for item in _items(document)]


def _documents(text: str, name: str) -> list[Any]:
    decoder = json.JSONDecoder(object_pairs_hook=partial(_object, name))
    documents, place = [], 0
    while (blanks := _BLANKS.match(text, place)) and blanks.end() < len(text):
        document, place = decoder.raw_decode(text, blanks.end())
        documents.append(document)
    return documents


def _object(name: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Left to itself, the parser keeps only the last value of a repeated key."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        for key, value in pairs:
            if (earlier := json.dumps(value)) != json.dumps(fields[key]):
                raise InputError(
                    f"{name}: one object has the key {quoted(key)} twice, first with the value "
                    f"{quoted(earlier)}; join the values in one list, or rename a key"
                )
    return fields


def _items(document: Any) -> list[Any]:
    """A list of objects is a page of records; any other list is one row."""
    is_page = isinstance(document, list) and all(isinstance(item, dict) for item in document)
    return document if is_page else [document]


def _is_too_deep(documents: list[Any]) -> bool:
    layer: list[Any] = [documents]
    for _ in range(MOST_DEPTH + 1):
        layer = [
            inner
            for outer in layer
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(inner, dict | list)
        ]
    return bool(layer)
