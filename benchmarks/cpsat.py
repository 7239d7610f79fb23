"""OR-Tools CP-SAT as the peer, on the same rules. Prints the figures of one run as JSON.

L1 and the L∞ probes are the strong formulation's rows. A week has a million arcs, so L2 is
stated the way a constraint programmer would: with the time of the last chosen contact.
"""

from __future__ import annotations

import argparse
import json
import math
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

import constellation_opt as co
from constellation_opt.compiler.compiled import Compiled
from constellation_opt.objectives.catalogue import OBJECTIVES
from constellation_opt.programs.program import Program
from constellation_opt.results.result import optimality_gap
from constellation_opt.search.core import greedy
from constellation_opt.search.core.goal import Goal
from constellation_opt.search.core.incumbent import Incumbent, Proof
from constellation_opt.search.core.task import Task
from constellation_opt.search.largest_gap import probes
from constellation_opt.search.proofs import direct
from constellation_opt.solvers.job import INFEASIBLE, Outcome, Settings
from constellation_opt.support.clock import Clock
from constellation_opt.support.cores import usable_cores
from constellation_opt.support.units import MICROSECONDS


def whole(numbers: np.ndarray) -> list[int]:
    if (numbers % 1).any():
        raise SystemExit("CP-SAT takes whole numbers only")
    return numbers.astype(np.int64).tolist()


def load(program: Program) -> tuple[cp_model.CpModel, list[cp_model.IntVar]]:
    model, rows = cp_model.CpModel(), program.rows
    bounds = zip(whole(program.lower), whole(program.upper), strict=True)
    x = [model.new_int_var(low, high, "") for low, high in bounds]
    column, value = rows.column.tolist(), whole(rows.value)
    lower, upper = (whole(np.clip(side, -1e12, 1e12)) for side in (rows.lower, rows.upper))
    for r, (first, stop) in enumerate(pairwise(rows.start.tolist())):
        terms = [x[c] for c in column[first:stop]]
        total = cp_model.LinearExpr.weighted_sum(terms, value[first:stop])
        model.add_linear_constraint(total, lower[r], upper[r])
    return model, x


def finish(model: cp_model.CpModel, x: list[cp_model.IntVar], clock: Clock) -> Outcome:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = clock.seconds_left
    solver.parameters.num_workers = usable_cores()
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE:
        return INFEASIBLE
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome()
    values = np.array([solver.value(variable) for variable in x], dtype=float)
    bound = solver.best_objective_bound if model.has_objective() else -math.inf
    return Outcome(values, bound, status == cp_model.OPTIMAL)


def run(program: Program, _settings: Settings, clock: Clock) -> Outcome:
    """Decide whether a program's rows can be met."""
    return finish(*load(program), clock)


class ProbeTask(Task):
    def solve(self, program: Program, **_options: object) -> Outcome:
        return run(program, self.settings, self.clock)


def squared_gaps(problem: co.Problem, model, x, hint: np.ndarray) -> list[cp_model.IntVar]:
    squares = []
    for target, contacts in enumerate(problem.target_contacts):
        times = whole((problem.positions(target) - problem.start_tick) / MICROSECONDS)
        last, hinted = 0, 0
        for c, time in zip([*contacts.tolist(), None], times[1:], strict=True):
            latest, gap = (model.new_int_var(0, time, "") for _ in range(2))
            squares.append(model.new_int_var(0, time**2, ""))
            if c is None:
                model.add(latest == time)
            else:
                model.add(latest == time).only_enforce_if(x[c])
                model.add(latest == last).only_enforce_if(~x[c])
                model.add_hint(x[c], int(hint[c]))
            model.add(gap == latest - last)
            model.add_multiplication_equality(squares[-1], [gap, gap])
            step = time - hinted if c is None or hint[c] else 0
            last, hinted = latest, hinted + step
            for variable, value in ((latest, hinted), (gap, step), (squares[-1], step**2)):
                model.add_hint(variable, value)
    return squares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    for name in ("tau", "start", "end", "model", "objective", "time-limit"):
        parser.add_argument(f"--{name}")
    parser.add_argument("--swap-roles", action="store_true")
    args = parser.parse_args()
    clock = Clock(float(args.time_limit))
    horizon = {"start": args.start, "end": args.end}
    problem = co.load_problem(args.file, args.tau, **horizon, swap_roles=args.swap_roles)
    constraints = Compiled(co.build_model(problem, "l1", rules=args.model)).constraints
    measure = OBJECTIVES[args.objective]
    best = Incumbent(problem, Goal(constraints, measure), sign=measure.sign)
    if args.objective == "linf":
        task = ProbeTask(best, Settings(), clock, 1)
        direct.floor(task)
        probes.bisection(task)
    else:
        model, x = load(constraints)
        if args.objective == "l1":
            model.minimize(-cp_model.LinearExpr.sum(x))
        else:
            hint = greedy.filled(constraints, np.zeros(len(problem), dtype=bool))
            model.minimize(cp_model.LinearExpr.sum(squared_gaps(problem, model, x, hint)))
        outcome = finish(model, x, clock)
        if outcome.values is not None:
            best.offer(outcome.values)
        best.prove(Proof(outcome.bound, closed=outcome.closed))
    value, bound = best.figures()
    print(json.dumps({"status": best.status, "value": value, "gap": optimality_gap(value, bound)}))


if __name__ == "__main__":
    main()
