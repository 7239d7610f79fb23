"""What the report of a result says of its images' latencies and its recorders."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from constellation_opt.problems import queue
from constellation_opt.report import canvas
from constellation_opt.report.canvas import BLUE, DARK, MOST_VECTOR_MARKS, VERMILION
from constellation_opt.report.content import MOST_ROWS_SHOWN, Section
from constellation_opt.report.tables import rounded_column
from constellation_opt.report.text import natural_key, spelled, unit_for
from constellation_opt.results.result import Result
from constellation_opt.support.units import MICROSECONDS, counted, format_duration

_HEADINGS = {"mean": "mean", "p50": "median", "p90": "90 % within", "p99": "99 % within"}
_HEADINGS |= {"max": "longest"}
_MOST_ROWS_UNFOLDED = 15
# A recorder's line rises by this share of its row when it is at its fullest.
_ROW_SHARE = 0.8


def latency_headlines(result: Result) -> list[tuple[str, str, str]]:
    if not (overall := result.overall_latency).get("images"):
        return []
    shown = {name: format_duration(overall[name]) for name in _HEADINGS}
    return [("Mean latency", shown["mean"], f"90 % within {shown['p90']}, longest {shown['max']}")]


def latency_sections(result: Result) -> list[Section]:
    sections = []
    if (images := result.latency) is not None and len(images):
        overall = result.overall_latency
        caption = "The time from each image to the downlink that sends its last part."
        if left := overall["on_board"]:
            caption += f" At the horizon's end {left:,} are still on board, and count until then."
        figures = ", ".join(f"{_HEADINGS[n]} {format_duration(overall[n])}" for n in _HEADINGS)
        sections += [
            Section("latency", "Latency", caption, plot_latency(result)),
            Section("recorders", "Recorders", _recorder_caption(result), plot_recorders(result)),
            _by_target(result, f"By falling longest latency. Over all images: {figures}."),
            _listed(result, "images", "Images", "Each image and its downlink.", images),
        ]
    if (unservable := result.unservable) is not None and len(unservable):
        caption = f"No schedule can take these: {counted(len(unservable), 'image')}."
        sections.append(_listed(result, "unservable", "Unservable images", caption, unservable))
    return sections


def plot_latency(result: Result) -> Figure:
    """Each image's latency at its time, and the share of the images within each latency."""
    images, problem = result.latency, result.problem
    assert images is not None and problem.downlinks
    figure, (by_time, shares) = canvas.new_figure(3.6, 1, 2, sharey=True, width_ratios=(3, 1))
    place, deadline = canvas.time_axis(by_time, problem), problem.downlinks.deadline
    unit, scale = unit_for(max(images["latency"].max(), deadline or 0))
    entries: list[tuple[Artist, str]] = []
    kinds = (("delivered", True, BLUE, "o"), ("still on board", False, VERMILION, "^"))
    for label, delivered, colour, marker in kinds:
        if len(own := images[images["delivered"] == delivered]):
            (dots,) = by_time.plot(place(own["time"]), own["latency"] / scale, marker, color=colour)
            size = float(np.clip(60 / np.sqrt(len(images)), 1.2, 5))
            dots.set(ms=size, rasterized=len(images) > MOST_VECTOR_MARKS)
            entries.append((dots, f"{label} ({len(own):,})"))
    ordered = np.sort(images["latency"].to_numpy()) / scale
    shares.step(np.linspace(0, 100, len(ordered) + 1), [ordered[0], *ordered], color=BLUE)
    if deadline is not None:
        lines = [axes.axhline(deadline / scale, color=DARK, ls="--", lw=1) for axes in figure.axes]
        entries.append((lines[0], f"deadline ({format_duration(deadline)})"))
    by_time.set_ylim(bottom=0)
    by_time.set_ylabel(f"latency ({spelled(unit)})")
    shares.set(xlabel="images within it (%)", xlim=(0, 100))
    canvas.add_legend(figure, entries)
    return figure


