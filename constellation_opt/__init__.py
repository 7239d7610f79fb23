"""Choose satellite contacts under a cadence, with a proven bound and under your own rules."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from constellation_opt._version import __version__

if TYPE_CHECKING:
    from constellation_opt.contacts import load_problem, read_contacts
    from constellation_opt.data import example
    from constellation_opt.handover.api import changes, plan
    from constellation_opt.matrix import matrix_form
    from constellation_opt.orbits import simulate
    from constellation_opt.problems.problem import Problem
    from constellation_opt.results.result import Result
    from constellation_opt.rules import Rules
    from constellation_opt.scheduling.api import build_model, solve
    from constellation_opt.studies.compare.api import compare
    from constellation_opt.studies.crosscheck.api import crosscheck
    from constellation_opt.support.errors import ConstellationError, InputError

# Names load on first use, so that `--help` does not wait for pandas and Pyomo.
_HOME = {
    "ConstellationError": "support.errors",
    "InputError": "support.errors",
    "Problem": "problems.problem",
    "Result": "results.result",
    "Rules": "rules",
    "build_model": "scheduling.api",
    "changes": "handover.api",
    "compare": "studies.compare.api",
    "crosscheck": "studies.crosscheck.api",
    "example": "data",
    "load_problem": "contacts",
    "matrix_form": "matrix",
    "plan": "handover.api",
    "read_contacts": "contacts",
    "simulate": "orbits",
    "solve": "scheduling.api",
}

__all__ = [
    "ConstellationError",
    "InputError",
    "Problem",
    "Result",
    "Rules",
    "__version__",
    "build_model",
    "changes",
    "compare",
    "crosscheck",
    "example",
    "load_problem",
    "matrix_form",
    "plan",
    "read_contacts",
    "simulate",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
