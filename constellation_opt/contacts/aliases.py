"""Names that may be one thing: the notes that point them out, and the renaming that joins them."""

import re
import shlex
import unicodedata
from collections.abc import Iterable, Mapping

from constellation_opt.contacts.cells.headers import key, words
from constellation_opt.contacts.columns.names import Names
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import some

_DEVICES = "camera|cam|sensor|imager|radar|antenna|gimbal|transmitter|receiver|payload|tx|rx"
_DEVICE = re.compile(rf"(?:^|[\W_]+|(?<=[a-z\d])(?=[A-Z]))(?i:{_DEVICES})(?![a-z])")
_BREAK = re.compile(r"[\s_/.:-]+")
_MOST_SHOWN = 3


def rename(names: Names, renames: Mapping[str, str], role: str) -> Names:
    """A `*` in an old name stands for any text, which a `*` in the new name repeats."""
    renamed = list(names.distinct)
    for old, new in renames.items():
        literal = old in names.distinct
        form = re.escape(old) if literal else re.escape(old).replace(r"\*", "(.*)", 1)
        matches = [re.fullmatch(form, name, re.DOTALL) for name in names.distinct]
        if not any(matches):
            raise InputError(
                f"--rename-{role}: no {role} is called {old!r}; there are {some(names.distinct)}"
            )
        for place, match in enumerate(matches):
            if match:
                renamed[place] = new.replace("*", match[1]).strip() if match.groups() else new
    if "" in renamed:
        raise InputError(f"--rename-{role}: {names.distinct[renamed.index('')]!r} gets no name")
    return Names.of(renamed, names.codes)


def alias_notes(names: list[str], role: str) -> list[str]:
    """Names stay as typed. Each note gives the option that would make them one."""
    notes = []
    if alike := _groups((_plain(name), name) for name in names):
        shown = [" and ".join(map(repr, group)) for group in alike.values()]
        renames = {name: first for first, *others in alike.values() for name in others}
        notes.append(
            f"these look alike but count as different {role}s: {some(shown, _MOST_SHOWN)}; "
            f"if they are one, give {_flags(renames, role)}"
        )
    known = set(names)
    carried = _groups((_carrier(name, known, role), name) for name in names)
    if renames := {n: carrier for carrier, own in carried.items() for n in own if n != carrier}:
        notes.append(
            f"these count as {role}s of their own, but may be sensors or antennas of another: "
            f"{_quoted(renames)}; if so, give {_flags(renames, role)}"
        )
    devices = [name for name in names if _DEVICE.search(name)]
    loose = [name for name in devices if name not in renames]
    if role == "satellite" and loose and len(devices) < len(names):
        notes.append(
            f"these count as satellites, but sound like sensors or antennas: {_quoted(loose)}; "
            "--rename-satellite SENSOR=SATELLITE gives one to its satellite"
        )
    lists = {name: parts for name in names if (parts := _listed(name, known))}
    if lists:
        notes.append(
            f"these count as one {role} each, but look like lists of {role}s: {_quoted(lists)}; "
            f"give each a row of its own, or {_flags({n: p[0] for n, p in lists.items()}, role)}"
        )
    return notes


def _groups(keyed: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """The names under each key that has several."""
    groups: dict[str, list[str]] = {}
    for label, name in keyed:
        groups.setdefault(label, []).append(name)
    return {label: group for label, group in groups.items() if len(group) > 1}


def _plain(name: str) -> str:
    """Without case, accents and punctuation. Numbers stay apart: `1-11` is not `11-1`."""
    text = unicodedata.normalize("NFKC", name)
    if not any(map(str.isalpha, text)):
        return " ".join(text.split())
    pieces = re.split(r"(\d+)", text)
    return "/".join(piece.lstrip("0") or "0" if piece.isdigit() else key(piece) for piece in pieces)


def _carrier(name: str, known: set[str], role: str) -> str:
    """`Heron` for `Heron Camera`, and for `Heron EOIR` if there is a satellite Heron."""
    if (device := _DEVICE.search(name)) and device.start():
        return name[: device.start()]
    if role == "satellite":
        for separator in reversed(list(_BREAK.finditer(name))):
            tail = words(name[separator.end() :])
            head = name[: separator.start()]
            if head in known and tail and tail[0].isalpha() and len(tail[0]) > 2:
                return head
    return name


def _listed(name: str, known: set[str]) -> list[str]:
    """The names that this one joins. `Perth, Australia` joins none."""
    parts = [part.strip() for part in re.split("[,;]", name)]
    if len(parts) < 2 or not any(map(str.isalpha, name)):
        return []
    return parts if len(set(parts)) == 1 or known.intersection(parts) else []


def _quoted(names: Iterable[str]) -> str:
    return some([repr(name) for name in names], _MOST_SHOWN)


def _flags(renames: Mapping[str, str], role: str) -> str:
    flags = [f"--rename-{role} {shlex.quote(f'{old}={new}')}" for old, new in renames.items()]
    return " ".join(flags[:_MOST_SHOWN]) + (" and so on" if flags[_MOST_SHOWN:] else "")
