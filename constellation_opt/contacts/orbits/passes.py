"""The passes of one satellite over many sites.

The margin of visibility is sampled on a grid. A change of sign between two samples is a rise or
a set. A pass, or a break in one, that fits between two samples shows as a peak or a dip of the
samples, and is searched for there. All sites are refined together.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from constellation_opt.contacts.orbits.orbit import Floats, Track
from constellation_opt.contacts.orbits.visibility import Indices, Visibility

Margin = Callable[[Floats, Indices], Floats]

# Seconds. Edges are interpolated inside a bracket of this width, so they are far more exact.
_RESOLUTION = 0.05
_SAMPLES_AT_ONCE = 500_000
_GOLDEN = (3 - math.sqrt(5)) / 2


class Passes(NamedTuple):
    site: Indices
    start: Floats
    end: Floats


class _Crossings(NamedTuple):
    """A site sees the satellite at the time `seen` and not at `unseen`, with one edge between."""

    site: Indices
    seen: Floats
    unseen: Floats


def find_passes(track: Track, times: Floats, visibility: Visibility) -> Iterator[Passes]:
    """The passes between the first and the last of `times`, for a batch of sites at a time."""

    def margin(when: Floats, site: Indices) -> Floats:
        return visibility.margin(track.positions(when), site)

    positions = track.positions(times)
    reach = 2 * np.linalg.norm(np.diff(positions), axis=0).max()
    batches = math.ceil(len(visibility) * len(times) / _SAMPLES_AT_ONCE)
    for sites in np.array_split(np.arange(len(visibility)), min(batches, len(visibility))):
        samples = visibility.margin(positions[:, None, :], sites[:, None])
        seen = samples >= 0

        row, step = _turning_points(samples, seen)
        hopeful = visibility.elevation_margin(positions[:, step], sites[row]) > -reach
        row, step = row[hopeful], step[hopeful]
        early, late = times[np.maximum(step - 1, 0)], times[np.minimum(step + 1, len(times) - 1)]
        hidden = _hidden_crossings(margin, sites[row], early, late, seen[row, step])

        row, step = np.nonzero(seen[:, 1:] != seen[:, :-1])
        rising = seen[row, step + 1]
        plain = _Crossings(sites[row], times[step + rising], times[step + ~rising])

        crossings = _Crossings(*(np.r_[both] for both in zip(plain, hidden, strict=True)))
        edges = _edge_times(margin, crossings)
        yield _pair_up(
            (crossings.site, edges), (sites[seen[:, 0]], times[0]), (sites[seen[:, -1]], times[-1])
        )


def _turning_points(samples: Floats, seen: NDArray[np.bool_]) -> tuple[Indices, ...]:
    """Peaks below zero and dips above it. The first and the last sample can be either."""
    climbs = samples[:, 1:] > samples[:, :-1]
    turning = np.ones_like(seen)
    turning[:, 1:] = climbs != seen[:, 1:]
    turning[:, :-1] &= climbs == seen[:, :-1]
    return np.nonzero(turning)


def _hidden_crossings(
    margin: Margin, site: Indices, early: Floats, late: Floats, seen: NDArray[np.bool_]
) -> _Crossings:
    """Two crossings for each span that is `seen`, or not, at its ends but otherwise inside."""
    sign = np.where(seen, -1.0, 1.0)
    turn = _highest(lambda when: sign * margin(when, site), early, late)
    found = np.tile((margin(turn, site) >= 0) != seen, 2)
    inner, outer = np.tile(turn, 2)[found], np.concatenate([early, late])[found]
    is_break = np.tile(seen, 2)[found]
    return _Crossings(
        np.tile(site, 2)[found], np.where(is_break, outer, inner), np.where(is_break, inner, outer)
    )


def _highest(function: Callable[[Floats], Floats], near: Floats, far: Floats) -> Floats:
    """Golden-section search, which does not mind the kink where two limits meet."""
    best = near + _GOLDEN * (far - near)
    value = function(best)
    while np.abs(far - near).max(initial=0) > _RESOLUTION:
        trial = best + _GOLDEN * (far - best)
        trial_value = function(trial)
        better = trial_value > value
        near, far = np.where(better, best, trial), np.where(better, far, near)
        best, value = np.where(better, trial, best), np.where(better, trial_value, value)
    return best


def _edge_times(margin: Margin, crossings: _Crossings) -> Floats:
    site, seen, unseen = crossings
    while np.abs(seen - unseen).max(initial=0) > _RESOLUTION:
        middle = (seen + unseen) / 2
        visible = margin(middle, site) >= 0
        seen, unseen = np.where(visible, middle, seen), np.where(visible, unseen, middle)
    above, below = margin(seen, site), margin(unseen, site)
    share = np.divide(above, above - below, out=np.zeros_like(above), where=above > below)
    return seen + share.clip(0, 1) * (unseen - seen)


def _pair_up(*edges: tuple[Indices, Floats | float]) -> Passes:
    """With the horizon's ends counted as edges, each site's edges take turns: start, end, …"""
    site = np.concatenate([site for site, _ in edges])
    time = np.concatenate([np.broadcast_to(time, site.shape) for site, time in edges])
    order = np.lexsort((time, site))
    return Passes(site[order[::2]], time[order[::2]], time[order[1::2]])
