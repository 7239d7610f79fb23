"""Each request's fate, as a table and in a line."""

from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.requests import Request
from constellation_opt.problems.schedule import Chosen
from constellation_opt.problems.slots import Slots
from constellation_opt.support.units import MICROSECONDS, counted, format_duration

SERVED, PARTLY, EARLIER = "served", "partly served", "served earlier"
# The columns in which re-planning gives a request what it got before the horizon.
TIME_BEFORE, PIECES_BEFORE = "time_before_horizon", "pieces_before_horizon"


def before_horizon(request: Request) -> tuple[float, int]:
    """The seconds and the finished pieces."""
    seconds, pieces = (request.other.get(name) for name in (TIME_BEFORE, PIECES_BEFORE))
    is_given = isinstance(seconds, float) and isinstance(pieces, float)
    return (float(seconds or 0), int(pieces or 0)) if is_given else (0.0, 0)


def fate_table(slots: Slots, chosen: Chosen, unserved: dict[str, dict[str, Any]]) -> pd.DataFrame:
    requests, own = slots.requests, slots.request[chosen]
    got = np.zeros(len(requests), np.int64)
    np.add.at(got, own, (slots.end - slots.start)[chosen])
    pieces, full = np.bincount(own, minlength=len(requests)), [r.duration for r in requests]
    why = [unserved.get(request.name, {}) for request in requests]
    before = list(map(before_horizon, requests))
    for r in np.flatnonzero(np.any(before, axis=1) & (pieces == 0)):
        reason = f"it got {format_duration(before[r][0])} before the horizon"
        why[r] = {"cause": EARLIER, "reason": reason}
    in_all = got + to_ticks([seconds for seconds, _ in before])
    has_duration = np.array([duration is not None for duration in full])
    status = np.where(has_duration & (in_all < slots.asked), PARTLY, SERVED)
    columns = {
        "fate": np.where(pieces > 0, status, [each.get("cause", "not chosen") for each in why]),
        "asked": slots.asked / MICROSECONDS,
        "served": got / MICROSECONDS,
        "pieces": pieces,
        **{name: [getattr(r, name) for r in requests] for name in ("value", "group", "required")},
        "reason": [each.get("reason", "") for each in why],
        "displaced_by": ["; ".join(each.get("displaced_by", ())) for each in why],
    }
    return pd.DataFrame(columns, pd.Index([request.name for request in requests], name="request"))


def fate_line(table: pd.DataFrame) -> str:
    """`12 of 15 requests served (2 partly), 9.5 h of 12.0 h; 2 displaced, 1 no window`"""
    counts, served = table["fate"].value_counts(), table["pieces"] > 0
    partly = f" ({counts[PARTLY]:,} partly)" if PARTLY in counts else ""
    line = f"{served.sum():,} of {counted(len(table), 'request')} served{partly}"
    if table["asked"].any():
        got, asked = (table[name].sum() for name in ("served", "asked"))
        line += f", {_hours(got)} of {_hours(asked)}"
    others = [f"{n:,} {fate}" for fate, n in counts.items() if fate not in (SERVED, PARTLY)]
    return "; ".join(filter(None, [line, ", ".join(others)]))


def _hours(seconds: float) -> str:
    """Antenna time is booked in hours, however many days they make."""
    return f"{seconds / 3600:,.1f} h" if seconds >= 3600 else format_duration(seconds)
