"""TAT-C's tables, in which `aggregate_observations` joins the names of merged passes."""

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells.headers import key
from constellation_opt.contacts.tables.grid import Table

_JOINT = ", "


def unjoin_satellites(table: Table) -> None:
    """`A, A` is one satellite with two instruments. `A, B` is a pass that neither of them has."""
    headers = {key(header): header for header in table.frame}
    codes, cells = pd.factorize(table.cells(headers["satellite"]))
    if not any(_JOINT in cell for cell in cells):
        return
    names = np.array([_repeated(cell) for cell in cells], dtype=object)[codes]
    # A name may have a comma of its own. Merged passes have their instruments joined as well.
    column = headers.get("instrument", headers["satellite"])
    merged = np.array([_JOINT in cell for cell in table.cells(column)])
    mixed = merged & np.array([_JOINT in name for name in names]) & (names == cells[codes])
    table.fault_rows(
        mixed,
        lambda row: (
            f"{names[row]!r} is the merged pass of different satellites, whose own windows are "
            "lost; save the observations before TAT-C's aggregate_observations"
        ),
    )
    if (joined := names != cells[codes]).any():
        first = joined.argmax()
        table.note(
            f"{cells[codes[first]]!r} is the satellite {names[first]!r}, whose passes TAT-C "
            f"merged ({table.rows_text(table.frame.index[joined])})"
        )
        table.frame[headers["satellite"]] = pd.Series(names, index=table.frame.index, dtype=object)


def _repeated(cell: str) -> str:
    """The shortest name that the cell repeats."""
    parts = cell.split(_JOINT)
    length = next(n for n in range(1, len(parts) + 1) if parts == parts[:n] * (len(parts) // n))
    return _JOINT.join(parts[:length])
