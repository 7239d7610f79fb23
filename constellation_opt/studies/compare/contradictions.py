"""Finding runs of one problem that cannot both be right."""

import math
from collections.abc import Sequence

from constellation_opt.objectives.catalogue import STATED, measure_named
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.studies.store import Record
from constellation_opt.support.units import format_number

# What `solve` allows between a solver's bound and a checked schedule.
_RELATIVE_SLACK = 10 * TOLERANCE


def contradictions(rows: Sequence[Record], labels: Sequence[str]) -> list[str]:
    """For each run of one problem and objective, what it contradicts, or "".

    A run puts the optimum between its bound and its value, so two optima that differ within
    their gaps agree.
    """
    found = [""] * len(rows)
    sense = next((row["sense"] for row in rows if row.get("sense")), None)
    spans = [_span(row, sense) for row in rows]
    runs = range(len(rows))
    highest = max(runs, key=lambda run: spans[run][0])
    lowest = min(runs, key=lambda run: spans[run][1])
    scheduled = next((run for run in runs if rows[run].get("value") is not None), None)
    refuted = next((run for run in runs if rows[run]["status"] == "infeasible"), None)
    for run, row in enumerate(rows):
        other = None
        if row["status"] == "infeasible":
            other = scheduled
        elif _above(spans[run][0], spans[lowest][1], row):
            other = lowest
        elif _above(spans[highest][0], spans[run][1], row):
            other = highest
        elif row.get("value") is not None:
            other = refuted
        if other is not None:
            found[run] = f"{_claim(row)}, but {labels[other]} has {_claim(rows[other])}"
    return found


def _span(row: Record, sense: str | None) -> tuple[float, float]:
    low, high = row.get("bound"), row.get("value")
    if sense == "max":
        low, high = high, low
    elif sense is None:
        # Only a model's own objective can have an unknown sense.
        low, high = (None, None) if low is None or high is None else sorted((low, high))
    return -math.inf if low is None else low, math.inf if high is None else high


def _above(low: float, high: float, row: Record) -> bool:
    if not low > high:
        return False
    if measure_named(row["objective"]).is_count and not row.get("custom"):
        return low - high > 0.5
    if (stated := STATED.get(row["objective"])) and not row.get("custom"):
        # The tolerance is the model's, and a root would enlarge it.
        low, high = stated.stated(low), stated.stated(high)
    return low - high > _RELATIVE_SLACK * max(1.0, abs(low), abs(high))


def _claim(row: Record) -> str:
    if row["status"] == "infeasible":
        return "a proof of infeasibility"
    if row.get("value") == row.get("bound"):
        return f"the optimum {format_number(row['value'])}"
    figures = (name for name in ("value", "bound") if row.get(name) is not None)
    return " and ".join(f"the {name} {format_number(row[name])}" for name in figures)
