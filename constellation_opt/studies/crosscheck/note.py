"""What the note says of each of its objectives."""

from dataclasses import replace

import numpy as np

from constellation_opt.matrix.form import MatrixForm, measure
from constellation_opt.problems.problem import Problem
from constellation_opt.programs.program import Program
from constellation_opt.studies.crosscheck import naming
from constellation_opt.studies.crosscheck.programs import (
    RELATIVE,
    as_program,
    at_most,
    greatest_activity,
)
from constellation_opt.studies.crosscheck.report import MOST_SHOWN, Finding, Mismatch
from constellation_opt.studies.crosscheck.statements import Index, Key, Part, Statement
from constellation_opt.support.arrays import Floats, Mask
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import counted

# The rounding in a row Cx + d, as a share of its largest term.
_ROW_ROUNDING = 1e-12


class NoteObjective:
    """As it stands, this is the count of contacts, which has no gap rows and no variable but x."""

    section = "4.2"
    # The matrix of its gap rows, and whether the gaps' lengths are among its coefficients.
    gap_matrix, has_lengths_in_rows = "", False
    # Where the note states it in two forms, which `check_identity` holds against each other.
    two_forms = ""
    # The forms whose relaxation is tight enough for a quick proof.
    tight_forms: tuple[str, ...] = ("matrix", "reference", "strong")

    def variables(self, triples: list[Index]) -> list[Key]:
        return [("z", triple) for triple in triples]

    def cost_rounding(self, gap_rounding: float, longest: float, targets: int) -> float:
        """How far a schedule's cost can be off, if each gap can be off by `gap_rounding`."""
        return 0.0

    def greatest_values(self, note: Program, longest: float) -> Floats:
        """For each column after x, a value that no optimal solution exceeds."""
        return note.lower + 1

    def wrong_domains(self, lower: Floats, integer: Mask, note: Program) -> Mask:
        """The columns of a model whose lower bound or integrality changes the problem."""
        return lower != note.lower

    def check_identity(self, problem: Problem, form: MatrixForm, note: Statement) -> Finding:
        raise NotImplementedError


class _NoteLinf(NoteObjective):
    section, two_forms, tight_forms = "4.4", "section 4.4 and 4.7", ()
    gap_matrix, has_lengths_in_rows = "C", True

    def variables(self, triples: list[Index]) -> list[Key]:
        return [("R", ())]

    def cost_rounding(self, gap_rounding: float, longest: float, targets: int) -> float:
        return gap_rounding + _ROW_ROUNDING * longest

    def greatest_values(self, note: Program, longest: float) -> Floats:
        return np.full(note.width, longest)

    def wrong_domains(self, lower: Floats, integer: Mask, note: Program) -> Mask:
        return (lower > 0) | integer

    def check_identity(self, problem: Problem, form: MatrixForm, note: Statement) -> Finding:
        """C = GE and d = G(f − 1)."""
        other = replace(form, C=form.G @ form.E, d=form.G @ (form.f - 1))
        off = np.maximum(abs(form.C - other.C).max(axis=1).toarray().ravel(), abs(form.d - other.d))
        wrong = np.flatnonzero(off > RELATIVE * form.G.diagonal()).tolist()
        if not wrong:
            return "passed", f"C = GE and d = G(f - 1) in {counted(len(form.d), 'row')}", ()
        rows = as_program(measure(other, note.objective)).rows
        claims = {r: naming.row_text(problem, note, rows, r) for r in wrong[:MOST_SHOWN]}
        found = tuple(_mismatch(problem, note, r, claim) for r, claim in claims.items())
        return "failed", f"they differ in {counted(len(wrong), 'row')}", found


class _NoteL2(NoteObjective):
    section, two_forms, tight_forms = "4.6", "section 4.5 and 4.6", ("strong",)
    gap_matrix = "E"

    def cost_rounding(self, gap_rounding: float, longest: float, targets: int) -> float:
        return 2 * gap_rounding * longest * targets

    def check_identity(self, problem: Problem, form: MatrixForm, note: Statement) -> Finding:
        """If Ex + f is whole and at most 2, the least z = y − 1 is 0 or 1, and so z² = z."""
        most = greatest_activity(form.E, np.zeros(len(problem)), np.ones(len(problem))) + form.f
        rows = note.gaps.program.rows
        fractional = (rows.total(rows.value % 1) > 0) | (form.f % 1 > 0)
        wrong = np.flatnonzero((most > 2) | fractional).tolist()
        if not wrong:
            return "passed", "for binary x each y - 1 is 0 or 1, and so equals its square", ()
        claim = "Ex + f is whole, and at most 2"
        found = tuple(_mismatch(problem, note, r, claim) for r in wrong[:MOST_SHOWN])
        return "failed", f"y - 1 can be other than 0 or 1 in {counted(len(wrong), 'row')}", found


# Its statement is the cadence alone, so it holds however gaps are measured.
WITHOUT_GAPS = "l1"
NOTE_OBJECTIVES = {"l1": NoteObjective(), "linf": _NoteLinf(), "l2": _NoteL2()}


def objectives_to_check(name: str | None) -> tuple[str, ...]:
    """The one that is named, or else all that the note has."""
    known = tuple(NOTE_OBJECTIVES)
    if name and name not in known:
        raise InputError(
            f"objective: {name!r} is not one of {', '.join(known)}, the objectives of the note"
        )
    return (name,) if name else known


def triple_indices(form: MatrixForm) -> list[Index]:
    return [(form.targets[j], k, l) for j, k, l in form.triples.tolist()]


def note_statement(form: MatrixForm, objective: str, *, quadratic: bool) -> Statement:
    """The matrix form. Its cadence has only the rows that can bind."""
    stated = NOTE_OBJECTIVES[objective]
    triples = triple_indices(form) if stated.gap_matrix else []
    program, variables = as_program(measure(form, objective)), stated.variables(triples)
    if quadratic:
        program, variables = _miqp(form, program), [("y", triple) for triple in triples]
    gaps = Part(stated.gap_matrix, program, [(stated.gap_matrix, triple) for triple in triples])
    binding = np.flatnonzero(form.b < 2)
    pairs = replace(program.with_cost(), rows=at_most(form.A[binding], np.floor(form.b[binding])))
    keys: list[Key] = [("A", (form.resources[i], k, l)) for i, k, l in form.pairs[binding].tolist()]
    return Statement("matrix", objective, variables, Part("A", pairs, keys), gaps)


def _mismatch(problem: Problem, note: Statement, r: int, claim: str) -> Mismatch:
    matrix, triple = note.gaps.keys[r]
    row = naming.row_text(problem, note, note.gaps.program.rows, r)
    return Mismatch(matrix, triple, naming.triple_text(problem, triple), row, claim)


def _miqp(form: MatrixForm, linear: Program) -> Program:
    """§4.5    min (y − 1)ᵀG²(y − 1),    y ≥ Ex + f,    1 ≤ y ≤ 2;    y has the columns of z"""
    is_x, squares = linear.integer, form.G.diagonal() ** 2
    y = np.flatnonzero(~is_x)
    return replace(
        linear,
        rows=replace(linear.rows, upper=-form.f),
        lower=np.where(is_x, 0.0, 1.0),
        upper=np.where(is_x, 1.0, 2.0),
        cost=np.append(np.zeros(len(form.t)), -2 * squares),
        offset=float(squares.sum()),
        quadratic=(y, y, squares),
    )
