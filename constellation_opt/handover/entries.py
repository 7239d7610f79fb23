"""A schedule as *entries*: who has each chosen contact, and when."""

import json

import pandas as pd

from constellation_opt.problems import cells
from constellation_opt.problems.chart import to_ticks
from constellation_opt.results.result import Result

# `members` is an array's stations as a JSON list, so that it can be compared and stored as text.
NAMES = ["satellite", "station", "members", "request"]
# In microseconds. An instant starts and ends at its time.
TIMES = ["start", "end"]
PREPARATION = ["setup", "teardown"]


def entries_of(result: Result) -> pd.DataFrame:
    """A row for each chosen contact in order, with its window's `opens` and `closes` too."""
    problem = result.problem
    table = problem.chart.table[result.chosen].reset_index(drop=True)
    own = TIMES if problem.chart.has_windows else ["time", "time"]
    window = ["window_start", "window_end"] if problem.slots else own
    sources = dict(zip([*TIMES, "opens", "closes", "time"], [*own, *window, "time"], strict=True))
    ticks = {name: to_ticks(table[column].to_numpy()) for name, column in sources.items()}
    for name in PREPARATION:
        # Without slots, a column of this name is the user's own, and means nothing to us.
        seconds = table[name] if problem.slots and name in table else [0.0] * len(table)
        ticks[name] = to_ticks(seconds)
    members = {array: json.dumps(sorted(own)) for array, own in arrays_of(result).items()}
    requests = table["request"] if "request" in table else [None] * len(table)
    names = {
        "satellite": table["satellite"].tolist(),
        "station": table["station"].tolist(),
        "members": [members.get(station, "[]") for station in table["station"]],
        "request": ["" if cells.is_empty(name) else cells.as_text(name) for name in requests],
    }
    return pd.DataFrame(names, dtype=object).assign(**ticks)


def arrays_of(result: Result) -> dict[str, list[str]]:
    """Each array's members. Only slots take their antennas."""
    return result.problem.antennas.members if result.problem.slots else {}


def with_owners(entries: pd.DataFrame, by: str) -> pd.DataFrame:
    """A row for each entry and `owner`: its satellite, or its station and each of its members."""
    if by == "satellite":
        return entries.assign(owner=entries["satellite"])
    pairs = zip(entries["station"], entries["members"], strict=True)
    owners = [[station, *json.loads(members)] for station, members in pairs]
    return entries.assign(owner=pd.Series(owners, entries.index, object)).explode("owner")
