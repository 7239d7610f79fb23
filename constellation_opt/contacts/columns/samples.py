"""Lists of samples, where a pass is a row for each of many moments in it."""

import math

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells.headers import CONTACT_VOCABULARY, Vocabulary, numbers_passes
from constellation_opt.contacts.columns.events import RowWindows
from constellation_opt.contacts.options import ReadOptions
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.problems.chart import to_ticks
from constellation_opt.support.arrays import Ints, Mask
from constellation_opt.support.units import MICROSECONDS, counted

_LOOK_ANGLES = Vocabulary(
    {
        "azimuth": ("az", "azim", "azimuth angle"),
        "elevation": ("el", "elev", "elevation angle"),
        "range": ("slant range",),
    }
)
# Rows further apart than this may be passes of their own, whatever marks them as one.
_LONGEST_STEP = 15 * 60 * MICROSECONDS
# A block of lines is one pass only if no step in it is this many times the usual one.
_MOST_UNEVEN = 3
# Without any mark, so many equal steps this short are worth a note.
_FEWEST_EQUAL_STEPS, _BRIEF_STEP = 4, 60 * MICROSECONDS
# A pass begins at an elevation of 0 give or take rounding, or a little less from a mountain.
_BELOW_HORIZON = -1.0


def find_windows(
    table: Table, spare: list[str], pairs: Ints, ticks: Ints, dated: bool, options: ReadOptions
) -> RowWindows | None:
    """The windows, if the user or the file says which rows are one pass.

    `spare` are the columns that serve nothing else, and `pairs` numbers each row's pair.
    """
    angles = _LOOK_ANGLES.match(spare)
    column = table.pass_column or next((h for h in spare if _holds_passes(table, h)), None)
    asked = options.use("sample_gap") is not None
    # A row with a start, an end or a length of its own is a whole pass.
    whole = CONTACT_VOCABULARY.match(spare).keys() & {"start", "end", "duration"}
    possible = table.pass_column or (not whole and (angles or column or dated))
    if not (options.longest_step if asked else possible):
        return None
    order = np.lexsort((ticks, pairs))
    # These say of each row, in that order, how it stands to the next.
    steps, joined = np.diff(ticks[order]), np.diff(pairs[order]) == 0
    if column:
        numbers = np.array([cell.strip() for cell in table.cells(column)], dtype=object)[order]
        joined &= (numbers[1:] == numbers[:-1]) & ((numbers[1:] != "") | asked)
    # Rows of one moment are duplicates, and no sign of samples.
    within = steps[joined & (steps > 0)]

    if asked:
        joined &= steps <= to_ticks(options.longest_step)
        sign = "--sample-gap"
    elif table.pass_column or (column and 0 < within.max(initial=0) <= _LONGEST_STEP):
        sign = repr(column)
    elif not column and angles and (longest := _step_in_blocks(table, order, steps, joined)):
        joined &= steps <= longest
        sign = "their blocks of lines"
    else:
        _mention_samples(table, within, numbered=bool(column), has_angles=bool(angles))
        return None
    found = _windows(table, order, joined, angles.get("elevation", [None])[0])
    table.note(
        f"by {sign}, {counted(len(order), 'row')} are samples of "
        f"{counted(len(found.rows), 'window')}, each from its first sample to its last; "
        "--sample-gap 0 keeps each row as a contact"
    )
    return found


def _holds_passes(table: Table, header: str) -> bool:
    """A column `pass` may also say `ascending`, which numbers nothing."""
    return numbers_passes(header) and all(any(map(str.isdigit, c)) for c in table.sample(header))


def _step_in_blocks(table: Table, order: Ints, steps: Ints, joined: Mask) -> int:
    """The longest step, if empty lines or repeated headers part the rows into even runs; else 0."""
    if not table.from_text:
        return 0
    blocks = (table.frame.index.to_numpy() - np.arange(len(order)))[order]
    inside = np.diff(blocks) == 0
    within = steps[joined & inside & (steps > 0)]
    if not (len(within) and (joined & ~inside).any()):
        return 0
    even = within.max() <= min(_LONGEST_STEP, _MOST_UNEVEN * np.median(within))
    return int(within.max()) if even else 0


def _mention_samples(table: Table, steps: Ints, *, numbered: bool, has_angles: bool) -> None:
    if not len(steps):
        return
    usual = int(np.quantile(steps, 0.5, method="lower"))
    equal = np.count_nonzero(steps == usual) >= max(_FEWEST_EQUAL_STEPS, len(steps) / 2)
    if numbered or (has_angles and usual <= _LONGEST_STEP) or (equal and usual <= _BRIEF_STEP):
        table.note(
            "each row counts as a contact; if the rows are samples taken during passes, "
            f"--sample-gap {math.ceil(2 * usual / MICROSECONDS)}s makes windows of them"
        )


def _windows(table: Table, order: Ints, joined: Mask, elevation: str | None) -> RowWindows:
    """The highest sample describes its window, or else the first."""
    begins = np.concatenate([[True], ~joined])[: len(order)]
    firsts, lasts = order[begins], order[np.roll(begins, -1)]
    rows = firsts
    if elevation:
        heights = np.nan_to_num(table.read_numbers(elevation), nan=-np.inf)
        rows = order[pd.Series(heights[order]).groupby(np.cumsum(begins)).idxmax().to_numpy(int)]
        if (below := np.isfinite(heights) & (heights < _BELOW_HORIZON)).any():
            table.note(
                f"{elevation!r} is below the horizon on {table.rows_text(table.frame.index[below])}"
                "; these samples count as in view unless you remove them"
            )
    in_file = np.argsort(firsts)
    return RowWindows(firsts[in_file], lasts[in_file], rows[in_file])
