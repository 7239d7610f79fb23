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
    """The state of a run at one moment, as the `callback` of `solve` receives it.

    Attributes:
        elapsed: The seconds since the run began.
        objective: The name of the objective that is being optimised.
        value: The best value so far, or None before there is a schedule.
        bound: The proven bound, or None before there is one.
    """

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

    `solve` and `Result.load` make one. Tables are pandas DataFrames, and their times and gaps are
    in seconds, before weights. With swapped roles, read satellite for station. In a notebook, a
    result shows as a small table.

    Attributes:
        problem: The problem that was solved.
        chosen: A boolean for each contact of `problem`, or None without a schedule.
        status: `optimal` (proven to be within the run's `gap` of the optimum), `feasible` (a
            schedule without that proof), `infeasible` (proven to have none) or `unknown`.
        objective: The objective's name, which is `custom` for one of your own.
        value: The schedule's value, or None without a schedule.
        bound: A value that no schedule can beat, or None if nothing was proven.
        then: The `objective`, `status`, `value`, `bound` and `gap` of a second objective, or None.
        explanation: Lines that say why there is no schedule, or why the largest gap is so long.
        conflict: Up to 200 rows that no schedule can obey together, each with `rule` and `row`.
        bottleneck: For `linf`, the gap that sets the value, which with weights is the largest by
            weight. It has `station`, `start`, `end`, the length `gap`, the number of `contacts`
            inside it, the `cause`, and the `rules` that were shown to exclude a contact, alone or
            together. With the cause `not filled` or `unknown`, `excluded` and `addable` count the
            contacts shown to be so, and the rest are undecided. Tests that involve a rule's own
            variables need the solver, and get at most 5 s, or 1 s after the time limit.
        variables: The values of the variables that rules have added, by name.
        notes: What was dropped, assumed or not available.
        method: The name of the approach as a whole.
        options: The options of the run.
        rules: The names of the `active` and the `removed` rules, that of your own `objective` or
            None, and the model `files`, each with its hash.
        size: The numbers of `variables`, `rows` (constraints) and `nonzeros` in the model that was
            built.
        timings: The seconds that each phase took.
        versions: The versions of the software that made the result.
        progress: Each improvement of the value or the bound. `history` has them as a table.
        methods: A dict for each `method` and `objective`, such as a greedy start, the solver or a
            part of the search. `seconds` is its time, summed over threads. `schedules` and `bounds`
            count its improvements, and `value_gain` and `bound_gain` add them up in the objective's
            unit; a run's first schedule and first bound count as no gain. Methods that gained
            nothing in under 0.01 s are left out, so the list may be empty.
        presolve: A line on the structures that the search recognised among the rules' variables.
            Rules that fit none follow `left on the slow path:`. It is empty if there was nothing to
            report, or if the search was not used.
        selected: If the run chose among them, the chosen names under `satellite`, `station` and
            `provider`.
        variable_tables: The same values as `variables`, as a Series with its index for each
            variable.
        unserved: For each request that is not served, its fate as `cause`, the `reason`, and the
            list `displaced_by`.
        revision: After a warm start, what `plan` needs of the plans before.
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
        """The optimality gap, |value − bound| / |value|, or None where that is not defined."""
        return optimality_gap(self.value, self.bound)

    @property
    def measures(self) -> dict[str, float]:
        """The schedule's value under each of `l1`, `linf` and `l2`; empty without a schedule."""
        if self.chosen is None:
            return {}
        return {name: each.value(self.problem, self.chosen) for name, each in OBJECTIVES.items()}

    @property
    def schedule(self) -> pd.DataFrame:
        """The chosen contacts by contact number, with all columns of the input.

        If the input has dates, there are also `date`, and for windows `start_date` and `end_date`.
        """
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
        """A row for each gap, with its `station`, `start`, `end` and length, `gap`."""
        if self.chosen is None:
            return schedule.gap_table(self.problem, schedule.every_contact(self.problem)).iloc[:0]
        return schedule.gap_table(self.problem, self.chosen)

    @property
    def revisit(self) -> pd.DataFrame:
        """By station, the number of chosen `contacts` and the `min`, `mean` and `max` gap.

        `contacts_all`, `min_all`, … are the same if every contact were chosen, whatever the rules;
        with slots, if every window were used from its start to its end.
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
        """The figures of `waits`, and the `min`, `mean` and `max` gap, of all stations together.

        `time_average` and `mean_wait` are means over the stations, and the others are taken over
        all their gaps. It is empty without a schedule.
        """
        return {} if self.chosen is None else waits.overall(self.problem, self.chosen)

    @property
    def requests(self) -> pd.DataFrame | None:
        """A row for each request, or None without requests or without a schedule.

        The columns are its `fate`, the seconds `asked` and `served`, its `pieces`, `value`, `group`
        and `required`, and if it is not served, a `reason` and `displaced_by`. One that got all its
        time before a re-plan's horizon is `served earlier`.
        """
        slots = self.problem.slots
        if self.chosen is None or slots is None or not slots.requests:
            return None
        return fate_table(slots, self.chosen, self.unserved)

    @property
    def latency(self) -> pd.DataFrame | None:
        """Each chosen image's `downlink`, `ground_station` and `latency`.

        One that is not `delivered` counts until the horizon's end. It is None without downlinks or
        without a schedule.
        """
        if self.chosen is None or self.problem.downlinks is None:
            return None
        return queue.latency_table(self.problem, self.chosen)

    @property
    def latency_by_target(self) -> pd.DataFrame | None:
        """By target, its `images`, those still `on_board`, and figures of their latency.

        The figures are `mean`, `p50`, `p90`, `p99` and `max`. It is None if `latency` is.
        """
        return None if (table := self.latency) is None else latency.by_target(self.problem, table)

    @property
    def overall_latency(self) -> dict[str, float]:
        """The figures of `latency_by_target`, over all images together."""
        return {} if (table := self.latency) is None else latency.figures(table)

    @property
    def unservable(self) -> pd.DataFrame | None:
        """The images that no schedule can take, with `cause` and `reason`, or None.

        It is None without downlinks.
        """
        return queue.unservable_table(self.problem) if self.problem.downlinks else None

    @property
    def selection(self) -> pd.DataFrame | None:
        """Each satellite, station and provider that could be chosen, with its use and its cost.

        It is None without a schedule, or if the run made no such choice.
        """
        if self.chosen is None or not self.selected:
            return None
        return Costs(self.problem).table(self.chosen, self.selected)

    @property
    def cost(self) -> float | None:
        """What the chosen satellites, stations, providers and contacts cost, or None.

        It is None if `selection` is, or if the run chose only among stations that have no prices.
        """
        if (table := self.selection) is None:
            return None
        if not (has_prices(self.problem) or self.problem.resource_role in self.selected):
            return None
        return math.fsum([*table["fixed_cost"], *table["usage_cost"]])

    @property
    def history(self) -> pd.DataFrame:
        """Each improvement of the value or the bound; beyond 2,000, some are left out.

        The columns are `elapsed`, `objective`, `value` and `bound`.
        """
        columns = [item.name for item in fields(Progress)]
        table = pd.DataFrame([vars(step) for step in self.progress], columns=columns)
        return table.astype({"elapsed": float, "value": float, "bound": float})

    def to_json(self) -> str:
        """Put the whole result, with its problem, in the stored format.

        Returns:
            The text of `result.json`.
        """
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

        With requests, the folder also gets their fates in `requests.csv`. An earlier result there
        is replaced, and its report removed. If this one has no schedule, the earlier one is kept as
        `last-good`.

        Args:
            path: The folder or the file.

        Raises:
            InputError: It cannot be written, or would replace a file that the contacts came from.
        """
        folder.check_destination(path, folder.input_files(self.problem.chart.sources), self.problem)
        text = self.to_json() + "\n"
        folder.save_result(
            path, text, self.schedule, self.requests, has_schedule=self.chosen is not None
        )

    @classmethod
    def load(cls, path: PathLike) -> Result:
        """Read what `save` or `solve --json` wrote, in this release or an earlier one.

        Args:
            path: A result folder, or a JSON file.

        Returns:
            The result, with its problem.

        Raises:
            InputError: The file is missing, is no whole result, or has a later format.
        """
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
