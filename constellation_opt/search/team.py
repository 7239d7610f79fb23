"""Running several methods on one task: side by side on threads, or by turns on one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from constellation_opt.search.task import Task

# A method returns when its task is over, or earlier if it can do no more.
Method = Callable[[Task], None]


def generator(task: Task, worker: int) -> np.random.Generator:
    return np.random.default_rng([task.settings.seed or 0, worker])


def together(task: Task, methods: Sequence[Method]) -> None:
    task = task.within(task.clock.until(lambda: task.best.settled))
    if task.workers == 1 or len(methods) == 1:
        _by_turns(task, list(methods))
        return
    # The methods use the cores, so each solver call gets one.
    member = task.within(task.clock, threads=1)
    with ThreadPoolExecutor(len(methods)) as pool:
        try:
            pending = {pool.submit(method, member) for method in methods}
            while pending:
                done, pending = wait(pending, timeout=0.05)
                for future in done:
                    future.result()
        finally:
            task.clock.cancel()


def _by_turns(task: Task, methods: list[Method]) -> None:
    turn = min(2.0, task.clock.remaining / 6)
    while methods and not task.over:
        for method in list(methods):
            clock = task.clock if len(methods) == 1 else task.clock.part(turn)
            if not task.over:
                method(task.within(clock))
            if clock.remaining > turn / 2:
                methods.remove(method)
        turn *= 2
