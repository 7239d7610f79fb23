"""`simulate`: a contact chart from orbits and sites."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from constellation_opt.cli.inputs import print_notes
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import protect_inputs, write_csv
from constellation_opt.support.units import counted

if TYPE_CHECKING:
    from constellation_opt.problems.chart import Chart


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add(
        "--tle",
        "--omm",
        **several,
        metavar="FILE",
        help="element sets: TLE, or OMM as JSON, XML, CSV or KVN",
    )
    add(
        "--walker",
        **several,
        metavar="PATTERN",
        help="[star:]inclination:satellites/planes/phasing@altitude, such as 53:24/3/1@550km",
    )
    add("--elements", **several, metavar="FILE", help="a table of Keplerian elements")
    add(
        "--pool",
        **several,
        metavar="PATTERN",
        help="inclinations:satellites@altitudes, as 40..100:200@500..700km or sso:50@600km",
    )
    add("--around", **several, metavar="FILE", help="element sets to refine the pool around")
    add("--seed", type=int, default=0, metavar="N", help="each gives the pool other candidates (0)")
    add("--chosen", metavar="RESULT", help="keep only the satellites that this result chose")
    add(
        "--sites",
        nargs="+",
        action="extend",
        required=True,
        metavar="FILE",
        help="a table of station,latitude,longitude[,height][,min_elevation], or GeoJSON points",
    )
    add(
        "--site-column",
        **several,
        type=_column_and_header,
        metavar="COLUMN=HEADER",
        help="the header of station, latitude, longitude, height or min_elevation: latitude=Y",
    )
    add("--start", required=True, metavar="DATE", help="2030-01-31 or 2030-01-31T12:00 (UTC)")
    add("--duration", required=True, metavar="T", help="seconds, or 90min, 24h, 7d")
    add("--min-elevation", default=0.0, metavar="DEG", help="least elevation at the site (0)")
    light = parser.add_mutually_exclusive_group().add_argument
    light(
        "--min-sun-elevation", metavar="DEG", help="least elevation of the Sun at the site (none)"
    )
    light(
        "--daylight",
        dest="min_sun_elevation",
        action="store_const",
        const=0.0,
        help="keep passes in daylight only: --min-sun-elevation 0",
    )
    add("--half-angle", metavar="DEG", help="half-angle of a sensor cone around nadir (none)")
    add("--satellites", metavar="FILE", help="a table of satellite,half_angle, for each one's own")
    add(
        "--gravity",
        default="wgs72",
        metavar="NAME",
        help="SGP4's constants: wgs72 (default), wgs84",
    )
    add("--encoding", metavar="NAME", help="code page of text that is not Unicode, such as cp1251")
    add("--out", required=True, metavar="FILE.csv", help="the table satellite,station,start,end")
    add("--coordinates", action="store_true", help="add latitude and longitude, for a map")
    add("--geometry", action="store_true", help="add each pass's max_elevation_deg, min_range_km")
    add(
        "--stations-out",
        metavar="FILE.csv",
        help="also write every site with its other properties, for solve --stations",
    )
    add("--sun-elevation", action="store_true", help="add each pass's sun_elevation_deg")
    add("--orbits-out", **several, metavar="FILE", help="also write the orbits: .tle, .json, .csv")
    add("--pointing", action="store_true", help="add the columns that slews need")
    add("--sunlight-out", metavar="FILE.csv", help="also write when each satellite is in sunlight")
    add(
        "--sun-margin",
        default=0.0,
        metavar="DEG",
        help="least angle of the Sun above the Earth (0)",
    )


def run(args: argparse.Namespace) -> int:
    from constellation_opt.orbits import simulate
    from constellation_opt.orbits.output import check_distinct, check_output, dated_table

    inputs = [*args.tle, *args.elements, *args.around, *args.sites, args.satellites, args.chosen]
    check_output(args.out, "--out", inputs)
    outputs = [
        ("--out", args.out),
        ("--stations-out", args.stations_out),
        ("--sunlight-out", args.sunlight_out),
        *(("--orbits-out", path) for path in args.orbits_out),
    ]
    check_distinct(outputs)
    protect_inputs(args.orbits_out, [args.chosen], "--orbits-out")
    if len(dict(args.site_column)) < len(set(args.site_column)):
        raise InputError("--site-column: one column is given two headers")
    chart = simulate(
        tle=args.tle,
        walker=args.walker,
        elements=args.elements,
        pool=args.pool,
        around=args.around,
        seed=args.seed,
        chosen=None if args.chosen is None else _chosen_satellites(args.chosen),
        sites=args.sites,
        site_columns=dict(args.site_column),
        start=args.start,
        duration=args.duration,
        min_elevation=args.min_elevation,
        min_sun_elevation=args.min_sun_elevation,
        sun_elevation=args.sun_elevation,
        orbits_out=args.orbits_out,
        half_angle=args.half_angle,
        encoding=args.encoding,
        coordinates=args.coordinates,
        geometry=args.geometry,
        stations_out=args.stations_out,
        satellites=args.satellites,
        gravity=args.gravity,
        pointing=args.pointing,
        sunlight_out=args.sunlight_out,
        sun_margin=args.sun_margin,
    )
    print_notes([*chart.notes, *_absentees(chart)])
    write_csv(args.out, dated_table(chart))
    print(
        f"wrote {counted(len(chart), 'contact')} to {args.out}: {chart.sources[0]}", file=sys.stderr
    )
    return 0


def _chosen_satellites(path: str) -> list[str]:
    """If the run did not choose among satellites, those that its schedule uses."""
    from constellation_opt.results.result import Result

    result = Result.load(path)
    if result.chosen is None:
        raise InputError(f"--chosen: {path} has no schedule; its status is {result.status}")
    return list(result.selected.get("satellite", result.schedule["satellite"]))


def _column_and_header(text: str) -> tuple[str, str]:
    column, _, header = text.partition("=")
    if not header.strip():
        raise argparse.ArgumentTypeError(f"write COLUMN=HEADER, not just {text!r}")
    return column.strip(), header


def _absentees(chart: Chart) -> Iterator[str]:
    """The file has no row for them, though a site without a contact has the largest gap."""
    from constellation_opt.support.units import some

    satellites, stations = set(chart.table["satellite"]), set(chart.table["station"])
    if names := [name for name in chart.satellites if name not in satellites]:
        yield f"{counted(len(names), 'satellite')} without a pass: {some(names)}"
    if names := [name for name in chart.stations if name not in stations]:
        yield (
            f"{counted(len(names), 'site')} without a pass, whose gaps `solve` counts only if "
            f"--stations lists them, as the file of --stations-out does: {some(names)}"
        )
