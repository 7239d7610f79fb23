"""The passes of one satellite over many sites.

A constraint's margin, which is 0 or more where it is met, is sampled on a grid of times, but only
where the satellite is near a site. A change of sign between two samples is a rise or a set. A pass,
or a break in one, that fits between two samples shows as a peak or a dip of the samples, and is
searched for there. All sites are refined together.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from constellation_opt.orbits.visibility import AccessConstraint
from constellation_opt.support.arrays import Floats, Ints, Mask

Margin = Callable[[Floats, Ints], Floats]

# Both in seconds.
_SHORTEST_PASS = 0.01
_EDGE_TOLERANCE = 2e-6
_SAMPLES_AT_ONCE = 2_500_000
# Between samples the path curves, and its speed and its radius may exceed those at the samples.
_SPEED_ALLOWANCE = 1.25
_RADIUS_ALLOWANCE = 1.005
_GOLDEN = (3 - math.sqrt(5)) / 2


class Moving(Protocol):
    def positions(self, times: Floats) -> Floats: ...


class Passes(NamedTuple):
    site: Ints
    start: Floats
    end: Floats


class _NearSamples(NamedTuple):
    """The samples near each site, in runs of consecutive steps. Arrays have one entry for each."""

    site: Ints
    step: Ints
    is_first: Mask
    is_last: Mask


def find_passes(
    track: Moving, times: Floats, constraints: Sequence[AccessConstraint]
) -> Iterator[Passes]:
    """When all constraints are met within the span of `times`, a batch of sites at a time."""
    positions = track.positions(times)
    count = constraints[0].directions.shape[1]
    batches = min(count, math.ceil(count * len(times) / _SAMPLES_AT_ONCE))
    for sites in np.array_split(np.arange(count), batches):
        near = _near_samples(positions, constraints, sites)
        # One margin for all would be cheaper, but one constraint's turns could hide another's.
        yield intersection([_windows(track, times, positions, own, near) for own in constraints])


def _near_samples(
    positions: Floats, constraints: Sequence[AccessConstraint], sites: Ints
) -> _NearSamples:
    """Every pass lies within one run. Only at the horizon's edges does a run end in a pass."""
    radii = np.linalg.norm(positions, axis=0)
    directions = positions / radii
    stride = 2 * np.arcsin(np.linalg.norm(np.diff(directions), axis=0).max() / 2)
    radius = _RADIUS_ALLOWANCE * radii.max()
    reach = np.min([own.largest_central_angle(radius)[sites] for own in constraints], 0)
    # No time is more than half a step from a sample.
    angle = reach + _SPEED_ALLOWANCE * stride / 2
    least_cosine = np.where(angle < math.pi, np.cos(angle), -np.inf)
    # Not a matrix product, whose threads would cost more than they save on three terms.
    cosines = np.einsum("ks,kt->st", constraints[0].directions[:, sites], directions)
    close = cosines >= least_cosine[:, None]
    padded = close.copy()
    padded[:, 1:] |= close[:, :-1]
    padded[:, :-1] |= close[:, 1:]
    row, step = np.divmod(np.flatnonzero(padded), padded.shape[1])
    is_first = (np.diff(row, prepend=-1) != 0) | (np.diff(step, prepend=-1) != 1)
    return _NearSamples(sites[row], step, is_first=is_first, is_last=np.roll(is_first, -1))


def _windows(
    track: Moving,
    times: Floats,
    positions: Floats,
    constraint: AccessConstraint,
    near: _NearSamples,
) -> Passes:
    """When one constraint is met within the runs of samples."""

    def margin(when: Floats, site: Ints) -> Floats:
        return constraint.margin(track.positions(when), site)

    when = times[near.step]
    samples = constraint.margin(positions[:, near.step], near.site)
    met = samples >= 0
    interval = times[1] - times[0]
    speed = _SPEED_ALLOWANCE * np.linalg.norm(np.diff(positions), axis=0).max() / interval
    slope = speed * constraint.lipschitz_constant(positions)

    # No time is more than half a step from a sample, so most turns are too far from zero.
    turns = _turning_points(samples, met, near)
    turns = turns[np.abs(samples[turns]) <= slope * interval / 2]
    sides = np.array([turns - ~near.is_first[turns], turns + ~near.is_last[turns]])
    early, late = when[sides]
    turn, value = _find_crossings(margin, near.site[turns], early, late, met[turns], slope)
    found = ~np.isnan(turn)

    # Each edge lies between a sample and either the next sample or a turn beyond zero.
    plain = np.flatnonzero((met[1:] != met[:-1]) & ~near.is_last[:-1])
    sample = np.concatenate([plain, *sides[:, found]])
    other = np.concatenate([when[plain + 1], turn[found], turn[found]])
    other_value = np.concatenate([samples[plain + 1], value[found], value[found]])
    edges = _find_roots(
        margin, near.site[sample], when[sample], samples[sample], other, other_value
    )

    # With the runs' ends counted as edges, each site's edges alternate: start, end, …
    cut = np.flatnonzero(met & (near.is_first | near.is_last))
    site, edges = near.site[np.append(sample, cut)], np.append(edges, when[cut])
    order = np.lexsort((edges, site))
    return Passes(site[order[::2]], edges[order[::2]], edges[order[1::2]])


