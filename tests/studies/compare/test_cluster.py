"""A real Dask scheduler and two workers, on loopback."""

import json
import signal
import subprocess
from concurrent.futures import Future, ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from constellation_opt.studies.compare.api import compare
from constellation_opt.studies.compare.cluster import ClusterPool, DaskWorker, free_slot
from constellation_opt.studies.compare.plan import plan_study
from constellation_opt.studies.compare.progress import Display
from constellation_opt.studies.compare.study import read_study
from constellation_opt.studies.compare.trial import Trial, installed_here
from constellation_opt.studies.store import load_study
from constellation_opt.support.errors import InputError
from tests.conftest import need
from tests.studies.compare.support import (
    case,
    hanging_once,
    processes_in,
    start,
    wait_until,
    wait_until_dead,
    write_model,
)

# Dask serves its health checks over HTTP even without a dashboard, by default on every interface.
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    need(find_spec("distributed"), "Dask is not installed")
    from distributed import Client

    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"
    quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    common = (*LOOPBACK, "--scheduler-file", file)
    scheduler = start("distributed.cli.dask_scheduler", *common, "--port", 0, **quiet)
    alone = ("--nthreads", 1, "--no-nanny", "--local-directory", folder)
    workers = [start("distributed.cli.dask_worker", *common, *alone, **quiet) for _ in range(2)]
    try:
        wait_until(file.exists)
        with Client(scheduler_file=str(file), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = json.loads(file.read_text())["address"]
            yield SimpleNamespace(address=address, file=file, workers=workers, client=client)
    finally:
        for process in (*workers, scheduler):
            process.kill()
            process.wait()


def test_losing_a_worker_and_the_files_loses_no_row(cluster, cli, contacts, tmp_path):
    model = hanging_once(tmp_path / "once.py", tmp_path / "pids")

    def sabotage():
        pids = processes_in(tmp_path / "pids")
        Path(contacts).unlink()
        model.unlink()
        ancestors = {parent.pid for parent in psutil.Process(pids[0]).parents()}
        (victim,) = (worker for worker in cluster.workers if worker.pid in ancestors)
        victim.kill()
        return pids

    words = ("--tau", 20, "--objective", "l1,l2", "--model", "once.py", "--no-relaxation")
    words += ("--out", "study", "--scheduler", cluster.address, "--jobs", 1)
    with ThreadPoolExecutor(1) as thread:
        sabotaged = thread.submit(sabotage)
        done = cli("compare", contacts, *words)
    wait_until_dead(sabotaged.result())
    assert done.code == 0
    assert "its run starts again" in done.err
    table = load_study("study")
    assert list(table["status"]) == ["optimal", "optimal"]
    assert list(table["value"]) == [case().optimum("l1"), case().optimum("l2")]


@pytest.mark.posix
def test_a_killed_study_frees_its_workers(cluster, contacts, tmp_path):
    hanging_once(tmp_path / "once.py", tmp_path / "pids")
    words = ("--tau", 20, "--model", "once.py", "--no-relaxation", "--scheduler", cluster.file)
    with start("constellation_opt", "compare", contacts, *words) as study:
        try:
            pids = processes_in(tmp_path / "pids")
        finally:
            study.send_signal(signal.SIGKILL)
    wait_until_dead(pids)


def test_a_worker_checks_the_files_that_a_model_read(cluster, contacts, tmp_path):
    data = tmp_path / "most.txt"
    rule = f"rules.add(lambda m: sum(m.x.values()) <= int(open({str(data)!r}).read()), 'few')"
    options = {"model": write_model(tmp_path / "m.py", rule), "out": "study", "relaxation": False}
    tables = []
    for most in "223":
        data.write_text(most)
        tables.append(compare(contacts, 20, objective="l1", scheduler=cluster.client, **options))
    assert [table["value"][0] for table in tables] == [2, 2, 3]
    assert tables[0].equals(tables[1])


def test_workers_without_enough_cores_are_refused(cluster):
    with pytest.raises(InputError, match="fewer cores"):
        compare(case().problem(), threads=1024, scheduler=cluster.client)
    assert cluster.client.status == "running"


def slots(workers, threads):
    taken = []
    while slot := free_slot(workers, taken, threads):
        taken.append(slot)
    return [slot.worker.address for slot in taken]


def worker(address, threads, host, cores):
    return DaskWorker(address, threads, host, frozenset(cores), {})


def test_workers_on_one_host_share_its_cores():
    crowded = [worker(name, 8, "one", range(4)) for name in "ab"]
    assert slots(crowded, 1) == list("abab")
    assert slots(crowded, 3) == ["a"]
    pinned = [worker("a", 2, "one", [0, 1]), worker("b", 2, "one", [2, 3])]
    assert slots([*pinned, worker("c", 2, "two", [0, 1])], 2) == list("abc")


def test_a_worker_takes_no_more_than_its_threads():
    assert slots([worker("a", 4, "one", range(64))], 2) == ["a", "a"]
    assert slots([worker("a", 1, "one", range(64))], 4) == ["a"]


class Scripted:
    """A client whose workers have the given HiGHS versions, and fail every run."""

    def __init__(self, **highs):
        self.highs, self.runs = highs, []

    def nthreads(self):
        return dict.fromkeys(self.highs, 1)

    def submit(self, _function, argument, *, workers, pure):
        (address,) = workers
        future = Future()
        future.release = future.cancel
        if isinstance(argument, Trial):
            self.runs.append(address)
            future.set_exception(OSError("disk on fire"))
        else:
            installed = installed_here() | {"highs": self.highs[address]}
            future.set_result((address, frozenset([0]), installed))
        return future


def test_unlike_workers_get_no_runs_and_a_failing_run_is_given_up():
    client, display, records = Scripted(a="1.0", b="2.0"), Display(False), []
    study = read_study({"inputs": case().problem(), "seed": [1, 2]})
    pool = ClusterPool(client, study, display)
    trials = [row.run for row in plan_study(study, pool.installed)]
    pool.run(trials, lambda _task, record: records.append(record))
    assert client.runs == ["a"] * 6
    assert "the worker b has highs 2.0, and the study has highs 1.0" in display.notes[0]
    assert [record["status"] for record in records] == ["crashed"] * 2
    assert "disk on fire" in records[0]["message"]
