"""What satellites, stations, providers and contacts cost, and which of them are required."""

import math
import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from constellation_opt.problems.prices.money import (
    different_currencies,
    may_be_price,
    sounds_like_price,
    without_currency,
)
from constellation_opt.problems.problem import Problem, uncut
from constellation_opt.problems.roster import ROLES, Cell
from constellation_opt.problems.schedule import Chosen
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import MICROSECONDS, some

PRICE_COLUMNS = ("cost", "provider_cost", "contact_cost", "minute_cost")
_MAY_GROUP_DIGITS = re.compile(r" *[1-9]\d{0,2}[.,]\d{3} *")
_YES, _NO = {"yes", "y", "true", "x", "1"}, {"no", "n", "false", "-", "0"}


def has_prices(problem: Problem) -> bool:
    return any(name in problem.rosters[role].columns for role in ROLES for name in PRICE_COLUMNS)


class Costs:
    """`fixed[kind][name]` is paid once for a chosen satellite, station or provider.

    `usage[role][c]` is what the satellite or the station of contact c charges for it. Where the
    tables have no price at all, each one on the side that keeps the cadence costs 1.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._faults = [fault for role in ROLES for fault in problem.rosters[role].cost_faults]
        if mixed := different_currencies(c for r in ROLES for c in problem.rosters[r].currencies):
            self._faults.append(f"the prices are in {' and '.join(mixed)}; give all in one unit")
        self.required = {role: self._required(role) for role in ROLES}
        # One that is required is paid for even if it has no contact.
        self.names = {
            role: tuple(dict.fromkeys((*getattr(problem.chart, f"{role}s"), *self.required[role])))
            for role in ROLES
        }
        if problem.downlinks:
            self._leave_out_targets()
        self.provider_of = {
            j: _text(provider)
            for j in self.names["station"]
            if (provider := problem.rosters["station"].cell("provider", j)) is not None
        }
        self.fixed = {role: self._fixed(role) for role in ROLES} | {"provider": self._providers()}
        self.names["provider"] = tuple(self.fixed["provider"])
        self.usage = {role: self._usage(role) for role in ROLES}
        if self._faults:
            raise InputError(dict.fromkeys(self._faults))

    def refuse_unread_prices(self) -> None:
        """A total must not take each cost for 1, or for 0, beside a column that may hold it."""
        problem, faults = self._problem, []
        counting = not has_prices(problem)
        for role, roster in problem.rosters.items():
            # By their cells, since the reader keeps `cost_usd` beside the `cost` that it gives.
            read = [roster.columns.get(column) for column in PRICE_COLUMNS]
            faults += [
                f"--{role}s: the column {column!r} may be a price, but is not read as one; call it "
                "cost, contact_cost or minute_cost. If it is no price, add a column cost: 1 counts "
                f"a {role}, and 0 makes it free"
                for column, cells in roster.columns.items()
                if "cost" not in roster.columns
                and column not in ("provider", "required")
                and cells not in read
                and may_be_price(column, cells.values())
                and (counting or sounds_like_price(column))
            ]
        faults += [
            f"the contacts' column {column!r} may be a price, but prices are read only from "
            "--stations and --satellites; give a column cost or contact_cost there, or replace "
            "the rule total_cost"
            for column, cells in problem.chart.table.items()
            if counting and sounds_like_price(str(column)) and may_be_price(str(column), cells)
        ]
        if faults:
            raise InputError(faults)

    def has_fixed_cost(self, role: str) -> bool:
        """Whether leaving out some of this side can save more than their contacts cost."""
        kinds = (role, "provider") if role == "station" else (role,)
        return any(cost for kind in kinds for cost in self.fixed[kind].values())

    def table(self, chosen: Chosen, selected: Mapping[str, Collection[str]]) -> pd.DataFrame:
        """A row for each candidate of the kinds in `selected`. The costs add up to the total."""
        used = self._problem.chart.table[list(ROLES)].assign(minutes=_minutes(self._problem))
        used["provider"] = used["station"].map(self.provider_of)
        windows = uncut(self._problem).chart.table
        windows = windows.assign(provider=windows["station"].map(self.provider_of))
        required = self.required | {
            "provider": [self.provider_of.get(j, "") for j in self.required["station"]]
        }
        parts = []
        for kind, names in selected.items():
            groups = used.assign(usage=self.usage.get(kind, 0.0))[chosen].groupby(kind)
            part = pd.DataFrame({"kind": kind}, index=pd.Index(self.names[kind], name="name"))
            part["chosen"] = part.index.isin(names)
            part["required"] = part.index.isin(required[kind])
            part["contacts"] = groups.size().reindex(part.index, fill_value=0)
            part["contacts_all"] = windows[kind].value_counts().reindex(part.index, fill_value=0)
            part["minutes"] = groups["minutes"].sum().reindex(part.index, fill_value=0.0)
            part["fixed_cost"] = pd.Series(self.fixed[kind], dtype=float) * part["chosen"]
            part["usage_cost"] = groups["usage"].sum().reindex(part.index, fill_value=0.0)
            parts.append(part.reset_index().set_index(["kind", "name"]))
        table = pd.concat(parts)
        return table if self._problem.chart.has_windows else table.assign(minutes=math.nan)

    def _leave_out_targets(self) -> None:
        """With downlinks, the stations to choose from are the ground stations."""
        ground, roster = self._problem.ground_stations, self._problem.rosters["station"]
        for j in self._problem.measured:
            if any(roster.cell(column, j) for column in PRICE_COLUMNS):
                self._blame("station", j, "it has a price, but no downlink; a target is not chosen")
        self.names["station"] = ground
        self.required["station"] = [j for j in self.required["station"] if j in ground]

    def _blame(self, role: str, name: str, cause: str) -> None:
        place = self._problem.rosters[role].places.get(name, f"the {role}s' table")
        self._faults.append(f"{place}: {role} {name}: {cause}")

    def _price(self, role: str, column: str, name: str) -> float:
        cell = self._problem.rosters[role].cell(column, name)
        if isinstance(cell, float) and cell >= 0:
            return cell
        if isinstance(cell, str) and _MAY_GROUP_DIGITS.fullmatch(without_currency(cell)):
            cause = "give the decimal mark with --decimal point or --decimal comma"
            self._blame(role, name, f"{column} {cell!r} may be in units or thousands; {cause}")
        elif cell is not None:
            self._blame(role, name, f"{column} {cell!r} is not a number of 0 or more")
        return 0.0

    def _required(self, role: str) -> list[str]:
        required = []
        for name, cell in self._problem.rosters[role].columns.get("required", {}).items():
            word = "no" if cell is None else _text(cell).lower()
            if word in _YES:
                required.append(name)
            elif word not in _NO:
                self._blame(role, name, f"required {cell!r} is neither yes nor no")
        return required

    def _fixed(self, role: str) -> dict[str, float]:
        roster, names = self._problem.rosters[role], self.names[role]
        if "cost" not in roster.columns:
            counted = role == self._problem.resource_role and not has_prices(self._problem)
            return dict.fromkeys(names, float(counted))
        # Taking a missing cost for 0 would make the unknown ones the first to be chosen.
        lacking = [name for name in names if roster.cell("cost", name) is None]
        for name in lacking:
            if name in roster.places:
                self._blame(role, name, "the cost is empty; write 0 if it is free")
        if unlisted := [name for name in lacking if name not in roster.places]:
            present = set(self._problem.chart.table[role])
            others = [repr(name) for name in roster.places if name not in present]
            self._faults.append(
                f"no cost for {role} {some(unlisted)}: list them in --{role}s"
                + (f", spelled as in the contacts; no contact has {some(others)}" if others else "")
            )
        return {name: self._price(role, "cost", name) for name in names}

    def _providers(self) -> dict[str, float]:
        """A provider's cost may stand on one of its stations' rows, or on several alike."""
        roster, costs = self._problem.rosters["station"], dict[str, float]()
        if "provider_cost" in self._problem.rosters["satellite"].columns:
            self._faults.append("provider_cost belongs in --stations: providers group stations")
        for j, cell in roster.columns.get("provider_cost", {}).items():
            cost, provider = self._price("station", "provider_cost", j), roster.cell("provider", j)
            if cell is None or (provider is None and not cost):
                continue
            if provider is None:
                self._blame("station", j, "it has a provider_cost, but no provider")
            elif (earlier := costs.setdefault(_text(provider), cost)) != cost:
                cause = f"provider_cost {cost:g} differs from the {earlier:g} of {_text(provider)}"
                self._blame("station", j, f"{cause} on an earlier row")
        return {provider: costs.get(provider, 0.0) for provider in self.provider_of.values()}

    def _usage(self, role: str) -> NDArray[np.float64]:
        problem = self._problem
        per_contact, per_minute = (
            problem.chart.table[role]
            .map({name: self._price(role, column, name) for name in self.names[role]})
            .to_numpy(float, na_value=0.0)
            for column in ("contact_cost", "minute_cost")
        )
        if per_minute.any() and not problem.chart.has_windows:
            self._faults.append(
                f"the {role}s have a minute_cost, but the contacts have no start and end"
            )
        return per_contact + per_minute * _minutes(problem)


def _minutes(problem: Problem) -> NDArray[np.float64]:
    """The whole length of each window, also beyond the horizon. An instant has none."""
    if not problem.chart.has_windows:
        return np.zeros(len(problem))
    start, end = problem.chart.window_ticks()
    return (end - start) / (60 * MICROSECONDS)


def _text(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
