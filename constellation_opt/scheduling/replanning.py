"""Planning again from an earlier result: recognise its passes, and freeze its past."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from constellation_opt.formulations.core import Model, Rule
from constellation_opt.problems.chart import Instant, to_ticks
from constellation_opt.problems.problem import Problem, uncut
from constellation_opt.problems.roster import ROLES
from constellation_opt.problems.same_passes import epoch_shift, match_tolerance, same_passes
from constellation_opt.problems.schedule import Chosen
from constellation_opt.results.result import Result
from constellation_opt.scheduling.refining import refined
from constellation_opt.scheduling.slot_matching import planned_contacts
from constellation_opt.scheduling.slot_replanning import carry_over_to_slots
from constellation_opt.scheduling.warm_start import WarmStart, examples
from constellation_opt.support.arrays import Ints
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import MICROSECONDS, Duration, counted, format_duration


def carry_over(
    problem: Problem,
    earlier: Result | None,
    freeze_before: Instant | None,
    match_within: Duration | None,
    refine: Duration | None,
) -> WarmStart:
    """An earlier result's decisions, on the contacts of `problem` that are the same passes."""
    if earlier is None:
        if freeze_before is not None:
            raise InputError("freezing needs the earlier result: give it with --warm-start")
        for flag, value in (("--match-within", match_within), ("--refine", refine)):
            if value is not None:
                raise InputError(f"{flag} needs the earlier result: give it with --warm-start")
        return WarmStart(problem)
    if earlier.chosen is None:
        raise InputError(f"warm start: that result is {earlier.status}, so it has no schedule")
    tolerance = match_tolerance(match_within)

    moment = None
    if freeze_before is not None:
        moment = int(to_ticks(problem.chart.seconds(freeze_before, "freeze before")))
    shift = epoch_shift(earlier.problem, problem, "warm start")
    notes = []
    if refine is not None:
        planned = planned_contacts(earlier.problem, earlier.chosen, shift)
        problem, note = refined(problem, planned, tolerance, refine)
        notes.append(note)
    carry = _carry_over_to_windows if problem.slots is None else carry_over_to_slots
    start = carry(problem, earlier.problem, earlier.chosen, shift, tolerance, moment)
    return replace(start, notes=(*notes, *start.notes))


def _carry_over_to_windows(
    problem: Problem, was: Problem, planned: Chosen, shift: int, tolerance: int, moment: int | None
) -> WarmStart:
    slots, was = was.slots, uncut(was)
    old_ticks = was.ticks + shift
    began, notes = old_ticks.copy(), []
    if slots:
        np.minimum.at(began, slots.window[planned], slots.start[planned] + shift)
        planned = np.isin(np.arange(len(was)), slots.window[planned])
        notes.append("warm start: a window counts as chosen if the earlier plan had a slot in it")
    old, new = same_passes(_passes(was, shift), _passes(problem), tolerance, list(ROLES))
    chosen = np.zeros(len(problem), dtype=bool)
    chosen[new] = planned[old]
    moves = np.abs(problem.ticks[new] - old_ticks[old])
    lost = np.setdiff1d(np.flatnonzero(planned), old)
    unseen = np.setdiff1d(np.arange(len(problem)), new)

    notes.append(_matched_note(moves, len(was)))
    if len(lost):
        notes.append(
            f"warm start: left out {counted(len(lost), 'chosen contact')} that this problem "
            f"lacks: {examples(was, lost)}"
        )
    if len(unseen):
        notes.append(
            f"warm start: left free {counted(len(unseen), 'contact')} that the earlier plan "
            f"never saw: {examples(problem, unseen)}"
        )
    if moment is None:
        return WarmStart(problem, chosen, notes=tuple(notes))

    # A pass near an end of the horizon may only have moved out of it.
    margin, at = moves.max(initial=0), old_ticks[lost]
    inside = (problem.start_tick + margin <= at) & (at <= problem.end_tick - margin)
    if problem.gaps == "windows" and was.chart.has_windows:
        opens, closes = (ticks[lost] + shift for ticks in was.chart.window_ticks())
        inside |= (problem.start_tick + margin < closes) & (opens < problem.end_tick - margin)
    if len(missing := lost[inside & (began[lost] < moment)]):
        raise InputError(
            f"cannot freeze {was.describe_contact(c)}: the chart has no such contact "
            f"within {format_duration(tolerance / MICROSECONDS)} (see --match-within)"
            for c in missing
        )
    was_past, is_past = began[old] < moment, problem.ticks[new] < moment
    past = np.sort(new[was_past | is_past])
    note = f"froze {counted(len(past), 'contact')}, {chosen[past].sum():,} of them chosen"
    if crossed := np.count_nonzero(was_past != is_past):
        note += f", including {crossed:,} that moved across the freeze time"
    if free := int(np.sum(problem.ticks[unseen] < moment)):
        note += f"; left free {counted(free, 'new contact')} before the freeze time"
    return WarmStart(problem, chosen, frozen(chosen, past), (*notes, note))


def frozen(earlier: Chosen, past: Ints) -> Rule:
    """x_c = earlier_c    for each contact c in the past"""

    def frozen(m: Model) -> Any:
        return pyo.Constraint(past.tolist(), rule=lambda m, c: m.x[c] == int(earlier[c]))

    return frozen


def _passes(problem: Problem, shift: int = 0) -> pd.DataFrame:
    """Each contact's names, time and window in microseconds. An instant has an empty window."""
    table, has_windows = problem.chart.table, problem.chart.has_windows
    times = {
        name: to_ticks(table[name if has_windows else "time"].to_numpy()) + shift
        for name in ("time", "start", "end")
    }
    return table[["satellite", "station"]].assign(**times)


def _matched_note(moves: Ints, total: int) -> str:
    note = f"warm start: matched {len(moves):,} of the earlier plan's {counted(total, 'contact')}"
    if moved := np.count_nonzero(moves):
        note += f"; {moved:,} moved, by at most {format_duration(moves.max() / MICROSECONDS)}"
    return note
