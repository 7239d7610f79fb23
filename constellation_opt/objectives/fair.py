"""The least root mean square of the groups' unmet shares: see rules/requests.py."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from constellation_opt.objectives.base import StatedObjective

if TYPE_CHECKING:
    from constellation_opt.formulations.core import Model


class FairShares(StatedObjective):
    """The model has the mean square, and a result its root."""

    name, axis_label = "fair", "RMS of unmet shares"
    meaning = "least root mean square of the groups' unmet shares"
    expression, rule_name = "mean_square_unmet", "fair_shares"
    default_optimality_gap = 1e-4
    in_the_model = "the file has the mean square of the unmet shares: fair is its square root"

    def shown(self, stated: float) -> float:
        return math.sqrt(max(0.0, stated))

    def stated(self, shown: float) -> float:
        return shown**2

    def exactly(self, m: Model) -> float | None:
        """From the shares themselves, as the tangents that stand for their squares lie below."""
        if (unmet := m.component("unmet")) is None or m.component("unmet_lines") is None:
            return None
        return math.hypot(*(share.value / 100 for share in unmet.values())) / math.sqrt(len(unmet))


OBJECTIVE = FairShares()
