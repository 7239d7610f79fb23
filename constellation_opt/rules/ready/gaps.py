"""A limit on revisit gaps."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from constellation_opt.chart import to_ticks
from constellation_opt.errors import InputError
from constellation_opt.rules.core import Model
from constellation_opt.rules.formulations import Rule
from constellation_opt.rules.strong import no_gap_above
from constellation_opt.units import Duration, parse_duration


def max_gap(limit: Duration | Mapping[Any, Duration]) -> Rule:
    """Σ_{t_k < t_c ≤ t_k + R_j} x_c ≥ 1    for each position k of station j with t_k + R_j < end

    No gap of station j is longer than R_j, whatever its weight. `limit` is one duration for
    all, or a mapping that limits only the stations it names.
    """
    by_name = isinstance(limit, Mapping)
    given = limit if isinstance(limit, Mapping) else {"": limit}
    ticks = {
        str(name): int(to_ticks(parse_duration(value, f"max gap {name}".strip())))
        for name, value in given.items()
    }

    def max_gap(m: Model) -> Any:
        if by_name and (unknown := [name for name in ticks if name not in m.G]):
            raise InputError(f"there is no {m.problem.target_role} {name!r}" for name in unknown)
        return no_gap_above(m, [ticks.get(j if by_name else "") for j in m.G])

    return max_gap
