"""Recognising a contact file's format by its content."""

from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from constellation_opt.contacts.cells.dates import is_date
from constellation_opt.contacts.cells.headers import (
    CONTACT_COLUMNS,
    CONTACT_VOCABULARY,
    TIME_COLUMNS,
    Vocabulary,
    key,
)
from constellation_opt.contacts.cells.numerals import quoted
from constellation_opt.contacts.columns.roles import sounds_like_names
from constellation_opt.contacts.formats import gmat, headerless, matlab, matrix, stk, tatc
from constellation_opt.contacts.options import ReadOptions, is_column_number
from constellation_opt.contacts.tables import delimited, json_tables, parquet, workbook
from constellation_opt.contacts.tables.grid import HEADER_SEARCH_ROWS, Row, Table, from_dataframe
from constellation_opt.contacts.tables.json_text import looks_like_json, parse_json
from constellation_opt.contacts.tables.layout import is_value
from constellation_opt.contacts.tables.text import decode
from constellation_opt.contacts.tables.unpacking import read_unpacked
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import some

_REPORTS = (gmat, stk)
_EXPECTED = (
    "expected an STK or GMAT report, JSON records, or a table with a header such as "
    "satellite,station,time or satellite,station,start,end"
)
# How well a sheet, variable or list fits contacts: about the number of known columns in it.
_LIKELY_FIT, _SURE_FIT = 2, 3
_TATC = "TAT-C table"
_SIGNATURES = [
    ("MATLAB access table", {"source", "target", "starttime", "endtime"}),
    (_TATC, {"pointid", "satellite", "start", "end"}),
    (_TATC, {"targethash", "satellite", "start", "end"}),
    (_TATC, {"station", "geometry", "satellite", "start", "end", "epoch"}),
]


def read_file(path: PathLike, options: ReadOptions) -> Table:
    name, data = str(path), read_unpacked(path)
    chosen = [word for word in options.column_words if not is_column_number(word)]
    vocabulary = Vocabulary({**CONTACT_COLUMNS, "chosen": chosen})
    if workbook.is_workbook(data):
        table = _read_workbook(data, name, vocabulary, options)
    elif parquet.is_parquet(data):
        table = parquet.read_parquet(data, name, options.encoding)
    elif matlab.is_mat_file(data):
        frames = matlab.read_variables(Path(path), data, name)
        table = _read_mat_file(frames, name, vocabulary, options)
    else:
        notes: list[str] = []
        text = decode(data, name, options.encoding, notes)
        read = _read_json if looks_like_json(text) else _read_text
        table = read(text, name, vocabulary, options)
        table.notes[:0] = notes
    return _recognised(table)


def dataframe_table(frame: pd.DataFrame, name: str) -> Table:
    if list(frame.columns) == [0, 1, 2]:
        return matrix.label_columns(from_dataframe(frame, name))
    return _recognised(from_dataframe(frame, name))


def _recognised(table: Table) -> Table:
    keys = {key(header) for header in table.frame.columns}
    if kind := next((kind for kind, signature in _SIGNATURES if signature <= keys), None):
        table.kind = f"{kind} ({table.kind.removesuffix(' table')})"
        if kind == _TATC:
            tatc.unjoin_satellites(table)
    return table


def _time_evidence(headers: list[str], options: ReadOptions) -> int:
    """2 for windows or the times that the user chose, 1 for some other time, else 0."""
    wanted = [word for word in (options.time_column or "").split(",") if not is_column_number(word)]
    if Vocabulary({"chosen": filter(None, wanted)}).match(headers):
        return 2
    found = CONTACT_VOCABULARY.match(headers).keys() & TIME_COLUMNS
    return 2 if "start" in found and found & {"end", "duration"} else int(bool(found))


def _is_data(cells: list[str], count: int, options: ReadOptions) -> bool:
    """A row can pass for a header by its names: a station may be called `GroundStation`."""
    if count == 1 and any(map(is_date, cells)):
        return True
    return any(map(is_value, cells)) and not _time_evidence(cells, options)


def _read_text(text: str, name: str, vocabulary: Vocabulary, options: ReadOptions) -> Table:
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty, so there are no contacts")
    head = [line.replace("\xa0", " ") for line in delimited.head_lines(text)]
    for report in _REPORTS:
        if report.recognise(head):
            rows, separator = delimited.report_rows(text, report.HEADER)
            return report.read(rows, Table(name, separator=separator))
    count, line, separator = delimited.find_header(text, vocabulary)
    if count and _is_data(delimited.split_line(head[line - 1], separator), count, options):
        count = 0
    if count < 2 and not options.by_number and (table := matrix.from_text(text, name)):
        return table
    if count < 1 + options.by_number and (table := headerless.from_text(text, name, options)):
        return table
    if not count:
        first = quoted(next((line for line in head if line.strip()), ""))
        advice = options.advice_on_columns()
        raise InputError(f"{name}: unknown format, beginning {first}; {_EXPECTED}; {advice}")
    return delimited.read_delimited(text, name, line, separator)


