"""A bound on factor·(largest gap) + linear cost, from bounds on the linear cost within levels.

With the levels R₁ < R₂ < … and their bounds b₁, b₂, …, a schedule whose largest gap lies in
(Rₙ₋₁, Rₙ] costs at least factor·(the next level above Rₙ₋₁) + max(bₙ, bₙ₊₁, …).
"""

import math

import numpy as np

from constellation_opt.problems.intervals import level_above
from constellation_opt.search.core.incumbent import Incumbent, Proof
from constellation_opt.search.proofs.chains import RelaxedChains
from constellation_opt.search.proofs.relaxed import Relaxed


class LevelRanges:
    def __init__(self, best: Incumbent) -> None:
        self._best, self._least = best, {math.inf: -math.inf}

    def __contains__(self, level: float) -> bool:
        return level in self._least

    def add(self, relaxation: Relaxed | RelaxedChains) -> tuple[float, float, float]:
        """Proves the least of the ranges' bounds. Gives it, and that range's two ends."""
        best, least, proof = self._best, self._least, relaxation.proof
        least[proof.level] = max(proof.bound, least.get(proof.level, -math.inf))
        levels, lowest, ranges = sorted(least), best.measure.floor(best.problem), []
        linear = np.maximum.accumulate([least[level] for level in levels][::-1])[::-1]
        for level, cost in zip(levels, linear.tolist(), strict=True):
            if lowest < math.inf:
                ranges.append((best.goal.factor * lowest + cost, lowest, level))
                lowest = level_above(best.problem, level)
        best.prove(Proof(min(ranges)[0]))
        return min(ranges)
