"""Solve and verify the cases of a public benchmark, from a clone of Mtrya/astro-reason.

With --out, FOLDER is one case. Its solution is written in the benchmark's own format, and the last
line of output is JSON with `value` and `bound`.
"""

import argparse
import gc
import json
import sys
import time
from importlib import import_module
from pathlib import Path

from benchmarks import runs
from benchmarks.field import running
from constellation_opt import InputError
from constellation_opt.support.files import prepare_folder, write_text


def main(words: list[str] | None = None) -> int:
    started = time.monotonic()
    words = sys.argv[1:] if words is None else words
    parser = argparse.ArgumentParser(prog="python -m benchmarks.field", description=__doc__)
    benchmarks = parser.add_subparsers(dest="benchmark", required=True)
    for name in running.BENCHMARKS:
        own = benchmarks.add_parser(name, description=__doc__)
        own.add_argument("folder", nargs="?", type=Path, help="the clone, or with --out a case")
        runs.add_arguments(own, limit=60)
        own.add_argument("--out", type=Path, metavar="FILE.json", help="solve one case, once")
        own.add_argument("--seed", type=int, metavar="N", help="with --out")
        own.set_defaults(started=started, peer=False, peer_seeds=None)
        if name == "satnet":
            runs.add_peer_arguments(own, "CP-SAT")
        # Only the one that runs is imported, since each has dependencies of its own.
        if words[:1] == [name]:
            try:
                adapter = import_module(f"{__package__}.{name}")
            except ModuleNotFoundError as error:
                parser.exit(2, f"error: {error}; {running.INSTALL}\n")
            common = set(vars(own.parse_args([])))
            getattr(adapter, "add_arguments", lambda _: None)(own)
            own.set_defaults(adapter_flags=sorted(set(vars(own.parse_args([]))) - common))
    args = parser.parse_args(words)
    if (args.peer or args.peer_seeds) and args.objective != "time":
        parser.error("the peer has only the objective time")
    if args.out and (args.only or args.peer_seeds or not args.folder):
        parser.error("--out takes one case's folder, and neither --only nor --peer-seeds")
    if args.seed is not None and not args.out:
        parser.error("--seed is for one run, with --out; --seeds N makes several")
    return runs.guarded(_solve_one if args.out else running.run, args)


def _solve_one(args: argparse.Namespace) -> int:
    args.case, args.seed = args.folder, args.seed or 0
    prepare_folder(args.out.parent)
    try:
        module = import_module(f"{__package__}.{'satnet_cpsat' if args.peer else args.benchmark}")
    except ModuleNotFoundError as error:
        raise InputError(f"{error}; {running.INSTALL}") from error
    solution, figures = module.run(args)
    write_text(args.out, json.dumps(solution, indent=1) + "\n")
    print(json.dumps(figures))
    return 0


if __name__ == "__main__":
    code = main()
    # Else Python walks a large model object by object on its way out, past the time limit.
    gc.freeze()
    sys.exit(code)
