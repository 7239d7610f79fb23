"""What changed since the plan before, as tables and as lines for a terminal."""

from collections.abc import Callable

import pandas as pd

from constellation_opt.handover.entries import with_owners
from constellation_opt.handover.revisions import Revision
from constellation_opt.results.summary import aligned
from constellation_opt.support.units import MICROSECONDS, counted, format_duration, printable

KINDS = ["added", "dropped", "moved"]
CHANGE_TIMES = ["start", "end", "was_start", "was_end"]
_MOST_STATIONS_SHOWN = 12


def change_table(revision: Revision, by: str = "station") -> pd.DataFrame:
    """A row for each change and each station or satellite that it concerns, in seconds."""
    rows = with_owners(revision.changes, by).sort_values("owner", kind="stable", ignore_index=True)
    other = "satellite" if by == "station" else "station"
    table = pd.DataFrame({by: rows["owner"], "change": rows["change"], other: rows[other]})
    if (rows[by] != rows["owner"]).any():
        table["array"] = rows[by].where(rows[by] != rows["owner"], "")
    if (rows["request"] != "").any():
        table["request"] = rows["request"]
    for name in CHANGE_TIMES:
        absent = "added" if name.startswith("was_") else "dropped"
        table[name] = (rows[name] / MICROSECONDS).where(rows["change"] != absent)
    return table


def change_counts(table: pd.DataFrame, by: str = "station") -> pd.DataFrame:
    """How many contacts each station or satellite with a change has had added, dropped, moved."""
    kinds = pd.DataFrame({kind: table["change"] == kind for kind in KINDS})
    return kinds.groupby(table[by], sort=False).sum()


def change_summary(revision: Revision) -> str:
    kinds = revision.changes["change"]
    counts = ", ".join(f"{(kinds == kind).sum():,} {kind}" for kind in KINDS)
    unchanged = len(revision.entries) - (kinds != "dropped").sum()
    summary = f"{counts}, {unchanged:,} unchanged"
    if revision.past:
        summary += f"; {counted(revision.past, 'contact')} before this horizon, left as planned"
    return summary


def change_overview(revision: Revision) -> list[str]:
    """The summary, and the counts of the stations with the most changes."""
    lines = [f"since the earlier plan: {change_summary(revision)}"]
    counts = change_counts(change_table(revision))
    if counts.empty:
        return lines
    shown = counts.loc[counts.sum(axis=1).nlargest(_MOST_STATIONS_SHOWN).index]
    columns = {kind: [f"{count:,}" for count in shown[kind]] for kind in KINDS}
    lines += aligned({"station": list(map(printable, shown.index))}, columns)
    more = f"{len(counts) - len(shown):,} more; " if len(counts) > len(shown) else ""
    return [*lines, f"({more}the commands plan and report list each change)"]


def change_lines(
    table: pd.DataFrame, by: str, when: Callable[[float, str], str], most: int | None
) -> list[str]:
    """Each one's counts, and its first changes. `when` words a time at a station."""
    lines, counts = [], change_counts(table, by)
    for owner, rows in table.groupby(by, sort=False):
        own = ", ".join(f"{count:,} {kind}" for kind, count in counts.loc[owner].items() if count)
        lines.append(f"{owner}: {own}")
        lines += [f"  {_line(row, by, when)}" for row in rows.iloc[:most].to_dict("records")]
        if most is not None and len(rows) > most:
            lines.append(f"  and {len(rows) - most:,} more; --all lists them")
    return [printable(line) for line in lines]


def _line(row: dict, by: str, when: Callable[[float, str], str]) -> str:
    prefix = "was_" if row["change"] == "dropped" else ""
    start, end = row[f"{prefix}start"], row[f"{prefix}end"]
    line = f"{row['change']:<8} {when(start, row['station'])}  "
    line += row["satellite" if by == "station" else "station"]
    line += f", for {format_duration(end - start)}" if end > start else ""
    line += "".join(f", {name} {row[name]}" for name in ("request", "array") if row.get(name))
    if row["change"] == "moved":
        was = []
        if shift := start - row["was_start"]:
            was.append(f"{format_duration(abs(shift))} {'later' if shift > 0 else 'earlier'}")
        if growth := round(end - row["was_end"] - shift, 6):
            was.append(f"{format_duration(abs(growth))} {'longer' if growth > 0 else 'shorter'}")
        line += f" ({', '.join(was)})"
    return line
