"""Element files in, one orbit for each satellite out, and what the user should know of them."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

from constellation_opt.contacts.tables.side_tables import is_binary_table
from constellation_opt.contacts.tables.text import decode
from constellation_opt.contacts.tables.unpacking import read_unpacked
from constellation_opt.orbits.formats.keyed import is_keyed, read_keyed
from constellation_opt.orbits.formats.omm import declared_encoding, read_omm, read_omm_table
from constellation_opt.orbits.formats.tle import ELEMENT_LINE, read_tle
from constellation_opt.orbits.orbit import Orbit
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import counted, some

STALE_AFTER = timedelta(days=14)
_some = partial(some, most=20)


def read_orbits(path: PathLike, encoding: str | None, notes: list[str]) -> list[Orbit]:
    """The element sets of a TLE or OMM file, whose format is known by its content."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"tle: expected names of files, not a {type(path).__name__}")
    name, data = str(path), read_unpacked(path)
    decoding: list[str] = []
    binary = is_binary_table(data)
    text = "" if binary else decode(data, name, encoding or declared_encoding(data), decoding)
    if (messages := read_omm(text, name)) is not None:
        orbits = messages
    elif is_keyed(text):
        orbits = read_keyed(text, name, notes)
    elif binary or re.search(r"mean[ _-]?motion", text, re.IGNORECASE):
        orbits = read_omm_table(path, encoding, notes)
    elif ELEMENT_LINE.search(text) or not text.strip():
        orbits = read_tle(text, name, notes)
    else:
        raise InputError(
            f"{name}: neither TLE nor OMM (JSON, XML, CSV, KVN); "
            f"it begins with {text.strip()[:40]!r}"
        )
    notes += [note for note in decoding if note not in notes]
    if not orbits:
        raise InputError(f"{name}: there are no element sets")
    return orbits


def one_orbit_each(orbits: Iterable[Orbit], middle: datetime, notes: list[str]) -> list[Orbit]:
    """Of a satellite's element sets, the one nearest to `middle`, under a name of its own."""
    # The name is part of the key because planned satellites often share a made-up number.
    sets: dict[tuple[str, str], list[Orbit]] = {}
    for orbit in orbits:
        sets.setdefault((orbit.name, orbit.number), []).append(orbit)
    # Of two sets with one epoch, the later in the file is the correction.
    kept = [min(own[::-1], key=lambda o: abs(o.epoch - middle)) for own in sets.values()]
    if dropped := sum(map(len, sets.values())) - len(kept):
        names = _some([name for (name, _), own in sets.items() if len(own) > 1])
        notes.append(
            f"dropped {counted(dropped, 'repeated element set')}, keeping for each satellite "
            f"the one nearest to the horizon's middle: {names}"
        )

    numbers = Counter(orbit.number for orbit in kept if orbit.number)
    if twins := [orbit.name for orbit in kept if numbers[orbit.number] > 1]:
        notes.append(f"taken as separate satellites despite one catalogue number: {_some(twins)}")
    uses = Counter(orbit.name for orbit in kept)
    if shared := [name for name, count in uses.items() if count > 1]:
        notes.append(f"added catalogue numbers to names that satellites share: {_some(shared)}")
    return [
        replace(o, name=f"{o.name} ({o.number})") if uses[o.name] > 1 and o.number else o
        for o in kept
    ]


def report_stale(orbits: Sequence[Orbit], start: datetime, end: datetime) -> list[str]:
    ages = {orbit.name: max(end - orbit.epoch, orbit.epoch - start) for orbit in orbits}
    stale = sorted((name for name in ages if ages[name] > STALE_AFTER), key=lambda n: -ages[n])
    if not stale:
        return []
    names = _some([f"{name} ({ages[name] / timedelta(days=1):,.1f} d)" for name in stale])
    return [
        f"{counted(len(stale), 'stale element set')}, used more than {STALE_AFTER.days} days from "
        f"the epoch, so pass times may be off by minutes or more: {names}"
    ]


def report_decayed(decayed: Sequence[tuple[Orbit, Sequence[datetime]]]) -> list[str]:
    """Each orbit comes with the first and last date at which it could be used, if any."""
    gone = [orbit.name for orbit, span in decayed if not span]
    cut = [
        f"{orbit.name} ({span[0]:%Y-%m-%d %H:%M} to {span[1]:%Y-%m-%d %H:%M} UTC)"
        for orbit, span in decayed
        if span
    ]
    fates = {"no passes": gone, "passes in only a part of the horizon": cut}
    return [
        f"{counted(len(names), 'satellite')} decayed or beyond SGP4's reach, so with {fate}: "
        f"{_some(names)}"
        for fate, names in fates.items()
        if names
    ]