def _turning_points(samples: Floats, met: Mask, near: _NearSamples) -> Ints:
    """Peaks below zero and dips above it. A run's first and last sample can be either."""
    climbs = samples[1:] > samples[:-1]
    turning = np.ones_like(met)
    turning[1:] = (climbs != met[1:]) | near.is_first[1:]
    turning[:-1] &= (climbs == met[:-1]) | near.is_last[:-1]
    return np.flatnonzero(turning)


def _find_crossings(
    margin: Margin, site: Ints, near: Floats, far: Floats, met: Mask, slope: float
) -> tuple[Floats, Floats]:
    """In each span, a time and its margin on the other side of zero than `met` says, or NaN.

    A golden-section search, given up once `slope` cannot take the margin to zero in the span.
    """
    times, values = np.full((2, len(site)), np.nan)
    active: Ints = np.arange(len(site))
    best = near + _GOLDEN * (far - near)
    value = margin(best, site)
    while True:
        crossed = (value >= 0) != met[active]
        times[active[crossed]], values[active[crossed]] = best[crossed], value[crossed]
        room = np.abs(far - best)
        unfinished = ~crossed & (room > _SHORTEST_PASS) & (np.abs(value) <= slope * room)
        if not unfinished.any():
            return times, values
        active = active[unfinished]
        near, far, best, value = (a[unfinished] for a in (near, far, best, value))
        trial = best + _GOLDEN * (far - best)
        trial_value = margin(trial, site[active])
        better = (trial_value > value) != met[active]
        near, far = np.where(better, best, trial), np.where(better, far, near)
        best, value = np.where(better, trial, best), np.where(better, trial_value, value)


def _find_roots(
    margin: Margin, site: Ints, old: Floats, old_value: Floats, new: Floats, new_value: Floats
) -> Floats:
    """Where the margin changes sign between `old` and `new`, by Anderson and Björck's method."""
    roots = np.empty(len(site))
    active: Ints = np.arange(len(site))
    while True:
        roots[active] = (old + new) / 2
        unfinished = np.abs(new - old) > _EDGE_TOLERANCE
        if not unfinished.any():
            return roots
        active = active[unfinished]
        old, old_value, new, new_value = (a[unfinished] for a in (old, old_value, new, new_value))
        # Keeping clear of both ends makes the bracket close around a zero that is next to one.
        least_share = _EDGE_TOLERANCE / 2 / np.abs(new - old)
        with np.errstate(all="ignore"):
            share = new_value / (new_value - old_value)
            share = np.where(np.isnan(share), 0.5, share.clip(least_share, 1 - least_share))
            trial = new + share * (old - new)
            value = margin(trial, site[active])
            damping = np.fmin(np.fmax(1 - value / new_value, 0.5), 1)
        crossed = (value >= 0) != (new_value >= 0)
        old, old_value = np.where(crossed, [new, new_value], [old, old_value * damping])
        new, new_value = trial, value


def intersection(windows: Sequence[Passes]) -> Passes:
    site, start, end = (np.concatenate(column) for column in zip(*windows, strict=True))
    site, time = np.tile(site, 2), np.append(start, end)
    order = np.lexsort((time, site))
    met = np.cumsum(np.where(order < len(start), 1, -1))
    begins = np.flatnonzero(met == len(windows))
    return Passes(site[order[begins]], time[order[begins]], time[order[begins + 1]])
