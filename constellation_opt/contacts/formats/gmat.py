"""GMAT ContactLocator reports: legacy sections, tables of windows, and tables of samples."""

import re

from constellation_opt.contacts.cells.headers import numbers_passes
from constellation_opt.contacts.cells.numerals import quoted
from constellation_opt.contacts.tables.grid import Row, Table, frame_of
from constellation_opt.contacts.tables.layout import put_header
from constellation_opt.support.errors import InputError

HEADER = re.compile(r"(?i)start time|pass number")
_LABEL = re.compile(r"(?i)(target|observer|number of events)\s*:\s*(.*)")
_NOTHING = re.compile(r"(?i)[-\s]*|there are no contact events.*")


def recognise(head: list[str]) -> bool:
    text = "\n".join(head)
    has_target = re.search(r"(?im)^\W*target\s*:", text)
    return bool(has_target and re.search(r"(?i)\bobserver\b|no contact events", text))


def read(rows: list[Row], table: Table) -> Table:
    report = _GmatReport(table)
    for line, cells in rows:
        report.take(line, [cell for cell in cells if cell])
    report.close_section("the end of the file")
    header = report.header
    table.kind = "GMAT contact report"
    if not header and not report.said_empty:
        table.fault("a GMAT report without its table; is it cut short?")
    table.frame = frame_of(report.rows, len(header) or 4)
    table.satellite_column = "Target"
    put_header(table, header or ["Target", "Observer", "Start Time", "Stop Time"])
    table.pass_column = next(filter(numbers_passes, table.frame), None)
    return table


class _GmatReport:
    """Takes a report line by line. Every row gets its target, and its observer if it lacks one."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.header: list[str] = []
        self.rows: list[Row] = []
        self.said_empty = False
        self._target = ""
        self._observer: str | None = None
        self._section_start = 0

    def take(self, line: int, cells: list[str]) -> None:
        text = " ".join(cells)
        if label := _LABEL.fullmatch(text):
            self._take_label(line, label[1].lower(), label[2])
        elif _NOTHING.fullmatch(text) or not self._target:
            self.said_empty |= "no contact" in text.lower()
        elif HEADER.search(text):
            header = ["Target", *([] if self._observer is None else ["Observer"]), *cells]
            if self.header and header != self.header:
                raise InputError(f"{self.table.place(line)}: the columns differ from those above")
            self.header = header
        else:
            row = [self._target, *([] if self._observer is None else [self._observer]), *cells]
            if len(row) == len(self.header):
                self.rows.append((line, row))
            else:
                self._section_start -= 1
                self.table.fault(f"{quoted(text)} is not a whole row of this report", line)

    def close_section(self, where: str) -> None:
        if self._observer is not None:
            self.table.fault(
                f"the section of {self._observer} has no 'Number of events' "
                f"before {where}, so the report is cut short"
            )

    def _take_label(self, line: int, label: str, value: str) -> None:
        if label == "number of events":
            count = len(self.rows) - self._section_start
            self.said_empty |= value == "0"
            if value != str(count):
                self.table.fault(
                    f"the report counts {value or 'no'} events, but {count} are listed", line
                )
        else:
            self.close_section(f"line {line}")
            if not value:
                self.table.fault(f"the {label} has no name", line)
            self.table.listed.setdefault(label.title(), []).append(value)
        self._observer = value if label == "observer" else None
        self._target = value if label == "target" else self._target
        self._section_start = len(self.rows)
