"""§4: A, b, C, d, E, f and G as products of the selection matrices.

The products are taken in whole microseconds, and only then turned into seconds.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from constellation_opt.matrix import selection
from constellation_opt.matrix.form import MatrixForm
from constellation_opt.problems.problem import Problem
from constellation_opt.support.arrays import Floats, Ints
from constellation_opt.support.errors import InputError, UnsupportedError
from constellation_opt.support.units import MICROSECONDS

MOST_NONZEROS = 10_000_000


def matrix_form(problem: Problem, *, force: bool = False) -> MatrixForm:
    """Assemble the matrices of Hongseok Kim's note, without Pyomo.

    Args:
        problem: A problem with gaps between instants, and without slots, outages or downlinks.
        force: Go on above 10 million nonzeros in A, E and G together.

    Returns:
        The matrices, which can also evaluate a schedule and solve small problems.

    Raises:
        InputError: The note has no matrices for this problem, or they are too large.
    """
    if not isinstance(problem, Problem):
        raise InputError("matrix_form takes a Problem, such as load_problem gives")
    if problem.slots or problem.outages or problem.downlinks:
        raise UnsupportedError(
            "the note has no matrices for slots, requests or outages, nor for downlinks: "
            "use build_model or export"
        )
    return cadence_and_gaps(problem, force=force)


def cadence_and_gaps(problem: Problem, *, force: bool) -> MatrixForm:
    """The matrices alone, whatever other rules the problem calls for."""
    if problem.gaps == "windows":
        raise UnsupportedError(
            "the note has no matrices for gaps between windows: use build_model or export, "
            "or measure gaps between instants"
        )
    if not force:
        _refuse_if_large(problem)
    total = len(problem)
    satellites, stations = _by_number(problem.resources), _by_number(problem.targets)
    S = [np.flatnonzero(problem.resource_of == i) for i in satellites]
    G = [np.flatnonzero(problem.target_of == j) for j in stations]
    taus, weights = problem.tau_ticks[satellites], problem.weights[stations]

    E1_S = tuple(selection.satellite_selection(contacts, total) for contacts in S)
    E2_S_x = tuple(selection.pair_sums(len(contacts)) for contacts in S)
    E2_S_t = tuple(selection.pair_differences(len(contacts)) for contacts in S)
    E1_G = tuple(selection.station_selection(contacts, total) for contacts in G)
    E2_G_x = tuple(selection.gap_patterns(len(contacts) + 2) for contacts in G)
    E2_G_t = tuple(selection.pair_differences(len(contacts) + 2) for contacts in G)

    # §4.1
    A = _stacked([E2 @ E1 for E2, E1 in zip(E2_S_x, E1_S, strict=True)])
    b = [
        _right_hand_sides(E2 @ (E1 @ problem.ticks), tau)
        for E2, E1, tau in zip(E2_S_t, E1_S, taus, strict=True)
    ]

    # §3.3: [1; x; 1] = inner·x + edges
    inner = sparse.eye_array(total + 2, total, k=-1, dtype=np.int64, format="csr")
    edges = np.concatenate(([1], np.zeros(total), [1]))
    times = np.concatenate(([problem.start_tick], problem.ticks, [problem.end_tick]))

    # §4.4, station by station
    C, d = [], []
    for E1, E2_x, E2_t, weight in zip(E1_G, E2_G_x, E2_G_t, weights, strict=True):
        lengths = sparse.diags_array(weight * (E2_t @ (E1 @ times) / MICROSECONDS))
        C.append(lengths @ E2_x @ (E1 @ inner))
        d.append(lengths @ (E2_x @ (E1 @ edges) - 1))

    # §4.6, all stations at once
    patterns = _stacked([E2 @ E1 for E2, E1 in zip(E2_G_x, E1_G, strict=True)])
    spans = sparse.vstack([E2 @ E1 for E2, E1 in zip(E2_G_t, E1_G, strict=True)]) @ times
    triples = _labels([np.arange(len(contacts) + 2) for contacts in G])

    return MatrixForm(
        resources=tuple(problem.resources[i] for i in satellites),
        targets=tuple(problem.targets[j] for j in stations),
        t=problem.ticks / MICROSECONDS,
        t_start=problem.start,
        t_end=problem.end,
        tau=taus / MICROSECONDS,
        weights=weights,
        E1_S=E1_S,
        E2_S_x=E2_S_x,
        E2_S_t=E2_S_t,
        E1_G=E1_G,
        E2_G_x=E2_G_x,
        E2_G_t=E2_G_t,
        A=A,
        b=np.concatenate(b),
        C=_stacked(C),
        d=np.concatenate(d),
        E=_stacked([patterns @ inner]),
        f=patterns @ edges,
        G=sparse.diags_array(weights[triples[:, 0]] * (spans / MICROSECONDS), format="csr"),
        pairs=_labels(S),
        triples=triples,
    )


def _right_hand_sides(apart: Ints, tau: int) -> Floats:
    """1 + Δt/τ. Without a cadence it is 2, the least value that cannot bind."""
    if tau == 0:
        return np.full(len(apart), 2.0)
    b = 1 + apart / tau
    # Rounding must not lift a pair that is just under τ to 2.
    return np.where(apart < tau, np.minimum(b, np.nextafter(2, 0)), b)


def _stacked(blocks: list[Any]) -> sparse.csr_array:
    matrix = sparse.vstack(blocks, format="csr", dtype=float)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def _labels(groups: list[Ints]) -> Ints:
    """For each row of a stack: the number of its block, and its two members."""
    blocks = []
    for number, members in enumerate(groups):
        alpha, beta = selection.pairs(len(members))
        blocks.append(np.column_stack((np.full(len(alpha), number), members[alpha], members[beta])))
    return np.concatenate(blocks)


def _by_number(names: Sequence[str]) -> list[int]:
    """The note stacks satellites 1, …, p, so names go by their numbers: SAT_2 before SAT_10."""

    def key(place: int) -> list[Any]:
        parts = re.split(r"([0-9]+)", names[place])
        digits = [part.lstrip("0") for part in parts]
        return [(len(digits[n]), digits[n]) if n % 2 else part for n, part in enumerate(parts)]

    return sorted(range(len(names)), key=key)


def _refuse_if_large(problem: Problem) -> None:
    s = np.bincount(problem.resource_of).astype(float)
    g = np.bincount(problem.target_of, minlength=len(problem.targets)) + 2.0
    nonzeros = (s * (s - 1)).sum() + (1.5 * g * (g - 1) + g * (g - 1) * (g - 2) / 6).sum()
    if nonzeros > MOST_NONZEROS:
        raise UnsupportedError(
            f"the matrix form would have about {nonzeros / 1e6:,.0f} million nonzeros in A, E and "
            f"G, and the limit is {MOST_NONZEROS / 1e6:.0f} million: shorten the horizon with "
            "--start and --end, or insist with --force (force=True)"
        )
