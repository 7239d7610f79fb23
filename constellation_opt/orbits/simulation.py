"""From orbits and sites, to a contact chart."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from constellation_opt.orbits.element_output import SUFFIXES, write_orbits
from constellation_opt.orbits.elements import report_decayed
from constellation_opt.orbits.fleet import Fleet, only_chosen
from constellation_opt.orbits.geometry import COLUMNS, measure_passes
from constellation_opt.orbits.orbit import DAY, GRAVITY_MODELS, Orbit, Track
from constellation_opt.orbits.output import (
    check_distinct,
    check_output,
    stations_table,
    sunlight_table,
)
from constellation_opt.orbits.passes import find_passes, intersection
from constellation_opt.orbits.sensors import HalfAngles, parse_angle
from constellation_opt.orbits.sites import SiteSource, read_sites
from constellation_opt.orbits.sunlight import Sun, sunlit_spans
from constellation_opt.orbits.visibility import ElevationMask, SensorCone, Site
from constellation_opt.problems.agility.pointing import POINTING_COLUMNS
from constellation_opt.problems.chart import Chart
from constellation_opt.support.arrays import Floats
from constellation_opt.support.errors import InputError, UnsupportedError
from constellation_opt.support.files import PathLike, write_csv
from constellation_opt.support.units import Duration, counted, format_duration, parse_duration

MOST_DAYS = 3660
MOST_PAIR_DAYS = 1_000_000
# Each pair of satellite and site costs as much as these many seconds, however short the horizon.
_LEAST_PAIR_SECONDS = 3600
# Of kilometres, and of kilometres a second.
_POINTING_DECIMALS = 7


def simulate(
    *,
    tle: PathLike | Iterable[PathLike] | None = None,
    walker: str | Iterable[str] | None = None,
    elements: SiteSource | Iterable[SiteSource] | None = None,
    pool: str | Iterable[str] | None = None,
    around: PathLike | Iterable[PathLike] | None = None,
    seed: int = 0,
    chosen: Iterable[str] | None = None,
    sites: SiteSource | Iterable[SiteSource],
    start: str | date,
    duration: Duration,
    min_elevation: float = 0.0,
    min_sun_elevation: float | None = None,
    half_angle: float | Mapping[Any, float] | None = None,
    satellites: PathLike | pd.DataFrame | None = None,
    site_columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    coordinates: bool = False,
    geometry: bool = False,
    sun_elevation: bool = False,
    pointing: bool = False,
    orbits_out: PathLike | Iterable[PathLike] | None = None,
    stations_out: PathLike | None = None,
    sunlight_out: PathLike | None = None,
    sun_margin: float = 0.0,
    gravity: str = "wgs72",
    progress: bool = True,
) -> Chart:
    """Compute every pass of the satellites over the sites, by SGP4.

    Give at least one of `tle`, `walker`, `elements` and `pool`. Each of them, like `around`,
    `sites` and `orbits_out`, takes one value or several. Angles are in degrees.

    Args:
        tle: Files of element sets, as TLE or OMM.
        walker: Walker patterns, such as `"53:24/3/1@550km"`.
        elements: Files or DataFrames of Keplerian elements.
        pool: Pools of candidate orbits, such as `"40..100:200@500..700km"` or `"sso:200@600km"`.
        around: TLE or OMM files whose satellites join the pool, and near which most of it is drawn.
        seed: Each seed gives the pool other candidates.
        chosen: Keep only the satellites of these names.
        sites: Tables, JSON records or GeoJSON files of the sites, or DataFrames.
        start: The date at which the horizon starts, in UTC unless it has an offset.
        duration: The horizon's length.
        min_elevation: The satellite's least angle above the site's horizontal plane during a pass.
        min_sun_elevation: The Sun's least elevation at the site during a pass.
        half_angle: The site must be within this angle of the satellite's nadir. It may be a mapping
            by satellite.
        satellites: A file or DataFrame with `satellite` and each one's own `half_angle`.
        site_columns: The headers of columns with unusual names, as in `{"latitude": "Y"}`.
        encoding: The code page of text that is not Unicode.
        coordinates: Add each site's `latitude` and `longitude`, for a report's map.
        geometry: Add each pass's `max_elevation_deg` and `min_range_km`.
        sun_elevation: Add `sun_elevation_deg`, at the site in the middle of the pass.
        pointing: Add the columns that slews need.
        orbits_out: Files to write the orbits to: TLE as `.tle` or `.txt`, OMM as `.json` or `.csv`.
        stations_out: A CSV file to write, with every site and its other properties, for
            `load_problem(stations=...)`.
        sunlight_out: A CSV file to write, with the times in which each satellite is in sunlight.
        sun_margin: How far above the Earth's edge the Sun's centre must be for that.
        gravity: SGP4's constants: `"wgs72"`, the standard, or `"wgs84"`.
        progress: False hides the progress bar, which is shown only on a terminal.

    Returns:
        The chart, whose times are seconds after midnight UTC of the first day. Its `notes` report
            stale and decayed element sets.

    Raises:
        InputError: An input or an argument is faulty, or the job is above the size limit.
    """
    faults: list[str] = []
    notes: list[str] = []
    attempt = partial(_attempt, faults)
    files, patterns, site_sources = _several(tle), _several(walker), _several(sites)
    tables, pools, parents = _several(elements), _several(pool), _several(around)
    if not (files or patterns or tables or pools):
        faults.append(
            "no satellites: give --tle FILE, --walker PATTERN, --elements FILE or --pool PATTERN"
        )
    if (parents or seed) and not pools:
        faults.append(f"{'--around' if parents else '--seed'} needs --pool")
    begin = attempt(_parse_start, start)
    seconds = attempt(_parse_length, duration)
    least_elevation = attempt(parse_angle, min_elevation, "min elevation", -90)
    if min_sun_elevation is not None:
        min_sun_elevation = attempt(parse_angle, min_sun_elevation, "min sun elevation", -90)
    half_angles = attempt(HalfAngles, half_angle, satellites, encoding, notes)
    least_sun = attempt(parse_angle, sun_margin, "sun margin", -90)
    if least_sun and sunlight_out is None:
        faults.append("--sun-margin needs --sunlight-out")
    if gravity not in tuple(GRAVITY_MODELS):
        faults.append(f"gravity: {gravity!r} is not one of {', '.join(GRAVITY_MODELS)}")
    # Without a sound start, any date serves to find the satellites' own faults.
    fleet = Fleet(begin or datetime.now(UTC), encoding, notes)
    for file in files:
        attempt(fleet.add_element_sets, file)
    for shell, pattern in enumerate(patterns, 1):
        attempt(fleet.add_walker, pattern, f"W{shell}-" if len(patterns) > 1 else "")
    for add, sources in (
        (fleet.add_table, tables),
        (fleet.add_pool, pools),
        (fleet.add_around, parents),
    ):
        for source in sources:
            attempt(add, source)
    places = attempt(
        read_sites, site_sources, site_columns or {}, encoding, notes, stations_out is not None
    )
    inputs = [*files, *tables, *parents, *site_sources, satellites]
    orbit_files = _several(orbits_out)
    outputs = [("--stations-out", stations_out), ("--sunlight-out", sunlight_out)]
    outputs += [("--orbits-out", path) for path in orbit_files]
    for flag, path in outputs:
        if path is not None:
            attempt(check_output, path, flag, inputs, SUFFIXES if flag == "--orbits-out" else ())
    if faults:
        raise InputError(faults)
    check_distinct(outputs)

    end = begin + timedelta(seconds=seconds)
    orbits = fleet.orbits(end, seed)
    names = [orbit.name for orbit in orbits]
    angles = dict(zip(names, half_angles.of(names), strict=True))
    if chosen is not None:
        orbits = only_chosen(orbits, _several(chosen))
    _check_size(len(orbits), len(places), seconds)
    notes += fleet.report_stale(orbits, end)

    midnight = begin.replace(hour=0, minute=0, second=0, microsecond=0)
    first, last = horizon = (begin - midnight).total_seconds(), (end - midnight).total_seconds()
    mask = ElevationMask(places, least_elevation)
    sun, daylight = Sun(midnight), None
    if min_sun_elevation is not None:
        daylight = sun.daylight(places, min_sun_elevation, first, last)
    cone = cache(partial(SensorCone, places))
    degrees = np.array([(site.latitude, site.longitude) for site in places])
    found: list[Floats] = []
    sunlit: dict[str, Floats] = {}
    decayed: list[tuple[Orbit, list[datetime]]] = []
    bar = tqdm(orbits, "simulating", unit=" sat", leave=False, disable=None if progress else True)
    for satellite, orbit in enumerate(bar):
        track = Track(orbit, midnight, gravity)
        times = track.sample_times(first, last)
        span = tuple(times[[0, -1]]) if len(times) else ()
        if span != horizon:
            decayed.append((orbit, [midnight + timedelta(seconds=edge) for edge in span]))
        constraints = [mask, *([cone(angles[orbit.name])] if angles[orbit.name] else [])]
        for seen in find_passes(track, times, constraints) if span else ():
            passes = seen if daylight is None else intersection([seen, daylight])
            opens, closes = _to_milliseconds(np.array(passes[1:]), horizon, inwards=pointing)
            rows = [np.full(len(opens), satellite), passes.site, opens, closes]
            if coordinates:
                rows += list(degrees[passes.site].T)
            if geometry:
                rows += list(measure_passes(track, times[1] - times[0], passes, mask).round(2))
            if sun_elevation:
                middles = sun.positions((opens + closes) / 2)
                rows.append(mask.elevation(middles, passes.site).round(2))
            if pointing:
                vectors = track.pointing(opens, closes, mask.places(passes.site))
                rows += list(vectors.round(_POINTING_DECIMALS))
            found.append(np.array(rows))
        if sunlight_out is not None:
            spans = sunlit_spans(track, times, least_sun) if span else np.empty((2, 0))
            # A row of no length tells a satellite in the dark from one that is not listed.
            sunlit[orbit.name] = spans if spans.size else np.full((2, 1), first)

    columns = ("latitude", "longitude") * bool(coordinates) + COLUMNS * bool(geometry)
    columns += ("sun_elevation_deg",) * bool(sun_elevation) + POINTING_COLUMNS * bool(pointing)
    table = _pass_table(found, columns, orbits, places)
    write_orbits(orbit_files, orbits)
    if sunlight_out is not None:
        write_csv(sunlight_out, sunlight_table(sunlit, midnight))
    if stations_out is not None:
        write_csv(stations_out, stations_table(places))
    return Chart(
        table,
        epoch=pd.Timestamp(midnight),
        satellites=tuple(orbit.name for orbit in orbits),
        stations=tuple(site.name for site in places),
        notes=(*notes, *report_decayed(decayed)),
        sources=(
            f"SGP4 passes of {counted(len(orbits), 'satellite')} over "
            f"{counted(len(places), 'site')} in {format_duration(seconds)} "
            f"from {begin:%Y-%m-%d %H:%M:%S} UTC",
        ),
    )


def _to_milliseconds(edges: Floats, horizon: tuple[float, float], *, inwards: bool) -> Floats:
    """`edges` has the starts and the ends as two rows.

    Rounded inwards, a window holds just those whole milliseconds that the true one holds.
    """
    rounded = edges.round(3)
    if inwards:
        start, end = np.ceil(edges[0] * 1000), np.floor(edges[1] * 1000)
        rounded = np.array([np.minimum(start, end), end]) / 1000
    return np.where(np.isin(edges, horizon), edges, rounded.clip(*horizon))


def _pass_table(
    found: Sequence[Floats], columns: Sequence[str], orbits: Sequence[Orbit], sites: Sequence[Site]
) -> pd.DataFrame:
    """In order of start.

    Each block of `found` has the rows satellite, site, start and end, and then the `columns`.
    """
    rows = np.hstack([np.empty((4 + len(columns), 0)), *found])
    satellite, site, start, end, *values = rows[:, np.argsort(rows[2], kind="stable")]
    return pd.DataFrame(
        {
            "satellite": pd.Index([orbit.name for orbit in orbits])[satellite.astype(int)],
            "station": pd.Index([place.name for place in sites])[site.astype(int)],
            "start": start,
            "end": end,
            **dict(zip(columns, values, strict=True)),
        }
    )


def _attempt(faults: list[str], read: Callable[..., Any], *arguments: Any) -> Any:
    """Keep faults for later, so that all of them are reported at once."""
    try:
        return read(*arguments)
    except UnsupportedError:
        raise
    except InputError as error:
        faults.extend(error.faults)
        return None


def _several(value: object) -> list[Any]:
    if value is None:
        return []
    if isinstance(value, str | os.PathLike | pd.DataFrame) or not isinstance(value, Iterable):
        return [value]
    return list(value)


def _parse_start(value: str | date) -> datetime:
    text = str(value).strip().upper().removesuffix("UTC").strip()
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"start: {value!r} is not a date such as 2030-01-31 or 2030-01-31T12:00+09:00"
        ) from None
    if not 1900 <= moment.year <= 2199:
        raise InputError(f"start: the year is {moment.year}; it must be from 1900 to 2199")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _parse_length(value: Duration) -> float:
    seconds = parse_duration(value)
    if seconds < 0.001:
        raise InputError(f"duration: {value} is too short; it must be 1 ms or more")
    if seconds > MOST_DAYS * DAY:
        raise InputError(f"duration: {value} is above the limit of {MOST_DAYS:,} days")
    return seconds


def _check_size(satellites: int, sites: int, seconds: float) -> None:
    seconds = max(seconds, _LEAST_PAIR_SECONDS)
    size = satellites * sites * seconds / DAY
    if size > MOST_PAIR_DAYS:
        raise UnsupportedError(
            f"{counted(satellites, 'satellite')} × {counted(sites, 'site')} × "
            f"{format_duration(seconds)} is {size:,.0f} satellite-site-days, and the "
            f"limit is {MOST_PAIR_DAYS:,}; simulate groups of satellites or sites into separate "
            "files, which the other commands read together"
        )
