"""Lists of events, where a pass is a row for its rise, one for its set and perhaps its peak."""

import re
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells.headers import LONGEST_VALUE, words
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.support.arrays import Ints, Mask
from constellation_opt.support.units import counted, some


class _Event(IntEnum):
    """Numbered as by Skyfield's `find_events`."""

    RISE = 0
    PEAK = 1
    SET = 2
    OTHER = 3


_SPELLINGS = {
    _Event.RISE: "rises?|rising|aos|acquisition|start|begin",
    _Event.PEAK: "peak|culminat[a-z]*|tca|max|maximum|maxel|highest|transit|closest|apex|mid",
    _Event.SET: "sets?|setting|los|loss|end|stop",
}
_SUBJECTS = {"sat", "satellite", "pass", "contact", "access", "visibility", "window"}
_MOST_SPELLINGS = 1000


@dataclass
class RowWindows:
    """For each window, the positions of its rise, its set, and the row that describes it."""

    rises: Ints
    sets: Ints
    rows: Ints
    # The column that said no more than which row is which.
    column: str | None = None


def find_windows(table: Table, spare: list[str], pairs: Ints, ticks: Ints) -> RowWindows | None:
    """The windows, if one of the `spare` columns holds events. `pairs` numbers each row's pair."""
    for column in spare:
        if (events := _events(table, column)) is not None:
            break
    else:
        for column in filter(_says_event, spare):
            if len(kinds := set(table.sample(column))) in (2, 3):
                table.note(
                    f"each row counts as a contact; if {column!r} ({some(sorted(kinds))}) marks "
                    "the stages of a pass, call them rise, peak and set"
                )
        return None
    order = np.lexsort((ticks, pairs))
    windows, cut, repeated = _pair_up(order[events[order] != _Event.OTHER], events, pairs)
    if repeated.any() and table.cells(column)[0].strip().isdigit():
        table.note(f"the numbers in {column!r} are no rises and sets in turn, so rows are contacts")
        return None
    table.fault_rows(
        repeated,
        lambda row: (
            f"{table.cells(column)[row].strip()!r} is out of turn: the rises and sets of one "
            "satellite at one station must alternate"
        ),
    )
    table.note(f"{column!r} lists rises and sets, which make {counted(len(windows), 'window')}")
    if cut:
        lines = table.rows_text(table.frame.index[sorted(cut)])
        table.note(f"skipped passes that lack a rise or a set as the list begins or ends: {lines}")
    if (other := events == _Event.OTHER).any():
        shown = some([repr(cell) for cell in pd.unique(table.cells(column)[other])], 3)
        table.note(f"skipped other events ({shown}) on {table.rows_text(table.frame.index[other])}")
    rises, sets, rows = np.array(sorted(windows), dtype=np.int64).reshape(-1, 3).T
    return RowWindows(rises, sets, rows, column)


def _says_event(header: str) -> bool:
    return bool({"event", "events"} & set(words(header)))


def _events(table: Table, column: str) -> Ints | None:
    """Each row's event, if the column is mostly events and has both rises and sets."""
    numbered = _says_event(column)
    if all(_event(cell, numbered) == _Event.OTHER for cell in table.sample(column)):
        return None
    codes, cells = pd.factorize(table.cells(column))
    if len(cells) > _MOST_SPELLINGS:
        return None
    events = np.array([_event(cell, numbered) for cell in cells], dtype=np.int64)[codes]
    counts = np.bincount(events, minlength=len(_Event))
    mostly = numbered or 2 * counts[_Event.OTHER] < len(events)
    if cells[0].strip().isdigit():
        mostly = counts[_Event.PEAK] > 0 and not counts[_Event.OTHER]
    return events if mostly and counts[_Event.RISE] and counts[_Event.SET] else None


def _event(cell: str, numbered: bool) -> _Event:
    if numbered and cell.strip() in ("0", "1", "2"):
        return _Event(int(cell))
    word = next((word for word in words(cell[:LONGEST_VALUE]) if word not in _SUBJECTS), "")
    return next((e for e, form in _SPELLINGS.items() if re.fullmatch(form, word)), _Event.OTHER)


def _pair_up(
    order: Ints, events: Ints, pairs: Ints
) -> tuple[list[tuple[int, int, int]], list[int], Mask]:
    """The windows, the rows of passes that the list's ends cut, and the rows out of turn."""
    windows, cut = [], []
    out_of_turn = np.zeros(len(events), dtype=bool)
    for rows in np.split(order, np.flatnonzero(np.diff(pairs[order])) + 1):
        current: list[int] = []
        begun = False
        for row in rows.tolist():
            if events[row] == _Event.RISE:
                out_of_turn[row] = bool(current)
                current, begun = [row], True
            elif not current and begun:
                out_of_turn[row] = True
            elif events[row] == _Event.PEAK:
                current.append(row)
            else:
                if begun:
                    windows.append((current[0], row, current[min(1, len(current) - 1)]))
                else:
                    cut += [*current, row]
                current, begun = [], True
        cut += current
    return windows, cut, out_of_turn
