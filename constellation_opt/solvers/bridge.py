"""Any solver that Pyomo knows. A program is stated as a small Pyomo model, and handed to it.

Pyomo's interfaces redirect the output of the whole process, and most cannot be stopped. So all
that touches a solver here runs in a worker process, unless the solver's class is the user's own.
"""

import difflib
import inspect
import math
import os
import re
import shutil
import sys
import time
from abc import ABC
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, Generic, Protocol

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.opt import SolverStatus, TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.solvers import CHOICES
from constellation_opt.solvers.adapters.mps import NO_LIMIT, writable
from constellation_opt.solvers.dialects import dialect_of
from constellation_opt.solvers.interface import VOUCHER, Installation, Interface
from constellation_opt.solvers.job import INFEASIBLE, MAYBE_UNBOUNDED, Job, Outcome
from constellation_opt.support.arrays import Floats
from constellation_opt.support.errors import InputError, SolverError, UnsupportedError

_Ended = TerminationCondition
_OPTIMAL = (_Ended.optimal, _Ended.globallyOptimal)
_AT_LIMIT = (_Ended.maxTimeLimit, _Ended.maxIterations, _Ended.maxEvaluations)
_FAILED = (_Ended.error, _Ended.solverFailure, _Ended.internalSolverError, _Ended.licensingProblems)
# Status codes for a stop at a limit. CPLEX: solutions, nodes, time, memory and ticks. Gurobi:
# work and memory.
_CPLEX_LIMITS, _GUROBI_LIMITS = (104, 105, 106, 108, 111, 112, 132), (16, 17)
_SIZE_LIMIT = re.compile("size.limit|too large for|too many rows and columns", re.IGNORECASE)
# Not worth listing: they are for other kinds of problem, need another solver, or a server.
_UNLISTED = re.compile(
    r"_|(asl|py|path|sas|multistart|trustregion|cp_optimizer)$|gdpopt|mindtpy|mpec|scipy|contrib"
    r"|.*(ipopt|conopt)"
)
# The entries of an interface's `config` that we set for each call.
_OUR_CONFIG = re.compile("load_solution|raise_exception|solver_options|time_limit|warmstart")
_INTEGRALITY = 1e-5
# Handing a model to the solver, whose clock has not started yet, takes an interface about this
# many times as long as building it took us.
_HAND_OVER = 2

# The solver that is at work in this process, if any.
_working: list[Any] = []


def named(name: str) -> Interface:
    """Pyomo would run any other name as a program, and its private names include remote solvers."""
    public = [known for known in pyo.SolverFactory if not known.startswith("_")]
    if (registered := name.partition(":")[0]) not in public:
        close = difflib.get_close_matches(name.lower(), public, n=1)
        hint = f"did you mean {close[0]!r}? " if close else ""
        raise InputError(
            f"solver: {name!r} is not one of {CHOICES}; "
            f"{hint}`constellation-opt solvers` lists those available"
        )
    if _is_pyomos(pyo.SolverFactory.get_class(registered)):
        return Interface(name, base=name)
    return replace(of_object(pyo.SolverFactory(name)), name=name)


def of_object(solver: Any) -> Interface:
    if isinstance(solver, type) or not callable(getattr(solver, "solve", None)):
        raise InputError(
            f"solver: {solver!r} is neither a name nor a solver object, such as "
            "SolverFactory('appsi_highs')"
        )
    kind = type(solver)
    if kind.__name__ == "UnknownSolver":
        return named(solver.type)
    base = next(filter(None, map(_registered_name, kind.__mro__)), "")
    if base == "_neos":
        raise InputError("solver: NEOS is not offered, as a run calls its solver many times")
    options, altered = _options_of(solver), _is_altered(solver)
    vouched_for = getattr(solver, VOUCHER, False) is True
    if altered or not (base and _is_pyomos(kind)):
        return Interface(
            kind.__name__,
            options,
            foreign=solver,
            base=base,
            altered=altered,
            vouched_for=vouched_for,
        )
    name = re.sub(r"^_(cbc|glpk|cplex)_shell$", r"\1", base)
    if base == "asl":
        name = base = f"asl:{options.pop('solver', '')}"
    config = _config_of(solver, name)
    executable = config.pop("executable", None) or getattr(solver, "_user_executable", None)
    if executable and shutil.which(os.path.basename(executable)) == executable:
        executable = None
    return Interface(name, options, config, executable, base=base, vouched_for=vouched_for)


