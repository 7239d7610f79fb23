"""`load_problem`: a chart and its side files in, a problem out."""

from typing import Any

import pandas as pd

from constellation_opt.contacts.reading import read_contacts
from constellation_opt.problem import Problem


def load_problem(
    source: Any,
    tau: Any = None,
    *,
    start: Any = None,
    end: Any = None,
    stations: Any = None,
    satellites: Any = None,
    swap_roles: bool = False,
    **options: Any,
) -> Problem:
    def side(given: Any, column: str) -> Any:
        if given is None or isinstance(given, dict):
            return given
        table = given if isinstance(given, pd.DataFrame) else pd.read_csv(given, dtype=str)
        return dict(zip(table.iloc[:, 0], table.get(column, [1] * len(table)), strict=True))

    resources, targets = (stations, satellites) if swap_roles else (satellites, stations)
    return Problem(
        read_contacts(source, **options),
        tau,
        start=start,
        end=end,
        taus=side(resources, "tau"),
        weights=side(targets, "weight"),
        swap_roles=swap_roles,
    )
