"""What the report of a study says."""

import re
from collections.abc import Callable, Iterator

import pandas as pd

from constellation_opt.objectives.catalogue import measure_named
from constellation_opt.report.comparison import (
    axis_title,
    best_run,
    case_columns,
    checked_runs,
    comparison_table,
    groups,
    labels,
    method_columns,
    varying,
)
from constellation_opt.report.content import MOST_ROWS_SHOWN, Content, Section
from constellation_opt.report.headlines import study_headlines
from constellation_opt.report.study_figures import plot_profiles
from constellation_opt.report.study_latency import latency_tradeoff
from constellation_opt.report.study_tradeoff import (
    CHOICE_AXES,
    plot_revisit_tradeoff,
    plot_tradeoff,
    swept_axes,
)
from constellation_opt.report.tables import Rounded, cell_text, rounded_column
from constellation_opt.report.text import seconds_text
from constellation_opt.results.summary import WHOLE_FROM
from constellation_opt.support.units import counted, format_duration, format_optimality_gap, some

_SETUP = ["time_limit", "threads", "host", "versions"]
_OUTCOME = ["status", "value", "bound", "gap", "then_status", "then_value", "then_gap", "cost"]
_OUTCOME += ["requests_served", "grid", "mean_latency", "max_latency"]
_EFFORT = ["build_seconds", "solve_seconds", "peak_memory_mb"]
_MODEL = ["relaxation", "variables", "rows", "nonzeros"]
_FORMATS: dict[str, Callable[[float], str]] = {
    **dict.fromkeys(("gap", "then_gap"), format_optimality_gap),
    **dict.fromkeys(("build_seconds", "solve_seconds"), seconds_text),
    **dict.fromkeys(("revisit", "revisit_bound", "mean_latency", "max_latency"), format_duration),
    "peak_memory_mb": "{:,.0f}".format,
}
_HEADINGS = {"tau": "τ (s)", "build_seconds": "build (s)", "solve_seconds": "solve (s)"}
_HEADINGS |= {"peak_memory_mb": "memory (MB)", "time_limit": "Time limit (s)"}
_HEADINGS |= {"max_gap": "max gap (s)", "step": "step (s)", "grid": "grid (s)"}
_HEADINGS |= {"requests_served": "requests served", "deadline": "deadline (s)"}
_HEADINGS |= {"downlink_tau": "downlink τ (s)"}
_FAILED = ["timeout", "crashed", "error"]
_MOST_VALUES_LISTED, _MOST_CASES_NAMED = 20, 3


def describe_study(given: pd.DataFrame, title: str) -> Content:
    runs = checked_runs(given)
    contradicted, failed = (runs["contradiction"] != "").sum(), runs["status"].isin(_FAILED).sum()
    if contradicted:
        verdict, tone = "contradictions", "bad"
        summary = f"{contradicted:,} of {counted(len(runs), 'run')} contradict each other."
    else:
        verdict, tone = "no contradiction", "open" if failed else "good"
        summary = "No run contradicts another."
    if failed:
        summary += f" {counted(failed, 'run')} failed or had to be stopped."
    best = pd.DataFrame(map(best_run, groups(runs, case_columns(runs))))
    headlines = study_headlines(best)
    headlines.append(("Runs", f"{len(runs):,}", f"on {counted(len(best), 'case')}"))
    headlines += [
        (str(status).title(), f"{count:,}", f"{100 * count / len(runs):.0f} % of the runs")
        for status, count in runs["status"].value_counts().items()
    ]
    headlines.append(("Run time", format_duration(runs["total_seconds"].sum()), "in all"))
    if (planned := given.attrs.get("planned", 0)) > len(runs):
        summary += f" Only {len(runs):,} of the {planned:,} planned runs are here."
        tone = "bad" if contradicted else "open"
    return Content(
        title=title,
        verdict=verdict,
        tone=tone,
        summary=summary,
        headlines=headlines,
        sections=_sections(given, runs),
        notes=given.attrs.get("notes", []),
        facts=_facts(given),
    )


