"""The arguments that say what to read, shared by every command that takes contacts."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from constellation_opt.problems.problem import Problem

# Each is a keyword of `read_contacts`: its metavar or choices, and its help.
_READING: dict[str, tuple[str | tuple[str, ...], str]] = {
    "satellite_column": ("NAME", "the column that names the satellite, or its number"),
    "station_column": ("NAME", "the column that names the station, or its number"),
    "time_column": ("NAME", "the column of contact times, or START,END for windows"),
    "duration_column": ("NAME", "the column of window lengths; a row's time is then its start"),
    "sample_gap": ("T", "join one pair's rows at most T apart into a window; 0 joins none"),
    "satellite_name": (
        "NAME",
        "the satellite, where a file names none; may hold {file}, {section}",
    ),
    "station_name": ("NAME", "the station, where a file names none; may hold {file}, {section}"),
    "contact_time": (("start", "middle", "end"), "where in its window a contact is (middle)"),
    "round_to": ("T", "round contact times to a multiple of T, halves up"),
    "min_duration": ("T", "drop windows shorter than T"),
    "time_unit": ("UNIT", "unit of numeric times: s, ms, min, h, d, unix, excel, jd, mjd, ... (s)"),
    "timezone": ("ZONE", "zone of dates that have none, such as Asia/Seoul or UTC+9 (UTC)"),
    "date_order": (("dmy", "mdy", "ymd"), "how to read a date such as 01/02/2030"),
    "decimal": (("point", "comma"), "the decimal mark, for a number such as 1,234"),
    "encoding": ("NAME", "code page of text that is not Unicode, such as cp1251"),
    "sheet": ("NAME", "the sheet of a workbook, variable of a .mat file, or list in a JSON file"),
    "rename_satellite": ("OLD=NEW", "rename or join satellites, as in '* Camera=*'; repeatable"),
    "rename_station": ("OLD=NEW", "rename or join stations; repeatable"),
    "keep_apart": (
        ("satellites", "stations", "both"),
        "a name in several files means something else in each, and becomes NAME (file)",
    ),
    "overlaps": (("keep", "merge"), "what becomes of one pair's overlapping windows (keep)"),
}


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the files")
    for name, (values, summary) in _READING.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(values, str):
            action = "append" if name.startswith("rename_") else "store"
            group.add_argument(flag, action=action, metavar=values, help=summary)
        else:
            group.add_argument(flag, choices=values, help=summary)


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_contacts` that were given."""
    return {name: value for name in _READING if (value := getattr(args, name)) is not None}


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="contacts: CSV, xlsx, JSON, Parquet, STK, GMAT, MATLAB or TAT-C",
    )
    group = parser.add_argument_group("the problem")
    group.add_argument(
        "--tau", metavar="T", help="least time between a satellite's contacts: 90, 90s, 5min, 24h"
    )
    group.add_argument(
        "--start", metavar="T", help="horizon's start, a time or date (first contact)"
    )
    group.add_argument("--end", metavar="T", help="horizon's end, a time or date (last contact)")
    group.add_argument("--stations", metavar="FILE", help="a table of station[,weight,cost,...]")
    group.add_argument("--satellites", metavar="FILE", help="a table of satellite[,tau,cost,...]")
    group.add_argument(
        "--swap-roles",
        action="store_true",
        help="stations keep the cadence, and the satellites' gaps count",
    )
    group.add_argument(
        "--gaps",
        choices=("instants", "windows"),
        help="measure gaps between the contacts' times, or between their windows (instants)",
    )
    add = parser.add_argument_group("slots and requests").add_argument
    add("--length", metavar="T", help="use parts of windows, of this length or of MIN..MAX")
    add(
        "--step", metavar="T", help="the grid of their starts and lengths (default: one that suits)"
    )
    add("--requests", metavar="FILE", help="a table of request[,duration,satellites,stations,...]")
    add("--outages", metavar="FILE", help="a table of station or satellite, start and end")
    add = parser.add_argument_group("images and downlinks").add_argument
    add("--downlinks", nargs="+", action="extend", metavar="FILE", help="ground stations' contacts")
    add("--downlink-tau", metavar="T", help="least time between a ground station's contacts")
    add("--deadline", metavar="T", help="each image reaches the ground within this time")
    add("--antennas", metavar="N", help="how many each ground station has, whatever the table says")
    add_reading_arguments(parser)


def problem_from(args: argparse.Namespace) -> Problem:
    """Load the problem, and tell the user what was dropped or assumed on the way."""
    from constellation_opt.contacts import load_problem
    from constellation_opt.problems.slots import require_some

    problem = load_problem(args.files, args.tau, **problem_options(args))
    if getattr(args, "freeze_before", None) is None:
        require_some(problem.slots)
    print_notes(problem.notes)
    return problem


def problem_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `load_problem` that were given."""
    names: tuple[str, ...] = (
        "start",
        "end",
        "stations",
        "satellites",
        "swap_roles",
        "gaps",
        *_READING,
    )
    names += ("length", "step", "requests", "outages")
    names += ("downlinks", "downlink_tau", "deadline", "antennas")
    return {name: value for name in names if (value := getattr(args, name)) not in (None, False)}


def input_files(args: argparse.Namespace) -> list[str | None]:
    """Every file that the problem and its model are read from."""
    return [
        *args.files,
        *(args.downlinks or ()),
        args.stations,
        args.satellites,
        args.requests,
        args.outages,
        *(args.model or ()),
    ]


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
