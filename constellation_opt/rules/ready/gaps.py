"""A limit on revisit gaps."""

from collections.abc import Mapping
from typing import Any

from constellation_opt.formulations.core import Model, Rule
from constellation_opt.formulations.strong import no_gap_above
from constellation_opt.rules.ready.arguments import ByName, ticks_of
from constellation_opt.rules.ready.rule import ReadyRule
from constellation_opt.support.units import Duration


def max_gap(limit: Duration | Mapping[Any, Duration]) -> Rule:
    """Allow no gap longer than a limit, whatever the station's weight.

        Σ_{t_k < t_c ≤ t_k + R_j} x_c ≥ 1    for each position k of station j with t_k + R_j < end

    With swapped roles the gaps are the satellites', and so are the names. A ground station has no
    gaps.

    Args:
        limit: R, as one duration for all, or a mapping that limits only the stations it names.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
    """
    limits = ByName(limit, ticks_of, "max gap")

    @ReadyRule
    def max_gap(m: Model) -> Any:
        longest = limits.of(m, m.problem.target_role)
        ground = m.problem.ground_stations
        return no_gap_above(m, [None if j in ground else longest.get(j) for j in m.G])

    return max_gap
