"""What every rule can see: the index sets, the data and the variables x."""

import sys
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.core.expr import LinearExpression

from constellation_opt.problems.intervals import reach
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.slots import Slots
from constellation_opt.support.arrays import group_indices
from constellation_opt.support.pickling import PickledWithCode
from constellation_opt.support.units import MICROSECONDS


class Model(pyo.ConcreteModel, PickledWithCode):
    """The Pyomo `ConcreteModel` that a rule sees as `m`, as a type for editors and type checkers.

    Contacts are numbered from 0 in order of time. Times are in seconds, and names are text. Below,
    c is a contact, i a satellite, j a station and r a request.

    Attributes:
        problem: The problem.
        CONTACTS: The set of contact numbers.
        SATELLITES: The set of the satellites' names.
        STATIONS: The set of the stations' names.
        x: `x[c]` is 1 if the contact is chosen, and 0 if not.
        column: `column[name][c]` is a cell of the contact table.
        satellite_column: `satellite_column[name][i]` is a cell of the satellites' table, or None if
            it is empty.
        station_column: The same for the stations' table, as in `station_column["cost"][j]`.
        satellite: Each contact's satellite.
        station: Each contact's station.
        time: Each contact's time.
        tick: Each contact's time in whole microseconds, for exact comparisons.
        start: The horizon's start.
        end: The horizon's end.
        tau: τ for each key of `S`.
        tau_ticks: The same in whole microseconds.
        weight: The weight for each key of `G`.
        contacts_of_satellite: Each satellite's contacts, in order of time.
        contacts_of_station: Each station's contacts, in order of time.
        S: The lists of contacts that must be τ apart: the satellites', or with swapped roles the
            stations'.
        G: The lists of contacts between which gaps are measured: those of the other side.
        measure: The expression of the built-in objective.
        satellite_chosen: 1 for each satellite that is used. It exists only if satellites are
            chosen.
        station_chosen: The same for stations.
        provider_chosen: The same for providers.
        total_cost: The expression of the cost, where satellites or stations are chosen.
        window: With slots, the number of each one's window.
        length: With slots, each one's length.
        REQUESTS: With requests, the set of their names.
        request: With requests, the one that each slot serves.
        contacts_of_request: With requests, each one's slots.
        request_column: With requests, `request_column[name][r]` is a cell of their table.
    """

    problem: Problem
    CONTACTS: pyo.RangeSet
    SATELLITES: pyo.Set
    STATIONS: pyo.Set
    x: pyo.Var
    column: dict[str, list[Any]]
    satellite_column: dict[str, dict[str, Any]]
    station_column: dict[str, dict[str, Any]]
    satellite: list[str]
    station: list[str]
    time: list[float]
    tick: list[int]
    start: float
    end: float
    tau: dict[str, float]
    tau_ticks: dict[str, int]
    weight: dict[str, float]
    contacts_of_satellite: dict[str, list[int]]
    contacts_of_station: dict[str, list[int]]
    S: dict[str, list[int]]
    G: dict[str, list[int]]
    measure: pyo.Expression
    satellite_chosen: pyo.Var
    station_chosen: pyo.Var
    provider_chosen: pyo.Var
    total_cost: pyo.Expression
    window: list[int]
    length: list[float]
    REQUESTS: pyo.Set
    request: list[str]
    contacts_of_request: dict[str, list[int]]
    request_column: dict[str, dict[str, Any]]
    # What a ready rule has to tell the user.
    _notes: list[str]
    # While the user's code runs: builds the parts of the measure that it asks for.
    _on_demand: Callable[[str], None] | None = None

    def __getattr__(self, name: str) -> Any:
        if (build := self._on_demand) is not None:
            build(name)
        return self.__dict__[name] if name in self.__dict__ else super().__getattr__(name)

    def component(self, name: Any) -> Any:
        if isinstance(name, str) and name not in self.__dict__ and self._on_demand is not None:
            self._on_demand(name)
        return super().component(name)


Rule = Callable[[Model], Any]


