"""What becomes of the images on board, straight from the data. Nothing here knows of a model.

A satellite's images leave first in, first out. A downlink can carry those taken before its time.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.units import MICROSECONDS, format_duration, format_number

# An image has left when no more than this share of it remains, which is rounding.
_ROUNDING = 1e-7


class Flow(NamedTuple):
    """For each contact. `carrier` is the downlink that sends an image's last part, or −1.

    `sent` is what a downlink sends, and `level` what is on board after a chosen contact.
    """

    carrier: Ints
    sent: Floats
    level: Floats


class Reach(NamedTuple):
    """An image's `later` downlinks in order. If it is `due`, the first `in_time` may carry it."""

    image: int
    later: Ints
    in_time: int
    due: bool


def amounts(problem: Problem) -> Floats:
    """Without volumes, an image counts 1 and a downlink sends all."""
    if problem.volumes:
        return problem.volumes.amount
    return np.where(problem.is_downlink, math.inf, 1.0)


def in_order(problem: Problem) -> Iterator[tuple[str, Ints]]:
    """Each satellite's contacts as its queue meets them: at one time, the downlinks come first."""
    for name, own in zip(problem.resources, problem.resource_contacts, strict=True):
        yield name, own[np.lexsort((~problem.is_downlink[own], problem.ticks[own]))]


def reaches(problem: Problem) -> Iterator[Reach]:
    """An image is due unless the horizon ends within the deadline."""
    deadline = problem.downlinks and problem.downlinks.deadline
    ticks, sends = problem.ticks, problem.is_downlink & (amounts(problem) > 0)
    limit = ticks + to_ticks(deadline or 0)
    due = (limit < problem.end_tick) & (deadline is not None)
    for own in problem.resource_contacts:
        images, downlinks = own[~problem.is_downlink[own]], own[sends[own]]
        firsts, stops = (
            np.searchsorted(ticks[downlinks], each[images], side="right").tolist()
            for each in (ticks, limit)
        )
        for c, first, stop in zip(images.tolist(), firsts, stops, strict=True):
            yield Reach(c, downlinks[first:], stop - first, bool(due[c]))


def flow(problem: Problem, chosen: Chosen) -> Flow:
    amount, is_downlink = amounts(problem).tolist(), problem.is_downlink.tolist()
    carrier, (sent, level) = np.full(len(problem), -1), np.zeros((2, len(problem)))
    left = list(amount)
    for _, own in in_order(problem):
        waiting, held = deque[int](), 0.0
        for c in own[chosen[own]].tolist():
            if not is_downlink[c]:
                waiting.append(c)
                held += amount[c]
            while is_downlink[c] and waiting and left[c] > _ROUNDING * amount[waiting[0]]:
                image = waiting[0]
                part = min(left[c], left[image])
                left[c], left[image], held = left[c] - part, left[image] - part, held - part
                sent[c] += part
                if left[image] <= _ROUNDING * amount[image]:
                    carrier[waiting.popleft()] = c
            level[c] = held = held if waiting else 0.0
    return Flow(carrier, sent, level)


def idle_downlinks(problem: Problem, chosen: Chosen) -> Mask:
    return chosen & problem.is_downlink & (flow(problem, chosen).sent == 0)


def latency_table(problem: Problem, chosen: Chosen) -> pd.DataFrame:
    """An image that is still on board has no downlink, and counts until the horizon's end."""
    table, images = problem.chart.table, np.flatnonzero(chosen & ~problem.is_downlink)
    carrier = flow(problem, chosen).carrier[images]
    delivered, taken = carrier >= 0, problem.ticks[images]
    until = np.where(delivered, problem.ticks[carrier], np.maximum(problem.end_tick, taken))
    rows = table.iloc[images][["satellite", "station", "time"]].rename_axis("contact")
    return rows.assign(
        **({"size": problem.volumes.amount[images]} if problem.volumes else {}),
        delivered=delivered,
        downlink=pd.Series(carrier, rows.index, "Int64").where(delivered),
        ground_station=np.where(delivered, table["station"].to_numpy()[carrier], ""),
        latency=(until - taken) / MICROSECONDS,
    )


def unservable_table(problem: Problem) -> pd.DataFrame:
    """The images that no schedule can take, even with every downlink to themselves."""
    table, amount = problem.chart.table, amounts(problem)
    recorder, satellites = problem.volumes.recorder if problem.volumes else {}, table["satellite"]
    unit = f" {problem.volumes.unit}".rstrip() if problem.volumes else ""
    room = satellites.map(recorder).to_numpy(float, na_value=math.inf)
    found: dict[int, tuple[str, str]] = {}

    def shown(volume: float) -> str:
        return format_number(volume) + unit

    for c, later, in_time, due in reaches(problem):
        needed = amount[c] * (1 - _ROUNDING)
        if needed > room[c]:
            found[c] = "too large", f"it has {shown(amount[c])}, the recorder {shown(room[c])}"
        elif due and not len(later):
            found[c] = "no downlink in time", "its satellite has no later downlink"
        elif due and not in_time:
            wait = format_duration((problem.ticks[later[0]] - problem.ticks[c]) / MICROSECONDS)
            found[c] = "no downlink in time", f"its satellite's next downlink is {wait} later"
        elif due and needed > (most := amount[later[:in_time]].sum()):
            reason = f"it has {shown(amount[c])}, and the downlinks in time send {shown(most)}"
            found[c] = "too large", reason
    why = pd.DataFrame(found.values(), pd.Index(found, np.int64), ["cause", "reason"]).sort_index()
    return table.loc[why.index, ["satellite", "station", "time"]].join(why).rename_axis("contact")
