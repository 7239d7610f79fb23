"""Solve each case of a suite with several seeds, and print the medians and ranges."""

import argparse
import sys
from pathlib import Path

from benchmarks import runs
from benchmarks.suite import cases, running


def main(words: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.suite", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=cases.OWN, help="another suite")
    running.add_arguments(parser)
    return runs.guarded(_run, parser.parse_args(words))


def _run(args: argparse.Namespace) -> int:
    wanted = cases.select(cases.read(args.folder), args.only)
    return running.run("suite", wanted, cases.make_charts(args.folder, args.records), args)


if __name__ == "__main__":
    sys.exit(main())
