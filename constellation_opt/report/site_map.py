"""Where the stations are, and how well each is served."""

import math
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from constellation_opt.contacts.rosters import coordinate_headers
from constellation_opt.orbits.sites import read_sites
from constellation_opt.problems.problem import Problem
from constellation_opt.report import canvas
from constellation_opt.report.canvas import DARK, GREY, VERMILION
from constellation_opt.report.content import Section
from constellation_opt.report.text import number_text, shortened, spelled, unit_for
from constellation_opt.results.result import Result
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import counted, printable, some

_MOST_NAMED, _LONGEST_NAME = 60, 24
_MARGIN, _LEAST_MARGIN_DEGREES = 0.1, 1.0
# In inches: the map's sides, and a letter of a name.
_WIDTH, _HEIGHT, _LETTER_WIDTH, _LETTER_HEIGHT = 7.3, 3.65, 0.065, 0.13


def map_sections(result: Result) -> list[Section]:
    try:
        sites = _located(result.problem)
    except InputError as error:
        # Coordinates play no part in a schedule, so bad ones cost the map and not the page.
        table = pd.DataFrame({"fault": str(error).splitlines()})
        return [Section("map", "Map", "The stations' coordinates cannot be read.", table=table)]
    if sites.empty:
        return []
    figures, label, meaning = _service(result)
    sites["figure"] = figures
    caption = f"Each station, coloured by {meaning}."
    if result.problem.downlinks:
        has_targets = sites["figure"].notna().any()
        caption = f"Each target, coloured by {meaning}, and each" if has_targets else "Each"
        caption += " ground station."
    if (chosen := result.selected.get("station")) is not None:
        sites["chosen"] = sites.index.isin(chosen)
        caption += " The chosen ones have a ring."
    if lacking := [name for name in result.problem.chart.stations if name not in sites.index]:
        caption += (
            f" No coordinates for {counted(len(lacking), 'station')}: {printable(some(lacking))}."
            " Give them in --stations, or make the chart with simulate --coordinates."
        )
    return [Section("map", "Map", caption, _figure(sites, label))]


def _located(problem: Problem) -> pd.DataFrame:
    """Each from the stations' table, or else from the chart if its stations each have one place."""
    listed = _coordinates(pd.DataFrame(problem.rosters["station"].columns))
    charted = _coordinates(problem.chart.table.set_index("station"))
    charted = charted[~charted.index.isin(listed.index)]
    charted = charted[~charted.reset_index().duplicated().to_numpy()]
    tables = [listed] if charted.index.has_duplicates else [listed, charted]
    parts = [_in_degrees(table) for table in tables if not table.empty]
    return pd.concat(parts) if parts else pd.DataFrame()


def _coordinates(table: pd.DataFrame) -> pd.DataFrame:
    cells = table[coordinate_headers(table)]
    return cells[(cells.notna() & (cells != "")).any(axis=1)]


def _in_degrees(table: pd.DataFrame) -> pd.DataFrame:
    # The reader of sites knows hemispheres, units and the ranges of angles.
    sites = read_sites([table.rename_axis(None).assign(station=table.index)], {}, None, [], False)
    places = [(site.latitude, (site.longitude + 180) % 360 - 180) for site in sites]
    return pd.DataFrame(places, table.index, ["latitude", "longitude"])


def _service(result: Result) -> tuple[pd.Series, str, str]:
    """A figure for each station, its label, and its meaning."""
    problem, scheduled = result.problem, result.chosen is not None
    if problem.target_role != "station":
        table = result.schedule if scheduled else problem.chart.table
        meaning = "its number of contacts, since the gaps are the satellites'"
        return table["station"].value_counts(), "contacts", meaning
    longest = result.revisit["max" if scheduled else "max_all"]
    unit, scale = unit_for(longest.max())
    meaning = "its longest gap" + ("" if scheduled else " if every contact were chosen")
    return longest / scale, f"longest gap ({spelled(unit)})", meaning


