"""A study's problems: each input at each τ, and each length and step of its slots."""

import hashlib
import os
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from constellation_opt.contacts.loading import load_problem
from constellation_opt.problems.problem import Problem, with_tau
from constellation_opt.problems.slots import parse_length, require_some
from constellation_opt.studies.compare.settings import (
    INPUT_AXES,
    INPUT_OPTIONS,
    SIDE_FILES,
    StudySettings,
    is_list,
    is_path,
    unknown_keys,
)
from constellation_opt.studies.compare.variants import or_none
from constellation_opt.support.errors import InputError
from constellation_opt.support.frames import dtype_name
from constellation_opt.support.units import parse_duration

_PARSERS: dict[str, Callable[[Any], Any]] = {
    "tau": partial(parse_duration, what="tau"),
    "length": partial(or_none, lambda value, _: parse_length(value), "length"),
    "step": partial(or_none, parse_duration, "step"),
}


@dataclass(frozen=True)
class Instance:
    """`tau` is None where each satellite has its own. `packed` is the pickled problem."""

    name: str
    tau: float | None
    digest: str
    packed: bytes
    notes: tuple[str, ...]
    # The table's cells on slots. `grid` is the step that is used, whether given or not.
    length: str | None = None
    step: float | None = None
    grid: float | None = None

    def labels(self) -> dict[str, Any]:
        cells = {"length": self.length, "step": self.step, "grid": self.grid}
        return {name: cell for name, cell in cells.items() if cell is not None}


def read_instances(settings: StudySettings) -> list[Instance]:
    shared = {
        axis: settings.listed(axis, settings.get(axis), _PARSERS[axis], axis) for axis in INPUT_AXES
    }
    instances = []
    for name, source in _named(settings).items():
        own = dict(source) if isinstance(source, Mapping) else {"file": source}
        source = own.pop("file", None)
        if settings.file:
            own = {key: value for key, value in own.items() if key not in settings.given}
        taus, lengths, steps = (
            settings.listed(f"{axis} of {name}", own[axis], _PARSERS[axis], "inputs")
            if axis in own
            else shared[axis]
            for axis in INPUT_AXES
        )
        if not lengths and own.get("length", settings.get("length")) is not None:
            # A faulty length has been reported; the input may have faults of its own.
            taus, steps = taus or [0.0], []
        if not taus:
            # A faulty tau has been reported; the input may have faults of its own.
            taus = [None if own.get("tau", settings.get("tau")) is None else 0.0]
        with settings.checking("inputs"):
            source = _located(source, settings, name)
            options = _options(settings, own, name)
            for tau, cut in product(taus, _cuts(lengths, steps, "requests" in options)):
                problem = _problem(name, source, tau, options | cut)
                instances.append(_instance(name, tau, cut.get("step"), problem))
    return instances


def _cuts(lengths: list[Any], steps: list[Any], has_requests: bool) -> list[dict[str, Any]]:
    """Whole windows have no grid, so beside other lengths they are one run for all steps."""
    pairs = dict.fromkeys(
        (length, None if any(lengths) and not (length or has_requests) else step)
        for length, step in product(lengths or [None], steps or [None])
    )
    cuts = ({"length": length, "step": step} for length, step in pairs)
    return [{key: value for key, value in cut.items() if value is not None} for cut in cuts]


def _named(settings: StudySettings) -> dict[str, Any]:
    inputs = settings.get("inputs")
    named = {}
    if isinstance(inputs, Mapping):
        named = {str(name): source for name, source in inputs.items()}
    elif inputs is not None:
        for number, source in enumerate(inputs if is_list(inputs) else [inputs], 1):
            file = source.get("file") if isinstance(source, Mapping) else source
            name = os.fspath(file) if is_path(file) else f"input {number}"  # type: ignore[arg-type]
            if name in named and not (is_path(source) and is_path(named[name])):
                name = f"{name} ({number})"
            named[name] = source
    if not named:
        with settings.checking("inputs"):
            raise InputError("inputs: there are none; name at least one file of contacts")
    return named


def _located(source: Any, settings: StudySettings, name: str) -> Any:
    if source is None:
        raise InputError(f"input {name}: it has no `file`")
    if isinstance(source, list | tuple):
        return [_located(part, settings, name) for part in source]
    return settings.input_file("inputs", source)


def _options(settings: StudySettings, own: dict[str, Any], name: str) -> dict[str, Any]:
    """The keywords for `load_problem`: the input's own, or else the study's."""
    faults = unknown_keys(own, INPUT_OPTIONS, f"input {name}: ")
    options = {}
    for key in INPUT_OPTIONS:
        value = own.get(key, settings.get(key))
        if key in INPUT_AXES or value is None:
            continue
        if key in SIDE_FILES:
            if isinstance(value, int | float):
                faults.append(f"{key}: {value!r} is not a file or a table")
            locate = partial(settings.input_file, "inputs" if key in own else key)
            several = key == "downlinks" and isinstance(value, list | tuple)
            value = list(map(locate, value)) if several else locate(value)
        elif key == "swap_roles" and not isinstance(value, bool):
            faults.append(f"swap_roles: {value!r} is not true or false")
        elif isinstance(value, list | tuple | Mapping) and not key.startswith("rename_"):
            faults.append(f"{key}: give one value; to vary it, list the input once for each")
        elif key in ("encoding", "decimal"):
            value = str(value)
        options[key] = value
    if faults:
        raise InputError(faults)
    return options


def _problem(name: str, source: Any, tau: float | None, options: dict[str, Any]) -> Problem:
    if not isinstance(source, Problem):
        try:
            problem = load_problem(source, tau, **options)
            require_some(problem.slots)
            return problem
        except InputError as error:
            named = source.name if isinstance(source, Path) else name
            raise InputError(f if named in f else f"{name}: {f}" for f in error.faults) from error
    if options:
        raise InputError(f"{name} is a Problem already, so {', '.join(options)} cannot apply to it")
    if tau is None:
        return source
    if _common_tau(source) is None:
        raise InputError(
            f"{name} has a tau for each {source.resource_role}, which the grid's tau would "
            "replace: leave out tau, or give a Problem for each"
        )
    return with_tau(source, tau)


def _common_tau(problem: Problem) -> float | None:
    taus = set(problem.taus.tolist())
    return taus.pop() if len(taus) == 1 else None


def _instance(name: str, tau: float | None, step: float | None, problem: Problem) -> Instance:
    chart = problem.chart
    # A rule can also tell the column 1, 2 from "1", "2", and may ask for local dates.
    kinds = [dtype_name(column) for _, column in chart.table.items()]
    seen = f"{problem.fingerprint} {chart.timezone} {kinds}"
    try:
        # Protocol 5 keeps arrays read-only; numba would compile again for writable ones.
        packed = pickle.dumps(problem, protocol=5)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(f"{name}: a column cannot be sent to another process: {error}") from error
    digest = hashlib.sha256(seen.encode()).hexdigest()
    tau = _common_tau(problem) if tau is None else tau
    ends, grid = (problem.slots.length, problem.slots.step) if problem.slots else (None, None)
    length = ends and "..".join(f"{seconds:.15g}s" for seconds in dict.fromkeys(ends))
    return Instance(name, tau, digest, packed, problem.notes, length, step, grid)
