"""Tables that have no header, or none that we know. Their columns are chosen by number."""

from collections import Counter

import pandas as pd

from constellation_opt.contacts.cells import numerals
from constellation_opt.contacts.cells.dates import is_date
from constellation_opt.contacts.options import ReadOptions, is_column_number
from constellation_opt.contacts.tables import delimited
from constellation_opt.contacts.tables.grid import (
    COMMENT_MARKS,
    HEADER_SEARCH_ROWS,
    Row,
    Table,
    frame_of,
)
from constellation_opt.contacts.tables.layout import is_value, put_header
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import some


def from_text(text: str, name: str, options: ReadOptions) -> Table | None:
    head = delimited.head_lines(text)
    for separator in delimited.SEPARATORS_BY_CERTAINTY:
        rows = delimited.split_lines(head, separator)
        if (first := _first_row(rows)) is not None:
            table = Table(name, f"{delimited.SEPARATORS[separator]} table", separator=separator)
            rest = delimited.split_rows(text.split("\n", first)[-1], table, first + 1)
            return from_rows(rows[:first] + rest, table, options)
    return None


def from_rows(rows: list[Row], table: Table, options: ReadOptions) -> Table | None:
    """None if the rows are no table."""
    if (first := _first_row(rows)) is None:
        return None
    line, cells = rows[first]
    above = [row for row in rows[:first] if any(cell.strip() for cell in row[1])]
    if options.by_number and _is_numbering(cells):
        header, first = cells, first + 1
    elif above and _is_header(above[-1][1], cells):
        header = above.pop()[1]
        if not options.by_number:
            raise InputError(
                f"{table.name}: unknown format, with the header {some(header, 12)}; "
                f"{options.advice_on_columns()}"
            )
    elif options.by_number:
        width = len(cells) if table.separator else max(len(own) for _, own in rows[first:])
        header = [f"column {place}" for place in range(1, width + 1)]
        table.kind += " without a header"
    else:
        shown = [f"{n} = {numerals.quoted(c)}" for n, c in enumerate(cells, 1) if c.strip()]
        dates = [str(place) for place, cell in enumerate(cells, 1) if is_date(cell)]
        times = ",".join(dates) if len(dates) in (1, 2) else "N, or N,N for windows"
        raise InputError(
            f"{table.name}: it has no header, as {table.row_word} {line} is already data "
            f"({some(shown, 12)}); give the columns by number, with --satellite-column N, "
            f"--station-column N and --time-column {times}. For a name that no column has, give "
            "--satellite-name or --station-name"
        )
    table.frame = frame_of(rows[first:], len(header))
    _join_dates_and_clocks(table.frame, options)
    return put_header(table, header, above)


def _join_dates_and_clocks(frame: pd.DataFrame, options: ReadOptions) -> None:
    """Where a date and its clock are two cells, the number of either gives the whole time."""
    numbers = filter(is_column_number, (options.time_column or "").split(","))
    cells = [cell.strip() for cell in frame.iloc[0]] if len(frame) else []
    days = [place for place, cell in enumerate(cells) if is_date(cell) and ":" not in cell]
    joined = {}
    for place in (int(number) - 1 for number in numbers):
        clock = place + (place in days)
        day = max((day for day in days if day < clock), default=None)
        if day is not None and clock < len(cells) and is_date(f"{cells[day]} {cells[clock]}"):
            joined[place] = (frame[day] + " " + frame[clock]).str.strip()
    for place, column in joined.items():
        frame[place] = column


def _is_numbering(cells: list[str]) -> bool:
    """`0,1,2` is the header that pandas writes for columns without names."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    first = 1 if len(filled) > 3 and filled[0] == "1" else 0
    return len(filled) > 1 and filled == [str(first + place) for place in range(len(filled))]


def _first_row(rows: list[Row]) -> int | None:
    """Where the data begin, if most rows have one width and hold a number or a date."""
    filled = {
        place: cells
        for place, (_, cells) in enumerate(rows[:HEADER_SEARCH_ROWS])
        if "".join(cells).strip() and not cells[0].startswith(COMMENT_MARKS)
    }
    data = {p: len(cells) for p, cells in filled.items() if cells[1:] and any(map(is_value, cells))}
    if not data:
        return None
    # Of equally common widths, that of the later rows: a title comes first.
    width, count = Counter(reversed(data.values())).most_common(1)[0]
    first = next(place for place, own in data.items() if own >= min(width, 3))
    return first if 2 * count > sum(place >= first for place in filled) else None


def _is_header(cells: list[str], below: list[str]) -> bool:
    """Every filled column has a name, except perhaps a first one that numbers the rows."""
    named = {place for place, cell in enumerate(cells) if cell.strip()}
    return len(named) > 1 and all(p in named for p, cell in enumerate(below) if p and cell.strip())
