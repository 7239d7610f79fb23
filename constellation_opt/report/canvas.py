"""What every figure shares: colours, axes with human units, literal text, and saving."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates, font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike, NDArray

from constellation_opt.problems.problem import Problem
from constellation_opt.report.text import number_text, shortened, unit_for
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike, atomic_path
from constellation_opt.support.units import SECONDS_PER_UNIT, format_number, printable

# Okabe and Ito's colours. Series also differ in marker, line or place, never in colour alone.
BLUE, VERMILION, DARK, GREY, FAINT = "#0072b2", "#d55e00", "#444444", "#8c8c8c", "#e6e6e6"
COLOURS = (BLUE, VERMILION, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "os^DvPX<>p"
DASHES = ("-", "--", ":", "-.")

WIDTH = 9.0
# Beyond this many marks, SVG and PDF hold them as an image, so that the file stays small.
MOST_VECTOR_MARKS = 2000
MOST_NAMED_ROWS = 64
# Names are cut to the first of these lengths that tells them apart.
_NAME_LENGTHS = (32, 40, 48, 56, 64)
# A horizon that starts this many times its length from 0, as with Unix times, is counted from its
# start. Else the ticks would differ only in their last digits.
_FAR_FROM_ZERO = 20
_LONGEST_TEXT = 100
_DPI = 200
# Without dates, the same figure gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_TEXT_STAYS_TEXT: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "figure"}


class _TitledLayout(ConstrainedLayoutEngine):
    """Keeps the legend below a `suptitle`, where matplotlib gives both the same margin."""

    def __init__(self, legend: Legend | None = None) -> None:
        super().__init__(wspace=0.05)
        self._legend = legend

    def execute(self, fig: Figure) -> Any:
        titles = [text for text in fig.texts if text.get_text() == fig.get_suptitle() != ""]
        if self._legend is None or not titles:
            return super().execute(fig)
        titles[0].set_in_layout(False)
        top = titles[0].get_window_extent().y0 / fig.bbox.height
        # A title that was put at the bottom is not in the way.
        below = (0, 0, 1, top if top > 0.5 else 1)
        self.set(rect=below)
        # A legend with an anchor gets no margin.
        self._legend.set_bbox_to_anchor(None)
        grids = super().execute(fig)
        self._legend.set_bbox_to_anchor(below)
        return grids


def new_figure(
    height: float, rows: int = 1, columns: int = 1, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(WIDTH, height), layout=_TitledLayout())
    panels = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(which="both", color=GREY, labelsize=9)
        axes.grid(color=FAINT, linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def set_literal(text: Text, content: object) -> None:
    """Show a user's words as they are: not as mathematics or TeX, and in a font that has them."""
    shown = shortened(printable(content), _LONGEST_TEXT)
    text.set(text=shown, parse_math=False, usetex=False)
    for character in _missing_glyphs(text):
        if not _has_glyph(text, character) and (family := _family_with(character)):
            text.set_fontfamily([*text.get_fontfamily(), family])


def add_legend(
    figure: Figure,
    entries: Sequence[tuple[Artist, str]],
    columns: int = 4,
    place: Any = "outside upper center",
) -> None:
    # The labels are set afterwards, as matplotlib drops those that begin with an underscore.
    legend = figure.legend(
        [handle for handle, _ in entries],
        ["?"] * len(entries),
        loc=place,
        ncols=columns,
        frameon=False,
        fontsize=9,
        handletextpad=0.4,
        columnspacing=2.5,
        handlelength=3 if columns == 1 else 2,
    )
    figure.set_layout_engine(_TitledLayout(legend))
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        set_literal(text, label)


def height_of_rows(count: int) -> float:
    return 1.2 + min(0.3 * count, 1.5 + 0.14 * min(count, MOST_NAMED_ROWS))


def name_rows(axes: Axes, names: Sequence[str], role: str, among: int) -> None:
    """Put the names at y = 0, 1, … from the top, as many of them as can be read."""
    step = math.ceil(len(names) / MOST_NAMED_ROWS)
    rows = range(0, len(names), step)
    for most in _NAME_LENGTHS:
        labels = [shortened(printable(names[row]), most) for row in rows]
        if len(set(labels)) == len(labels):
            break
    axes.set_yticks(rows, labels, fontsize=8 if len(rows) > 20 else 9)
    for text, label in zip(axes.get_yticklabels(), labels, strict=True):
        set_literal(text, label)
    axes.set_ylim(len(names) - 1 + 0.6 * step, -0.7 * step)
    axes.tick_params(axis="y", length=0 if step == 1 else 3, pad=6)
    remarks = [f"{len(names):,} of {among:,}"] if len(names) < among else []
    remarks += [f"one in {step} is named"] if step > 1 else []
    axes.set_ylabel(f"{role} ({'; '.join(remarks)})" if remarks else role)


