"""Which stations receive data, and the limits on sending it to them.

A contact of such a *ground station* is a *downlink*. Every other contact is an *image*.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from constellation_opt.problems import cells
from constellation_opt.problems.chart import Chart
from constellation_opt.support.errors import InputError, collecting
from constellation_opt.support.units import parse_duration

IMAGE, DOWNLINK = "image", "downlink"
# The keywords that need downlinks, each with its reader.
LIMITS = {"downlink_tau": parse_duration, "deadline": parse_duration}
LIMITS |= {"antennas": cells.positive_count}  # type: ignore[dict-item]


@dataclass(frozen=True)
class Downlinks:
    """Times are in seconds. `antennas` holds for every ground station, whatever the table says."""

    ground_stations: tuple[str, ...]
    downlink_tau: float | None = None
    deadline: float | None = None
    antennas: int | None = None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


def downlinks_of(ground_stations: Iterable[Any] | None, chart: Chart) -> Downlinks | None:
    if ground_stations is None:
        return None
    given = [ground_stations] if isinstance(ground_stations, str) else ground_stations
    names = tuple(dict.fromkeys(map(str, given)))
    if strangers := [name for name in names if name not in chart.stations]:
        raise InputError(f"ground_stations: the contacts have no station {n!r}" for n in strangers)
    if not names:
        raise InputError("--downlinks: there is no ground station")
    if len(names) == len(chart.stations):
        raise InputError("--downlinks: every station is a ground station, so there is no image")
    return Downlinks(names)


def with_limits(downlinks: Downlinks | None, chart: Chart, **limits: Any) -> Downlinks | None:
    """None leaves a limit as it is."""
    faults: list[str] = []
    read: dict[str, Any] = {}
    for name, value in limits.items():
        flag = f"--{name.replace('_', '-')}"
        if value is not None and downlinks is None:
            faults.append(f"{flag} needs --downlinks")
        elif value is not None:
            with collecting(faults):
                read[name] = LIMITS[name](value, flag)
    downlinks = downlinks and replace(downlinks, **read)
    if downlinks and downlinks.antennas and not (chart.has_windows or downlinks.downlink_tau):
        faults.append("--antennas needs --downlink-tau, or downlinks with a start and an end")
    if faults:
        raise InputError(faults)
    return downlinks


def with_kinds(chart: Chart, downlinks: Downlinks) -> tuple[Chart, list[str]]:
    """The chart with the column `kind`, and a note if it had another of that name."""
    table, notes = chart.table, []
    kinds = np.where(table["station"].isin(downlinks.ground_stations), DOWNLINK, IMAGE)
    if "kind" in table and table["kind"].astype(str).tolist() != kinds.tolist():
        name = "input_kind"
        while name in table:
            name = f"input_{name}"
        table = table.rename(columns={"kind": name})
        notes.append(f"the contacts' column 'kind' is kept as {name!r}, as downlinks need that one")
    return replace(chart, table=table.assign(kind=kinds)), notes


def refused_options(*, swap_roles: bool, requests: bool) -> list[str]:
    refused = {
        "--swap-roles: the gaps that count are the targets'": swap_roles,
        "--requests: only requests get slots, and none asks for a downlink": requests,
    }
    return [f"--downlinks cannot be used with {why}" for why, given in refused.items() if given]
