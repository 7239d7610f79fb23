"""Files and orbits in, a contact chart out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from constellation_opt.contacts.loading import load_problem
    from constellation_opt.contacts.reading import read_contacts

# Names load on first use, so that `--help` does not wait for pandas.
_HOME = {"load_problem": "loading", "read_contacts": "reading"}

__all__ = ["load_problem", "read_contacts"]


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
