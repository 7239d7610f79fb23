"""What a cross-check found."""

import json
from dataclasses import asdict, dataclass
from typing import Literal, get_args

FORMAT_VERSION = 1
KINDS = ("structure", "meaning", "optimum")

Status = Literal["passed", "failed", "undecided", "skipped"]


@dataclass(frozen=True)
class Mismatch:
    """One place where a rule differs from the note.

    Attributes:
        rule: The rule's name.
        index: The row's index in the model, or in the note if the model lacks the row.
        place: The same in words.
        model_row: What the model states.
        note_row: What the note states.
        effect: What `schedule` shows.
        schedule: The chosen contacts of a schedule that shows the difference, or None.
    """

    rule: str
    index: tuple[object, ...]
    place: str
    model_row: str
    note_row: str
    effect: str = ""
    schedule: tuple[int, ...] | None = None

    def __str__(self) -> str:
        head = self.rule + (f"[{', '.join(map(str, self.index))}]" if self.index else "")
        lines = [f"{head}: {self.place}" if self.place else head]
        lines += [f"  model: {self.model_row}", f"  note:  {self.note_row}"]
        return "\n".join(lines + [f"  {self.effect}"] * bool(self.effect))


# What a check finds: its status, a line about it, and at most MOST_SHOWN mismatches.
Finding = tuple[Status, str, tuple[Mismatch, ...]]
MOST_SHOWN = 3


@dataclass(frozen=True)
class Check:
    """One comparison that a cross-check made.

    Attributes:
        kind: `structure`, `meaning` or `optimum`.
        subject: What was compared.
        status: `passed`, `failed`, `undecided` or `skipped`.
        detail: A line on what was found.
        mismatches: Up to three places that differ.
    """

    kind: str
    subject: str
    status: Status
    detail: str
    mismatches: tuple[Mismatch, ...] = ()

    def __str__(self) -> str:
        status = "FAILED" if self.status == "failed" else self.status
        lines = [f"{status:<9}  {self.kind:<9}  {self.subject}: {self.detail}"]
        lines += [f"    {line}" for found in self.mismatches for line in str(found).split("\n")]
        return "\n".join(lines)


@dataclass(frozen=True, repr=False)
class Report:
    """What `crosscheck` found. As a truth value it is `ok`, and as text what the command prints.

    Attributes:
        checks: Every check.
        added: The names of the rules that are no part of the note.
        notes: How the edits were treated.
    """

    checks: tuple[Check, ...]
    added: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def failed(self) -> list[Check]:
        """The checks that found a mismatch."""
        return [check for check in self.checks if check.status == "failed"]

    @property
    def undecided(self) -> list[Check]:
        """The checks that could be neither passed nor failed."""
        return [check for check in self.checks if check.status == "undecided"]

    @property
    def mismatches(self) -> list[Mismatch]:
        """The mismatches of all failed checks."""
        return [found for check in self.failed for found in check.mismatches]

    @property
    def ok(self) -> bool:
        """Something passed, nothing failed, and only solves were left undecided."""
        passed = any(check.status == "passed" for check in self.checks)
        return passed and not self._objections

    @property
    def verdict(self) -> str:
        """The report's last line, which counts the checks by status."""
        counts = {name: sum(c.status == name for c in self.checks) for name in get_args(Status)}
        tally = ", ".join(f"{count} {name}" for name, count in counts.items() if count)
        head = "no mismatch" if self.ok else "mismatch" if self.failed else "not settled"
        return f"{head}: {tally}"

    def assert_ok(self) -> None:
        """Fail a test unless the report is `ok`.

        Raises:
            AssertionError: It is not. The message shows the mismatches.
        """
        __tracebackhide__ = True
        if not self.ok:
            reasons = map(str, self._objections or self.checks)
            raise AssertionError("\n".join([self.verdict, *reasons]))

    def to_json(self) -> str:
        """Put the report as `crosscheck --json` prints it.

        Returns:
            One JSON object, with `format_version`, `ok`, `checks`, `added` and `notes`.
        """
        record = {"format_version": FORMAT_VERSION, "ok": self.ok, **asdict(self)}
        return json.dumps(record, default=str)

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        notes = [f"note: {note}" for note in self.notes]
        return "\n".join([*map(str, self.checks), "", *notes, self.verdict])

    def __repr__(self) -> str:
        first = "".join(f"; first in {check.subject}" for check in self._objections[:1])
        return f"<Report: {self.verdict}{first}>"

    @property
    def _objections(self) -> list[Check]:
        return self.failed + [check for check in self.undecided if check.kind != "optimum"]
