"""Each row's satellite and station: from a column, from an option, or from a report's titles."""

import shlex
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells import numerals
from constellation_opt.contacts.cells.headers import key
from constellation_opt.contacts.columns.roles import fault_missing_columns, sounds_like_names
from constellation_opt.contacts.options import ReadOptions
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.contacts.tables.layout import is_value
from constellation_opt.contacts.tables.unpacking import stem
from constellation_opt.support.arrays import Ints
from constellation_opt.support.units import some


@dataclass
class Names:
    """Each row's name is `distinct[code]`. Names without a row are in `distinct` too."""

    codes: Ints
    distinct: list[str]

    @classmethod
    def of(cls, names: list[str], codes: Ints) -> Self:
        """From `names[code]` for each row, where `names` may hold a name several times."""
        merged, distinct = pd.factorize(np.array(names, dtype=object))
        return cls(merged[codes], list(distinct))


def pair_numbers(names: dict[str, Names]) -> Ints:
    """A number for each row that is the same just where satellite and station are."""
    return names["satellite"].codes * len(names["station"].distinct) + names["station"].codes


def read_names(table: Table, column: str, role: str) -> Names:
    codes, cells = pd.factorize(table.cells(column))
    names = Names.of([table.tidy(cell) for cell in (*cells, *table.listed.get(column, []))], codes)
    if "" in names.distinct:
        table.fault_rows(names.codes == names.distinct.index(""), lambda _: f"the {role} is empty")
    return names


def give_names(
    table: Table, roles: list[str], spare: list[str], options: ReadOptions, alone: bool
) -> dict[str, Names]:
    """Names for the roles that have no column.

    `spare` are the columns that serve nothing else, and `alone` says that there is no other source.
    """
    count = table.section_count
    patterns = {r: str(options.use(f"{r}_name")) for r in roles if options.given(f"{r}_name")}
    titled = {r: own for r, own in table.section_names.items() if r in roles and r not in patterns}
    lacking = [role for role in roles if role not in patterns and role not in titled]
    candidates = [header for header in spare if _may_hold_names(table, header)]
    by_header = list(filter(sounds_like_names, candidates))
    likely = [header for header in by_header if len(set(table.cells(header))) > 1]
    unnamed_report = count and alone and len(roles) == 2 and (count == 1 or patterns)
    if lacking and (likely or not unnamed_report):
        if not fault_missing_columns(table, lacking, options):
            suggested = likely if count else by_header
            for role in lacking:
                table.fault(_why_unnamed(table, role, len(lacking), len(roles), suggested))
        return {}
    # Each section is one pair. So if one end is the same throughout, the other must vary.
    varies = count > 1 and not any("{section}" in name for name in patterns.values())
    for role in lacking:
        patterns[role] = f"{role} {{section}}" if varies else role
        called = f"'{role} 1' to '{role} {count}', by section" if varies else repr(role)
        table.note(f"it names no {role}, so the name is {called}; --{role}-name sets that")
    if passed_over := candidates if lacking else likely if patterns else []:
        flags = " or ".join(f"--{role}-column" for role in lacking or patterns)
        table.note(f"if {' or '.join(map(repr, passed_over))} holds names, choose it with {flags}")

    file = stem(table.name.split(", sheet ")[0])
    by_section = titled | {
        role: [
            pattern.strip().replace("{file}", file).replace("{section}", str(number + 1))
            for number in range(count or 1)
        ]
        for role, pattern in patterns.items()
    }
    sections = np.asarray(table.sections, int) if count else np.zeros(len(table.frame), int)
    named = {role: Names.of(names, sections) for role, names in by_section.items()}
    if count > 1 and len(named) == 2 and all(len(n.distinct) == 1 for n in named.values()):
        table.note(f"all {count} sections were given to one pair; {{section}} in a name parts them")
    return named


def _may_hold_names(table: Table, header: str) -> bool:
    """Text, or whole numbers under a header that says so. Measures and dates are no names."""
    cells = [cell.strip() for cell in table.sample(header) if not numerals.is_missing(cell)]
    if sounds_like_names(header) or key(header) == "id":
        return bool(cells) and all(cell.isdigit() or not is_value(cell) for cell in cells)
    return bool(cells) and not any(map(is_value, cells))


def _why_unnamed(table: Table, role: str, lacking: int, columnless: int, likely: list[str]) -> str:
    """`columnless` counts the roles without a column, and `lacking` those without any name."""
    if likely and table.section_count:
        return (
            f"it names no {role}, unless {likely[0]!r} does; give --{role}-column "
            f"{shlex.quote(likely[0])}, or --{role}-name if there is only one {role}"
        )
    if lacking == 2 and table.section_count > 1:
        return (
            f"its {table.section_count} sections have no names. If they are the satellites of one "
            "station, give --station-name NAME; if they are the stations of one satellite, give "
            "--satellite-name NAME"
        )
    if columnless == 2 and table.section_count:
        return (
            f"it names no {role}, which is needed to merge files; give --{role}-name, in which "
            "{file} stands for the file's name and {section} for the section's number"
        )
    such_as = f", such as {' or '.join(map(repr, likely[:3]))}," if likely else ""
    return (
        f"no column {role!r} among {some(table.frame.columns, 12)}; choose one{such_as} with "
        f"--{role}-column, or give --{role}-name if there is only one {role}"
    )
