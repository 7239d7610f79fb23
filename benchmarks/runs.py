"""What all benchmarks share: a run as a timed process, the record of runs, and their table."""

import argparse
import csv
import json
import math
import os
import platform
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from constellation_opt import ConstellationError, InputError
from constellation_opt.support.clock import Clock
from constellation_opt.support.cores import usable_cores
from constellation_opt.support.files import prepare_folder, write_text
from constellation_opt.support.supervisor import Tree

ROOT = Path(__file__).resolve().parents[1]
OUT = ROOT / "out" / "benchmarks"
FAILED = "failed"
# A process that is still there so many seconds after its limit is killed.
_GRACE_SECONDS = 120
# From this size a number is written with a power of ten.
_LARGE = 1e7
_COMPILE = """
from constellation_opt.search.kernels.loading import load_kernels
from constellation_opt.support.clock import Clock
load_kernels(Clock())
load_kernels(Clock(), for_packing=True)
"""


@dataclass
class Run:
    """Time and memory are those of the whole process, with its children.

    `figures` is the JSON that it printed last, and `fault` says why it has no value that counts.
    """

    seconds: float
    gigabytes: float
    figures: dict[str, Any] = field(default_factory=dict)
    fault: str = ""
    message: str = ""

    def get(self, name: str) -> Any:
        return None if self.fault else self.figures.get(name)


def measure(words: Sequence[object], limit: float, folder: Path = ROOT) -> Run:
    """Run Python with these arguments in `folder`. A failure is a run with a fault."""
    # In any folder, it is this clone's package that runs, and not another installed copy.
    imports = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": imports}
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        clock = Clock(limit + _GRACE_SECONDS)
        command = [sys.executable, *map(str, words)]
        tree = Tree(psutil.Popen(command, cwd=folder, env=environment, stdout=out, stderr=err))
        try:
            ended = tree.wait(clock)
            run = Run(clock.elapsed, tree.peak / 1e9)
        finally:
            code = tree.close()
        out.seek(0)
        err.seek(0)
        printed, errors = out.read().splitlines(), err.read().decode(errors="replace").splitlines()
    with suppress(IndexError, ValueError):
        run.figures = json.loads(printed[-1])
    if not ended:
        run.fault, run.message = FAILED, "killed, long after its limit"
    elif code and not run.figures:
        run.fault, run.message = FAILED, errors[-1] if errors else f"exit code {code}"
    return run


def solve(words: Sequence[object], limit: float, seed: int, folder: Path = ROOT) -> Run:
    """`constellation-opt solve`. The stand-in for a schedule that a solver lacks does not count."""
    from constellation_opt.scheduling.stage import FALLBACK

    flags = ["--json", "--quiet", f"--time-limit={limit}", f"--seed={seed}"]
    run = measure(["-m", "constellation_opt", "solve", *words, *flags], limit, folder)
    if "million nonzeros" in run.message:
        run.fault = "too large"
    elif not run.fault and (run.get("value") is None or run.get("method") == FALLBACK):
        run.fault = "no schedule"
    # The result holds the whole problem, which is too much to keep for every run.
    contacts = run.figures.get("problem", {}).get("contacts", {}).get("time", {}).get("values", ())
    kept = ("status", "objective", "value", "bound", "gap", "timings", "methods")
    run.figures = {name: run.figures.get(name) for name in kept} | {"contacts": len(contacts)}
    return run


def compile_kernels() -> Run:
    """Else the first run would, and take that much longer."""
    return measure(["-c", _COMPILE], _GRACE_SECONDS)


class Record:
    """Prints each run and appends it to a CSV file. `runs` has them by case and method."""

    _COLUMNS = ("case", "method", "seed", "limit", "seconds", "gigabytes", "value", "bound")

    def __init__(self, name: str, folder: Path) -> None:
        prepare_folder(folder)
        self.path = folder / f"{name}-{time.strftime('%Y%m%d-%H%M%S')}.csv"
        self.runs: defaultdict[tuple[str, str], list[Run]] = defaultdict(list)
        self.is_sound = True
        self._append([*self._COLUMNS, "fault", "message", "figures"])

    def add(self, case: str, method: str, seed: int, limit: float, run: Run) -> None:
        self.runs[case, method].append(run)
        value, bound = run.get("value"), run.get("bound")
        spent = [f"{run.seconds:.2f}", f"{run.gigabytes:.3f}"]
        details = [run.fault, run.message, json.dumps(run.figures)]
        self._append([case, method, seed, limit, *spent, value, bound, *details])
        found = [f"{name} {run.get(name):.7g}" for name in ("value", "bound") if _has(run, name)]
        words = [run.fault, *found, f"{run.seconds:.1f} s", f"{run.gigabytes:.2f} GB", run.message]
        print(f"{case}, {method}, seed {seed}: {', '.join(filter(None, words))}", flush=True)

    def complain(self, text: str) -> None:
        """The benchmark goes on, and exits with 1."""
        self.is_sound = False
        print(f"error: {text}", file=sys.stderr, flush=True)

    @contextmanager
    def measuring(self) -> Iterator[None]:
        """Ctrl-C ends the runs, so that those which are done still get their table."""
        print(f"On {machine()}. Each run goes to {self.path}.", flush=True)
        try:
            if (compiling := compile_kernels()).fault:
                self.complain(f"the kernels did not compile: {compiling.message}")
            yield
        except KeyboardInterrupt:
            self.complain("interrupted, so the table lacks runs")

    def finish(self, rows: Sequence[dict[str, object]]) -> int:
        """Print the table, store it beside the runs, and give the exit code."""
        write_text(self.path.with_suffix(".md"), text := table(rows))
        print(f"\n{text}", end="")
        return 0 if self.is_sound else 1

    def _append(self, cells: Iterable[object]) -> None:
        with self.path.open("a", encoding="utf-8", newline="") as file:
            csv.writer(file).writerow(cells)


