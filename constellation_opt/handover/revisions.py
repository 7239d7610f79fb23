"""Following each contact from plan to plan, so that a calendar can update and cancel it."""

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.handover.entries import NAMES, PREPARATION, TIMES, entries_of
from constellation_opt.handover.pairing import UNPAIRED, forerunners
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.same_passes import epoch_shift, match_tolerance
from constellation_opt.results import storage
from constellation_opt.results.result import Result
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import Duration

Saved = Result | PathLike
Since = Saved | Sequence[Saved] | None

_ID_DIGITS = 24
_CANCELLED = ["id", "sequence", *NAMES, *TIMES]
_CHANGES = ["change", *NAMES, *TIMES, "was_start", "was_end"]
_SHIFTED = [*TIMES, "time", "opens", "closes"]


@dataclass(frozen=True)
class Revision:
    """A plan as one of a chain. `plans` has a hash of each, the oldest first.

    `entries` and `cancelled` have an `id`, which lasts, and a `sequence`, which rises with each
    change. `changes` are those since the plan before, of whose entries `past` lie before the
    horizon. An added or dropped entry has its own times as `was_start` and `was_end` too.
    """

    problem: Problem
    plans: list[str]
    entries: pd.DataFrame
    cancelled: pd.DataFrame
    changes: pd.DataFrame
    past: int = 0

    def record(self) -> dict[str, Any]:
        """What a result stores of it."""
        return {
            "plans": self.plans,
            "ids": self.entries["id"].tolist(),
            "sequences": self.entries["sequence"].tolist(),
            "cancelled": storage.records(self.cancelled[_CANCELLED]),
            "changes": storage.records(self.changes[_CHANGES]),
            "past": self.past,
        }


def loaded(source: Saved) -> Result:
    """A result that has a schedule."""
    result = source if isinstance(source, Result) else Result.load(source)
    if result.chosen is None:
        name = "the result" if source is result else f"{source}: the result"
        raise InputError(f"{name} is {result.status}, so it has no schedule")
    return result


def revised(result: Result, since: Since, match_within: Duration | None = None) -> Result:
    """The result as the successor of these plans, which come oldest first."""
    earlier = [since] if isinstance(since, Result | str | os.PathLike) else list(since or ())
    if not earlier:
        if match_within is not None:
            raise InputError("--match-within needs the earlier result: give it with --since")
        return result
    first, *others = map(loaded, [*earlier, result])
    revision = revision_of(first)
    for later in others:
        revision = _follow(revision, later, match_tolerance(match_within))
    return replace(result, revision=revision.record())


def revision_of(result: Result) -> Revision:
    """As it is stored, or else as the first of a chain."""
    entries, stored = entries_of(result), result.revision
    if not stored:
        entries = entries.assign(id=_new_ids(entries, result.problem, []), sequence=0)
        plans = [_plan_hash(entries, result.problem)]
        return Revision(
            result.problem, plans, entries, _table([], _CANCELLED), _table([], _CHANGES)
        )
    if not len(stored["ids"]) == len(stored["sequences"]) == len(entries):
        raise InputError("not a whole result: its revision does not fit its schedule")
    return Revision(
        result.problem,
        stored["plans"],
        entries.assign(id=stored["ids"], sequence=np.array(stored["sequences"], np.int64)),
        _table(stored["cancelled"], _CANCELLED),
        _table(stored["changes"], _CHANGES),
        stored["past"],
    )


