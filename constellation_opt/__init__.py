"""Choose satellite contacts under a cadence, with a proven bound and under your own rules."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from constellation_opt._version import __version__

if TYPE_CHECKING:
    from constellation_opt.contacts import read_contacts
    from constellation_opt.errors import ConstellationError, InputError
    from constellation_opt.problem import Problem

# Names load on first use, so that `--help` does not wait for pandas and Pyomo.
_HOME = {
    "ConstellationError": "errors",
    "InputError": "errors",
    "Problem": "problem",
    "read_contacts": "contacts",
}

__all__ = ["ConstellationError", "InputError", "Problem", "__version__", "read_contacts"]


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
