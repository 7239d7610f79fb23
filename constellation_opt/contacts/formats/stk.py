"""STK access reports, as text or CSV: a section for each pair of objects, or one flat table.

An AER report (azimuth, elevation, range) has samples instead, under a header for each pass.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from constellation_opt.contacts.cells.dates import is_date
from constellation_opt.contacts.cells.headers import CONTACT_VOCABULARY, key
from constellation_opt.contacts.cells.numerals import quoted
from constellation_opt.contacts.columns.roles import sounds_like_names
from constellation_opt.contacts.columns.times import read_times
from constellation_opt.contacts.options import ReadOptions
from constellation_opt.contacts.tables.grid import Row, Table, frame_of
from constellation_opt.contacts.tables.layout import put_header
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import counted

_WINDOW_HEADER = r"start[ _]?time.*stop[ _]?time|stop[ _]?time.*start[ _]?time"
_AER_HEADER = re.compile(
    r"^\W*time \((?:utc[gj]|lcl[gj]|ep[a-z]+)\)(?:\W+(?:azimuth|elevation|range) \(\w+\)){2,3}\W*$",
    re.IGNORECASE,
)
HEADER = re.compile(f"(?i){_WINDOW_HEADER}|{_AER_HEADER.pattern}")
SIDES = ["From Object", "To Object"]

_CLASSES = (
    "Satellite|Facility|Place|Target|AreaTarget|LineTarget|GroundVehicle|Ship|Aircraft|Missile|"
    "LaunchVehicle|Planet|Star"
)
_OBJECT = re.compile(rf"({_CLASSES})[-/](.+)")
_ATTACHED = re.compile(r"[-/](?:Sensor|Antenna|Receiver|Transmitter|Radar)[-/]")
_TITLE = re.compile(rf"((?:{_CLASSES})[-/].+?)-To-((?:{_CLASSES})[-/][^:]+):.*")
_PAIR = re.compile(r"(.+?)(?:-To-| [Tt]o )(.+)")
_STATISTIC = re.compile(r"(?i)(min|max|mean|total) duration|((global|section) )?statistics")
_AER_STATISTIC = re.compile(r"(?i)(min|max|mean) (azimuth|elevation|range)")
_AER_REMARK = re.compile(r" - AER reported .*")
_NO_ACCESS = re.compile(r"(?i)\W*no access(es)? found\W*")


def recognise(head: list[str]) -> bool:
    return any(
        (HEADER.search(line) and re.search(r"(?i)\baccess\b|strand|\((utcg|lclg|epsec)\)", line))
        or ("-To-" in line and "access summary report" in line.lower())
        or _NO_ACCESS.fullmatch(line)
        or _AER_HEADER.search(line)
        for line in head
    )


def read(rows: list[Row], table: Table) -> Table:
    report = _StkReport(table)
    for line, cells in rows:
        report.take(line, cells)
    header = report.header or ["Start Time", "Stop Time"]
    if report.open_section and report.named:
        table.fault("the last section has only a heading; is it cut short?")
    elif not report.sections:
        table.fault("an STK report without any section; is it cut short?")
    table.frame = frame_of(report.rows, len(header))
    put_header(table, header)
    section_of = [report.section_of[line] for line in table.frame.index]
    count = len(report.sections)
    if report.has_samples:
        if not report.named and len(table.frame):
            section_of = _sections_by_time(table)
            count = section_of[-1] + 1
        table.pass_column = "Pass"
        passes = np.searchsorted(report.header_lines, table.frame.index)
        table.frame["Pass"] = passes.astype(str).astype(object)
    table.kind = (
        f"STK {'AER' if report.has_samples else 'access'} report, {counted(count, 'section')}"
    )
    matches = CONTACT_VOCABULARY.match(header)
    if report.named and sum(len(matches.get(k, [])) for k in ("satellite", "station", "side")) < 2:
        _name_by_headings(table, report, section_of)
    elif not _name_by_pair_column(table):
        table.section_count, table.sections = count, section_of
        if any(map(sounds_like_names, header)):
            _name_by_subjects(table, report)
    if report.skipped:
        lines = table.rows_text(report.skipped)
        table.note(f"skipped {counted(len(report.skipped), 'line')} of other text: {lines}")
    return table


def _sections_by_time(table: Table) -> list[int]:
    """Without headings, only a step back in time shows where the next pair's samples begin."""
    trial = replace(table, faults=[], notes=[])
    (times,) = read_times(trial, [table.frame.columns[0]], ReadOptions(timezone="UTC"))
    return [0, *np.cumsum(np.diff(times.ticks) < 0).tolist()]


