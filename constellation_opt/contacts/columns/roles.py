"""Which column is the satellite, which the station, and which one an option means."""

import re
import shlex
from collections.abc import Iterable

import pandas as pd

from constellation_opt.contacts.cells.headers import key, split_unit, words
from constellation_opt.contacts.options import ReadOptions, flag, is_column_number
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.support.units import some

ROLES = ("satellite", "station")
_WORDS = {
    "satellite": {"sat", "satellite", "spacecraft"},
    # Not "station": there are space stations.
    "station": {"ground", "groundstation", "gs", "facility", "place", "site"},
}
# Identifiers that serve as names where a table has no better column.
_IDENTIFIERS = {
    "satellite": {"noradcatid", "norad", "noradnumber", "sscnumber", "catalognumber", "objectname"},
    "station": {"targethash"},
}
# A header that ends in one of these, or in one and then `id` or the like, says what a row is of.
_NAMING = re.compile(
    r"(?:.* )?(?:(?:sat|satellite|spacecraft|sc|norad|cat|ssc|object|vehicle|asset|platform|station"
    r"|gs|site|facility|target|place|observer) ?(?:id|no|number|hash|name)?|name|key(?: \d+)?)"
)


def find_column(table: Table, wanted: str) -> str | None:
    """The column that the user means, in whatever case, with or without its unit, or by number."""
    columns = list(table.frame.columns)
    alike = [c for c in columns if key(c) == key(wanted)]
    alike += [c for c in columns if split_unit(c)[0] == key(wanted)]
    # Where headers are numbers, counting the columns as well would mix two numberings.
    if is_column_number(wanted) and not any(map(is_column_number, columns)):
        numbered = dict(enumerate(table.file_columns or columns, 1))
        alike += [c for c in columns if c == numbered.get(int(wanted))]
    return wanted if wanted in columns else next(iter(alike), None)


def sounds_like_names(header: str) -> bool:
    return bool(_NAMING.fullmatch(" ".join(words(header))))


def fault_missing_columns(table: Table, roles: Iterable[str], options: ReadOptions) -> bool:
    """A fault for each of these roles whose column the user named in vain. False if none."""
    named = [option for role in roles if options.given(option := f"{role}_column")]
    for option in named:
        table.fault(
            f"{flag(option)} names {getattr(options, option)!r}, but the columns are "
            f"{some(table.frame.columns, 30)}"
        )
    return bool(named)


def one_of(table: Table, role: str, headers: list[str], option: str) -> str | None:
    """The header for a role. Among several, only the role's own name wins without asking."""
    own = [h for h in headers if key(h) == role] or [h for h in headers if split_unit(h)[0] == role]
    if len(rivals := own or headers) > 1:
        table.fault(f"the {role} may be in {' or '.join(map(repr, rivals))}; give {option}")
    return next(iter(rivals), None)


def find_name_columns(
    table: Table, matches: dict[str, list[str]], options: ReadOptions
) -> dict[str, str]:
    """The column of each role that has one."""
    chosen = {}
    for role in ROLES:
        wanted = getattr(options, f"{role}_column")
        if wanted and (column := find_column(table, wanted)):
            options.use(f"{role}_column")
            chosen[role] = column
    if len(set(chosen.values())) < len(chosen):
        table.fault(f"{chosen['station']!r} cannot be satellite and station")
    if not chosen and table.satellite_column:
        chosen["satellite"] = table.satellite_column
    for role in ROLES:
        free = [header for header in matches.get(role, []) if header not in chosen.values()]
        if role not in chosen and free[1:] and options.given(f"{role}_column"):
            free = [h for h in free if role in (key(h), split_unit(h)[0])]
        if role not in chosen and (column := one_of(table, role, free, f"--{role}-column")):
            chosen[role] = column
    sides = _sides(table, matches, chosen)
    unnamed = [role for role in ROLES if role not in chosen and not options.given(f"{role}_name")]
    if len(sides) < len(unnamed):
        for role in unnamed:
            if column := _fallback_column(table, role, list(chosen.values())):
                chosen[role] = column
    if not chosen and len(sides) == 2:
        return _tell_sides_apart(table, sides, options)
    unnamed = [role for role in unnamed if role not in chosen]
    if len(unnamed) == len(sides) == 1:
        chosen[unnamed[0]] = sides[0]
    return chosen


def _sides(table: Table, matches: dict[str, list[str]], chosen: dict[str, str]) -> list[str]:
    """The free columns that may be either end of a contact."""
    free = {kind: [h for h in own if h not in chosen.values()] for kind, own in matches.items()}
    sides = free.get("side", [])
    # Beside a station and a catalogue number, the observer is a person.
    if "station" in chosen and _identifiers(table, "satellite"):
        sides = [header for header in sides if key(header) != "observer"]
    return sides or [
        header
        for role in ROLES
        for header in free.get(role, [])
        if not (chosen.get(role) in matches[role] and _name_the_same(table, header, chosen[role]))
    ]


def _name_the_same(table: Table, one: str, other: str) -> bool:
    """As a station's number and its name do, where several numbers may share a name."""
    pairs = set(zip(table.cells(one), table.cells(other), strict=True))
    return len(pairs) == max(len({pair[side] for pair in pairs}) for side in (0, 1))


def _identifiers(table: Table, role: str) -> list[str]:
    return [h for h in table.frame if key(h.rpartition(".")[2]) in _IDENTIFIERS[role]]


def _fallback_column(table: Table, role: str, taken: list[str]) -> str | None:
    """An identifier, or the one column of names in a report whose title is the other end."""
    free = [header for header in table.frame if header not in taken]
    found = [header for header in _identifiers(table, role) if header in free]
    if table.section_names and role not in table.section_names and not found:
        found = [header for header in free if sounds_like_names(header)]
    return one_of(table, role, found, f"--{role}-column")


def _tell_sides_apart(table: Table, sides: list[str], options: ReadOptions) -> dict[str, str]:
    """Decide by the names, but only if all the names in a column say what they are."""
    names = [[*pd.unique(table.cells(side)), *table.listed.get(side, [])] for side in sides]
    first, second = (_kind_of(column) for column in names)
    flipped = first == "station" or second == "satellite"
    satellite, station = sides[::-1] if flipped else sides
    if first != second:
        table.note(
            f"by the names in them, {satellite!r} is the satellite and {station!r} the station; "
            "--satellite-column changes that"
        )
    elif not fault_missing_columns(table, ROLES, options) and names[0] and names[1]:
        shown = [f"{s!r} ({some(column, 2)})" for s, column in zip(sides, names, strict=True)]
        flags = [f"--satellite-column {shlex.quote(side)}" for side in sides]
        table.fault(f"the satellite may be {' or '.join(shown)}; give {' or '.join(flags)}")
    return {"satellite": satellite, "station": station}


def _kind_of(names: list[str]) -> str | None:
    parts = [set(re.findall(r"[a-z]+", name.lower())) for name in names if name.strip()]
    kinds = [role for role, signs in _WORDS.items() if all(signs & found for found in parts)]
    return kinds[0] if len(kinds) == 1 else None
