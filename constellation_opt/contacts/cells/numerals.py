"""Numbers as people write them: decimal commas, digit groups, a typographic minus."""

import math
import re
import unicodedata
from collections.abc import Iterable

_LONGEST_SHOWN = 60
_MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-"})


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it: two for `1,234`, none for a word."""
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
    return {
        mark: float(text.translate(_PLAIN[mark]))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some cells fit only one and they agree."""
    marks = {mark for cell in cells if len(fits := readings(cell)) == 1 for mark in fits}
    return marks.pop() if len(marks) == 1 else None


def value(cell: str, mark: str | None) -> float:
    """The cell's number, or NaN. `mark` decides where both marks fit."""
    fits = readings(cell)
    if len(set(fits.values())) == 1:
        return fits.popitem()[1]
    return fits.get(mark or "", math.nan)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def why_not_a_number(cell: str) -> str:
    fits = readings(cell)
    if len(set(fits.values())) == 2:
        return (
            f"{cell.strip()!r} may be {fits['.']:g} or {fits[',']:g}; "
            "give the decimal mark with --decimal point or --decimal comma"
        )
    return f"{quoted(cell)} is not a finite number"


def quoted(cell: str) -> str:
    """A cell for a message, cut if it is long."""
    cell = cell.strip()
    return repr(cell if len(cell) <= _LONGEST_SHOWN else f"{cell[: _LONGEST_SHOWN - 3]}...")
