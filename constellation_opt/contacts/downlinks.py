"""A chart of images and a chart of downlinks become one, with their stations kept apart."""

from dataclasses import replace

from constellation_opt.contacts.options import ReadOptions
from constellation_opt.contacts.reading import read_chart
from constellation_opt.contacts.rosters import ROSTER_COLUMNS
from constellation_opt.contacts.terminals import ANTENNA_COLUMNS
from constellation_opt.problems.chart import Chart
from constellation_opt.problems.roster import Roster
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import some


def joined(images: Chart, downlinks: Chart) -> tuple[Chart, dict[str, str]]:
    """The one chart, and each ground station's name in it."""
    if not len(downlinks):
        raise InputError(f"--downlinks: {'; '.join(downlinks.sources)}: there are no contacts")
    if (images.epoch is None) != (downlinks.epoch is None) and len(images):
        has, other = ("dates", "numbers") if images.epoch is None else ("numbers", "dates")
        raise InputError(
            f"--downlinks: their times are {has}, but the images' are {other}, so they share no "
            "time axis; if the numbers are dates, give their unit in the header"
        )
    names, taken = {}, {*images.stations, *downlinks.stations}
    for name in downlinks.stations:
        names[name] = name
        while name in images.stations and names[name] in taken:
            names[name] += " (downlink)"
        taken.add(names[name])
    table = downlinks.table.assign(station=downlinks.table["station"].map(names))
    apart = replace(downlinks, table=table, stations=tuple(names.values()))
    chart = read_chart([images, apart], ReadOptions(overlaps="keep"))
    notes = [*images.notes, *downlinks.notes]
    if shared := [new for old, new in names.items() if new != old]:
        notes.append(f"a target has the same name, so the ground station is {some(shared)}")
    if images.has_windows != downlinks.has_windows:
        kind = "downlinks" if images.has_windows else "images"
        notes.append(f"the {kind} have no windows, so start and end equal the time")
    # Names that differ only in spelling would leave a satellite with no way down.
    if silent := [name for name in images.satellites if name not in downlinks.satellites]:
        notes.append(f"no downlink for satellite {some(silent)}")
    sources = (*images.sources, *downlinks.sources)
    return replace(chart, notes=tuple(dict.fromkeys(notes)), sources=sources), names


def with_namesakes(roster: Roster, names: dict[str, str]) -> Roster:
    """A row serves a target and its namesake on the ground, unless that has a row of its own.

    Prices and antennas are then the ground station's alone.
    """
    listed = {*roster.names, *roster.places}
    shared = {old: new for old, new in names.items() if old in listed and new not in listed}
    columns = {}
    for column, cells in roster.columns.items():
        columns[column] = cells | {new: cells.get(old) for old, new in shared.items()}
        if column in ROSTER_COLUMNS or column in ANTENNA_COLUMNS:
            columns[column] |= dict.fromkeys(shared)
    places = {new: roster.places[old] for old, new in shared.items() if old in roster.places}
    return replace(roster, columns=columns, places=roster.places | places)
