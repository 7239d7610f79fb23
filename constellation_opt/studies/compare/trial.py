"""One piece of work, complete in itself, so that it can go to a machine without our files."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

from constellation_opt._version import installed_version
from constellation_opt.objectives.catalogue import L2, STATED
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.solvers.catalogue import CATALOGUE, find
from constellation_opt.studies.compare.variants import Variant
from constellation_opt.studies.store import Record

DEFAULT_OBJECTIVE = L2.name
# The pure formulation, so that the solver is what gets measured.
DEFAULT_FORMULATION = "strong"

Versions = dict[str, str]

_CORE = ("constellation-opt", "python", "pyomo", "numpy", "pandas")
_SEARCH = ("numba", "ortools")
_ABSENT = "absent"


@dataclass(frozen=True)
class RunOptions:
    """What is the same for every run."""

    time_limit: float
    gap: float | None
    threads: int
    force: bool


@dataclass(frozen=True)
class ModelFile:
    name: str
    path: str
    source: bytes = field(repr=False)
    # Another file of the grid has the same text, but may read other files beside it.
    has_twin: bool = False

    @property
    def identity(self) -> str:
        place = os.fsencode(self.path) if self.has_twin else b""
        return hashlib.sha256(self.source + place).hexdigest()


@dataclass(frozen=True)
class Trial:
    """A run, or without a solver the root relaxation that all runs of one model share."""

    problem_digest: str
    packed_problem: bytes = field(repr=False)
    model: tuple[ModelFile, ...]
    objective: str | None
    formulation: str | None
    solver: str | None
    seed: int | None
    variant: Variant
    options: RunOptions
    versions: Versions

    @cached_property
    def problem_key(self) -> str:
        """Runs with the same problem_key and objective have the same optimum."""
        sources = [file.identity for file in self.model]
        # These second objectives take an objective from the first, or bring rules to it.
        then = self.variant.then if self.variant.then in (CUSTOM.name, *STATED) else None
        more = replace(self.variant, max_gap=None, then=then, solver_options=()).given()
        return _digest(self.problem_digest, sources, self.variant.max_gap, *_unless_empty(more))

    @cached_property
    def key(self) -> str:
        """Covers all that is known before the run to change its outcome."""
        choices = self.objective, self.formulation, self.solver, self.seed
        options = {name: getattr(self.options, name) for name in ("time_limit", "gap", "threads")}
        options |= {"max_gap": self.variant.max_gap, "force": self.options.force}
        more = replace(self.variant, max_gap=None).given()
        return _digest(self.problem_key, choices, options, self.versions, *_unless_empty(more))


class Pool(Protocol):
    """Where trials run."""

    installed: Versions

    def run(self, trials: Sequence[Trial], finish: Callable[[Trial, Record], None]) -> None: ...

    def changes(self, stored: Sequence[tuple[Trial, Record]]) -> list[str]:
        """For each stored trial, which of the things that its model read has changed, or ""."""


def installed_here(solvers: Sequence[str] = ()) -> Versions:
    return {name: version_here(name) for name in (*_CORE, *_SEARCH, *CATALOGUE, *solvers)}


def version_here(name: str) -> str:
    version = installed_version(name) if name in (*_CORE, *_SEARCH) else find(name).version
    return version or _ABSENT


def versions_used(installed: Versions, solver: str | None, formulation: str | None) -> Versions:
    """Only these are part of a key, so that installing another solver repeats no run."""
    if solver is None:
        used: tuple[str, ...] = relaxing_solvers(quadratic=formulation == "quadratic")
    else:
        used = (solver, *(_SEARCH if formulation in ("auto", None) else ()))
    return {name: installed[name] for name in (*_CORE, *used)}


def relaxing_solvers(*, quadratic: bool) -> tuple[str, ...]:
    return ("gurobi", "scip") if quadratic else ("highs",)


def versions_text(versions: Versions) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _unless_empty(more: Record) -> list[Record]:
    """A run that uses nothing new keeps the key that it has in a study of format 1."""
    return [more] if more else []


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]
