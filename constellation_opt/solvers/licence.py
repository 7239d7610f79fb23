"""Keeping a solver's environment, or its worker process, from one call to the next.

Each new one takes time, and may ask a licence server again. One serves one thread at a time, so
calls that overlap get one each.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from constellation_opt.support.errors import UnsupportedError


class LicenceError(UnsupportedError):
    """The solver has no licence, or has lost it."""


@dataclass
class _Environments:
    runs: list[None] = field(default_factory=list)
    # Environments not in use, keyed by the function that started them.
    idle: dict[object, list[Any]] = field(default_factory=dict)
    granted: bool = False


# By process, since a forked child must not touch its parent's environments. There is no lock for
# it to inherit either: `append` and `pop` are atomic.
_pools: defaultdict[int, _Environments] = defaultdict(_Environments)


@contextmanager
def kept() -> Iterator[None]:
    """Within this block, environments are used again. They close when the last such block ends."""
    pool = _pools[os.getpid()]
    pool.runs.append(None)
    try:
        yield
    finally:
        pool.runs.pop()
        if not pool.runs:
            pool.granted = False
            release()


@contextmanager
def environment(start: Callable[[], Any]) -> Iterator[Any]:
    pool = _pools[os.getpid()]
    idle = pool.idle.setdefault(start, [])
    with kept():
        try:
            env = idle.pop()
        except IndexError:
            env = start()
        pool.granted = True
        try:
            yield env
        except BaseException:
            env.close()
            raise
        if not getattr(env, "closed", False):
            idle.append(env)


def was_granted() -> bool:
    """Whether the licence has worked earlier in the present run."""
    return _pools[os.getpid()].granted


def release() -> None:
    """Close the idle environments, which may hold the licence's only seat."""
    for idle in list(_pools[os.getpid()].idle.values()):
        with suppress(IndexError):
            while True:
                idle.pop().close()
