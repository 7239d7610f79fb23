"""`constellation-opt report`"""

import argparse
import warnings

from constellation_opt.cli.inputs import print_notes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="DIR", help="what solve or compare wrote with --out, or a result's JSON")
    add("--out", metavar="PATH", help="a folder or FILE.html (default: DIR/report.html)")
    add("--figures", metavar="F,...", help="also write the figures as any of png, svg, pdf")
    add("--tables", metavar="F,...", help="also write the tables as any of csv, md, tex")
    add("--station", metavar="NAME", help="draw this one's gaps (default: the worst served)")
    add("--since", metavar="RESULT", help="show what changed since this plan")


def run(args: argparse.Namespace) -> int:
    from constellation_opt.report import write_report

    formats = {"figures": args.figures or (), "tables": args.tables or ()}
    with warnings.catch_warnings(record=True) as caught:
        written = write_report(
            args.source, args.out, station=args.station, since=args.since, **formats
        )
    notes = (str(warning.message) for warning in caught if warning.category is UserWarning)
    print_notes(dict.fromkeys(notes))
    print(*written, sep="\n")
    return 0