def _sections(given: pd.DataFrame, runs: pd.DataFrame) -> list[Section]:
    keys = varying(runs, _grid(runs)) or ["input"]
    sections = []
    if runs["contradiction"].any():
        table = runs.loc[runs["contradiction"] != "", [*keys, "value", "bound", "contradiction"]]
        sections.append(_table("contradictions", "Contradictions", "", table))
    comparison = comparison_table(runs)
    shown = _readable(comparison)
    for solver in runs["solver"].unique():
        # Flush right, even if this solver has no time at all.
        cells = [Rounded(c) if isinstance(c, str) else c for c in shown[solver]]
        shown[solver] = pd.Series(cells, dtype=object)
    caption = (
        "Under each solver: its solve time in seconds where it proved the optimum (the median "
        "over seeds), or else what happened. The value is the best in its row: "
        f"{'; '.join(map(_value_meaning, runs['objective'].unique()))}."
    )
    if "grid" in runs:
        caption += " With slots, an optimum or a bound holds for its run's grid alone."
    sections.append(Section("comparison", "Comparison", caption, table=comparison, shown=shown))
    sections += [*latency_tradeoff(runs), *_tradeoffs(runs)]
    if "selected" in runs:
        sections.append(_choices(runs))
    if len(groups(runs, method_columns(runs))) > 1:
        caption = (
            "The share of the instances settled with a proof, within a multiple of the fastest "
            "time. Higher is better: the left edge shows who was fastest, and the right edge who "
            "finished."
        )
        sections.append(Section("profiles", "Performance profiles", caption, plot_profiles(runs)))
    if "message" in runs and (said := runs[runs["message"].fillna("") != ""]).size:
        sections.append(_messages(runs, said))
    measured = [n for n in _OUTCOME + _EFFORT + _MODEL if n in runs and runs[n].notna().any()]
    shown = _readable(runs[keys + measured])
    sections.append(Section("runs", "Runs", table=given, shown=shown, folded=True))
    return sections


def _messages(runs: pd.DataFrame, said: pd.DataFrame) -> Section:
    cases = labels(runs, case_columns(runs))[said.index]
    alike = cases.groupby(
        [said[n] for n in ("solver", "formulation", "status", "message")], sort=False
    )
    table = alike.agg(runs="size", cases=lambda own: some(own.unique().tolist(), _MOST_CASES_NAMED))
    return _table("messages", "Messages", "", table.reset_index())


def _value_meaning(objective: str) -> str:
    measure = measure_named(objective)
    return f"for {objective} the {measure.axis_label}{measure.unit and ', in' + measure.unit}"


def _grid(runs: pd.DataFrame) -> list[str]:
    return [*case_columns(runs), *sorted(method_columns(runs)), "seed"]


def _tradeoffs(runs: pd.DataFrame) -> Iterator[Section]:
    for axis in swept_axes(runs):
        title, anchor = axis_title(axis), re.sub(r"[\W_]", "-", axis)
        rest = runs
        if axis in CHOICE_AXES and "revisit" in runs:
            caption = (
                "The revisit of the best schedule found: for l2 the time-average gap, and "
                "otherwise the largest gap. For l2 and linf, no choice can beat the proven bound."
            )
            figure = plot_revisit_tradeoff(runs, against=axis)
            yield Section(f"revisit-{anchor}", f"Revisit against {title}", caption, figure)
            rest = _not_shown_as_revisit(runs)
            if rest[axis].isna().all():
                continue
        caption = f"The best value that any run found at each value of {title}."
        name = "tradeoff" if axis == "tau" else f"tradeoff-{anchor}"
        figure = plot_tradeoff(rest, against=axis)
        yield Section(name, f"Trade-off against {title}", caption, figure)


def _not_shown_as_revisit(runs: pd.DataFrame) -> pd.DataFrame:
    """An objective that measures gaps has the curve of its revisit, but for the unit."""
    of_gaps = runs["objective"].map(lambda name: bool(measure_named(name).revisit_label))
    # A run that an earlier release stored has a value, but no revisit.
    lacking = runs.loc[runs["revisit"].isna() & runs["value"].notna(), "objective"]
    return runs[~of_gaps | runs["objective"].isin(lacking)]


def _choices(runs: pd.DataFrame) -> Section:
    cases = case_columns(runs)
    keys = varying(runs, cases)
    figures = [name for name in ("status", "cost", "revisit", "revisit_bound") if name in runs]
    table = pd.DataFrame(map(best_run, groups(runs, cases)))[[*keys, *figures, "selected"]]
    caption = "What the best run of each case chose."
    return _table("choices", "What was chosen", caption, table.reset_index(drop=True))


def _table(name: str, title: str, caption: str, table: pd.DataFrame) -> Section:
    return Section(name, title, caption, table=table, shown=_readable(table))


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    table = table.head(MOST_ROWS_SHOWN)
    for name in _FORMATS.keys() & set(table):
        table[name] = rounded_column(table[name], _FORMATS[name])
    for name in {"value", "bound", "relaxation", "then_value"} & set(table):
        table[name] = table[name].map(
            lambda x: round(x, 0 if abs(x) >= WHOLE_FROM else 3 if abs(x) >= 1 else 6), "ignore"
        )
    return table.rename(columns=_HEADINGS)


def _facts(runs: pd.DataFrame) -> dict[str, str]:
    facts = {}
    for name in (name for name in (*_grid(runs), *_SETUP) if name in runs):
        cells = runs[name].str.split(", ").explode() if name == "versions" else runs[name]
        values = list(dict.fromkeys(filter(None, map(cell_text, cells))))
        if more := values[_MOST_VALUES_LISTED:]:
            values[_MOST_VALUES_LISTED:] = [f"and {len(more):,} more"]
        if values:
            heading = _HEADINGS.get(name, name[0].upper() + name[1:].replace("_", " "))
            facts[heading] = "; ".join(values)
    return facts
