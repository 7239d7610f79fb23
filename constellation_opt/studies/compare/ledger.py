"""Keeping track of a study: what is finished, what contradicts what, and the files that say so."""

import time
from collections import defaultdict
from pathlib import Path

import pandas as pd

from constellation_opt.results.folder import reports_of
from constellation_opt.studies import store
from constellation_opt.studies.compare.contradictions import contradictions
from constellation_opt.studies.compare.plan import GridRow
from constellation_opt.studies.compare.progress import Display
from constellation_opt.studies.compare.trial import Pool, Trial, versions_text
from constellation_opt.studies.store import Record
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import prepare_folder, remove, write_csv
from constellation_opt.support.units import counted

# A table that takes longer than this to write gets only this share of the time.
_QUICK_SECONDS, _TABLE_SHARE = 0.2, 0.02


class Ledger:
    """Without a folder, the records are only kept in memory."""

    def __init__(self, folder: Path | None, display: Display) -> None:
        self._folder, self._display = folder, display
        self._rows: list[GridRow] = []
        self._records: dict[str, Record] = {}
        self._rows_of_trial: dict[str, list[GridRow]] = defaultdict(list)
        self._rows_of_problem: dict[str, list[GridRow]] = defaultdict(list)
        self._earlier: set[str] = set()
        self._next_table = 0.0
        self._table_is_locked = False
        if folder:
            prepare_folder(folder)
            # This also refuses to overwrite another program's file, or a later release's.
            if store.is_study(folder):
                self._earlier = {entry["run_key"] for entry in store.read_plan(folder)["runs"]}

    def open(self, rows: list[GridRow], pool: Pool, *, retry: bool) -> list[Trial]:
        """Take up what an earlier call finished, and give the trials that are left."""
        self._rows = rows
        trials: dict[str, Trial] = {}
        for row in rows:
            self._rows_of_trial[row.run.key].append(row)
            self._rows_of_problem[row.run.problem_key].append(row)
            trials |= {trial.key: trial for trial in (row.run, row.relaxation) if trial}
        for key, trial in trials.items():
            record = self._stored(trial)
            if record and (record["status"] in store.ANSWERS or not retry):
                self._records[key] = record
        self._set_aside_outdated(trials, pool)
        for problem_key in self._rows_of_problem:
            self._flag(problem_key)
        planned = {row.run.key for row in rows}
        if gone := len(self._earlier - planned):
            self._display.say(
                f"{counted(gone, 'run')} of the folder's last grid had other inputs, options or "
                "versions: kept, but not in this table"
            )
        if self._folder and (self._earlier != planned or self._records.keys() != trials.keys()):
            self._remove_report(self._folder)
        self._write_plan()
        self.write_table()
        self._display.begin(len(rows), sum(row.run.key in self._records for row in rows))
        return [trial for key, trial in trials.items() if key not in self._records]

    def finish(self, trial: Trial, record: Record) -> None:
        if self._folder:
            store.write_finished(self._folder, trial.key, record)
        self._records[trial.key] = record
        for row in self._rows_of_trial.get(trial.key, ()):
            self._display.finished(row.label, row.entry | record)
        if self._flag(trial.problem_key):
            self._write_plan()
        if (began := time.monotonic()) >= self._next_table:
            self.write_table()
            took = time.monotonic() - began
            self._next_table = 0.0 if took < _QUICK_SECONDS else began + took / _TABLE_SHARE

    def table(self) -> pd.DataFrame:
        entries = [row.entry for row in self._rows]
        return store.table_of(entries, self._records, self._display.notes)

    def write_table(self, *, last: bool = False) -> None:
        """The records are safe, so a table that is open in a spreadsheet need not end the study."""
        if not self._folder:
            return
        try:
            write_csv(self._folder / store.TABLE, self.table())
        except InputError as error:
            if last:
                self._display.note(
                    f"{error}; it is out of date, but every finished run is stored: close the "
                    "file and give the same command again"
                )
            elif not self._table_is_locked:
                self._display.say(f"{error}; the study goes on, and tries again later")
            self._table_is_locked = True

    def _set_aside_outdated(self, trials: dict[str, Trial], pool: Pool) -> None:
        """Forget the stored runs whose model files read something that has changed since."""
        reasons, checkable = {}, []
        for key, record in self._records.items():
            if "dependencies" in record:
                checkable.append((trials[key], record))
            elif trials[key].model and record["status"] in store.ANSWERS:
                reasons[key] = "an earlier release did not record what the model file reads"
        changes = pool.changes(checkable) if checkable else []
        for (trial, _), change in zip(checkable, changes, strict=True):
            if change:
                reasons[trial.key] = f"the model file reads something that has changed: {change}"
        for key in reasons:
            assert self._folder
            store.set_aside(self._folder, key)
            del self._records[key]
        for reason in dict.fromkeys(reasons.values()):
            self._display.say(f"stored runs are repeated, since {reason}")

    def _remove_report(self, folder: Path) -> None:
        try:
            remove(reports_of(folder))
        except InputError as error:
            self._display.note(str(error))

    def _write_plan(self) -> None:
        if self._folder:
            store.write_plan(self._folder, [row.entry for row in self._rows], self._display.notes)

    def _stored(self, trial: Trial) -> Record | None:
        try:
            record = store.read_finished(self._folder, trial.key) if self._folder else None
        except InputError as error:
            self._display.say(f"{error}; that run is repeated")
            return None
        # Something may have been upgraded between the planning and the run.
        same = record and record.get("versions") == versions_text(trial.versions)
        return record if same else None

    def _flag(self, problem_key: str) -> bool:
        """Check one problem's finished runs against each other. True if a flag has changed."""
        groups = defaultdict(list)
        for row in self._rows_of_problem[problem_key]:
            if row.run.key in self._records:
                figures = store.row_of(row.entry, self._records)
                groups[figures["objective"], figures.get("custom")].append((row, figures))
        changed = False
        for group in groups.values():
            found = contradictions([f for _, f in group], [row.label for row, _ in group])
            for (row, _), text in zip(group, found, strict=True):
                if text and not row.entry["contradiction"]:
                    self._display.say(f"contradiction: {row.label} has {text}")
                changed |= text != row.entry["contradiction"]
                row.entry["contradiction"] = text
        return changed
