"""The figure of a study's revisit against its latency."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from constellation_opt.objectives.catalogue import revisit_measure
from constellation_opt.report import canvas
from constellation_opt.report.canvas import COLOURS, DARK, MARKERS
from constellation_opt.report.comparison import best_run, case_columns, groups, labels
from constellation_opt.report.content import Section
from constellation_opt.report.text import unit_for

_LATENCIES = {"mean_latency": "mean latency", "max_latency": "largest latency"}


def latency_tradeoff(runs: pd.DataFrame) -> Iterator[Section]:
    """`runs` are checked runs."""
    if "mean_latency" not in runs:
        return
    cases = case_columns(runs)
    best = pd.DataFrame(map(best_run, groups(runs, cases))).dropna(subset="mean_latency")
    if len(best):
        caption = (
            "The best schedule of each case that has images. Revisit is the time-average gap for "
            "l2, and otherwise the largest gap. Lower and further left is better."
        )
        best = best.reset_index(drop=True)
        figure = _figure(best.assign(case=labels(best, cases)))
        yield Section("revisit-latency", "Revisit against latency", caption, figure)


def _figure(best: pd.DataFrame) -> Figure:
    measures = best["objective"].map(lambda name: revisit_measure(name).revisit_label)
    rows = measures.nunique()
    figure, panels = canvas.new_figure(0.6 + 3.0 * rows + 0.1 * len(best), rows, 2, sharey="row")
    entries: dict[str, Artist] = {}
    for place, axes in enumerate(panels):
        measure, latency = measures.unique()[place // 2], list(_LATENCIES)[place % 2]
        own = best[measures == measure]
        (x_unit, x_scale), (y_unit, y_scale) = (
            unit_for(own[n].max()) for n in (latency, "revisit")
        )
        for order, run in zip(own.index, own.to_dict("records"), strict=True):
            look: dict[str, Any] = {"ls": "", "ms": 7, "color": COLOURS[order % len(COLOURS)]}
            look["marker"] = MARKERS[order % len(MARKERS)]
            entries[run["case"]] = Line2D([], [], **look)
            look |= {} if run["solved"] else {"mfc": "white"}
            axes.plot(run[latency] / x_scale, run["revisit"] / y_scale, **look)
        axes.set_xlabel(f"{_LATENCIES[latency]} ({x_unit})")
        axes.set_ylabel("" if place % 2 else f"{measure} ({y_unit})")
        canvas.plain_numbers(axes.xaxis)
        canvas.plain_numbers(axes.yaxis)
    if not best["solved"].all():
        entries["not proven optimal"] = Line2D([], [], ls="", marker="o", color=DARK, mfc="white")
    canvas.add_legend(figure, [(key, label) for label, key in entries.items()], 2)
    return figure
