"""Why a request was not served. A rule is named only where its rows were seen to be full."""

from typing import Any

import numpy as np

from constellation_opt.compiler.compiled import Compiled
from constellation_opt.problems.problem import Problem, group_indices
from constellation_opt.problems.slots import Rooms, rooms_for
from constellation_opt.support.arrays import Floats, Ints
from constellation_opt.support.units import MICROSECONDS, counted, format_duration, some

_MOST_NAMED = 4


def unserved(compiled: Compiled, values: Floats) -> dict[str, dict[str, Any]]:
    """For each such request: its `cause`, a `reason` in words, and the requests `displaced_by`."""
    problem = compiled.problem
    if (slots := problem.slots) is None or not slots.requests:
        return {}
    chosen, found = values[: len(problem)] > 0.5, {}
    rooms, _ = rooms_for(slots.windows, problem.horizon_ticks, slots.requests, problem.rosters)
    own_slots, blocked = group_indices(slots.request, len(rooms)), _Blocked(compiled, values)
    for request, demand, room, own in zip(
        slots.requests, slots.demands, rooms, own_slots, strict=True
    ):
        if chosen[own].any():
            continue
        lengths = (slots.end - slots.start)[own]
        if not len(room.window):
            fate = _fate("no window", "no window matches it in the time that it allows")
        elif not len(own) or (room.closes - room.opens).sum() < demand.least:
            fate = _too_short(room, demand.least if len(own) else demand.shortest or demand.least)
        else:
            # The slots that would serve it alone, if it has any.
            alone = own[lengths >= demand.least]
            fate = blocked.fate(alone if len(alone) else own, in_pieces=not len(alone))
        found[request.name] = fate
    return found


def _fate(cause: str, reason: str, displaced_by: list[str] | None = None) -> dict[str, Any]:
    return {"cause": cause, "reason": reason, "displaced_by": displaced_by or []}


def _too_short(rooms: Rooms, needed: int) -> dict[str, Any]:
    longest = int((rooms.closes - rooms.opens).max())
    if longest >= needed:
        return _fate("too short", "its windows hold no slot on this grid; a finer --step may help")
    longest_text, needed_text = (format_duration(t / MICROSECONDS) for t in (longest, needed))
    return _fate("too short", f"its longest window has {longest_text}, and it needs {needed_text}")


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
        self._columns = rows.column[self._entries]

    def fate(self, own: Ints, *, in_pieces: bool) -> dict[str, Any]:
        if (free := int((self._count[own] == 0).sum())) > 0:
            verb = "are" if free > 1 else "is"
            pieces = " for pieces" if in_pieces else ""
            return _fate(
                "not chosen",
                f"{free:,} of its {counted(len(own), 'slot')}{pieces} {verb} not taken; a rule "
                "with variables of its own, the objective or the time limit left it out",
            )
        slot = int(own[np.lexsort((self._count[own], self._barred[own]))[0]])
        full = self._rows.row[self._entries[self._columns == slot]]
        if self._barred[slot]:
            full = full[self._rows.take(full).activity(self._chosen) == 0]
        rules = list(dict.fromkeys(map(self._compiled.rule_of_row, full.tolist())))
        rules += [self._compiled.rule_of_fixing(slot)] * bool(self._forbidden[slot])
        where = self._compiled.problem.describe_contact(slot)
        if self._barred[slot]:
            return _fate(
                "forbidden", f"each of its slots is forbidden, as {where} is by {some(rules)}"
            )
        members = self._rows.take(full).column
        rivals = _requests_of(self._compiled.problem, members[self._chosen[members]])
        reason = f"its least contested slot, {where}, yields to {some(rivals, _MOST_NAMED)}"
        return _fate("displaced", f"{reason} under {some(rules)}", rivals)


def _requests_of(problem: Problem, contacts: Ints) -> list[str]:
    assert problem.slots
    return [problem.slots.requests[r].name for r in np.unique(problem.slots.request[contacts])]
