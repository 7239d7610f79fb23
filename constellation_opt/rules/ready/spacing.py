"""Contacts that are too close to each other. Each row is a clique of such contacts."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from constellation_opt.formulations.core import Model, Rule, count
from constellation_opt.problems.agility.slews import slews_of
from constellation_opt.problems.chart import to_ticks
from constellation_opt.problems.cliques import covering_cliques
from constellation_opt.problems.intervals import reach
from constellation_opt.rules.ready import arguments
from constellation_opt.rules.ready.arguments import ByName, ticks_of, whole_number_of
from constellation_opt.rules.ready.rule import ReadyRule
from constellation_opt.support.arrays import Ints
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.units import Duration

Between = Callable[[str, str], int]


def station_cadence(
    tau: Duration | Mapping[Any, Duration], *, antennas: int | Mapping[Any, int] = 1
) -> Rule:
    """Keep each station's contacts apart.

        Σ_{c∈K} x_c ≤ A_j    for each maximal set K of j's contacts that spans less than τ_j

    Args:
        tau: τ_j, the time for which a contact keeps an antenna of station j busy. A mapping limits
            only the stations it names.
        antennas: A_j. A station that a mapping omits has one.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
    """
    taus = ByName(tau, ticks_of, "station cadence")
    counts = ByName(antennas, whole_number_of, "antennas")

    @ReadyRule
    def station_cadence(m: Model) -> Any:
        available, rows = counts.of(m, "station"), {}
        for j, span in taus.of(m, "station").items():
            contacts, most = m.contacts_of_station[j], available.get(j, 1)
            stops = reach(m.problem.ticks[contacts], span)
            for first in np.flatnonzero(np.diff(stops, prepend=0)).tolist():
                if stops[first] - first > most:
                    rows[j, contacts[first]] = count(m, contacts[first : stops[first]]) <= most
        return arguments.constraint(rows, 2)

    return station_cadence


def no_overlap(
    setup: Duration | Mapping[Any, Duration] = 0,
    *,
    per: str = "satellite",
    antennas: int | Mapping[Any, int] = 1,
) -> Rule:
    """Keep the chosen windows of each satellite or station from overlapping.

        Σ_{c of i, start_c ≤ t < end_c + σ_i} x_c ≤ A_i    for each satellite i and moment t

    Only the maximal sets of contacts make rows.

    Args:
        setup: σ, the time for which an antenna stays busy after a window. The next may start
            exactly σ after its end. It is 0 for a name that a mapping omits.
        per: `satellite` or `station`, whichever has the antennas.
        antennas: A, how many windows may overlap. It is 1 for a name that a mapping omits.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
    """
    setups = ByName(setup, ticks_of, "set-up time")
    counts = ByName(antennas, whole_number_of, "antennas")
    role = arguments.checked_role(per)

    @ReadyRule
    def no_overlap(m: Model) -> Any:
        start, end = (ticks.tolist() for ticks in arguments.window_ticks(m))
        pause, available, rows = setups.of(m, role), counts.of(m, role), {}
        for name, contacts in arguments.groups(m, role).items():
            most = available.get(name, 1)
            busy = [(start[c], end[c] + pause.get(name, 0), c) for c in contacts]
            for latest, clique in _overlapping(busy, most):
                rows[name, latest] = count(m, clique) <= most
        limit = arguments.constraint(rows, 2)
        # So that a run gives no note on the overlaps that this rule allows.
        limit.limits_overlaps_of = role
        return limit

    return no_overlap


def transition(
    times: Mapping[tuple[Any, Any], Duration] | Callable[[str, str], Duration],
    *,
    windows: bool = False,
) -> Rule:
    """Give a satellite the time that it needs between contacts with two stations.

        x_k + x_ℓ ≤ 1    for a satellite's contacts with 0 ≤ t_ℓ − t_k < T(station_k, station_ℓ)

    It holds for any two chosen contacts, not only neighbours. The pairs are merged into cliques.

    Args:
        times: T, as a function of the two stations or a mapping from (from, to). In a mapping, a
            pair holds both ways unless its reverse is given too, and T is 0 for other pairs.
        windows: Let T run from the end of one window to the start of the other.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
    """
    table = None if callable(times) else _transition_table(times)

    @cache
    def between(a: str, b: str) -> int:
        if table is not None:
            return table.get((a, b), table.get((b, a), 0))
        assert callable(times)
        return ticks_of(times(a, b), f"transition from {a} to {b}")

    @ReadyRule
    def transition(m: Model) -> Any:
        if table is None:
            used = dict.fromkeys(m.station)
            longest = {a: max(between(a, b) for b in used) for a in used}
        else:
            arguments.require_names(m, "station", (name for pair in table for name in pair))
            longest = dict.fromkeys(m.contacts_of_station, 0)
            for pair in table:
                for a, b in (pair, pair[::-1]):
                    longest[a] = max(longest[a], between(a, b))
        start = end = m.tick
        if windows:
            start, end = (ticks.tolist() for ticks in arguments.window_ticks(m))
        rows = {}
        for i, contacts in m.contacts_of_satellite.items():
            visits = sorted((start[c], end[c], c, m.station[c]) for c in contacts)
            for n, clique in enumerate(covering_cliques(*_clashes(visits, between, longest))):
                rows[i, n] = count(m, sorted(visits[k][2] for k in clique)) <= 1
        return arguments.constraint(rows, 2)

    return transition


def first_slew() -> Rule:
    """Give each satellite the time to slew from its nadir to its first contact.

        x_ℓ ≤ Σ_{k of i, end_k ≤ start_ℓ} x_k    for each ℓ of i with start_ℓ < t_0 + T(θ_ℓ)

    A satellite i looks at its nadir until it first slews, which is not before the horizon's start
    t_0. θ_ℓ is the angle from the nadir to the site at ℓ's start, and T is as in the rule `slews`.

    Returns:
        A rule for `Rules.add`.
    """

    @ReadyRule
    def first_slew(m: Model) -> Any:
        rows = {}
        for own in slews_of(m.problem).values():
            for l in np.flatnonzero(own.start < m.problem.start_tick + to_ticks(own.from_nadir)):
                c, before = int(own.contacts[l]), own.contacts[:l][own.end[:l] <= own.start[l]]
                rows[c] = m.x[c] <= count(m, before.tolist())
        return arguments.constraint(rows, 1)

    return first_slew


def _overlapping(busy: list[tuple[int, int, int]], most: int) -> Iterator[tuple[int, list[int]]]:
    """The maximal sets of more than `most` overlapping [start, end), each with its last arrival."""
    events = []
    for start, end, c in busy:
        # At one moment: windows close, then those of no length come and go, then windows open.
        opens, closes = (1, 1) if start == end else (2, 0)
        events += [(start, opens, c, False), (end, closes, c, True)]
    present: set[int] = set()
    latest = None
    for _, _, c, closing in sorted(events):
        if closing:
            if latest is not None and len(present) > most:
                yield latest, sorted(present)
            present.remove(c)
            latest = None
        else:
            present.add(c)
            latest = c


def _transition_table(times: Any) -> dict[tuple[str, str], int]:
    if not hasattr(times, "items"):
        raise InputError("transition: give a mapping from (station, station), or a function")
    table, faults = {}, []
    for pair, value in times.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            faults.append(f"transition: {pair!r} is not a pair of stations")
            continue
        a, b = map(str, pair)
        with collecting(faults):
            table[a, b] = ticks_of(value, f"transition from {a} to {b}")
    if faults:
        raise InputError(faults)
    return table


def _clashes(
    visits: list[tuple[int, int, int, str]], between: Between, longest: dict[str, int]
) -> Ints:
    """The pairs of one satellite's sorted visits that cannot both be chosen, as two rows."""
    pairs = []
    for k, (start, end, _, a) in enumerate(visits):
        for l in range(k + 1, len(visits)):
            then, until, _, b = visits[l]
            if then > start and then >= end + longest[a]:
                break
            if then < end + between(a, b) or (then == start and start < until + between(b, a)):
                pairs.append((k, l))
    return np.array(pairs, dtype=np.int64).reshape(-1, 2).T
