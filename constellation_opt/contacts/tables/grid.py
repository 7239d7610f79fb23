"""A table of cells that remembers where each row came from, whatever the file's format."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from constellation_opt.contacts.cells import numerals
from constellation_opt.contacts.cells.headers import LONGEST_VALUE, split_unit
from constellation_opt.support.arrays import Floats, Mask
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import from_cell
from constellation_opt.support.units import SECONDS_PER_UNIT, counted, some

Row = tuple[int, list[str]]
Cells = NDArray[np.object_]

HEADER_SEARCH_ROWS = 200
COMMENT_MARKS = ("#", "%")
_MOST_ALIKE = 10
_SAMPLE_SIZE = 40
# How far to look for a number that shows the decimal mark: in its column, then in the table.
_MARK_SEARCH_CELLS, _MARK_SEARCH_ROWS = 5000, 500
_CONTROL = re.compile(r"[\0-\x08\x0e-\x1f]")
_NUMBER_AND_UNIT = re.compile(r"(.*\d)\s*([a-zµ]+)\s*")


@dataclass
class Table:
    """`frame` holds the cells, indexed by line number; `name` and `kind` describe the source."""

    name: str
    kind: str = "table"
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    row_word: str = "line"
    separator: str | None = None
    decimal: str | None = None
    # False where columns have types of their own, as in a DataFrame.
    from_text: bool = True
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    # The header as typed, for each column that was renamed.
    headers: dict[str, str] = field(default_factory=dict)
    # The file's columns in order, where empty ones were left out of `frame`.
    file_columns: Sequence[str] = ()
    # What a report says besides its rows: which column is the satellite, the names it lists
    # for each column, its number of sections, the section of each row, and the satellite or
    # station that stands above each section.
    satellite_column: str | None = None
    listed: dict[str, list[str]] = field(default_factory=dict)
    section_count: int = 0
    sections: Sequence[int] = ()
    section_names: dict[str, list[str]] = field(default_factory=dict)
    # In a report whose rows are samples, the column that numbers their passes.
    pass_column: str | None = None

    def place(self, line: Any) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def note(self, text: str, line: Any = None) -> None:
        self.notes.append(f"{self.name if line is None else self.place(line)}: {text}")

    def fault(self, text: str, line: Any = None) -> None:
        self.faults.append(f"{self.name if line is None else self.place(line)}: {text}")

    def unit(self, column: str) -> str | None:
        """The unit in the column's header, in lower case: `km` for `Altitude (km)`."""
        unit = split_unit(self.headers.get(column, column))[1]
        return unit and unit.lower()

    def cells(self, column: str) -> Cells:
        """The column as text, with an empty text for a missing value."""
        series = self.frame[column]
        values: Cells = series.to_numpy(dtype=object)
        if self.from_text:
            return values
        if isinstance(series.dtype, pd.StringDtype):
            return np.where(series.isna(), "", values)
        return np.array([as_text(value) for value in values], dtype=object)

    def filled(self, column: str) -> Mask:
        """The cells that hold something. A mark such as `n/a` does not, and gets a note."""
        cells = self.cells(column)
        filled = np.array([not numerals.is_missing(cell) for cell in cells], dtype=bool)
        if len(marked := self.frame.index[~filled & (cells != "")]):
            self.note(f"{column} is marked as missing on {self.rows_text(marked)}, so it is empty")
        return filled

    def sample(self, column: str) -> list[str]:
        """Filled cells from all over a column, enough to tell what it holds."""
        part = self.frame[[column]].iloc[:: len(self.frame) // _SAMPLE_SIZE + 1]
        return [cell for cell in replace(self, frame=part).cells(column) if cell.strip()]

    def tidy(self, cell: str) -> str:
        """Text as it was typed: trimmed, with one coding for accents, and no formula guard."""
        text = unicodedata.normalize("NFC", cell.strip())
        return from_cell(text) if self.separator else text

    def fault_rows(self, bad: Mask, cause: Callable[[int], str]) -> None:
        """A fault for each bad row; `cause` gets the row's position. A long run is summed up."""
        rows = np.flatnonzero(bad)
        lines = self.frame.index
        self.faults += [f"{self.place(lines[row])}: {cause(row)}" for row in rows[:_MOST_ALIKE]]
        if len(rest := rows[_MOST_ALIKE:]):
            self.faults[-1] += f"; likewise {self.rows_text(lines[rest])}"

    def rows_text(self, lines: Any) -> str:
        """`line 7`, or `lines 7, 9, 12`."""
        return f"{self.row_word}{'s' if len(lines) > 1 else ''} {some(lines, _MOST_ALIKE)}"

    def numbers(self, column: str) -> Floats:
        """The column's numbers. An empty cell gives NaN; any other non-number a fault too."""
        return self._checked(column, self.read_numbers(column))

    def seconds(self, column: str, unit: float) -> Floats:
        """As `numbers`, for durations of `unit` seconds. A cell such as `5 min` has its own."""
        with np.errstate(over="ignore"):
            values = self.read_numbers(column) * unit
        unread = np.flatnonzero(np.isnan(values))
        cells = self.cells(column)[unread] if len(unread) else ()
        for row, cell in zip(unread, cells, strict=True):
            match = _NUMBER_AND_UNIT.fullmatch(cell[:LONGEST_VALUE].lower())
            if match and match[2] in SECONDS_PER_UNIT:
                mark = self.decimal or (None if "," in cell or self.separator == ";" else ".")
                values[row] = numerals.value(match[1], mark) * SECONDS_PER_UNIT[match[2]]
        return self._checked(column, values)

    def read_numbers(self, column: str) -> Floats:
        """The column's numbers, with NaN for every cell that is not surely one."""
        series = self.frame[column]
        if series.dtype.kind in "iuf":
            return series.to_numpy(dtype=float, na_value=np.nan, copy=True)
        cells = self.cells(column)
        points_may_group = self.separator == ";" or bool(self.separator and self.decimal == ",")
        joined = "".join(cells)
        # float() would take 1_000 for a number.
        if "_" not in joined and not (points_may_group and "." in joined):
            with suppress(ValueError):
                return (cells if all(cells) else np.where(cells == "", "nan", cells)).astype(float)
        codes, distinct = pd.factorize(cells)
        point, comma = self._marks(distinct, points_may_group)
        values = [numerals.value(cell, comma if "," in cell else point) for cell in distinct]
        return np.array(values, dtype=float)[codes]

    def _marks(self, cells: Cells, points_may_group: bool) -> tuple[str | None, str | None]:
        """The decimal mark by which to read a cell such as 1.234, and one such as 1,234."""
        mark = self.decimal or numerals.evident_mark(cells[:_MARK_SEARCH_CELLS])
        if mark is None and self.from_text:
            mark = numerals.evident_mark(self.frame.head(_MARK_SEARCH_ROWS).to_numpy().ravel())
        # Semicolons are what spreadsheets write where the comma is the decimal mark.
        return mark if points_may_group else ".", mark or ("," if self.separator == ";" else None)

    def _checked(self, column: str, values: Floats) -> Floats:
        bad = ~np.isfinite(values)
        if bad.any():
            values[bad] = np.nan
            cells, header = self.cells(column), self.headers.get(column, column)
            bad[bad] = [bool(cell.strip()) for cell in cells[bad]]
            self.fault_rows(bad, lambda row: f"{header} {numerals.why_not_a_number(cells[row])}")
        return values


def as_text(value: Any) -> str:
    """A typed cell as it would stand in a CSV file: 7.0 is `7`, and a missing value is empty."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        text = bytes_as_text(value)
        return value.hex() if text is None else text
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if hasattr(value, "total_seconds"):
        return f"{value.total_seconds():.6f} s"
    return str(value)


def bytes_as_text(value: bytes, encoding: str | None = None) -> str | None:
    """None if the bytes are no text. A field of fixed width is padded with zero bytes."""
    try:
        text = value.decode(encoding or "utf-8").rstrip("\0")
    except UnicodeError:
        return None
    return None if _CONTROL.search(text) else text


def frame_of(rows: Iterable[Row], width: int) -> pd.DataFrame:
    """Rows of any length as a frame that is at least `width` columns wide."""
    rows = list(rows)
    width = max([width, *(len(cells) for _, cells in rows)])
    grid = np.full((len(rows), width), "", dtype=object)
    for place, (_, cells) in enumerate(rows):
        grid[place, : len(cells)] = cells
    return pd.DataFrame(grid, index=pd.Index([line for line, _ in rows], dtype=int), dtype=object)


def from_dataframe(frame: pd.DataFrame, name: str, kind: str = "DataFrame") -> Table:
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if not frame.index.is_unique:
        frame = frame.reset_index(drop=True)
    table = Table(name, kind, row_word="row", from_text=False)
    table.frame = frame.set_axis(column_names(table, [str(c) for c in frame.columns]), axis=1)
    blank = frame.isna().all(axis=1)
    if blank.any():
        table.frame = table.frame[~blank]
        table.note(f"skipped {counted(int(blank.sum()), 'empty row')}")
    return table


def column_names(table: Table, header: list[str]) -> list[str]:
    names = [" ".join(cell.split()) or f"column {i}" for i, cell in enumerate(header, 1)]
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(f"{table.name}: two columns are called {name!r}" for name in twice)
    return names
