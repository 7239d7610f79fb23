"""The one shape of a search method, and running several: on threads, or by turns on one."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from typing import Concatenate, NamedTuple, ParamSpec

from constellation_opt.search.core.task import Task

P = ParamSpec("P")
Method = Callable[Concatenate[Task, P], None]
# Waiting must not keep the main thread from hearing a signal.
_POLL_SECONDS = 0.05


class TurnParams(NamedTuple):
    # Methods that share one thread start with turns of this length, which then double.
    first_seconds: float = 2.0
    # With little time the turns are shorter, so that this many first turns would fit.
    least_turns: int = 6


PARAMS = TurnParams()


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
    """Run the methods side by side, or by turns if there is only one thread.

    Each turn calls a method anew, so it must keep its state outside itself.
    """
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


@contextmanager
def alongside(task: Task, method: Method[[]]) -> Iterator[Task]:
    """Run a method on a thread of its own during the block, and give the task that is left.

    That task is over if the method fails. When the block ends, the method may finish its time.
    """
    rival = task.until(lambda: task.best.settled).using(threads=1)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(method, rival)
        try:
            left = task.until(lambda: future.done() and future.exception() is not None)
            yield replace(left, workers=task.workers - 1, is_raced=True).using(
                threads=task.workers - 1
            )
            while not wait([future], timeout=_POLL_SECONDS).done:
                pass
            future.result()
        finally:
            rival.clock.cancel()


def _by_turns(task: Task, methods: list[Method[[]]]) -> None:
    turn = min(PARAMS.first_seconds, task.clock.remaining / PARAMS.least_turns)
    while methods and not task.over:
        for method in list(methods):
            clock = task.clock if len(methods) == 1 else task.clock.part(turn)
            if not task.over:
                method(task.within(clock))
            if clock.remaining > turn / 2:  # It returned early, so it can do no more.
                methods.remove(method)
        turn *= 2
