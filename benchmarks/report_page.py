"""Time a result's page in headless Chromium: opening, zooming, filtering, searching and sorting."""

import argparse
import os
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import constellation_opt as co
from benchmarks import runs
from constellation_opt import report
from constellation_opt.problems.chart import Chart

WEEK, SATELLITES, STATIONS = 7 * 86_400, 60, 54
FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking "
    "disable-component-update disable-sync no-proxy-server"
)
# Each action is timed in the page, until its result is drawn.
ACTIONS = {
    "zoom": "part('in').click()",
    "rows": "part('role').value = 'satellite'; part('role').onchange()",
    "filter": "part('filter').value = 'G1'; part('filter').oninput()",
    "search": "part('search').value = 'G17'; part('search').oninput()",
    "sort": "part('head').querySelector('button').click()",
}
TIMED = """
const part = (name) => document.querySelector(`[data-part=${name}]`), began = performance.now();
%s;
const frame = () => new Promise(requestAnimationFrame);
return frame().then(frame).then(frame).then(() => performance.now() - began);
"""
READY = """
return new Promise(function wait(done) {
  const { ready } = document.body.dataset;
  ready ? done(Number(ready)) : setTimeout(wait, 20, done);
});
"""


def week(contacts: int) -> co.Result:
    """Random windows. With no cadence all are chosen, which makes the largest page."""
    random = np.random.default_rng(0)
    start = random.uniform(0, WEEK, contacts).round(3)
    columns = {
        "satellite": [f"S{n}" for n in random.integers(SATELLITES, size=contacts)],
        "station": [f"G{n}" for n in random.integers(STATIONS, size=contacts)],
        "start": start,
        "end": start + random.uniform(30, 600, contacts).round(3),
    }
    chart = Chart(pd.DataFrame(columns), pd.Timestamp("2030-01-01", tz="UTC"))
    return co.Result(
        co.Problem(chart, 0), np.ones(contacts, bool), "feasible", "l1", contacts, None
    )


def programs() -> tuple[str | None, str | None]:
    return shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which(
        "chromedriver"
    )


def chromium() -> Any:
    """A browser that can look up no host, and that keeps its console and its requests."""
    from selenium import webdriver

    browser, driver = programs()
    if not (browser and driver):
        raise SystemExit("chromium and chromedriver must be on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS.split() + ["no-sandbox"] * as_root:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument("--window-size=1200,1000")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def measure(page: Path) -> dict[str, float]:
    """In a new browser, so that no script is compiled already."""
    with chromium() as browser:
        browser.get(page.resolve().as_uri())
        times = {"open": browser.execute_script(READY)}
        times |= {name: browser.execute_script(TIMED % code) for name, code in ACTIONS.items()}
    return {name: round(milliseconds / 1000, 3) for name, milliseconds in times.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contacts", type=int, nargs="+", default=[10_000, 150_000])
    parser.add_argument("--repeats", type=runs.positive(int), default=3)
    parser.add_argument("--out", type=Path, help="keep the pages in this folder")
    args = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for contacts in args.contacts:
            result, began = week(contacts), time.perf_counter()
            (page,) = report.write_report(result, Path(args.out or scratch) / f"{contacts}.html")
            written = time.perf_counter() - began
            opened = [measure(page) for _ in range(args.repeats)]
            print(f"{contacts:,} contacts, written in {written:.1f} s: {opened}", flush=True)
            slowest = (max(times[name] for name in ACTIONS) for times in opened)
            rows.append(
                {
                    "Contacts": f"{contacts:,}",
                    "MB": f"{page.stat().st_size / 1e6:.1f}",
                    "Seconds to open": runs.spread((times["open"] for times in opened), 2),
                    "Slowest action": runs.spread(slowest, 2),
                }
            )
    print(f"\n{runs.table(rows)}", end="")


if __name__ == "__main__":
    main()
