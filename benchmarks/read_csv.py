"""Time `read_contacts` on a large CSV file against pandas.read_csv plus its date parsing.

python benchmarks/read_csv.py [--rows N] [--repeats N]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from constellation_opt import read_contacts

TARGET_RATIO = 3
SPELLINGS = {
    "windows, ISO 8601": ["start", "end"],
    "instants, ISO 8601": ["time"],
    "seconds, no dates to parse": [],
}


def write_chart(path: Path, rows: int, columns: list[str]) -> None:
    random = np.random.default_rng(0)
    offsets = np.sort(random.integers(0, 30 * 86_400_000, rows))
    dates = np.datetime64("2030-01-01", "ms") + offsets
    table = pd.DataFrame(
        {
            "satellite": np.char.add("Sat-", random.integers(0, 500, rows).astype(str)),
            "station": np.char.add("Site-", random.integers(0, 100, rows).astype(str)),
        }
    )
    for column in columns:
        table[column] = np.datetime_as_string(dates)
        dates = dates + random.integers(10_000, 600_000, rows)
    if not columns:
        table["time"] = offsets / 1000
    table.to_csv(path, index=False)


def read_with_pandas(path: Path, columns: list[str]) -> pd.DataFrame:
    table = pd.read_csv(path)
    for column in columns:
        table[column] = pd.to_datetime(table[column], format="ISO8601")
    return table


def timed(clock: Callable[[], float], read: Callable[..., object], *arguments: object) -> float:
    started = clock()
    result = read(*arguments)
    elapsed = clock() - started
    del result
    return elapsed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="the best run counts")
    parser.add_argument("--cpu", action="store_true", help="process time, for a busy machine")
    args = parser.parse_args()
    clock = time.process_time if args.cpu else time.perf_counter

    print(f"| {args.rows:,} rows | pandas (s) | read_contacts (s) | ratio |\n|---|---|---|---|")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "contacts.csv"
        for label, columns in SPELLINGS.items():
            write_chart(path, args.rows, columns)
            runs = [
                (timed(clock, read_with_pandas, path, columns), timed(clock, read_contacts, path))
                for _ in range(args.repeats)
            ]
            theirs, ours = np.min(runs, axis=0)
            worst = max(worst, ours / theirs) if columns else worst
            print(f"| {label} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.2f} |", flush=True)
    print(
        f"\nTarget with dates: under {TARGET_RATIO}. {'Met' if worst < TARGET_RATIO else 'Missed'}."
    )
    return int(worst >= TARGET_RATIO)


if __name__ == "__main__":
    raise SystemExit(main())
