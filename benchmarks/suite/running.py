"""The runs of a suite's cases, and their table."""

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from benchmarks import runs
from benchmarks.runs import Record, Run
from benchmarks.suite.cases import Case

_MAXIMISED = ("l1", "value", "time")
# Two figures that differ by less than this share are the same.
_TOLERANCE = 1e-6
# Values below this are shown with decimals, unless they are whole.
_SMALL = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    runs.add_arguments(parser)
    runs.add_peer_arguments(parser, "the formulation strong, on the same solver,")
    parser.add_argument("--methods", action="store_true", help="each one's time and improvements")


def run(name: str, cases: Sequence[Case], charts: Path, args: argparse.Namespace) -> int:
    record = Record(name, args.records)
    with record.measuring():
        for case in cases:
            limit = args.time_limit or case.seconds
            for method, seeds in {
                "auto": range(args.seeds),
                "strong": runs.peer_seeds(args),
            }.items():
                flags = [f"--objective={case.objective}", f"--formulation={method}"]
                for seed in seeds:
                    done = runs.solve([*case.arguments, *flags], limit, seed, charts)
                    record.add(case.label, method, seed, limit, done)
            own, peer = (record.runs[case.label, method] for method in ("auto", "strong"))
            if any(done.fault for done in own):
                record.complain(f"{case.label}: a run has no value")
            if false := contradiction(case, own + peer):
                record.complain(f"{case.label}: {false}")
    measured = [case for case in cases if record.runs[case.label, "auto"]]
    return record.finish([_row(case, record, args) for case in measured])


def contradiction(case: Case, done: Sequence[Run]) -> str | None:
    """No bound, of a run or of the suite, may pass a value of either."""
    sign = _sign(case, done)
    found, proven = (
        [sign * n for n in (known, *(run.get(name) for run in done)) if n is not None]
        for name, known in {"value": case.best, "bound": case.bound}.items()
    )
    if found and proven and _is_worse(max(proven), min(found)):
        return f"FALSE: the bound {sign * max(proven)} passes the value {sign * min(found)}"
    return None


def _sign(case: Case, done: Sequence[Run]) -> int:
    """1 to minimise. A result does not name the sense of a rule file's own objective."""
    pairs = [(case.best, case.bound), *((run.get("value"), run.get("bound")) for run in done)]
    objectives = {run.get("objective") for run in done}
    if "custom" in objectives:
        return -1 if any(None not in pair and _is_worse(*pair[::-1]) for pair in pairs) else 1
    return -1 if case.objective in _MAXIMISED else 1


def _is_worse(cost: float, other: float) -> bool:
    return cost > other + _TOLERANCE * abs(other)


def _row(case: Case, record: Record, args: argparse.Namespace) -> dict[str, object]:
    own, peer = (record.runs[case.label, method] for method in ("auto", "strong"))
    numbers = [done.get("value") or 0 for done in own + peer]
    decimals = 4 if any(abs(number) < _SMALL and number % 1 for number in numbers) else 0
    row = {
        "Case": case.name,
        "Objective": case.objective,
        "Contacts": f"{max(done.figures['contacts'] for done in own):,}",
        "Limit": f"{args.time_limit or case.seconds:g}",
        "Value": runs.values(own, decimals),
        "Gap %": runs.percent_gaps(own),
        **runs.time_and_memory(own),
    }
    if peer:
        cells = [runs.values(peer, decimals)]
        if not all(done.fault for done in peer):
            cells += [runs.percent_gaps(peer), runs.time_and_memory(peer)["Seconds"]]
        row["`strong`: value; gap; seconds"] = "; ".join(map(str, cells))
    if case.target_gap is not None or case.target_value is not None:
        row |= _targets(case, own)
    if args.methods:
        row["Methods: seconds, improvements"] = _methods(own)
    return row


def _targets(case: Case, own: Sequence[Run]) -> dict[str, object]:
    gap, value, sign = case.target_gap, case.target_value, _sign(case, own)

    def reaches(done: Run) -> bool:
        if done.fault or (value is not None and _is_worse(sign * done.get("value"), sign * value)):
            return False
        return gap is None or (done.get("gap") is not None and 100 * done.get("gap") <= gap)

    words = [f"{gap:g} %" if gap is not None else "", "" if value is None else runs.spread([value])]
    reached = f"{sum(map(reaches, own))} of {len(own)}"
    return {"Target": ", ".join(filter(None, words)), "Reached": reached}


def _methods(own: Sequence[Run]) -> str:
    """Means over the seeds."""
    seconds, found = Counter(), Counter()
    for entry in (entry for done in own for entry in done.get("methods") or ()):
        seconds[entry["method"]] += entry["seconds"] / len(own)
        found[entry["method"]] += (entry["schedules"] + entry["bounds"]) / len(own)
    return "; ".join(f"{name} {t:.1f}, {found[name]:.0f}" for name, t in seconds.most_common())
