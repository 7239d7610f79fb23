"""One HTML page that holds everything it shows, and the files beside it."""

import base64
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.style
import pandas as pd

from constellation_opt._version import __version__
from constellation_opt.handover.revisions import Since, revised
from constellation_opt.report.canvas import render, save_figure
from constellation_opt.report.content import MOST_ROWS_SHOWN, Content, Section
from constellation_opt.report.explorer import explorer_parts
from constellation_opt.report.result_content import describe_result
from constellation_opt.report.study_content import describe_study
from constellation_opt.report.tables import column_text, numeric_columns, write_table
from constellation_opt.report.text import shortened
from constellation_opt.results.folder import REPORT_FORMATS, input_files, report_part
from constellation_opt.results.result import Result
from constellation_opt.studies import store
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike, prepare_folder, protect_inputs, write_text
from constellation_opt.support.units import printable

_LONGEST_CELL = 400
# A column with a longer cell is set as prose, which wraps.
_SENTENCE = 40


def write_report(
    source: Result | pd.DataFrame | PathLike,
    out: PathLike | None = None,
    *,
    figures: str | Iterable[str] = (),
    tables: str | Iterable[str] = (),
    station: str | None = None,
    since: Since = None,
) -> list[Path]:
    """Write the HTML page of a result or a study.

    Args:
        source: A result, the table that `compare` gives, or the path where either is saved.
        out: A file named `*.html`, or a folder for `report.html`. By default the page goes beside a
            saved source.
        figures: Also write the figures beside the page, as any of `png`, `svg` and `pdf`.
        tables: Also write the tables, as any of `csv`, `md` and `tex`.
        station: The station whose gaps are drawn. The default has the largest gap by weight.
        since: An earlier plan, to show what changed.

    Returns:
        The files that were written, the page first.

    Raises:
        InputError: An argument is faulty, or a file cannot be written or would replace an input.
    """
    kinds = _formats(figures=figures, tables=tables)
    title = None
    if not isinstance(source, Result | pd.DataFrame):
        path = Path(source)
        source = _load(path)
        title = path.resolve().name if path.is_dir() else path.stem
        out = out or (path / "report.html" if path.is_dir() else path.with_suffix(".html"))
    if out is None:
        raise InputError("out: say where to write the report of a result or study in memory")
    if station is not None and not isinstance(source, Result):
        raise InputError("station: a study holds no schedules, so it has no station's gaps")
    if since is not None:
        if not isinstance(source, Result):
            raise InputError("since: a study holds no schedules, so it has no changes")
        source = revised(source, since)
    page = Path(out)
    if page.is_dir() or page.suffix.lower() not in (".html", ".htm"):
        page /= "report.html"

    # A report looks the same whatever the user's matplotlibrc says.
    with matplotlib.style.context("default"):
        if isinstance(source, Result):
            content = describe_result(source, title or "Schedule", station)
            parts = [
                report_part(page, s.name, k) for s in content.sections for k in kinds["tables"]
            ]
            protect_inputs([page, *parts], input_files(source.problem.chart.sources))
        else:
            content = describe_study(source, title or "Study")
        prepare_folder(page.parent)
        write_text(page, _html(content))
        return [page, *_write_parts(content, page, kinds)]


def _formats(**given: str | Iterable[str]) -> dict[str, list[str]]:
    kinds, faults = {}, []
    for what, words in given.items():
        words = words.split(",") if isinstance(words, str) else words
        kinds[what] = list(dict.fromkeys(str(word).strip().lower() for word in words))
        faults += [
            f"{what}: {kind!r} is not one of {', '.join(REPORT_FORMATS[what])}"
            for kind in kinds[what]
            if kind not in REPORT_FORMATS[what]
        ]
    if faults:
        raise InputError(faults)
    return kinds


def _load(path: Path) -> Result | pd.DataFrame:
    if store.is_study(path):
        return store.load_study(path)
    if (path.is_file() and path.suffix.lower() == ".json") or (path / "result.json").is_file():
        return Result.load(path)
    cause = "it holds no result or study" if path.exists() else "it does not exist"
    raise InputError(f"{path}: {cause}; give the folder that solve or compare wrote with --out")


def _write_parts(content: Content, page: Path, kinds: dict[str, list[str]]) -> list[Path]:
    written = []
    for section in content.sections:
        for kind in kinds["tables" if section.figure is None else "figures"]:
            written.append(report_part(page, section.name, kind))
            if section.figure is None:
                write_table(section.table, written[-1])
            else:
                save_figure(section.figure, written[-1])
    return written


def _html(content: Content) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("constellation_opt.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["printable"] = printable
    return templates.get_template("page.html").render(
        content=content,
        sections=[_prepared(section) for section in content.sections],
        explorer=content.explorer and explorer_parts(content.explorer),
        version=__version__,
    )


def _prepared(section: Section) -> dict[str, Any]:
    view = vars(section) | {"image": None}
    if section.figure is not None:
        # As an image, an SVG can neither run nor load anything, and its ids stay its own.
        return view | {"image": base64.b64encode(render(section.figure, "svg")).decode()}
    assert section.table is not None
    shown = (section.table if section.shown is None else section.shown).head(MOST_ROWS_SHOWN)
    columns = [
        [shortened(c, _LONGEST_CELL) for c in column_text(cells)] for _, cells in shown.items()
    ]
    looks = [
        "number" if numeric else "prose" if max(map(len, cells), default=0) > _SENTENCE else ""
        for numeric, cells in zip(numeric_columns(shown), columns, strict=True)
    ]
    rows = list(zip(*columns, strict=True))
    return view | {"head": list(shown), "looks": looks, "rows": rows, "total": len(section.table)}
