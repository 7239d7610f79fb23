"""The public `compare`: read a study, plan its grid, run what is left, and give the table."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from constellation_opt.studies.compare.cluster import cluster_at
from constellation_opt.studies.compare.ledger import Ledger
from constellation_opt.studies.compare.local import local_processes
from constellation_opt.studies.compare.plan import plan_study
from constellation_opt.studies.compare.progress import Display
from constellation_opt.studies.compare.study import read_study
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import Duration


def compare(
    inputs: Any,
    tau: Any = None,
    *,
    objective: Any = None,
    formulation: Any = None,
    solver: Any = None,
    model: Any = None,
    seed: Any = None,
    time_limit: Duration | None = None,
    gap: float | None = None,
    threads: int | None = None,
    length: Any = None,
    step: Any = None,
    max_gap: Any = None,
    then: Any = None,
    choose_satellites: Any = None,
    choose_stations: Any = None,
    budget: Any = None,
    downlink_tau: Any = None,
    deadline: Any = None,
    antennas: Any = None,
    params: Mapping[str, Any] | None = None,
    solver_options: Any = None,
    force: bool | None = None,
    relaxation: bool | None = None,
    out: PathLike | None = None,
    retry: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Run every combination, and give a row for each. docs/compare.md explains the columns.

    None leaves a setting to the study file, or at its default.

    Args:
        inputs: A file, DataFrame, chart or Problem; a list of them; a mapping from names to them;
            or a study file, `*.toml`.
        tau, objective, formulation, solver, model, seed: The grid's axes, each a value or a list.
            The defaults are l2, strong and highs. A model is a model file, or "stock".
        length, step: Axes of the slots, as for `load_problem`. One range is "5min..20min".
        max_gap, then, choose_satellites, choose_stations, budget: More axes, as for `solve`. None
            in a list is a run without that option.
        downlink_tau, deadline, antennas: The same, for inputs with `downlinks`.
        params: Maps each parameter of the model files to a value or a list, which is an axis.
        solver_options: A dict of raw options, or a list of dicts. A list of values is an axis too.
        time_limit, gap, threads, force: As for `solve`, and the same in every run. The defaults
            are 60 s and one thread.
        relaxation: False skips the root relaxations.
        out: A folder that keeps each run as it ends. Runs found there are not repeated.
        retry: Repeat the stored runs that were unsupported, timed out, crashed or failed.
        jobs: The most runs at a time. The default is as many as the cores allow.
        scheduler: The address or scheduler file of a Dask cluster, or a Dask client or cluster.
        progress: False prints nothing. Notes on the inputs are in the table's `attrs["notes"]`.
        options: Those of `load_problem`, for every input.
    """
    given = {k: value for k, value in locals().items() if k not in ("options", "retry", "progress")}
    study = read_study({k: value for k, value in (given | options).items() if value is not None})
    with Display(progress) as display:
        for note in study.notes:
            display.note(note)
        ledger = Ledger(study.out, display)
        open_pool = local_processes if study.scheduler is None else cluster_at
        with open_pool(study, display) as pool:
            waiting = ledger.open(plan_study(study, pool.installed), pool, retry=retry)
            try:
                pool.run(waiting, ledger.finish)
            except KeyboardInterrupt:
                if study.out:
                    display.say(f"the finished runs are in {study.out}; start again to resume")
                raise
            finally:
                ledger.write_table(last=True)
        return ledger.table()