def _is_pyomos(kind: type) -> bool:
    """Pyomo's newer factories register a user's class as a subclass that they make themselves."""
    return all(map(_is_library_class, kind.__mro__))


def _is_library_class(kind: type) -> bool:
    return kind.__module__.startswith("pyomo.") or kind in (object, ABC, Generic, Protocol)


def _is_altered(solver: Any) -> bool:
    """Whether the object, or a class of the user's behind it, replaces a method of Pyomo's."""
    kinds = type(solver).__mro__
    methods = {
        name
        for kind in filter(_is_library_class, kinds)
        for name, member in vars(kind).items()
        if inspect.isfunction(member) and not name.startswith("__")
    }
    owners = [solver, *(kind for kind in kinds if not _is_library_class(kind))]
    return any(methods & getattr(owner, "__dict__", {}).keys() for owner in owners)


def _registered_name(kind: type) -> str:
    """A newer interface is registered as a subclass, which gives it the old way of calling."""
    if _is_pyomos(kind):
        for name in pyo.SolverFactory:
            known = pyo.SolverFactory.get_class(name)
            wrapped = any(part.__name__.startswith("LegacySolver") for part in known.__bases__)
            if _is_pyomos(known) and (known is kind or (wrapped and known.__bases__[-1] is kind)):
                return str(name)
    return ""


def _options_of(solver: Any) -> dict[str, Any]:
    names = ["options", *(name for name in dir(solver) if re.fullmatch("[a-z]+_options", name))]
    places: list[Any] = [getattr(solver, name, None) for name in names]
    places.append(getattr(getattr(solver, "config", None), "solver_options", None))
    return {k: v for place in places if hasattr(place, "items") for k, v in place.items()}


def _config_of(solver: Any, name: str) -> dict[str, Any]:
    """What the user has changed in the `config` of a newer interface."""
    if not hasattr(getattr(solver, "config", None), "user_values"):
        return {}

    def plain(config: Any) -> dict[str, Any]:
        values = {k: str(v) if k == "executable" else v for k, v in config.items()}
        return {k: v for k, v in values.items() if isinstance(v, str | int | float)}

    usual = plain(pyo.SolverFactory(name).config)
    changed = {k: v for k, v in plain(solver.config).items() if v != usual.get(k)}
    return {k: v for k, v in changed.items() if not _OUR_CONFIG.match(k)}


def _made(interface: Interface) -> Any:
    if interface.foreign is not None:
        return interface.foreign
    given = {"executable": interface.executable} if interface.executable else {}
    solver = pyo.SolverFactory(interface.name, **given)
    for name, value in interface.config.items():
        solver.config[name] = value
    return solver


def installation(interface: Interface) -> Installation | None:
    try:
        solver = _made(interface)
        if hasattr(solver, "available") and not solver.available():
            return None
    except Exception:  # Each interface has its own way to say that its solver is missing.
        return None
    version = "unknown"
    with suppress(Exception):
        parts = solver.version()
        version = parts if isinstance(parts, str) else ".".join(map(str, parts))
    features = ["warm start"] if _takes_start(solver) or _takes_whole_start(solver) else []
    features += ["time limit"] if _takes_time_limit(solver) else []
    return Installation(version, tuple(features))


def installations() -> dict[str, Installation]:
    names = sorted(name for name in pyo.SolverFactory if not _UNLISTED.match(name))
    return {name: found for name in names if (found := installation(named(name)))}


def _takes_start(solver: Any) -> bool:
    return hasattr(solver, "warm_start_capable") and bool(solver.warm_start_capable())


