"""`constellation-opt plan`"""

import argparse
import warnings
from dataclasses import replace

from constellation_opt.cli.inputs import print_notes
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import counted

_MOST_CHANGES_LISTED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT", help="what solve wrote with --out, or a result's JSON")
    add("--out", metavar="DIR", help="write the files here; without it, only show what changed")
    add("--format", metavar="F,...", help="any of ics, csv, stk (default: ics)")
    add("--by", choices=("station", "satellite"), default="station", help="default: station")
    add("--start", metavar="T", help="leave out the contacts that are over by then")
    add("--end", metavar="T", help="leave out the contacts that start then or later")
    add = parser.add_argument_group("dates").add_argument
    add("--epoch", metavar="DATE", help="the date of time 0, if the chart has plain numbers")
    add("--stations", metavar="FILE", help="a table with the columns station and timezone")
    add("--encoding", metavar="NAME", help="that table's code page, if it is not Unicode")
    add("--timezone", metavar="ZONE", help="for stations without one (default: the chart's)")
    add = parser.add_argument_group("changes").add_argument
    add("--since", action="append", metavar="RESULT", help="the plan before; repeat, oldest first")
    add("--match-within", metavar="T", help="a pass that moved this far is the same (default: 60s)")
    add("--all", action="store_true", help="list every change, not just each one's first ten")


def run(args: argparse.Namespace) -> int:
    from constellation_opt.handover import api, changes, revisions
    from constellation_opt.handover.local_times import LocalTimes

    result = revisions.revised(revisions.loaded(args.result), args.since, args.match_within)
    if args.out is None and (args.format or not result.revision):
        raise InputError(
            "give --out DIR for the files"
            + ("" if args.format else ", or --since RESULT to see what changed")
        )
    times = LocalTimes(result.problem, args.epoch, args.timezone, args.stations, args.encoding)
    period = api.period_of(times, args.start, args.end)
    if args.out is None:
        print_notes(times.notes)
    else:
        names = ("by", "start", "end", "epoch", "timezone", "stations", "encoding")
        options = {name: getattr(args, name) for name in names}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            files = api.plan(result, args.out, format=args.format or "ics", **options)
        print_notes(str(warning.message) for warning in caught if warning.category is UserWarning)
        print(f"wrote {counted(len(files), 'file')} in {args.out}")
    if result.revision:
        revision = revisions.revision_of(result)
        print(f"since the earlier plan: {changes.change_summary(revision)}")
        rows = revision.changes
        inside = period.holds(rows["start"], rows["end"])
        inside |= period.holds(rows["was_start"], rows["was_end"])
        if not inside.all():
            print(f"in this period: {counted(inside.sum(), 'change')}")
        table = changes.change_table(replace(revision, changes=rows[inside]), args.by)
        most = None if args.all else _MOST_CHANGES_LISTED
        for line in changes.change_lines(table, args.by, times.describe, most):
            print(line)
    return 0
