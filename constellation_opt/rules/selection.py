"""The rules that choose satellites, stations and providers together with the schedule.

A *switch* is a binary variable that says whether one of them is chosen: u_i for satellite i,
y_j for station j and z_p for provider p. Each rule can be replaced or removed by its name.
"""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from constellation_opt.formulations.core import Model, Rule
from constellation_opt.objectives.catalogue import measure_named
from constellation_opt.problems.prices.costs import Costs
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.roster import ROLES
from constellation_opt.rules.edits import Edit
from constellation_opt.rules.ready.arguments import number_of, whole_number_of
from constellation_opt.support.errors import InputError, collecting

PLACE = "the choice of satellites and stations"


def switches(costs: Costs, roles: list[str]) -> Rule:
    """u, y, z ∈ {0, 1}    as m.satellite_chosen, m.station_chosen and m.provider_chosen"""

    def switches(m: Model) -> None:
        if "satellite" in roles:
            m.satellite_chosen = pyo.Var(costs.names["satellite"], domain=pyo.Binary)
        if "station" in roles:
            m.station_chosen = pyo.Var(costs.names["station"], domain=pyo.Binary)
        if "station" in roles and costs.provider_of:
            m.provider_chosen = pyo.Var(costs.names["provider"], domain=pyo.Binary)

    return switches


def only_chosen_satellites(m: Model) -> Any:
    """x_c ≤ u_i    for each contact c of satellite i"""
    return pyo.Constraint(
        m.CONTACTS, rule=lambda m, c: m.x[c] <= m.satellite_chosen[m.satellite[c]]
    )


def only_chosen_stations(m: Model) -> Any:
    """x_c ≤ y_j    for each contact c of station j, or with downlinks of ground station j"""
    own = [c for c in m.CONTACTS if m.station[c] in m.station_chosen]
    return pyo.Constraint(own, rule=lambda m, c: m.x[c] <= m.station_chosen[m.station[c]])


def only_chosen_providers(provider_of: dict[str, str]) -> Rule:
    """y_j ≤ z_p    for each station j of provider p"""

    def only_chosen_providers(m: Model) -> Any:
        def rule(m: Model, j: str) -> Any:
            return m.station_chosen[j] <= m.provider_chosen[provider_of[j]]

        return pyo.Constraint(list(provider_of), rule=rule)

    return only_chosen_providers


def required(role: str, names: list[str]) -> Rule:
    """u_i = 1 for each required satellite, or y_j = 1 for each required station"""

    def required(m: Model) -> Any:
        return pyo.Constraint(names, rule=lambda m, name: switch(m, role)[name] == 1)

    return required


def at_most(role: str, most: int) -> Rule:
    """Σ u_i ≤ N, or Σ y_j ≤ N"""
    return lambda m: pyo.quicksum(switch(m, role).values()) <= most


def total_cost(costs: Costs) -> Rule:
    """C = Σ a_i·u_i + Σ b_j·y_j + Σ f_p·z_p + Σ d_c·x_c    as m.total_cost

    d_c is what the satellite and the station charge for the contact and for its minutes.
    """

    def total_cost(m: Model) -> Any:
        # Only here, since a user's rule in the place of this one may read any column.
        costs.refuse_unread_prices()
        fixed = [
            cost * switch(m, kind)[name]
            for kind, listed in costs.fixed.items()
            for name, cost in listed.items()
            if cost
        ]
        charges = (costs.usage["satellite"] + costs.usage["station"]).tolist()
        usage = [charge * m.x[c] for c, charge in enumerate(charges) if charge]
        return pyo.Expression(expr=pyo.quicksum(fixed + usage))

    return total_cost


def within_budget(budget: float) -> Rule:
    """C ≤ B"""
    return lambda m: m.total_cost <= budget


def switch(m: Model, kind: str) -> Any:
    return getattr(m, f"{kind}_chosen")


@dataclass(frozen=True)
class Selection:
    """The options that choose satellites and stations. None leaves one open."""

    choose_satellites: int | None = None
    choose_stations: int | None = None
    budget: float | None = None

    def __post_init__(self) -> None:
        faults: list[str] = []
        for name, value in vars(self).items():
            check = number_of if name == "budget" else whole_number_of
            with collecting(faults):
                check(0 if value is None else value, name.replace("_", " "))
        if faults:
            raise InputError(faults)

    def edits(self, problem: Problem, objective: str, *, priced: bool) -> list[Edit]:
        """`priced` asks for m.total_cost, even if no budget does."""
        limits = {"satellite": self.choose_satellites, "station": self.choose_stations}
        priced |= self.budget is not None
        if not priced and all(most is None for most in limits.values()):
            return []
        costs = Costs(problem)
        roles = [r for r in ROLES if limits[r] is not None or (priced and costs.has_fixed_cost(r))]
        measures_them = measure_named(objective).revisit_label and not problem.downlinks
        if measures_them and (
            limits[problem.target_role] is not None or roles == [problem.target_role]
        ):
            raise InputError(_wrong_side(problem, objective))

        rules = {"switches": switches(costs, roles)} if roles else {}
        if "satellite" in roles:
            rules["only_chosen_satellites"] = only_chosen_satellites
        if "station" in roles:
            rules["only_chosen_stations"] = only_chosen_stations
        if "station" in roles and costs.provider_of:
            rules["only_chosen_providers"] = only_chosen_providers(costs.provider_of)
        for role in roles:
            if costs.required[role]:
                rules[f"required_{role}s"] = required(role, costs.required[role])
            if (most := limits[role]) is not None:
                rules[f"choose_{role}s"] = at_most(role, int(most))
        if priced:
            rules["total_cost"] = total_cost(costs)
        if self.budget is not None:
            rules["within_budget"] = within_budget(float(self.budget))
        return [Edit("add", name, rule, PLACE) for name, rule in rules.items()]


def _wrong_side(problem: Problem, objective: str) -> str:
    target, resource = problem.target_role, problem.resource_role
    return (
        f"{objective} measures the gaps of the {target}s, so each {target} that is not chosen "
        f"would have a gap of the whole horizon. To choose {target}s by the gaps of the "
        f"{resource}s, {'leave out' if problem.swap_roles else 'add'} --swap-roles"
    )
