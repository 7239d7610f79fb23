"""What a report says, before it becomes a page and files."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

MOST_ROWS_SHOWN = 500


@dataclass(frozen=True)
class Section:
    """`name` is the anchor in the page, and the stem of the figure's or table's file."""

    name: str
    title: str
    caption: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    # The table's first rows as the page shows them, where units or rounding help.
    shown: pd.DataFrame | None = None
    folded: bool = False


@dataclass(frozen=True)
class Content:
    """`tone` is good, open or bad. A headline is a label, a figure and a remark."""

    title: str
    verdict: str
    tone: str
    summary: str
    headlines: list[tuple[str, str, str]]
    sections: list[Section]
    explanation: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    # What the page's script needs for the timeline and the schedule, if it has them.
    explorer: dict[str, Any] | None = None
