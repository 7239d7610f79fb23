"""The cells of a table that a user has made, such as the requests, each checked with its place."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Container, Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

import pandas as pd

from constellation_opt.problems.chart import LARGEST_SECONDS, Chart
from constellation_opt.problems.roster import ROLES, Roster
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.units import parse_duration

_TRUTHS = {
    **dict.fromkeys(("yes", "y", "true", "t", "on", "x", "✓", "✔", "1", "1.0"), True),
    **dict.fromkeys(("no", "n", "false", "f", "off", "-", "0", "0.0"), False),
}
# How alike a known name must be to be suggested for an unknown one.
_ALIKE = 0.7
_BETWEEN_NAMES = re.compile(r"\s*[;|,]\s*")
# The index of a table that a reader has made holds each row's file and line, under this name.
PLACES = "place"
# What a reader leaves in a cell whose fault it reports itself.
UNREAD = object()


class Cells:
    """Each method gives a column's values, with None for a cell that is empty or faulty."""

    def __init__(self, table: Any, what: str, chart: Chart) -> None:
        if not isinstance(table, pd.DataFrame):
            raise InputError(f"{what}: Problem takes a DataFrame; for a file, use load_problem")
        self.table, self._chart = table.rename(columns=str), chart
        if twice := self.table.columns[self.table.columns.duplicated()].tolist():
            raise InputError(f"{what}: two columns {twice[0]!r}")
        placed = table.index.name == PLACES
        self.places = [str(row) if placed else f"{what}, row {row}" for row in table.index]
        self.faults: list[str] = []

    def fault(self, row: int, cause: str) -> None:
        self.faults.append(f"{self.places[row]}: {cause}")

    def parsed(self, column: str, parse: Callable[[Any, str], Any]) -> list[Any]:
        found: list[Any] = [None] * len(self.table)
        for row, cell in enumerate(self.table[column].tolist() if column in self.table else ()):
            if not is_empty(cell) and cell is not UNREAD:
                with collecting(self.faults):
                    found[row] = parse(cell, f"{self.places[row]}: {column}")
        return found

    def has(self, row: int, column: str) -> bool:
        """Whether the cell is filled, even if it is faulty."""
        return column in self.table and not is_empty(self.table[column].iloc[row])

    def names(self, row: int, cell: str | None, role: str, known: Collection[str]) -> list[str]:
        """The satellites or stations in a cell. One that is not known is a fault."""
        names = names_in(cell, known)
        for name in (name for name in names if name not in known):
            folded = {_folded(other): other for other in sorted(known)}
            near = [folded[text] for text in get_close_matches(_folded(name), folded, 1, _ALIKE)]
            self.fault(
                row,
                f"there is no {role} {name!r}; "
                + (f"did you mean {near[0]!r}? If" if near else "if")
                + f" it just has no window, list it in --{role}s",
            )
        return names

    def texts(self, column: str) -> list[str | None]:
        return self.parsed(column, lambda cell, _: as_text(cell))

    def times(self, column: str) -> list[float | None]:
        return self.parsed(column, lambda cell, at: _in_range(self._chart.seconds(cell, at), at))

    def durations(self, column: str) -> list[float | None]:
        return self.parsed(column, lambda cell, at: _in_range(parse_duration(cell, at), at))


def known_names(chart: Chart, rosters: Mapping[str, Roster]) -> dict[str, set[str]]:
    return {role: {*getattr(chart, f"{role}s"), *rosters[role].names} for role in ROLES}


def is_empty(cell: Any) -> bool:
    return pd.api.types.is_scalar(cell) and (pd.isna(cell) or not str(cell).strip())


def as_text(cell: Any) -> str:
    """A column of whole numbers with an empty cell arrives as floats, and 7.0 is the name 7."""
    if isinstance(cell, list | tuple | set):
        return ";".join(map(as_text, cell))
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def names_in(cell: str | None, known: Container[str]) -> list[str]:
    """The names in a list such as `A; B`. A known name may itself hold a separator."""
    if cell is None or cell in known:
        return [] if cell is None else [cell]
    for parts in (re.split(r"\s*;\s*", cell), _BETWEEN_NAMES.split(cell)):
        if all(part in known for part in filter(None, parts)):
            break
    return list(dict.fromkeys(filter(None, parts)))


def truth(cell: Any, place: str) -> bool:
    if (found := _TRUTHS.get(as_text(cell).lower())) is None:
        raise InputError(f"{place}: {cell!r} is neither yes nor no")
    return found


def amount(cell: Any, place: str) -> float:
    try:
        number = float(cell)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"{place}: {as_text(cell)!r} is not a finite number of 0 or more")
    return number


def positive_count(cell: Any, place: str) -> int:
    with suppress(InputError):
        if (number := amount(cell, place)) >= 1 and number.is_integer():
            return int(number)
    raise InputError(f"{place}: {as_text(cell)!r} is not a whole number of 1 or more")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _in_range(seconds: float, place: str) -> float:
    if abs(seconds) > LARGEST_SECONDS:
        raise InputError(f"{place}: {seconds:g} s is beyond {LARGEST_SECONDS:g} s")
    return seconds
