"""An *agenda*: all that one station or one satellite is told."""

import uuid
from dataclasses import dataclass
from typing import Any

import pandas as pd

from constellation_opt.handover.entries import NAMES, TIMES, arrays_of, with_owners
from constellation_opt.handover.local_times import LocalTimes
from constellation_opt.handover.revisions import Revision
from constellation_opt.problems import cells
from constellation_opt.results.result import Result

# Drawn at random, once. Every UID that has been handed out depends on it.
_UID_NAMESPACE = uuid.UUID("6f0c8a57-41d2-4b9e-9a63-d27c5e1b08f4")
_SAID_ANYWAY = {"satellite", "station", "request", "time"}
_OF_SLOTS = {"window", "window_start", "window_end", "setup", "teardown"}


@dataclass(frozen=True)
class Booking:
    """A contact in one agenda. Times are in microseconds.

    `site` is the station whose clock applies, and `details` has the schedule's other columns.
    """

    uid: str
    sequence: int
    satellite: str
    station: str
    site: str
    request: str
    start: int
    end: int
    setup: int
    teardown: int
    details: dict[str, Any]


@dataclass(frozen=True)
class Agenda:
    """`elsewhen` has the bookings that have moved out of the period, which a calendar must move."""

    by: str
    owner: str
    bookings: list[Booking]
    elsewhen: list[Booking]
    cancelled: list[Booking]


@dataclass(frozen=True)
class Period:
    """From `start` up to but without `end`, in microseconds."""

    start: float
    end: float

    def holds(self, start: Any, end: Any) -> Any:
        """Whether any of a contact lies in it. Takes numbers or columns."""
        return (start < self.end) & ((end > self.start) | (start >= self.start))


def detail_columns(result: Result) -> list[str]:
    chart = result.problem.chart
    said = _SAID_ANYWAY | set(TIMES if chart.has_windows else ())
    said |= _OF_SLOTS if result.problem.slots else set()
    return [name for name in chart.table if name not in said]


def agendas(
    result: Result, revision: Revision, by: str, period: Period, times: LocalTimes
) -> list[Agenda]:
    """One for everyone, with contacts or without, so that no file of an earlier plan stays.

    The target of an image is a place with nobody to tell, and gets none.
    """
    table, columns = result.problem.chart.table[result.chosen], detail_columns(result)
    details = [
        {
            name: None if cells.is_empty(cell) else cell
            for name, cell in zip(columns, row, strict=True)
        }
        for row in table[columns].astype(object).to_numpy().tolist()
    ]
    entries = with_owners(revision.entries.assign(details=pd.Series(details, dtype=object)), by)
    cancelled = with_owners(revision.cancelled.assign(setup=0, teardown=0, details=None), by)
    cancelled = cancelled.drop_duplicates(["id", "owner"], keep="last")
    live = set(zip(entries["id"], entries["owner"], strict=True))

    changes = revision.changes
    left = changes[period.holds(changes["was_start"], changes["was_end"])]
    moved = set(left.loc[left["change"] == "moved", NAMES + TIMES].itertuples(index=False))
    handed_on = set(cancelled.loc[period.holds(cancelled["start"], cancelled["end"]), "id"])

    owners = [*getattr(result.problem.chart, f"{by}s"), *entries["owner"], *cancelled["owner"]]
    if by == "station":
        owners += [name for members in arrays_of(result).values() for name in members]
    found = {owner: Agenda(by, owner, [], [], []) for owner in dict.fromkeys(owners)}
    # Plain seconds say nothing of the week that they are in.
    axis = str(times.epoch) if result.problem.chart.epoch is None else ""

    def booking(row: Any) -> Booking:
        # With a UID for each agenda, one station's cancellation never removes another's event.
        uid = uuid.uuid5(_UID_NAMESPACE, ascii((row.id, axis, by, row.owner)))
        site = row.owner if by == "station" else row.station
        names = (row.satellite, row.station, site, row.request)
        ticks = (row.start, row.end, row.setup, row.teardown)
        return Booking(str(uid), row.sequence, *names, *ticks, row.details or {})

    for row in entries.sort_values("start", kind="stable").itertuples():
        if period.holds(row.start, row.end):
            found[row.owner].bookings.append(booking(row))
        elif row.id in handed_on or tuple(getattr(row, n) for n in NAMES + TIMES) in moved:
            found[row.owner].elsewhen.append(booking(row))
    for row in cancelled.itertuples():
        if (row.id, row.owner) not in live and period.holds(row.start, row.end):
            found[row.owner].cancelled.append(booking(row))
    targets = set(result.problem.measured if by == "station" and result.problem.downlinks else ())
    return [agenda for owner, agenda in found.items() if owner not in targets]
