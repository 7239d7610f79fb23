"""The public `plan` and `changes`."""

import math
import os
import warnings
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import pandas as pd

from constellation_opt.handover.agendas import Period, agendas, detail_columns
from constellation_opt.handover.changes import change_table
from constellation_opt.handover.files import formats_in, write_agendas
from constellation_opt.handover.local_times import LocalTimes, Zones
from constellation_opt.handover.revisions import Saved, Since, loaded, revised, revision_of
from constellation_opt.problems.chart import Instant
from constellation_opt.problems.roster import ROLES
from constellation_opt.results.folder import input_files
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import Duration, printable, some


def plan(
    result: Saved,
    out: PathLike,
    *,
    format: str | Iterable[str] = "ics",
    by: str = "station",
    start: Instant | None = None,
    end: Instant | None = None,
    epoch: str | datetime | None = None,
    timezone: str | None = None,
    stations: Zones = None,
    encoding: str | None = None,
    since: Since = None,
    match_within: Duration | None = None,
) -> list[Path]:
    """Write a file for each station or satellite, with its own chosen contacts.

    What was assumed is told in warnings.

    Args:
        result: A result, or the path of a saved one.
        out: The folder to write in.
        format: `ics` (a calendar), `csv` or `stk`, or several of them.
        by: `station` or `satellite`, whichever gets the files.
        start: The start of the period to write. By default it is open.
        end: The end of that period.
        epoch: The date of time 0, for a chart of plain numbers.
        timezone: The time zone of the stations that have none of their own.
        stations: Maps stations to time zones, or is a file or DataFrame with `station` and
            `timezone`.
        encoding: The code page of that file, if its text is not Unicode.
        since: The plan that was handed out before, if the result was not solved from it: a result,
            a path, or a list of them.
        match_within: How far a contact may have moved since then and still count as the same. The
            default is 60 s.

    Returns:
        The files that were written.

    Raises:
        InputError: An argument is faulty, the result has no schedule or no dates, or a file would
            replace an input.
    """
    formats = formats_in(format)
    _check_role(by)
    result = revised(loaded(result), since, match_within)
    times = LocalTimes(result.problem, epoch, timezone, stations, encoding)
    times.require_dates()
    revision = revision_of(result)
    # A date outside the calendar must stop the run before any file is written.
    for tick in (result.problem.start_tick, result.problem.end_tick):
        times.date(tick)
    found = agendas(result, revision, by, period_of(times, start, end), times)
    inputs: list[PathLike] = [*input_files(result.problem.chart.sources)]
    inputs += [stations] if isinstance(stations, str | os.PathLike) else []
    files = write_agendas(found, out, formats, times, detail_columns(result), inputs)

    notes = list(times.notes)
    sites = dict.fromkeys(booking.site for agenda in found for booking in agenda.bookings)
    if not sites:
        notes.append("no chosen contact lies in this period")
    if by == "station" and result.problem.downlinks:
        notes.append("only ground stations get a file; --by satellite has the images too")
    lacking = [site for site in sites if site not in times.own_zones]
    if "csv" in formats and timezone is None and lacking:
        notes.append(
            f"no time zone is known for {some(lacking)}, so {times.usual_zone} is used; "
            "give a table with the columns station and timezone as --stations"
        )
    for note in notes:
        warnings.warn(printable(note), stacklevel=2)
    return files


def changes(
    result: Saved, since: Since = None, *, by: str = "station", match_within: Duration | None = None
) -> pd.DataFrame:
    """List the contacts that were added, dropped and moved since an earlier plan.

    Args:
        result: A result, or the path of a saved one.
        since: The earlier plan, as for `plan`. The default is the result's warm start.
        by: `station` or `satellite`.
        match_within: How far a contact may have moved and still count as the same. The default is
            60 s.

    Returns:
        A row for each change and each station or satellite that it concerns, with `station`,
            `satellite` and `change` (`added`, `dropped` or `moved`), and `array` and `request`
            where they apply. `start`, `end`, `was_start` and `was_end` are seconds after the
            result's time 0, and NaN in the plan that lacks the contact.

    Raises:
        InputError: An argument is faulty, or there is no earlier plan.
    """
    _check_role(by)
    result = revised(loaded(result), since, match_within)
    if not result.revision:
        raise InputError("the result records no earlier plan: give one as `since`")
    return change_table(revision_of(result), by)


def period_of(times: LocalTimes, start: Instant | None, end: Instant | None) -> Period:
    first = -math.inf if start is None else times.tick(start, "start")
    last = math.inf if end is None else times.tick(end, "end")
    if last <= first:
        raise InputError(f"end: {end} is not after the start, {start}")
    return Period(first, last)


def _check_role(by: str) -> None:
    if by not in ROLES:
        raise InputError(f"by: {by!r} is neither station nor satellite")
