"""`constellation-opt inspect`: how the input was understood, and what it allows at best."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

from constellation_opt.cli import inputs
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import counted, format_duration, format_number, printable, some

if TYPE_CHECKING:
    from constellation_opt.problems.chart import Chart
    from constellation_opt.problems.problem import Problem

FORMAT_VERSION = 1
_MOST_ROWS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_problem_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    from constellation_opt.problems.problem import uncut

    chart, given = _read(args)
    problem = None if given is None else uncut(given)
    chart = chart if problem is None else problem.chart
    notes = chart.notes if given is None else given.notes
    inputs.print_notes(notes)
    facts = _facts(chart, problem) | _slot_facts(given) | {"notes": list(notes)}
    print(json.dumps(facts, indent=2) if args.json else "\n".join(_lines(facts, problem)))
    return 0


def _read(args: argparse.Namespace) -> tuple[Chart, Problem | None]:
    """A sound file without contacts makes no problem, but it can be inspected."""
    from constellation_opt.contacts import load_problem, read_contacts

    tau = 0 if args.tau is None else args.tau
    try:
        problem = load_problem(args.files, tau, **inputs.problem_options(args))
    except InputError as error:
        if len(error.faults) > 1:
            raise
        if len(chart := read_contacts(args.files, **inputs.reading_options(args))):
            raise
        return chart, None
    return problem.chart, problem


def _facts(chart: Chart, problem: Problem | None) -> dict[str, Any]:
    from constellation_opt.problems.schedule import every_contact, revisit_table

    without_contact = {}
    for role, names in (("satellite", chart.satellites), ("station", chart.stations)):
        present = set(chart.table[role].unique())
        without_contact[f"{role}s"] = [name for name in names if name not in present]
    facts: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "sources": list(chart.sources),
        "contacts": len(chart),
        "satellites": len(chart.satellites),
        "stations": len(chart.stations),
        "without_contact": without_contact,
        "columns": list(chart.table.columns),
        "epoch": None if chart.epoch is None else chart.epoch.isoformat(),
        "start": None if problem is None else problem.start,
        "end": None if problem is None else problem.end,
        "revisit": [],
    }
    if problem is not None:
        revisit = revisit_table(problem, every_contact(problem))
        facts["revisit"] = revisit.reset_index().to_dict("records")
    return facts


def _slot_facts(problem: Problem | None) -> dict[str, Any]:
    from constellation_opt.scheduling.unserved import prospects

    if problem is None:
        return {}
    facts: dict[str, Any] = {"outages": len(problem.outages)} if problem.outages else {}
    if slots := problem.slots:
        facts |= {"slots": len(problem), "step": slots.step}
    if slots and slots.requests:
        facts["requests"] = len(slots.requests)
        facts["cannot_be_served"] = {r.name: why[1] for r, _, _, why in prospects(problem) if why}
    return facts


def _slot_lines(facts: dict[str, Any]) -> list[str]:
    nouns = [noun for noun in ("slot", "request", "outage") if f"{noun}s" in facts]
    lines = [", ".join(counted(facts[f"{noun}s"], noun) for noun in nouns)] if nouns else []
    if facts.get("step"):
        lines.append(f"Grid: {format_number(facts['step'])} s")
    if hopeless := list(facts.get("cannot_be_served", {}).items()):
        lines.append(f"{counted(len(hopeless), 'request')} cannot be served:")
        lines += [printable(f"  {name}: {why}") for name, why in hopeless[:_MOST_ROWS]]
        if rest := len(hopeless[_MOST_ROWS:]):
            lines.append(f"  and {rest:,} more; --json lists them all")
    return lines


def _lines(facts: dict[str, Any], problem: Problem | None) -> list[str]:
    counts = [counted(facts[f"{noun}s"], noun) for noun in ("contact", "satellite", "station")]
    if problem and problem.downlinks:
        counts[-1] += f" ({len(problem.ground_stations):,} of them ground stations)"
    lines = [*facts["sources"], "", ", ".join(counts)]
    for role, names in facts["without_contact"].items():
        if names:
            lines.append(f"{role.title()} without a contact: {some(names, _MOST_ROWS)}")
    lines.append(f"Columns: {', '.join(facts['columns'])}")
    if problem is None:
        return lines
    first, last = problem.describe_time(problem.start), problem.describe_time(problem.end)
    lines.append(f"Horizon: {first} to {last} ({format_duration(problem.end - problem.start)})")
    if facts["epoch"]:
        lines.append(f"Time 0: {problem.describe_time(0)}")
    lines += _slot_lines(facts)
    return [*lines, "", *_revisit_lines(facts["revisit"], problem.target_role)]


def _revisit_lines(revisit: list[dict[str, Any]], role: str) -> list[str]:
    from constellation_opt.results.summary import aligned

    worst = sorted(revisit, key=lambda row: -row["max"])[:_MOST_ROWS]
    names = ("contacts", "min", "mean", "max")
    figures = {name: [format_number(round(row[name], 1)) for row in worst] for name in names}
    lines = ["Gaps in seconds with every contact chosen, longest first:"]
    lines += [f"  {line}" for line in aligned({role: [row[role] for row in worst]}, figures)]
    if rest := len(revisit) - len(worst):
        lines.append(f"  and {rest:,} more; --json lists them all")
    return lines
