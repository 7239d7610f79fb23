"""`constellation-opt solve`"""

import argparse
import sys

from constellation_opt.cli import inputs, modelling
from constellation_opt.objectives import SECOND_NAMES
from constellation_opt.solvers import CHOICES
from constellation_opt.support.criteria import range_faults
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.files import prepare_folder
from constellation_opt.support.units import parse_duration


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_problem_arguments(parser)
    modelling.add_model_arguments(parser)
    add = parser.add_argument_group("solving").add_argument
    add("--then", choices=SECOND_NAMES, help="a second objective; custom is the model file's own")
    add("--solver", default="highs", metavar="NAME", help=f"{CHOICES} (default: highs)")
    add("--time-limit", metavar="T", help="for the whole run, or 'none' (default: 60s)")
    add("--refine", metavar="T", help="add slots around the warm start's, in finer steps of T")
    add(
        "--work-limit",
        type=float,
        metavar="W",
        help="about W seconds' work, so that the run repeats; needs the formulation auto",
    )
    add(
        "--gap",
        type=float,
        metavar="G",
        help="stop at this gap (default: 1e-4 for l2, fair and mean_latency, else 0)",
    )
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--seed", type=int, metavar="N", help="for the search and the solver")
    add("--option", action="append", metavar="NAME=VALUE", help="a raw option for the solver")
    add("--warm-start", metavar="RESULT", help="start from a saved result")
    add("--freeze-before", metavar="T", help="keep the warm start's choices before this time")
    add("--match-within", metavar="T", help="a pass that moved this far is the same (default: 60s)")
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="write result.json, schedule.csv and any requests.csv here")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--quiet", action="store_true", help="no live progress")


def run(args: argparse.Namespace) -> int:
    from constellation_opt.cli.progress import live_progress
    from constellation_opt.handover.changes import change_overview
    from constellation_opt.handover.revisions import revision_of
    from constellation_opt.results import folder
    from constellation_opt.scheduling.api import solve

    criteria = {name: getattr(args, name) for name in ("work_limit", "gap", "threads", "seed")}
    names = ("then", "solver", "warm_start", "freeze_before", "match_within", "refine")
    options = {name: getattr(args, name) for name in names} | modelling.model_options(args)
    if args.time_limit is not None:
        options["time_limit"] = None if args.time_limit == "none" else args.time_limit
    faults: list[str] = []
    with collecting(faults):
        problem = inputs.problem_from(args)
    with collecting(faults):
        options["solver_options"] = modelling.raw_options(args.option)
    faults += range_faults(**criteria)
    for name in ("time_limit", "max_gap"):
        with collecting(faults):
            parse_duration(options.get(name) or 1, name.replace("_", " "))
    if faults:
        raise InputError(faults)
    if args.out:
        prepare_folder(args.out)
        folder.check_destination(args.out, inputs.input_files(args), problem)
    with modelling.stdout_kept_clean(), live_progress(args.started, not args.quiet) as callback:
        result = solve(problem, **options, **criteria, callback=callback, _started=args.started)
    inputs.print_notes(note for note in result.notes if note not in problem.notes)
    try:
        if args.out:
            result.save(args.out)
            if result.chosen is None and (kept := folder.last_good(args.out)).exists():
                inputs.print_notes([f"the last plan with a schedule is kept in {kept}"])
    finally:
        print(result.to_json() if args.json else result)
    if result.revision and not args.json:
        print("", *change_overview(revision_of(result)), sep="\n")
    if args.json and result.conflict:
        print("\n".join(result.explanation), file=sys.stderr)
    return 1 if result.chosen is None else 0