def _has(run: Run, name: str) -> bool:
    return run.get(name) is not None


def spread(numbers: Iterable[float | None], decimals: int = 0) -> str:
    """The median, and the range if it shows at this precision."""
    known = [number for number in numbers if number is not None]
    if not known:
        return "none"
    middle, power = statistics.median(known), 0
    if _LARGE <= middle < math.inf:
        power, decimals = int(math.log10(middle)), 3
    median, least, most = (
        f"{number / 10**power:,.{decimals}f}" for number in (middle, min(known), max(known))
    )
    return (median if least == most else f"{median} ({least}–{most})") + f"e{power}" * bool(power)


def values(runs: Sequence[Run], decimals: int = 0) -> str:
    """The spread of the values, and what became of the runs that have none."""
    return with_faults(spread((run.get("value") for run in runs), decimals), runs)


def with_faults(cell: str, runs: Sequence[Run]) -> str:
    faults = [run.fault for run in runs if run.fault]
    kinds = ", ".join(dict.fromkeys(faults))
    if len(faults) == len(runs):
        return kinds
    return f"{cell}; {kinds} in {len(faults)} of {len(runs)}" if faults else cell


def percent_gaps(runs: Sequence[Run]) -> str:
    """The status alone would not do: it is optimal once a run is within its `--gap`."""
    if runs and all(run.get("status") == "optimal" and not run.get("gap") for run in runs):
        return "optimal"
    return spread((100 * run.get("gap") for run in runs if _has(run, "gap")), 2)


def time_and_memory(runs: Sequence[Run]) -> dict[str, object]:
    seconds = spread((run.seconds for run in runs), 1)
    return {"Seconds": seconds, "GB": f"{max(run.gigabytes for run in runs):.2f}"}


def table(rows: Sequence[dict[str, object]]) -> str:
    """Markdown, with a column for each key."""
    heads = list(dict.fromkeys(head for row in rows for head in row))
    cells = [heads, *([str(row.get(head, "")) for head in heads] for row in rows)]
    lines = ["| " + " | ".join(line) + " |\n" for line in cells]
    return "".join([lines[0], "|---" * len(heads) + "|\n", *lines[1:]]) if rows else ""


def machine() -> str:
    name = platform.processor() or platform.machine()
    with suppress(OSError):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        name = next((line.split(":")[1].strip() for line in lines if "model name" in line), name)
    return f"{usable_cores()} cores of {name}, Python {platform.python_version()}"


def positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def above_zero(text: str) -> float:
        with suppress(ValueError):
            if 0 < kind(text) < math.inf:
                return kind(text)
        whole = " whole" * (kind is int)
        raise argparse.ArgumentTypeError(f"{text!r} is not a{whole} number above 0")

    return above_zero


def add_arguments(parser: argparse.ArgumentParser, limit: float | None = None) -> None:
    add = parser.add_argument
    add("--seeds", type=positive(int), default=3, metavar="N", help="runs of each case (3)")
    add("--only", nargs="+", default=[], metavar="NAME", help="these cases, or groups of them")
    default = f"{limit:g}" if limit else "each case's own"
    add("--time-limit", type=positive(float), default=limit, metavar="S", help=f"({default})")
    add("--records", type=Path, default=OUT, metavar="DIR", help="for the runs (out/benchmarks)")


def add_peer_arguments(parser: argparse.ArgumentParser, peer: str) -> None:
    parser.add_argument("--peer", action="store_true", help=f"run {peer} too")
    parser.add_argument("--peer-seeds", type=positive(int), metavar="N", help="(as --seeds)")


def peer_seeds(args: argparse.Namespace) -> range:
    return range(args.peer_seeds or (args.seeds if args.peer else 0))


def chosen(names: dict[str, set[str]], only: Sequence[str]) -> list[str]:
    """The cases that `--only` asks for. `names` has each case, and what else it answers to."""
    known = set(names).union(*names.values())
    if unknown := [name for name in only if name not in known]:
        raise InputError(f"--only: no case is called {unknown[0]}; there are {', '.join(names)}")
    return [case for case, others in names.items() if not only or {case, *others} & {*only}]


def guarded(command: Callable[[argparse.Namespace], int], args: argparse.Namespace) -> int:
    """The exit code. Bad input gets one line."""
    try:
        return command(args)
    except (ConstellationError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
