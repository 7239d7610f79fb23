"""Meaning: what each form makes of sampled schedules, against the gaps worked out directly."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from constellation_opt.compiler.reading import Compiler, active_rows
from constellation_opt.formulations import strong
from constellation_opt.formulations.core import core_model
from constellation_opt.objectives.catalogue import LINF
from constellation_opt.problems.intervals import longest_gaps
from constellation_opt.problems.schedule import Chosen
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.studies.crosscheck import naming
from constellation_opt.studies.crosscheck.check_setup import Setup
from constellation_opt.studies.crosscheck.note import WITHOUT_GAPS
from constellation_opt.studies.crosscheck.programs import Completion, complete
from constellation_opt.studies.crosscheck.report import Finding, Mismatch
from constellation_opt.studies.crosscheck.statements import Index, Part, Statement
from constellation_opt.support.arrays import Floats
from constellation_opt.support.units import MICROSECONDS, counted


def check_meaning(setup: Setup, statement: Statement, added: Part | None) -> Finding:
    """Each part answers for itself, so that one broken rule cannot hide behind another."""

    def judge(chosen: Chosen) -> Mismatch | None:
        wrong = judge_schedule(setup, statement, chosen)
        return wrong or _judge_added(setup, statement, added, chosen)

    return _on_samples(setup, judge, added)


def check_probes(setup: Setup) -> Finding:
    """The covering rows of `strong` must hold at a schedule's largest gap, and not just below."""
    problem, m = setup.problem, core_model(setup.problem)
    compiler = Compiler(m)

    def judge(chosen: Chosen) -> Mismatch | None:
        largest = LINF.value(problem, chosen)
        for level in {largest, math.nextafter(largest, 0)}:
            m.del_component("probe")
            m.probe = strong.no_gap_above(m, longest_gaps(problem, level))
            constraints = active_rows([m.probe])
            rows = compiler.rows(constraints)
            broken = np.flatnonzero(rows.broken(chosen)).tolist()
            if bool(broken) == (level < largest):
                continue
            index: Index = ()
            place, text, note_row = "", naming.NO_ROW, naming.NO_ROW
            if setup.in_note(LINF.name):
                index = _largest_gap(setup, chosen)
                place = naming.triple_text(problem, index)
                note_row = _note_row(setup, setup.note(LINF.name), index)
            if broken:
                index = constraints[broken[0]].index()
                place = f"{problem.target_role} {index[0]}"
                text = naming.row_text(problem, setup.note(), rows, broken[0])
            verdict = "fails" if broken else "holds just below that"
            effect = f"the largest gap is {naming.number(largest)}, but the probe {verdict}"
            found = Mismatch("no_gap_above", index, place, text, note_row)
            return _shown(setup, chosen, found, effect)
        return None

    return _on_samples(setup, judge, None)


def _on_samples(
    setup: Setup, judge: Callable[[Chosen], Mismatch | None], added: Part | None
) -> Finding:
    feasible = 0
    for done, chosen in enumerate(setup.samples):
        if setup.clock.stopped:
            progress = f"{done} of {counted(len(setup.samples), 'schedule')}"
            return "undecided", f"stopped after {progress}: allow more time, or fewer samples", ()
        if found := judge(chosen):
            return "failed", "it disagrees with the direct computation", (found,)
        feasible += not setup.cadence_fault(chosen) and obeys(setup, added, chosen)
    tried = ("all " if setup.exhaustive else "") + counted(len(setup.samples), "schedule")
    return "passed", f"agrees with the direct computation on {tried}, {feasible} feasible", ()


def obeys(setup: Setup, part: Part | None, chosen: Chosen) -> bool:
    return part is None or complete(part.program, chosen, setup.clock).cost < math.inf


def judge_schedule(setup: Setup, statement: Statement, chosen: Chosen) -> Mismatch | None:
    return _judge_cadence(setup, statement, chosen) or _judge_value(setup, statement, chosen)


