"""Rows that say, where the times would be, that a satellite or station has no contact."""

import re

import numpy as np

from constellation_opt.contacts.cells.headers import LONGEST_VALUE, words
from constellation_opt.contacts.cells.numerals import quoted
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.support.units import counted

_SAYS_NONE = re.compile(
    r"no (\w+ )?(pass|passes|access|accesses|contacts?|windows?|visibility|coverage|overpass(es)?)"
    r"( [a-z0-9 ]+)?|(not|never) (visible|in view|rises)|does not rise"
)
# These say so only if they stand for both ends of a window. One alone may be a lost time.
_PLACEHOLDER = re.compile(r"(?i)none|never|n/?a|[-–—]+")
_WITHOUT_DIGITS = re.compile(r"\0[^\d\0]*\0")


def drop_rows_without_contact(table: Table, times: dict[str, str], naming: list[str]) -> None:
    """The rows' names, which are in the columns `naming`, stay known.

    `times` has the column of each of time, start, end and duration.
    """
    columns = [column for role, column in times.items() if role != "duration"]
    if not columns or not _lacks_some_time(table, columns[-1]):
        return
    cells = {column: table.cells(column) for column in table.frame if column not in naming}
    said: dict[int, str] = {}
    for row, own in enumerate(zip(*map(table.cells, columns), strict=True)):
        if any(map(str.isdigit, "".join(own))):
            continue
        if own[1:] and all(_PLACEHOLDER.fullmatch(cell.strip()) for cell in own):
            said[row] = own[0]
        elif cell := next((c[row] for c in cells.values() if _says_none(c[row])), None):
            said[row] = cell
    if not said:
        return
    rows = list(said)
    for column in naming:
        table.listed.setdefault(column, []).extend(filter(str.strip, table.cells(column)[rows]))
    table.note(
        f"took no contact, only the names, from {counted(len(rows), 'row')} such as "
        f"{quoted(said[rows[0]])}, on {table.rows_text(table.frame.index[rows])}"
    )
    if len(table.sections):
        table.sections = np.delete(np.asarray(table.sections), rows).tolist()
    table.frame = table.frame.iloc[np.delete(np.arange(len(table.frame)), rows)]


def _lacks_some_time(table: Table, column: str) -> bool:
    """One search of the whole column spares nearly all files a look at each row."""
    if table.frame[column].dtype.kind in "iufMm":
        return bool(table.frame[column].isna().any())
    return bool(_WITHOUT_DIGITS.search("\0".join(["", *table.cells(column), ""])))


def _says_none(cell: str) -> bool:
    return bool(_SAYS_NONE.fullmatch(" ".join(words(cell[:LONGEST_VALUE]))))
