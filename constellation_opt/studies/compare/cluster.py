"""Running a study on a Dask cluster.

Trials are placed from here, since Dask counts a task as one thread and does not know that
workers on one host share its cores.
"""

import socket
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from constellation_opt._version import __version__
from constellation_opt.studies.compare import dependencies
from constellation_opt.studies.compare.isolation import ATTEMPTS, Guard, carry_out
from constellation_opt.studies.compare.progress import Display
from constellation_opt.studies.compare.study import Study
from constellation_opt.studies.compare.trial import (
    Pool,
    Trial,
    Versions,
    installed_here,
    versions_text,
    versions_used,
)
from constellation_opt.studies.store import Record
from constellation_opt.support.cores import core_numbers, usable_cores
from constellation_opt.support.errors import ConstellationError, InputError, UnsupportedError

_POLL_SECONDS = 0.2
_FETCH_SECONDS = 5


@dataclass(frozen=True)
class DaskWorker:
    address: str
    threads: int
    host: str
    cores: frozenset[int]
    installed: Versions


@dataclass(frozen=True)
class Slot:
    """A worker, and the cores of its host that are counted as one run's."""

    worker: DaskWorker
    cores: frozenset[int]


def free_slot(workers: Iterable[DaskWorker], taken: Sequence[Slot], threads: int) -> Slot | None:
    """A place for one more run, on the least busy worker that has the threads and cores."""
    load = Counter(slot.worker.address for slot in taken)
    for worker in sorted(workers, key=lambda worker: load[worker.address]):
        if load[worker.address] < max(1, worker.threads // threads):
            busy = {c for slot in taken if slot.worker.host == worker.host for c in slot.cores}
            if len(free := sorted(worker.cores - busy)) >= threads:
                return Slot(worker, frozenset(free[:threads]))
    return None


class ClusterPool:
    def __init__(self, client: Any, study: Study, display: Display) -> None:
        self._client, self._study, self._display = client, study, display
        self._workers: dict[str, DaskWorker] = {}
        self._asked: dict[str, Any] = {}
        self._refused: set[str] = set()
        self._present: dict[str, int] = {}
        self._idle = False
        self.installed: Versions = {}
        while not self._workers:
            faults = self._update_workers()
            if faults and not (self._workers or self._asked):
                raise UnsupportedError(faults)
            self._pause(faults)

    def run(self, trials: Sequence[Trial], finish: Callable[[Trial, Record], None]) -> None:
        waiting, losses = deque(trials), Counter[str]()
        running: dict[Any, tuple[Trial, Slot]] = {}
        try:
            while waiting or running:
                faults = self._update_workers()
                for future, (trial, slot) in list(running.items()):
                    record, loss = self._outcome(future, slot.worker.address)
                    if not (record or loss):
                        continue
                    del running[future]
                    future.release()
                    losses[trial.key] += bool(loss)
                    if record or losses[trial.key] == ATTEMPTS:
                        finish(trial, record or _lost(trial, loss))
                    else:
                        self._display.note(f"{loss}; its run starts again")
                        waiting.appendleft(trial)
                while waiting and (free := self._slot([s for _, s in running.values()])):
                    trial = waiting.popleft()
                    running[self._submit(free.worker.address, _work, trial)] = trial, free
                if waiting or running:
                    self._pause(faults)
        finally:
            for future in (*running, *self._asked.values()):
                future.release()

    def changes(self, stored: Sequence[tuple[Trial, Record]]) -> list[str]:
        """Checked on a worker, since runs read the workers' files and variables."""
        while True:
            if address := next(iter(self._workers), None):
                asked = self._submit(address, dependencies.changes, stored)
                while not any(outcome := self._outcome(asked, address)):
                    self._pause(self._update_workers())
                found, fault = outcome
                if found:
                    return list(found)
                if address in self._present:
                    raise ConstellationError(f"cannot check the stored runs: {fault}")
            self._pause(self._update_workers())

    def _slot(self, taken: list[Slot]) -> Slot | None:
        if len(taken) == self._study.jobs:
            return None
        return free_slot(self._workers.values(), taken, self._study.options.threads)

    def _submit(self, address: str, function: Callable[[Any], Any], argument: Any) -> Any:
        with _scheduler_errors():
            return self._client.submit(function, argument, workers=[address], pure=False)

    def _outcome(self, future: Any, address: str) -> tuple[Any, str]:
        """The answer and the reason for a failure. Both are empty while the task is pending."""
        if address not in self._present:
            return None, f"lost the worker {address}"
        if not future.done():
            return None, ""
        try:
            answer = future.result(_FETCH_SECONDS)
        except TimeoutError:
            return None, ""
        except Exception as error:
            return None, f"the worker {address} failed: {type(error).__name__}: {error}"
        return answer, "" if answer else f"the worker {address} gave up its run"

    def _update_workers(self) -> list[str]:
        """Follow the workers as they come and go. Gives the reasons for refusing new ones."""
        with _scheduler_errors():
            self._present = self._client.nthreads()
        self._workers = {a: worker for a, worker in self._workers.items() if a in self._present}
        self._refused &= self._present.keys()
        known = {*self._workers, *self._asked, *self._refused}
        for address in sorted(self._present.keys() - known):
            self._asked[address] = self._submit(address, _describe, self._study.solvers)
        faults = []
        for address, future in list(self._asked.items()):
            described, fault = self._outcome(future, address)
            if not (described or fault):
                continue
            del self._asked[address]
            if address not in self._present:
                continue
            if fault:
                fault += "; the scheduler and every worker need constellation-opt installed"
            else:
                threads, (host, cores, installed) = self._present[address], described
                fault = self._admit(DaskWorker(address, threads, host, cores, installed))
            if fault:
                self._refused.add(address)
                faults.append(fault)
        return faults

    def _admit(self, worker: DaskWorker) -> str:
        """The first sound worker sets the versions, since runs on others would not compare."""
        study = self._study
        wanted = {"constellation-opt": __version__}
        if self.installed:
            for formulation in study.formulations:
                for solver in (*study.solvers, *([None] if study.relaxation else [])):
                    wanted |= versions_used(self.installed, solver, formulation)
        if odd := [name for name in wanted if worker.installed.get(name) != wanted[name]]:
            has = versions_text({name: worker.installed.get(name, "") for name in odd})
            needs = versions_text({name: wanted[name] for name in odd})
            return f"the worker {worker.address} has {has}, and the study has {needs}"
        if len(worker.cores) < study.options.threads:
            return (
                f"the worker {worker.address} has fewer cores ({len(worker.cores)}) "
                f"than a run has threads ({study.options.threads})"
            )
        self.installed = self.installed or worker.installed
        self._workers[worker.address] = worker
        return ""

    def _pause(self, faults: list[str]) -> None:
        for fault in faults:
            self._display.note(f"{fault}; it gets no runs")
        idle = not (self._workers or self._asked)
        if idle and not self._idle:
            self._display.say("waiting for a worker to join the cluster")
        self._idle = idle
        time.sleep(_POLL_SECONDS)


@contextmanager
def cluster_at(study: Study, display: Display) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError as error:
        raise UnsupportedError('--scheduler needs Dask: pip install "dask[distributed]"') from error
    with ExitStack() as stack:
        client = scheduler = study.scheduler
        if not isinstance(scheduler, Client):
            file = isinstance(scheduler, Path)
            place = {"scheduler_file": str(scheduler)} if file else {"address": scheduler}
            try:
                client = Client(**place, set_as_default=False)
            except Exception as error:  # Dask has no common class for a bad address.
                raise InputError(f"scheduler: cannot connect to {scheduler}: {error}") from error
            stack.callback(_close, client)
        yield ClusterPool(client, study, display)


def _close(client: Any) -> None:
    with suppress(OSError):
        client.close()


@contextmanager
def _scheduler_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise ConstellationError(
            f"lost the Dask scheduler ({type(error).__name__}: {error}); "
            "the runs stored with --out will not be repeated"
        ) from error


def _lost(trial: Trial, loss: str) -> Record:
    message = f"{ATTEMPTS} attempts failed; in the last, {loss}"
    return {"status": "crashed", "message": message, "versions": versions_text(trial.versions)}


def _describe(solvers: list[str]) -> tuple[str, frozenset[int], Versions]:
    cores = frozenset(core_numbers()[: usable_cores()])
    return socket.gethostname(), cores, installed_here(solvers)


def _work(trial: Trial) -> Record | None:
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()

    def abandoned() -> bool:
        # Dask cannot stop a running task. It only marks one that nobody waits for any more.
        state = worker.state.tasks.get(key)
        leaving = worker.status.name in ("closing", "closed")
        return leaving or state is None or state.state == "cancelled"

    with closing(Guard()) as guard:
        return carry_out(trial, guard, abandoned)
