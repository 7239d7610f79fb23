"""Reading off a solved model which satellites, stations and providers it has chosen."""

import numpy as np

from constellation_opt.compiler.compiled import Compiled
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.problems.prices.costs import Costs, has_prices
from constellation_opt.problems.roster import ROLES
from constellation_opt.rules.plan import Plan
from constellation_opt.rules.selection import PLACE
from constellation_opt.support.arrays import Floats

_KINDS = (*ROLES, "provider")


def chooses(plan: Plan) -> bool:
    return any(edit.place == PLACE for edit in plan.rules.values())


def without_idle_switches(compiled: Compiled, values: Floats) -> Floats:
    """Turn off each switch that neither a rule nor the objective needs."""
    values, whole = values.copy(), compiled.whole
    if (compiled.measure is CUSTOM and compiled.is_quadratic) or not chooses(compiled.plan):
        return values
    for columns in _switch_columns(compiled).values():
        for column in columns.values():
            if values[column] > 0.5 and not (whole is not None and whole.cost[column]):
                values[column] = 0.0
                if not compiled.constraints.admits(values):
                    values[column] = 1.0
    return values


def selected(compiled: Compiled, values: Floats) -> dict[str, list[str]]:
    """The chosen names of each kind that has switches or costs.

    One without a switch counts as chosen if it is required or has a contact.
    """
    problem, columns = compiled.problem, _switch_columns(compiled)
    costs, used = Costs(problem), problem.chart.table[values[: len(problem)] > 0.5]
    needed = {role: {*used[role], *costs.required[role]} for role in ROLES}
    found: dict[str, list[str]] = {}
    for kind in _KINDS:
        if kind == "provider":
            needed[kind] = {costs.provider_of.get(j) for j in found.get("station", ())}
        on = {name: values[column] > 0.5 for name, column in columns.get(kind, {}).items()}
        priced = any(costs.fixed[kind].values()) or bool(np.any(costs.usage.get(kind, 0)))
        priced |= kind == "station" and costs.has_fixed_cost(kind)
        if kind in columns or (priced and has_prices(problem)):
            found[kind] = [n for n in costs.names[kind] if on.get(n, n in needed[kind])]
    return found


def _switch_columns(compiled: Compiled) -> dict[str, dict[str, int]]:
    """The column of each switch that some row or the objective holds."""
    variables = compiled.compiler.variables[: compiled.constraints.width]
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    return {
        kind: {name: column_of[id(v)] for name, v in switch.items() if id(v) in column_of}
        for kind in _KINDS
        if (switch := compiled.model.component(f"{kind}_chosen")) is not None
    }