@dataclass(frozen=True)
class _Object:
    """An object in a title. Headings show only `leaf`, which may be an antenna on `name`."""

    kind: str
    name: str
    leaf: str


@dataclass
class _AccessSection:
    line: int
    heading: str | None
    title: list[list[_Object]]
    # The object that stands alone above the section, as in a deck access report, and its line.
    subject: tuple[_Object, int] | None


class _StkReport:
    """Takes a report line by line, and keeps its sections and their rows."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.header: list[str] = []
        self.header_lines: list[int] = []
        self.has_samples = False
        self.rows: list[Row] = []
        self.sections: list[_AccessSection] = []
        self.section_of: dict[int, int] = {}
        self.skipped: list[int] = []
        self.open_section = False
        self._title: list[list[_Object]] = []
        self._subject: tuple[_Object, int] | None = None

    @property
    def named(self) -> bool:
        return any(section.heading or section.title for section in self.sections)

    def take(self, line: int, cells: list[str]) -> None:
        filled = [cell for cell in cells if cell]
        text = ", ".join(filled)
        if not text.strip("-=, ") or any(map(_STATISTIC.fullmatch, filled)):
            return
        if self.has_samples and any(map(_AER_STATISTIC.fullmatch, filled)):
            return
        if (len(filled) == 1 or filled[0].endswith(":")) and "-To-" not in text:
            objects = _objects(filled[0].partition(":")[0])
            self._subject = (objects[0], line) if len(objects) == 1 else self._subject
        if "-To-" in text and (title := _TITLE.fullmatch(text)):
            self._title = [_objects(side) for side in title.groups()]
        elif len(filled) == 1 and "-To-" in text:
            self._begin(line, _AER_REMARK.sub("", text))
            self.open_section = True
        elif _NO_ACCESS.fullmatch(text):
            self._begin(line, None)
        elif len(filled) > 1 and HEADER.search(text):
            if self.header and list(map(key, cells)) != list(map(key, self.header)):
                raise InputError(f"{self.table.place(line)}: the columns differ from those above")
            self.header = self.header or cells
            self.header_lines.append(line)
            self.has_samples = bool(_AER_HEADER.search(text))
            # Over samples, a header that follows others of its section begins only a pass.
            if self.open_section or not (self.has_samples and self._continues()):
                self._begin(line, None)
        elif self.header:
            self._take_row(line, cells, text)
        elif len(filled) > 2 and any(map(is_date, filled)) and any(map(str.isdigit, filled)):
            raise InputError(
                f"{self.table.place(line)}: a row without a header of Start Time and Stop Time"
            )

    def _continues(self) -> bool:
        return bool(self.sections) and self.sections[-1].title is self._title

    def _begin(self, line: int, heading: str | None) -> None:
        """A heading begins a section, and so does a header that has no heading above it."""
        if heading or not self.open_section:
            self.sections.append(_AccessSection(line, heading, self._title, self._subject))
        self.open_section = False

    def _take_row(self, line: int, cells: list[str], text: str) -> None:
        follows_row = line - 1 in self.section_of
        # In aligned text an empty cell leaves no trace, so a short row cannot be placed.
        whole = len(cells) >= len(self.header) or not self.table.separator
        if sum(map(bool, cells)) > 1 and whole:
            self.rows.append((line, cells))
            self.section_of[line] = len(self.sections) - 1
            self.open_section = False
        elif is_date(text) and not follows_row:
            return  # The time at which a further report was printed.
        elif follows_row or text[0].isdigit():
            self.table.fault(f"{quoted(text)} is not a whole row of this report", line)
        else:
            self.skipped.append(line)


def _objects(side: str) -> list[_Object]:
    objects = []
    for path in side.split(","):
        if match := _OBJECT.fullmatch(path.strip()):
            names = _ATTACHED.split(match[2])
            objects.append(_Object(match[1], names[0], names[-1]))
    return objects


def _satellite_side(title: list[list[_Object]]) -> int | None:
    """0 or 1, if only that side of the title has satellites."""
    sides = [i for i, side in enumerate(title) if any(o.kind == "Satellite" for o in side)]
    return sides[0] if len(sides) == 1 else None


def _name_by_headings(table: Table, report: _StkReport, section_of: list[int]) -> None:
    known = [_satellite_side(section.title) for section in report.sections]
    first = known[0]
    if None not in known and first is not None:
        table.satellite_column = SIDES[first]
    table.listed = {side: [] for side in SIDES}
    totals = Counter((id(section.title), section.heading) for section in report.sections)
    seen: Counter[tuple[int, str | None]] = Counter()
    titles, pairs, filled = set(), [], set(section_of)
    for number, (section, side) in enumerate(zip(report.sections, known, strict=True)):
        # Joined reports may run in opposite directions.
        step = -1 if table.satellite_column and side != first else 1
        identity = id(section.title), section.heading
        candidates = _pairs(section)
        if len(candidates) == 1 or len(candidates) == totals[identity]:
            pair = candidates[seen[identity] % len(candidates)][::step]
            for column, name in zip(SIDES, pair, strict=True):
                table.listed[column].append(name)
        else:
            pair = ("?", "?")
            if number in filled:
                cause = f"{section.heading!r} fits several pairs of objects; report them singly"
                cause = cause if section.heading else "the section has no heading with its objects"
                table.fault(cause, section.line)
        seen[identity] += 1
        pairs.append(pair)
        if id(section.title) not in titles:
            titles.add(id(section.title))
            for column, objects in zip(SIDES, section.title[::step], strict=False):
                table.listed[column] += [item.name for item in objects]
    for place, column in enumerate(SIDES):
        table.frame[column] = [pairs[section][place] for section in section_of]


def _name_by_subjects(table: Table, report: _StkReport) -> None:
    """One object stands above each section, and a column names the objects that it reaches."""
    subjects = [section.subject for section in report.sections if section.subject]
    roles = {"satellite" if item.kind == "Satellite" else "station" for item, _ in subjects}
    if len(subjects) == len(report.sections) and len(roles) == 1:
        table.section_names = {roles.pop(): [item.name for item, _ in subjects]}
        report.skipped = sorted(set(report.skipped) - {line for _, line in subjects})


def _pairs(section: _AccessSection) -> list[tuple[str, ...]]:
    """The pairs of names that a heading may mean, in the title's order."""
    left, right = section.title or ([], [])
    if section.heading is None:
        return [(left[0].name, right[0].name)] if len(left) == len(right) == 1 else []
    words = section.heading.split("-To-")
    splits = [("-To-".join(words[:i]), "-To-".join(words[i:])) for i in range(1, len(words))]
    options = [(_owners(left, a), _owners(right, b), a, b) for a, b in splits]
    best = max(bool(lefts) + bool(rights) for lefts, rights, _, _ in options)
    return [
        (one, other)
        for lefts, rights, a, b in options
        if bool(lefts) + bool(rights) == best
        for one in lefts or [a]
        for other in rights or [b]
    ]


def _owners(objects: list[_Object], shown: str) -> list[str]:
    return [o.name for o in objects if shown in (o.leaf, f"{o.name}/{o.leaf}")]


def _name_by_pair_column(table: Table) -> bool:
    """A flat table may name both objects in one column, as `Sat1-To-Kiruna`."""
    if not len(table.frame) or CONTACT_VOCABULARY.match(table.frame).keys() & {"satellite", "side"}:
        return False
    for column in table.frame:
        cells = table.cells(column)
        if _PAIR.fullmatch(cells[0]):
            pairs = [_PAIR.fullmatch(cell) for cell in cells]
            for place, side in enumerate(SIDES, 1):
                table.frame[side] = [pair[place] if pair else "" for pair in pairs]
            return True
    return False
