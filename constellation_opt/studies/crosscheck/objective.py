"""Structure: a model's objective and bounds against the note's."""

from collections.abc import Iterator

import numpy as np

from constellation_opt.programs.program import Program
from constellation_opt.studies.crosscheck import naming
from constellation_opt.studies.crosscheck.check_setup import Setup
from constellation_opt.studies.crosscheck.note import NOTE_OBJECTIVES
from constellation_opt.studies.crosscheck.programs import RELATIVE
from constellation_opt.studies.crosscheck.report import MOST_SHOWN, Finding, Mismatch
from constellation_opt.studies.crosscheck.statements import Statement
from constellation_opt.support.arrays import Floats
from constellation_opt.support.units import counted


def check_objective(setup: Setup, statement: Statement) -> Finding:
    note = setup.note(statement.objective, statement.formulation)
    ours, its = statement.gaps.program, note.gaps.program
    found = [*_costs(setup, statement, its), *_bounds(setup, statement, its)]
    if not np.isclose(ours.offset, its.offset, rtol=RELATIVE, atol=_cost_slack(setup, its).sum()):
        texts = [f"minimise {naming.number(side.offset)} + ..." for side in (ours, its)]
        found.append(Mismatch(statement.objective_rule, (), "its constant", texts[0], texts[1]))
    section = "4.5" if its.quadratic else NOTE_OBJECTIVES[statement.objective].section
    if found:
        detail = f"{counted(len(found), 'difference')} from section {section}"
        return "failed", detail, tuple(found[:MOST_SHOWN])
    return "passed", f"{counted(its.width, 'variable')} as in section {section}", ()


def _cost_slack(setup: Setup, note: Program) -> Floats:
    """The rounding in g² that follows from the rounding in g."""
    return 4 * setup.rounding * np.sqrt(np.abs(note.cost)) * ~note.integer


def _costs(setup: Setup, statement: Statement, note: Program) -> Iterator[Mismatch]:
    model = statement.gaps.program
    slack = np.zeros(model.width)
    slack[: note.width] = _cost_slack(setup, note)
    (squares, mixed), (expected, _) = _squares(model, model.width), _squares(note, model.width)
    sides = {"": (model.cost, model.with_cost(note.cost).cost), "^2": (squares, expected)}
    for power, (ours, its) in sides.items():
        for c in np.flatnonzero(np.abs(ours - its) > RELATIVE * np.abs(its) + slack).tolist():
            term = naming.column_text(setup.problem, statement, c) + power
            texts = [f"minimise {naming.number(side[c])} {term} + ..." for side in (ours, its)]
            yield _about_column(setup, statement, statement.objective_rule, c, texts)
    for i, j, q in mixed:
        term = " ".join(naming.column_text(setup.problem, statement, c) for c in (i, j))
        texts = [f"minimise {naming.number(q)} {term} + ...", "no such term"]
        yield _about_column(setup, statement, statement.objective_rule, i, texts)


def _squares(program: Program, width: int) -> tuple[Floats, list[tuple[int, int, float]]]:
    """The cost of each variable's square, and the products of two variables."""
    if not program.quadratic:
        return np.zeros(width), []
    i, j, q = program.quadratic
    mixed = zip(i[i != j].tolist(), j[i != j].tolist(), q[i != j].tolist(), strict=True)
    return np.bincount(i[i == j], q[i == j], width).astype(float), list(mixed)


def _bounds(setup: Setup, statement: Statement, note: Program) -> Iterator[Mismatch]:
    """An upper bound may differ where the least R, z or y never reaches it."""
    model, total = statement.gaps.program, len(setup.problem)
    stated, shared = NOTE_OBJECTIVES[statement.objective], slice(note.width)
    wrong = stated.wrong_domains(model.lower[shared], model.integer[shared], note)
    wrong |= model.upper[shared] < stated.greatest_values(note, setup.longest)
    for c in (total + np.flatnonzero(wrong[total:])).tolist():
        name = naming.column_text(setup.problem, statement, c)
        texts = [
            f"{naming.number(side.lower[c])} <= {name} <= {naming.number(side.upper[c])}"
            + ", a whole number" * bool(side.integer[c])
            for side in (model, note)
        ]
        yield _about_column(setup, statement, "bounds", c, texts)


def _about_column(
    setup: Setup, statement: Statement, rule: str, column: int, texts: list[str]
) -> Mismatch:
    problem = setup.problem
    if column < len(problem):
        return Mismatch(rule, (column,), problem.describe_contact(column), texts[0], texts[1])
    name, index = statement.variables[column - len(problem)]
    place = naming.triple_text(problem, index) if name in ("z", "y") and len(index) == 3 else ""
    return Mismatch(rule, index, place, texts[0], texts[1])
