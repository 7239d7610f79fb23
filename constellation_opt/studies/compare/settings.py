"""A study's settings, from keywords and from a TOML file, with their faults kept for later."""

import difflib
import inspect
import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar

from constellation_opt.contacts.reading import read_contacts
from constellation_opt.contacts.tables.text import read_text
from constellation_opt.problems.downlinks import LIMITS
from constellation_opt.support.errors import InputError, collecting

T = TypeVar("T")

_READING = tuple(inspect.signature(read_contacts).parameters)[1:]
INPUT_AXES = ("tau", "length", "step")
SIDE_FILES = ("stations", "satellites", "requests", "outages", "downlinks")
INPUT_OPTIONS = (*INPUT_AXES, "start", "end", *SIDE_FILES, "swap_roles", "gaps", *_READING)
_AXES = ("inputs", "objective", "formulation", "solver", "model", "seed")
_VARIANTS = ("max_gap", "then", "choose_satellites", "choose_stations", "budget", *LIMITS)
_TABLES = ("params", "solver_options")
_RUN_OPTIONS = ("time_limit", "gap", "threads", "force")
_RUNNING = ("relaxation", "out", "jobs", "scheduler")
_KNOWN = (*_AXES, *_VARIANTS, *_TABLES, *_RUN_OPTIONS, *_RUNNING, *INPUT_OPTIONS)
_FORMAT_VERSION = 1


class StudySettings:
    """Keywords win over the study file."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = dict(given)
        self.file = _study_file(given.get("inputs"))
        self._stored: dict[str, Any] = {}
        self.faults: list[str] = []
        self.input_files: list[Path] = []
        if self.file:
            del self.given["inputs"]
            self._stored = _read_toml(self.file)
            self.faults += unknown_keys(self._stored, _KNOWN, f"{self.file}: ")
        self.faults += unknown_keys(self.given, _KNOWN, "")

    def get(self, key: str) -> Any:
        return self.given.get(key, self._stored.get(key))

    def layers(self, key: str) -> list[Any]:
        """The study file's value and then the keyword's, where they are given."""
        return [source[key] for source in (self._stored, self.given) if key in source]

    def folder(self, key: str) -> Path:
        """Paths in a study file start from the file's folder."""
        return self.file.parent if self.file and key not in self.given else Path()

    def input_file(self, key: str, value: Any) -> Any:
        """A path is located and remembered. Anything else is left as it is."""
        if not is_path(value):
            return value
        self.input_files.append(self.folder(key) / value)
        return self.input_files[-1]

    def checking(self, key: str) -> AbstractContextManager[None]:
        in_file = self.file and key not in self.given
        return collecting(self.faults, f"{self.file}: " if in_file else "")

    def one(self, key: str, parse: Callable[[Any], T], default: T) -> T:
        with self.checking(key):
            if isinstance(value := self.get(key), list | tuple):
                raise InputError(f"{key}: give one value, which holds for every run")
            return default if value is None else parse(value)
        return default

    def axis(self, key: str, parse: Callable[[Any], T], default: T) -> list[T]:
        return self.listed(key, self.get(key), parse, key) or [default]

    def listed(self, what: str, value: Any, parse: Callable[[Any], T], key: str) -> list[T]:
        """The distinct values in a list, or in text with commas."""
        if value is None:
            return []
        parts = []
        for item in value if is_list(value) else [value]:
            whole = not isinstance(item, str) or os.path.isfile(self.folder(key) / item)
            parts += [item] if whole else [part.strip() for part in item.split(",")]
        values = []
        for part in parts:
            with self.checking(key):
                values.append(parse(part))
        if not parts:
            with self.checking(key):
                raise InputError(f"{what}: the list is empty")
        return list(dict.fromkeys(values))


def is_list(value: Any) -> bool:
    table = getattr(value, "ndim", 1) != 1
    return isinstance(value, Iterable) and not (table or isinstance(value, str | bytes | Mapping))


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def unknown_keys(keys: Iterable[str], known: Iterable[str], place: str) -> list[str]:
    faults = []
    for key in keys:
        if key not in known:
            close = difflib.get_close_matches(str(key), known, n=1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            faults.append(f"{place}there is no setting {key!r}{hint}")
    return faults


def _study_file(inputs: Any) -> Path | None:
    sources = inputs if isinstance(inputs, list | tuple) else [inputs]
    files = [Path(s) for s in sources if is_path(s) and Path(s).suffix.lower() == ".toml"]
    if files and len(sources) > 1:
        raise InputError(f"{files[0]}: a study file comes alone; list the other inputs in it")
    return files[0] if files else None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        stored = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not TOML: {error}") from error
    if (version := stored.pop("format_version", _FORMAT_VERSION)) != _FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version!r}, and this release reads {_FORMAT_VERSION}"
        )
    return stored
