"""The contact matrix without a header: rows of satellite, station and time."""

import pandas as pd

from constellation_opt.contacts.cells import numerals
from constellation_opt.contacts.cells.dates import is_date
from constellation_opt.contacts.tables import delimited
from constellation_opt.contacts.tables.grid import (
    COMMENT_MARKS,
    HEADER_SEARCH_ROWS,
    Row,
    Table,
    frame_of,
)
from constellation_opt.contacts.tables.layout import is_value, put_header

COLUMNS = ["satellite", "station", "time"]


def from_text(text: str, name: str) -> Table | None:
    head = delimited.head_lines(text)
    for separator in delimited.SEPARATORS_BY_CERTAINTY:
        rows = delimited.split_lines(head, separator)
        first = first_row(rows)
        # Three words that end in a number are more likely prose.
        if first is not None and (separator != " " or numerals.readings(rows[first][1][0])):
            table = Table(name, separator=separator)
            rows = delimited.split_rows(text.split("\n", first)[-1], table, first + 1)
            return from_rows(rows, table)
    return None


def first_row(rows: list[Row]) -> int | None:
    """Where the matrix begins. A title may stand above it, but nothing that might be a row."""
    for place, (_, cells) in enumerate(rows[:HEADER_SEARCH_ROWS]):
        filled = [cell for cell in cells if cell.strip()]
        numbers = [bool(numerals.readings(cell)) for cell in filled]
        if filled and filled[0].startswith(COMMENT_MARKS):
            continue
        if len(filled) == 3 and is_value(filled[2]) and not any(map(_is_moment, filled[:2])):
            return place
        if len(filled) > 2 or any(numbers):
            break
    return None


def _is_moment(cell: str) -> bool:
    """A date with a clock is no name. Without one, `1-2-10` may be."""
    return ":" in cell and is_date(cell)


def from_rows(rows: list[Row], table: Table) -> Table:
    margin = next(place for place, cell in enumerate(rows[0][1]) if cell.strip())
    if rows[0][0] > 1:
        table.note(f"the rows begin on {table.row_word} {rows[0][0]}")
    table.frame = frame_of(rows, margin + 3)
    return label_columns(put_header(table, [""] * margin + COLUMNS))


def label_columns(table: Table) -> Table:
    if "time" not in table.frame:
        table.frame = table.frame.set_axis(COLUMNS, axis=1)
    table.kind, table.file_columns = "N×3 matrix", COLUMNS
    table.note("it has no header, so its columns were taken as satellite, station, time")
    for role in COLUMNS[:2]:
        _name_by_number(table, role)
    return table


def _name_by_number(table: Table, role: str) -> None:
    """MATLAB writes satellite 1 as 1.0000000e+00. A fraction shows another order of columns."""
    codes, cells = pd.factorize(table.cells(role))
    values = pd.Series([numerals.value(cell, ".") for cell in cells], dtype=float)
    fraction = (values.notna() & (values % 1 != 0)).to_numpy()
    table.fault_rows(
        fraction[codes],
        lambda row: (
            f"the {role} {cells[codes[row]].strip()} is not a whole number; "
            "add a header that names the columns"
        ),
    )
    names = [
        f"{value:.0f}" if value % 1 == 0 and not cell.strip().isalnum() else cell
        for cell, value in zip(cells, values, strict=True)
    ]
    column = pd.Series(names, dtype=object).take(codes).set_axis(table.frame.index)
    table.frame = table.frame.assign(**{role: column})
