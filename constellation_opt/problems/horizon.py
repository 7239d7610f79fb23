"""The horizon, and which contacts lie in it. Faults and notes are added to the caller's lists."""

import math
from typing import TypeAlias

import numpy as np
import pandas as pd

from constellation_opt.problems.chart import LARGEST_SECONDS, Chart, Instant, to_ticks
from constellation_opt.support.arrays import Mask
from constellation_opt.support.errors import collecting
from constellation_opt.support.units import MICROSECONDS, counted, format_number

GAPS = ("instants", "windows")

# Its start and its end, in microseconds.
Horizon: TypeAlias = tuple[int, int]


def horizon_of(
    chart: Chart, start: Instant | None, end: Instant | None, faults: list[str]
) -> Horizon | None:
    """By default from the first contact to the last. None after a fault."""

    def edge(given: Instant | None, what: str, default: float) -> float:
        with collecting(faults):
            return default if given is None else chart.seconds(given, what)
        return math.nan

    times = chart.table["time"]
    first, last = edge(start, "start", times.min()), edge(end, "end", times.max())
    if not len(chart):
        faults.append(f"{'; '.join(chart.sources) or 'the table'}: there are no contacts")
    elif last < first:
        faults.append(f"the horizon's end is before its start: {_span(first, last)}")
    elif max(abs(first), abs(last)) > LARGEST_SECONDS:
        faults.append(f"the horizon {_span(first, last)} reaches beyond {LARGEST_SECONDS:g} s")
    elif not math.isnan(first + last):
        return int(to_ticks(first)), int(to_ticks(last))
    return None


def contacts_in(
    chart: Chart, horizon: Horizon, gaps: str, faults: list[str], notes: list[str]
) -> pd.DataFrame:
    """The contacts whose time or window is in the horizon, in order of time."""
    times = chart.table["time"]
    inside = timed = has_time_inside(chart, horizon)
    if chart.has_windows:
        opens, closes = chart.window_ticks()
        inside = timed | ((opens < horizon[1]) & (closes > horizon[0]))
    if not inside.any():
        faults.append(f"{_empty(horizon)}; they lie from {_span(times.min(), times.max())}")
    elif gaps == "instants" and not timed.any():
        faults.append(only_windows_inside(horizon))
    elif dropped := int((~inside).sum()):
        notes.append(f"dropped {counted(dropped, 'contact')} outside the horizon")
    order = np.argsort(to_ticks(times.to_numpy()), kind="stable")
    return chart.table.iloc[order[inside[order]]]


def has_time_inside(chart: Chart, horizon: Horizon) -> Mask:
    ticks = to_ticks(chart.table["time"].to_numpy())
    return (ticks >= horizon[0]) & (ticks <= horizon[1])


def only_windows_inside(horizon: Horizon) -> str:
    return f"{_empty(horizon)}, only windows that reach into it; give --gaps windows"


def gaps_faults(gaps: str, chart: Chart) -> list[str]:
    if gaps not in GAPS:
        return [f"gaps: {gaps!r} is not one of {', '.join(GAPS)}"]
    if gaps == "windows" and len(chart) and not chart.has_windows:
        return lacking_windows("--gaps windows needs", chart)
    return []


def lacking_windows(needs: str, chart: Chart) -> list[str]:
    return [
        f"{'; '.join(chart.sources) or 'the table'}: {needs} contacts with a "
        f"start and an end; these have {', '.join(chart.table)}"
    ]


def _empty(horizon: Horizon) -> str:
    first, last = (tick / MICROSECONDS for tick in horizon)
    return f"there are no contacts in the horizon {_span(first, last)}"


def _span(first: float, last: float) -> str:
    return f"{format_number(first)} to {format_number(last)} s"
