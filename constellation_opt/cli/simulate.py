"""`simulate`: a contact chart from orbits and sites."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from constellation_opt.cli.inputs import print_notes
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import write_csv
from constellation_opt.support.units import counted

if TYPE_CHECKING:
    from constellation_opt.problems.chart import Chart


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--tle",
        "--omm",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="element sets: TLE, or OMM as JSON, XML, CSV or KVN",
    )
    add(
        "--walker",
        nargs="+",
        action="extend",
        default=[],
        metavar="PATTERN",
        help="[star:]inclination:satellites/planes/phasing@altitude, such as 53:24/3/1@550km",
    )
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
        nargs="+",
        action="extend",
        default=[],
        type=_column_and_header,
        metavar="COLUMN=HEADER",
        help="the header of station, latitude, longitude, height or min_elevation: latitude=Y",
    )
    add("--start", required=True, metavar="DATE", help="2030-01-31 or 2030-01-31T12:00 (UTC)")
    add("--duration", required=True, metavar="T", help="seconds, or 90min, 24h, 7d")
    add("--min-elevation", default=0.0, metavar="DEG", help="least elevation at the site (0)")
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
    add("--geometry", action="store_true", help="add each pass's max_elevation_deg, min_range_km")
    add(
        "--stations-out",
        metavar="FILE.csv",
        help="also write every site with its other properties, for solve --stations",
    )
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

    check_output(args.out, "--out", [*args.tle, *args.sites, args.satellites])
    check_distinct(
        {
            "--out": args.out,
            "--stations-out": args.stations_out,
            "--sunlight-out": args.sunlight_out,
        }
    )
    if len(dict(args.site_column)) < len(set(args.site_column)):
        raise InputError("--site-column: one column is given two headers")
    chart = simulate(
        tle=args.tle,
        walker=args.walker,
        sites=args.sites,
        site_columns=dict(args.site_column),
        start=args.start,
        duration=args.duration,
        min_elevation=args.min_elevation,
        half_angle=args.half_angle,
        encoding=args.encoding,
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
