"""Writing files: atomically, and so that users' text stays text in a spreadsheet."""

from __future__ import annotations

import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from constellation_opt.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

_FORMULA = re.compile(r"'*(?![-+]\d+(\.\d+)?\Z)[=+\-@\t\r]")


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A scratch path with the same suffix, which takes the place of `path` on success."""
    path = Path(path)
    scratch = path.parent / f".{uuid.uuid4().hex}{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        os.replace(scratch, path)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def prepare_folder(path: PathLike) -> None:
    """Fail now, and not after a long run, if files cannot be written in this folder."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make this folder: {error.strerror}") from error
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: no permission to write in this folder")


def protect_inputs(
    outputs: Iterable[PathLike], inputs: Iterable[PathLike | None], flag: str = "--out"
) -> None:
    """Refuse outputs that are inputs too, under any spelling or link."""
    existing = [path for path in inputs if path and os.path.isfile(path)]
    for output in filter(os.path.isfile, outputs):
        if any(os.path.samefile(output, path) for path in existing):
            raise InputError(
                f"{flag}: {output} is also an input, and would be lost; "
                "write somewhere else, or read from a copy"
            )


def copy_file(source: Path, target: Path) -> None:
    """Afterwards `target` is as `source` is: the same bytes, or absent."""
    if not source.is_file():
        remove([target])
        return
    with atomic_path(target) as scratch:
        shutil.copy2(source, scratch)


def remove(paths: Iterable[Path]) -> None:
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{path}: out of date, but cannot remove: {error.strerror}") from error


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def to_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_cell(text: str) -> str:
    """Undo `to_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(path: PathLike, table: pd.DataFrame, line_end: str = "\n") -> None:
    def guard(value: object) -> object:
        return to_cell(value) if isinstance(value, str) else value

    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        safe[name] = table[name].astype(object).map(guard)
    write_text(path, safe.rename(columns=guard).to_csv(index=False, lineterminator=line_end))
