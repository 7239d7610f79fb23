"""Build plus solve on HiGHS at the published sizes: reference against strong, and auto."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import constellation_opt as co
from benchmarks import cases

ROWS = [("sim1", "linf"), ("sim2", "linf"), ("sim4", "l2"), ("sim1", "l2"), ("sim2", "l2")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=120, help="for each run")
    parser.add_argument("--generated", action="store_true", help="even if the shared cases exist")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        known, _ = cases.load(Path(scratch), args.generated)
        co.solve(co.example(end="6h"))  # Imports are not part of any formulation's time.
        cases.print_header("Case", "Objective", "reference", "strong", "Ratio", "auto")
        for name, objective in ROWS:
            problem, seconds, cells = known[name].problem(), {}, {}
            for formulation in ("strong", "auto", "reference"):
                began = time.monotonic()
                result = co.solve(
                    problem, objective, formulation=formulation, gap=0, time_limit=args.time_limit
                )
                seconds[formulation] = time.monotonic() - began
                open_gap = "" if result.status == "optimal" else f", gap {result.gap or 1:.0%}"
                cells[formulation] = f"{seconds[formulation]:.2f} s{open_gap}"
            ratio = f"{'over ' if open_gap else ''}{seconds['reference'] / seconds['strong']:,.0f}"
            cases.print_row(
                name, objective, cells["reference"], cells["strong"], ratio, cells["auto"]
            )
    began = time.monotonic()
    subprocess.run([sys.executable, "-m", "constellation_opt", "--help"], capture_output=True)
    print(f"\n`--help` answers in {time.monotonic() - began:.2f} s.")


if __name__ == "__main__":
    main()
