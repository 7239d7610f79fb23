"""A result in a few lines of text."""

from typing import Any

from constellation_opt.objectives.catalogue import COST, measure_named
from constellation_opt.problems.prices.costs import has_prices
from constellation_opt.results.latency import latency_lines
from constellation_opt.results.requests import EARLIER, fate_line
from constellation_opt.support.units import (
    counted,
    format_duration,
    format_number,
    format_optimality_gap,
    printable,
)

_STATUS_REMARKS = {
    "feasible": " (not proven optimal)",
    "infeasible": " (no schedule obeys all the rules)",
    "unknown": " (stopped with no schedule and no proof that none exists)",
}
# The end of a note on a rule that is stricter than what it stands for. The summary repeats it.
FOR_AN_ESTIMATE = "the status and the bound hold for that estimate"
_WORST_SHOWN, _CHOSEN_SHOWN = 5, 12
# From this size on, the decimals of a value only distract.
WHOLE_FROM = 1e6
_GAP_HEADINGS = {
    "min": "min gap",
    "mean": "mean gap",
    "max": "max gap",
    "max_all": "max with all",
    "p90": "90 % within",
    "time_average": "time-avg gap",
    "mean_wait": "mean wait",
}


def with_unit(objective: str, value: float | None) -> str:
    if value is None:
        return "none"
    measure = measure_named(objective)
    rounded = measure.seconds_power > 1 and value >= WHOLE_FROM
    return format_number(round(value) if rounded else value) + measure.unit


def summary_lines(result: Any) -> dict[str, str]:
    problem, objective = result.problem, result.objective
    lines = {"status": result.status + _STATUS_REMARKS.get(result.status, "")}
    lines |= _service_lines(result)
    lines["objective"] = f"{objective}: {measure_named(objective).meaning}"
    if result.value is not None:
        lines["value"] = with_unit(objective, result.value)
    if result.bound is not None:
        lines["bound"] = (
            f"{with_unit(objective, result.bound)}, gap {format_optimality_gap(result.gap)}"
        )
    if (slots := problem.slots) and slots.step:
        holds = "; the bound holds for this grid" if result.bound is not None else ""
        lines["grid"] = f"slots start every {format_number(slots.step)} s{holds}"
    if estimates := [note for note in result.notes if note.endswith(FOR_AN_ESTIMATE)]:
        lines["estimate"] = "; ".join(estimates)
    if then := result.then:
        lines["then"] = (
            f"{then['objective']} {with_unit(then['objective'], then['value'])}, "
            f"{then['status']}, gap {format_optimality_gap(then['gap'])}"
        )
    if result.chosen is not None:
        chart, ground = problem.chart, problem.ground_stations
        lines["schedule"] = (
            f"{result.chosen.sum():,} of {counted(len(problem), 'slot' if slots else 'contact')}, "
            f"{counted(len(chart.satellites), 'satellite')}, "
            f"{counted(len(chart.stations) - len(ground), 'target' if ground else 'station')}"
        )
        if ground:
            lines["schedule"] += f", {counted(len(ground), 'ground station')}"
    lines["horizon"] = " to ".join(map(problem.describe_time, (problem.start, problem.end)))
    lines["rules"] = ", ".join(result.rules.get("active", [])) or "none"
    if params := result.options.get("params"):
        lines["params"] = printable(", ".join(f"{name}={params[name]}" for name in params))
    if result.presolve:
        lines["presolve"] = result.presolve
    lines["run"] = f"{result.method}, {result.timings.get('total', 0):.1f} s"
    return lines


def _service_lines(result: Any) -> dict[str, str]:
    """What the schedule gives and costs, which a person asks before the objective's value."""
    lines = {} if result.chosen is None else _gap_lines(result)
    if (requests := result.requests) is not None:
        served = {"requests": fate_line(requests)}
        lines = served | lines if is_about_requests(result) else lines | served
    lines |= latency_lines(result)
    if result.selected:
        lines["chosen"] = chosen_counts(result)
    if (cost := result.cost) is not None and is_priced(result):
        budget = result.options.get("budget")
        lines["cost"] = format_number(rounded_cost(cost))
        lines["cost"] += "" if budget is None else f" of a budget of {format_number(budget)}"
    return lines


def summarise(result: Any) -> str:
    parts = ["\n".join(f"{name:<10} {text}" for name, text in summary_lines(result).items())]
    if result.explanation:
        parts.append("\n".join(map(printable, result.explanation)))
    if result.chosen is not None:
        parts += [_use_of_chosen(result)] if any(result.selected.values()) else []
        parts += _unserved(result.requests) if result.unserved else []
        if not is_about_requests(result):
            parts.append(_worst_served(result))
    return "\n\n".join(parts)


