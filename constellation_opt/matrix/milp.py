"""A mixed-integer linear program as arrays, and its solution by `scipy.optimize.milp`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

from constellation_opt.errors import SolverError

Floats = NDArray[np.float64]

_LARGEST_COST_BITS = 20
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
    integer: NDArray[np.bool_]

    def solve(self, seconds: float | None = None, gap: float = 0.0) -> tuple[Floats | None, float]:
        """The best point found, and a proven bound: −inf says nothing, +inf that there is none."""
        # Costs reach 10¹¹ s². A power of two brings them into range and loses no digits.
        scale = 2.0 ** (_LARGEST_COST_BITS - math.frexp(np.abs(self.cost).max())[1])
        options = {"mip_rel_gap": gap, "time_limit": math.inf if seconds is None else seconds}
        found = optimize.milp(
            self.cost * scale,
            integrality=self.integer,
            bounds=optimize.Bounds(self.lower, self.upper),
            constraints=optimize.LinearConstraint(self.rows, self.row_lower, self.row_upper),
            options=options,
        )
        if found.status == _INFEASIBLE:
            return None, math.inf
        if found.status not in (_OPTIMAL, _STOPPED):
            raise SolverError(f"scipy.optimize.milp: {found.message}")
        bound = found.mip_dual_bound if self.integer.any() else None
        if bound is None or not math.isfinite(bound):
            bound = found.fun if found.status == _OPTIMAL else -math.inf
        point = None if found.x is None else np.where(self.integer, np.rint(found.x), found.x)
        return point, bound / scale
