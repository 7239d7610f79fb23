"""What the readers of element sets and sites share: tables, and numbers in named fields."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from constellation_opt.contacts.cells import numerals
from constellation_opt.contacts.tables.grid import Table

# A record's place in its file, for messages, and its fields.
PlacedFields = tuple[str, dict[str, Any]]


def table_records(table: Table, numeric: Iterable[str]) -> Iterator[PlacedFields]:
    """The rows. In the `numeric` columns a cell is a float if it surely spells one, else text."""
    numbers = {column: table.read_numbers(column) for column in numeric if column in table.frame}
    rows = zip(table.frame.index, table.frame.to_dict("records"), strict=True)
    for row, (line, cells) in enumerate(rows):
        sure = {name: values[row] for name, values in numbers.items() if math.isfinite(values[row])}
        yield table.place(line), cells | sure


def to_text(value: Any) -> str:
    return "" if value is None else str(value).strip()


def to_number(value: Any, what: str, faults: list[str]) -> float:
    """A finite number; otherwise NaN, and a fault that starts with `what`."""
    text = to_text(value)
    number = numerals.value(text, None if "," in text else ".")
    if math.isfinite(number):
        return number
    if not text:
        faults.append(f"{what} is missing")
    elif len(set(readings := numerals.readings(text).values())) == 2:
        small, large = sorted(readings, key=abs)
        faults.append(f"{what} {text!r} may be {small:g} or {large:g}; write {text}0 or {large:g}")
    else:
        faults.append(f"{what} {numerals.quoted(text)} is not a number")
    return math.nan
