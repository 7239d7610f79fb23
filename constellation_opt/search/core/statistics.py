"""What each method of the search has cost and gained."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

_IDLE_SECONDS = 0.01


@dataclass
class Gains:
    seconds: float = 0.0
    schedules: int = 0
    bounds: int = 0
    value_gain: float = 0.0
    bound_gain: float = 0.0


class Statistics:
    """Time and gains go to the innermost method that is running on the thread."""

    def __init__(self) -> None:
        self._gains: dict[str, Gains] = defaultdict(Gains)
        self._thread = threading.local()

    @property
    def current(self) -> Gains:
        return getattr(self._thread, "gains", None) or Gains()

    @contextmanager
    def running(self, method: str) -> Iterator[None]:
        outer, began = self.current, time.monotonic()
        self._thread.gains = inner = self._gains[method]
        try:
            yield
        finally:
            self._thread.gains, seconds = outer, time.monotonic() - began
            inner.seconds += seconds
            outer.seconds -= seconds

    def records(self, objective: str) -> list[dict[str, Any]]:
        """A record for each method that gained something or took noticeable time."""
        return [
            {"objective": objective, "method": method, **vars(gains)}
            for method, gains in self._gains.items()
            if gains.schedules or gains.bounds or gains.seconds > _IDLE_SECONDS
        ]
