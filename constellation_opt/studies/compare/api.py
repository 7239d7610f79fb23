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
    """Solve every combination of some inputs and options.

    An *axis* takes one value or a list, and each value gets its own runs. None leaves a setting to
    the study file, or at its default. In the list of an axis that has no default, None is a run
    without that option.

    Args:
        inputs: A file, DataFrame, chart or `Problem`; a list of them; a mapping from names to them;
            or a study file, `*.toml`.
        tau: The axis of τ. Without it, a `Problem` keeps its own.
        objective: The axis of objectives. The default is `l2`.
        formulation: The axis of formulations. The default is `strong`.
        solver: The axis of solvers. The default is `highs`.
        model: The axis of model files, in which `"stock"` stands for the built-in rules.
        seed: The axis of random seeds.
        time_limit: For each run. The default is 60 s.
        gap: The optimality gap at which each run stops, as for `solve`.
        threads: For each run. The default is 1.
        length: The axis of the slots' lengths. A tuple is a list, so one range is `"5min..20min"`.
        step: The axis of the slots' grids.
        max_gap: The axis of the longest gap allowed.
        then: The axis of second objectives.
        choose_satellites: The axis of the most satellites to use.
        choose_stations: The axis of the most stations to use.
        budget: The axis of the most to spend.
        downlink_tau: The axis of the least time between a ground station's contacts.
        deadline: The axis of an image's longest wait for a downlink.
        antennas: The axis of each ground station's number of antennas.
        params: Maps each parameter of the model files to an axis.
        solver_options: A dict from raw options to axes, or a list of dicts, each a set of options.
        force: Build models that would be refused as too large.
        relaxation: False skips the root relaxations.
        out: A folder that keeps each run as it ends. Runs found there are not repeated.
        retry: Repeat the stored runs that were unsupported, timed out, crashed or failed.
        jobs: The most runs at a time. The default is as many as the cores allow.
        scheduler: The address or scheduler file of a Dask cluster, or a Dask client or cluster.
        progress: False prints nothing.
        **options: The keywords of `load_problem`, for every input.

    Returns:
        A row for each run, also for one that failed. Notes on the inputs are in `attrs["notes"]`.

    Raises:
        InputError: An input, an argument or the study file is faulty.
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
