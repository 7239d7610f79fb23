"""The matrix form, and the three problems that the note states with it."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csr_array

from constellation_opt.matrix import saving
from constellation_opt.matrix.milp import Milp
from constellation_opt.support.arrays import Floats, Ints, Mask
from constellation_opt.support.criteria import (
    DEFAULT_L2_OPTIMALITY_GAP,
    DEFAULT_TIME_LIMIT,
    range_faults,
)
from constellation_opt.support.errors import InputError, SolverError
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import Duration, counted, parse_duration

_SOLVER_TOLERANCE = 1e-6
# A bound that passes the schedule's value by this share is wrong, and not just rounded.
_CONTRADICTION = 10 * _SOLVER_TOLERANCE
_DEFAULT_OPTIMALITY_GAPS = {"l1": 0.0, "linf": 0.0, "l2": DEFAULT_L2_OPTIMALITY_GAP}


@dataclass(frozen=True, eq=False)
class Solution:
    """What `MatrixForm.solve` found.

    Attributes:
        status: `optimal`, `feasible` or `unknown`.
        value: The objective's value, worked out from `chosen`, or None.
        bound: SciPy's bound, or None.
        chosen: A boolean for each contact, or None without a schedule.
    """

    status: str
    value: float | None
    bound: float | None
    chosen: Mask | None


@dataclass(frozen=True, eq=False, repr=False)
class MatrixForm:
    """The note's matrices, in seconds. Column c is the problem's contact c.

    Matrices are `scipy.sparse.csr_array`, and vectors are NumPy arrays. A § is a section of the
    note. A target's positions are the horizon's start (0), its contacts, and the horizon's end.

    Attributes:
        resources: The names of the note's satellites.
        targets: The names of the note's stations.
        t: Each contact's time.
        t_start: The horizon's start.
        t_end: The horizon's end.
        tau: Each resource's τ.
        weights: Each target's weight.
        E1_S: For each resource, the matrix that picks its contacts from all.
        E2_S_x: For each resource, the matrix that gives x_k + x_ℓ for each pair of its contacts.
        E2_S_t: For each resource, the matrix that gives t_ℓ − t_k for each such pair.
        E1_G: For each target, the matrix that picks its positions from [1; x; 1].
        E2_G_x: For each target, the matrix that gives x_k + x_ℓ less the x between them, for each
            pair of its positions.
        E2_G_t: For each target, the matrix that gives t_ℓ − t_k for each such pair.
        A: The left side of the cadence, Ax ≤ b.
        b: Its right side.
        C: The coefficients in the rows of the largest gap, Cx + d ≤ R.
        d: Their constants.
        E: The coefficients in Ex + f, which is 2 for each gap that the schedule has.
        f: Its constants.
        G: The diagonal matrix of the gaps' weighted lengths.
        pairs: For each row of A, its place in `resources` and its two contacts.
        triples: For each row of C, E and G, its place in `targets` and its two positions.
    """

    resources: tuple[str, ...]
    targets: tuple[str, ...]
    t: Floats
    t_start: float
    t_end: float
    tau: Floats
    weights: Floats
    E1_S: tuple[csr_array, ...]
    E2_S_x: tuple[csr_array, ...]
    E2_S_t: tuple[csr_array, ...]
    E1_G: tuple[csr_array, ...]
    E2_G_x: tuple[csr_array, ...]
    E2_G_t: tuple[csr_array, ...]
    A: csr_array
    b: Floats
    C: csr_array
    d: Floats
    E: csr_array
    f: Floats
    G: csr_array
    pairs: Ints
    triples: Ints

    def __repr__(self) -> str:
        return (
            f"<MatrixForm: {counted(len(self.t), 'contact')}, "
            f"{counted(len(self.b), 'cadence row')}, {counted(len(self.d), 'gap row')}>"
        )

    def feasible(self, x: ArrayLike) -> bool:
        """Test a schedule against the cadence (§4.1).

        Args:
            x: A 0 or a 1 for each contact.

        Returns:
            Whether Ax ≤ b.

        Raises:
            InputError: `x` is no such vector.
        """
        return bool((self.A @ self._binary(x) <= self.b).all())

    def value(self, x: ArrayLike, objective: str = "l2") -> float:
        """Work out a schedule's value from the matrices.

        Args:
            x: A 0 or a 1 for each contact.
            objective: `l1`, `linf` or `l2`.

        Returns:
            1ᵀx (§4.2), the least R (§4.4) or the least 1ᵀG²z (§4.6) that goes with x.

        Raises:
            InputError: An argument is faulty.
        """
        _check(objective)
        chosen = self._binary(x)
        if objective == "l1":
            return float(chosen.sum())
        if objective == "linf":
            return float((self.C @ chosen + self.d).max())
        return float(self.G.diagonal() ** 2 @ np.maximum(self.E @ chosen + self.f - 1, 0))

    def solve(
        self,
        objective: str = "l2",
        *,
        time_limit: Duration | None = DEFAULT_TIME_LIMIT,
        gap: float | None = None,
    ) -> Solution:
        """Solve §4.2, §4.4 or §4.6 with `scipy.optimize.milp` alone.

        Args:
            objective: `l1`, `linf` or `l2`.
            time_limit: A duration, or None for no limit.
            gap: The relative optimality gap at which to stop. The default is 1e-4 for `l2`, and
                otherwise 0.

        Returns:
            The best schedule found, with its status, value and bound.

        Raises:
            InputError: An argument is faulty.
            ConstellationError: SciPy failed, or its bound contradicts its schedule.
        """
        seconds = None if time_limit is None else parse_duration(time_limit, "time limit")
        _check(objective, time_limit=seconds, gap=gap)
        gap = _DEFAULT_OPTIMALITY_GAPS[objective] if gap is None else gap
        point, least = _with_cadence(self, measure(self, objective)).solve(seconds, gap)
        sign = -1 if objective == "l1" else 1
        bound = sign * least + 0.0 if math.isfinite(least) else None
        if point is None:
            return Solution("unknown", None, bound, None)
        chosen = point[: len(self.t)] > 0.5
        value = self.value(chosen, objective)
        if least > sign * value + _CONTRADICTION * max(value, 1):
            raise SolverError(f"SciPy's bound {bound} contradicts its schedule of value {value}")
        proven = sign * value - least <= (gap + _SOLVER_TOLERANCE) * value
        bound = value if least > sign * value else bound
        return Solution("optimal" if proven else "feasible", value, bound, chosen)

    def save(self, path: PathLike) -> None:
        """Write every attribute in one file.

        Args:
            path: A file named `*.npz` for NumPy, or `*.mat` for MATLAB.

        Raises:
            InputError: It has another suffix, or cannot be written.
        """
        saving.save(path, {field.name: getattr(self, field.name) for field in fields(self)})

    def _binary(self, x: ArrayLike) -> Floats:
        given = np.asarray(x)
        if given.shape != self.t.shape or not np.isin(given, (0, 1)).all():
            raise InputError(f"x must have a 0 or a 1 for each of the {len(self.t):,} contacts")
        return given.astype(float)


def measure(form: MatrixForm, objective: str) -> Milp:
    """The objective with its gap rows, as a minimisation over x, [x; R] or [x; z]."""
    total, count = len(form.t), len(form.d)
    if objective == "l1":
        cost, rows, row_upper = -np.ones(total), csr_array((0, total)), np.zeros(0)
    elif objective == "linf":
        cost, row_upper = np.append(np.zeros(total), 1.0), -form.d
        rows = sparse.hstack([form.C, csr_array(-np.ones((count, 1)))], format="csr")
    else:
        cost, row_upper = np.append(np.zeros(total), form.G.diagonal() ** 2), 1 - form.f
        rows = sparse.hstack([form.E, -sparse.eye_array(count)], format="csr")
    is_x = np.arange(len(cost)) < total
    lower, upper = np.zeros(len(cost)), np.where(is_x, 1.0, np.inf)
    row_lower = np.full(len(row_upper), -np.inf)
    return Milp(cost, rows, row_lower, row_upper, lower, upper, integer=is_x)


def _with_cadence(form: MatrixForm, milp: Milp) -> Milp:
    """Add Ax ≤ ⌊b⌋. Without the floor, a solver's tolerance admits a pair just under τ."""
    binding = np.flatnonzero(form.b < 2)
    rows = form.A[binding]
    rows.resize(len(binding), len(milp.cost))
    return replace(
        milp,
        rows=sparse.vstack([rows, milp.rows], format="csr"),
        row_lower=np.append(np.full(len(binding), -np.inf), milp.row_lower),
        row_upper=np.append(np.floor(form.b[binding]), milp.row_upper),
    )


def _check(objective: str, **criteria: float | None) -> None:
    faults = range_faults(**criteria)
    if objective not in tuple(_DEFAULT_OPTIMALITY_GAPS):
        faults.insert(
            0, f"objective: {objective!r} is not one of {', '.join(_DEFAULT_OPTIMALITY_GAPS)}"
        )
    if faults:
        raise InputError(faults)
