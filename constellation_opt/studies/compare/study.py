"""A study, checked as a whole before anything runs."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from constellation_opt.contacts.tables.text import read_bytes
from constellation_opt.results.folder import reports_of
from constellation_opt.scheduling.options import Options
from constellation_opt.solvers.catalogue import interface_of, name_of
from constellation_opt.studies import store
from constellation_opt.studies.compare.inputs import Instance, read_instances
from constellation_opt.studies.compare.settings import StudySettings, is_path
from constellation_opt.studies.compare.trial import ModelFile, RunOptions
from constellation_opt.studies.compare.variants import Variant, read_variants
from constellation_opt.support.criteria import DEFAULT_TIME_LIMIT
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import protect_inputs
from constellation_opt.support.units import parse_duration

ModelFiles = tuple[ModelFile, ...]


@dataclass(frozen=True)
class Study:
    """An objective or formulation of None is left to the model file, or else is the default."""

    instances: list[Instance]
    objectives: list[str | None]
    formulations: list[str | None]
    solvers: list[str]
    models: list[ModelFiles]
    seeds: list[int | None]
    variants: list[Variant]
    options: RunOptions
    relaxation: bool
    out: Path | None
    jobs: int | None
    scheduler: Any

    @property
    def notes(self) -> list[str]:
        notes = (f"{each.name}: {note}" for each in self.instances for note in each.notes)
        return list(dict.fromkeys(notes))


def read_study(given: dict[str, Any]) -> Study:
    settings = StudySettings(given)
    one, axis = settings.one, settings.axis
    options = RunOptions(
        time_limit=one("time_limit", _time_limit, DEFAULT_TIME_LIMIT),
        gap=one("gap", _option("gap", float), None),
        threads=one("threads", _option("threads", int), 1),
        force=one("force", partial(_switch, "force"), False),
    )
    instances, solvers = read_instances(settings), axis("solver", _solver, "highs")
    models = _twins_marked(axis("model", partial(_model, settings.folder("model")), ()))
    # A model file that could not be read has been reported, and may well have parameters.
    has_model = any(models) or bool(settings.faults and settings.get("model"))
    study = Study(
        instances=instances,
        objectives=axis("objective", _option("objective", str), None),
        formulations=axis("formulation", _option("formulation", str), None),
        solvers=solvers,
        models=models,
        seeds=axis("seed", _option("seed", int), None),
        variants=read_variants(settings, solvers, has_model=has_model),
        options=options,
        relaxation=one("relaxation", partial(_switch, "relaxation"), True),
        out=one("out", partial(_out, settings.folder("out")), None),
        jobs=one("jobs", _jobs, None),
        scheduler=one("scheduler", partial(_scheduler, settings.folder("scheduler")), None),
    )
    if study.out:
        files = [file.path for model in models for file in model]
        with settings.checking("out"):
            written = [study.out / store.TABLE, study.out / store.PLAN, *reports_of(study.out)]
            protect_inputs(written, [*settings.input_files, *files])
    if settings.faults:
        raise InputError(dict.fromkeys(settings.faults))
    return study


def _twins_marked(models: list[ModelFiles]) -> list[ModelFiles]:
    copies = Counter(source for _, source in {(f.path, f.source) for m in models for f in m})
    return [tuple(replace(f, has_twin=copies[f.source] > 1) for f in model) for model in models]


def _option(name: str, kind: type) -> Callable[[Any], Any]:
    """A parser for an option that `solve` has too."""

    def parse(value: Any) -> Any:
        if isinstance(value, bool):
            value = str(value)
        elif isinstance(value, str) and value.isdecimal() and kind is int:
            value = int(value)
        Options(**{name: value})
        return None if value is None else kind(value)

    return parse


def _solver(value: Any) -> str:
    name = name_of(value)
    if (interface := interface_of(name)) and interface.foreign is not None:
        raise InputError(
            f"solver: {name} is of a class of your own; each run has a process of its own, "
            "which can make only Pyomo's solvers"
        )
    return name


def _time_limit(value: Any) -> float:
    if str(value).lower() == "none":
        raise InputError("time limit: a comparison needs one, to end runs that hang; try 7d")
    seconds = parse_duration(value, "time limit")
    Options(time_limit=seconds)
    return seconds


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name}: {value!r} is not true or false")
    return value


def _jobs(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"jobs: {value!r} is not a whole number of 1 or more")
    return int(value)


def _out(folder: Path, value: Any) -> Path:
    if not is_path(value) or value == "":
        raise InputError(f"out: {value!r} is not the path of a folder")
    return folder / value


def _scheduler(folder: Path, value: Any) -> Any:
    """A Path for a scheduler file, text for an address, or else a Dask client or cluster."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and value.endswith(".json")):
        read_bytes(folder / value)  # Dask would wait for ever for a missing file.
        return folder / value
    usable = hasattr(value, "submit") or hasattr(value, "scheduler_address")
    if not (usable or (isinstance(value, str) and value.strip())):
        raise InputError(f"scheduler: {value!r} is not an address such as tcp://HOST:8786")
    return value


def _model(folder: Path, value: Any) -> ModelFiles:
    """No file for the built-in rules; several, as a list or joined by +, apply together."""
    if value is None or (isinstance(value, str) and value in ("", "stock")):
        return ()
    if isinstance(value, str) and "+" in value and not os.path.isfile(folder / value):
        value = value.split("+")
    if isinstance(value, list | tuple):
        return tuple(file for part in value for file in _model(folder, part))
    if not is_path(value):
        raise InputError(
            f"model: {value!r} is not the path of a model file; each run has a process of its "
            "own, so rules have to be in a file"
        )
    path = folder / value
    source = read_bytes(path)
    # The file runs only in a run's own process, since it may crash or hang.
    try:
        utf16 = source.startswith((b"\xff\xfe", b"\xfe\xff"))
        compile(source.decode("utf-16") if utf16 else source, path, "exec", dont_inherit=True)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno or 1}: SyntaxError: {error.msg}") from error
    except ValueError as error:
        raise InputError(f"{path}: not Python source: {error}") from error
    return (ModelFile(os.fspath(value), os.path.abspath(path), source),)