def plot_recorders(result: Result) -> Figure:
    """A row for each satellite that takes an image, or for the fullest of them."""
    problem, chosen = result.problem, result.chosen
    assert chosen is not None
    level = queue.flow(problem, chosen).level
    used = {i: own[chosen[own]] for i, own in queue.in_order(problem)}
    peaks = {i: level[own].max() for i, own in used.items() if level[own].any()}
    fullest = sorted(peaks, key=lambda i: -peaks[i])[: canvas.MOST_NAMED_ROWS]
    names, limits = sorted(fullest, key=natural_key), problem.volumes and problem.volumes.recorder
    tops = {i: (limits or {}).get(i) or max(peaks.values()) for i in names}
    figure, (axes,) = canvas.new_figure(1.3 * canvas.height_of_rows(len(names)))
    place = canvas.time_axis(axes, problem)
    canvas.name_rows(axes, names, "satellite", len(problem.resources))
    axes.grid(False, axis="y")
    entries: dict[str, Artist] = {}
    many = chosen.sum() > MOST_VECTOR_MARKS
    for row, i in enumerate(names):
        times = place([problem.start, *problem.ticks[used[i]] / MICROSECONDS, problem.end])
        shares = np.array([0, *level[used[i]], level[used[i][-1]]]) / tops[i]
        floor = row + _ROW_SHARE / 2
        entries["on board"] = axes.fill_between(
            times, floor, floor - _ROW_SHARE * shares, step="post", color=BLUE, rasterized=many
        )
        if limits and i in limits:
            full = [floor - _ROW_SHARE] * 2
            (entries["full"],) = axes.plot(times[[0, -1]], full, color=VERMILION, ls=":", lw=1)
    unit = (problem.volumes.unit if problem.volumes else "images") or "units"
    peak_axis = axes.secondary_yaxis("right")
    peak_axis.set_ticks(range(len(names)), [_volume_text(peaks[i]) for i in names], fontsize=8)
    peak_axis.set_ylabel(f"most on board ({unit})")
    canvas.add_legend(figure, [(artist, label) for label, artist in entries.items()])
    return figure


def _volume_text(volume: float) -> str:
    return f"{volume:,.0f}" if volume >= 100 else f"{volume:.3g}"


def _recorder_caption(result: Result) -> str:
    caption = "What each satellite holds over time."
    volumes = result.problem.volumes
    return caption + (" At the dotted line it is full." if volumes and volumes.recorder else "")


def _by_target(result: Result, caption: str) -> Section:
    table = result.latency_by_target
    assert table is not None
    table = table.sort_values("max", ascending=False, kind="stable").reset_index()
    first = table.head(MOST_ROWS_SHOWN)
    shown = first[["station", "images", "on_board"]].rename(columns={"on_board": "still on board"})
    unit, scale = unit_for(table["max"].max())
    for name, heading in _HEADINGS.items():
        shown[f"{heading} ({spelled(unit)})"] = rounded_column(first[name] / scale, "{:.2f}".format)
    title, folded = "Latency by target", len(table) > _MOST_ROWS_UNFOLDED
    return Section("target-latency", title, caption, table=table, shown=shown, folded=folded)


def _listed(result: Result, name: str, title: str, caption: str, table: pd.DataFrame) -> Section:
    table = table.reset_index()
    shown = table.head(MOST_ROWS_SHOWN).drop(columns=["contact", "downlink"], errors="ignore")
    shown["time"] = shown["time"].map(result.problem.describe_time)
    if "latency" in shown:
        shown["latency"] = rounded_column(shown["latency"], format_duration)
        shown["ground_station"] = shown["ground_station"].where(shown.pop("delivered"), "on board")
    shown = shown.rename(columns={"ground_station": "ground station"})
    return Section(name, title, caption, table=table, shown=shown, folded=True)
