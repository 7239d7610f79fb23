"""Any table as CSV, Markdown or LaTeX, with users' text kept as text."""

import math
import re
from collections.abc import Callable
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from constellation_opt.report.text import number_text
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike, write_csv, write_text
from constellation_opt.support.units import printable

# An underscore between letters or digits cannot start emphasis, so solve_seconds stays readable.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])|:(?=\S*:|//)")
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After \\ or \midrule, a bare [ or * would be read as an option.
    | {character: f"{{{character}}}" for character in "[*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "'": r"\textquotesingle{}",
        '"': r"\texttt{\char34}",
    }
)
# Only a column of numbers this small, with at most so many places, gets its points lined up.
_SHORT_BELOW, _MOST_PLACES = 1e4, 3
_LIGATURE = re.compile(r"([-,])(?=\1)")


class Rounded(str):
    """A number that has its digits already, and is set flush right like any other."""


def rounded_column(column: pd.Series, show: Callable[[Any], str]) -> pd.Series:
    """As objects, since pandas would make plain text of them, which is set flush left."""
    cells = [None if pd.isna(cell) else Rounded(show(cell)) for cell in column]
    return pd.Series(cells, column.index, dtype=object)


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table to a file, as CSV, Markdown or LaTeX.

    Args:
        table: Any DataFrame. A named index is written too.
        path: A file named `*.csv`, `*.md` or `*.tex`.

    Raises:
        InputError: `table` is no DataFrame, or the file has another suffix or cannot be written.
    """
    suffix = Path(path).suffix.lower()
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"write_table takes a DataFrame, not a {type(table).__name__}")
    if suffix not in (".csv", ".md", ".tex"):
        raise InputError(f"{path}: a table's file name must end in .csv, .md or .tex")
    if any(name is not None and name not in table for name in table.index.names):
        table = table.reset_index()
    if suffix == ".csv":
        write_csv(path, table)
    else:
        write_text(path, (_markdown if suffix == ".md" else _latex)(table))


def cell_text(value: object) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return printable(value)
    return f"{value:,}" if isinstance(value, Integral) else number_text(float(value))


def column_text(column: pd.Series) -> list[str]:
    """Short decimals, such as times, get the same number of places so that their points line up."""
    numbers = [cell for cell in column if isinstance(cell, float) and math.isfinite(cell)]
    if all(abs(number) < _SHORT_BELOW for number in numbers):
        for places in range(_MOST_PLACES + 1):
            if all(round(number, places) == number for number in numbers):
                return [
                    f"{c:,.{places}f}" if isinstance(c, float) and pd.notna(c) else cell_text(c)
                    for c in column
                ]
    return [cell_text(cell) for cell in column]


def numeric_columns(table: pd.DataFrame) -> list[bool]:
    """Which columns hold a number, and so are set flush right."""
    return [
        any(
            isinstance(cell, Real | Rounded) and not isinstance(cell, bool)
            for cell in column.dropna()
        )
        for _, column in table.items()
    ]


def _padded(table: pd.DataFrame, escape: Callable[[str], str]) -> list[list[str]]:
    """The heading and the rows, with even columns so that the source reads well too."""
    columns = []
    for (name, column), right in zip(table.items(), numeric_columns(table), strict=True):
        cells = [escape(printable(name)), *map(escape, column_text(column))]
        width = max(3, *map(len, cells))
        columns.append([cell.rjust(width) if right else cell.ljust(width) for cell in cells])
    return [list(row) for row in zip(*columns, strict=True)] or [[]]


def _markdown(table: pd.DataFrame) -> str:
    head, *body = _padded(table, lambda text: _MARKDOWN.sub(r"\\\g<0>", text))
    rule = [
        "-" * (len(cell) - 1) + (":" if right else "-")
        for cell, right in zip(head, numeric_columns(table), strict=True)
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *body))


def _latex(table: pd.DataFrame) -> str:
    rows = _padded(table, lambda text: _LIGATURE.sub(r"\1{}", text.translate(_LATEX)))
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    alignment = "".join("r" if right else "l" for right in numeric_columns(table))
    lines = [r"% Needs \usepackage{booktabs}", rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    return "\n".join([*lines, head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""])