def _judge_cadence(setup: Setup, statement: Statement, chosen: Chosen) -> Mismatch | None:
    problem, part = setup.problem, statement.cadence
    fault = setup.cadence_fault(chosen)
    if obeys(setup, part, chosen) != bool(fault):
        return None
    if not fault:
        found = _broken_row(setup, statement, part, chosen)
        found = replace(found, note_row="no two of these contacts are less than tau apart")
        return _shown(setup, chosen, found, "the model forbids a feasible schedule")
    effect = f"the model allows it, though {fault}"
    note = setup.note()
    for r in np.flatnonzero(note.cadence.program.rows.broken(chosen)).tolist():
        index = note.cadence.keys[r][1]
        ours, its = naming.NO_ROW, naming.row_text(problem, note, note.cadence.program.rows, r)
        if (part.name, index) in part.keys:
            own = part.keys.index((part.name, index))
            ours = naming.row_text(problem, statement, part.program.rows, own)
        place = naming.pair_text(problem, index)
        return _shown(setup, chosen, Mismatch(part.name, index, place, ours, its), effect)
    return _shown(setup, chosen, Mismatch(part.name, (), "", naming.NO_ROW, naming.NO_ROW), effect)


def _judge_value(setup: Setup, statement: Statement, chosen: Chosen) -> Mismatch | None:
    objective, program = statement.objective, statement.gaps.program
    found, direct = complete(program, chosen, setup.clock), setup.direct_cost(chosen, objective)
    if setup.same(found.cost, direct, objective, program.offset):
        return None
    ours, its = (naming.value_text(objective, cost) for cost in (found.cost, direct))
    located = _faulty_row(setup, statement, chosen, found) or Mismatch(
        statement.objective_rule, (), "", ours, its
    )
    effect = f"the model has {ours} and the gaps give {its}"
    return _shown(setup, chosen, located, effect)


def _judge_added(
    setup: Setup, statement: Statement, added: Part | None, chosen: Chosen
) -> Mismatch | None:
    """A user's rule may look at the formulation, and so come out differently in each."""
    own = statement.added
    if own is None or own is added or obeys(setup, own, chosen) == obeys(setup, added, chosen):
        return None
    broken = own if obeys(setup, added, chosen) else added
    assert broken
    effect = "the added rules allow it in one formulation and forbid it in another"
    return _shown(setup, chosen, _broken_row(setup, statement, broken, chosen), effect)


def _faulty_row(
    setup: Setup, statement: Statement, chosen: Chosen, found: Completion
) -> Mismatch | None:
    """Give the variables the values that the gaps call for, and see which row disagrees."""
    problem, part = setup.problem, statement.gaps
    if statement.objective == WITHOUT_GAPS or not setup.in_note(statement.objective):
        return None
    expected = _true_values(setup, statement, chosen)
    # A row with a variable of the user's own comes out as NaN, and so is never called broken.
    for r in np.flatnonzero(part.program.rows.broken(expected)).tolist():
        rule, index = part.keys[r]
        text = naming.row_text(problem, statement, part.program.rows, r)
        triple = setup.triple_of(index) or _nearest_gap(setup, chosen, index)
        place = naming.triple_text(problem, triple)
        return Mismatch(rule, index, place, text, _note_row(setup, statement, triple))
    if found.values is not None:
        rule = " and ".join(statement.edited) or part.name
        short = np.flatnonzero(found.values < expected - TOLERANCE * (1 + expected)).tolist()
        for c in (c for c in short if part.program.cost[c]):
            index = statement.variables[c - len(problem)][1]
            triple = setup.triple_of(index) or _largest_gap(setup, chosen)
            name = naming.column_text(problem, statement, c)
            text = f"no row keeps {name} from {naming.number(found.values[c])}"
            text += f"; the gap calls for {naming.number(expected[c])}"
            if (rule, triple) in part.keys:
                r = part.keys.index((rule, triple))
                text = naming.row_text(problem, statement, part.program.rows, r)
            place = naming.triple_text(problem, triple)
            return Mismatch(rule, triple, place, text, _note_row(setup, statement, triple))
    return _wrong_cost(setup, statement, expected)


