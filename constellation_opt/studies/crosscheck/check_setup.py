"""What every check shares: the problem, its matrix form, the samples and the clock."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from constellation_opt.matrix import MatrixForm
from constellation_opt.objectives.catalogue import OBJECTIVES
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen, cadence_faults
from constellation_opt.studies.crosscheck.note import (
    NOTE_OBJECTIVES,
    WITHOUT_GAPS,
    note_statement,
    triple_indices,
)
from constellation_opt.studies.crosscheck.programs import RELATIVE, keep_time
from constellation_opt.studies.crosscheck.sampling import sample_schedules
from constellation_opt.studies.crosscheck.statements import Index, Statement
from constellation_opt.support.clock import Clock

# What is left when a large constant cancels, as a share of it.
_CANCELLATION = 1e-13


@dataclass
class Setup:
    problem: Problem
    form: MatrixForm
    clock: Clock
    sample_count: int
    seed: int
    _notes: dict[tuple[str, bool], Statement] = field(default_factory=dict)
    _faults: dict[bytes, str | None] = field(default_factory=dict)

    @cached_property
    def samples(self) -> list[Chosen]:
        return sample_schedules(self.problem, self.sample_count, self.seed)

    @property
    def exhaustive(self) -> bool:
        """Whether the samples are all the schedules that there are."""
        return len(self.samples) == 2 ** len(self.problem)

    @cached_property
    def longest(self) -> float:
        """The longest weighted gap that a schedule can have."""
        return float(self.form.G.max())

    @cached_property
    def rounding(self) -> float:
        """How far a weighted gap can be off when it is a difference of times in floating point."""
        problem = self.problem
        latest = max(abs(problem.start), abs(problem.end))
        return 2 * math.ulp(latest) * float(problem.weights.max())

    def in_note(self, objective: str) -> bool:
        """The note has no gaps between windows."""
        return objective == WITHOUT_GAPS or self.problem.gaps == "instants"

    def note(self, objective: str = WITHOUT_GAPS, formulation: str = "reference") -> Statement:
        """The note's statement. Without an objective that it can state, just for its cadence."""
        if not self.in_note(objective):
            return self.note()
        key = objective, formulation == "quadratic"
        if key not in self._notes:
            self._notes[key] = note_statement(self.form, objective, quadratic=key[1])
        return self._notes[key]

    def triple_of(self, index: Index) -> Index | None:
        """The note's (j, k, ℓ) for a row's index, which may also name a position between."""
        positions = [part for part in index[1:] if isinstance(part, int)]
        if len(positions) < 2:
            return None
        triple = index[0], min(positions), max(positions)
        return triple if triple in triple_indices(self.form) else None

    def cadence_fault(self, chosen: Chosen) -> str | None:
        """The first breach of the cadence, straight from the data."""
        key = chosen.tobytes()
        if key not in self._faults:
            self._faults[key] = next(iter(cadence_faults(self.problem, chosen)), None)
        return self._faults[key]

    def direct_cost(self, chosen: Chosen, objective: str) -> float:
        """The objective straight from the gaps, as a cost to minimise."""
        measure = OBJECTIVES[objective]
        return measure.sign * measure.value(self.problem, chosen)

    def same(self, ours: float, theirs: float, objective: str, offset: float = 0.0) -> bool:
        """Whether two costs agree up to rounding. `offset` is a constant that has cancelled."""
        if math.isinf(ours) or math.isinf(theirs):
            return ours == theirs
        stated, targets = NOTE_OBJECTIVES[objective], len(self.problem.targets)
        slack = stated.cost_rounding(self.rounding, self.longest, targets)
        return abs(ours - theirs) <= slack + RELATIVE * abs(theirs) + _CANCELLATION * abs(offset)

    def without_limit(self) -> Setup:
        return replace(self, clock=Clock())

    def keep_time(self) -> None:
        keep_time(self.clock)
