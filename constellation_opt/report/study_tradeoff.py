"""The figures of what a study's best runs reach along one of its axes."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from constellation_opt.objectives.catalogue import measure_named, revisit_measure
from constellation_opt.report import canvas
from constellation_opt.report.canvas import COLOURS, DARK, DASHES, MARKERS
from constellation_opt.report.comparison import (
    DURATIONS,
    axis_title,
    best_run,
    case_columns,
    checked_runs,
    groups,
    labels,
    method_columns,
    value_text,
)
from constellation_opt.report.text import objective_unit, shortened, unit_for
from constellation_opt.studies.store import PARAMETER
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import parse_duration, printable

CHOICE_AXES = ("choose_satellites", "choose_stations", "budget")
_MOST_LINES_A_PANEL = len(COLOURS)
_LONGEST_TICK = 24
_TICK_LETTERS_A_PANEL = 56
_LEGEND_LETTERS, _KEY_LETTERS, _MOST_LEGEND_COLUMNS = 110, 8, 5
_LOG_SCALE_RATIO = 50

# From an objective and the largest value of a panel: its label, and what to divide by.
Unit = Callable[[str, float], tuple[str, float]]


def swept_axes(runs: pd.DataFrame) -> list[str]:
    """τ, the limits and the parameters, where they vary."""
    names = (n for n in case_columns(runs) if n not in ("input", "model", "objective", "then"))
    return [name for name in names if runs[name].replace("", None).nunique() > 1]


def plot_tradeoff(runs: pd.DataFrame, *, against: str | None = None) -> Figure:
    """Draw the best value that was found at each value of one axis of a study.

    Each objective has a panel, and each combination of the other axes a line. A hollow mark is not
    proven optimal, and its whisker reaches the proven bound.

    Args:
        runs: The table that `compare` gives.
        against: The axis, such as `"tau"`, `"max_gap"` or a parameter's name. The default is the
            first with several values.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: `runs` is no such table, or lacks that axis.
    """
    runs = checked_runs(runs)
    against = _column(runs, against or next(iter(swept_axes(runs)), "tau"))
    return _figure(_best_runs(runs, against), against, objective_unit)


def plot_revisit_tradeoff(runs: pd.DataFrame, *, against: str | None = None) -> Figure:
    """Draw the revisit that each number of satellites or stations buys, or each budget.

    Revisit is the time-average gap for `l2`, and otherwise the largest gap. The dotted line is the
    proven bound.

    Args:
        runs: The table that `compare` gives.
        against: The axis to draw along. The default is the first with several values, and limits on
            satellites, stations and cost come first.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: `runs` is no such table, or lacks the column `revisit` or that axis.
    """
    runs = checked_runs(runs)
    if "revisit" not in runs:
        raise InputError("runs: none has chosen satellites or stations; use plot_tradeoff")
    swept = swept_axes(runs)
    first = next((axis for axis in (*CHOICE_AXES, *swept) if axis in swept), "tau")
    against = _column(runs, against or first)
    best = _best_runs(runs, against)
    # A run that an earlier release stored has a value, but no revisit.
    best = best[best["revisit"].notna() | best["value"].isna()]
    best = best.assign(value=best["revisit"], bound=best.get("revisit_bound", math.nan))
    return _figure(best, against, _revisit_unit, with_bounds=True)


def _revisit_unit(objective: str, largest: float) -> tuple[str, float]:
    unit, seconds = unit_for(largest)
    measure = revisit_measure(objective)
    label = f"{measure.revisit_label} ({unit})"
    return label if measure.name == objective else f"{label}, under {objective}", seconds


def _best_runs(runs: pd.DataFrame, against: str) -> pd.DataFrame:
    """One for each case and value of the axis, with the name of its `line`."""
    cases = case_columns(runs)
    known = [name for name in (*cases, *method_columns(runs), "seed") if name != "objective"]
    if against not in known:
        raise InputError(f"against: {against!r} is not one of {', '.join(known)}")
    if runs[against].isna().all():
        raise InputError(f"runs: none has a {against}, so there is no trade-off against it")
    if against == "tau":
        runs = runs.dropna(subset="tau")
    parts = groups(runs, list(dict.fromkeys([*cases, against])))
    best = pd.DataFrame([best_run(part) for part in parts]).reset_index(drop=True)
    best["solved"] = [part["solved"].any() for part in parts]
    others = [name for name in cases if name not in (against, "objective")]
    return best.assign(line=labels(best, others))


def _column(runs: pd.DataFrame, axis: str) -> str:
    """A parameter may be named without its prefix."""
    prefixed = f"{PARAMETER}{axis}"
    return axis if axis in case_columns(runs) or prefixed not in runs else prefixed


def _figure(best: pd.DataFrame, against: str, unit_of: Unit, with_bounds: bool = False) -> Figure:
    places, title, ticks = _x_positions(best[against], against)
    best = best.assign(x=places, apart=best[against].isna())
    lines, objectives = list(best["line"].unique()), list(best["objective"].unique())
    # With more lines than colours, each row of panels takes some of them, in its own dashes.
    rows = math.ceil(len(lines) / _MOST_LINES_A_PANEL)
    figure, panels = canvas.new_figure(0.5 + 3.0 * rows, rows, len(objectives), sharex=True)
    entries: dict[str, Artist] = {}
    for place, axes in enumerate(panels):
        row, column = divmod(place, len(objectives))
        names = lines[row * _MOST_LINES_A_PANEL : (row + 1) * _MOST_LINES_A_PANEL]
        shown = best[(best["objective"] == objectives[column]) & best["line"].isin(names)]
        label, scale = unit_of(objectives[column], shown["value"].max())
        for order, name in enumerate(names):
            points = shown[shown["line"] == name].sort_values("x")
            points[["value", "bound"]] /= scale
            entries[name] = _curve(axes, points, order, row)
            if with_bounds:
                _bounds(axes, points, COLOURS[order])
        axes.set_ylabel(label)
        _mark_axis(axes, title, ticks, whole=bool((places % 1 == 0).all()))
        if measure_named(objectives[column]).is_count and not with_bounds:
            axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if shown["value"].isna().all():
            axes.set_yticks([])
        elif 0 < _LOG_SCALE_RATIO * shown["value"].min() < shown["value"].max():
            axes.set_yscale("log")
        canvas.plain_numbers(axes.yaxis)
    keys = [(line, name) for name, line in entries.items()] + _legend_entries(best, with_bounds)
    fitting = _LEGEND_LETTERS // (_KEY_LETTERS + max(len(label) for _, label in keys))
    canvas.add_legend(figure, keys, int(np.clip(fitting, 1, _MOST_LEGEND_COLUMNS)))
    return figure


def _x_positions(cells: pd.Series, name: str) -> tuple[pd.Series, str, dict[float, str]]:
    """Each run's x, the axis's title, and its ticks where plain numbers will not do."""
    title, numbers = axis_title(name), cells if cells.dtype.kind == "f" else _seconds(cells)
    if numbers is None or np.isinf(numbers).any():
        codes, values = cells.factorize(use_na_sentinel=False)
        ticks = {float(n): value_text(name, value) for n, value in enumerate(values)}
        return pd.Series(codes, cells.index, float), title, ticks
    if name in DURATIONS or numbers is not cells:
        unit, seconds = unit_for(numbers.max())
        title, numbers = f"{title} ({unit})", numbers / seconds
    if numbers.notna().all():
        return numbers, title, {}
    # The runs without this option stand apart, after the others.
    given = np.unique(numbers.dropna())
    beyond = given[-1] + (np.ptp(given) / 3 or 1.0)
    ticks = {x: f"{x:.4g}" for x in given} | {beyond: value_text(name, None)}
    return numbers.fillna(beyond), title, ticks


def _seconds(cells: pd.Series) -> pd.Series | None:
    """None unless the texts are durations."""
    with suppress(InputError):
        seconds = cells.map(lambda text: parse_duration(text, signed=True) if text else math.nan)
        if seconds.notna().any():
            return seconds.astype(float)
    return None


def _mark_axis(axes: Axes, title: str, ticks: dict[float, str], *, whole: bool) -> None:
    canvas.set_literal(axes.xaxis.label, title)
    if ticks:
        words = [shortened(printable(word), _LONGEST_TICK) for word in ticks.values()]
        slanted = len(words) * max(map(len, words)) > _TICK_LETTERS_A_PANEL
        look: dict[str, Any] = {"rotation": 30, "ha": "right"} if slanted else {}
        axes.set_xticks(list(ticks), words, **look)
        for text, word in zip(axes.get_xticklabels(), words, strict=False):
            canvas.set_literal(text, word)
    else:
        if whole:
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        canvas.plain_numbers(axes.xaxis)


def _curve(axes: Axes, points: pd.DataFrame, order: int, row: int) -> Artist:
    colour, joined, apart = COLOURS[order], points[~points["apart"]], points[points["apart"]]
    look: dict[str, Any] = {"color": colour, "marker": MARKERS[order], "ms": 6}
    (line,) = axes.plot(joined["x"], joined["value"], ls=DASHES[row % len(DASHES)], **look)
    if len(apart):
        axes.plot(apart["x"], apart["value"], ls="", **look)
    unproven = points[~points["solved"]]
    axes.vlines(unproven["x"], unproven["bound"], unproven["value"], colour, lw=1)
    axes.plot(unproven["x"], unproven["bound"], ls="", marker="_", color=colour)
    axes.plot(unproven["x"], unproven["value"], ls="", mfc="white", zorder=3, **look)
    for marker, proven in (("x", True), ("$?$", False)):
        xs = points["x"][points["value"].isna() & (points["solved"] == proven)]
        if len(xs):
            # Above the panel, where it cannot be taken for a value.
            height = np.full(len(xs), 1.04 + 0.04 * order)
            edge = axes.get_xaxis_transform()
            axes.plot(xs, height, ls="", marker=marker, color=colour, transform=edge, clip_on=False)
    return line


def _bounds(axes: Axes, points: pd.DataFrame, colour: str) -> None:
    points = points[~points["apart"]]
    axes.plot(points["x"], points["bound"], ls=":", lw=1.2, color=colour)
    axes.fill_between(points["x"], points["bound"], points["value"], color=colour, alpha=0.12, lw=0)


def _legend_entries(best: pd.DataFrame, with_bounds: bool) -> list[tuple[Artist, str]]:
    found, keys = best["value"].notna(), list[tuple[Artist, str]]()
    if with_bounds and best["bound"].notna().any():
        keys.append((Line2D([], [], ls=":", lw=1.2, color=DARK), "proven bound"))
    for label, marker, needed in (
        ("not proven optimal", "o", found & ~best["solved"]),
        ("infeasible", "x", ~found & best["solved"]),
        ("no schedule found", "$?$", ~found & ~best["solved"]),
    ):
        if needed.any():
            keys.append((Line2D([], [], ls="", marker=marker, color=DARK, mfc="white"), label))
    return keys