def _wrong_cost(setup: Setup, statement: Statement, expected: Floats) -> Mismatch | None:
    """A gap of the schedule whose variable does not cost g²."""
    problem, cost = setup.problem, statement.gaps.program.cost
    for c, (name, index) in enumerate(statement.variables, len(problem)):
        if name in ("z", "arc") and expected[c] == 1:
            square = _length(setup, index) ** 2
            if not setup.same(cost[c], square, statement.objective):
                term = naming.key_text((name, index))
                ours, its = (f"minimise {naming.number(q)} {term} + ..." for q in (cost[c], square))
                return Mismatch(
                    statement.objective_rule, index, naming.triple_text(problem, index), ours, its
                )
    return None


def _true_values(setup: Setup, statement: Statement, chosen: Chosen) -> Floats:
    """x, and what the built-in variables stand for. Other variables get NaN."""
    gaps, largest = set(_gaps(setup, chosen)), LINF.value(setup.problem, chosen)
    program, values = statement.gaps.program, chosen.astype(float).tolist()
    steps = {
        index: program.cost[c]
        for c, (name, index) in enumerate(statement.variables, len(chosen))
        if name == "reaches"
    }
    order = sorted(steps)
    levels = dict(zip(order, program.offset + np.cumsum([steps[n] for n in order]), strict=True))
    for name, index in statement.variables:
        if name in ("z", "arc", "y"):
            values.append((index in gaps) + (name == "y"))
        elif name == "reaches":
            level = levels[index]
            values.append(level <= largest or setup.same(level, largest, statement.objective))
        else:
            values.append(largest if name == "R" else math.nan)
    return np.array(values, dtype=float)


def _gaps(setup: Setup, chosen: Chosen) -> list[Index]:
    """The schedule's gaps as triples (j, k, ℓ)."""
    triples: list[Index] = []
    for name, contacts in zip(setup.problem.targets, setup.problem.target_contacts, strict=True):
        stops = [0, *(1 + np.flatnonzero(chosen[contacts])).tolist(), len(contacts) + 1]
        triples += [(name, k, l) for k, l in pairwise(stops)]
    return triples


def _length(setup: Setup, triple: Index) -> float:
    problem, (name, k, l) = setup.problem, triple
    target = problem.targets.index(name)
    times = problem.positions(target)
    return float(problem.weights[target] * ((times[l] - times[k]) / MICROSECONDS))


def _largest_gap(setup: Setup, chosen: Chosen) -> Index:
    return max(_gaps(setup, chosen), key=lambda triple: _length(setup, triple))


def _nearest_gap(setup: Setup, chosen: Chosen, index: Index) -> Index:
    """For a row indexed by a station and a position, the gap there; otherwise the largest."""
    if len(index) >= 2 and isinstance(index[1], int):
        for triple in _gaps(setup, chosen):
            if triple[0] == index[0] and triple[1] <= index[1] <= triple[2]:
                return triple
    return _largest_gap(setup, chosen)


def _note_row(setup: Setup, statement: Statement, triple: Index) -> str:
    note = setup.note(statement.objective, statement.formulation)
    r = note.gaps.keys.index((note.gaps.name, triple))
    return naming.row_text(setup.problem, note, note.gaps.program.rows, r)


def _broken_row(setup: Setup, statement: Statement, part: Part, chosen: Chosen) -> Mismatch:
    rows, unknown = part.program.rows, np.full(part.program.width - len(chosen), math.nan)
    for r in np.flatnonzero(rows.broken(np.append(chosen, unknown))).tolist():
        (rule, index), text = part.keys[r], naming.row_text(setup.problem, statement, rows, r)
        return Mismatch(rule, index, "", text, naming.NO_ROW)
    return Mismatch(part.name, (), "", "no values of its variables fit", naming.NO_ROW)


def _shown(setup: Setup, chosen: Chosen, found: Mismatch, effect: str) -> Mismatch:
    effect = f"{naming.schedule_text(setup.problem, chosen)}, {effect}"
    return replace(found, effect=effect, schedule=naming.contacts_of(chosen))
