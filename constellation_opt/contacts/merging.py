"""Partial charts become one chart: one time axis, one time for each contact, no contact twice."""

import numpy as np
import pandas as pd

from constellation_opt.contacts.aliases import alias_notes, rename
from constellation_opt.contacts.cells.dates import DAY_TICKS
from constellation_opt.contacts.cells.headers import key
from constellation_opt.contacts.columns.names import Names, pair_numbers
from constellation_opt.contacts.columns.roles import ROLES
from constellation_opt.contacts.namesakes import keep_apart
from constellation_opt.contacts.options import ReadOptions
from constellation_opt.contacts.overlaps import first_of_overlapping
from constellation_opt.contacts.parts import PartialChart
from constellation_opt.problems.chart import Chart, to_ticks
from constellation_opt.support.arrays import Ints, Mask
from constellation_opt.support.errors import InputError
from constellation_opt.support.frames import TEXT, text_column
from constellation_opt.support.units import MICROSECONDS, counted, format_number, some


def merge(parts: list[PartialChart], options: ReadOptions) -> Chart:
    """The rows keep their order, source after source."""
    notes = [note for part in parts for note in part.notes]
    parts = keep_apart(parts, options, notes)
    names = {role: _merge_names([part.names[role] for part in parts]) for role in ROLES}
    names = {role: rename(own, options.renames[role], role) for role, own in names.items()}
    filled = [part for part in parts if len(part)] or parts[:1]
    epoch = _epoch(filled)
    ticks = _merge_times(filled, options, epoch or 0, notes)
    extras = pd.concat([part.extras for part in filled], ignore_index=True)

    keep = _long_enough(filled, options, notes)
    keys = {role: names[role].codes for role in ROLES} | ticks
    pairs = pair_numbers(names)
    if telling := [column for column in extras if key(column) in options.telling_apart]:
        kinds = extras[telling].apply(text_column).fillna("")
        pairs = keys["kind"] = kinds.groupby([pairs, *telling]).ngroup().to_numpy()
    keep &= ~_duplicates(keys, keep, extras, notes)
    if "end" in ticks and options.use("overlaps") != "keep":
        _settle_overlaps(names, pairs, ticks, keep, options, notes)
    for role in ROLES:
        notes += alias_notes(names[role].distinct, role)
    # In half microseconds, so that the middle of a window is exact until it is rounded.
    step = max(int(to_ticks(options.step)), 1)
    ticks["time"] = (ticks["time"] + step) // (2 * step) * step

    columns = {r: pd.array(names[r].distinct, dtype=TEXT).take(names[r].codes) for r in ROLES}
    columns |= {role: values / MICROSECONDS for role, values in ticks.items()}
    table = pd.concat([pd.DataFrame(columns, copy=False), extras], axis=1)
    zones = [options.timezone, *(part.timezone for part in parts), "UTC"]
    return Chart(
        table if keep.all() else table[keep],
        epoch=None if epoch is None else pd.Timestamp(epoch, unit="us", tz="UTC"),
        timezone=next(zone for zone in zones if zone),
        satellites=tuple(names["satellite"].distinct),
        stations=tuple(names["station"].distinct),
        notes=tuple(dict.fromkeys(notes)),
        sources=tuple(source for part in parts for source in part.sources),
    )


def _merge_names(parts: list[Names]) -> Names:
    distinct = pd.Index(dict.fromkeys(n for part in parts for n in part.distinct), dtype=object)
    codes = [distinct.get_indexer(part.distinct)[part.codes] for part in parts]
    return Names(np.concatenate(codes), list(distinct))


