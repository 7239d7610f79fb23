"""What is to be scheduled: the contacts in a horizon, the cadence and the weights."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from constellation_opt.problems.antennas import Antennas, Outage, notes_on_outages, outages_of
from constellation_opt.problems.chart import Chart, Instant, to_ticks
from constellation_opt.problems.downlinks import (
    Downlinks,
    downlinks_of,
    refused_options,
    with_kinds,
    with_limits,
)
from constellation_opt.problems.horizon import (
    contacts_in,
    gaps_faults,
    has_time_inside,
    horizon_of,
    lacking_windows,
    only_windows_inside,
)
from constellation_opt.problems.requests import Request, requests_of
from constellation_opt.problems.roster import Roster, roster_of
from constellation_opt.problems.slots import SLOT_ARRAYS, Length, Slots, cut, parse_length
from constellation_opt.problems.taus_and_weights import taus_of, weights_of
from constellation_opt.problems.volumes import Volumes, notes_on_bits, volumes_of
from constellation_opt.support.arrays import Ints, Mask, group_indices
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.frames import own_copy
from constellation_opt.support.notebook import html_table
from constellation_opt.support.units import (
    MICROSECONDS,
    Duration,
    counted,
    format_number,
    parse_duration,
    some,
)

Columns: TypeAlias = Roster | Mapping[str, Mapping[Any, Any]] | pd.DataFrame | None


class Spans(NamedTuple):
    """`opens` and `closes` begin with the horizon's start and end with its end; `contacts` has
    the contacts between them."""

    contacts: Ints
    opens: Ints
    closes: Ints


class Problem:
    """The contacts inside a horizon, numbered 0, 1, … in order of time.

    `load_problem` makes one from any input. `Problem` itself guesses nothing. In a notebook, it
    shows as a small table.

    A *resource* needs τ between its contacts, and a *target* has its gaps measured. Satellites are
    the resources and stations the targets, unless `swap_roles` is set. A *tick* is a whole
    microsecond. Arrays are read-only.

    Args:
        contacts: A chart, or a DataFrame with the columns `satellite`, `station` and `time` (or
            `start` and `end`), in seconds.
        tau: τ for each resource that `taus` does not name. With slots it is 0 by default.
        start: The horizon's start. The default is the first contact's time, or with slots the first
            window's start.
        end: The horizon's end. The default is the last contact's time, or with slots the last
            window's end.
        taus: Maps resources to a τ of their own.
        weights: Maps targets to the factors that multiply their gaps, or just lists targets. It may
            name some that have no contact.
        swap_roles: Let τ hold between a station's contacts, and the satellites have the gaps.
        gaps: `instants` measures gaps between the contacts' times. With `windows`, a gap is a
            stretch that no chosen window covers, and a contact whose window reaches into the
            horizon counts even if its time lies outside.
        satellite_columns: Costs and other facts, as `{"cost": {"A": 3}}` or as a DataFrame with a
            row for each name.
        station_columns: The same for stations.
        length: Make the contacts slots of this length, such as `"10min"` or `"5min..20min"`.
        step: The grid of the slots' starts and lengths. The default is one that suits them.
        requests: The requests that the slots serve, under the exact column names. `load_problem`
            also takes files, other headers and units.
        outages: The times in which a `satellite` or `station` cannot be used, from `start` to
            `end`.
        ground_stations: The stations whose contacts are downlinks. All other contacts are images.
        downlink_tau: The least time between a ground station's contacts.
        deadline: The longest that an image may wait for a downlink.
        antennas: How many antennas each ground station has, whatever its table says.

    Attributes:
        chart: The chart of the problem's contacts.
        notes: What was dropped or assumed.
        start: The horizon's start in seconds.
        end: The horizon's end in seconds.
        start_tick: The horizon's start in ticks.
        end_tick: The horizon's end in ticks.
        gaps: `instants` or `windows`.
        swap_roles: Whether the stations are the resources.
        resource_role: `satellite`, or `station` with swapped roles.
        target_role: The other of the two.
        resources: The resources' names.
        targets: The targets' names. Ground stations come last, with the weight 0.
        taus: Each resource's τ in seconds.
        tau_ticks: Each resource's τ in ticks.
        weights: Each target's weight.
        resource_of: For each contact, the place of its resource in `resources`.
        target_of: For each contact, the place of its target in `targets`.
        ticks: Each contact's time in ticks.
        opens: The start of each contact's window in ticks, cut to the horizon. With gaps between
            instants it is `ticks`.
        closes: The same for its end.
        rosters: Under `satellite` and `station`, an object whose `columns` has their further
            columns.
        slots: What the slots were cut from, or None. `slots.step` is their grid in seconds.
        outages: The outages, each with `satellite`, `station`, `start` and `end`.
        downlinks: The `ground_stations`, `downlink_tau`, `deadline` and `antennas`, or None.

    Raises:
        InputError: An argument is faulty, the horizon has no contact, or there are too many slots.
    """

    downlinks: Downlinks | None = None

    def __init__(
        self,
        contacts: Chart | pd.DataFrame,
        tau: Duration | None = None,
        *,
        start: Instant | None = None,
        end: Instant | None = None,
        taus: Mapping[Any, Duration] | None = None,
        weights: Mapping[Any, float] | Iterable[Any] | None = None,
        swap_roles: bool = False,
        gaps: str = "instants",
        satellite_columns: Columns = None,
        station_columns: Columns = None,
        length: Length | None = None,
        step: Duration | None = None,
        requests: pd.DataFrame | None = None,
        outages: pd.DataFrame | None = None,
        ground_stations: Iterable[Any] | None = None,
        downlink_tau: Duration | None = None,
        deadline: Duration | None = None,
        antennas: int | None = None,
        _cut: Mapping[str, Ints] | None = None,
    ) -> None:
        if not isinstance(contacts, Chart | pd.DataFrame):
            raise InputError("Problem takes a chart or a DataFrame; for files, use load_problem")
        chart = contacts if isinstance(contacts, Chart) else Chart(contacts)
        self.swap_roles = swap_roles
        roles = ("satellite", "station")
        self.resource_role, self.target_role = roles[::-1] if swap_roles else roles
        self._faults: list[str] = []
        self._notes, self._stations = list(chart.notes), chart.stations
        self.rosters = {
            "satellite": roster_of(satellite_columns, "satellite"),
            "station": roster_of(station_columns, "station"),
        }

        with collecting(self._faults):
            self.downlinks = downlinks_of(ground_stations, chart)
            limits = {"downlink_tau": downlink_tau, "deadline": deadline, "antennas": antennas}
            self.downlinks = with_limits(self.downlinks, chart, **limits)
        if self.downlinks:
            self._faults += refused_options(swap_roles=swap_roles, requests=requests is not None)
            chart, notes = with_kinds(chart, self.downlinks)
            self._notes += [*notes, *notes_on_bits(chart, self.rosters)]

        in_slots = any(given is not None for given in (length, step, requests))
        tau = 0 if tau is None and in_slots else tau
        self._set_taus(getattr(chart, f"{self.resource_role}s"), tau, taus)
        self._set_weights(getattr(chart, f"{self.target_role}s"), weights)
        if in_slots or outages is not None:
            # Their tables may name a target that is only listed among the weights.
            chart = replace(chart, **{f"{self.target_role}s": self.targets})  # type: ignore[arg-type]
            self._stations = chart.stations
        self.slots: Slots | None = None
        self.outages: tuple[Outage, ...] = ()
        with collecting(self._faults):
            self.outages = () if outages is None else outages_of(outages, chart, self.rosters)
        if in_slots:
            chart, table = self._cut_into_slots(chart, start, end, length, step, requests, _cut)
        else:
            table = self._cut_to_horizon(chart, start, end, gaps)
        self._faults += gaps_faults(gaps, chart)
        if self._faults:
            raise InputError(self._faults)
        self._notes += notes_on_outages(self.outages, table, self.start, self.end)

        everyone = {f"{self.target_role}s": self.targets}
        # The contacts that count with window gaps, so that `with_gaps` can go either way.
        self._reaching = replace(chart, table=table, **everyone)  # type: ignore[arg-type]
        for role, roster in self.rosters.items():
            known = {*getattr(self._reaching, f"{role}s")}
            known.update(*self.antennas.members.values() if in_slots else ())
            if strangers := sorted(set(roster.names) - known):
                self._notes.append(f"listed, but with no contact: {role} {some(strangers)}")
        self._set_gaps(gaps)
        self.volumes  # noqa: B018 (a fault in the tables is reported now)

    def __len__(self) -> int:
        return len(self.ticks)

    def __repr__(self) -> str:
        return (
            f"<Problem: {counted(len(self), 'contact')}, "
            f"{counted(len(self.resources), self.resource_role)}, "
            f"{counted(len(self.measured), self.target_role)}, "
            f"{format_number(self.start)} to {format_number(self.end)} s>"
        )

    def _repr_html_(self) -> str:
        low, high = format_number(self.taus.min()), format_number(self.taus.max())
        rows = {
            "contacts": f"{len(self):,}",
            f"{self.resource_role}s": f"{len(self.resources):,}: {some(self.resources)}",
            f"{self.target_role}s": f"{len(self.measured):,}: {some(self.measured)}",
            **({"ground stations": some(self.ground_stations)} if self.downlinks else {}),
            "horizon": " to ".join(map(self.describe_time, (self.start, self.end))),
            "cadence": f"{low} s" if low == high else f"{low} to {high} s",
            "columns": some(list(self.chart.table)),
        }
        return html_table("Problem", rows, self.notes)

    @property
    def contacts(self) -> pd.DataFrame:
        """A copy of the contact table, by contact number. With slots it has a row for each."""
        return own_copy(self.chart.table)

    @property
    def horizon_ticks(self) -> tuple[int, int]:
        """The horizon's start and end in ticks."""
        return self.start_tick, self.end_tick

    @cached_property
    def antennas(self) -> Antennas:
        """The stations' antennas and arrays, as the built-in rules read them."""
        antennas = Antennas(self.rosters["station"], self._stations)
        if self.downlinks and self.downlinks.antennas:
            antennas.count |= dict.fromkeys(self.ground_stations, self.downlinks.antennas)
        return antennas

    @property
    def ground_stations(self) -> tuple[str, ...]:
        """The names of the stations whose contacts are downlinks."""
        return self.downlinks.ground_stations if self.downlinks else ()

    @property
    def measured(self) -> tuple[str, ...]:
        """The targets whose gaps count: all but the ground stations."""
        return self.targets[: len(self.targets) - len(self.ground_stations)]

    @cached_property
    def is_downlink(self) -> Mask:
        """For each contact, whether it is a downlink."""
        return _frozen(self.target_of >= len(self.measured))

    @cached_property
    def volumes(self) -> Volumes | None:
        """The sizes of the images, downlinks and recorders, as the built-in rules read them."""
        return volumes_of(self.chart, self.rosters, self.is_downlink) if self.downlinks else None

    @property
    def extras(self) -> dict[str, Any]:
        """The keywords beyond contacts, cadence, weights and horizon that this problem needs."""
        columns = {f"{role}_columns": r.columns for role, r in self.rosters.items() if r.columns}
        columns |= self.downlinks.keywords() if self.downlinks else {}
        return columns | ({"gaps": self.gaps} if self.gaps == "windows" else {})

    def with_gaps(self, gaps: str) -> "Problem":
        """Give the same problem, with its gaps measured between instants or between windows.

        Args:
            gaps: `instants` or `windows`.

        Returns:
            A new problem. Only with windows does it have contacts whose time is outside the
                horizon.

        Raises:
            InputError: `gaps` is neither, the contacts have no windows, or none would be left.
        """
        if faults := gaps_faults(gaps, self.chart):
            raise InputError(faults)
        other = _without_caches(self)
        other._set_gaps(gaps)
        return other

    @cached_property
    def resource_contacts(self) -> list[Ints]:
        """For each resource, its contacts in order of time."""
        return group_indices(self.resource_of, len(self.resources))

    @cached_property
    def target_contacts(self) -> list[Ints]:
        """For each target, its contacts in order of time."""
        return group_indices(self.target_of, len(self.targets))

    def positions(self, target: int) -> Ints:
        """Give the times that may bound a target's gaps.

        Args:
            target: Its place in `targets`.

        Returns:
            The ticks of the horizon's start, of the target's contacts, and of the horizon's end.
        """
        ticks = ticks_in_horizon(self)[self.target_contacts[target]]
        return _frozen(np.concatenate(([self.start_tick], ticks, [self.end_tick])))

    def spans(self, target: int) -> Spans:
        """Give a target's positions as windows, in order of opening.

        Args:
            target: Its place in `targets`.

        Returns:
            Its `contacts`, and in ticks the `opens` and `closes` of the horizon's start, of those
                contacts, and of the horizon's end.
        """
        return self._spans[target]

    @cached_property
    def _spans(self) -> list[Spans]:
        def spans(contacts: Ints) -> Spans:
            contacts = contacts[np.argsort(self.opens[contacts], kind="stable")]
            opens, closes = (
                _frozen(np.concatenate(([self.start_tick], ticks[contacts], [self.end_tick])))
                for ticks in (self.opens, self.closes)
            )
            return Spans(_frozen(contacts), opens, closes)

        return list(map(spans, self.target_contacts))

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 hash of everything that a rule can see."""
        settings: list[Any] = [self.resources, self.tau_ticks.tolist()]
        settings += [self.targets, self.weights.tolist()]
        settings += [self.start_tick, self.end_tick, self.swap_roles, str(self.chart.epoch)]
        settings += [self.extras] if self.extras else []
        settings += [[vars(outage) for outage in self.outages]] if self.outages else []
        table = self.chart.table
        if slots := self.slots:
            table = slots.windows.table
            settings += [slots.length, slots.step, [each.as_row() for each in slots.requests]]
        text = json.dumps(settings) + table.to_csv(index=False, lineterminator="\n")
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()

    def describe_time(self, seconds: float) -> str:
        """Put a time in words.

        Args:
            seconds: A time on the chart's axis.

        Returns:
            Its date if the chart has dates, and otherwise its seconds.
        """
        if self.chart.epoch is None:
            return f"{format_number(seconds)} s"
        return f"{self.chart.dates(seconds)[0]:%Y-%m-%d %H:%M:%S %Z}"

    def describe_contact(self, contact: int) -> str:
        """Put a contact in words.

        Args:
            contact: Its number.

        Returns:
            A text such as `A to Oslo at 40 s`.
        """
        row = self.chart.table.iloc[contact]
        return f"{row['satellite']} to {row['station']} at {self.describe_time(row['time'])}"

    def _set_horizon(self, start_tick: int, end_tick: int) -> None:
        self.start_tick, self.end_tick = int(start_tick), int(end_tick)
        self.start, self.end = self.start_tick / MICROSECONDS, self.end_tick / MICROSECONDS

    def _set_gaps(self, gaps: str) -> None:
        """This also decides which contacts the problem has."""
        chart, inside = self._reaching, has_time_inside(self._reaching, self.horizon_ticks)
        if gaps == "instants" and not inside.all():
            if not inside.any():
                raise InputError(only_windows_inside(self.horizon_ticks))
            chart = replace(chart, table=chart.table[inside])
        self.gaps, self.chart = gaps, chart
        self.ticks = self.opens = self.closes = _frozen(to_ticks(chart.table["time"].to_numpy()))
        self.resource_of = _codes(chart.table[self.resource_role], self.resources)
        self.target_of = _codes(chart.table[self.target_role], self.targets)
        if gaps == "windows":
            self.opens, self.closes = (
                _frozen(np.clip(ticks, self.start_tick, self.end_tick))
                for ticks in chart.window_ticks()
            )
        outside = int((~inside).sum())
        which = f"{counted(outside, 'contact')} with a window that reaches into the horizon"
        told = {
            "instants": f"dropped {which} but a time outside it; --gaps windows keeps such",
            "windows": f"kept {which} and a time outside it",
        }
        # A stored problem brings the note of the gaps that it had.
        notes = [note for note in self._notes if note not in told.values()]
        self.notes = tuple(dict.fromkeys(notes + [told[gaps]] * bool(outside)))

    def _set_taus(
        self, names: tuple[str, ...], tau: Duration | None, taus: Mapping[Any, Duration] | None
    ) -> None:
        seconds = taus_of(names, self.resource_role, tau, taus, self._faults, self._notes)
        self.resources, self.tau_ticks = names, _frozen(to_ticks(seconds))
        self.taus = _frozen(self.tau_ticks / MICROSECONDS)

    def _set_weights(self, names: tuple[str, ...], given: Any) -> None:
        role, ground = self.target_role, self.ground_stations
        weights = weights_of(names, role, given, ground, self._faults, self._notes)
        self.targets, self.weights = tuple(weights), _frozen(np.array([*weights.values()]))

    def _cut_to_horizon(
        self, chart: Chart, start: Instant | None, end: Instant | None, gaps: str
    ) -> pd.DataFrame:
        if (horizon := horizon_of(chart, start, end, self._faults)) is None:
            return chart.table
        self._set_horizon(*horizon)
        return contacts_in(chart, horizon, gaps, self._faults, self._notes)

    def _cut_into_slots(
        self,
        chart: Chart,
        start: Instant | None,
        end: Instant | None,
        length: Length | None,
        step: Duration | None,
        requests: pd.DataFrame | None,
        stored: Mapping[str, Ints] | None,
    ) -> tuple[Chart, pd.DataFrame]:
        """The chart with windows, and the table of slots. A stored result brings its own slots."""
        if not chart.has_windows:
            if length is not None or step is not None:
                self._faults += lacking_windows("--length and --step need", chart)
            times = chart.table["time"]
            chart = replace(chart, table=chart.table.assign(start=times, end=times))
        first = chart.table["start"].min() if start is None and len(chart) else start
        last = chart.table["end"].max() if end is None and len(chart) else end
        windows = replace(chart, table=self._cut_to_horizon(chart, first, last, "windows"))
        lengths, asked = None, tuple[Request, ...]()
        with collecting(self._faults):
            lengths = None if length is None else parse_length(length)
        with collecting(self._faults):
            asked = () if requests is None else requests_of(requests, chart, self.rosters, lengths)
        with collecting(self._faults):
            antennas = self.antennas
        if self._faults:
            return chart, chart.table
        if stored is None:
            self.slots, notes = cut(
                windows, self.horizon_ticks, lengths, step, asked, self.rosters, antennas
            )
            self._notes += notes
        else:
            seconds = None if step is None else parse_duration(step)
            self.slots = Slots(windows, asked, lengths, seconds, **stored, refusal=())
        return chart, self.slots.table(antennas)


def ticks_in_horizon(problem: Problem) -> Ints:
    """Each contact's time, or the horizon's nearer edge if only its window is inside."""
    return np.clip(problem.ticks, problem.start_tick, problem.end_tick)


def left_out(problem: Problem) -> pd.DataFrame:
    """The contacts that the problem lacks, and would have with window gaps."""
    table = problem._reaching.table
    if problem.gaps == "windows":
        return table.iloc[:0]
    return table[~has_time_inside(problem._reaching, problem.horizon_ticks)]


def as_instants(problem: Problem) -> Problem:
    """The very same contacts as instants, on a horizon that is wide enough for their times."""
    if problem.gaps == "instants":
        return problem
    wide = _without_caches(problem)
    first, last = problem.ticks[[0, -1]]
    wide._set_horizon(min(first, problem.start_tick), max(last, problem.end_tick))
    return wide.with_gaps("instants")


def uncut(problem: Problem) -> Problem:
    """The problem's windows in place of its slots, with gaps between windows."""
    if problem.slots is None:
        return problem
    whole = _without_caches(problem)
    whole.slots, whole._reaching = None, replace(problem.chart, table=problem.slots.windows.table)
    whole._set_gaps("windows")
    return whole


