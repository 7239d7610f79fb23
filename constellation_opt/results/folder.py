"""Saving a result where there may be an earlier one: lose nothing, and leave nothing stale."""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from constellation_opt.problems.problem import Problem
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import (
    PathLike,
    copy_file,
    protect_inputs,
    remove,
    write_csv,
    write_text,
)

_REPORT_FOOTER = "<footer>Made by constellation-opt "
_REPORT_SECTION = re.compile(r'<section id="([\w-]+)">')
# Users call their own table requests.csv too, and this header tells ours from it.
_FATES, _FATES_HEADER = "requests.csv", b"request,fate,asked,served,"
REPORT_FORMATS = {"figures": ("png", "svg", "pdf"), "tables": ("csv", "md", "tex")}


def result_files(out: PathLike) -> list[Path]:
    """The JSON file, and in a folder the schedule's table too."""
    out = Path(out)
    return [out] if _is_one_file(out) else [out / "result.json", out / "schedule.csv"]


def last_good(out: PathLike) -> Path:
    """Where a plan is kept while the latest result has no schedule."""
    out = Path(out)
    return out.with_suffix(".last-good.json") if _is_one_file(out) else out / "last-good"


def input_files(sources: Iterable[str]) -> list[str]:
    """The paths that a chart's `sources` may name. Each begins with its file, then `:` or `,`."""
    return [source[: end.start()] for source in sources for end in re.finditer("[:,]", source)]


def check_destination(out: PathLike, inputs: Sequence[PathLike | None], problem: Problem) -> None:
    """Refuse to save where that would overwrite or remove an input, or a table of the user's."""
    for place in (Path(out), last_good(out)):
        protect_inputs([*result_files(place), *_saved_fates(place), *reports_of(place)], inputs)
    table = Path(out) / _FATES
    if problem.slots and problem.slots.requests and table.exists() and not _saved_fates(Path(out)):
        raise InputError(
            f"--out: {table} is not a result's table, and would be lost; write somewhere else"
        )


def save_result(
    out: PathLike,
    text: str,
    schedule: pd.DataFrame,
    fates: pd.DataFrame | None,
    *,
    has_schedule: bool,
) -> None:
    files, kept = result_files(out), result_files(last_good(out))
    if not has_schedule and _holds_a_plan(files[0]):
        remove(_saved_fates(last_good(out)))
        for file, copy in zip(files, kept, strict=True):
            copy_file(file, copy)
        for file in _saved_fates(Path(out)):
            copy_file(file, last_good(out) / _FATES)
    write_text(files[0], text)
    try:
        if not _is_one_file(Path(out)):
            write_csv(files[1], schedule)
            if fates is None:
                remove(_saved_fates(Path(out)))
            else:
                write_csv(Path(out) / _FATES, fates.reset_index())
        remove(reports_of(Path(out)))
    except InputError as error:
        raise InputError(f"{error}; the new result is in {files[0]}") from error
    if has_schedule and _holds_a_plan(kept[0]):
        remove(kept + _saved_fates(last_good(out)) + reports_of(last_good(out)))
        with suppress(OSError):
            last_good(out).rmdir()


def reports_of(out: Path) -> list[Path]:
    """What `report` has written in its default places, for a saved result or study."""
    pages = [result_files(out)[0].with_suffix(".html"), out / "report.html"]
    return [file for page in pages for file in _report_files(page)]


def report_part(page: Path, section: str, kind: str) -> Path:
    """Named after the page, so that two reports in one folder do not share files."""
    return page.with_name(f"{page.stem}-{section}.{kind}")


def _report_files(page: Path) -> list[Path]:
    """The page, if `report` made it, and the figures and tables that it wrote beside it."""
    try:
        html = page.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return []
    if _REPORT_FOOTER not in html:
        return []
    kinds = REPORT_FORMATS["figures"] + REPORT_FORMATS["tables"]
    parts = [report_part(page, s, kind) for s in _REPORT_SECTION.findall(html) for kind in kinds]
    return [*filter(Path.is_file, parts), page]


def _saved_fates(out: Path) -> list[Path]:
    """The table of requests that a result has left in this folder, if there is one."""
    with suppress(OSError), (out / _FATES).open("rb") as file:
        if file.read(len(_FATES_HEADER)) == _FATES_HEADER:
            return [out / _FATES]
    return []


def _is_one_file(out: Path) -> bool:
    return out.suffix == ".json" and not out.is_dir()


def _holds_a_plan(file: Path) -> bool:
    try:
        return json.loads(file.read_bytes())["chosen"] is not None
    except (OSError, ValueError, LookupError, TypeError):
        return False
