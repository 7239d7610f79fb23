"""A mixed-integer linear program as arrays, and its solution by `scipy.optimize.milp`."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from constellation_opt.support.arrays import Floats, Mask
from constellation_opt.support.errors import SolverError

_LARGEST_COST_BITS = 20
_LARGEST_ENTRY_BITS = 16
_OPTIMAL, _STOPPED, _INFEASIBLE = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Milp:
    """Minimise cost·v with row_lower ≤ rows·v ≤ row_upper and lower ≤ v ≤ upper."""

    cost: Floats
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask

    def solve(
        self, seconds: float | None = None, optimality_gap: float = 0.0
    ) -> tuple[Floats | None, float]:
        """The best point found, and a proven bound: −inf says nothing, +inf that there is none."""
        units, row_units = self._units()
        cost = self.cost * units
        rows = sparse.diags_array(1 / row_units) @ self.rows @ sparse.diags_array(units)
        # Costs reach 10¹¹ s². A power of two brings them into range and loses no digits.
        scale = 2.0 ** (_LARGEST_COST_BITS - math.frexp(np.abs(cost).max())[1])
        found = optimize.milp(
            cost * scale,
            integrality=self.integer,
            bounds=optimize.Bounds(self.lower / units, self.upper / units),
            constraints=optimize.LinearConstraint(
                rows, self.row_lower / row_units, self.row_upper / row_units
            ),
            options={
                "mip_rel_gap": optimality_gap,
                "time_limit": math.inf if seconds is None else seconds,
            },
        )
        if found.status == _INFEASIBLE:
            return None, math.inf
        if found.status not in (_OPTIMAL, _STOPPED):
            raise SolverError(f"scipy.optimize.milp: {found.message}")
        bound = found.mip_dual_bound if self.integer.any() else None
        if bound is None or not math.isfinite(bound):
            bound = found.fun if found.status == _OPTIMAL else -math.inf
        if found.x is None:
            return None, bound / scale
        return np.where(self.integer, np.rint(found.x), found.x * units), bound / scale

    def _units(self) -> tuple[Floats, Floats]:
        """Larger units for R and its rows: with gaps of 10⁸, solvers prove what is false."""
        entries = self.rows.tocoo()
        largest, continuous = np.zeros(entries.shape[0]), ~self.integer[entries.col]
        np.maximum.at(largest, entries.row[~continuous], np.abs(entries.data[~continuous]))
        wanted = 2.0 ** (np.frexp(largest)[1] - _LARGEST_ENTRY_BITS)
        units, row_units = np.ones(len(self.cost)), np.ones(len(largest))
        np.maximum.at(units, entries.col[continuous], wanted[entries.row[continuous]])
        np.maximum.at(row_units, entries.row, units[entries.col])
        return units, row_units
