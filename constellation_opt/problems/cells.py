"""The cells of a table that a user has made, such as the requests, each checked with its place."""

import math
import re
from collections.abc import Callable, Container
from typing import Any

import pandas as pd

from constellation_opt.problems.chart import LARGEST_SECONDS, Chart
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.units import parse_duration

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_BETWEEN_NAMES = re.compile(r"\s*[;|,]\s*")
# The index of a table that a reader has made holds each row's file and line, under this name.
PLACES = "place"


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
            if not is_empty(cell):
                with collecting(self.faults):
                    found[row] = parse(cell, f"{self.places[row]}: {column}")
        return found

    def texts(self, column: str) -> list[str | None]:
        return self.parsed(column, lambda cell, _: as_text(cell))

    def times(self, column: str) -> list[float | None]:
        return self.parsed(column, lambda cell, at: _in_range(self._chart.seconds(cell, at), at))

    def durations(self, column: str) -> list[float | None]:
        return self.parsed(column, lambda cell, at: _in_range(parse_duration(cell, at), at))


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
        raise InputError(f"{place}: {cell!r} is not a finite number of 0 or more")
    return number


def positive_count(cell: Any, place: str) -> int:
    if (number := amount(cell, place)) % 1 or number < 1:
        raise InputError(f"{place}: {cell!r} is not a whole number of 1 or more")
    return int(number)


def _in_range(seconds: float, place: str) -> float:
    if abs(seconds) > LARGEST_SECONDS:
        raise InputError(f"{place}: {seconds:g} s is beyond {LARGEST_SECONDS:g} s")
    return seconds