def _epoch(parts: list[PartialChart]) -> int | None:
    """Midnight UTC before the first window, unless a source has an earlier time 0 already."""
    dated = [part for part in parts if part.timing.dated]
    if dated and len(dated) < len(parts):
        numeric = [part.name for part in parts if not part.timing.dated]
        raise InputError(
            f"{some([part.name for part in dated])}: has dates, but the times in {some(numeric)} "
            "are numbers, so they share no time axis; if the numbers are dates, give their unit "
            "in the header, or with --time-unit if the header has none"
        )
    epochs = [part.timing.epoch for part in dated if part.timing.epoch is not None]
    for part in dated:
        if part.timing.epoch is None and len(part):
            first = min(int(ticks.min()) for ticks in part.timing.ticks.values())
            epochs.append(first // DAY_TICKS * DAY_TICKS)
    return min(epochs, default=None)


def _merge_times(
    parts: list[PartialChart], options: ReadOptions, epoch: int, notes: list[str]
) -> dict[str, Ints]:
    """Twice each contact's time, and its start and end if any source has windows."""
    windowed = any("end" in part.timing.ticks for part in parts)
    pieces = []
    for part in parts:
        ticks = {role: values - epoch for role, values in part.timing.ticks.items()}
        if "end" not in ticks:
            if windowed:
                notes.append(f"{part.name}: has no windows, so start and end equal the time")
            ticks["start"] = ticks["end"] = ticks["time"]
            choice = "time"
        else:
            choice = options.use("contact_time") or ("time" if "time" in ticks else "middle")
        pieces.append(ticks | {"time": _doubled_time(ticks, choice)})
    roles = ("time", "start", "end") if windowed else ("time",)
    return {role: np.concatenate([piece[role] for piece in pieces]) for role in roles}


def _long_enough(parts: list[PartialChart], options: ReadOptions, notes: list[str]) -> Mask:
    masks = []
    for part in parts:
        if part.lengths is None:
            masks.append(np.ones(len(part), dtype=bool))
            if options.shortest:
                notes.append(f"{part.name}: has no windows, so --min-duration drops none of it")
        else:
            masks.append(part.lengths >= to_ticks(options.shortest))
    keep = np.concatenate(masks)
    if dropped := np.count_nonzero(~keep):
        shortest = format_number(options.shortest)
        notes.append(f"dropped {counted(int(dropped), 'window')} shorter than {shortest} s")
    return keep


def _duplicates(keys: dict[str, Ints], among: Mask, extras: pd.DataFrame, notes: list[str]) -> Mask:
    """The rows that repeat an earlier row's satellite, station and times."""
    # One column of hashes finds the few suspects much sooner than a comparison of all columns.
    mixed = (keys["time"] * 1_000_003 + keys["satellite"]) * 1_000_033 + keys["station"]
    suspects = np.flatnonzero(pd.Series(mixed).duplicated(keep=False).to_numpy() & among)
    rows = pd.DataFrame({role: values[suspects] for role, values in keys.items()})
    repeats = np.zeros(len(among), dtype=bool)
    repeats[suspects] = rows.duplicated().to_numpy()
    if count := int(repeats.sum()):
        note = f"dropped {counted(count, 'duplicate')} (same satellite, station and time)"
        others = extras.iloc[suspects].apply(text_column).fillna("").reset_index(drop=True)
        if differing := count - int(pd.concat([rows, others], axis=1).duplicated().sum()):
            varying = (others != others.groupby([rows[c] for c in rows]).transform("first")).any()
            note += (
                f"; {differing:,} differed in other columns "
                f"({some([repr(column) for column in others.columns[varying]])}), and the first "
                "row was kept; if such a column holds the names, give --satellite-column or "
                "--station-column"
            )
        notes.append(note)
    return repeats


def _settle_overlaps(
    names: dict[str, Names],
    pairs: Ints,
    ticks: dict[str, Ints],
    keep: Mask,
    options: ReadOptions,
    notes: list[str],
) -> None:
    """Point out overlapping windows of one pair, or merge them into the first of their rows."""
    start, end = ticks["start"], ticks["end"]
    rows = np.flatnonzero(keep & (end > start))
    firsts = rows[first_of_overlapping(pairs[rows], start[rows], end[rows])]
    later, firsts = rows[firsts != rows], firsts[firsts != rows]
    if not len(later):
        return
    satellite, station = (names[role].distinct[names[role].codes[later[0]]] for role in ROLES)
    what = (
        f"{counted(len(later) + len(np.unique(firsts)), 'window')} that overlap another of the "
        f"same satellite and station, first those of {satellite!r} at {station!r}"
    )
    if options.overlaps is None:
        notes.append(f"kept {what}; if such windows are one pass, give --overlaps merge")
        return
    np.minimum.at(start, firsts, start[later])
    np.maximum.at(end, firsts, end[later])
    ticks["time"][firsts] = _doubled_time(ticks, options.contact_time or "middle")[firsts]
    keep[later] = False
    notes.append(f"merged {what}; each has the other columns of its first row")


def _doubled_time(ticks: dict[str, Ints], choice: str) -> Ints:
    return ticks["start"] + ticks["end"] if choice == "middle" else 2 * ticks[choice]