def is_about_requests(result: Any) -> bool:
    """Whether there are requests, and the objective does not judge the gaps."""
    return result.requests is not None and not measure_named(result.objective).revisit_label


def count_headings(result: Any) -> dict[str, str]:
    """What the columns `contacts` and `contacts_all` count."""
    headings = ("slots", "windows") if result.problem.slots else ("contacts", "contacts, all")
    return dict(zip(("contacts", "contacts_all"), headings, strict=True))


def rounded_cost(cost: float) -> float:
    return round(cost, 2) if cost >= 1 else cost


def chosen_counts(result: Any) -> str:
    """`6 of 36 stations, 2 of 5 providers`"""
    kinds = result.selection.groupby("kind", sort=False)["chosen"]
    return ", ".join(f"{own.sum():,} of {counted(len(own), kind)}" for kind, own in kinds)


def is_priced(result: Any) -> bool:
    """Whether the cost is more than a count that nobody asked for."""
    asked = result.objective == COST.name or "budget" in result.options
    return asked or has_prices(result.problem)


def _gap_lines(result: Any) -> dict[str, str]:
    shown = {name: format_duration(seconds) for name, seconds in result.overall.items()}
    between = "between windows: " if result.problem.gaps == "windows" else ""
    return {
        "waiting": f"time-average gap {shown['time_average']}, mean wait {shown['mean_wait']}",
        "gaps": f"{between}median {shown['p50']}, 90 % within {shown['p90']}, "
        f"99 % within {shown['p99']}, longest {shown['max']}",
    }


def _counts(result: Any, table: Any) -> dict[str, list[str]]:
    """Chosen over all. Slots are no share of the windows, so they stand apart."""
    if result.problem.slots:
        headings = count_headings(result)
        return {headings[name]: [f"{count:,}" for count in table[name]] for name in headings}
    return {"contacts": [f"{row.contacts:,}/{row.contacts_all:,}" for row in table.itertuples()]}


def _use_of_chosen(result: Any) -> str:
    table = result.selection.query("chosen")
    shown = table.groupby("kind", sort=False).head(_CHOSEN_SHOWN)
    names = [
        f"{kind} {printable(name)}{' (required)' * required}"
        for (kind, name), required in shown["required"].items()
    ]
    columns = _counts(result, shown)
    if result.problem.chart.has_windows:
        columns["in contact"] = [format_duration(60 * minutes) for minutes in shown["minutes"]]
    if is_priced(result):
        costs = shown["fixed_cost"] + shown["usage_cost"]
        columns["cost"] = [format_number(rounded_cost(cost)) for cost in costs]
    lines = aligned({"chosen": names}, columns)
    if len(table) > len(shown):
        lines.append(f"({len(table) - len(shown):,} more; the report lists them all)")
    return "\n".join(lines)


def _unserved(requests: Any) -> list[str]:
    table = requests[(requests["pieces"] == 0) & (requests["fate"] != EARLIER)]
    table = table.sort_values("value", ascending=False, kind="stable")
    shown = table.head(_WORST_SHOWN)
    columns = {"not served": shown.index, "why": shown["reason"]}
    lines = aligned({name: list(map(printable, cells)) for name, cells in columns.items()}, {})
    if len(table) > len(shown):
        lines.append(f"({len(table) - len(shown):,} more, of no higher value; the report has all)")
    return ["\n".join(map(str.rstrip, lines))] if len(table) else []


def aligned(left: dict[str, list[str]], right: dict[str, list[str]]) -> list[str]:
    """The lines of a table, from its columns by heading: those set flush left, then right."""
    columns = []
    for pad, side in ((str.ljust, left), (str.rjust, right)):
        for heading, cells in side.items():
            width = max(map(len, (heading, *cells)))
            columns.append([pad(cell, width) for cell in (heading, *cells)])
    return ["  ".join(line) for line in zip(*columns, strict=True)]


def _worst_served(result: Any) -> str:
    role, revisit = result.problem.target_role, result.revisit.join(result.waits)
    worst = revisit.sort_values("max", ascending=False, kind="stable").head(_WORST_SHOWN)
    columns = _counts(result, worst)
    for name, heading in _GAP_HEADINGS.items():
        columns[heading] = [format_duration(seconds) for seconds in worst[name]]
    lines = aligned({role: [printable(name) for name in worst.index]}, columns)
    if len(revisit) > len(worst):
        lines.append(f"({counted(len(revisit) - len(worst), f'more {role}')}, served no worse)")
    return "\n".join(lines)
