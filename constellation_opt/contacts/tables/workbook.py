"""Excel workbooks, as rows of text."""

import io
import zipfile
from typing import Any

from constellation_opt.contacts.cells.headers import Vocabulary
from constellation_opt.contacts.tables.grid import HEADER_SEARCH_ROWS, Row, Table, as_text, frame_of
from constellation_opt.contacts.tables.layout import put_header
from constellation_opt.contacts.tables.silence import without_warnings
from constellation_opt.contacts.tables.unpacking import check_size, refusing_damage


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/" in data


def read_sheets(data: bytes, name: str) -> dict[str, list[Row]]:
    """Each sheet's rows. A formula gives the value that was last saved for it."""
    import openpyxl

    with refusing_damage(f"{name}: the workbook is damaged or is not .xlsx"):
        check_size(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).filelist), name)
        # They concern styles and extensions, never values.
        with without_warnings():
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                # Some programs record too small a size, which would hide rows.
                sheet.reset_dimensions()
                rows = enumerate(sheet.iter_rows(), 1)
                sheets[sheet.title] = [(n, [_text(cell) for cell in row]) for n, row in rows]
            return sheets


def find_header_row(rows: list[Row], vocabulary: Vocabulary) -> tuple[int, int]:
    """The most known names in one row, and that row's position."""
    counts = [vocabulary.count(cells) for _, cells in rows[:HEADER_SEARCH_ROWS]] or [0]
    return max(counts), counts.index(max(counts))


def sheet_table(rows: list[Row], name: str, header_row: int) -> Table:
    header = rows[header_row][1]
    frame = frame_of(rows[header_row + 1 :], len(header))
    return put_header(Table(name, "workbook", frame, row_word="row"), header, rows[:header_row])


def _text(cell: Any) -> str:
    text = as_text(cell.value)
    # The number 7 in the format 000 is the name 007 to the person who sees it.
    if text.isdigit() and not (shown := cell.number_format or "").strip("0"):
        return text.zfill(len(shown))
    return text
