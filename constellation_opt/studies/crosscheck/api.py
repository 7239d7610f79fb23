"""The public `crosscheck`: which checks there are, and in which order they run."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

from constellation_opt.matrix.assembly import cadence_and_gaps
from constellation_opt.objectives.catalogue import LINF, OBJECTIVES
from constellation_opt.problems.problem import Problem, as_instants
from constellation_opt.rules.edits import Edits, RuleSource, gather
from constellation_opt.rules.parameters import Params, with_parameters
from constellation_opt.rules.provenance import Provenance
from constellation_opt.solvers import licence
from constellation_opt.solvers.catalogue import SOLVERS, name_of
from constellation_opt.studies.crosscheck import meaning
from constellation_opt.studies.crosscheck.check_setup import Setup
from constellation_opt.studies.crosscheck.models import Family, Subject, require_as_built
from constellation_opt.studies.crosscheck.note import NOTE_OBJECTIVES, objectives_to_check
from constellation_opt.studies.crosscheck.objective import check_objective
from constellation_opt.studies.crosscheck.optimum import check_optima
from constellation_opt.studies.crosscheck.programs import Undecided, keep_time
from constellation_opt.studies.crosscheck.report import KINDS, Check, Finding, Report
from constellation_opt.studies.crosscheck.rows import RowCheck
from constellation_opt.studies.crosscheck.slot_meaning import (
    SLOT_OBJECTIVES,
    Step,
    objectives_for,
    skipped,
    slot_steps,
    without_slot_objectives,
)
from constellation_opt.support.clock import Clock
from constellation_opt.support.criteria import DEFAULT_TIME_LIMIT, range_faults
from constellation_opt.support.errors import InputError, UnsupportedError, collecting
from constellation_opt.support.units import Duration, parse_duration

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


class _Unset(float):
    """A default that reads as its number, but can be told from the same number given."""


_DEFAULT_LIMIT = _Unset(DEFAULT_TIME_LIMIT)
_MOST_SAMPLES = 100_000


def crosscheck(
    problem: Problem | ConcreteModel,
    objective: str | None = None,
    *,
    rules: RuleSource = None,
    params: Params = None,
    checks: str | Sequence[str] = KINDS,
    solvers: Any = SOLVERS,
    samples: int = 64,
    seed: int = 0,
    time_limit: Duration | None = _DEFAULT_LIMIT,
    force: bool = False,
) -> Report:
    """Check that the Pyomo model, with your edits, states the problem of Hongseok Kim's note.

    With slots or outages, the check `meaning` also tests their rules and the objectives `value`,
    `time` and `fair`.

    Args:
        problem: A `Problem`, or a model from `build_model` that you have edited. It is left as it
            was.
        objective: Check only this one. The default is the note's three, and those of slots.
        rules: The edits to check: a `Rules`, the path of a model file, or a list of them.
        params: Values for the rules' parameters, by name.
        checks: One or more of `structure`, `meaning` and `optimum`.
        solvers: One or more solvers for `optimum`, as for `solve`. Missing ones are skipped.
        samples: How many schedules `meaning` tries.
        seed: The random seed of the samples.
        time_limit: For the whole check, or None for no limit. What it cuts short is undecided.
            Unless you give one, it is 60 s and the weak formulations get only a brief try on the
            whole problem. Solves that end without a proof are repeated on a slice of it.
        force: Build matrices above 10 million nonzeros.

    Returns:
        The report. A mismatch raises nothing, so in a test, call its `assert_ok()`.

    Raises:
        InputError: An argument or a rule is faulty, or the problem is above the size limit.
    """
    brief = time_limit is _DEFAULT_LIMIT
    kinds, names = (
        list(dict.fromkeys(v)) if isinstance(v, Iterable) and not isinstance(v, str) else [v]
        for v in (checks, solvers)
    )
    seconds = _checked_limit(objective, kinds, names, samples, seed, time_limit)
    clock = Clock(seconds)
    edits = _edits(problem, objective, rules, params)
    objective, of_slots = _objectives(problem, objective, edits)
    found: list[Check] = []
    names = list(dict.fromkeys(map(name_of, names)))
    with clock.catching_signals(), licence.kept():
        if of_slots is not None:
            if "meaning" in kinds:
                tests = slot_steps(problem, edits, of_slots, clock, int(samples), int(seed))
                found += [_run(clock, "meaning", title, step) for title, step in tests]
            if objective in SLOT_OBJECTIVES:
                return _without_note(found, kinds, f"the note does not have {objective}")
            edits = without_slot_objectives(edits)
        subject = Subject(problem, objective, edits)
        try:
            form = cadence_and_gaps(as_instants(subject.problem), force=force)
        except UnsupportedError as error:
            if not found:
                raise
            return _without_note(found, kinds, str(error))
        setup = Setup(subject.problem, form, clock, int(samples), int(seed))
        families = subject.families(setup, found)
        for kind, steps in (("structure", _structure), ("meaning", _meaning)):
            if kind in kinds:
                found += [_run(clock, kind, title, step) for title, step in steps(setup, families)]
        if "optimum" in kinds:
            found += check_optima(setup, families, names, brief=brief)
    notes = subject.notes + ["interrupted: what was left is undecided"] * clock.interrupted
    if of_slots is not None:
        notes.append("the note has no slots or outages, so only meaning tests their rules")
    others = [name for name in OBJECTIVES if name not in NOTE_OBJECTIVES]
    if others and len(subject.objectives) > 1:
        checked = ", ".join(subject.objectives)
        notes.append(f"only {checked} are checked: the note does not have {', '.join(others)}")
    return Report(tuple(found), tuple(subject.added), tuple(dict.fromkeys(notes)))


def _edits(given: Any, objective: str | None, rules: RuleSource, params: Params) -> Edits:
    edits = gather(rules)
    if not isinstance(given, Problem):
        require_as_built(given, objective, rules)
        if params:
            raise InputError("params cannot be used with a built model: give them to build_model")
    return with_parameters(edits, params)


def _objectives(
    given: Any, objective: str | None, edits: Edits
) -> tuple[str | None, tuple[str, ...] | None]:
    """The one asked for; and those of slots to check, or None if no rule of slots applies."""
    is_built = not isinstance(given, Problem)
    problem = given.problem if is_built else given
    written = (
        getattr(Provenance.of(given).plan.stated, "name", None) if is_built else edits.objective
    )
    if objective in SLOT_OBJECTIVES and written not in (None, objective):
        raise InputError(f"the rules are written for the objective {written}, not {objective}")
    if (asked := objective or written) in SLOT_OBJECTIVES:
        if edits.own_objective:
            raise InputError(f"the rules set an objective of their own, so {asked} is not theirs")
        return asked, (asked,)
    if not (problem.slots or problem.outages):
        return objective, None
    return objective, () if asked or is_built else objectives_for(problem)


def _without_note(found: list[Check], kinds: list[str], why: str) -> Report:
    subject = "against the note, with the gap rules"
    return Report((*found, *(Check(kind, subject, "skipped", why) for kind in kinds)))


def _structure(setup: Setup, families: list[Family]) -> Iterator[Step]:
    for family in families:
        if not setup.in_note(family.objective):
            for statement in family.statements:
                yield f"{statement.name}, cadence", RowCheck(setup, statement, cadence=True)
            why = "the note has no matrices for gaps between windows; meaning and optimum test them"
            yield f"{family.objective}, gap rules and objective", partial(skipped, why)
            continue
        stated = NOTE_OBJECTIVES[family.objective]
        if stated.two_forms:
            note = setup.note(family.objective)
            yield stated.two_forms, partial(stated.check_identity, setup.problem, setup.form, note)
        for statement in family.statements:
            name = statement.name
            yield f"{name}, cadence", RowCheck(setup, statement, cadence=True)
            if statement.formulation == "strong" and stated.gap_matrix:
                for rule in statement.edited:
                    why = "it is edited, but the note has no such rows; meaning and optimum test it"
                    yield f"{name}, {rule}", partial(skipped, why)
                continue
            if stated.gap_matrix:
                yield f"{name}, {statement.gaps.name}", RowCheck(setup, statement, cadence=False)
            yield f"{name}, objective and bounds", partial(check_objective, setup, statement)


def _meaning(setup: Setup, families: list[Family]) -> Iterator[Step]:
    for family in families:
        note = [setup.note(family.objective)] if setup.in_note(family.objective) else []
        for statement in (*note, *family.statements):
            yield statement.name, partial(meaning.check_meaning, setup, statement, family.added)
        if family.objective == LINF.name:
            yield f"strong {LINF.name} probes", partial(meaning.check_probes, setup)


def _run(clock: Clock, kind: str, subject: str, step: Callable[[], Finding]) -> Check:
    try:
        keep_time(clock)
        status, detail, mismatches = step()
        return Check(kind, subject, status, detail, mismatches)
    except Undecided as error:
        return Check(kind, subject, "undecided", str(error))


def _checked_limit(
    objective: str | None,
    kinds: list[str],
    solvers: list[Any],
    samples: int,
    seed: int,
    time_limit: Duration | None,
) -> float | None:
    """The time limit in seconds, or the faults of all the options at once."""
    faults = [f"check: {k!r} is not one of {', '.join(KINDS)}" for k in kinds if k not in KINDS]
    for solver in solvers:
        with collecting(faults):
            name_of(solver)
    if not kinds:
        faults.append(f"checks: give at least one of {', '.join(KINDS)}")
    if not (isinstance(samples, Integral) and 1 <= samples <= _MOST_SAMPLES):
        faults.append(f"samples: {samples!r} is not a whole number from 1 to {_MOST_SAMPLES:,}")
    seconds = None
    with collecting(faults):
        seconds = None if time_limit is None else parse_duration(time_limit, "time limit")
    with collecting(faults):
        objectives_to_check(None if objective in SLOT_OBJECTIVES else objective)
    faults += range_faults(time_limit=seconds, seed=seed)
    if faults:
        raise InputError(faults)
    return seconds
