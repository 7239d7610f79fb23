"""What a study says as it goes: a line for each run, and on a terminal a bar."""

import sys
import threading
from typing import Any, Self

from tqdm import tqdm

from constellation_opt.results.summary import with_unit
from constellation_opt.studies.store import ANSWERS, Record
from constellation_opt.support.units import counted, format_duration


class Display:
    def __init__(self, shown: bool) -> None:
        self.notes: list[str] = []
        self._shown = shown
        self._total = self._done = 0
        self._bar: Any = None
        self._over = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        if self._bar is not None:
            self._ticker.join()
            self._bar.close()

    def say(self, text: str) -> None:
        if self._shown:
            tqdm.write(text, file=sys.stderr)

    def note(self, text: str) -> None:
        """Say something that also stays with the table."""
        self.notes.append(text)
        self.say(f"note: {text}")

    def begin(self, total: int, done: int) -> None:
        self._total, self._done = total, done
        self.say(counted(total, "run") + (f", {done:,} finished earlier" if done else ""))
        if self._shown and sys.stderr.isatty():
            self._bar = tqdm(total=total, initial=done, unit="run", leave=False, smoothing=0)
            self._ticker.start()

    def finished(self, label: str, row: Record) -> None:
        self._done += 1
        words = [row["status"]]
        if row.get("value") is not None:
            objective = "custom" if row.get("custom") else row["objective"]
            words.append(with_unit(objective, row["value"]))
        if row["status"] in ANSWERS:
            words.append(format_duration(row["total_seconds"]))
        else:
            words.append(row["message"])
        self.say(f"[{self._done}/{self._total}] {label}: {', '.join(words)}")
        if self._bar is not None:
            self._bar.update()

    def _tick(self) -> None:
        """Redraw the bar every second, so that its clock moves during a long run."""
        while not self._over.wait(1):
            self._bar.refresh()
