from __future__ import annotations

from functools import partial

from constellation_opt.search.greedy import offer_greedy
from constellation_opt.search.probes import covering_rows, search_levels
from constellation_opt.search.task import Task


def search(task: Task) -> str:
    offer_greedy(task)
    search_levels(task, partial(covering_rows, task.problem))
    return "probes"
