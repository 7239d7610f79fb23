"""What the solvers call our settings, and whose proofs count."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from constellation_opt.solvers import raw_options
from constellation_opt.solvers.interface import Interface
from constellation_opt.solvers.job import Settings

# Some interfaces refuse an infinite limit, and a solver used again keeps its last one.
_NO_TIME_LIMIT = 1e8
# These search for a global optimum. A local or heuristic method also says "optimal" and
# "infeasible", and the interfaces to AMPL and GAMS do not tell which kind is behind them.
_EXACT = re.compile("highs|cplex|gurobi|scip(?!y)|cbc|glpk|xpress|mosek|baron")


@dataclass(frozen=True)
class Dialect:
    """`family` is the solver behind the interface. `names` has its word for each setting."""

    family: str = ""
    names: Mapping[str, str] = field(default_factory=dict)
    safeguards: Mapping[str, Any] = field(default_factory=dict)
    proves: bool = True

    def translated(self, settings: Settings, seconds: float) -> dict[str, Any]:
        """Our settings under the solver's names. A value of None means the solver's default."""
        ours = {
            "time limit": min(seconds, _NO_TIME_LIMIT),
            "gap": float(settings.optimality_gap),
            "threads": settings.threads,
            "seed": settings.seed,
            "nodes": settings.nodes,
        }
        return {name: ours[setting] for setting, name in self.names.items()}

    def options(self, settings: Settings, seconds: float) -> dict[str, Any]:
        """The options for Pyomo's interface: our settings, the safeguards and raw options."""
        options = self.translated(settings, seconds)
        options |= {**self.safeguards, **{k: _typed(v) for k, v in settings.options.items()}}
        options = {name: value for name, value in options.items() if value is not None}
        if self.family == "highs":  # It reads text for any option, but no number of a wrong type.
            return {
                k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in options.items()
            }
        return options


def _dialect(family: str, *names: str | None, safeguards: Mapping[str, Any] = {}) -> Dialect:
    settings = zip(("time limit", "gap", "threads", "seed", "nodes"), names, strict=True)
    return Dialect(family, {setting: name for setting, name in settings if name}, safeguards)


HIGHS = _dialect("highs", "time_limit", "mip_rel_gap", "threads", "random_seed", "mip_max_nodes")
CPLEX = _dialect(
    "cplex", "timelimit", "mip_tolerances_mipgap", "threads", "randomseed", "mip_limits_nodes"
)
# These override a gurobi.env in the working folder, which could void the proofs.
_GUROBI_SAFEGUARDS = {"cutoff": 1e100, "objscale": 0.0, **raw_options.TOLERANCES["gurobi"]}
GUROBI = _dialect(
    "gurobi", "TimeLimit", "MIPGap", "Threads", "Seed", "NodeLimit", safeguards=_GUROBI_SAFEGUARDS
)
_SCIP_SAFEGUARDS = {
    # The NLP solver in PySCIPOpt's wheels can abort the process; cuts do its job here.
    "nlp/disable": True,
    # After a restart SCIP 10 has returned an "optimal" solution that breaks a row.
    "presolving/maxrestarts": 0,
}
SCIP = _dialect(
    "scip",
    "limits/time",
    "limits/gap",
    None,
    "randomization/randomseedshift",
    "limits/totalnodes",
    safeguards=_SCIP_SAFEGUARDS,
)
_DIALECTS = HIGHS, CPLEX, GUROBI, SCIP


def dialect_of(interface: Interface) -> Dialect:
    match = None if ":" in interface.base else _EXACT.search(interface.base)
    if not match:
        return Dialect(proves=False)
    return next((each for each in _DIALECTS if each.family == match[0]), Dialect(match[0]))


def _typed(value: Any) -> Any:
    """The command line gives text."""
    if isinstance(value, str):
        for number in (int, float):
            with suppress(ValueError):
                return number(value)
        return {"true": True, "false": False}.get(value.lower(), value)
    return value