def _read_json(text: str, name: str, vocabulary: Vocabulary, options: ReadOptions) -> Table:
    lists = json_tables.find_lists(parse_json(text, name), vocabulary)
    evidence = {path: _time_evidence(found.headers, options) for path, found in lists.items()}
    # One object around lists is an envelope, whose own times are those of the query.
    top = json_tables.TOP
    others_have_times = any(own for path, own in evidence.items() if path != top)
    if len(lists) > 1 and len(lists[top].records) == 1 and (others_have_times or not evidence[top]):
        del lists[top]
    path = _choose(lists, lambda p: evidence[p] and evidence[p] + 1, "list", name, options)
    records = lists[path].records
    is_empty_envelope = (
        len(records) == 1 and not evidence[path] and [] in (records[0] or {}).values()
    )
    if not records or is_empty_envelope:
        raise InputError(f"{name}: the list is empty, so there are no contacts")

    def is_inherited(header: str) -> bool:
        roles = vocabulary.match([header])
        return not _time_evidence([header], options) and bool(roles or sounds_like_names(header))

    table = json_tables.to_table(lists[path], name, path, vocabulary, is_inherited)
    # A list inside the records is kept, as a column of text.
    others = [o for o in lists if o not in (path, top) and (evidence[o] or o not in table.frame)]
    if others and not options.sheet:
        table.note(f"took no contacts from the other lists ({some(others)}); --sheet chooses one")
    return table


def _read_workbook(data: bytes, name: str, vocabulary: Vocabulary, options: ReadOptions) -> Table:
    sheets = workbook.read_sheets(data, name)

    def header_of(rows: list[Row]) -> tuple[int, int]:
        count, place = workbook.find_header_row(rows, vocabulary)
        return 0 if count and _is_data(rows[place][1], count, options) else count, place

    def fit(title: str) -> int:
        rows = sheets[title]
        if any(report.recognise(_lines(rows)) for report in _REPORTS):
            return _SURE_FIT
        count = header_of(rows)[0]
        return count if count > 1 or matrix.first_row(rows) is None else _LIKELY_FIT

    title = _choose(sheets, fit, "sheet", name, options)
    rows, name = sheets[title], f"{name}, sheet {title}"
    blank = Table(name, "workbook", row_word="row")
    count, header = header_of(rows)
    if report := next((report for report in _REPORTS if report.recognise(_lines(rows))), None):
        table = report.read([(n, [cell.strip() for cell in cells]) for n, cells in rows], blank)
    elif count < 2 and not options.by_number and (first := matrix.first_row(rows)) is not None:
        table = matrix.from_rows(rows[first:], blank)
    elif count < 1 + options.by_number and (found := headerless.from_rows(rows, blank, options)):
        table = found
    elif count:
        table = workbook.sheet_table(rows, name, header)
    else:
        raise InputError(f"{name}: unknown format; {_EXPECTED}; {options.advice_on_columns()}")
    if not options.sheet and (others := [other for other in sheets if other != title]):
        table.note(f"skipped the other sheets ({some(others)}); --sheet chooses one")
    return table


def _read_mat_file(
    frames: dict[str, pd.DataFrame], name: str, vocabulary: Vocabulary, options: ReadOptions
) -> Table:
    def fit(variable: str) -> int:
        columns = [str(column) for column in frames[variable].columns]
        return _LIKELY_FIT if columns == ["0", "1", "2"] else vocabulary.count(columns)

    variable = _choose(frames, fit, "variable", name, options)
    table = from_dataframe(frames[variable], f"{name}, variable {variable}", ".mat")
    if not options.sheet and (others := [other for other in frames if other != variable]):
        table.note(f"skipped the other tables and matrices ({some(others)}); --sheet chooses one")
    return matrix.label_columns(table) if list(table.frame) == ["0", "1", "2"] else table


def _lines(rows: list[Row]) -> list[str]:
    return ["\t".join(cells) for _, cells in rows[:HEADER_SEARCH_ROWS]]


def _choose(
    titles: Iterable[str], fit: Callable[[str], int], word: str, name: str, options: ReadOptions
) -> str:
    """The sheet, variable or list that the user named, or the only one that best fits contacts."""
    titles = list(titles)
    if (wanted := options.use("sheet")) is not None:
        alike = [title for title in titles if title.casefold() == wanted.casefold()]
        if not alike:
            raise InputError(f"{name}: no {word} {wanted!r} with a table; there are {some(titles)}")
        return wanted if wanted in alike else alike[0]
    fits = {title: min(fit(title), _SURE_FIT) for title in titles}
    best = [title for title in titles if fits[title] == max(fits.values())]
    if len(best) > 1 and fits[best[0]] >= _LIKELY_FIT:
        raise InputError(f"{name}: the {word}s {some(best)} may all be contacts; give --sheet NAME")
    if not best:
        raise InputError(f"{name}: it has no {word} with a table")
    return best[0]
