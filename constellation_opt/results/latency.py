"""The images' latencies in figures and in words."""

import math
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.problems.problem import Problem
from constellation_opt.problems.waits import percentiles
from constellation_opt.support.units import counted, format_duration, some


def figures(latency: pd.DataFrame) -> dict[str, float]:
    seconds = latency["latency"].to_numpy() if len(latency) else np.array([math.nan])
    counts = {"images": len(latency), "on_board": int((~latency["delivered"]).sum())}
    return counts | {
        "mean": float(seconds.mean()),
        **percentiles(seconds),
        "max": float(seconds.max()),
    }


def by_target(problem: Problem, latency: pd.DataFrame) -> pd.DataFrame:
    rows = latency.groupby("station").indices
    own = [figures(latency.iloc[rows.get(name, [])]) for name in problem.measured]
    return pd.DataFrame(own, pd.Index(problem.measured, name="station"))


def latency_lines(result: Any) -> dict[str, str]:
    """For the summary."""
    lines, overall = {}, result.overall_latency
    if overall.get("images"):
        shown = {name: format_duration(overall[name]) for name in ("mean", "p50", "p90", "max")}
        lines["latency"] = (
            f"mean {shown['mean']}, median {shown['p50']}, 90 % within {shown['p90']}, "
            f"longest {shown['max']}"
        )
    if overall:
        downlinks = int((result.chosen & result.problem.is_downlink).sum())
        lines["images"] = f"{overall['images']:,} taken, {counted(downlinks, 'downlink')}"
        if left := overall["on_board"]:
            lines["images"] += f"; {left:,} still on board when the horizon ends"
    if (unservable := result.unservable) is not None and len(unservable):
        lines["unservable"] = f"{counted(len(unservable), 'image')}: {_causes(unservable)}"
    return lines


def notes_on_unservable(problem: Problem, unservable: pd.DataFrame) -> list[str]:
    if not len(unservable):
        return []
    offered = problem.chart.table["station"][~problem.is_downlink]
    notes = [
        f"{len(unservable):,} of {counted(len(offered), 'image')} cannot be taken "
        f"({_causes(unservable)}). The first is {problem.describe_contact(unservable.index[0])}: "
        f"{unservable['reason'].iloc[0]}. The result's report lists them"
    ]
    if lost := sorted(set(offered) - set(offered.drop(unservable.index))):
        notes.append(f"no image of {some(lost)} can be taken")
    return notes


def _causes(unservable: pd.DataFrame) -> str:
    return ", ".join(f"{n:,} {cause}" for cause, n in unservable["cause"].value_counts().items())