def with_slots(problem: Problem, slots: Slots) -> tuple[Problem, Ints]:
    """The problem with other slots, which may come in any order; and the contact of each."""
    table = slots.table(problem.antennas)
    order = np.argsort(to_ticks(table["time"].to_numpy()), kind="stable")
    arrays = {name: getattr(slots, name)[order] for name in SLOT_ARRAYS}
    other = _without_caches(problem)
    other.slots = replace(slots, **arrays)
    other._reaching = replace(problem.chart, table=table.iloc[order])
    other._set_gaps(problem.gaps)
    return other, np.argsort(order)


def with_tau(problem: Problem, tau: float) -> Problem:
    """The same problem, with one τ in seconds for every resource."""
    other = _without_caches(problem)
    other._set_taus(problem.resources, tau, None)
    return other


def with_downlink_limits(problem: Problem, **limits: Any) -> Problem:
    """The same problem, with those of `downlink_tau`, `deadline` and `antennas` that are given."""
    if all(value is None for value in limits.values()):
        return problem
    other = _without_caches(problem)
    other.downlinks = with_limits(problem.downlinks, problem.chart, **limits)
    return other


def during(problem: Problem, start_tick: int, end_tick: int) -> tuple[Problem, Ints]:
    """The problem on a shorter horizon, with each contact that reaches into it; and those."""
    start_tick, end_tick = np.clip([start_tick, end_tick], problem.start_tick, problem.end_tick)
    inside = np.flatnonzero((problem.closes >= start_tick) & (problem.opens <= end_tick))
    part = _without_caches(problem)
    part._set_horizon(start_tick, end_tick)
    part.chart = part._reaching = replace(problem.chart, table=problem.chart.table.iloc[inside])
    part.resource_of, part.target_of = problem.resource_of[inside], problem.target_of[inside]
    part.ticks, part.opens, part.closes = (
        np.clip(ticks[inside], start_tick, end_tick)
        for ticks in (problem.ticks, problem.opens, problem.closes)
    )
    return part, inside


def _without_caches(problem: Problem) -> Problem:
    twin = copy(problem)
    for name, attribute in vars(Problem).items():
        if isinstance(attribute, cached_property):
            vars(twin).pop(name, None)
    return twin


def _codes(column: pd.Series, names: tuple[str, ...]) -> Ints:
    return _frozen(pd.Index(names).get_indexer(column).astype(np.int64))


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