@dataclass(frozen=True)
class MeasureRules:
    """An objective in one formulation."""

    # Adds the objective's variables, and gives its expression.
    declare: Rule
    # The gap rules, which tie those variables to x.
    rules: tuple[Rule, ...] = ()
    # What `declare` adds to the model.
    names: tuple[str, ...] = ()
    # Gives the variables the values that go with those of x.
    assign: Callable[[Model], None] = lambda _m: None
    # Whether a row sums the contacts between two positions, which makes the size cubic.
    sums_between: bool = True


POSITIONS = ("x_G", "t_G", "open_G", "close_G", "GAP_TRIPLES")
DATA = ("tau", "tau_ticks", "weight", "start", "end", "tick", "column")


def core_model(problem: Problem) -> Model:
    """Data are plain lists and dicts: they are constants, and Params would be slower."""
    m = Model("constellation")
    chart = problem.chart
    m.problem, m._notes = problem, []
    m.CONTACTS = pyo.RangeSet(0, len(problem) - 1)
    m.SATELLITES = pyo.Set(initialize=chart.satellites, dimen=1)
    m.STATIONS = pyo.Set(initialize=chart.stations, dimen=1)
    m.x = pyo.Var(m.CONTACTS, domain=pyo.Binary)

    m.column = _Columns("contacts", {name: _as_list(cells) for name, cells in chart.table.items()})
    m.satellite_column = _roster_columns(problem, "satellite")
    m.station_column = _roster_columns(problem, "station")
    m.satellite, m.station = m.column["satellite"], m.column["station"]
    m.time, m.tick = m.column["time"], problem.ticks.tolist()
    m.start, m.end = problem.start, problem.end
    m.tau = dict(zip(problem.resources, problem.taus.tolist(), strict=True))
    m.tau_ticks = dict(zip(problem.resources, problem.tau_ticks.tolist(), strict=True))
    m.weight = dict(zip(problem.targets, problem.weights.tolist(), strict=True))

    m.S = _contacts_by(problem.resources, problem.resource_of)
    m.G = _contacts_by(problem.targets, problem.target_of)
    m.contacts_of_satellite, m.contacts_of_station = (
        (m.G, m.S) if problem.swap_roles else (m.S, m.G)
    )
    if problem.slots is not None:
        _add_slots(m, problem.slots)
    return m


def _add_slots(m: Model, slots: Slots) -> None:
    m.window, m.length = m.column["window"], ((slots.end - slots.start) / MICROSECONDS).tolist()
    if rows := [request.as_row() for request in slots.requests]:
        names = tuple(row["request"] for row in rows)
        m.REQUESTS, m.request = pyo.Set(initialize=names, dimen=1), m.column["request"]
        m.contacts_of_request = _contacts_by(names, slots.request)
        columns = {name: {row["request"]: row[name] for row in rows} for name in rows[0]}
        m.request_column = _Columns("requests", columns)


def _as_list(cells: "pd.Series[Any]") -> list[Any]:
    """Equal names are one object, which saves a tenth of a large model's memory."""
    return [sys.intern(cell) if type(cell) is str else cell for cell in cells.tolist()]


def copy_of_data(m: Model, names: Iterable[str] = DATA) -> dict[str, Any]:
    """To tell later whether somebody has changed them."""

    def copied(data: Any) -> Any:
        return {k: copy(v) for k, v in data.items()} if isinstance(data, dict) else copy(data)

    return {name: copied(getattr(m, name)) for name in names}


def declare_positions(m: Model, *, overlapping: bool = False) -> None:
    """§3.3: x_G[j] = [1; x; 1] and t_G[j] = [start; t; end], and the triples (j, k, ℓ), k < ℓ.

    t_G counts from the horizon's start, so that differences of Unix times lose nothing. With
    windows, open_G and close_G take its place, and positions are in order of opening. Two that
    leave no gap between them then make a triple only if `overlapping` is set.
    """
    problem = m.problem
    m.x_G, m.open_G, m.close_G = {}, {}, {}
    triples = []
    for target, j in enumerate(problem.targets):
        contacts, opens, closes = problem.spans(target)
        m.x_G[j] = [1, *(m.x[c] for c in contacts.tolist()), 1]
        m.open_G[j] = ((opens - problem.start_tick) / MICROSECONDS).tolist()
        m.close_G[j] = ((closes - problem.start_tick) / MICROSECONDS).tolist()
        firsts = np.arange(1, len(opens) + 1)
        if problem.gaps == "windows" and not overlapping:
            firsts = np.searchsorted(opens, closes, side="right")
        triples += [(j, k, l) for k, first in enumerate(firsts) for l in range(first, len(opens))]
    if problem.gaps == "instants":
        m.t_G = m.open_G
    m.GAP_TRIPLES = pyo.Set(initialize=triples, dimen=3)


