"""Telling a table's data from what people put around it: titles, units, comments, totals."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells import numerals
from constellation_opt.contacts.cells.dates import is_date
from constellation_opt.contacts.cells.headers import is_unit, key
from constellation_opt.contacts.tables.grid import COMMENT_MARKS, Row, Table, column_names
from constellation_opt.problems.prices.money import CURRENCY
from constellation_opt.support.arrays import Mask
from constellation_opt.support.units import counted, some

_TOTALS = {"total", "totals", "sum", "grandtotal"}


def put_header(table: Table, header: list[str], above: Iterable[Row] = ()) -> Table:
    """Name the columns of a bare grid of text, and take out the rows that are not data."""
    header = [cell.strip() for cell in header]
    _account_for_title(table, sum(map(bool, header)), above)
    _drop_other_rows(table, header)
    frame = table.frame
    first = [cell.strip() for cell in frame.iloc[0]] if len(frame) else []
    if _is_underline(first):
        table.frame = frame = frame.iloc[1:]
    elif _is_units_row(first):
        units = [f" ({unit.strip('()[]')})" if unit.strip("-") else "" for unit in first]
        header = [name + unit for name, unit in zip(header, units, strict=False)]
        table.note(f"took {table.rows_text(frame.index[:1])} for the columns' units")
        table.frame = frame = frame.iloc[1:]
    if table.separator:
        _check_surplus_cells(table, header)
        frame = table.frame
    header += [""] * (frame.shape[1] - len(header))
    kept = [i for i in range(frame.shape[1]) if header[i] or "".join(frame[i]).strip()]
    names = column_names(table, header)
    table.file_columns = names
    table.frame = frame[kept].set_axis([names[i] for i in kept], axis=1)
    return table


def is_value(cell: str) -> bool:
    """A number or a date, which a header or a title would hardly hold."""
    return bool(numerals.readings(cell)) or is_date(cell)


def _account_for_title(table: Table, width: int, above: Iterable[Row]) -> None:
    """Sorting a file can put rows above its header, and they must not pass for a title."""
    title = {line: filled for line, cells in above if (filled := [c for c in cells if c.strip()])}
    for line, cells in title.items():
        valued = any(map(is_value, cells))
        if len(cells) == width > 2 and valued and not cells[0].startswith(COMMENT_MARKS):
            table.fault("a row above the header; move the header up", line)
            return
    if title:
        table.note(f"skipped the text above the header, on {table.rows_text(list(title))}")


def _is_underline(cells: list[str]) -> bool:
    return any(cells) and all(re.fullmatch(r"[-_=:]{2,}|", cell.strip()) for cell in cells)


def _is_units_row(cells: list[str]) -> bool:
    """A short row that begins with a unit is data: a station may be called `S`."""
    if len(cells) < 2 or any(character.isdigit() for character in "".join(cells)):
        return False
    if not cells[0].strip("-") and "-" in cells:
        return True
    units = [
        is_unit(cell)
        or CURRENCY.fullmatch(cell.partition("/")[0])
        or cell[0] + cell[-1] in ("()", "[]")
        for cell in cells
        if cell
    ]
    return all(units) and (len(cells) > 2 or not cells[0])


def _drop_other_rows(table: Table, header: list[str]) -> None:
    """Empty rows go quietly; comments, repeated headers and a closing total get a note."""
    frame = table.frame
    first, second = frame[0].to_numpy(), frame[min(1, frame.shape[1] - 1)].to_numpy()
    # Looking at every row would be slow, and these are the only ones that can be odd.
    odd = (second == "") | (first == "") | (first == header[0]) | (frame.shape[1] == 1)
    suspects = np.flatnonzero(odd)
    named = [cell for cell in header if cell]
    keep = np.ones(len(frame), dtype=bool)
    skipped: dict[str, list[int]] = {}
    for row, cells in zip(suspects, frame.iloc[suspects].to_numpy().tolist(), strict=True):
        filled = [cell.strip() for cell in cells if cell.strip()]
        if not filled or filled == named:
            what = "repeated header"
            if filled and row + 1 < len(frame) and _is_underline(frame.iloc[row + 1].tolist()):
                keep[row + 1] = False
        elif len(filled) == 1 and filled[0].startswith(("#" if named[2:] else "# ", "```")):
            what = "comment"
        else:
            continue
        keep[row] = False
        if filled:
            skipped.setdefault(what, []).append(frame.index[row])
    if len(rows := np.flatnonzero(keep)) > 1:
        for column, cell in frame.iloc[rows[-1]].items():
            if key(cell) in _TOTALS and (frame[column] == cell).sum() == 1:
                keep[rows[-1]] = False
                skipped["total"] = [frame.index[rows[-1]]]
            if cell.strip():
                break
    for what, lines in skipped.items():
        table.note(f"skipped {counted(len(lines), what)} on {table.rows_text(lines)}")
    table.frame = frame if keep.all() else frame[keep]


def _check_surplus_cells(table: Table, header: list[str]) -> None:
    """A cell beyond the header is a jotting beside the table, or the end of a shifted row."""
    frame = table.frame
    width = max(i for i, cell in enumerate(header, 1) if cell)
    if width == frame.shape[1]:
        return
    beyond = frame.iloc[:, width:].map(str.strip).to_numpy() != ""
    surplus = beyond.any(axis=1)
    # A last column that is filled throughout has only lost its name.
    if not surplus.any() or (surplus.all() and len(header) == width + 1 == frame.shape[1]):
        return
    shifted = surplus & (beyond[:, len(header) - width :].any(axis=1) | _may_be_split(frame, width))
    cause = (
        f"more cells than the header's {width}; quote any value with {table.separator!r}, or "
        "name the further columns in the header"
    )
    table.fault_rows(shifted, lambda _: cause)
    if (beside := surplus & ~shifted).any():
        places = width + 1 + np.flatnonzero(beyond[beside].any(axis=0))
        table.note(
            f"skipped the cells in unnamed columns ({some(places.tolist())}), on "
            f"{table.rows_text(frame.index[beside])}; a name in the header keeps a column"
        )
    named = frame.iloc[:, :width]
    table.frame = named[~shifted & (named.map(str.strip) != "").any(axis=1)]


def _may_be_split(frame: pd.DataFrame, width: int) -> Mask:
    """Whether a separator in a value may have made the cell after the last named one."""
    return np.array(
        [
            bool(cell.strip())
            and (is_value(cell) or cell.strip()[0].isdigit() or not is_value(last))
            for last, cell in zip(frame[width - 1], frame[width], strict=True)
        ]
    )
