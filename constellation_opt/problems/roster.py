"""What the table of the satellites or the stations says of each, besides its tau or weight."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.support.errors import InputError

Cell = float | str | bool | None
ROLES = ("satellite", "station")


@dataclass(frozen=True)
class Roster:
    """`columns[column][name]` is a number, a text, a truth value, or None for an empty cell."""

    columns: dict[str, dict[str, Cell]] = field(default_factory=dict)
    # The file and line of each name, for messages.
    places: dict[str, str] = field(default_factory=dict)
    # What is wrong with the table as a list of costs. It matters only once costs are asked for.
    cost_faults: tuple[str, ...] = ()
    # The currencies that the prices' headers and cells name.
    currencies: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for cells in self.columns.values() for name in cells))

    def cell(self, column: str, name: str) -> Cell:
        return self.columns.get(column, {}).get(name)


def roster_of(given: Any, role: str) -> Roster:
    """From a mapping of mappings, or a DataFrame that has the names in a column or its index."""
    if given is None or isinstance(given, Roster):
        return given or Roster()
    if isinstance(given, pd.DataFrame) and role in given:
        given = given.set_index(role)
    if not isinstance(given, Mapping | pd.DataFrame) or not all(
        isinstance(cells, Mapping | pd.Series) for _, cells in given.items()
    ):
        raise InputError(f"{role}_columns: give each column by name, as in {{'cost': {{'A': 3}}}}")
    if isinstance(given, pd.DataFrame) and given.index.has_duplicates:
        twice = given.index[given.index.duplicated()][0]
        raise InputError(f"{role}_columns: {twice} is listed twice")
    return Roster(
        {
            str(column): {str(name): plain_cell(value) for name, value in cells.items()}
            for column, cells in given.items()
        }
    )


def plain_cell(value: Any) -> Cell:
    value = value.item() if isinstance(value, np.generic) else value
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, bool):
        return value
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else str(value)
