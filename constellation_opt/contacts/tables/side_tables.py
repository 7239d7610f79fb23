"""The tolerant reader for small tables of stations, satellites, sites and requests."""

import ast
import os
from contextlib import suppress
from typing import Any

import pandas as pd

from constellation_opt.contacts.cells.headers import Vocabulary, key
from constellation_opt.contacts.tables import delimited, json_tables, parquet, workbook
from constellation_opt.contacts.tables.grid import Table, from_dataframe
from constellation_opt.contacts.tables.json_text import looks_like_json, parse_json
from constellation_opt.contacts.tables.text import decode
from constellation_opt.contacts.tables.unpacking import read_unpacked
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import some


class _NoHeaderError(InputError):
    """Nothing in the file names a known column."""


def read_table(
    source: PathLike | pd.DataFrame,
    vocabulary: Vocabulary,
    required: list[str],
    *,
    encoding: str | None = None,
    advice: str = "",
    title: str | None = None,
) -> Table:
    """A file of any kind of table, or a DataFrame, as trimmed text, indexed by line number.

    The vocabulary's columns get their own name, and all others stay. The table's `notes` say what
    was skipped or assumed. `advice` ends the message on a `required` column that is missing.
    `title` says what a row is, if the first required column does not. A sheet or list of that
    name is preferred.
    """
    title = title or required[0]
    if isinstance(source, pd.DataFrame):
        table = from_dataframe(source, f"the {title} table")
    elif isinstance(source, str | os.PathLike):
        try:
            table = _read_file(source, vocabulary, required or [title], encoding, title)
        except _NoHeaderError as error:
            raise InputError(error.faults[0] + advice.format(column=title)) from None
    else:
        raise InputError(f"expected a path or a DataFrame, not a {type(source).__name__}")

    matches = vocabulary.match(table.frame.columns)
    table.faults += [
        f"{table.name}: no column {column!r}; its columns are {some(table.frame.columns, 12)}"
        + advice.format(column=column)
        for column in required
        if column not in matches
    ]
    if table.faults:
        raise InputError(table.faults)
    table.headers = {column: headers[0] for column, headers in matches.items()}
    # A header may be the name of a column that the user has chosen another header for.
    names = {header: f"input_{header}" for header in table.headers}
    names |= {header: column for column, header in table.headers.items()}
    columns = {
        names.get(header, header): [table.tidy(cell) for cell in table.cells(header)]
        for header in table.frame
    }
    table.frame = pd.DataFrame(columns, index=table.frame.index, dtype=object)
    table.from_text = True
    return table


def listed_names(cell: Any) -> Any:
    """`A;B` for a cell that holds a list, as JSON and a DataFrame may. Any other cell stays."""
    if isinstance(cell, str) and cell[:1] + cell[-1:] in ("[]", "()", "{}"):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            if isinstance(names := ast.literal_eval(cell), list | tuple | set):
                return ";".join(sorted(map(str, names)))
    return cell


def is_binary_table(data: bytes) -> bool:
    return workbook.is_workbook(data) or parquet.is_parquet(data)


def _read_file(
    path: PathLike, vocabulary: Vocabulary, required: list[str], encoding: str | None, title: str
) -> Table:
    name, data = str(path), read_unpacked(path)
    if workbook.is_workbook(data):
        return _read_workbook(data, name, vocabulary, required, title)
    if parquet.is_parquet(data):
        return parquet.read_parquet(data, name, encoding)
    notes: list[str] = []
    text = decode(data, name, encoding, notes)
    if looks_like_json(text):
        table = _read_json(text, name, vocabulary, required, title)
    else:
        table = _read_text(text, name, vocabulary, required)
    table.notes += notes
    return table


def _read_text(text: str, name: str, vocabulary: Vocabulary, required: list[str]) -> Table:
    count, line, separator = delimited.find_header(text, vocabulary)
    if not count:
        names = [repr(column) for column in required]
        if not text.strip():
            raise InputError(
                f"{name}: the file is empty; it needs the column {' and '.join(names)}"
            )
        raise _NoHeaderError(f"{name}: no header names the column {' or '.join(names)}")
    return delimited.read_delimited(text, name, line, separator)


def _read_json(
    text: str, name: str, vocabulary: Vocabulary, required: list[str], title: str
) -> Table:
    lists = json_tables.find_lists(parse_json(text, name), vocabulary)
    counts = {
        path: len(vocabulary.match(h.rpartition(".")[2] for h in found.headers))
        for path, found in lists.items()
    }
    if not any(counts.values()):
        raise _NoHeaderError(
            f"{name}: JSON, but not GeoJSON, and no record has the field "
            f"{' or '.join(map(repr, required))}"
        )
    # One object around lists is an envelope, which may have a name of its own.
    top = json_tables.TOP
    if len(lists[top].records) == 1 and sum(map(bool, counts.values())) > bool(counts[top]):
        counts[top] -= 1
    path = _best(counts, "lists", name, title)
    table = json_tables.to_table(lists[path], name, path, vocabulary)
    if others := [other for other in counts if counts[other] and other not in (path, top)]:
        table.note(f"the other lists ({some(others)}) were not read for this table")
    return table


def _best(counts: dict[str, int], plural: str, name: str, wanted: str) -> str:
    """One file may hold the contacts, the stations and the satellites, each under its title."""
    fitting = [title for title, count in counts.items() if count]
    titled = [t for t in fitting if key(t).removesuffix("s") == key(wanted)]
    best = titled or [title for title in fitting if counts[title] == max(counts.values())]
    if len(best) > 1:
        raise InputError(
            f"{name}: the {plural} {some(best)} all fit; save the right one on its own"
        )
    return best[0]


def _read_workbook(
    data: bytes, name: str, vocabulary: Vocabulary, required: list[str], wanted: str
) -> Table:
    sheets = workbook.read_sheets(data, name)
    headers = {title: workbook.find_header_row(rows, vocabulary) for title, rows in sheets.items()}
    counts = {title: count for title, (count, _) in headers.items() if count}
    if not counts:
        raise _NoHeaderError(f"{name}: no sheet has the column {' or '.join(map(repr, required))}")
    best = _best(counts, "sheets", name, wanted)
    table = workbook.sheet_table(sheets[best], f"{name}, sheet {best}", headers[best][1])
    if len(counts) > 1:
        table.note("the workbook's other sheets were not read for this table")
    return table
