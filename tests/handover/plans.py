"""Small plans, and readers of their files that share no code with the writers."""

import csv
import re
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

import constellation_opt as co
from tests.conftest import need

DAY = "2030-01-01T"
_INTERVAL = re.compile(r'"([^"]+)" "([^"]+)" (?:Satellite|Facility|Target)/([\w.~%-]+)')


def at(clock):
    return datetime.fromisoformat(DAY + clock).replace(tzinfo=UTC)


def solved(rows, objective="l1", *, warm_start=None, freeze_before=None, **options):
    """From rows of a satellite, a station, a start and an end, as times of day or as dates."""
    table = pd.DataFrame(rows, columns=["satellite", "station", "start", "end"])
    for name in ("start", "end"):
        table[name] = [time if "T" in time else DAY + time for time in table[name]]
    problem = co.load_problem(table, **{"tau": 0, "start": 0, "end": "2d"} | options)
    return co.solve(problem, objective, warm_start=warm_start, freeze_before=freeze_before)


def calendar(path):
    need(find_spec("vobject"), "vobject is not installed")
    import vobject

    data = Path(path).read_bytes()
    lines = data.split(b"\r\n")
    assert lines[-1] == b""
    assert all(len(line) <= 75 and not re.search(rb"[\0-\x1f]", line) for line in lines)
    return vobject.readOne(data.decode(), validate=True)


def events(path):
    return calendar(path).contents.get("vevent", [])


def csv_rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def intervals(path):
    lines = [n for n in Path(path).read_text("ascii").splitlines() if not n.startswith("#")]
    assert lines[:4] == ["stk.v.11.0", "BEGIN IntervalList", "DateUnitAbrv UTCG", "BEGIN Intervals"]
    assert lines[-2:] == ["END Intervals", "END IntervalList"]

    def date(text):
        return datetime.strptime(text, "%d %b %Y %H:%M:%S.%f").replace(tzinfo=UTC)

    found = [_INTERVAL.fullmatch(line).groups() for line in lines[4:-2]]
    return [(date(start), date(end), unquote(name)) for start, end, name in found]


class Diary:
    """A calendar program: it takes an event only if its UID is new or its SEQUENCE is higher."""

    def __init__(self):
        self.events = {}

    def take(self, *paths):
        for path in paths:
            own = events(path)
            assert len({event.uid.value for event in own}) == len(own)
            for event in own:
                held = self.events.get(event.uid.value)
                if held is None or int(event.sequence.value) > int(held.sequence.value):
                    self.events[event.uid.value] = event
        return self

    @property
    def shown(self):
        live = [event for event in self.events.values() if event.status.value != "CANCELLED"]
        return sorted((event.dtstart.value, event.location.value) for event in live)
