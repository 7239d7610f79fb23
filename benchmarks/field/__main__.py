"""python -m benchmarks.field BENCHMARK CASE --out FILE.json --time-limit S

Solves a case folder of a public benchmark, and writes the solution in that benchmark's format.
The last line of output is JSON with `value` and `bound`.

Each module of this package is a benchmark. Its `run(args)` gives the solution and those figures.
It may have an `add_arguments(parser)` for flags of its own.
"""

import argparse
import json
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from constellation_opt import ConstellationError
from constellation_opt.support.files import prepare_folder, write_text


def main(words: list[str] | None = None) -> int:
    words = sys.argv[1:] if words is None else words
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = [module.name for module in modules if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.field")
    benchmarks = parser.add_subparsers(dest="benchmark", required=True)
    for name in names:
        own = benchmarks.add_parser(name)
        own.add_argument("case", type=Path, help="the case's folder")
        own.add_argument("--out", type=Path, required=True, metavar="FILE.json")
        own.add_argument("--time-limit", type=float, default=60.0, metavar="S")
        # Only the one that runs is imported, since each has dependencies of its own.
        if words[:1] == [name]:
            module = import_module(f"{__package__}.{name}")
            getattr(module, "add_arguments", lambda _: None)(own)
    args = parser.parse_args(words)
    try:
        prepare_folder(args.out.parent)
        solution, figures = module.run(args)
        write_text(args.out, json.dumps(solution, indent=1) + "\n")
    except (ConstellationError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(json.dumps(figures))
    return 0


if __name__ == "__main__":
    sys.exit(main())
