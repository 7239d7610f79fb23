"""The figure that compares a study's solvers."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from constellation_opt.report import canvas
from constellation_opt.report.canvas import COLOURS, DASHES, MARKERS
from constellation_opt.report.comparison import case_columns, checked_runs, labels, method_columns

# Below this, the ratio of two times is noise.
_LEAST_SECONDS = 1e-3


def plot_profiles(runs: pd.DataFrame, *, time: str = "solve_seconds") -> Figure:
    """Draw Dolan and Moré's performance profiles, for each solver, formulation and option set.

    A curve gives the share of the instances, which are the cases and seeds, that were settled
    within a factor of the fastest time. Only an uncontradicted proof settles an instance.

    Args:
        runs: The table that `compare` gives.
        time: `solve_seconds`, `build_seconds` or `total_seconds`.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: `runs` is no such table, or `time` no such column.
    """
    runs = checked_runs(runs, time)
    runs["label"] = labels(runs, method_columns(runs))
    runs["instance"] = runs.groupby([*case_columns(runs), "seed"], dropna=False).ngroup()
    runs["seconds"] = runs[time].clip(lower=_LEAST_SECONDS).where(runs["solved"])
    times = runs.groupby(["instance", "label"])["seconds"].min().unstack()
    ratios = times.div(times.min(axis=1), axis=0)
    edge = 1.5 * np.nanmax([2.0, *ratios.max()])

    solvers, formulations = (list(runs[name].unique()) for name in ("solver", "formulation"))
    curves = runs.drop_duplicates("label").sort_values("solver", key=lambda s: s.map(solvers.index))
    figure, (axes,) = canvas.new_figure(max(4.0, 0.6 + 0.22 * len(curves)))
    entries = []
    for order, (_, curve) in enumerate(curves.iterrows()):
        solver = solvers.index(curve["solver"])
        formulation = formulations.index(curve["formulation"])
        look = solver if len(solvers) > 1 else formulation
        if "solver_options" in runs:
            look = order
        reached = np.sort(ratios[curve["label"]].dropna())
        # Marks at staggered places tell apart the curves that lie on each other.
        marked = edge ** ((np.arange(3) + (order + 0.5) / len(curves)) / 3)
        x = np.union1d(reached, [1, *marked, edge])
        (line,) = axes.step(
            x,
            np.searchsorted(reached, x, side="right") / len(ratios),
            where="post",
            color=COLOURS[look % len(COLOURS)],
            ls=DASHES[formulation % len(DASHES)],
            marker=MARKERS[look % len(MARKERS)],
            mfc="white" if formulation % 2 else None,
            markevery=np.searchsorted(x, marked).tolist(),
        )
        entries.append((line, f"{curve['label']} ({len(reached)} of {len(ratios)})"))
    axes.set(xscale="log", xlim=(1, edge), ylim=(-0.03, 1.03), ylabel="instances settled")
    axes.set_xlabel(f"{time.removesuffix('_seconds')} time, as a multiple of the fastest")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.plain_numbers(axes.xaxis)
    canvas.add_legend(figure, entries, 1, "outside right upper")
    return figure
