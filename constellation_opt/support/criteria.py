"""Stopping criteria and the other numbers that steer a solver: defaults and allowed ranges."""

import math
from numbers import Integral, Real
from typing import Any

DEFAULT_TIME_LIMIT = 60.0
# The last digits of a sum of squares take long to prove, and matter to nobody.
DEFAULT_L2_OPTIMALITY_GAP = 1e-4
_LARGEST_SEED = 2_000_000_000
_RANGES: dict[str, Any] = {
    "time_limit": (Real, 1e-9, math.inf, "a number of seconds above 0"),
    "work_limit": (Real, 1e-9, 1e12, "a number above 0"),
    "gap": (Real, 0, 1, "a fraction from 0 to 1, such as 0.01 for 1 %"),
    "threads": (Integral, 1, 1024, "a whole number from 1 to 1024"),
    "seed": (Integral, 0, _LARGEST_SEED, f"a whole number from 0 to {_LARGEST_SEED}"),
}


def range_faults(**given: Any) -> list[str]:
    """One line for each of these numbers that is given and lies outside its range."""
    faults = []
    for name, (kind, least, most, wanted) in _RANGES.items():
        value = given.get(name)
        if value is not None and not (isinstance(value, kind) and least <= value <= most):
            faults.append(f"{name.replace('_', ' ')}: {value!r} is not {wanted}")
    return faults
