"""Finding an earlier plan's contacts among the slots of a new problem."""

import numpy as np
import pandas as pd

from constellation_opt.problems import cells
from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen
from constellation_opt.problems.slots import Slots
from constellation_opt.support.arrays import Ints, group_indices

NONE = -1


def planned_contacts(problem: Problem, chosen: Chosen, shift: int) -> pd.DataFrame:
    """By contact number: names, `start` and `end`, and the window's `opens` and `closes`.

    Times are in microseconds on the new axis. `request` is "" where there is none.
    """
    table = problem.chart.table[chosen]
    own = ("start", "end") if problem.chart.has_windows else ("time", "time")
    columns = (*own, *(("window_start", "window_end") if problem.slots else own))
    times = {
        name: to_ticks(table[column].to_numpy()) + shift
        for name, column in zip(("start", "end", "opens", "closes"), columns, strict=True)
    }
    names = table["request"] if "request" in table else [None] * len(table)
    requests = ["" if cells.is_empty(name) else cells.as_text(name) for name in names]
    return table[["satellite", "station"]].assign(request=requests, **times)


def matched(planned: pd.DataFrame, slots: Slots, tolerance: int) -> pd.DataFrame:
    """With the `window` that is the same pass, and its nearest `slot` for the same request.

    Only the chosen contacts are matched, so the work hardly grows with the number of slots.
    """
    windows, (opens, closes) = slots.windows.table, slots.windows.window_ticks()
    of_pair = windows.groupby(["satellite", "station"]).indices
    by_start = np.argsort(slots.start, kind="stable")
    of_window = [by_start[own] for own in group_indices(slots.window[by_start], len(windows))]
    starts = [slots.start[own] for own in of_window]
    number = {request.name: r for r, request in enumerate(slots.requests)}
    reach = max(tolerance, int(to_ticks(slots.step or 0)))
    longest = int((slots.end - slots.start).max(initial=0))
    served = np.zeros(len(number) + 1, dtype=bool)

    def same_passes(old: pd.Series) -> Ints:
        """The nearest first."""
        own = of_pair.get((old.satellite, old.station), np.zeros(0, np.int64))
        early, late = opens[own] - old.opens, closes[own] - old.closes
        overlap = (opens[own] < old.closes) & (closes[own] > old.opens)
        same = overlap | (np.abs(early + late) <= 2 * tolerance)
        return own[same][np.argsort((np.abs(early) + np.abs(late))[same], kind="stable")]

    def slots_near(old: pd.Series, window: int) -> Ints:
        edges = old.start - max(reach, longest), max(old.end, old.start + reach) + 1
        own = of_window[window][slice(*np.searchsorted(starts[window], edges))]
        own = own[(slots.end[own] > old.start) | (slots.start[own] >= old.start - reach)]
        if number and old.request:
            return own[slots.request[own] == number.get(old.request, NONE)]
        # A contact that served no request may stand for any that is still open.
        return own[~served[slots.request[own]]] if number else own

    found = np.full((len(planned), 2), NONE)
    for row, old in enumerate(planned.itertuples()):
        if not len(passes := same_passes(old)):
            continue
        found[row, 0] = passes[0]
        if len(near := np.concatenate([slots_near(old, window) for window in passes])):
            early, late = slots.start[near] - old.start, slots.end[near] - old.end
            slot = near[np.lexsort((np.abs(early + late), np.abs(early) + np.abs(late)))[0]]
            found[row], served[slots.request[slot]] = (slots.window[slot], slot), True
    window, slot = found.T
    move, kept = np.zeros(len(planned), np.int64), slot != NONE
    now = np.array([slots.start[slot[kept]], slots.end[slot[kept]]])
    move[kept] = np.abs(now - planned.loc[kept, ["start", "end"]].to_numpy().T).max(0)
    return planned.assign(window=window, slot=slot, move=move)