def time_axis(axes: Axes, problem: Problem) -> Callable[[ArrayLike], NDArray[np.float64]]:
    """Make x span the horizon, in dates or a fitting unit. Returns the map from seconds to x."""
    span, chart = problem.end - problem.start, problem.chart
    if chart.epoch is not None:
        first = chart.dates(problem.start)[0]
        origin, scale = problem.start, SECONDS_PER_UNIT["d"]
        shift = float(dates.date2num(first.to_datetime64()))
        locator = dates.AutoDateLocator(tz=first.tzinfo, minticks=4, maxticks=10)
        axes.xaxis_date(first.tzinfo)
        axes.xaxis.set_major_locator(locator)
        formats = ["%Y", "%b", "%b %d", "%H:%M", "%H:%M", "%H:%M:%S"]
        zeros = ["", "%Y", "%b %d", "%b %d", "%H:%M", "%H:%M:%S"]
        axes.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(locator, first.tzinfo, formats, None, zeros, False)
        )
        axes.set_xlabel(f"time ({chart.timezone}), from {first:%Y-%m-%d %H:%M}")
    else:
        unit, scale = unit_for(span)
        origin, shift = problem.start if abs(problem.start) > _FAR_FROM_ZERO * span else 0.0, 0.0
        axes.set_xlabel(f"time ({unit}{f' after {format_number(origin)} s' if origin else ''})")
        plain_numbers(axes.xaxis)

    def place(seconds: ArrayLike) -> NDArray[np.float64]:
        return (np.asarray(seconds, dtype=float) - origin) / scale + shift

    margin = max(0.01 * span, 0 if chart.epoch is None else 2 - span / 2) or 1.0
    axes.set_xlim(tuple(place([problem.start - margin, problem.end + margin])))
    return place


def plain_numbers(axis: Axis) -> None:
    """Ticks such as 12,000, with no offset or exponent in a corner."""
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        steps = (1,) if high > 1000 * low else (1, 2, 5)
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(lambda x, _: number_text(round(x, 9) + 0.0)))


def say_no_data(axes: Axes, message: str) -> None:
    axes.text(0.5, 0.5, message, transform=axes.transAxes, ha="center", va="center")
    axes.set_yticks([])
    axes.grid(False)


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure to a file. In SVG and PDF its text stays text.

    A warning names any characters that no installed font can draw in PNG or PDF.

    Args:
        figure: A matplotlib figure.
        path: A file named `*.png`, `*.svg` or `*.pdf`.

    Raises:
        InputError: It has another suffix, or cannot be written.
    """
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(f"{path}: a figure's file name must end in .png, .svg or .pdf")
    content = render(figure, kind)
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)
    lacking = sorted({glyph for text in figure.findobj(Text) for glyph in _missing_glyphs(text)})
    if lacking and kind != "svg":
        warnings.warn(
            f"no installed font has {' '.join(lacking[:8])}, so PNG and PDF figures show boxes "
            "there; use SVG, or install a font such as Noto Sans for this script",
            stacklevel=2,
        )


def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with mpl.rc_context(_TEXT_STAYS_TEXT), warnings.catch_warnings():
        # One warning for each glyph; an SVG's viewer has its own fonts, and save_figure warns once.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(buffer, format=kind, dpi=_DPI, metadata=_METADATA[kind])
    return buffer.getvalue()


def _missing_glyphs(text: Text) -> list[str]:
    rare = dict.fromkeys(c for c in text.get_text() if not c.isascii() and c.isprintable())
    return [character for character in rare if not _has_glyph(text, character)]


def _has_glyph(text: Text, character: str) -> bool:
    for family in text.get_fontfamily():
        properties = text.get_fontproperties().copy()
        properties.set_family(family)
        if ord(character) in _characters(font_manager.findfont(properties)):
            return True
    return False


def _family_with(character: str) -> str | None:
    for font in sorted(
        font_manager.fontManager.ttflist, key=lambda f: ("Sans" not in f.name, f.name)
    ):
        # Last Resort has a box for every character, and colour fonts cannot be scaled.
        usable = font.style == "normal" and not font.name.startswith("Last Resort")
        if usable and "Color" not in font.name and ord(character) in _characters(font.fname):
            return font.name
    return None


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # matplotlib's list of fonts outlives their files
        return frozenset()
