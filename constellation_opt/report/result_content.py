"""What the report of one result says."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.objectives.catalogue import measure_named
from constellation_opt.problems.problem import uncut
from constellation_opt.report import result_figures as figures
from constellation_opt.report.canvas import MOST_NAMED_ROWS
from constellation_opt.report.content import MOST_ROWS_SHOWN, Content, Section
from constellation_opt.report.explorer_data import explorer_data
from constellation_opt.report.headlines import headlines
from constellation_opt.report.latency import latency_sections
from constellation_opt.report.result_changes import change_sections
from constellation_opt.report.site_map import map_sections
from constellation_opt.report.tables import cell_text, rounded_column
from constellation_opt.report.text import natural_key, number_text, seconds_text, spelled, unit_for
from constellation_opt.results.requests import SERVED, fate_line
from constellation_opt.results.result import Result
from constellation_opt.results.summary import (
    chosen_counts,
    count_headings,
    is_priced,
    rounded_cost,
    with_unit,
)
from constellation_opt.support.units import (
    counted,
    format_duration,
    format_optimality_gap,
    is_visible,
    printable,
    some,
)

_VERDICTS = {
    "optimal": ("good", "The schedule is proven optimal."),
    "feasible": ("open", "The schedule obeys every rule, but is not proven optimal."),
    "infeasible": ("bad", "It is proven that no schedule obeys all the rules."),
    "unknown": ("bad", "The run stopped with no schedule, and no proof that none exists."),
}
_WAIT_HEADINGS = {
    "time_average": "time-average gap",
    "mean_wait": "mean wait",
    "p50": "median",
    "p90": "90 % within",
    "p99": "99 % within",
}
_MOST_ROWS_UNFOLDED, _MOST_LEFT_OUT_NAMED = 15, 30


def describe_result(result: Result, title: str, station: str | None) -> Content:
    tone, meaning = _VERDICTS[result.status]
    if result.status == "optimal" and is_visible(result.gap):
        within = format_optimality_gap(result.gap)
        meaning = f"The schedule is proven to be within {within} of the optimum."
    if (slots := result.problem.slots) and slots.step and result.status != "unknown":
        step = number_text(slots.step)
        meaning += f" Any proof or bound holds for slots that start every {step} s."
    return Content(
        title,
        result.status,
        tone,
        f"Objective {result.objective}: {measure_named(result.objective).meaning}. {meaning}",
        headlines(result),
        [
            *change_sections(result),
            *_selection(result),
            *_requests(result),
            _timeline(result),
            *map_sections(result),
            *latency_sections(result),
            *_figures(result, station),
            *_tables(result),
        ],
        result.explanation,
        list(dict.fromkeys([*result.problem.notes, *result.notes])),
        _facts(result),
        explorer_data(result),
    )


def _timeline(result: Result) -> Section:
    problem, role = result.problem, result.problem.target_role
    caption, names = f"A row for each {role}", None
    if len(problem.measured) > MOST_NAMED_ROWS:
        longest = result.revisit["max_all" if result.chosen is None else "max"]
        names = sorted(
            (longest * problem.weights[: len(longest)]).nlargest(MOST_NAMED_ROWS).index,
            key=natural_key,
        )
        caption = f"The {len(names)} worst-served {role}s of {len(problem.measured):,}"
    above = "slots above the windows" if problem.slots else "contacts above the others"
    caption += "." if result.chosen is None else f", with the chosen {above}."
    return Section("timeline", "Timeline", caption, figures.plot_timeline(result, names=names))


def _figures(result: Result, station: str | None) -> list[Section]:
    role = result.problem.target_role
    # A further window can close a short gap, which raises the mean of the others.
    bounded = "longest" if uncut(result.problem).gaps == "windows" else "mean or longest"
    sections = [
        Section(
            "revisit",
            "Revisit",
            f"Each {role}'s shortest, mean and longest gap, before weights. No schedule has a "
            f"shorter {bounded} gap than that {figures.with_all(result.problem)}.",
            figures.plot_revisit(result),
        ),
        Section(
            "gaps",
            f"Gaps of one {role}",
            "Each tooth is a gap, and ends at a contact or at the end of the horizon."
            + (" The line is at 0 during a window." if result.problem.gaps == "windows" else "")
            + (f" This is the worst-served {role}." if station is None else ""),
            figures.plot_gaps(result, station),
        ),
    ]
    if result.history[["value", "bound"]].notna().any(axis=None):
        caption = "The optimum lies between the best schedule so far and the proven bound."
        sections.append(Section("progress", "Progress", caption, figures.plot_progress(result)))
    return sections


def _tables(result: Result) -> list[Section]:
    role = result.problem.target_role
    revisit = figures.worst_first(result).join(result.waits).reset_index()
    sections = [
        Section(
            f"{role}s",
            f"{role.title()}s",
            _revisit_caption(result),
            table=revisit,
            shown=_readable_revisit(result, revisit.head(MOST_ROWS_SHOWN)),
            folded=len(revisit) > _MOST_ROWS_UNFOLDED,
        )
    ]
    if result.chosen is not None:
        sections.append(_schedule(result))
    if result.conflict:
        caption = "No schedule obeys these rows together."
        table = pd.DataFrame(result.conflict)
        sections.append(Section("conflict", "Conflict", caption, table=table, folded=True))
    if result.variables:
        caption = "The variables that the model's own rules added."
        table = pd.DataFrame(result.variables.items(), columns=["variable", "value"])
        sections.append(Section("variables", "Variables", caption, table=table, folded=True))
    return sections


def _requests(result: Result) -> list[Section]:
    if (table := result.requests) is None:
        return []
    table = table.reset_index()
    order = np.lexsort((-table["value"], table["fate"] == SERVED, table["pieces"] > 0))
    table = table.iloc[order]
    shown = table[["request", "fate"]].copy()
    unit, scale = unit_for(table["asked"].median())
    for name in ("asked", "served"):
        shown[f"{name} ({unit})"] = rounded_column(table[name] / scale, "{:,.2f}".format)
    shown[["pieces", "value"]] = table[["pieces", "value"]]
    if (table["group"] != table["request"]).any():
        shown["group"] = table["group"]
    if table["required"].any():
        shown["required"] = table["required"].map({True: "yes", False: ""})
    shown["reason"] = table["reason"]
    caption = f"{fate_line(table)}. Those that are not served come first, by falling value."
    folded = len(table) > _MOST_ROWS_UNFOLDED
    return [Section("requests", "Requests", caption, table=table, shown=shown, folded=folded)]


def _selection(result: Result) -> list[Section]:
    if (table := result.selection) is None:
        return []
    table = table.reset_index()
    chosen = table[table["chosen"]]
    shown = chosen[["kind", "name"]].copy()
    if chosen["required"].any():
        shown["required"] = chosen["required"].map({True: "yes", False: ""})
    headings = count_headings(result)
    shown[list(headings.values())] = chosen[list(headings)]
    if result.problem.chart.has_windows:
        shown["minutes in contact"] = chosen["minutes"].round(1)
    if is_priced(result):
        costs = chosen[["fixed_cost", "usage_cost"]]
        shown[["fixed cost", "cost of use"]] = costs.map(rounded_cost)
    caption = f"{chosen_counts(result)}."
    caption += "" if result.problem.slots else " “All” counts each contact that it could have had."
    for kind, left in table[~table["chosen"]].groupby("kind", sort=False)["name"]:
        names = printable(some(list(left), _MOST_LEFT_OUT_NAMED))
        caption += f" {kind.title()}s not chosen: {names}."
    folded = len(chosen) > _MOST_ROWS_UNFOLDED
    table = chosen.drop(columns="chosen")
    return [Section("selection", "Chosen", caption, table=table, shown=shown, folded=folded)]


def _revisit_caption(result: Result) -> str:
    caption = f"By falling max gap. “All” is {figures.with_all(result.problem)}."
    if result.chosen is None:
        return caption
    overall = result.overall
    shown = (f"{heading} {format_duration(overall[n])}" for n, heading in _WAIT_HEADINGS.items())
    return (
        f"{caption} The time-average gap is the mean length of the gap that a random moment falls "
        "in, and the mean wait for the next contact is half of it. “90 % within” is the length "
        f"that 90 % of the gaps do not exceed. Over all {result.problem.target_role}s: "
        f"{', '.join(shown)}."
    )


def _schedule(result: Result) -> Section:
    chart, table = result.problem.chart, result.schedule
    shown, caption = table.head(MOST_ROWS_SHOWN), "The chosen contacts, with times in seconds."
    if chart.epoch is not None:
        caption = f"The chosen contacts, with dates in {chart.timezone}."
        shown = shown[list(chart.table)]
        times = ["time", "start", "end"] if chart.has_windows else ["time"]
        for name in times + ["window_start", "window_end"] * bool(result.problem.slots):
            shown[name] = chart.dates(shown[name].to_numpy()).strftime("%Y-%m-%d %H:%M:%S")
    return Section("schedule", "Schedule", caption, table=table, shown=shown, folded=True)


def _readable_revisit(result: Result, revisit: pd.DataFrame) -> pd.DataFrame:
    problem, role = result.problem, result.problem.target_role
    shown = revisit[[role]].copy()
    if (problem.weights[: len(problem.measured)] != 1).any():
        weights = dict(zip(problem.targets, problem.weights, strict=True))
        shown["weight"] = revisit[role].map(weights)

    def add(heading: str, column: str, *, longest: float) -> None:
        unit, scale = unit_for(longest)
        numbers = revisit[column] / scale
        shown[f"{heading} ({spelled(unit)})"] = rounded_column(numbers, "{:.2f}".format)

    for suffix in ["_all"] if result.chosen is None else ["", "_all"]:
        among = suffix.replace("_", ", ")
        shown[count_headings(result)[f"contacts{suffix}"]] = revisit[f"contacts{suffix}"]
        for name in ("min", "mean", "max"):
            add(name + among, name + suffix, longest=revisit[[name, f"{name}_all"]].max(axis=None))
        if not suffix:
            for name, heading in _WAIT_HEADINGS.items():
                add(heading, name, longest=revisit["time_average"].max())
    return shown


def _facts(result: Result) -> dict[str, str]:
    problem, rules = result.problem, result.rules
    taus = dict.fromkeys(f"{number_text(tau)} s" for tau in (min(problem.taus), max(problem.taus)))
    facts = {
        "Input": "; ".join(problem.chart.sources),
        "Horizon": " to ".join(map(problem.describe_time, (problem.start, problem.end))),
        "τ": f"{' to '.join(taus)} between the contacts of a {problem.resource_role}",
        "Gaps": f"between the contacts' {'windows' if problem.gaps == 'windows' else 'times'}",
        "Slots": _slots_fact(result),
        "Outages": counted(len(problem.outages), "period") if problem.outages else "",
        "Rules": _listed(rules.get("active")) or "none",
        "Presolve": result.presolve,
        "Rules removed": _listed(rules.get("removed")),
        "Own objective": _listed(rules.get("objective")),
        "Model files": _listed(rules.get("files")),
        "Measures": ", ".join(f"{n} {with_unit(n, value)}" for n, value in result.measures.items()),
        "Options": _listed(result.options),
        "Model size": _listed(result.size),
        "Times": ", ".join(f"{name} {seconds_text(t)} s" for name, t in result.timings.items()),
        **dict(map(_method_fact, result.methods)),
        "Versions": _listed(result.versions),
        "Input SHA-256": problem.fingerprint,
    }
    return {name: text for name, text in facts.items() if text}


def _slots_fact(result: Result) -> str:
    if (slots := result.problem.slots) is None:
        return ""
    parts = [f"{len(result.problem):,} in {counted(len(slots.windows), 'window')}"]
    if slots.length:
        parts.append(f"{' to '.join(map(number_text, dict.fromkeys(slots.length)))} s long")
    return ", ".join(parts + ([f"on a grid of {number_text(slots.step)} s"] if slots.step else []))


def _method_fact(entry: Mapping[str, Any]) -> tuple[str, str]:
    parts = [f"{seconds_text(entry['seconds'])} s"]
    for noun, gain in (("schedule", entry["value_gain"]), ("bound", entry["bound_gain"])):
        if found := entry[f"{noun}s"]:
            by = f", by {with_unit(entry['objective'], gain)} in all" if gain else ""
            parts.append(counted(found, f"better {noun}") + by)
    return f"Method for {entry['objective']}: {entry['method']}", "; ".join(parts)


def _listed(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = ((name, _listed(entry)) for name, entry in value.items())
        return "; ".join(f"{name} {text}" for name, text in pairs if text)
    if isinstance(value, list | tuple):
        return ", ".join(map(_listed, value))
    return "" if value is False else cell_text(value)
