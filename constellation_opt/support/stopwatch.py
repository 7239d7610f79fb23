"""Where a run's time goes."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    """The seconds of each step, without those of the steps within it. For one thread."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._running: str | None = None

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        outer, self._running, began = self._running, name, time.monotonic()
        try:
            yield
        finally:
            self._running, seconds = outer, time.monotonic() - began
            self.seconds[name] += seconds
            if outer is not None:
                self.seconds[outer] -= seconds
