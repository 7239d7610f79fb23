"""Keeping the warnings of other libraries' readers from the user."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# The filters belong to the process: two threads that overlap would restore each other's.
_LOCK = threading.Lock()


@contextmanager
def without_warnings() -> Iterator[None]:
    with _LOCK, warnings.catch_warnings(action="ignore"):
        yield
