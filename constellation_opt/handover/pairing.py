"""Which entry of an earlier plan has become which entry of a later one."""

import numpy as np
import pandas as pd

from constellation_opt.handover.entries import NAMES, TIMES
from constellation_opt.problems.same_passes import same_passes
from constellation_opt.support.arrays import Ints

UNPAIRED = -1


def forerunners(old: pd.DataFrame, new: pd.DataFrame, tolerance: int) -> Ints:
    """For each row of `new`, the row of `old` that it was. The surest likeness goes first.

    An entry that is `past` keeps its request's later pieces apart from it: they are not it, moved.
    """
    found = np.full(len(new), UNPAIRED)
    old, new = old.reset_index(drop=True), new.reset_index(drop=True)

    def pair(was: pd.DataFrame, now: pd.DataFrame, rows: tuple[Ints, Ints]) -> None:
        nonlocal old, new
        was_rows, now_rows = was.index[rows[0]], now.index[rows[1]]
        found[now_rows] = was_rows
        old, new = old.drop(was_rows), new.drop(now_rows)

    pair(old, new, _in_order(old, new, [*NAMES, *TIMES]))
    pair(old, new, same_passes(old, new, tolerance, NAMES))
    old = old[~old["past"]]
    windows = [rows.assign(start=rows["opens"], end=rows["closes"]) for rows in (old, new)]
    pair(old, new, same_passes(windows[0], windows[1], tolerance, NAMES))
    old = old[old["request"] != ""]
    for names in (NAMES, ["request"]):
        pair(old, new, _in_order(old, new, names))
    return found


def _in_order(old: pd.DataFrame, new: pd.DataFrame, columns: list[str]) -> tuple[Ints, Ints]:
    """Among rows that agree in these columns, the first with the first, and so on."""
    was, now = (
        rows[columns].assign(turn=rows.groupby(columns).cumcount(), row=np.arange(len(rows)))
        for rows in (old, new)
    )
    both = was.merge(now, on=[*columns, "turn"])
    return both["row_x"].to_numpy(np.int64), both["row_y"].to_numpy(np.int64)
