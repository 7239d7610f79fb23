"""What the page's script shows of a result: the timeline's marks and the whole schedule.

Times are microseconds after the horizon's start, and names are numbers into a list.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.problems import schedule
from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.problem import Problem, uncut
from constellation_opt.report.tables import cell_text
from constellation_opt.report.text import natural_key
from constellation_opt.results.result import Result
from constellation_opt.support.units import MICROSECONDS, printable

_ROLES = ("station", "satellite", "request")
_TIMES = ("time", "start", "end", "window_start", "window_end")
# Clocks change on a quarter of an hour.
_QUARTER = "15min"

# A kind of mark, the roles in whose rows it is drawn, and a table of start, end and names.
Layer = tuple[str, Sequence[str], pd.DataFrame]


def explorer_data(result: Result) -> dict[str, Any]:
    problem = result.problem
    layers = [layer for layer in _layers(result) if len(layer[2])]
    known = {"station": problem.chart.stations, "satellite": problem.chart.satellites}
    if problem.slots and problem.slots.requests:
        known["request"] = tuple(request.name for request in problem.slots.requests)
    names = {}
    for role, listed in known.items():
        used = (
            name for *_, marks in layers if role in marks for name in marks[role].dropna().unique()
        )
        last = set(problem.ground_stations if role == "station" else ())
        names[role] = sorted({*listed, *used}, key=lambda n: (n in last, natural_key(n), n))
    return {
        "origin": problem.start,
        "span": problem.end_tick - problem.start_tick,
        "clock": _clock(problem),
        "role": problem.target_role,
        "names": {role: list(map(printable, own)) for role, own in names.items()},
        "layers": [_packed(layer, names, problem.start_tick) for layer in layers],
        "columns": [] if result.chosen is None else list(_columns(problem, result.chosen)),
    }


def _layers(result: Result) -> Iterator[Layer]:
    """From back to front."""
    problem, chosen = result.problem, result.chosen
    contacts = _marks(problem)
    if slots := problem.slots:
        windows = _marks(uncut(problem), slots.windows.table)
        yield "window", ("station", "satellite"), windows
        if slots.requests:
            pairs = contacts[["request"]].assign(window=slots.window).drop_duplicates()
            own = windows.iloc[pairs["window"]].assign(request=pairs["request"].to_numpy())
            yield "window", ("request",), own
    else:
        yield "unchosen", _ROLES, contacts if chosen is None else contacts[~chosen]
    yield "outage", _ROLES, _outages(problem)
    if chosen is None:
        return
    yield from _gaps(problem, chosen)
    table, taken = problem.chart.table[chosen], contacts[chosen]
    if problem.slots and "setup" in table:
        before = taken.assign(
            start=taken["start"] - to_ticks(table["setup"].to_numpy()), end=taken["start"]
        )
        before = before[before["start"] < before["end"]]
        yield "setup", ("station", "request"), _with_members(problem, before)
    if problem.slots and "teardown" in table:
        after = taken.assign(
            start=taken["end"], end=taken["end"] + to_ticks(table["teardown"].to_numpy())
        )
        after = after[after["start"] < after["end"]]
        yield "teardown", ("station", "request"), _with_members(problem, after)
    taken = taken.assign(line=np.arange(len(taken)))
    down = problem.is_downlink[chosen]
    yield "array", ("station",), _at_members(problem, taken)
    yield "image" if problem.downlinks else "chosen", _ROLES, taken[~down]
    yield "downlink", _ROLES, taken[down]


def _at_members(problem: Problem, marks: pd.DataFrame) -> pd.DataFrame:
    """The arrays' marks, once for each member. Only slots take the members' antennas."""
    members = problem.antennas.members if problem.slots else {}
    own = marks[marks["station"].isin(members)]
    return own.assign(station=own["station"].astype(object).map(members)).explode("station")


def _with_members(problem: Problem, marks: pd.DataFrame) -> pd.DataFrame:
    """The copies name no request, whose row would otherwise have each mark several times."""
    copies = _at_members(problem, marks).drop(columns="request", errors="ignore")
    return pd.concat([marks, copies]) if len(copies) else marks


def _marks(problem: Problem, table: pd.DataFrame | None = None) -> pd.DataFrame:
    table = problem.chart.table if table is None else table
    start, end = ("start", "end") if problem.chart.has_windows else ("time", "time")
    roles = _ROLES if problem.slots and problem.slots.requests else _ROLES[:2]
    return table[list(roles)].assign(
        start=to_ticks(table[start].to_numpy()), end=to_ticks(table[end].to_numpy())
    )


def _outages(problem: Problem) -> pd.DataFrame:
    rows = []
    for outage in problem.outages:
        stopped = [
            a for a, members in problem.antennas.members.items() if outage.station in members
        ]
        times = to_ticks([outage.start, outage.end])
        rows += [(station, outage.satellite, *times) for station in (outage.station, *stopped)]
    return pd.DataFrame(rows, columns=["station", "satellite", "start", "end"])


def _gaps(problem: Problem, chosen: schedule.Chosen) -> Iterator[Layer]:
    role = problem.target_role
    target, start, end = schedule.measured_gaps(problem, chosen)
    gaps = pd.DataFrame(
        {role: np.array(problem.targets, object)[target], "start": start, "end": end}
    )
    gaps = gaps[end > start]
    longest = (gaps["end"] - gaps["start"]).groupby(gaps[role]).idxmax()
    yield "gap", (role,), gaps.drop(index=longest)
    yield "longest", (role,), gaps.loc[longest]


def _packed(layer: Layer, names: dict[str, list[str]], origin: int) -> dict[str, Any]:
    """In order of start. Differences are small numbers, which pack well."""
    kind, roles, marks = layer
    marks = marks.sort_values("start", kind="stable")
    return {
        "kind": kind,
        "rows": [role for role in roles if role in names and role in marks],
        "start": np.diff(marks["start"], prepend=origin).tolist(),
        "length": (marks["end"] - marks["start"]).tolist(),
        "line": np.diff(marks["line"], prepend=0).tolist() if "line" in marks else None,
        "names": {
            r: pd.Index(names[r]).get_indexer(marks[r]).tolist() for r in names if r in marks
        },
    }


def _columns(problem: Problem, chosen: schedule.Chosen) -> Iterator[dict[str, Any]]:
    times = _TIMES[: 5 if problem.slots else 3 if problem.chart.has_windows else 1]
    for name, cells in problem.chart.table[chosen].items():
        column: dict[str, Any] = {"name": printable(name)}
        if name in times:
            steps = np.diff(to_ticks(cells.to_numpy()), prepend=problem.start_tick)
            yield column | {"type": "time", "cells": steps.tolist()}
        elif cells.dtype.kind in "iuf" and not np.isinf(cells).any():
            yield column | {
                "type": "number",
                "cells": [None if pd.isna(cell) else cell for cell in cells.tolist()],
            }
        else:
            texts = cells.map(cell_text)
            words = sorted(texts.unique(), key=natural_key)
            codes = pd.Index(words).get_indexer(texts).tolist()
            yield column | {"type": "text", "words": words, "cells": codes}


def _clock(problem: Problem) -> dict[str, Any] | None:
    """The zone's offsets go with the page, so that every browser shows the same times."""
    chart = problem.chart
    if chart.epoch is None:
        return None
    ticks = np.concatenate((*chart.window_ticks(),)) if chart.has_windows else problem.ticks
    ends = np.append(ticks, problem.horizon_ticks) / MICROSECONDS
    origin, first, last = chart.dates([problem.start, ends.min(), ends.max()]).tz_convert("UTC")
    moments = pd.date_range(first.floor(_QUARTER), last, freq=_QUARTER)
    local = moments.tz_convert(chart.timezone).tz_localize(None)
    offsets = (local - moments.tz_localize(None)).total_seconds().to_numpy()
    changes = np.flatnonzero(np.diff(offsets, prepend=np.nan) != 0)
    return {
        "zone": chart.timezone,
        "unix": origin.timestamp(),
        "offsets": [[(moments[n] - origin).total_seconds(), offsets[n]] for n in changes],
    }
