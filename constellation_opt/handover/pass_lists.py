"""An agenda as a table in local time, and as an STK interval list."""

from datetime import datetime
from urllib.parse import quote

import pandas as pd

from constellation_opt.handover.agendas import Agenda, Booking
from constellation_opt.handover.local_times import LocalTimes
from constellation_opt.support.units import MICROSECONDS

# STK reads English, whatever the locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_COLUMNS = ("start", "end", "timezone", "seconds", "start_utc", "end_utc")
_LATER_COLUMNS = ("request", "array", "setup_start", "teardown_end", "uid", "sequence")


def first_columns(by: str) -> list[str]:
    return [by, "satellite" if by == "station" else "station", *_COLUMNS]


def local_table(agenda: Agenda, times: LocalTimes, details: list[str]) -> pd.DataFrame:
    """Every file of a plan has the same columns."""
    own = [*first_columns(agenda.by), *_LATER_COLUMNS]
    headers: list[str] = []
    for name in details:
        header = name
        while header in own or header in headers or (header != name and header in details):
            header = f"input_{header}"
        headers.append(header)
    rows = [
        _row(booking, times) | dict(zip(headers, booking.details.values(), strict=True))
        for booking in agenda.bookings
    ]
    return pd.DataFrame(rows, columns=own + headers, dtype=object)


def _row(booking: Booking, times: LocalTimes) -> dict[str, object]:
    def date(tick: int, station: str | None = booking.site) -> str:
        return times.date(tick, station).isoformat(" ")

    return {
        "station": booking.site,
        "satellite": booking.satellite,
        "start": date(booking.start),
        "end": date(booking.end),
        "timezone": times.zone_of(booking.site),
        "seconds": (booking.end - booking.start) / MICROSECONDS,
        "start_utc": date(booking.start, None),
        "end_utc": date(booking.end, None),
        "request": booking.request,
        "array": "" if booking.station == booking.site else booking.station,
        "setup_start": date(booking.start - booking.setup) if booking.setup else "",
        "teardown_end": date(booking.end + booking.teardown) if booking.teardown else "",
        "uid": booking.uid,
        "sequence": booking.sequence,
    }


def interval_list(agenda: Agenda, times: LocalTimes) -> str:
    """The format is ASCII and has no escapes, so names are percent-encoded."""
    lines = [
        "stk.v.11.0",
        f"# constellation-opt: plan by {agenda.by}, for {_encoded(agenda.owner)}",
        "BEGIN IntervalList",
        "DateUnitAbrv UTCG",
        "BEGIN Intervals",
    ]
    for booking in agenda.bookings:
        start, end = (_utcg(times.date(tick)) for tick in (booking.start, booking.end))
        lines.append(f'"{start}" "{end}" {_other_end(booking, agenda.by)}')
    return "\n".join([*lines, "END Intervals", "END IntervalList", ""])


def _other_end(booking: Booking, by: str) -> str:
    """As the path of an STK object."""
    if by == "station":
        return f"Satellite/{_encoded(booking.satellite)}"
    kind = "Target" if booking.details.get("kind") == "image" else "Facility"
    return f"{kind}/{_encoded(booking.station)}"


def _encoded(name: str) -> str:
    return quote(name, safe="", errors="backslashreplace")


def _utcg(date: datetime) -> str:
    return f"{date.day} {_MONTHS[date.month - 1]} {date.year} {date:%H:%M:%S.%f}"
