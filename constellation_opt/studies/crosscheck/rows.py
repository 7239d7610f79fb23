"""Structure: a model's rows against the matrices, number by number."""

import numpy as np

from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.studies.crosscheck import naming
from constellation_opt.studies.crosscheck.check_setup import Setup
from constellation_opt.studies.crosscheck.equivalence import Sides, Witness
from constellation_opt.studies.crosscheck.matching import Inequality, RowMatching, match
from constellation_opt.studies.crosscheck.note import NOTE_OBJECTIVES
from constellation_opt.studies.crosscheck.programs import complete, greatest_activity, one_sided
from constellation_opt.studies.crosscheck.report import MOST_SHOWN, Finding, Mismatch
from constellation_opt.studies.crosscheck.statements import Index, Statement
from constellation_opt.support.units import counted

# Of the rows that differ, so many are tried on their extreme schedules.
_MOST_TRIED = 20


class RowCheck:
    """The cadence of a model against A and b, or its gap rule against C and d or E and f."""

    def __init__(self, setup: Setup, statement: Statement, *, cadence: bool) -> None:
        self.setup, self.statement, self.cadence = setup, statement, cadence
        self.note = setup.note(statement.objective, statement.formulation)
        self.ours = statement.cadence if cadence else statement.gaps
        self.its = self.note.cadence if cadence else self.note.gaps
        objective = None if cadence else statement.objective
        self.sides = Sides(setup, self.ours.program, self.its.program, objective)

    def __call__(self) -> Finding:
        inexact = not self.cadence and NOTE_OBJECTIVES[self.statement.objective].has_lengths_in_rows
        found = match(self.ours.program, self.its.program, self.setup.rounding if inexact else 0.0)
        sides, tally = self.sides, self._tally(found)
        unproven = [row for row in found.unmatched if not sides.plainly_implied(row)]
        if shown := self._changes(unproven):
            return "failed", f"the meaning has changed: {tally}", shown
        for row in [] if self.setup.exhaustive else unproven:
            if (chosen := sides.breaking(row)) is not None:
                witness = sides.witness([chosen])
                shown = (self._mismatch(row, witness),)
                if witness:
                    return "failed", f"the meaning has changed: {tally}", shown
                why = "it agrees on every schedule tried, but equivalence is not proven"
                return "undecided", f"rewritten: {tally}; {why}", shown
        rewritten = bool(found.unmatched or found.rescaled)
        return "passed", "rewritten, and proven equivalent: " * rewritten + tally, ()

    def _changes(self, rows: list[Inequality]) -> tuple[Mismatch, ...]:
        """The first few of these rows for which a schedule shows a change of meaning."""
        shown: dict[object, Mismatch] = {}
        for row in rows[:: 1 + len(rows) // _MOST_TRIED]:
            if witness := self.sides.witness(self.sides.extreme_schedules(row)):
                mismatch = self._mismatch(row, witness)
                shown.setdefault((mismatch.index, mismatch.place), mismatch)
                if len(shown) == MOST_SHOWN:
                    break
        if rows and not shown and (witness := self.sides.witness(self.setup.samples)):
            return (self._mismatch(self._violated(rows, witness), witness),)
        return tuple(shown.values())

    def _violated(self, rows: list[Inequality], witness: Witness) -> Inequality:
        """A row that the other side's answer to this schedule breaks."""
        model, note = (
            complete(side, witness.chosen, self.setup.clock).values
            for side in (self.sides.model, self.sides.note)
        )
        for row in rows:
            values = model if row.of_note else note
            if values is None or max(row.columns, default=0) >= len(values):
                continue
            if values[list(row.columns)] @ row.values > row.limit + TOLERANCE:
                return row
        return rows[0]

    def _tally(self, found: RowMatching) -> str:
        left_out = found.redundant_missing
        if self.cadence:
            # The note's side holds only the rows with b < 2. A has 1 twice in a row, and x ≤ 1.
            form, contacts = self.setup.form, np.ones(len(self.setup.problem))
            left_out += int((greatest_activity(form.A, 0 * contacts, contacts) <= form.b).sum())
        counts = {
            f"as in {self.its.name}": found.equal,
            "rescaled": found.rescaled,
            "only in the model": sum(not row.of_note for row in found.unmatched),
            f"only in {self.its.name}": sum(row.of_note for row in found.unmatched),
            "unable to bind and left out": left_out - min(left_out, found.redundant_extra),
            "unable to bind and kept": found.redundant_extra,
        }
        parts = [f"{counted(count, 'row')} {what}" for what, count in counts.items() if count]
        return ", ".join(parts) or "no rows, as in the note"

    def _mismatch(self, row: Inequality, witness: Witness | None) -> Mismatch:
        problem, partner = self.setup.problem, self._partner(row)
        ours, its = (partner, row.origin) if row.of_note else (row.origin, partner)
        rows = self.ours.program.rows, self.its.program.rows
        terms = [
            {} if r is None else naming.row_terms(side, r)
            for side, r in zip(rows, (ours, its), strict=True)
        ]
        differing = {column for column, _ in terms[0].items() ^ terms[1].items()}
        rule, place = self.ours.name, ""
        index: Index = ()
        model_row = note_row = naming.NO_ROW
        if its is not None:
            index = self.its.keys[its][1]
            note_row = naming.row_text(problem, self.note, rows[1], its, differing)
            place = (naming.pair_text if self.cadence else naming.triple_text)(problem, index)
        if ours is not None:
            rule, index = self.ours.keys[ours]
            model_row = naming.row_text(problem, self.statement, rows[0], ours, differing)
        if its is None and self.cadence:
            place, note_row = self._redundant_pair(row) or (place, note_row)
        if witness is None:
            return Mismatch(rule, index, place, model_row, note_row)
        schedule = naming.contacts_of(witness.chosen)
        return Mismatch(rule, index, place, model_row, note_row, witness.effect, schedule)

    def _partner(self, row: Inequality) -> int | None:
        """The other side's row with the same index, or else its most similar row, if it has one."""
        here, there = (self.its, self.ours) if row.of_note else (self.ours, self.its)
        index = here.keys[row.origin][1]
        if not (self.cadence or row.of_note):
            index = self.setup.triple_of(index) or index
        for r, (_, other) in enumerate(there.keys):
            if other == index:
                return r
        if row.of_note or (self.cadence and self._redundant_pair(row)):
            return None
        pattern = np.zeros(self.ours.program.width)
        pattern[list(row.columns)] = np.sign(row.values)
        signs = one_sided(self.its.program)[0].sign()
        pattern = pattern[: signs.shape[1]]
        shared = abs(signs) @ abs(pattern)
        # Points for each shared variable and each equal sign, less the row's own length.
        likeness = 4 * shared + signs @ pattern - 2 * np.diff(signs.indptr)
        return int(np.where(shared > 0, likeness, -np.inf).argmax()) if shared.any() else None

    def _redundant_pair(self, row: Inequality) -> tuple[str, str] | None:
        """The place and text of a row of A that cannot bind, among the contacts of this row."""
        form, problem = self.setup.form, self.setup.problem
        inside = np.isin(form.pairs[:, 1:], row.columns).all(axis=1) & (form.b >= 2)
        for r in np.flatnonzero(inside)[:1]:
            k, l = form.pairs[r, 1:].tolist()
            x_k, x_l = (naming.column_text(problem, self.note, contact) for contact in (k, l))
            text = f"{x_k} + {x_l} <= {naming.number(form.b[r])}, which cannot bind"
            return naming.pair_text(problem, (k, l)), text
        return None
