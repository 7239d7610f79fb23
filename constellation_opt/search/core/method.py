"""The one shape of a search method, and running several: on threads, or by turns on one."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import wraps
from typing import Concatenate, ParamSpec

from constellation_opt.search import tuning
from constellation_opt.search.core.task import Task

P = ParamSpec("P")
Method = Callable[Concatenate[Task, P], None]
# Waiting must not keep the main thread from hearing a signal.
_POLL_SECONDS = 0.05


def method(name: str) -> Callable[[Method[P]], Method[P]]:
    """A method offers schedules and bounds to `task.best`, and is credited with them by name.

    It returns when its task is over, or earlier if it can do no more.
    """

    def named(function: Method[P]) -> Method[P]:
        @wraps(function)
        def credited(task: Task, /, *args: P.args, **keywords: P.kwargs) -> None:
            if not task.over:
                with task.best.statistics.running(name):
                    function(task, *args, **keywords)

        return credited

    return named


def together(task: Task, methods: Sequence[Method[[]]]) -> None:
    """On one thread, each is called anew at each turn. So its state must be kept outside it."""
    task = task.until(lambda: task.best.settled)
    if task.workers == 1 or len(methods) == 1:
        _by_turns(task, list(methods))
        return
    # The methods use the cores, so each solver call gets one.
    member = task.using(threads=1)
    with ThreadPoolExecutor(len(methods)) as pool:
        try:
            pending = {
                pool.submit(method, replace(member, worker=n)) for n, method in enumerate(methods)
            }
            while pending:
                done, pending = wait(pending, timeout=_POLL_SECONDS)
                for future in done:
                    future.result()
        finally:
            task.clock.cancel()


def _by_turns(task: Task, methods: list[Method[[]]]) -> None:
    turn = min(tuning.FIRST_TURN_SECONDS, task.clock.remaining / tuning.LEAST_TURNS)
    while methods and not task.over:
        for method in list(methods):
            clock = task.clock if len(methods) == 1 else task.clock.part(turn)
            if not task.over:
                method(task.within(clock))
            if clock.remaining > turn / 2:  # It can do no more.
                methods.remove(method)
        turn *= 2
