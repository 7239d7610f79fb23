"""Where each part of a built model came from, and whether it is still as it was built."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pyomo.common.collections import ComponentMap

from constellation_opt.formulations.core import Model
from constellation_opt.rules.plan import Plan
from constellation_opt.support.errors import InputError
from constellation_opt.support.stopwatch import Stopwatch

# How the names of the blocks begin that hold our own variables, and not the user's.
INTERNAL = "_internal"
_LONGEST_FORMULA = 120


@dataclass(eq=False)
class Provenance:
    """It rides on its model, so that it survives the user's edits and `clone`."""

    model: Model
    plan: Plan
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    # For each built-in rule and the objective: its component, and its expressions as built.
    as_built: dict[str, tuple[Any, list[Any]]] = field(default_factory=dict)
    # For each Var of the built-in measure: itself, and the bounds and domain it was built with.
    measure_variables: list[tuple[Any, Any]] = field(default_factory=list)
    # For each component of a user's rule: the rule's name.
    owner: dict[str, str] = field(default_factory=dict)
    # For each contact whose x a rule has fixed or bounded: that rule, and the range it left.
    fixed_by: dict[int, tuple[str, tuple[Any, Any]]] = field(default_factory=dict)
    # Until the gap rules are built, m.measure is just this variable, which the search sets.
    stand_in: Any = None
    has_gap_rules: bool = False
    has_objective: bool = False
    rules_use_measure: bool = False
    # Whether the user's code has had a chance to change the measure.
    exposed: bool = False
    # A copy of those of the model's data that must not change.
    data: dict[str, Any] = field(default_factory=dict)
    # In a copy that states the user's idioms as linear rows: the user's model, each variable
    # beside the user's, the copy of each of the user's rows, objectives and named expressions,
    # what each new block or row stands for, and rows as they were written.
    original: Model | None = None
    twins: list[tuple[Any, Any]] = field(default_factory=list)
    copy_of: ComponentMap = field(default_factory=ComponentMap)
    stands_for: ComponentMap = field(default_factory=ComponentMap)
    written: ComponentMap = field(default_factory=ComponentMap)

    def __post_init__(self) -> None:
        self.model._provenance = self

    @staticmethod
    def of(model: Any, asker: str = "solve") -> Provenance:
        if not isinstance(found := getattr(model, "_provenance", None), Provenance):
            raise InputError(
                f"{asker} takes a Problem (see load_problem) or a model from build_model, "
                f"not a {type(model).__name__}"
            )
        return found

    def source_of(self, data: Any) -> Any:
        """What the user wrote, for a part of the model that may only restate it."""
        part = data if self.stands_for else None
        while part is not None and part not in self.stands_for:
            component = part.parent_component()
            part = part.parent_block() if part is component else component
        return data if part is None else self.source_of(self.stands_for[part])

    def as_written(self, row: Any) -> str | None:
        """The user's own name and formula, if this row restates them."""
        source = self.source_of(row)
        if source is row and row not in self.written:
            return None
        if source in self.written:
            formula = self.written[source]
        elif hasattr(source, "disjuncts"):
            formula = " or ".join(disjunct.name for disjunct in source.disjuncts)
        else:
            formula = str(getattr(source, "expr", f"this {source.ctype.__name__}"))
        return f"{source.name}: {textwrap.shorten(formula, _LONGEST_FORMULA, placeholder=' …')}"

    def rule_of(self, data: Any) -> str:
        """The name of the rule that made a component, or a row of one."""
        component = self.source_of(data).parent_component()
        while component.parent_block() not in (self.model, None):
            component = component.parent_block().parent_component()
        return self.owner.get(component.local_name, component.local_name)

    def placed(self, data: Any) -> str:
        """The name of a component or row, after the file and line of the user's rule behind it."""
        name, data = self.rule_of(data), self.source_of(data)
        edit = self.plan.rules.get(name, self.plan.own_objective)
        if edit is not None and edit.name == name and name in self.owner.values():
            return f"{edit.place}: {data.name}"
        return str(data.name)

    def remember(self, name: str) -> None:
        component = self.model.component(name)
        self.as_built[name] = component, [row.expr for row in component.values()]

    def remember_variable(self, variable: Any) -> None:
        self.measure_variables.append((variable, _states(list(variable.values())[:1])))

    def is_built_in(self, name: str) -> bool:
        """Whether this component is still there, active and exactly as it was built."""
        component, expressions = self.as_built.get(name, (None, []))
        if component is None or self.model.component(name) is not component:
            return False
        rows = [row for row in component.values() if getattr(row, "active", True)]
        return len(rows) == len(expressions) and all(
            row.expr is expression for row, expression in zip(rows, expressions, strict=True)
        )

    def measure_is_built_in(self) -> bool:
        """Whether the objective is still the built-in one, whatever else uses its variables."""
        built = self.plan.gap_rules if self.has_gap_rules else []
        return not self.exposed or (
            all(map(self.is_built_in, (*built, "measure", "objective")))
            and self.model.objective.sense == self.plan.objective.sign
            and all(_states(variable.values()) == was for variable, was in self.measure_variables)
        )

    def show_measure(self, value: float) -> None:
        """Make m.measure have this value, which is that of the schedule in x."""
        if self.has_gap_rules:
            self.plan.measure.assign(self.model)
        elif self.stand_in is not None:
            self.stand_in.set_value(value)

    def require_same_data(self) -> None:
        if changed := [name for name, was in self.data.items() if getattr(self.model, name) != was]:
            raise InputError(
                f"m.{name} has been changed, but it is a constant that the built-in rules do not "
                "read again: give the change to the Problem, as in Problem(..., taus=...)"
                for name in changed
            )


def _states(variables: Iterable[Any]) -> set[Any]:
    return {(v.bounds, v.fixed, v.is_integer()) for v in variables}
