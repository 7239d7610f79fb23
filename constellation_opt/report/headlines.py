"""The figures that open a page, in the order in which a person asks for them."""

from collections.abc import Callable, Iterator

import pandas as pd

from constellation_opt.objectives.catalogue import LINF, measure_named, revisit_measure
from constellation_opt.report.latency import latency_headlines
from constellation_opt.report.text import number_text, seconds_text
from constellation_opt.results.requests import fate_line
from constellation_opt.results.result import Result
from constellation_opt.results.summary import (
    chosen_counts,
    is_about_requests,
    is_priced,
    rounded_cost,
    with_unit,
)
from constellation_opt.support.units import (
    counted,
    format_duration,
    format_optimality_gap,
    is_visible,
)

# A label, a figure and a remark.
Headline = tuple[str, str, str]


def headlines(result: Result) -> list[Headline]:
    return [*_service(result), *_proof(result), *_extent(result)]


def study_headlines(best: pd.DataFrame) -> list[Headline]:
    """From the best run of each case: how far the answers range."""
    found = best.dropna(subset="value")
    lines: list[Headline] = []

    def add(label: str, cells: pd.Series | None, show: Callable[[float], str]) -> None:
        if cells is not None and cells.notna().any():
            ends = dict.fromkeys(map(show, (cells.min(), cells.max())))
            lines.append((label, " to ".join(ends), f"in {counted(cells.count(), 'case')}"))

    waits = found.get("revisit", pd.Series(index=found.index, dtype=float))
    # The value of linf is a gap already.
    waits = waits.fillna(found["value"].where(found["objective"] == LINF.name))
    kinds = found["objective"].map(lambda name: revisit_measure(name).revisit_label)
    for label, own in waits.groupby(kinds):
        add(str(label).capitalize(), own, format_duration)
    add("Requests served", found.get("requests_served"), number_text)
    add("Mean latency", found.get("mean_latency"), format_duration)
    add("Cost", found.get("cost"), lambda cost: number_text(rounded_cost(cost)))
    if (gaps := found["gap"]).notna().any():
        remark = f"in {gaps.count():,} of {counted(len(best), 'case')}"
        lines.append(("From the best", _at_most(gaps.max()), remark))
    return lines


def _service(result: Result) -> Iterator[Headline]:
    if result.chosen is None:
        return
    for lines in (_requests, _waits) if is_about_requests(result) else (_waits, _requests):
        yield from lines(result)
    yield from latency_headlines(result)
    if (cost := result.cost) is not None and is_priced(result):
        budget = result.options.get("budget")
        remark = "" if budget is None else f"of a budget of {number_text(budget)}"
        yield "Cost", number_text(rounded_cost(cost)), remark
    if result.selected:
        first, _, others = chosen_counts(result).partition(", ")
        yield "Chosen", first, others


def _waits(result: Result) -> Iterator[Headline]:
    shown = {name: format_duration(seconds) for name, seconds in result.overall.items()}
    yield "Typical wait", shown["mean_wait"], "mean time to the next contact"
    role, longest = result.problem.target_role, result.revisit["max"]
    yield "Longest wait", shown["max"], f"{role} {longest.idxmax()}; median gap {shown['p50']}"


def _requests(result: Result) -> Iterator[Headline]:
    if (requests := result.requests) is not None:
        served = f"{(requests['pieces'] > 0).sum():,} of {len(requests):,}"
        remark = fate_line(requests).partition("served")[2].lstrip(",; ")
        yield "Requests served", served, remark.replace("(", "", 1).replace(")", "", 1)


def _proof(result: Result) -> Iterator[Headline]:
    objective = result.objective
    bound = f"proven bound {with_unit(objective, result.bound)}"
    if result.value is not None:
        if result.gap is None:
            yield (
                "From the best",
                "unknown",
                "no bound is proven" if result.bound is None else bound,
            )
        else:
            yield "From the best", _at_most(result.gap), bound
        measure = measure_named(objective)
        remark = format_duration(result.value) if measure.seconds_power == 1 else measure.meaning
        yield "Value", with_unit(objective, result.value), remark
    elif result.bound is not None:
        yield "Proven bound", with_unit(objective, result.bound), "there is no schedule"
    if then := result.then:
        remark = f"{then['status']}, gap {format_optimality_gap(then['gap'])}"
        value = with_unit(then["objective"], then["value"])
        if then["value"] is not None and measure_named(then["objective"]).seconds_power == 1:
            value, remark = format_duration(then["value"]), f"{value}, {remark}"
        yield f"Then {then['objective']}", value, remark


def _at_most(gap: float) -> str:
    return f"{'at most ' * is_visible(gap)}{format_optimality_gap(gap)}"


def _extent(result: Result) -> Iterator[Headline]:
    problem = result.problem
    contacts = "Slots" if problem.slots else "Contacts"
    if result.chosen is None:
        yield contacts, f"{len(problem):,}", "none is scheduled"
    else:
        yield f"{contacts} chosen", f"{result.chosen.sum():,}", f"of {len(problem):,}"
    sizes = counted(len(problem.resources), problem.resource_role)
    if ground := problem.ground_stations:
        sizes += f", {counted(len(problem.measured), 'target')}"
        sizes += f", {counted(len(ground), 'ground station')}"
    else:
        sizes += f", {counted(len(problem.measured), problem.target_role)}"
    yield "Horizon", format_duration(problem.end - problem.start), sizes
    if "total" in result.timings:
        yield "Run time", f"{seconds_text(result.timings['total'])} s", result.method
