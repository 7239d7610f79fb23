"""What a run asks for, from the user's choices and what the rules are written for."""

from dataclasses import dataclass, replace

from constellation_opt.objectives.catalogue import L1, L2, OBJECTIVES, STATED
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.rules.edits import Edit, Edits, RuleSource, gather
from constellation_opt.rules.parameters import Params, with_parameters
from constellation_opt.support.errors import InputError

# The formulation and objective that each gap rule belongs to.
GAP_RULES = {
    rule.__name__: (formulation, name)
    for name, objective in OBJECTIVES.items()
    for formulation, measure in objective.formulations().items()
    for rule in measure.rules
}


@dataclass(frozen=True)
class SecondObjective:
    name: str
    # The built-in objective that is its m.measure.
    builds_on: str
    own: Edit | None = None


@dataclass(frozen=True)
class Intent:
    edits: Edits
    objective: str
    formulation: str
    second: SecondObjective | None

    @property
    def objectives(self) -> tuple[str, ...]:
        return (self.objective, self.second.name) if self.second else (self.objective,)


def settle(
    source: RuleSource,
    objective: str | None,
    formulation: str | None,
    *,
    params: Params = None,
    then: str | None = None,
) -> Intent:
    edits, second = _without_second(with_parameters(gather(source), params), then)
    own = edits.own_objective
    if own and (stated := STATED.get(objective or "") or STATED.get(edits.objective or "")):
        raise InputError(
            f"{own.place}: {own.name} is an objective of its own, so {stated.name} would be "
            f"ignored: leave out the objective {stated.name}, and replace the rule "
            f"{stated.expression} to change the {stated.name}"
        )
    if own and not edits.objective:
        if objective not in (None, L1.name):
            raise InputError(
                f"{own.place}: {own.name} is an objective of its own, so {objective} would be "
                f"ignored: leave out --objective, or write Rules(objective={objective!r}) "
                "to build on m.measure"
            )
        objective = L1.name
    for what, choice in (("objective", objective), ("formulation", formulation)):
        if choice and (needed := getattr(edits, what)) not in (None, choice):
            files = " and ".join(file["file"] for file in edits.files) or "the rules"
            raise InputError(f"{files}: written for the {what} {needed}, not {choice}")
    objective = objective or edits.objective or L2.name
    return Intent(edits, objective, formulation or edits.formulation or "auto", second)


def stating(objective: str) -> Edit | None:
    """The edit that sets a stated objective."""
    if (stated := STATED.get(objective)) is None:
        return None
    return Edit("objective", stated.rule_name, stated.rule, f"the objective {objective}")


def built_on(objective: str | None) -> str:
    """An objective of the model's own, as cost is, builds on l1, which has no gap rules."""
    return objective if objective and objective in OBJECTIVES else L1.name


def _without_second(edits: Edits, then: str | None) -> tuple[Edits, SecondObjective | None]:
    if then is None:
        return edits, None
    if then != CUSTOM.name:
        return edits, SecondObjective(then, built_on(then), stating(then))
    if (own := edits.own_objective) is None:
        raise InputError(
            "then: custom stands for the objective of set_objective; the rules set none"
        )
    rest = tuple(edit for edit in edits.listed if edit is not own)
    # What they are written for concerns the first objective only if they edit its gap rules.
    objective = edits.objective if any(edit.name in GAP_RULES for edit in rest) else None
    second = SecondObjective(then, built_on(edits.objective), own)
    return replace(edits, listed=rest, objective=objective), second
