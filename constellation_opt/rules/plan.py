"""The plan of a model: the user's edits applied to the list of built-in rules. Nothing is built."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from typing import Any

from constellation_opt.formulations import reference, size, strong
from constellation_opt.formulations.core import MeasureRules, Rule
from constellation_opt.objectives.base import Objective, StatedObjective
from constellation_opt.objectives.catalogue import COST, OBJECTIVES, STATED
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.slots import require_some
from constellation_opt.rules import latency, slots
from constellation_opt.rules.edits import Edit
from constellation_opt.rules.intent import GAP_RULES, Intent, SecondObjective, built_on, stating
from constellation_opt.rules.selection import Selection
from constellation_opt.support.errors import InputError, UnsupportedError

BUILT_IN = "built-in"


@dataclass(frozen=True)
class Plan:
    objective: Objective
    formulation: str
    rules: dict[str, Edit]
    removed: list[str]
    own_objective: Edit | None
    files: list[dict[str, str]]
    params: dict[str, Any]
    second: SecondObjective | None
    # Whether to build a model above the size limit.
    force: bool = False
    # The rules that only state the second objective, and would slow the first.
    postponed: dict[str, Edit] = field(default_factory=dict)

    @property
    def measure(self) -> MeasureRules:
        return self.objective.rules_in(self.formulation)

    @property
    def gap_rules(self) -> list[str]:
        return [rule.__name__ for rule in self.measure.rules]

    @property
    def stated(self) -> StatedObjective | None:
        places = {edit.place: STATED[name] for name in STATED if (edit := stating(name))}
        return places.get(self.own_objective.place) if self.own_objective else None

    def has_built_in(self, name: str) -> bool:
        return name in self.rules and self.rules[name].place == BUILT_IN

    @property
    def edits_measure(self) -> bool:
        return self.own_objective is not None or not all(map(self.has_built_in, self.gap_rules))

    @property
    def all_built_in(self) -> bool:
        return all(map(self.has_built_in, self.rules)) and not (self.removed or self.own_objective)

    def needs_whole_model(self, problem: Problem) -> bool:
        """Whether the gap rules have to be built, as far as is known before the rules have run."""
        if not all(map(self.has_built_in, self.gap_rules)):
            return True
        if self.own_objective and self.formulation != "auto":
            return True
        return self.objective.needs_whole_model(problem, self.formulation)

    def refuse_if_large(self, problem: Problem, *, with_measure: bool = False) -> None:
        if self.force:
            return
        with_measure = with_measure or self.needs_whole_model(problem)
        nonzeros = size.measure_nonzeros(problem, self.measure) if with_measure else 0.0
        if self.has_built_in("cadence"):
            nonzeros += size.cadence_nonzeros(problem, self.formulation)
        size.refuse_if_large(problem, self.formulation, nonzeros)


def make_plan(
    problem: Problem,
    intent: Intent,
    selection: Selection | None = None,
    options: Iterable[Rule | None] = (),
    *,
    force: bool = False,
) -> Plan:
    """`options` are the rules that stand for options, or None for one that is not given."""
    require_some(problem.slots)
    objective, second = OBJECTIVES[built_on(intent.objective)], intent.second
    priced = COST.name in intent.objectives
    # The user's edits come after these, and so may refer to them.
    listed = slots.edits(problem, intent.objectives)
    listed += selection.edits(problem, intent.objective, priced=priced) if selection else []
    listed += [*filter(None, [stating(intent.objective)]), *intent.edits.listed]
    for rule in filter(None, options):
        listed.append(for_option(rule, [edit.name for edit in listed]))
    rules = _applied(listed, objective, intent.formulation)
    later = latency.only_for_second(intent.objectives)
    postponed = {name: rules.pop(name) for name in later if name in rules}
    plan = Plan(
        objective=objective,
        formulation=intent.formulation,
        rules=rules,
        removed=[edit.name for edit in listed if edit.action == "remove"],
        own_objective=next((edit for edit in listed if edit.action == "objective"), None),
        files=list(intent.edits.files),
        params=intent.edits.params,
        second=second,
        force=force,
        postponed=postponed,
    )
    is_repeated = second and second.builds_on == objective.name and second.own == plan.own_objective
    if second and is_repeated and (second.own or not plan.edits_measure):
        raise UnsupportedError(
            f"then: {second.name} is the objective already; choose another for one of them"
        )
    return plan


def built_in(*rules: Rule) -> dict[str, Edit]:
    return {rule.__name__: Edit("add", rule.__name__, rule, BUILT_IN) for rule in rules}


def for_option(rule: Rule, taken: Container[str]) -> Edit:
    """Under a name that the user's rules leave free."""
    name = rule.__name__
    while name in taken:
        name += "_option"
    return Edit("add", name, rule, f"the option {rule.__name__}")


def _applied(edits: Iterable[Edit], objective: Objective, formulation: str) -> dict[str, Edit]:
    cadence = strong.cadence if formulation in ("auto", "strong") else reference.cadence
    active, faults = built_in(cadence, *objective.rules_in(formulation).rules), []
    for edit in edits:
        name = edit.name
        if edit.action == "objective":
            continue
        if edit.action == "add" and (name in active or name in GAP_RULES):
            faults.append(f"{edit.place}: a rule {name} exists; use replace, or another name")
        elif edit.action != "add" and name not in active:
            home = GAP_RULES.get(name)
            hint = f"; it belongs to --formulation {home[0]} --objective {home[1]}" if home else ""
            faults.append(
                f"{edit.place}: cannot {edit.action} {name}: the rules of {formulation} "
                f"{objective.name} are {', '.join(active) or 'all removed'}{hint}"
            )
        elif edit.action == "remove":
            del active[name]
        else:
            active[name] = edit
    if faults:
        raise InputError(faults)
    return active
