"""Why there is no schedule: the rules that conflict."""

from dataclasses import replace

import numpy as np

from constellation_opt.compiler.compiled import Compiled
from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.problem import Problem, left_out
from constellation_opt.programs.program import Program
from constellation_opt.programs.propagation import propagate
from constellation_opt.scheduling.unmet_demands import unmet_demands
from constellation_opt.scheduling.unserved import required_in_conflict
from constellation_opt.search.core.task import Task
from constellation_opt.solvers.job import INFEASIBLE
from constellation_opt.support.arrays import Ints
from constellation_opt.support.units import MICROSECONDS, counted, some

_MOST_LINES = 20
_MOST_ROWS_KEPT = 200
# Of the time left: for finding a first conflict, and for each test of whether rows can go from it.
_CORE_SHARE, _TEST_SHARE = 0.5, 0.25
_NOT_MINIMAL = "Not every row was shown to be needed; a longer --time-limit may give a smaller set."


def conflict(task: Task, compiled: Compiled) -> tuple[list[dict[str, str]], list[str]]:
    """A set of rows that no schedule obeys, made as small as time allows; and the same as text."""
    program, fixed = _fixings_as_rows(compiled.constraints, len(task.problem))
    count = len(compiled.constraints.rows)
    fixers = map(compiled.rule_of_fixing, fixed.tolist())
    names = np.array([*map(compiled.rule_of_row, range(count)), *fixers])
    # A solver sees nothing behind m.measure here, so rows on it can only be kept or blamed whole.
    on_measure = program.rows.total(program.rows.column == compiled.measure_column) > 0
    without_measure = task.share(_CORE_SHARE).solve(program) if on_measure.any() else INFEASIBLE
    rows, remark = np.arange(len(program.rows)), ""
    if without_measure.infeasible:
        rows, minimal = _smallest(task, program, names)
        remark = "" if minimal else _NOT_MINIMAL
    elif without_measure.values is None:
        remark = _NOT_MINIMAL
    else:
        remark = "The conflict needs the limit on m.measure, so this set was not made smaller."
    bounded = _bounded_variables(compiled, rows[rows < count])

    def describe(r: int) -> str:
        return compiled.describe_row(r) if r < count else compiled.describe_bounds(fixed[r - count])

    if compiled.is_restated:
        # One logical constraint or product is several rows, and is listed once.
        rows = np.array(list({describe(r): r for r in rows.tolist()}.values()), dtype=np.int64)
    # The user's rules come first, and of them those with the fewest rows: the likelier cause.
    rules, which, sizes = np.unique(names[rows], return_inverse=True, return_counts=True)
    rows = rows[np.lexsort((which, sizes[which], names[rows] == "cadence"))]
    found = [{"rule": str(names[r]), "row": describe(r)} for r in rows[:_MOST_ROWS_KEPT]]
    if not len(rows):
        crossed = np.flatnonzero(compiled.constraints.lower > compiled.constraints.upper)
        found = [{"rule": "bounds", "row": compiled.describe_bounds(c)} for c in crossed.tolist()]
    involved = ", ".join(
        f"{name} ({counted(n, 'row')})" for name, n in zip(rules, sizes, strict=True)
    )
    lines = [f"No schedule obeys these rules together: {involved or 'the bounds'}."]
    lines += _first_lines([entry["row"] for entry in found], len(rows))
    if bounded:
        lines.append(f"The bounds and domains of these variables count too: {some(bounded)}.")
    lines += [remark] if remark else []
    lines += required_in_conflict(compiled, rows[rows < count])
    return found, lines + _unserved(compiled, rows[rows < count])


def only_windows(problem: Problem, target: int, start_tick: int, end_tick: int) -> str | None:
    """For a stretch with no contact of the target: what to say if a window of it reaches in."""
    if problem.gaps == "windows" or not problem.chart.has_windows:
        return None
    for table in (problem.chart.table, left_out(problem)):
        own = table[table[problem.target_role] == problem.targets[target]]
        opens, closes, ticks = (to_ticks(own[name].to_numpy()) for name in ("start", "end", "time"))
        # The contacts at the stretch's own ends do not count.
        if (
            (opens < end_tick) & (closes > start_tick) & ~np.isin(ticks, (start_tick, end_tick))
        ).any():
            return "no contact has its time there (a window reaches in: see --gaps windows)"
    return None


