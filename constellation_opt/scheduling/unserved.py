"""Why a request was not served. A rule is named only where its rows were seen to be full."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from constellation_opt.compiler.compiled import Compiled
from constellation_opt.problems.matching import Matching
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.requests import Request
from constellation_opt.problems.slots import Demand, rooms_for, without_slot
from constellation_opt.support.arrays import Floats, Ints, group_indices
from constellation_opt.support.units import MICROSECONDS, counted, format_number, some

_MOST_NAMED, _MOST_LINES = 4, 20


def unserved(compiled: Compiled, values: Floats) -> dict[str, dict[str, Any]]:
    """For each such request: its `cause`, a `reason` in words, and the requests `displaced_by`."""
    problem = compiled.problem
    if (slots := problem.slots) is None or not slots.requests:
        return {}
    chosen, found = values[: len(problem)] > 0.5, {}
    blocked = _Blocked(compiled, values)
    for request, demand, own, hopeless in prospects(problem):
        if not chosen[own].any():
            fate = _fate(*hopeless) if hopeless else blocked.fate(own, demand.least)
            found[request.name] = fate
    return found


def required_in_conflict(compiled: Compiled, rows: Ints) -> list[str]:
    """Lines on the required requests among these rows, which no schedule obeys together."""
    problem = compiled.problem
    own = [r for r in rows.tolist() if compiled.rule_of_row(r) == "required_requests"]
    if not (own and problem.slots and problem.slots.requests):
        return []
    names, lines, stuck = {compiled.pyomo_rows[r].index() for r in own}, [], []
    for request, _, slots, hopeless in prospects(problem):
        if request.required and hopeless:
            lines.append(f"Request {request.name} is required, but {hopeless[1]}.")
        elif request.name in names:
            stuck.append(f"{request.name} ({counted(len(slots), 'slot')})")
    rules = dict.fromkeys(map(compiled.rule_of_row, rows.tolist()))
    others = [rule for rule in rules if rule != "required_requests"]
    if stuck:
        which = "requests cannot all" if stuck[1:] else "request cannot"
        under = f" under {some(others)}" if others else ""
        lines.append(f"The required {which} be served{under}: {some(stuck)}.")
    return lines[:_MOST_LINES]


def prospects(problem: Problem) -> Iterator[tuple[Request, Demand, Ints, tuple[str, str] | None]]:
    """Each request with its slots, and the cause and reason if they could never serve it."""
    slots = problem.slots
    assert slots
    matching = Matching(slots.requests, slots.windows, problem.rosters)
    all_rooms = rooms_for(slots.windows, problem.horizon_ticks, slots.requests, matching)
    groups = group_indices(slots.request, len(all_rooms))
    for request, demand, rooms, own in zip(
        slots.requests, slots.demands, all_rooms, groups, strict=True
    ):
        hopeless = None
        longest = np.sort(rooms.closes - rooms.opens)[::-1][: request.pieces]
        if not len(own):
            hopeless = without_slot(request, demand, rooms, matching)
        elif (most := int(longest.sum())) < demand.least:
            has, needs = (format_number(ticks / MICROSECONDS) for ticks in (most, demand.least))
            hopeless = "too short", f"its pieces could have {has} s at most, and it needs {needs} s"
        yield request, demand, own, hopeless


def _fate(cause: str, reason: str, displaced_by: list[str] | None = None) -> dict[str, Any]:
    return {"cause": cause, "reason": reason, "displaced_by": displaced_by or []}


class _Blocked:
    """The entries at which adding a contact would break a row that has contacts only."""

    def __init__(self, compiled: Compiled, values: Floats) -> None:
        program, contacts = compiled.constraints, len(compiled.problem)
        self._compiled, self._chosen = compiled, values[:contacts] > 0.5
        rows = self._rows = program.rows
        room = rows.upper + rows.tolerance - rows.activity(values)
        room[rows.most(rows.column) >= contacts] = np.inf
        self._breaks = rows.value > room[rows.row]
        self._forbidden = program.upper[:contacts] < 1
        # A row that is full with nothing chosen, as an outage's is, blocks for good.
        for_good = self._breaks & (rows.value > (rows.upper + rows.tolerance)[rows.row])
        self._barred = self._forbidden | (rows.column_counts(contacts, for_good) > 0)
        self._count = rows.column_counts(contacts, self._breaks) + self._forbidden
        self._entries = np.flatnonzero(self._breaks)
        self._columns, self._for_good = rows.column[self._entries], for_good[self._entries]

    def fate(self, own: Ints, least: int) -> dict[str, Any]:
        """For a request with these slots, none of them chosen, that needs `least` in all."""
        free = self._count[own] == 0
        if free.any() and (free.all() or self._most_time(own[free]) >= least):
            return _fate(
                "not chosen",
                f"nothing chosen is in the way of {free.sum():,} of its {counted(len(own), 'slot')}"
                "; the objective, the time limit or a rule with variables of its own left it out",
            )
        own, each = own[~free], "each of its other slots" if free.any() else "each of its slots"
        lead = "its free slots have too little time; " if free.any() else ""
        slot = int(own[np.lexsort((self._count[own], self._barred[own]))[0]])
        full = self._rows.row[self._entries[self._columns == slot]]
        if self._barred[slot]:
            full = self._rows.row[self._entries[(self._columns == slot) & self._for_good]]
        rules = list(dict.fromkeys(map(self._compiled.rule_of_row, full.tolist())))
        rules += [self._compiled.rule_of_fixing(slot)] * bool(self._forbidden[slot])
        where = self._compiled.problem.describe_contact(slot)
        if self._barred[slot]:
            return _fate("forbidden", f"{lead}{each} is forbidden, as {where} is by {some(rules)}")
        members = self._rows.take(full).column
        rivals = _requests_of(self._compiled.problem, members[self._chosen[members]])
        which = "another" if free.any() else "its least contested slot"
        reason = f"{lead}{which}, {where}, yields to {some(rivals, _MOST_NAMED)}"
        return _fate("displaced", f"{reason} under {some(rules)}", rivals)

    def _most_time(self, contacts: Ints) -> int:
        """At least the time that these slots could give together: each satellite's cover."""
        problem, slots = self._compiled.problem, self._compiled.problem.slots
        assert slots
        satellites, total = problem.chart.table["satellite"].iloc[contacts], 0
        for own in satellites.groupby(satellites.to_numpy()).indices.values():
            start, end = np.sort(slots.start[contacts[own]]), np.sort(slots.end[contacts[own]])
            total += int((end - np.maximum(start, np.append(start[0], end[:-1]))).sum())
        return total


def _requests_of(problem: Problem, contacts: Ints) -> list[str]:
    assert problem.slots
    return [problem.slots.requests[r].name for r in np.unique(problem.slots.request[contacts])]