def _takes_whole_start(solver: Any) -> bool:
    return "warmstart_discrete_vars" in getattr(solver, "config", ())


def _wraps_other_solvers(solver: Any) -> bool:
    """MindtPy and its like take their options as keywords, and load the solution themselves."""
    return hasattr(solver, "CONFIG") and not hasattr(solver, "warm_start_capable")


def _takes_time_limit(solver: Any) -> bool:
    """Only newer interfaces do. The older ones ignore the argument, or kill the solver."""
    return "time_limit" in getattr(solver, "config", ())


@contextmanager
def _at_work(solver: Any) -> Iterator[None]:
    """Marks the solver as working. Afterwards restores its `config`, which a call may change."""
    before = solver.config.value() if "solver_options" in getattr(solver, "config", ()) else {}
    _working.append(solver)
    try:
        yield
    finally:
        _working.pop()
        for name in list(solver.config.solver_options) if before else ():
            del solver.config.solver_options[name]
        for name in filter(_OUR_CONFIG.match, before):
            solver.config[name] = before[name]


def solve(job: Job, interface: Interface) -> Outcome:
    program, settings = job.program, job.settings
    solver, dialect, began = _made(interface), dialect_of(interface), time.time()
    model = _stated(program)
    hand_over = min(_HAND_OVER * (time.time() - began), job.clock.seconds_left / 2)
    try:
        with _at_work(solver):
            call = {"load_solutions": False, **_starting(solver, model, program, job.start)}
            if isinstance(solver, PersistentSolver):
                solver.set_instance(model)
            if (seconds := job.clock.seconds_left - hand_over) <= 0:
                return Outcome()
            if options := dialect.options(settings, seconds):
                call["options"] = options
            if "time limit" not in dialect.names and _takes_time_limit(solver):
                call["timelimit"] = seconds if math.isfinite(seconds) else None
            if _wraps_other_solvers(solver):
                call = options
            _forget_highs_threads()
            results = solver.solve(model, **call)
            if results.solver.termination_condition in _FAILED and _met_a_limit(solver):
                results.solver.termination_condition = _Ended.maxTimeLimit
            values = _values(solver, model, results, program)
    except Exception as error:
        said = " ".join(str(error).split()) or type(error).__name__
        if _SIZE_LIMIT.search(said):
            raise UnsupportedError(
                f"this model ({program.width:,} variables, {len(program.rows):,} constraints) "
                f"exceeds the size-limited licence of {interface.name}: install a full licence, "
                "or use --solver highs or scip"
            ) from error
        raise SolverError(f"{interface.name} failed: {said}") from error
    out_of_time = job.clock.seconds_left <= hand_over
    if values is None and out_of_time and results.solver.termination_condition in _FAILED:
        return Outcome()  # Of any other solver, only the clock tells a limit from a failure.
    return _outcome(interface.name, results, values, program, settings.optimality_gap)


def _met_a_limit(solver: Any) -> bool:
    """Pyomo's older interfaces call each status that they do not know an error."""
    with suppress(Exception):
        return solver._solver_model.solution.get_status() in _CPLEX_LIMITS
    with suppress(Exception):
        return solver._solver_model.Status in _GUROBI_LIMITS
    return False


def _starting(solver: Any, model: Any, program: Program, start: Floats | None) -> dict[str, Any]:
    """Prepares the warm start, and gives the arguments that ask for it."""
    if start is None:
        return {}
    for variable, value in zip(model.v.values(), start.tolist(), strict=False):
        variable.set_value(value, skip_validation=True)
    if _takes_whole_start(solver) and not program.integer[len(start) :].any():
        solver.config.warmstart_discrete_vars = True
    return {"warmstart": True} if _takes_start(solver) else {}


def stop() -> None:
    """Most solvers hear Ctrl-C themselves, and keep their incumbent. HiGHS must be told."""
    for solver in _working:
        with suppress(AttributeError):
            solver._solver_model.cancelSolve()


def _forget_highs_threads() -> None:
    """HiGHS fails if the number of threads is not that of its last solve."""
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)


