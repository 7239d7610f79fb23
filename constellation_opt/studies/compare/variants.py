"""The axes that vary a run beyond its input, model and solver: limits, parameters, raw options."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import product
from numbers import Real
from os import PathLike
from typing import Any

from constellation_opt.problems.downlinks import LIMITS
from constellation_opt.rules.ready.arguments import number_of, whole_number_of
from constellation_opt.scheduling.options import Options
from constellation_opt.studies.compare.settings import StudySettings, is_list
from constellation_opt.studies.store import PARAMETER, Record
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import parse_duration

# A mapping as sorted pairs, which can be hashed.
Pairs = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Variant:
    """Keywords of `solve`. The parameters are text, which the model file's defaults will type."""

    max_gap: float | None = None
    then: str | None = None
    choose_satellites: int | None = None
    choose_stations: int | None = None
    budget: float | None = None
    downlink_tau: float | None = None
    deadline: float | None = None
    antennas: int | None = None
    params: Pairs = ()
    solver_options: Pairs = ()

    def given(self) -> Record:
        """Those that are set."""
        return {name: value for name, value in asdict(self).items() if value not in (None, ())}

    def labels(self) -> Record:
        """As the cells of a study's table."""
        cells = self.given()
        if options := cells.pop("solver_options", None):
            cells["solver_options"] = "+".join(f"{name}={value}" for name, value in options)
        return {PARAMETER + name: value for name, value in cells.pop("params", ())} | cells

    def fitted(self, *, has_model: bool, solver: str) -> "Variant":
        """Built-in rules have no parameters, and SOLVER:NAME is an option of that solver alone."""
        own = {name: value for name, value in self.solver_options if ":" not in name}
        for name, value in self.solver_options:
            if name.startswith(f"{solver}:"):
                own[name.removeprefix(f"{solver}:")] = value
        return replace(self, params=self.params if has_model else (), solver_options=_pairs(own))


def read_variants(
    settings: StudySettings, solvers: Sequence[str], *, has_model: bool
) -> list[Variant]:
    parsers: dict[str, Callable[[Any, str], Any]] = {
        "max_gap": parse_duration,
        "then": lambda value, _: Options(then=value).then,
        "choose_satellites": lambda value, what: whole_number_of(_number(value), what),
        "choose_stations": lambda value, what: whole_number_of(_number(value), what),
        "budget": lambda value, what: number_of(_number(value), what),
        **LIMITS,
    }
    axes: dict[str, list[Any]] = {
        name: settings.axis(name, partial(or_none, parse, name.replace("_", " ")), None)
        for name, parse in parsers.items()
    }
    axes |= {"params": [()], "solver_options": [()]}
    with settings.checking("params"):
        axes["params"] = _parameter_sets(settings)
        if any(axes["params"]) and not has_model:
            raise InputError("params: the stock rules have none; give a model file with --model")
    with settings.checking("solver_options"):
        axes["solver_options"] = _option_sets(settings.get("solver_options"), solvers)
    return [Variant(**dict(zip(axes, values, strict=True))) for values in product(*axes.values())]


def or_none(parse: Callable[[Any, str], Any], what: str, value: Any) -> Any:
    return None if value is None or str(value).lower() == "none" else parse(value, what)


def _number(value: Any) -> Any:
    if isinstance(value, str):
        with suppress(ValueError):
            return float(value)
    return value


def _parameter_sets(settings: StudySettings) -> list[Pairs]:
    """A keyword overrides the study file's parameter of that name, and leaves the others."""
    merged: dict[str, Any] = {}
    for table in settings.layers("params"):
        if not isinstance(table, Mapping):
            raise InputError(
                f"params: {table!r} does not map names to values, as most = [4, 8] does"
            )
        merged |= _dotted(table)
    return _crossed(merged, "parameter", _as_text)


def _option_sets(given: Any, solvers: Sequence[str]) -> list[Pairs]:
    """One table or a list of them. Within a table, each list of values is an axis."""
    tables = [] if given is None else list(given) if is_list(given) else [given]
    sets: list[Pairs] = []
    for table in tables:
        if not isinstance(table, Mapping):
            raise InputError(f"solver_options: {table!r} does not map options' names to values")
        for name in table:
            if ":" in str(name) and (solver := str(name).partition(":")[0]) not in solvers:
                raise InputError(
                    f"solver_options: {name} is for {solver}, which is not in the grid"
                )
        sets += _crossed(_dotted(table), "solver option", _as_option)
    return list(dict.fromkeys(sets)) or [()]


def _dotted(table: Mapping[Any, Any]) -> dict[str, Any]:
    """TOML reads daily.most = 4 as a table within a table."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, Mapping):
            flat |= {f"{name}.{inner}": entry for inner, entry in _dotted(value).items()}
        else:
            flat[str(name)] = value
    return flat


def _crossed(table: dict[str, Any], kind: str, parse: Callable[[Any, str], Any]) -> list[Pairs]:
    """Text with commas is a list, but the items of a list are taken whole."""
    axes = []
    for name, given in table.items():
        if isinstance(given, str):
            given = [part.strip() for part in given.split(",")]
        values = [parse(v, f"{kind} {name}") for v in (given if is_list(given) else [given])]
        if not values:
            raise InputError(f"{kind} {name}: the list is empty")
        axes.append(dict.fromkeys(values))
    return [_pairs(dict(zip(table, values, strict=True))) for values in product(*axes)]


def _pairs(table: dict[str, Any]) -> Pairs:
    return tuple(sorted(table.items()))


def _as_text(value: Any, what: str) -> str:
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.15g}s"
    if value is None or isinstance(value, date | PathLike):
        return str(value)
    return str(_as_option(value, what))


def _as_option(value: Any, what: str) -> Any:
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if not isinstance(value, str | Real):
        raise InputError(f"{what}: {value!r} is not a number, text, true or false")
    return value
