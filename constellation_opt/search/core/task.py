"""One objective to be optimised under one set of constraints, with a clock and a solver."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen
from constellation_opt.programs.program import Program
from constellation_opt.programs.propagation import propagate
from constellation_opt.programs.rows import unknown
from constellation_opt.search.core import work
from constellation_opt.search.core.incumbent import Incumbent
from constellation_opt.solvers import guarded
from constellation_opt.solvers.job import Outcome, Settings
from constellation_opt.support.arrays import Floats, Ints
from constellation_opt.support.clock import Clock
from constellation_opt.support.errors import UnsupportedError

_GRACE_SECONDS = 0.5


@dataclass(frozen=True)
class Task:
    best: Incumbent
    settings: Settings
    clock: Clock
    # How many threads it may keep busy, and which of them has this copy.
    workers: int = 1
    worker: int = 0
    # The constraints with the objective's own variables and rows, if those have been built.
    whole: Program | None = None
    notes: list[str] = field(default_factory=list)
    # Whether a program that the solver's licence refuses just counts as undecided.
    survives_refusal: bool = False
    # Whether the solver is at work on the whole model, on a thread of its own.
    is_raced: bool = False

    @property
    def problem(self) -> Problem:
        return self.best.problem

    @property
    def constraints(self) -> Program:
        return self.best.program.with_cost()

    @property
    def own_columns(self) -> Ints:
        """The rules' variables that are still to be chosen."""
        contacts = len(self.problem)
        return contacts + np.flatnonzero(self.best.program.free[contacts:])

    @property
    def only_contacts(self) -> bool:
        return not len(self.own_columns)

    @property
    def over(self) -> bool:
        return self.best.settled or self.clock.stopped

    def within(self, clock: Clock, **settings: Any) -> Task:
        return replace(self, clock=clock, settings=replace(self.settings, **settings))

    def part(self, amount: float, **settings: Any) -> Task:
        return self.within(self.clock.part(amount), **settings)

    def share(self, fraction: float, **settings: Any) -> Task:
        return self.within(self.clock.share(fraction), **settings)

    def using(self, **settings: Any) -> Task:
        return self.within(self.clock, **settings)

    def with_grace(self) -> Task:
        """For a short step that must not lose a schedule, even if the time is just up."""
        return self.within(Clock(_GRACE_SECONDS)) if self.clock.stopped else self

    def until(self, condition: Callable[[], bool]) -> Task:
        return self.within(self.clock.until(condition))

    def random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed or 0, self.worker, *stream])

    def doubling_turns(self, seconds: float) -> Iterator[tuple[float, int]]:
        """Ever longer turns, each with a seed of its own, until the task is over."""
        random = self.random(int(self.clock.spent * self.clock.by_work * 1000))
        while not self.over:
            yield seconds, int(random.integers(2**30))
            seconds *= 2
            self.clock.charge(work.LEAST)

    def run(self, program: Program, **options: Any) -> Outcome:
        """Solve, adding the stretches that a solution breaks until one breaks none.

        The program's first columns must be the presolved ones. Its bound holds in any case.
        """
        presolved, bound = self.best.presolved, -math.inf
        while True:
            outcome = self.solve(program, **options)
            bound = max(bound, outcome.bound)
            if outcome.values is None or not presolved.overflows(outcome.values):
                return replace(outcome, bound=bound)
            values = outcome.values[: presolved.program.width]
            broken = unknown(presolved.broken_stretches(values), program.rows)
            if self.clock.stopped or not len(broken):
                return Outcome(bound=bound)
            program = program.with_rows(broken)

    def solve(self, program: Program, **options: Any) -> Outcome:
        try:
            outcome = guarded.solve(program, self.settings, self.clock, **options)
        except UnsupportedError as refusal:
            if not self.survives_refusal:
                raise
            opening = f"the search went on without {self.settings.solver}, as "
            if not any(note.startswith(opening) for note in self.notes):
                self.notes.append(f"{opening}{refusal}")
            self.clock.charge(work.LEAST)
            return Outcome()
        if outcome.note:
            self.notes.append(outcome.note)
        return outcome

    def complete(self, chosen: Chosen) -> Floats | None:
        """Values for the rules' own variables that go with this schedule, if there are any."""
        program = self.best.program.fixing(np.arange(len(chosen)), chosen)
        if (program.lower > program.upper).any():
            return None
        if self.only_contacts:
            return program.lower
        with_own = replace(program, rows=program.rows.with_any_from(len(chosen)))
        if (rest := propagate(with_own, len(chosen))) is None:
            return None
        # Usually the rows fix each variable or allow its cheapest bound, so no solver is needed.
        guess = rest.cheapest
        fits = np.isfinite(guess).all() and not rest.quadratic and with_own.admits(guess)
        if fits and not self.best.presolved.overflows(guess):
            return guess
        return self.using(optimality_gap=0.0).run(program).values

    def offer(self, chosen: Chosen) -> bool:
        """Complete a schedule and offer it to the incumbent. Says whether it obeys the rules."""
        values = self.complete(chosen)
        return values is not None and self.best.offer(values)
