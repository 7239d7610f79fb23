"""An agenda as an iCalendar file (RFC 5545)."""

import re
from datetime import UTC, datetime, timedelta

import icalendar

from constellation_opt.handover.agendas import Agenda, Booking
from constellation_opt.handover.local_times import LocalTimes
from constellation_opt.support.units import MICROSECONDS, printable

_HALF_SECOND = timedelta(seconds=0.5)


class _ExactText(icalendar.vText):
    """The library's own escaping takes the `\\N` of a name such as `A\\North` for a new line."""

    def to_ical(self) -> bytes:
        return re.sub(r"[\\;,]", r"\\\g<0>", self).replace("\n", r"\n").encode()


def calendar_text(agenda: Agenda, times: LocalTimes) -> str:
    calendar = icalendar.Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", f"-//constellation-opt//plan by {agenda.by}//EN")
    calendar["x-wr-calname"] = _text(agenda.owner)
    now = datetime.now(UTC)
    for booking in agenda.bookings + agenda.elsewhen:
        calendar.add_component(_event(booking, times, now, cancelled=False))
    for booking in agenda.cancelled:
        calendar.add_component(_event(booking, times, now, cancelled=True))
    if not calendar.subcomponents:
        calendar.add_component(_filler())
    return str(calendar.to_ical().decode())


def _event(
    booking: Booking, times: LocalTimes, now: datetime, *, cancelled: bool
) -> icalendar.Event:
    # In UTC no hour comes twice, and each calendar shows it in its reader's zone.
    start, end = (
        (times.date(tick) + _HALF_SECOND).replace(microsecond=0)
        for tick in (booking.start, booking.end)
    )
    event = icalendar.Event()
    event.add("uid", booking.uid)
    event.add("sequence", booking.sequence)
    event.add("dtstamp", now)
    event.add("dtstart", start)
    # An end must be later than the start. An event without one is an instant.
    if end > start:
        event.add("dtend", end)
    event.add("status", "CANCELLED" if cancelled else "CONFIRMED")
    title = f"{booking.satellite} – {booking.station}"
    if about := [str(text) for text in (booking.details.get("kind"), booking.request) if text]:
        title += f" ({', '.join(about)})"
    # Some calendars show a cancelled event like any other.
    event["summary"] = _text(f"Cancelled: {title}" if cancelled else title)
    event["location"] = _text(booking.site)
    event["description"] = _text(*_description(booking, times))
    return event


def _description(booking: Booking, times: LocalTimes) -> list[str]:
    def local(tick: int) -> str:
        return times.describe(tick / MICROSECONDS, booking.site)

    facts = [
        ("satellite", booking.satellite),
        ("station", booking.station),
        ("request", booking.request or None),
        ("set-up from", local(booking.start - booking.setup) if booking.setup else None),
        ("teardown until", local(booking.end + booking.teardown) if booking.teardown else None),
        *booking.details.items(),
    ]
    return [f"{name}: {value}" for name, value in facts if value is not None]


def _text(*lines: str) -> _ExactText:
    """The format allows no control characters."""
    return _ExactText("\n".join(map(printable, lines)))


def _filler() -> icalendar.Timezone:
    """A calendar must have a component, and this one shows nothing."""
    standard = icalendar.TimezoneStandard()
    standard.add("dtstart", datetime(1970, 1, 1))
    standard.add("tzoffsetfrom", timedelta())
    standard.add("tzoffsetto", timedelta())
    zone = icalendar.Timezone()
    zone.add("tzid", "UTC")
    zone.add_component(standard)
    return zone
