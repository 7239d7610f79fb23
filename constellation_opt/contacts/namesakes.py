"""Names that several files have, but that may mean something else in each."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from constellation_opt.contacts.cells.headers import numbers_passes
from constellation_opt.contacts.columns.names import Names
from constellation_opt.contacts.columns.roles import ROLES
from constellation_opt.contacts.options import ReadOptions
from constellation_opt.contacts.parts import PartialChart
from constellation_opt.contacts.tables.unpacking import stem
from constellation_opt.support.errors import InputError
from constellation_opt.support.frames import text_column
from constellation_opt.support.units import counted, some


def keep_apart(
    parts: list[PartialChart], options: ReadOptions, notes: list[str]
) -> list[PartialChart]:
    """With `--keep-apart`, each shared name gets its file's. Else a note may suggest that."""
    if options.keep_apart is None:
        notes += _reused_numbers(parts)
        return parts
    for role in ROLES:
        sources = {(name, part.name) for part in parts for name in part.names[role].distinct}
        shared = {name for name, count in Counter(name for name, _ in sources).items() if count > 1}
        if shared and options.keep_apart in (f"{role}s", "both"):
            options.use("keep_apart")
            notes.append(
                f"added the file's name to {role}s in several files: {some(sorted(shared))}"
            )
            parts = _labelled(parts, role, shared)
    return parts


def _labelled(parts: list[PartialChart], role: str, shared: set[str]) -> list[PartialChart]:
    labels = {part.name: stem(part.name.split(", sheet ")[0]) for part in parts}
    if len(set(labels.values())) < len(labels):
        labels = {source: source for source in labels}
    taken = {name for part in parts for name in part.names[role].distinct} - shared
    labelled = []
    for part in parts:
        own = part.names[role]
        new = {name: f"{name} ({labels[part.name]})" for name in own.distinct if name in shared}
        if clash := taken.intersection(new.values()):
            raise InputError(f"--keep-apart: there is a {role} {min(clash)!r} already; rename it")
        names = Names(own.codes, [new.get(name, name) for name in own.distinct])
        labelled.append(replace(part, names=part.names | {role: names}))
    return labelled


def _reused_numbers(parts: list[PartialChart]) -> list[str]:
    """Each run of a simulator numbers its passes from 1, and MATLAB its points as well."""
    frames = [
        pd.DataFrame(
            {
                **{r: np.array(n.distinct, dtype=object)[n.codes] for r, n in part.names.items()},
                "number": text_column(part.extras[column]).to_numpy(),
                "time": part.timing.ticks.get("start", part.timing.ticks.get("time")),
                "source": part.name,
            }
        )
        for part in (parts if parts[1:] else [])
        if (column := next(filter(numbers_passes, map(str, part.extras)), None))
    ]
    if len(frames) < 2:
        return []
    rows = pd.concat(frames, ignore_index=True).dropna()
    passes = rows.groupby([*ROLES, "number"], sort=False)
    clashes = rows[(passes[["time", "source"]].transform("nunique") > 1).all(axis=1)]
    if clashes.empty:
        return []
    first, pairs = clashes.iloc[0], len(clashes.drop_duplicates(list(ROLES)))
    return [
        f"{some(clashes['source'].unique())}: they reuse names and interval numbers at other times "
        f"({counted(pairs, 'pair')}, first {first['satellite']!r} at {first['station']!r}, number "
        f"{first['number']}). One name counts as one thing; if each file numbers its own, give "
        "--keep-apart stations, satellites or both"
    ]