def between(m: Model, j: str, k: int, l: int) -> list[Any]:
    """The x of the positions that, if chosen, keep (k, ℓ) from being a gap: k < m < ℓ.

    With windows, these open before ℓ and close after k. Equal times count in order of position,
    so that each gap has just one triple.
    """
    x, close = m.x_G[j], m.close_G[j]
    if m.problem.gaps == "instants":
        return list(x[k + 1 : l])
    return [x[n] for n in range(1, l) if (close[n], n) > (close[k], k)]


def cadence_pairs(m: Model) -> list[tuple[str, int, int]]:
    """List the pairs of contacts that the cadence forbids.

    Args:
        m: The model.

    Returns:
        (i, k, ℓ) for each two contacts k < ℓ of satellite i that are less than its τ apart.
    """
    pairs = []
    for i, contacts in m.S.items():
        stops = reach(m.problem.ticks[contacts], m.tau_ticks[i]).tolist()
        for place, stop in enumerate(stops):
            pairs += [(i, contacts[place], l) for l in contacts[place + 1 : stop]]
    return pairs


def count(m: Model, contacts: Iterable[int]) -> Any:
    """Count the chosen ones among some contacts.

    Args:
        m: The model.
        contacts: Their numbers.

    Returns:
        The expression Σ x. Unlike `sum`, it still makes a constraint when there are no contacts.
    """
    x = m.x
    return LinearExpression([x[c] for c in contacts])


class Sums:
    """Σ a_c·x_c over arrays of contacts. On millions of terms it is far faster than `count`."""

    def __init__(self, m: Model) -> None:
        self._x = np.fromiter(m.x.values(), dtype=object, count=len(m.x))

    def __call__(self, contacts: ArrayLike, amounts: ArrayLike | None = None) -> Any:
        x = self._x[np.asarray(contacts, dtype=np.int64)].tolist()
        if amounts is None:
            return LinearExpression(x)
        return LinearExpression(linear_coefs=np.asarray(amounts).tolist(), linear_vars=x)


def indexed(rows: Mapping[Any, Any], dimension: int) -> Any:
    """An indexed Constraint, from its rows by index."""
    index = pyo.Set(initialize=list(rows), dimen=dimension)
    return pyo.Constraint(index, rule=lambda _, *key: rows[key if dimension > 1 else key[0]])


def _contacts_by(names: tuple[str, ...], codes: Any) -> dict[str, list[int]]:
    groups = group_indices(codes, len(names))
    return {name: group.tolist() for name, group in zip(names, groups, strict=True)}


def _roster_columns(problem: Problem, role: str) -> dict[str, dict[str, Any]]:
    unlisted = dict.fromkeys(getattr(problem.chart, f"{role}s"))
    columns = problem.rosters[role].columns
    return _Columns(f"{role}s", {name: unlisted | cells for name, cells in columns.items()})


class _Columns(dict[str, Any]):
    """A table's columns by name. Asking for one that it lacks names those that it has."""

    def __init__(self, rows: str = "", columns: dict[str, Any] | None = None) -> None:
        super().__init__(columns or {})
        self._rows = rows

    def __missing__(self, name: str) -> Any:
        known = ", ".join(self) or "none"
        raise LookupError(f"the {self._rows} have no column {name!r}; they have {known}")


def chosen_triples(m: Model) -> set[tuple[str, int, int]]:
    """The triples (j, k, ℓ) that are gaps of the schedule which x holds.

    A window that lies within an earlier one is passed by.
    """
    steps = set()
    for j, x in m.x_G.items():
        close, k = m.close_G[j], 0
        for l in range(1, len(x)):
            if pyo.value(x[l]) and close[l] >= close[k]:
                steps.add((j, k, l))
                k = l
    return {step for step in steps if step in m.GAP_TRIPLES}
