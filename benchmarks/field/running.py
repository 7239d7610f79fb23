"""The runs of a public benchmark's cases, each verified, and their table."""

import argparse
import csv
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks import runs
from benchmarks.field import verifiers
from constellation_opt import InputError

INSTALL = 'install what the benchmarks need, with pip install ".[benchmarks]"'
_WHAT_TO_CLONE = "clone the GitHub repository Mtrya/astro-reason at ffd1e89, and name it"
_DEFAULT_SPLIT = "test"
_OURS, _PEER = "ours", "CP-SAT"
# By this share of it, a run's own value may differ from the verifier's.
_TOLERANCE = 1e-5


class Benchmark(NamedTuple):
    """`folder` and `verifier` are paths in the clone. `decimals` is by objective."""

    folder: str
    verifier: str
    verify: Callable[[Path, Path, Path], verifiers.Verdict]
    decimals: dict[str, int]


BENCHMARKS = {
    "aeossp": Benchmark("aeossp_standard", "verifier/run.py", verifiers.aeossp, {"value": 4}),
    "satnet": Benchmark("satnet", "verifier.py", verifiers.satnet, {"time": 0, "fair": 3}),
    "revisit": Benchmark(
        "revisit_constellation", "verifier/run.py", verifiers.revisit, {"cost": 0}
    ),
}


def run(args: argparse.Namespace) -> int:
    benchmark = BENCHMARKS[args.benchmark]
    objective = vars(args).get("objective") or next(iter(benchmark.decimals))
    cases = _cases(args, benchmark)
    record = runs.Record(f"{args.benchmark}-{objective}", args.records)
    solutions = record.path.with_suffix("").resolve()
    given = [f"--{name}={getattr(args, name)}" for name in args.adapter_flags]
    methods = {_OURS: (range(args.seeds), given), _PEER: (runs.peer_seeds(args), ["--peer"])}
    with record.measuring():
        for name, case in cases.items():
            for method, (seeds, flags) in methods.items():
                for seed in seeds:
                    out = solutions / f"{name}-{method}-{seed}.json"
                    words = [args.benchmark, case, f"--out={out}", f"--seed={seed}", *flags]
                    words += [f"--time-limit={args.time_limit}"]
                    done = runs.measure(["-m", __package__, *words], args.time_limit)
                    if not done.fault:
                        _verify(done, benchmark, objective, args.folder.resolve(), case, out)
                    record.add(name, method, seed, args.time_limit, done)
                    if done.fault:
                        record.complain(f"{name}: a run of {method} has no value that counts")
    measured = [name for name in cases if record.runs[name, _OURS]]
    return record.finish([_row(name, objective, record, args) for name in measured])


def _cases(args: argparse.Namespace, benchmark: Benchmark) -> dict[str, Path]:
    """A case outside the default split is called SPLIT/CASE, and runs only if it is asked for."""
    pattern = f"benchmarks/{benchmark.folder}/dataset/cases/*/*"
    found = (
        [p for p in sorted(args.folder.resolve().glob(pattern)) if p.is_dir()]
        if args.folder
        else []
    )
    if not found:
        raise InputError(f"the cases of {args.benchmark} are needed: {_WHAT_TO_CLONE}")
    cases = {f"{p.parent.name}/{p.name}".removeprefix(f"{_DEFAULT_SPLIT}/"): p for p in found}
    splits = {name: {path.parent.name} for name, path in cases.items()}
    return {name: cases[name] for name in runs.chosen(splits, args.only or [_DEFAULT_SPLIT])}


def _verify(
    done: runs.Run, benchmark: Benchmark, objective: str, clone: Path, case: Path, out: Path
) -> None:
    """A run that the verifier rejects, or scores otherwise, gets a fault."""
    if done.get("value") is None:
        done.fault = "no schedule"
    elif not (clone / "benchmarks" / benchmark.folder / benchmark.verifier).is_file():
        done.message = "not verified, as the folder has no verifier"
    else:
        try:
            verdict = benchmark.verify(clone, case, out)
        except (subprocess.SubprocessError, KeyError, ValueError) as error:
            done.message = f"not verified: {error}"
            return
        score, value = verdict.scores.get(objective), done.get("value")
        if not verdict.faults and abs(score - value) > _TOLERANCE * abs(value):
            verdict.faults.append(f"the run says {value}, and the verifier {score}")
        done.figures |= {"verified": not verdict.faults, "scores": verdict.scores}
        done.fault = "invalid" if verdict.faults else ""
        done.message = verdict.faults[0] if verdict.faults else "verified"


def _row(
    name: str, objective: str, record: runs.Record, args: argparse.Namespace
) -> dict[str, object]:
    own, peer = record.runs[name, _OURS], record.runs[name, _PEER]
    decimals = BENCHMARKS[args.benchmark].decimals[objective]
    return {
        "Case": f"{args.benchmark} {name}",
        "Objective": objective,
        "Limit": f"{args.time_limit:g}",
        "Value": runs.values(own, decimals),
        "Bound": runs.spread((done.get("bound") for done in own), decimals),
        **runs.time_and_memory(own),
        "Verified": f"{sum(bool(done.get('verified')) for done in own)}/{len(own)}",
        "Published": _published().get((args.benchmark, name, objective), ""),
        _PEER: runs.values(peer, decimals),
    }


def _published() -> dict[tuple[str, str, str], str]:
    """docs/benchmarks.md says whose these figures are."""
    with Path(__file__).with_name("published.csv").open(encoding="utf-8") as file:
        return {
            (r["benchmark"], r["case"], r["objective"]): r["value"] for r in csv.DictReader(file)
        }
