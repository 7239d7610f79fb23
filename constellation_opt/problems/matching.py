"""Which windows a request may use: by its names, and by the columns that it shares with them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from constellation_opt.problems import cells
from constellation_opt.problems.chart import Chart
from constellation_opt.problems.requests import Request
from constellation_opt.problems.roster import ROLES, Roster
from constellation_opt.support.arrays import Ints, group_indices
from constellation_opt.support.units import some

_NAMES = ("request", *ROLES)
# No request means to match a window's times exactly.
_TIMES = ("time", "start", "end")


class Matching:
    """A column is the chart's, or else that of the satellites' or the stations' table."""

    def __init__(
        self, requests: tuple[Request, ...], chart: Chart, rosters: Mapping[str, Roster]
    ) -> None:
        self._requests, self._all = requests, np.arange(len(chart))
        self._known, self._columns = cells.known_names(chart, rosters), dict[str, _Column]()
        for name in (*_NAMES, *(name for name in requests[0].other if name not in _TIMES)):
            listed = (
                chart.table[role].map(rosters[role].columns[name])
                for role in ROLES
                if name in rosters[role].columns
            )
            values = chart.table[name] if name in chart.table else next(listed, None)
            if values is not None:
                self._columns[name] = _Column(values, has_names=name in _NAMES)

    def windows(self, request: Request) -> Ints:
        """At any time."""
        return [self._all, *(left for _, left in self._narrowing(request))][-1]

    def lacking(self, request: Request) -> str:
        """What no window has, such as `station Oslo and sensor radar`."""
        asked = []
        for condition, left in self._narrowing(request):
            asked.append(condition)
            if not len(left):
                break
        return " and ".join(asked)

    def notes(self) -> Iterator[str]:
        further = list(self._requests[0].other)
        if matched := [name for name in further if name in self._columns]:
            yield f"requests are matched to windows by the column {some(matched)}"
        if idle := [name for name in further if name not in self._columns]:
            yield f"the requests' column {some(idle)} is not used, unless a rule of yours reads it"
        if named := self._columns.get("request"):
            listed = {request.name for request in self._requests}
            if lost := sorted(named.codes_of.keys() - listed - {""}):
                yield f"some windows are for a request that is not listed: {some(lost)}"

    def _narrowing(self, request: Request) -> Iterator[tuple[str, Ints]]:
        """Each of the request's conditions, and the windows that meet it and those before it."""
        # A window that names no request is open to all.
        wanted = {"request": [request.name, ""]}
        wanted |= {r: cells.names_in(getattr(request, f"{r}s"), self._known[r]) for r in ROLES}
        for name, cell in request.other.items():
            if cell is not None and name in self._columns and name not in _NAMES:
                wanted[name] = cells.names_in(cells.as_text(cell), ())
        windows = self._all
        for name, texts in wanted.items():
            if texts and name in self._columns:
                sought = texts if name in _NAMES else [text.casefold() for text in texts]
                windows = self._columns[name].having(sought, windows)
                yield f"{name} {' or '.join(filter(None, texts))}", windows


class _Column:
    """Names are compared exactly. Any other cell is a list of words, in any case."""

    def __init__(self, values: "pd.Series[str]", *, has_names: bool) -> None:
        self._codes, distinct = pd.factorize(values, use_na_sentinel=False)
        self._count, self.codes_of = len(distinct), defaultdict[str, list[int]](list)
        self._windows_of = group_indices(self._codes, self._count)
        for code, cell in enumerate(distinct.tolist()):
            text = "" if cells.is_empty(cell) else cells.as_text(cell)
            for word in [text] if has_names else _words(text):
                self.codes_of[word].append(code)

    def having(self, texts: list[str], windows: Ints) -> Ints:
        allowed = np.zeros(self._count, dtype=bool)
        allowed[[code for text in texts for code in self.codes_of.get(text, ())]] = True
        if len(windows) < len(self._codes):
            return windows[allowed[self._codes[windows]]]
        # Thousands of requests cannot each look at every window.
        groups = (self._windows_of[code] for code in np.flatnonzero(allowed))
        return np.sort(np.concatenate([windows[:0], *groups]))


def _words(text: str) -> list[str]:
    return cells.names_in(text.casefold(), ())
