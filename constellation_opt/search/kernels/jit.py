"""How kernels are compiled, and the little that they all share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_compiled: list[Any] = []


def kernel(function: F) -> F:
    """Compiled on first use, kept on disk, and run without the interpreter's lock."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder can be written, so each process compiles anew.
        dispatcher = numba.njit(**options)(function)
    _compiled.append(dispatcher)
    return dispatcher


def compilations() -> int:
    """How many kernels this process had to compile, for want of a cached copy."""
    return sum(sum(dispatcher.stats.cache_misses.values()) for dispatcher in _compiled)


@kernel
def shuffled(state: np.uint64) -> np.uint64:
    """The next state of a xorshift generator."""
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    return state ^ (state << np.uint64(17))
