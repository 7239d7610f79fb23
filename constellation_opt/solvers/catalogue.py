"""Which solvers exist, what each can do, and how to get it."""

import re
import shutil
import subprocess
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module, util
from typing import Any

from constellation_opt._version import installed_version
from constellation_opt.solvers.dialects import dialect_of
from constellation_opt.solvers.interface import Installation, Interface, ObjectName
from constellation_opt.solvers.processes import worker
from constellation_opt.support.errors import UnsupportedError


@dataclass(frozen=True)
class Solver:
    """One of our five, or with an `interface` one that was named in Pyomo's way."""

    name: str
    how_to_get: str
    package: str | None = None
    command: tuple[str, ...] = ()
    remark: str = ""
    lacks: tuple[str, ...] = ()
    interface: Interface | None = None
    installation: Installation | None = None

    @property
    def bridged(self) -> bool:
        return not (self.package or self.command)

    @property
    def family(self) -> str:
        """The solver that does the work, or "" if we do not know it."""
        return dialect_of(self.interface).family if self.interface else self.name

    @property
    def proves(self) -> bool:
        return _proves(self.interface) if self.interface else True

    @property
    def installed(self) -> bool:
        if self.bridged:
            return self.installation is not None
        found = util.find_spec(self.package) if self.package else shutil.which(self.command[0])
        return found is not None

    @property
    def version(self) -> str | None:
        if not self.installed:
            return None
        if self.installation:
            return self.installation.version
        return installed_version(self.package) if self.package else _banner_version(self.command)

    def without(self, feature: str) -> str:
        """The note for a user who has asked for a feature that it lacks."""
        if not self.bridged:
            return f"{self.name} has no {feature} option, and runs without it"
        note = f"the {feature} cannot be passed on to {self.name}, which runs without it"
        if feature == "time limit" and self.interface and self.interface.foreign is None:
            note += "; it is interrupted when the time is up, and may lose its schedule"
        return note


CATALOGUE = {
    solver.name: solver
    for solver in (
        Solver("highs", "pip install highspy", package="highspy", lacks=("MIQP",)),
        Solver(
            "cbc",
            "apt-get install coinor-cbc, or brew install cbc",
            command=("cbc", "-quit"),
            lacks=("MIQP",),
        ),
        Solver(
            "glpk",
            "apt-get install glpk-utils, or brew install glpk",
            command=("glpsol", "--version"),
            lacks=("MIQP", "threads", "seed", "warm start", "work limit"),
        ),
        Solver(
            "gurobi",
            "pip install gurobipy",
            package="gurobipy",
            remark="without a licence of your own: 2,000 variables, or 200 in a MIQP",
        ),
        Solver("scip", "pip install pyscipopt", package="pyscipopt", lacks=("threads",)),
    )
}
SOLVERS = tuple(CATALOGUE)

# Through Pyomo's interfaces these two lose bounds and give false proofs, so our adapters stand in.
_STOOD_IN_FOR = ("cbc", "glpk")
_HOW_TO_GET = {
    "cplex": "pip install cplex, which serves cplex_direct (the name cplex needs IBM's program)",
    "xpress": "pip install xpress",
    "mosek": "pip install mosek",
}
_NO_PROOFS = "its schedules are used, but no bound or verdict"
_FEATURES = ("time limit", "gap", "threads", "seed", "warm start", "work limit")
_installations: dict[tuple[str, str | None], Installation] = {}


def name_of(solver: Any) -> str:
    """The name for what a user gave as a solver: a name that is known, or a solver object."""
    if isinstance(solver, str):
        interface_of(solver)
        return solver
    interface = import_module(f"{__package__}.bridge").of_object(solver)
    # Pyomo's interface to HiGHS, say, is not to be taken for our adapter of the same name.
    name = ObjectName(f"{interface.label}()" if interface.label in CATALOGUE else interface.label)
    name.interface = interface
    return name


def interface_of(name: str) -> Interface | None:
    if isinstance(name, ObjectName):
        return name.interface
    return None if name in CATALOGUE else import_module(f"{__package__}.bridge").named(name)


def find(name: str) -> Solver:
    if (interface := interface_of(name)) is None:
        return CATALOGUE[name]
    if _stood_in_for(interface):
        return _described(interface, None)
    key = interface.name, interface.executable
    if interface.foreign is not None:
        return _described(interface, worker.installation(interface))
    if key not in _installations and (found := worker.installation(interface)):
        _installations[key] = found
    return _described(interface, _installations.get(key))


def through_pyomo() -> list[Solver]:
    """The other solvers that Pyomo finds on this machine."""
    return [
        _described(interface, found)
        for name, found in worker.installations().items()
        if name not in CATALOGUE and (interface := interface_of(name))
    ]


def _stood_in_for(interface: Interface) -> bool:
    return dialect_of(interface).family in _STOOD_IN_FOR and interface.foreign is None


def _proves(interface: Interface) -> bool:
    dialect = dialect_of(interface)
    known = dialect.proves and (dialect.family not in _STOOD_IN_FOR or _stood_in_for(interface))
    return interface.vouched_for or (known and not interface.altered)


def _described(interface: Interface, found: Installation | None) -> Solver:
    dialect = dialect_of(interface)
    ours = CATALOGUE.get(dialect.family)
    if ours and _stood_in_for(interface):
        return replace(
            ours,
            name=interface.label,
            command=(interface.executable or ours.command[0], *ours.command[1:]),
            remark=f"runs as --solver {ours.name} does, which guards against false proofs",
            interface=interface,
        )
    lacks = ["MIQP"] if ours and "MIQP" in ours.lacks else []
    passed_on = {*dialect.names, *(found.features if found else ())}
    lacks += [name for name in _FEATURES if name not in passed_on]
    how_to_get = _HOW_TO_GET.get(dialect.family, "install it so that Pyomo finds it")
    return Solver(
        interface.label,
        ours.how_to_get if ours and not ours.installed else how_to_get,
        remark="" if _proves(interface) else _NO_PROOFS,
        lacks=tuple(lacks),
        interface=interface,
        installation=found,
    )


def require(name: str, *, quadratic: bool = False) -> Solver:
    solver = find(name)
    if quadratic and "MIQP" in solver.lacks:
        raise UnsupportedError(
            f"{name} cannot solve a MIQP: use --solver scip (free) or gurobi, "
            "or --formulation reference, which is the same problem made linear"
        )
    if not solver.installed:
        raise UnsupportedError(
            f"the solver {name} is not installed: {solver.how_to_get}. "
            "`constellation-opt solvers` lists the others"
        )
    return solver


@cache
def _banner_version(command: tuple[str, ...]) -> str:
    try:
        banner = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=10
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return "unknown"
    match = re.search(r"\d+\.\d+(\.\d+)?", banner)
    return match[0] if match else "unknown"
