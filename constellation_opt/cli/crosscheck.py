"""`constellation-opt crosscheck`"""

import argparse
import sys

from constellation_opt.cli import inputs, modelling
from constellation_opt.objectives import MEASURED_NAMES
from constellation_opt.solvers import CHOICES

_OBJECTIVES = (*MEASURED_NAMES, "value", "time", "fair")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Exits 0 if there is no mismatch, even if some solves were undecided or skipped; 1 on a "
        "mismatch, if a structure or meaning check is undecided, or if nothing passed."
    )
    inputs.add_problem_arguments(parser)
    group = parser.add_argument_group("checking")
    add = group.add_argument
    add("--objective", choices=_OBJECTIVES, help="default: the note's three, and those of slots")
    modelling.add_rule_arguments(group)
    add("--check", metavar="C,...", help="among structure, meaning and optimum (default: all)")
    add("--solver", metavar="S,...", help=f"{CHOICES} (default: the first five)")
    add("--samples", type=int, metavar="N", help="schedules for the meaning check (default: 64)")
    add("--seed", type=int, metavar="N", help="for the samples (default: 0)")
    add("--time-limit", metavar="T", help="all of it may be used; or 'none' (default: under 60s)")
    add("--force", action="store_true", help="build matrices above the size limit")
    add("--json", action="store_true", help="print the report as one JSON object")


def run(args: argparse.Namespace) -> int:
    from constellation_opt.studies.crosscheck.api import crosscheck

    given = {
        "checks": _listed(args.check),
        "solvers": _listed(args.solver),
        "params": modelling.params_from(args.param),
        "samples": args.samples,
        "seed": args.seed,
        "time_limit": args.time_limit,
    }
    options = {name: value for name, value in given.items() if value is not None}
    if args.time_limit == "none":
        options["time_limit"] = None
    problem = inputs.problem_from(args)
    if sys.stderr.isatty():
        print("checking; Ctrl-C ends early with what is known", file=sys.stderr)
    with modelling.stdout_kept_clean():
        report = crosscheck(problem, args.objective, rules=args.model, force=args.force, **options)
    print(report.to_json() if args.json else report)
    return 0 if report.ok else 1


def _listed(text: str | None) -> list[str] | None:
    return None if text is None else [word.strip() for word in text.split(",")]
