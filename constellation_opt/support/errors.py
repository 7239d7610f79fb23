"""The errors that users are meant to read. The command line prints them without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MOST_FAULTS_SHOWN = 30


class ConstellationError(Exception):
    """Something that this package can explain, with the way out in its message.

    It is the base of `InputError`, and of the errors for a solver that fails and a schedule that
    fails its final check.
    """


class InputError(ConstellationError, ValueError):
    """Bad input or usage. It is also a `ValueError`.

    Args:
        faults: One fault, or several.

    Attributes:
        faults: A text for each fault, which names its place and its cause.
    """

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults = (faults,) if isinstance(faults, str) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        lines = [f"{len(self.faults)} faults:", *self.faults[:_MOST_FAULTS_SHOWN]]
        if len(self.faults) > _MOST_FAULTS_SHOWN:
            lines.append(f"and {len(self.faults) - _MOST_FAULTS_SHOWN} more")
        return "\n  ".join(lines)


class UnsupportedError(InputError):
    """A sound request that cannot run here: a missing solver, a size limit, a MIQP for an LP."""


class UnboundedError(InputError):
    """The objective can be made better without end."""


class SolverError(ConstellationError):
    """A solver failed, or gave an answer that did not pass the checker."""


@contextmanager
def collecting(faults: list[str], prefix: str = "") -> Iterator[None]:
    """An InputError ends the block and joins `faults`, so that all can be reported at once."""
    try:
        yield
    except InputError as error:
        faults += [prefix + fault for fault in error.faults]