def _follow(earlier: Revision, result: Result, tolerance: int) -> Revision:
    problem, new = result.problem, entries_of(result)
    shift = epoch_shift(earlier.problem, problem, "the earlier plan")
    old = earlier.entries.assign(**{name: earlier.entries[name] + shift for name in _SHIFTED})
    old["past"] = _is_past(old, problem)
    past = 0
    if problem.slots:
        # A flown slot may lie just before a new one, which it must not be taken for.
        old, past = old[~old["past"]].reset_index(drop=True), int(old["past"].sum())
    forerunner = forerunners(old, new, tolerance)
    now = new[forerunner != UNPAIRED]
    was = old.iloc[forerunner[now.index]]
    unpaired = old.drop(was.index)
    was = was.set_axis(now.index)
    # A request that has gone to another station keeps its id, but the first station loses it.
    stays = (was[NAMES] == now[NAMES]).all(axis=1)
    differs = (was[TIMES + PREPARATION] != now[TIMES + PREPARATION]).any(axis=1) | ~stays
    dropped = pd.concat([unpaired[~unpaired["past"]], was[~stays]])
    past += int(unpaired["past"].sum())

    # A slot in progress is cut to a later horizon, and that is no move.
    moves = (was["start"].clip(lower=problem.start_tick) != now["start"]) & (
        was["start"] != now["start"]
    )
    moved = stays & (moves | (was["end"] != now["end"]))
    changes = _change_table(
        added=new.drop(now.index[stays]), dropped=dropped, moved=now[moved], was=was[moved]
    )

    stored = result.revision
    if stored and stored["plans"][: len(earlier.plans)] == earlier.plans:
        # It descends from that plan, and knows of the plans in between too.
        return replace(revision_of(result), changes=changes, past=past)
    entries = new.assign(id=_new_ids(new, problem, earlier.plans), sequence=0)
    entries.loc[now.index, "id"] = was["id"]
    entries.loc[now.index, "sequence"] = was["sequence"] + differs
    before = earlier.cancelled.assign(**{name: earlier.cancelled[name] + shift for name in TIMES})
    lately = dropped[_CANCELLED].assign(sequence=dropped["sequence"] + 1)
    cancelled = pd.concat([before[before["end"] >= problem.start_tick], lately], ignore_index=True)
    plans = [*earlier.plans, _plan_hash(new, problem)]
    return Revision(problem, plans, entries, cancelled, changes, past)


def _is_past(entries: pd.DataFrame, problem: Problem) -> pd.Series:
    """Whether the horizon starts too late to hold each. Such a contact is flown, not dropped."""
    if problem.slots or problem.gaps == "windows":
        return (entries["end"] <= problem.start_tick) & (entries["start"] < problem.start_tick)
    return entries["time"] < problem.start_tick


def _change_table(
    *, added: pd.DataFrame, dropped: pd.DataFrame, moved: pd.DataFrame, was: pd.DataFrame
) -> pd.DataFrame:
    kinds = {"added": (added, added), "dropped": (dropped, dropped), "moved": (moved, was)}
    parts = [
        rows.assign(change=kind, was_start=then["start"].array, was_end=then["end"].array)[_CHANGES]
        for kind, (rows, then) in kinds.items()
    ]
    return pd.concat(parts).sort_values("start", kind="stable", ignore_index=True)


def _new_ids(entries: pd.DataFrame, problem: Problem, plans: list[str]) -> pd.Series:
    """The plans before are part of an id, so that none of a cancelled contact is used again."""
    epoch = problem.chart.epoch
    since_1970 = 0 if epoch is None else round(epoch.timestamp() * 1e6)
    keys = entries[NAMES].assign(start=entries["start"] + since_1970)
    keys["turn"] = keys.groupby(list(keys)).cumcount()
    chain = _hashed(plans)
    return pd.Series([_hashed([chain, *key]) for key in keys.to_numpy().tolist()], dtype=object)


def _plan_hash(entries: pd.DataFrame, problem: Problem) -> str:
    rows = entries[NAMES + TIMES + PREPARATION].to_numpy().tolist()
    return _hashed([str(problem.chart.epoch), rows])


def _hashed(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:_ID_DIGITS]


def _table(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    numbers = set(columns) - {"id", "change", *NAMES}
    return pd.DataFrame(rows, columns=columns, dtype=object).astype(
        dict.fromkeys(numbers, np.int64)
    )
