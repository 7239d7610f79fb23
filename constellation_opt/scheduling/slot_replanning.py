"""Planning slots again. What has begun stays exactly as it was, on the new grid or off it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.formulations.core import Model, Rule, Sums, indexed
from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.problem import Problem, with_slots
from constellation_opt.problems.requests import Request
from constellation_opt.problems.schedule import Chosen
from constellation_opt.problems.slots import SLOT_ARRAYS, Slots
from constellation_opt.results.requests import PIECES_BEFORE, TIME_BEFORE, before_horizon
from constellation_opt.scheduling.slot_matching import NONE, matched, planned_contacts
from constellation_opt.scheduling.warm_start import WarmStart, examples
from constellation_opt.support.arrays import Ints
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import MICROSECONDS, counted, format_duration, some


def carry_over_to_slots(
    problem: Problem, old: Problem, chosen: Chosen, shift: int, tolerance: int, moment: int | None
) -> WarmStart:
    """`shift` puts a time of `old` on the new axis, where `moment` is the freeze time."""
    slots = problem.slots
    assert slots
    plan = matched(planned_contacts(old, chosen, shift), slots, tolerance)
    has_begun = plan["start"] < (-np.inf if moment is None else moment)
    begun, ahead = plan[has_begun], plan[~has_begun]
    notes = [*_notes_on_matches(old, ahead), *_notes_on_requests(problem, old, ahead, moment)]
    start = np.isin(np.arange(len(problem)), ahead["slot"])
    if moment is None:
        return WarmStart(problem, start, notes=tuple(notes))

    first, last = problem.horizon_ticks
    is_over = (begun["start"] < first) & (begun["end"] <= first)
    flown = begun[~is_over & ((begun["start"] < last) | (begun["end"] <= last))]
    _require_freezable(slots, old, flown, tolerance)
    withdrawn = _withdrawn(slots, old, flown)
    requests = _with_history((*slots.requests, *withdrawn), old, begun, first, shift)
    number = {request.name: r for r, request in enumerate(requests)}
    flown = flown.assign(
        request=[number.get(name, NONE) for name in flown["request"]],
        start=flown["start"].clip(lower=first),
        end=flown["end"].clip(upper=last),
    )
    listed = pd.DataFrame({name: getattr(slots, name) for name in SLOT_ARRAYS})
    on_grid = _places(flown, listed) != NONE
    wider = pd.concat([listed, flown.loc[~on_grid, SLOT_ARRAYS].drop_duplicates()])
    arrays = {name: wider[name].to_numpy(np.int64) for name in SLOT_ARRAYS}
    problem, place = with_slots(problem, replace(slots, requests=requests, **arrays))
    kept = place[_places(flown, wider)]

    unmoved = place[ahead.loc[(ahead["slot"] != NONE) & (ahead["move"] == 0), "slot"]]
    closed = np.setdiff1d(_too_late(problem, moment, unmoved), kept)
    start = np.isin(np.arange(len(problem)), [*place[np.flatnonzero(start)], *kept])
    start[closed] = False
    under_way = int((flown["end"] > moment).sum())
    notes.append(
        f"froze {counted(len(kept), 'chosen slot')}, {under_way:,} of them in progress, and "
        f"closed {counted(len(closed), 'other slot')} that would begin before the freeze time"
    )
    if not on_grid.all():
        notes.append(
            f"added {counted((~on_grid).sum(), 'frozen slot')} that this grid, these windows or "
            f"these requests do not give: {examples(problem, kept[~on_grid])}"
        )
    if withdrawn:
        names = some([request.name for request in withdrawn])
        notes.append(f"no longer listed, but kept with its frozen slots alone: request {names}")
    if earlier := [request.name for request in requests if any(before_horizon(request))]:
        notes.append(
            "served before the horizon, which counts towards its duration and pieces, but not in "
            f"the objective: request {some(earlier)}"
        )
    return WarmStart(problem, start, _frozen(kept, closed, len(slots.requests)), tuple(notes))


def _frozen(kept: Ints, closed: Ints, listed: int) -> Rule:
    """The requests after the first `listed` have been withdrawn, and have only kept slots."""

    def frozen(m: Model) -> Any:
        """x_c = 1 if c has begun,    Σ x_c ≤ 0 over the other slots of the past

        A request gets only the pieces and the time that it did not get before the horizon.
        """
        assert m.problem.slots
        total = Sums(m)
        rows: dict[Any, Any] = {("begun", c): m.x[c] == 1 for c in kept.tolist()}
        if len(closed):
            rows["past", "others"] = total(closed) <= 0
        for request in m.problem.slots.requests[:listed]:
            seconds, pieces = before_horizon(request)
            if not (seconds or pieces) or not (own := m.contacts_of_request[request.name]):
                continue
            if most := request.pieces if request.split else 1:
                rows["pieces", request.name] = total(own) <= max(0, most - pieces)
            if request.split and request.duration:
                got = total(own, [m.length[c] for c in own])
                rows["time", request.name] = got <= max(0, request.duration - seconds)
        return indexed(rows, 2)

    return frozen


def _places(rows: pd.DataFrame, among: pd.DataFrame) -> Ints:
    known = pd.MultiIndex.from_frame(among[SLOT_ARRAYS])
    return np.asarray(known.get_indexer(pd.MultiIndex.from_frame(rows[SLOT_ARRAYS])))


def _too_late(problem: Problem, moment: int, planned: Ints) -> Ints:
    """The slots that start before the moment, or need a set-up before it that was not planned."""
    assert problem.slots
    setup = to_ticks(problem.chart.table.get("setup", np.zeros(len(problem))))
    setup[planned] = 0
    return np.flatnonzero(problem.slots.start - setup < moment)


def _require_freezable(slots: Slots, old: Problem, flown: pd.DataFrame, tolerance: int) -> None:
    faults = [
        f"cannot freeze {old.describe_contact(c)}: the chart has no such window within "
        f"{format_duration(tolerance / MICROSECONDS)} (see --match-within)"
        for c in flown.index[flown["window"] == NONE]
    ]
    known = {request.name for request in (*slots.requests, *_requests_of(old))}
    faults += [
        f"cannot freeze {old.describe_contact(c)}: the earlier plan does not say which request "
        "it served; start the horizon after it with --start"
        for c in flown.index[~flown["request"].isin(known) & bool(slots.requests)]
    ]
    if faults:
        raise InputError(faults)


def _withdrawn(slots: Slots, old: Problem, flown: pd.DataFrame) -> list[Request]:
    """The requests that have frozen slots, and that the new table lacks."""
    if not slots.requests:
        return []
    lacking = set(flown["request"]) - {request.name for request in slots.requests}
    # Its limits have no more to decide, and may not suit the new chart or length.
    limits = ("satellites", "stations", "earliest", "latest", "min_piece", "pieces")
    unlimited: dict[str, Any] = dict.fromkeys(limits) | {"min_duration": 0.0}
    shortest = slots.length[0] if slots.length else 0.0
    return [
        replace(
            request,
            **unlimited,
            duration=request.duration and max(request.duration, shortest),
            other={column: request.other.get(column) for column in slots.requests[0].other},
        )
        for request in _requests_of(old)
        if request.name in lacking
    ]


def _with_history(
    requests: tuple[Request, ...], old: Problem, begun: pd.DataFrame, first: int, shift: int
) -> tuple[Request, ...]:
    """Each request with what it got before the horizon, which the result hands on in turn.

    Only what lies in a request's own period counts, since tomorrow's table may use the name again.
    """
    inherited = {request.name: before_horizon(request) for request in _requests_of(old)}
    past = begun[begun["start"] < first]
    starts, ends, rows = past["start"].to_numpy(), past["end"].to_numpy(), past.groupby("request")
    history = []
    for request in requests:
        earliest = -np.inf if request.earliest is None else to_ticks(request.earliest)
        own = rows.indices.get(request.name, np.zeros(0, np.int64))
        own = own[starts[own] >= earliest]
        seconds, pieces = inherited.get(request.name, (0.0, 0))
        if earliest >= old.start_tick + shift:
            seconds, pieces = 0.0, 0
        seconds += int((np.minimum(ends[own], first) - starts[own]).sum()) / MICROSECONDS
        # A piece that is still in progress is counted as a slot of the new problem.
        history.append((seconds, pieces + int((ends[own] <= first).sum())))
    if not any(map(any, history)):
        return requests
    return tuple(_after(request, *got) for request, got in zip(requests, history, strict=True))


def _after(request: Request, seconds: float, pieces: int) -> Request:
    request = replace(
        request, other=request.other | {TIME_BEFORE: seconds, PIECES_BEFORE: float(pieces)}
    )
    if not (seconds or pieces):
        return request
    if not request.split:
        return replace(request, required=False)
    least = request.duration if request.min_duration is None else request.min_duration
    lacking = max(0.0, round((least or 0) - seconds, 6))
    return replace(request, min_duration=lacking, required=request.required and lacking > 0)


def _requests_of(problem: Problem) -> tuple[Request, ...]:
    return problem.slots.requests if problem.slots else ()


def _notes_on_matches(old: Problem, ahead: pd.DataFrame) -> Iterator[str]:
    lost, noun = ahead.index[ahead["slot"] == NONE], "slot" if old.slots else "contact"
    note = f"matched {len(ahead) - len(lost):,} of {counted(len(ahead), f'planned {noun}')}"
    if moved := np.count_nonzero(ahead["move"]):
        most = format_duration(ahead["move"].max() / MICROSECONDS)
        note += f"; {moved:,} moved to the nearest slot, with an end shifted by at most {most}"
    yield f"warm start: {note}"
    if len(lost):
        yield (
            f"warm start: left out {counted(len(lost), f'planned {noun}')} with no like slot in "
            f"this problem: {examples(old, lost.to_numpy())}"
        )


def _notes_on_requests(
    problem: Problem, old: Problem, ahead: pd.DataFrame, moment: int | None
) -> Iterator[str]:
    was, now = ([request.name for request in _requests_of(each)] for each in (old, problem))
    for word, names, others in (("new", now, set(was)), ("withdrawn", was, set(now))):
        if others and (changed := [name for name in names if name not in others]):
            yield f"warm start: {counted(len(changed), f'{word} request')}: {some(changed)}"
    unseen = set(ahead.loc[ahead["start"] < problem.start_tick, "request"])
    if moment is None:
        unseen |= {request.name for request in _requests_of(old) if any(before_horizon(request))}
    if again := [name for name in now if name in unseen]:
        yield (
            f"warm start: planned before this horizon, and may now be served again: request "
            f"{some(again)}; --freeze-before at the horizon's start or later prevents that"
        )
