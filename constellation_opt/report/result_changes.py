"""What a report says of the changes since an earlier plan."""

from constellation_opt.handover.changes import (
    CHANGE_TIMES,
    change_counts,
    change_summary,
    change_table,
)
from constellation_opt.handover.revisions import revision_of
from constellation_opt.report.content import Section
from constellation_opt.results.result import Result

_MOST_ROWS_UNFOLDED = 15


def change_sections(result: Result) -> list[Section]:
    if not result.revision:
        return []
    revision, chart = revision_of(result), result.problem.chart
    table = change_table(revision)
    counts = change_counts(table).reset_index()
    caption = f"Contacts since the earlier plan: {change_summary(revision)}."
    if "array" in table:
        caption += " An array's contact is listed for each of its members too."
    folded = len(counts) > _MOST_ROWS_UNFOLDED
    sections = [Section("changes", "Changes", caption, table=counts, folded=folded)]
    if table.empty:
        return sections
    shown, caption = table.copy(), "By station, with times in seconds."
    if chart.epoch is not None:
        caption = f"By station, with dates in {chart.timezone}."
        for name in CHANGE_TIMES:
            dates = chart.dates(table[name].fillna(0).to_numpy()).strftime("%Y-%m-%d %H:%M:%S")
            shown[name] = dates.where(table[name].notna(), "")
    if not chart.has_windows:
        shown = shown.drop(columns=["end", "was_end"])
    shown = shown.rename(columns={"was_start": "earlier start", "was_end": "earlier end"})
    folded = len(table) > _MOST_ROWS_UNFOLDED
    title = "Changed contacts"
    return [*sections, Section("changed", title, caption, table=table, shown=shown, folded=folded)]