def _stated(program: Program) -> Any:
    m = pyo.ConcreteModel()
    m.v = pyo.Var(range(program.width))
    v = list(m.v.values())
    columns = zip(v, program.lower.tolist(), program.upper.tolist(), program.integer, strict=True)
    for variable, lower, upper, integer in columns:
        if integer:
            variable.domain = pyo.Binary if (lower, upper) == (0, 1) else pyo.Integers
        variable.bounds = _side(lower), _side(upper)

    def linear(columns: Any, factors: Floats) -> Any:
        terms = zip(columns.tolist(), factors.tolist(), strict=True)
        return LinearExpression([MonomialTermExpression((a, v[c])) for c, a in terms])

    # The interfaces disagree on a constant in the objective, and some need a row.
    m.one = pyo.Var(bounds=(1, 1))
    m.rows = pyo.ConstraintList()
    m.rows.add(m.one == 1)
    rows = writable(program.rows, widest_range=0)
    for r, (lower, upper) in enumerate(zip(rows.lower.tolist(), rows.upper.tolist(), strict=True)):
        entries = slice(rows.start[r], rows.start[r + 1])
        body = linear(rows.column[entries], rows.value[entries])
        m.rows.add(body == lower if lower == upper else (_side(lower), body, _side(upper)))
    priced = np.flatnonzero(program.cost)
    cost = linear(priced, program.cost[priced]) + float(program.offset) * m.one
    if program.quadratic:
        products = zip(*(array.tolist() for array in program.quadratic), strict=True)
        cost += pyo.quicksum(q * v[i] * v[j] for i, j, q in products)
    m.cost = pyo.Objective(expr=cost)
    return m


def _side(value: float) -> float | None:
    return value if abs(value) < NO_LIMIT else None


def _values(solver: Any, model: Any, results: Any, program: Program) -> Floats | None:
    """The solver's values, whatever its status. It gives none to unused variables."""
    if len(results.solution):
        results.solver.status = SolverStatus.ok  # Else Pyomo refuses to load it.
        model.solutions.load_from(results)
    elif model.one.value is None:
        with suppress(Exception):  # After Ctrl-C, some hand their incumbent over only if asked.
            solver.load_vars()
    if model.one.value is None:
        return None
    values = np.array([variable.value for variable in model.v.values()], dtype=float)
    return np.where(np.isnan(values), np.clip(0, program.lower, program.upper), values)


def _outcome(
    name: str, results: Any, values: Floats | None, program: Program, optimality_gap: float
) -> Outcome:
    ended = results.solver.termination_condition
    if ended == _Ended.infeasible:
        return INFEASIBLE
    if ended in (_Ended.unbounded, _Ended.infeasibleOrUnbounded):
        return MAYBE_UNBOUNDED
    if values is not None and ended not in _OPTIMAL:
        # At a limit, some interfaces give the solution of a relaxation.
        whole = np.abs(values - np.rint(values))[program.integer].max(initial=0) <= _INTEGRALITY
        values = values if whole and program.admits(values) else None
    if values is None and ended in _FAILED:
        said = results.solver.termination_message
        raise SolverError(f"{name} failed: {said if isinstance(said, str) else ended}")
    bound, given = -math.inf, results.problem.lower_bound
    # Of an unfinished LP, interfaces give the present value as the bound.
    branches = program.integer[program.rows.column].any()
    counts = ended in _OPTIMAL or (ended in _AT_LIMIT and branches)
    if counts and isinstance(given, int | float) and abs(given) < NO_LIMIT:
        bound = float(given)
    if values is None or ended not in _OPTIMAL:
        return Outcome(values, bound)
    cost = program.objective(values)
    allowed = optimality_gap * max(abs(cost), abs(bound)) + TOLERANCE * max(1.0, abs(cost))
    note = "" if math.isfinite(bound) else f"Pyomo's interface to {name} gives no bound"
    return Outcome(values, bound, closed=not note and cost - bound <= allowed, note=note)
