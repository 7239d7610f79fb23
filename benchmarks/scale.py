"""The time and memory to come within 5 % as the suite's week is repeated to a million contacts."""

import argparse
import sys

import pandas as pd

import constellation_opt as co
from benchmarks import runs
from benchmarks.suite import cases, running

WEEK = 604_800
# For each number of weeks, the time limit in seconds.
LIMITS = {8: 30, 80: 120}


def main(words: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    running.add_arguments(parser)
    return runs.guarded(_run, parser.parse_args(words))


def _run(args: argparse.Namespace) -> int:
    weeks = {f"{number}-weeks": number for number in LIMITS}
    known = [
        cases.Case(name, "scale", [f"{name}.csv", "--tau=20", "--gap=0.05"], "l2", LIMITS[number])
        for name, number in weeks.items()
    ]
    wanted, charts = cases.select(known, args.only), cases.make_charts(cases.OWN, args.records)
    week = co.read_contacts(charts / "week.csv").table[["satellite", "station", "time"]]
    for case in wanted:
        copies = (week.assign(time=week["time"] + n * WEEK) for n in range(weeks[case.name]))
        pd.concat(copies).to_csv(charts / f"{case.name}.csv", index=False, float_format="%.3f")
    return running.run("scale", wanted, charts, args)


if __name__ == "__main__":
    sys.exit(main())
