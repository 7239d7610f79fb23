"""CP-SAT against HiGHS on single covering probes, on either side of the best known level."""

import argparse
import tempfile
import time
from pathlib import Path

import constellation_opt as co
from benchmarks import cases, cpsat
from constellation_opt.compiler.compiled import Compiled
from constellation_opt.search.core.covering import covering_rows
from constellation_opt.solvers import dispatch
from constellation_opt.solvers.job import Settings
from constellation_opt.support.clock import Clock
from constellation_opt.support.cores import usable_cores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=20, help="for each probe")
    limit = parser.parse_args().time_limit
    with tempfile.TemporaryDirectory() as scratch:
        known, _ = cases.load(Path(scratch))
        cases.print_header("Case", "Level", "HiGHS", "CP-SAT")
        for name in ("sim2", "week12", "week12-tight"):
            problem = known[name].problem()
            found = co.solve(problem, "linf", time_limit=limit)
            compiled = Compiled(co.build_model(problem, "l1"))
            for level in (found.bound - 1, found.value):
                probe = compiled.constraints.with_rows(covering_rows(problem, level))
                cells = []
                for run in (dispatch.run, cpsat.run):
                    began = time.monotonic()
                    outcome = run(probe, Settings(threads=usable_cores()), Clock(limit))
                    answer = "undecided" if outcome.values is None else "feasible"
                    answer = "infeasible" if outcome.infeasible else answer
                    cells.append(f"{answer}, {time.monotonic() - began:.2f} s")
                cases.print_row(name, f"{level:,.0f}", *cells)


if __name__ == "__main__":
    main()
