"""Which models a cross-check looks at, and which of the user's edits go into each."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from constellation_opt.compiler.products import is_binary
from constellation_opt.formulations.core import Model
from constellation_opt.objectives.catalogue import L2, OBJECTIVES
from constellation_opt.problems.problem import Problem
from constellation_opt.rules.edits import Edits, RuleSource
from constellation_opt.rules.intent import GAP_RULES, settle
from constellation_opt.rules.plan import Plan, make_plan
from constellation_opt.rules.provenance import Provenance
from constellation_opt.scheduling.api import build_model
from constellation_opt.studies.crosscheck.check_setup import Setup
from constellation_opt.studies.crosscheck.note import WITHOUT_GAPS, objectives_to_check
from constellation_opt.studies.crosscheck.report import Check, Mismatch
from constellation_opt.studies.crosscheck.statements import Part, Statement, model_statement
from constellation_opt.support.clock import Stopped
from constellation_opt.support.errors import InputError, UnsupportedError


@dataclass
class Family:
    """The models of one objective. `added` comes from the first that has the user's edits."""

    objective: str
    statements: list[Statement] = field(default_factory=list)
    added: Part | None = None
    # The edits with which `solve` can run the covering probes, if it can.
    probe_rules: Edits | None = None


class Subject:
    """A problem with rules, or one built model beside the built-in models of its objective."""

    def __init__(self, given: Problem | Model, objective: str | None, edits: Edits) -> None:
        self.notes: list[str] = []
        self.added: list[str] = []
        self.model = None if isinstance(given, Problem) else given
        self.edits = edits
        self.problem: Problem = given if self.model is None else self.model.problem
        if self.model is None:
            objective, self.home = self._written_for(objective)
        else:
            plan = Provenance.of(self.model).plan
            objective, self.home = plan.objective.name, plan.formulation
        self.objectives = objectives_to_check(objective)
        if self.problem.downlinks and WITHOUT_GAPS in self.objectives:
            why = f"the note's {WITHOUT_GAPS} counts every contact, and ours no downlink"
            if len(self.objectives) == 1:
                raise UnsupportedError(f"{why}: check linf or l2")
            self.objectives = tuple(name for name in self.objectives if name != WITHOUT_GAPS)
            self.notes.append(f"{WITHOUT_GAPS} is not checked: {why}")
        self._explain_edits()

    def families(self, setup: Setup, checks: list[Check]) -> list[Family]:
        """Build and read the models. One that cannot be read adds to `checks` instead."""
        families = [Family(objective) for objective in self.objectives]
        for family in families:
            # The user's own model comes first, so that its added rules are known.
            order = sorted(_formulations(family.objective), key=lambda name: name != self.home)
            for formulation in order:
                if refusal := self._read(setup, family, formulation, first=formulation == order[0]):
                    checks.append(refusal)
                    if formulation == order[0]:
                        break
        if self.added:
            self.notes.append(
                f"no part of the note, and carried into every form: {', '.join(self.added)}"
            )
        return [family for family in families if family.statements]

    def _read(self, setup: Setup, family: Family, formulation: str, *, first: bool) -> Check | None:
        objective = family.objective
        name = f"{formulation} {objective}"
        rules = self._rules_for(formulation, objective)
        try:
            if setup.clock.stopped:
                raise Stopped
            with setup.clock.enforced():
                m = self.model
                if m is None or not first:
                    m = build_model(
                        self.problem, objective, formulation=formulation, rules=rules, force=True
                    )
                if loose := tuple(_not_binary(m))[:1]:
                    return Check("structure", name, "failed", "x is not binary", loose)
                statement = model_statement(m, setup.note(objective, formulation))
        except Stopped:
            return Check("structure", name, "undecided", "stopped while the model was being built")
        family.statements.append(statement)
        plan = Provenance.of(m).plan
        self.notes += m._notes
        if first:
            family.added = statement.added
            self._list_added(plan, statement)
        for rule in statement.entangled:
            self.notes.append(
                f"{rule} has rows on variables that only {name} has; these rows cannot be "
                "carried over, so every check leaves them out"
            )
        # `solve` builds its own model, so the added rules must come to it as edits.
        as_edits = self.model is None and self.home in (None, "strong")
        same_rules = as_edits or (family.added is None and self.home != "strong")
        built_in = not (statement.edited or statement.entangled or plan.own_objective)
        if name == "strong linf" and same_rules and built_in:
            family.probe_rules = rules
        return None

    def _list_added(self, plan: Plan, statement: Statement) -> None:
        names = [name for name in plan.rules if name not in ("cadence", *GAP_RULES)]
        names += [rule for rule, _ in statement.added.keys] if statement.added else []
        self.added = list(dict.fromkeys([*self.added, *names, *statement.entangled]))

    def _rules_for(self, formulation: str, objective: str) -> Edits:
        if self.home not in (None, formulation):
            return Edits()
        here = formulation, objective
        listed = tuple(edit for edit in self.edits.listed if GAP_RULES.get(edit.name, here) == here)
        return Edits(listed, objective, files=self.edits.files)

    def _written_for(self, objective: str | None) -> tuple[str | None, str | None]:
        """The one objective and the one formulation that the rules are for, where they say."""
        edits = self.edits
        wanted = edits.objective or (L2.name if edits.formulation == "quadratic" else None)
        if edits.own_objective and not wanted:
            wanted = settle(edits, objective, None).objective
        if wanted not in (None, *OBJECTIVES):
            raise InputError(f"the rules are written for {wanted}, which is no part of the note")
        if objective and wanted not in (None, objective):
            raise InputError(f"the rules are written for the objective {wanted}, not {objective}")
        home = "strong" if edits.formulation == "auto" else edits.formulation
        return objective or wanted, home

    def _explain_edits(self) -> None:
        """Refuse faulty edits now, and say which ones no model will see."""
        for objective in self.objectives:
            for formulation in _formulations(objective):
                rules = self._rules_for(formulation, objective)
                make_plan(self.problem, settle(rules, objective, formulation))
        if self.home and self.model is None:
            self.notes.append(
                f"the edits are written for {self.home}; the others have the built-in rules"
            )
        for edit in self.edits.listed:
            if home := GAP_RULES.get(edit.name):
                seen = home[1] in self.objectives and self.home in (None, home[0])
                where = f"applies to {' '.join(home)} alone" + ", which is not checked" * (not seen)
                self.notes.append(f"the edit to {edit.name} {where}")


def _formulations(objective: str) -> tuple[str, ...]:
    quadratic = ("quadratic",) if OBJECTIVES[objective].has_quadratic_form else ()
    return "reference", "strong", *quadratic


def require_as_built(model: Model, objective: str | None, rules: RuleSource) -> None:
    plan = Provenance.of(model, "crosscheck").plan
    if rules is not None or objective not in (
        None,
        plan.objective.name,
        plan.stated and plan.stated.name,
    ):
        raise InputError("a built model has its objective and rules: edit it, or give the Problem")


def _not_binary(m: Model) -> Iterator[Mismatch]:
    for contact, x in m.x.items():
        if not is_binary(x):
            place, (low, high) = m.problem.describe_contact(contact), x.bounds
            ours = f"x({place}) in {x.domain}, from {low} to {high}"
            yield Mismatch("bounds", (contact,), place, ours, f"x({place}) is 0 or 1")
