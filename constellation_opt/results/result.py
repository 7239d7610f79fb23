"""The one result type, whatever the objective, formulation and solver."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.objectives.catalogue import OBJECTIVES, STATED
from constellation_opt.problems import queue, schedule, waits
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.problems.prices.costs import Costs, has_prices
from constellation_opt.problems.problem import Problem, ticks_in_horizon, uncut
from constellation_opt.results import folder, latency, storage
from constellation_opt.results.requests import fate_table
from constellation_opt.results.summary import summarise, summary_lines
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike
from constellation_opt.support.notebook import html_table

# A result is stored in the earliest format that holds it, so that earlier releases can read it.
FORMAT_VERSION = 3

# The stored fields, in the notation of storage.check_shape.
_FIGURES = {
    "objective": {*OBJECTIVES, *STATED, CUSTOM.name},
    "value": (float, None),
    "bound": (float, None),
}
_HEAD = {"status": {"optimal", "feasible", "infeasible", "unknown"}, **_FIGURES}
_STEP = {"elapsed": float, **_FIGURES}
_PLAIN: dict[str, Any] = {
    "then": ({**_HEAD, "gap": (float, None)}, None),
    "explanation": [str],
    "conflict": [{"rule": str, "row": str}],
    "bottleneck": ({"start": float, "end": float, "gap": float, "cause": str}, None),
    "variables": {str: float},
    "notes": [str],
    "method": str,
    "options": dict,
    "rules": {"active": [str], "removed": [str], "files": [{"file": str, "sha256": str}]},
    "size": {str: float},
    "timings": {str: float},
    "versions": {str: str},
}
_GAINS = dict.fromkeys(("seconds", "schedules", "bounds", "value_gain", "bound_gain"), float)
# Stored only where they have something to say.
_OPTIONAL: dict[str, Any] = {
    "presolve": str,
    "methods": [{"objective": str, "method": str, **_GAINS}],
    "selected": {str: [str]},
    "unserved": {str: {"cause": str, "reason": str, "displaced_by": [str]}},
    "revision": storage.REVISION,
}


@dataclass(frozen=True)
class Progress:
    """The best value and the proven bound, `elapsed` seconds into a run."""

    elapsed: float
    objective: str
    value: float | None
    bound: float | None


def optimality_gap(value: float | None, bound: float | None) -> float | None:
    if value is None or bound is None:
        return None
    if value == bound:
        return 0.0
    return abs(value - bound) / abs(value) if value else None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A checked schedule with its value and a proven bound, or the reason why there is none.

    `status`, `value`, `bound` and `gap` are about `objective`. `then` has the same keys for a
    second objective. `chosen` has one entry for each contact of `problem`. Where satellites or
    stations were chosen, `selected` has their names under `satellite`, `station` and `provider`.
    """

    problem: Problem
    chosen: schedule.Chosen | None
    status: str
    objective: str
    value: float | None
    bound: float | None
    then: dict[str, Any] | None = None
    explanation: list[str] = field(default_factory=list)
    conflict: list[dict[str, str]] = field(default_factory=list)
    bottleneck: dict[str, Any] | None = None
    variables: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    method: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    rules: dict[str, Any] = field(default_factory=dict)
    size: dict[str, int] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    progress: tuple[Progress, ...] = ()
    methods: list[dict[str, Any]] = field(default_factory=list)
    presolve: str = ""
    selected: dict[str, list[str]] = field(default_factory=dict)
    variable_tables: dict[str, pd.Series] = field(default_factory=dict)
    unserved: dict[str, dict[str, Any]] = field(default_factory=dict)
    revision: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return summarise(self)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, {self.objective} {self.value}, bound {self.bound}>"

    def _repr_html_(self) -> str:
        return html_table("Result", summary_lines(self), [*self.explanation, *self.notes])

    @property
    def gap(self) -> float | None:
        """|value − bound| / |value|"""
        return optimality_gap(self.value, self.bound)

    @property
    def measures(self) -> dict[str, float]:
        """The schedule's value under each of l1, linf and l2."""
        if self.chosen is None:
            return {}
        return {name: each.value(self.problem, self.chosen) for name, each in OBJECTIVES.items()}

    @property
    def schedule(self) -> pd.DataFrame:
        """The chosen contacts with all their columns, and with dates if the input had them."""
        chart = self.problem.chart
        table = chart.table.iloc[:0] if self.chosen is None else chart.table[self.chosen]
        if chart.epoch is not None:
            for name in ("time", "start", "end") if chart.has_windows else ("time",):
                dated = "date" if name == "time" else f"{name}_date"
                if dated not in table:
                    table = table.assign(**{dated: chart.dates(table[name].to_numpy())})
        return table.rename_axis("contact")

    @property
    def gaps(self) -> pd.DataFrame:
        """Each gap's station, start, end and length, in unweighted seconds."""
        if self.chosen is None:
            return schedule.gap_table(self.problem, schedule.every_contact(self.problem)).iloc[:0]
        return schedule.gap_table(self.problem, self.chosen)

    @property
    def revisit(self) -> pd.DataFrame:
        """Contacts and min, mean and max gap by station; `*_all` is with every contact chosen.

        With slots, `*_all` is with every window used from its start to its end.
        """
        whole = uncut(self.problem)
        ideal = schedule.revisit_table(whole, schedule.every_contact(whole))
        ours = ideal * math.nan
        if self.chosen is not None:
            ours = schedule.revisit_table(self.problem, self.chosen)
        return ours.join(ideal.add_suffix("_all"))

    @property
    def waits(self) -> pd.DataFrame:
        """By station: `time_average` gap, `mean_wait`, and the percentiles `p50`, `p90`, `p99`."""
        if self.chosen is None:
            return waits.wait_table(self.problem, schedule.every_contact(self.problem)) * math.nan
        return waits.wait_table(self.problem, self.chosen)

    @property
    def overall(self) -> dict[str, float]:
        """The figures of `waits`, and the min, mean and max gap, over all stations together."""
        return {} if self.chosen is None else waits.overall(self.problem, self.chosen)

    @property
    def requests(self) -> pd.DataFrame | None:
        """Each request's `fate`, the seconds `asked` and `served`, and a `reason` for none."""
        slots = self.problem.slots
        if self.chosen is None or slots is None or not slots.requests:
            return None
        return fate_table(slots, self.chosen, self.unserved)

    @property
    def latency(self) -> pd.DataFrame | None:
        """Each chosen image's `downlink`, `ground_station` and `latency` in seconds.

        One that is not `delivered` counts until the horizon's end. None without downlinks.
        """
        if self.chosen is None or self.problem.downlinks is None:
            return None
        return queue.latency_table(self.problem, self.chosen)

    @property
    def latency_by_target(self) -> pd.DataFrame | None:
        """`images`, those still `on_board`, and the `mean`, `p50`, `p90`, `p99` and `max`."""
        return None if (table := self.latency) is None else latency.by_target(self.problem, table)

    @property
    def overall_latency(self) -> dict[str, float]:
        """The figures of `latency_by_target`, over all images together."""
        return {} if (table := self.latency) is None else latency.figures(table)

    @property
    def unservable(self) -> pd.DataFrame | None:
        """The images that no schedule can take, each with its `cause` and `reason`."""
        return queue.unservable_table(self.problem) if self.problem.downlinks else None

    @property
    def selection(self) -> pd.DataFrame | None:
        """Each candidate by kind and name: whether it is chosen, its use and its cost."""
        if self.chosen is None or not self.selected:
            return None
        return Costs(self.problem).table(self.chosen, self.selected)

    @property
    def cost(self) -> float | None:
        """What the chosen satellites, stations, providers and contacts cost by the tables."""
        if (table := self.selection) is None:
            return None
        if not (has_prices(self.problem) or self.problem.resource_role in self.selected):
            return None
        return math.fsum([*table["fixed_cost"], *table["usage_cost"]])

    @property
    def history(self) -> pd.DataFrame:
        """Best value and bound over time."""
        columns = [item.name for item in fields(Progress)]
        table = pd.DataFrame([vars(step) for step in self.progress], columns=columns)
        return table.astype({"elapsed": float, "value": float, "bound": float})

    def to_json(self) -> str:
        """Everything, as `load` reads it."""
        problem = self.problem
        tables = {name: storage.series_to_record(s) for name, s in self.variable_tables.items()}
        record = {
            "format_version": self._format_version(),
            **{name: getattr(self, name) for name in _HEAD},
            "gap": self.gap,
            "epoch": None if problem.chart.epoch is None else problem.chart.epoch.isoformat(),
            "measures": self.measures,
            **{name: getattr(self, name) for name in _PLAIN},
            **{name: getattr(self, name) for name in _OPTIONAL if getattr(self, name)},
            **({"cost": self.cost} if self.selected else {}),
            **self._latency_record(),
            **({"variable_tables": tables} if tables else {}),
            "input_sha256": problem.fingerprint,
            "history": [vars(step) for step in self.progress],
            "schedule": storage.records(self.schedule),
            "chosen": None if self.chosen is None else np.flatnonzero(self.chosen).tolist(),
            "problem": storage.problem_to_record(problem),
        }
        return json.dumps(record, allow_nan=False, default=storage.plain)

    def _latency_record(self) -> dict[str, Any]:
        """For other programs. `load` works it out again."""
        tables = {
            name: storage.records(table.reset_index())
            for name in ("latency", "latency_by_target", "unservable")
            if (table := getattr(self, name)) is not None
        }
        overall = {name: storage.plain(value) for name, value in self.overall_latency.items()}
        return tables | ({"overall_latency": overall} if overall else {})

    def _format_version(self) -> int:
        objectives = {self.objective, self.then["objective"] if self.then else None}
        if self.problem.slots or self.problem.outages or objectives & (STATED.keys() - {"cost"}):
            return 3
        if self.problem.downlinks:
            return 3
        # A reader of format 2 would drop such contacts, and then misread `chosen`.
        if (self.problem.ticks != ticks_in_horizon(self.problem)).any():
            return 3
        return 2 if self.problem.extras or self.selected or self.objective in STATED else 1

    def save(self, path: PathLike) -> None:
        """Write `result.json` and `schedule.csv` in a folder, or just a file named `*.json`.

        With requests, the folder also gets their fates in `requests.csv`.
        An earlier result there is replaced, and its report removed. If this one has no
        schedule, the earlier plan is kept as `last-good`.
        """
        folder.check_destination(path, folder.input_files(self.problem.chart.sources), self.problem)
        text = self.to_json() + "\n"
        folder.save_result(
            path, text, self.schedule, self.requests, has_schedule=self.chosen is not None
        )

    @classmethod
    def load(cls, path: PathLike) -> Result:
        """Read what `save` or `solve --json` wrote."""
        path = Path(path)
        path = path / "result.json" if path.is_dir() else path
        record = storage.read_record(path, FORMAT_VERSION)
        try:
            return cls._from_record(record)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise InputError(f"{path}: not a whole result: {cause}") from error

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Result:
        problem = storage.problem_from_record(record["problem"], record["epoch"])
        chosen = None
        if record["chosen"] is not None:
            chosen = np.zeros(len(problem), dtype=bool)
            chosen[np.array(record["chosen"], dtype=np.int64)] = True
        shapes = _HEAD | _PLAIN | {name: _OPTIONAL[name] for name in _OPTIONAL.keys() & record}
        storage.check_shape(record, shapes | {"history": [_STEP]}, "the result")
        progress = tuple(Progress(**step) for step in record["history"])
        tables = {
            name: storage.series_from_record(name, stored)
            for name, stored in record.get("variable_tables", {}).items()
        }
        return cls(
            problem,
            chosen,
            progress=progress,
            variable_tables=tables,
            **{k: record[k] for k in shapes},
        )