def _figure(sites: pd.DataFrame, label: str) -> Figure:
    # Sites on both sides of the date line stay together.
    if np.ptp(sites["longitude"] % 360) < min(180, np.ptp(sites["longitude"])):
        sites = sites.assign(longitude=sites["longitude"] % 360)
    figure, (axes,) = canvas.new_figure(_HEIGHT + 0.8)
    _frame(axes, sites)
    size = float(np.clip(4000 / len(sites), 10, 60))
    known, others = (
        sites.dropna(subset="figure").sort_values("figure"),
        sites[sites["figure"].isna()],
    )
    look: dict[str, Any] = {"clip_on": False, "rasterized": len(sites) > canvas.MOST_VECTOR_MARKS}
    entries: list[tuple[Artist, str]] = []
    if len(others):
        marks = axes.scatter(
            others["longitude"], others["latitude"], size, GREY, marker="^", lw=0, **look
        )
        entries.append((marks, "no contact" if label == "contacts" else "ground station"))
    if len(known):
        colours = {"c": known["figure"], "cmap": mpl.colormaps["viridis_r"], "edgecolors": DARK}
        dots = axes.scatter(known["longitude"], known["latitude"], size, lw=0.4, **colours, **look)
        figure.colorbar(dots, label=label, shrink=0.8, pad=0.02)
    if "chosen" in sites:
        chosen = sites[sites["chosen"]]
        axes.scatter(
            chosen["longitude"],
            chosen["latitude"],
            3 * size,
            "none",
            edgecolors=VERMILION,
            lw=1.5,
            **look,
        )
        ring = Line2D([], [], ls="", marker="o", ms=10, mfc="none", mec=VERMILION, mew=1.5)
        entries.insert(0, (ring, f"chosen ({len(chosen):,})"))
    if entries:
        canvas.add_legend(figure, entries)
    _name(axes, sites.sort_values([c for c in ("chosen", "figure") if c in sites], ascending=False))
    return figure


def _frame(axes: Axes, sites: pd.DataFrame) -> None:
    """Plain longitude and latitude, true to shape at the middle latitude."""
    low, high = sites[["longitude", "latitude"]].min(), sites[["longitude", "latitude"]].max()
    x, y = (low + high) / 2
    width, height = (high - low) * (1 + 2 * _MARGIN) + 2 * _LEAST_MARGIN_DEGREES
    shape = _WIDTH / _HEIGHT / max(math.cos(math.radians(y)), 0.1)
    width, height = min(max(width, height * shape), 360), min(max(height, width / shape), 180)
    x = 0 if width == 360 and high["longitude"] <= 180 else x
    y = np.clip(y, height / 2 - 90, 90 - height / 2)
    axes.set(xlim=(x - width / 2, x + width / 2), ylim=(y - height / 2, y + height / 2))
    for axis, sides in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
        axis.set_major_locator(MaxNLocator(8, steps=[1, 1.5, 2, 3, 5, 6, 10]))
        axis.set_major_formatter(partial(_angle_text, sides))


def _angle_text(sides: str, degrees: float, _: int) -> str:
    degrees = round((degrees + 180) % 360 - 180, 6)
    return f"{number_text(abs(degrees))}°{sides[int(degrees < 0)] if degrees % 180 else ''}"


def _name(axes: Axes, sites: pd.DataFrame) -> None:
    """In the order given, leaving out a name that would cover an earlier one."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    taken: list[tuple[float, float, float]] = []
    for name, longitude, latitude in (
        sites[["longitude", "latitude"]].head(_MOST_NAMED).itertuples()
    ):
        text = shortened(printable(name), _LONGEST_NAME)
        x, y = (
            _WIDTH * (longitude - west) / (east - west),
            _HEIGHT * (latitude - south) / (north - south),
        )
        half = _LETTER_WIDTH * (len(text) + 1) / 2
        if all(abs(x - a) > half + other or abs(y - b) > _LETTER_HEIGHT for a, b, other in taken):
            taken.append((x, y, half))
            note = axes.annotate(
                "",
                (longitude, latitude),
                (0, 8),
                textcoords="offset points",
                ha="center",
                fontsize=7.5,
                in_layout=False,
            )
            canvas.set_literal(note, text)
