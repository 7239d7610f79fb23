"""`constellation-opt solvers`"""

import argparse
import json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    from constellation_opt.solvers.catalogue import CATALOGUE

    found = {
        solver.name: {
            "installed": solver.installed,
            "version": solver.version,
            "lacks": solver.lacks,
            "how_to_get": solver.how_to_get,
        }
        for solver in CATALOGUE.values()
    }
    if args.json:
        print(json.dumps(found))
        return 0
    print(f"{'solver':<8} {'version':<10} remarks")
    for solver in CATALOGUE.values():
        remarks = [f"no {', '.join(solver.lacks)}"] if solver.lacks else []
        remarks += [solver.remark] if solver.remark else []
        if not solver.installed:
            remarks = [f"to get it: {solver.how_to_get}"]
        print(f"{solver.name:<8} {solver.version or 'missing':<10} {'; '.join(remarks)}")
    return 0
