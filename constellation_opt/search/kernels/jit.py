"""How kernels are compiled, and the little that they all share."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

from constellation_opt.search.kernels.cache import DispensableCache

F = TypeVar("F", bound=Callable[..., Any])

# Quantiles of the exponential distribution, to be picked by twelve random bits.
EXPONENTIALS = -np.log((np.arange(4096) + 0.5) / 4096)

_compiled: list[Any] = []
# Kernels have each other and their tuning numbers compiled in, so all of those live in this folder.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_SOURCE_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, _SOURCES))).hexdigest()[:8]


def kernel(function: F, *, allocates: bool = True) -> F:
    """Compiled on first use, kept on disk, and run without the interpreter's lock."""
    # The digest in the name keeps numba from loading what other versions of these files cached.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    dispatcher = numba.njit(nogil=True, error_model="numpy", _nrt=allocates)(function)
    with suppress(RuntimeError, OSError):  # No folder can be written: each process compiles anew.
        dispatcher._cache = DispensableCache(function)
    _compiled.append(dispatcher)
    return dispatcher


def lean_kernel(function: F) -> F:
    """One that makes no array. It counts no references, which could cost more than its steps."""
    return kernel(function, allocates=False)


def compilations() -> int:
    """How many kernels this process had to compile, for want of a cached copy."""
    return sum(sum(dispatcher.stats.cache_misses.values()) for dispatcher in _compiled)


def draw_seed(random: np.random.Generator) -> int:
    return int(random.integers(1, 2**62))


@kernel
def shuffled(state: np.uint64) -> np.uint64:
    """The next state of a xorshift generator."""
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    return state ^ (state << np.uint64(17))
