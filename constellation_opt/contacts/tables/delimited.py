"""Text tables: finding the separator and the header, and splitting the rows."""

import csv
import io
import re
from contextlib import suppress

import pandas as pd

from constellation_opt.contacts.cells.headers import Vocabulary
from constellation_opt.contacts.tables.grid import HEADER_SEARCH_ROWS, Row, Table, frame_of
from constellation_opt.contacts.tables.layout import put_header
from constellation_opt.support.errors import InputError

# " " stands for any run of blanks, and "  " for aligned columns whose cells may hold one blank.
SEPARATORS = {
    ",": "comma-separated",
    ";": "semicolon-separated",
    "\t": "tab-separated",
    "|": "bar-separated",
    "  ": "aligned",
    " ": "space-separated",
}
# For text without a header. Commas come late, as they may be decimal marks.
SEPARATORS_BY_CERTAINTY = (";", "\t", "|", ",", "  ", " ")
# NumPy and MATLAB write a header as a comment.
_COMMENT = "#% "
# Put after the text: a quotation mark that is never closed swallows it.
_END = "\ue000"
_HEADER_SEARCH_CHARACTERS = 500_000


def head_lines(text: str) -> list[str]:
    """The lines in which a header is looked for."""
    return text[:_HEADER_SEARCH_CHARACTERS].split("\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if separator == "  ":
        return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]
    try:
        return [c.strip() for c in next(csv.reader([line], **_dialect(separator)), [])]
    except csv.Error:
        return [line]


def split_lines(lines: list[str], separator: str, first_line: int = 1) -> list[Row]:
    return [(number, split_line(line, separator)) for number, line in enumerate(lines, first_line)]


def find_header(text: str, vocabulary: Vocabulary) -> tuple[int, int, str]:
    """The most known names on one line, that line's number, and the separator that shows them."""
    best, rank = (0, 0, ","), (0, False)
    lines = head_lines(text)
    for number, line in enumerate((text.lstrip(_COMMENT) for text in lines), 1):
        below = next((later for later in lines[number:] if later.strip()), line)
        # `Ground station` is one name, although each of its words is a name too.
        one_name = vocabulary.count([line]) and not re.search(r"[,;\t|]", line)
        for separator in [","] if one_name else _separators_in(line):
            cells = split_line(line, separator)
            count = vocabulary.count(cells)
            fits = len(cells) == len(split_line(below, separator))
            # A title is a sentence, and its words are no headers.
            if separator == " " and (not fits or count <= len(cells) / 2):
                continue
            # Above a table of one column, the title may be that column's name as well.
            under_title = one_name and best[0] == 1 and not any(lines[best[1] : number - 1])
            if count and ((count, fits) > rank or under_title):
                best, rank = (count, number, separator), (count, fits)
        if rank >= (3, True):
            break
    return best


def read_delimited(text: str, name: str, header_line: int, separator: str) -> Table:
    """The table under the header on this line."""
    body = text.split("\n", header_line - 1)[-1].lstrip(_COMMENT)
    table = Table(name, f"{SEPARATORS[separator]} table", separator=separator)
    header = split_line(body[: body.find("\n") + 1 or None].rstrip("\n"), separator)
    frame = _split_quickly(body, separator, header_line, len(header))
    if frame is None:
        frame = frame_of(split_rows(body, table, header_line), len(header))
    last = body[body.rfind("\n") + 1 :]
    if len(header) > 2 and last.strip() and len(split_line(last, separator)) < len(header):
        table.note("the last line has fewer cells than the header: the file may be cut short")
    table.frame = frame.iloc[1:]
    above = split_lines(head_lines(text)[: header_line - 1], separator)
    return put_header(table, list(frame.iloc[0]), above)


def split_rows(text: str, table: Table, first_line: int) -> list[Row]:
    """Rows with their line numbers, whatever their lengths and quoted line breaks."""
    separator = table.separator or ","
    if separator.startswith(" "):
        return split_lines(text.split("\n"), separator, first_line)
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), **_dialect(separator))
    rows: list[Row] = []
    long: list[int] = []
    line = first_line
    with suppress(csv.Error):
        for cells in reader:
            if cells == [_END]:
                if long:
                    table.note(f"a quoted cell spans several lines on {table.rows_text(long)}")
                return rows
            if cells and cells[-1].endswith(_END):
                break
            rows.append((line, cells))
            if first_line + reader.line_num > line + 1:
                long.append(line)
            line = first_line + reader.line_num
    raise InputError(f"{table.place(line)}: a quotation mark is never closed, or a cell is huge")


def report_rows(text: str, header: re.Pattern[str]) -> tuple[list[Row], str]:
    """A simulator's report as rows, split like its first line that matches `header`."""
    lines = text.replace("\xa0", " ").split("\n")
    sample = next((line for line in lines if header.search(line)), "")
    separator = next((mark for mark in ";,\t" if mark in sample.strip()), "  ")
    return split_lines(lines, separator), separator


def _separators_in(line: str) -> list[str]:
    marks = [mark for mark in ",;\t|" if mark in line]
    return marks or [",", *(blank for blank in ("  ", " ") if blank in line.strip())]


def _dialect(separator: str) -> dict:
    return {"delimiter": separator, "skipinitialspace": True}


def _split_quickly(text: str, separator: str, first_line: int, width: int) -> pd.DataFrame | None:
    """pandas' parser, for the usual file: one row to a line, and none longer than the header."""
    if separator.startswith(" "):
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            # In pieces, it would cut a long row that begins a piece without a word.
            low_memory=False,
            **_dialect(separator),
        )
    except ValueError:
        return None
    if frame.shape != (text.count("\n") + (not text.endswith("\n")), width):
        return None
    return frame.set_axis(pd.RangeIndex(first_line, first_line + len(frame)))