def _bounded_variables(compiled: Compiled, rows: Ints) -> list[str]:
    """The rules' own variables in these rows that are not free. Any rule may have set that."""
    program = compiled.constraints
    limited = program.integer | np.isfinite(program.lower) | np.isfinite(program.upper)
    columns = np.unique(program.rows.take(rows).column)
    columns = columns[limited[columns] & (columns >= len(compiled.problem))].tolist()
    names = (compiled.compiler.variables[c].parent_component().name for c in columns)
    return [name for name in dict.fromkeys(names) if not name.lstrip("'").startswith("_")]


def _unserved(compiled: Compiled, rows: Ints) -> list[str]:
    """Where a limit on gaps fails: the conflict's stretches of time, and who can serve each."""
    problem, matrix, stretches = compiled.problem, compiled.constraints.rows, []
    for r in rows.tolist():
        row = compiled.pyomo_rows[r]
        if longest := getattr(row.parent_component(), "longest_gap", None):
            name, after = row.index()
            columns = matrix.column[matrix.start[r] : matrix.start[r + 1]]
            servers = np.unique(problem.resource_of[columns[columns < len(problem)]])
            names = some([problem.resources[i] for i in servers])
            ends = map(problem.describe_time, (after, after + longest[name] / MICROSECONDS))
            if names:
                service: str | None = f"served by {problem.resource_role} {names}"
            else:
                start, target = int(to_ticks(after)), problem.targets.index(name)
                service = only_windows(problem, target, start, start + longest[name])
            stretches.append(
                f"{problem.target_role} {name}, {' to '.join(ends)}: "
                + (service or "no contact exists")
            )
    if not stretches:
        return []
    which = "this stretch" if len(stretches) == 1 else "each of these stretches"
    return [
        f"The limit on gaps needs a contact in {which}:",
        *_first_lines(stretches, len(stretches)),
    ]


def _first_lines(lines: list[str], total: int) -> list[str]:
    more = [f"and {total - _MOST_LINES:,} more"] if total > _MOST_LINES else []
    return [f"  {line}" for line in lines[:_MOST_LINES] + more]


def _fixings_as_rows(constraints: Program, contacts: int) -> tuple[Program, Ints]:
    rows, fixed = constraints.fixings(contacts)
    lower, upper = constraints.lower.copy(), constraints.upper.copy()
    lower[fixed], upper[fixed] = 0, 1
    return replace(constraints.with_rows(rows), lower=lower, upper=upper), fixed


def _smallest(task: Task, program: Program, names: np.ndarray) -> tuple[Ints, bool]:
    """Drop whole rules, then ever smaller blocks of rows, while the rest is proven infeasible."""
    rows, minimal = program.rows, True
    if (program.lower > program.upper).any():
        return np.arange(0), True
    with np.errstate(invalid="ignore"):
        least, most = (rows.value * program.ends(rows, greatest=side) for side in (False, True))
        terms = np.nan_to_num(rows.value * program.upper[rows.column], posinf=0, neginf=0)
        slack = rows.tolerance + program.rounding(terms)
        hopeless = rows.lower > rows.upper + slack
        hopeless |= rows.beyond(most, rows.lower) < -slack
        hopeless |= rows.beyond(least, rows.upper) > slack
    if hopeless.any():
        return np.flatnonzero(hopeless)[:1], True

    def infeasible(kept: Ints) -> bool:
        nonlocal minimal
        part = replace(program, rows=rows.take(kept))
        unused = np.setdiff1d(np.arange(len(task.problem)), part.rows.column)
        if (presolved := propagate(part.fixing(unused, 0))) is None:
            return True
        outcome = task.share(_TEST_SHARE).solve(presolved)
        minimal &= outcome.infeasible or outcome.values is not None
        return outcome.infeasible

    # Rows in order of time, since a conflict is mostly local.
    first = np.append(rows.column, 0)[np.minimum(rows.start[:-1], len(rows.column))]
    kept = np.argsort(first, kind="stable")
    if (core := unmet_demands(task.share(_CORE_SHARE), program)) is not None:
        kept = kept[np.isin(kept, core)]
    for name in np.unique(names):
        rest = kept[names[kept] != name]
        if len(rest) and infeasible(rest):
            kept = rest
    block = len(kept)
    while block > 1:
        block, place = (block + 1) // 2, 0
        while place < len(kept):
            if task.clock.stopped:
                return kept, False
            rest = np.concatenate((kept[:place], kept[place + block :]))
            if len(rest) and infeasible(rest):
                kept = rest
            else:
                place += block
    return kept, minimal
