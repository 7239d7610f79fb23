"""The figures of one result."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from constellation_opt.objectives.catalogue import measure_named
from constellation_opt.problems import schedule
from constellation_opt.problems.problem import Problem, uncut
from constellation_opt.report import canvas
from constellation_opt.report.canvas import BLUE, DARK, GREY, MOST_VECTOR_MARKS, VERMILION
from constellation_opt.report.text import natural_key, objective_unit, spelled, unit_for
from constellation_opt.results.result import Result, optimality_gap
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import MICROSECONDS, format_duration

Pair = tuple[NDArray[Any], NDArray[Any]]

# With more rows than this, the axis is repeated at the top.
_MOST_ROWS_WITH_ONE_AXIS = 25
_MOST_GAPS_DRAWN = 3000
# Beyond this ratio, a poor first schedule would flatten all that follows on a linear scale.
_LOG_SCALE_RATIO = 20


def plot_timeline(
    result: Result, *, by: str | None = None, names: Iterable[str] | None = None
) -> Figure:
    """Draw the chosen contacts over time, and below them the others or, with slots, the windows.

    Args:
        result: The result to draw.
        by: `station` or `satellite`, whichever has the rows. The default is the one whose gaps are
            measured, and those rows also show the largest gap.
        names: The rows to show, in order. The default is all.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: `result` is no `Result`, or `by` or a name is unknown.
    """
    problem = _checked(result).problem
    role = by or problem.target_role
    if role not in ("station", "satellite"):
        raise InputError(f"by: {by!r} is neither station nor satellite")
    everyone = problem.measured if role == problem.target_role else problem.resources
    shown = sorted(everyone, key=natural_key) if names is None else _known(names, everyone, role)
    whole = uncut(problem)

    figure, (axes,) = canvas.new_figure(canvas.height_of_rows(len(shown)))
    place = canvas.time_axis(axes, problem)
    canvas.name_rows(axes, shown, role, len(everyone))
    axes.tick_params(axis="x", labeltop=len(shown) > _MOST_ROWS_WITH_ONE_AXIS)
    if len(shown) <= canvas.MOST_NAMED_ROWS:
        axes.grid(False, axis="y")
        for stripe in range(0, len(shown), 2):
            axes.axhspan(stripe - 0.5, stripe + 0.5, color="#f1f3f5", lw=0, zorder=0)
    width = float(np.clip(200 * len(shown) / len(whole), 0.6, 2))
    every = schedule.every_contact(whole)
    entries: list[tuple[Artist, str]] = []
    if result.chosen is None:
        label = f"{'windows' if problem.slots else 'contacts'}; there is no schedule"
        kinds = [(label, whole, every, GREY, (-0.3, 0.3))]
    else:
        label, rest = ("windows", every) if problem.slots else ("not chosen", ~result.chosen)
        kinds = [
            ("chosen", problem, result.chosen, BLUE, (-0.42, 0.12)),
            (label, whole, rest, GREY, (0.12, 0.42)),
        ]
    for label, drawn, mask, colour, (top, bottom) in kinds:
        row = pd.Index(shown).get_indexer(drawn.chart.table[role])
        mask = mask & (row >= 0)
        x = place(drawn.ticks[mask] / MICROSECONDS)
        _strokes(axes, x, row[mask] + top, row[mask] + bottom, colour, width)
        if problem.slots or problem.gaps == "windows":
            edges = np.clip(drawn.chart.window_ticks(), *problem.horizon_ticks)
            opens, closes = (place(ticks[mask] / MICROSECONDS) for ticks in edges)
            _bars(axes, (opens, closes), (row[mask] + top, row[mask] + bottom), colour)
        key = Line2D([], [], color=colour, ls="", marker="|", ms=20 * (bottom - top), mew=2)
        entries.append((key, f"{label} ({mask.sum():,})"))
    if result.chosen is not None and role == problem.target_role:
        gap = largest_gap(result, shown)
        ends, height = place([gap["start"], gap["end"]]), [shown.index(gap[role]) - 0.15] * 2
        (bar,) = axes.plot(ends, height, color=VERMILION, lw=4, solid_capstyle="butt")
        kind = (
            "largest gap"
            if (problem.weights[: len(everyone)] == 1).all()
            else "largest gap by weight"
        )
        entries.append((bar, f"{kind} ({format_duration(gap['gap'])})"))
    canvas.add_legend(figure, entries)
    return figure


def plot_revisit(result: Result, *, names: Iterable[str] | None = None) -> Figure:
    """Draw each station's min, mean and max gap, beside the same with every contact chosen.

    Args:
        result: The result to draw.
        names: The stations to show, in order. The default is all, the longest max gap first.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: `result` is no `Result`, or a name is unknown.
    """
    problem = _checked(result).problem
    table = worst_first(result)
    if names is not None:
        table = table.loc[_known(names, problem.measured, problem.target_role)]
    figure, panels = canvas.new_figure(canvas.height_of_rows(len(table)), 1, 3, sharey=True)
    canvas.name_rows(panels[0], list(table.index), problem.target_role, len(problem.measured))
    rows = np.arange(len(table))
    size = float(np.clip(350 / len(table), 2.5, 7))
    marks: dict[str, Any] = {"ls": "", "marker": "o", "clip_on": False}
    marks["rasterized"] = 6 * len(table) > MOST_VECTOR_MARKS
    for axes, measure in zip(panels, ("min", "mean", "max"), strict=True):
        longest = table[[measure, f"{measure}_all"]].max(axis=None)
        unit, scale = unit_for(longest)
        ours, ideal = table[measure] / scale, table[f"{measure}_all"] / scale
        (ring,) = axes.plot(ideal, rows, ms=size, color=GREY, mfc="white", zorder=3, **marks)
        entries = [(ring, with_all(problem))]
        if result.chosen is not None:
            axes.hlines(rows, ideal, ours, "#b9d7ea", lw=size / 4, rasterized=marks["rasterized"])
            (dot,) = axes.plot(ours, rows, ms=0.68 * size, color=BLUE, zorder=4, **marks)
            entries.insert(0, (dot, "this schedule"))
        axes.set_xlim(0, 1.05 * longest / scale or 1)
        label = f"{measure} revisit ({spelled(unit)})"
        axes.set_xlabel(label)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if len(table) > _MOST_ROWS_WITH_ONE_AXIS:
            axes.tick_params(axis="x", labeltop=True)
            axes.set_title(label, fontsize="medium")
        if axes is not panels[0]:
            axes.tick_params(axis="y", length=0)
    canvas.add_legend(figure, entries)
    return figure


def plot_gaps(result: Result, name: str | None = None) -> Figure:
    """Draw the time since a station's last contact, so that each tooth is one gap.

    Args:
        result: The result to draw.
        name: The station. The default is the one with the largest gap by weight.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: `result` is no `Result`, or it has no such station.
    """
    problem = _checked(result).problem
    role = problem.target_role
    if name is None:
        name = largest_gap(result, problem.measured)[role]
    (name,) = _known([name], problem.measured, role)
    target = problem.measured.index(name)

    def gaps_with(among: Problem, chosen: schedule.Chosen) -> Pair:
        targets, starts, ends = schedule.gap_edges(among, chosen)
        own = targets == target
        return _visible_gaps(starts[own] / MICROSECONDS, ends[own] / MICROSECONDS)

    whole = uncut(problem)
    series = [(with_all(problem), gaps_with(whole, schedule.every_contact(whole)), GREY, 0.0, 0.42)]
    if result.chosen is not None:
        series.insert(0, ("this schedule", gaps_with(problem, result.chosen), BLUE, 1.2, 0.12))

    figure, (axes,) = canvas.new_figure(3.4)
    place = canvas.time_axis(axes, problem)
    longest = np.diff(series[0][1], axis=0).max()
    unit, scale = unit_for(longest)
    dense = len(whole.target_contacts[target]) > MOST_VECTOR_MARKS
    entries = []
    for label, (starts, ends), colour, width, shade in series:
        gaps = ends - starts
        x = place(np.column_stack((starts, ends, ends)).ravel())
        y = np.column_stack((0 * gaps, gaps, 0 * gaps)).ravel() / scale
        look: dict[str, Any] = {"fc": (colour, shade), "ec": colour, "lw": width}
        (teeth,) = axes.fill(x, y, rasterized=dense, **look)
        entries.append((teeth, f"{label} (largest gap {format_duration(gaps.max())})"))
    axes.set_ylim(0, 1.06 * longest / scale or 1)
    axes.set_ylabel(f"time since last contact ({unit})")
    canvas.set_literal(axes.set_title("", loc="left", fontsize=10), f"{role} {name}")
    canvas.add_legend(figure, entries, columns=2)
    return figure


def plot_progress(result: Result) -> Figure:
    """Draw the best value, the proven bound and the optimality gap during the run.

    Args:
        result: The result to draw.

    Returns:
        A matplotlib figure, with a column for each objective.

    Raises:
        InputError: `result` is no `Result`.
    """
    history = _checked(result).history.dropna(subset=["value", "bound"], how="all")
    stages = list(history.groupby("objective", sort=False))
    if not stages:
        figure, (axes,) = canvas.new_figure(2)
        canvas.say_no_data(axes, "The run found neither a schedule nor a bound.")
        axes.set_axis_off()
        return figure
    figure, panels = canvas.new_figure(4.2, 2, len(stages), sharex="col", height_ratios=[2, 1])
    ends = [steps["elapsed"].iloc[0] for _, steps in stages[1:]]
    ends.append(max(result.timings.get("total", 0), history["elapsed"].max()))
    unit, seconds = unit_for(ends[-1])
    entries = {}
    for column, ((objective, steps), end) in enumerate(zip(stages, ends, strict=True)):
        axes, below = panels[column], panels[column + len(stages)]
        numbers = steps[["value", "bound"]]
        label, scale = objective_unit(str(objective), numbers.iloc[-1].max())
        x = np.append(steps["elapsed"], end) / seconds
        value, bound = (np.append(numbers[n], numbers[n].iloc[-1]) / scale for n in numbers)
        axes.fill_between(x, value, bound, step="post", color=BLUE, alpha=0.1, lw=0)
        for name, y, colour, dash, marker in (
            ("best schedule", value, BLUE, "-", "o"),
            ("proven bound", bound, VERMILION, "--", "s"),
        ):
            if not np.isnan(y).all():
                style: dict[str, Any] = {"color": colour, "ls": dash, "marker": marker}
                style["ms"] = 7 if marker == "o" else 4
                (entries[name],) = axes.step(x, y, where="post", markevery=[-1], **style)
        if 0 < _LOG_SCALE_RATIO * numbers.min(axis=None) < numbers.max(axis=None):
            axes.set_yscale("log")
        elif measure_named(str(objective)).is_count:
            axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        canvas.plain_numbers(axes.yaxis)
        axes.set_ylabel(label)
        _optimality_gaps(below, x, value, bound)
        below.set_xlabel(f"run time ({unit})")
    panels[0].set_xlim(0, 1.04 * ends[0] / seconds or 1)
    figure.align_ylabels()
    canvas.add_legend(figure, [(line, name) for name, line in entries.items()])
    return figure


def with_all(problem: Problem) -> str:
    return "with every window used whole" if problem.slots else "with every contact chosen"


def worst_first(result: Result) -> pd.DataFrame:
    """The revisit table, by falling max gap."""
    table = result.revisit
    order = "max_all" if result.chosen is None else "max"
    return table.loc[sorted(table.index, key=natural_key)].sort_values(
        order, ascending=False, kind="stable"
    )


def largest_gap(result: Result, among: Sequence[str]) -> pd.Series:
    """The largest gap by weight; without a schedule, that with every contact chosen."""
    problem = uncut(result.problem) if result.chosen is None else result.problem
    role = problem.target_role
    chosen = schedule.every_contact(problem) if result.chosen is None else result.chosen
    gaps = schedule.gap_table(problem, chosen)
    # Among equal gaps, show the one that the result's explanation speaks of.
    blamed = result.bottleneck or {}
    gaps = gaps.assign(
        weighted=schedule.weighted_gaps(problem, chosen)[: len(gaps)],
        blamed=(gaps[role] == blamed.get(role)) & (gaps["start"] == blamed.get("start")),
    )
    gaps = gaps[gaps[role].isin(among)]
    return gaps[gaps["weighted"] == gaps["weighted"].max()].sort_values("blamed").iloc[-1]


def _strokes(
    axes: Axes, x: NDArray[Any], top: NDArray[Any], bottom: NDArray[Any], colour: str, width: float
) -> None:
    """Vertical strokes as one broken line, which draws far faster than a line for each."""
    y = np.column_stack((top, bottom, np.full(len(x), np.nan))).ravel()
    dense = len(x) > MOST_VECTOR_MARKS
    look: dict[str, Any] = {"color": colour, "lw": width, "solid_capstyle": "butt"}
    # Without smoothing, the image has two colours and packs to a fraction of the size.
    axes.plot(np.repeat(x, 3), y, rasterized=dense, antialiased=not dense, **look)


def _bars(axes: Axes, sides: Pair, heights: Pair, colour: str) -> None:
    """Rectangles, each between two `sides` and two `heights`."""
    (left, right), (top, bottom) = sides, heights
    corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    bars = PolyCollection(list(corners.transpose(2, 0, 1)), facecolor=colour, linewidth=0)
    bars.set_rasterized(len(left) > MOST_VECTOR_MARKS)
    axes.add_collection(bars, autolim=False)


def _visible_gaps(starts: NDArray[Any], ends: NDArray[Any]) -> Pair:
    """Of very many gaps, the longest in each slice of time hides the others."""
    gaps = pd.Series(ends - starts)
    kept = gaps.index.to_numpy()
    if len(gaps) > _MOST_GAPS_DRAWN:
        slices = np.searchsorted(np.linspace(starts[0], ends[-1], _MOST_GAPS_DRAWN), starts)
        kept = gaps.groupby(slices).idxmax().to_numpy()
    return starts[kept], ends[kept]


def _optimality_gaps(axes: Axes, x: NDArray[Any], value: NDArray[Any], bound: NDArray[Any]) -> None:
    """On a log scale that reaches 0, since the last percent takes most of the time."""
    percent = 100 * np.array(list(map(optimality_gap, value, bound)), dtype=float)
    axes.step(x, percent, where="post", color=DARK, marker="o", ms=4, markevery=[-1])
    if np.isnan(percent).all():
        canvas.say_no_data(axes, "A gap needs both a schedule and a bound.")
        return
    top = np.nanmax([100, *percent])
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.7)
    axes.set(yticks=[0, 0.1, 1, 10, 100], ylim=(-0.03, 1.5 * top), ylabel="gap (%)")
    axes.minorticks_off()
    canvas.plain_numbers(axes.yaxis)


def _checked(result: Result) -> Result:
    if not isinstance(result, Result):
        raise InputError(
            f"this figure takes a Result, not a {type(result).__name__}; "
            "Result.load reads a saved one"
        )
    return result


def _known(names: Iterable[str], everyone: Sequence[str], role: str) -> list[str]:
    wanted = list(dict.fromkeys([names] if isinstance(names, str) else map(str, names)))
    some = ", ".join(everyone[:5]) + (", …" if len(everyone) > 5 else "")
    if unknown := sorted(set(wanted) - set(everyone)):
        raise InputError(f"there is no {role} {name!r}; there are {some}" for name in unknown)
    if not wanted:
        raise InputError(f"names: give at least one {role}")
    return wanted
