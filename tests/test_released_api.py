"""Whatever a release made public keeps working: names, arguments, defaults and flags."""

import json
from pathlib import Path

import pytest

from tests import released_api

RELEASES = ("24970e5", "a1f6e4b")


def positional(parameters):
    return [name for name, kind, _ in parameters if kind == "POSITIONAL_OR_KEYWORD"]


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_released_is_gone_or_changed(release):
    path = Path(__file__).parent / "stored" / f"api-{release}.json"
    frozen, names, flags = json.loads(path.read_text()), released_api.names(), released_api.flags()
    assert frozen.keys() - names.keys() - flags.keys() == set()
    for name in frozen.keys() & names.keys():
        was, now = frozen[name], names[name]
        assert [p for p in was if p not in now] == [], name
        assert positional(now)[: len(positional(was))] == positional(was), name
        added = [p for p in now if p not in was and not p[1].startswith("VAR")]
        assert all(default is not None for _, _, default in added), name
    for flag in frozen.keys() & flags.keys():
        (switch, required, choices), now = frozen[flag], flags[flag]
        assert now[0] == switch and now[1] <= required, flag
        assert now[2] is None or (choices is not None and set(choices) <= set(now[2])), flag
    assert not [
        flag
        for flag in flags.keys() - frozen.keys()
        if flags[flag][1] and f"{flag.split()[0]} -h" in frozen
    ]
