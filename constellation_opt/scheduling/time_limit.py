"""The note on a run that a limit has cut short: where the time went, and what to try."""

from collections.abc import Iterator
from typing import Any

from constellation_opt.results.result import optimality_gap
from constellation_opt.rules.build import step_of
from constellation_opt.rules.plan import BUILT_IN, Plan
from constellation_opt.scheduling.context import RunContext
from constellation_opt.scheduling.stage import COMPILING, PRESOLVING, SOLVING, Stage
from constellation_opt.support.units import format_duration, format_optimality_gap, some

# A schedule that is proven to be this near to the optimum needs no note.
_GOOD_OPTIMALITY_GAP = 0.01
# The shares of the time from which a step is named, and from which a rule is worth restating.
_NAMED_SHARE, _ADVISED_SHARE = 0.05, 0.3


def notes_on_limit(
    context: RunContext, plan: Plan, first: Stage, last: Stage, then: dict[str, Any] | None
) -> Iterator[str]:
    clock, options = context.clock, context.options
    if clock.interrupted or not (context.cut_short or clock.stopped):
        return
    if (outcome := _shortfall(first, last, then)) is None:
        return
    shared = " (with --then, the first objective gets half)" if options.then else ""
    if clock.by_work and clock.seconds_left > 0:
        # No seconds here: the run has to repeat.
        yield f"the work limit ran out{shared} {outcome}. Try a larger --work-limit"
    elif options.time_limit is not None:
        seconds = dict(context.stopwatch.seconds)
        seconds[SOLVING] = seconds.get(SOLVING, 0.0) - clock.excluded
        total = sum(seconds.values())
        steps = (
            f"{format_duration(seconds[step])} to {step}"
            for step in sorted(seconds, key=lambda step: -seconds[step])
            if seconds[step] >= _NAMED_SHARE * total
        )
        yield (
            f"time ran out {outcome}. The limit was {format_duration(options.time_limit)}{shared}, "
            f"and the time went: {', '.join(steps)}. "
            f"Try {'; or '.join(_advice(context, plan, first, seconds))}"
        )


def _shortfall(first: Stage, last: Stage, then: dict[str, Any] | None) -> str | None:
    """What is poor about the result, if anything is."""
    if last.chosen is None:
        return None if first.status == "infeasible" else "before a schedule was found"
    if not last.chosen.any() and not (first.status == "optimal" and first.is_filled):
        return "with an empty schedule"
    stages = [("", first.status, optimality_gap(first.value, first.bound))]
    stages += [(" for the second objective", then["status"], then["gap"])] if then else []
    for which, status, reached in stages:
        if status != "optimal" and reached is None:
            return f"with the optimality gap{which} unknown"
        if status != "optimal" and reached is not None and reached > _GOOD_OPTIMALITY_GAP:
            return f"at an optimality gap of {format_optimality_gap(reached)}{which}"
    return None


def _advice(
    context: RunContext, plan: Plan, first: Stage, seconds: dict[str, float]
) -> Iterator[str]:
    yield "a longer --time-limit"
    edits = [*plan.rules.values(), *filter(None, [plan.own_objective])]
    own = {edit.name: seconds.get(step_of(edit), 0.0) for edit in edits if edit.place != BUILT_IN}
    total = sum(seconds.values())
    # Compiling and the presolve take all rules at once, so any of them may be the slow one.
    together = seconds.get(COMPILING, 0.0) + seconds.get(PRESOLVING, 0.0)
    suspects = [name for name in own if own[name] + together >= _ADVISED_SHARE * total]
    if suspects:
        suspects.sort(key=lambda name: -own[name])
        yield f"a simpler statement of {some(suspects)}"
    elif first.slow_rules:
        yield f"another statement of {some(first.slow_rules)}, which the presolve did not recognise"
    if context.options.formulation != "auto":
        yield "--formulation auto"
    yield "a shorter horizon"
