import json
import os
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

import constellation_opt as co
from constellation_opt import report
from tests.conftest import need
from tests.report.conftest import HOSTILE, Page, result_of, runs_of, svg_texts


def read(path):
    return Page(path.read_text(encoding="utf-8"))


def page_of(source, folder):
    return read(report.write_report(source, folder)[0])


def test_the_report_of_a_saved_result(cli, solved, tmp_path):
    solved.save(tmp_path)
    run = cli("report", tmp_path)
    assert (run.code, run.out, run.err) == (0, f"{tmp_path / 'report.html'}\n", "")
    page = read(tmp_path / "report.html")
    assert page.sections[:4] == ["timeline", "revisit", "gaps", "progress"]
    assert len(page.images) == 4
    assert f"Value{solved.value:,} s" in page.text
    assert "Then l2" in page.text and solved.explanation[0] in page.text
    assert len(page.rows) == 1 + 8 + 1 + solved.chosen.sum()


def test_figures_and_tables_go_beside_the_page(cli, solved, tmp_path):
    solved.save(tmp_path / "a.json")
    words = ["--figures", "svg,pdf", "--tables", "md", "--station", "Paris"]
    run = cli("report", tmp_path / "a.json", "--out", tmp_path / "new" / "p.html", *words)
    figures = ("timeline", "revisit", "gaps", "progress")
    names = {f"p-{name}.{kind}" for name in figures for kind in ("svg", "pdf")}
    names |= {"p.html", "p-stations.md", "p-schedule.md"}
    assert {path.name for path in (tmp_path / "new").iterdir()} == names
    assert set(run.out.splitlines()) == {str(tmp_path / "new" / name) for name in names}
    assert "station Paris" in svg_texts((tmp_path / "new" / "p-gaps.svg").read_bytes())


def test_an_infeasible_result_says_why(tmp_path):
    result = co.solve(co.example(), formulation="strong", max_gap="1h")
    page = page_of(result, tmp_path)
    assert "infeasible" in page.text and "No schedule obeys these rules together" in page.text
    assert list(result.conflict[0].values()) in page.rows
    assert "schedule" not in page.sections


def test_a_custom_objective_has_no_unit(tmp_path):
    model = co.build_model(co.example(), "l1", formulation="strong")
    model.objective.expr = 2.5 * model.objective.expr
    result = co.solve(model)
    page = page_of(result, tmp_path)
    assert "the model's own objective" in page.text
    assert f"Value{result.value:g}the" in page.text
    assert "objective value" in svg_texts(page.images[-1])


@pytest.mark.posix
def test_names_stay_text(hostile, tmp_path):
    folder = tmp_path / "<i>&"
    hostile.save(folder)
    page = read(report.write_report(folder)[0])
    assert set(HOSTILE) <= {row[0] for row in page.rows}
    assert "<i>&" in page.text
    assert not {"b", "i", "script"} & {tag for tag, _ in page.tags}


@pytest.mark.parametrize("stations", [54, 600])
def test_a_hundred_thousand_contacts_make_a_small_page(tmp_path, stations):
    random, count = np.random.default_rng(0), 100_000
    rows = {"satellite": "s", "station": random.integers(0, stations, count)}
    result = result_of(rows | {"time": random.uniform(0, 6e6, count)}, np.arange(0, count, 3))
    page, _, schedule = report.write_report(result, tmp_path, tables="csv")
    assert page.stat().st_size < 2_000_000
    assert "first 500 of 33,334 rows" in read(page).text
    assert len(schedule.read_text().splitlines()) == 1 + 33_334


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent"], "absent: it does not exist"),
        (["."], "holds no result or study"),
        (["run/schedule.csv"], "holds no result or study"),
        (["cut.json"], "cut.json: not JSON"),
        (["run", "--figures", "gif", "--tables", "xls"], "2 faults"),
        (["run", "--station", "Oslo"], "no station 'Oslo'"),
        (["run", "--out", "cut.json"], "cannot make this folder"),
    ],
)
def test_bad_input_writes_nothing(cli, solved, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    solved.save("run")
    (tmp_path / "cut.json").write_text(solved.to_json()[:99])
    run = cli("report", *words)
    assert (run.code, run.out) == (2, "") and message in run.err
    assert not list(tmp_path.rglob("*.html"))


@pytest.fixture
def browse(tmp_path):
    """Open a file in Chromium; gives the URLs that the page fetched, and its console's lines."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    need(chromium, "Chromium is not on PATH")

    def run(path):
        log = tmp_path / "network.json"
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
        flags += " disable-component-update disable-sync enable-logging=stderr dump-dom"
        words = [f"--{flag}" for flag in flags.split()]
        words += [f"--user-data-dir={tmp_path / 'profile'}", f"--log-net-log={log}"]
        words += ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            words.append("--no-sandbox")
        done = subprocess.run(
            [chromium, *words, path.as_uri()], capture_output=True, timeout=120, check=True
        )
        assert b"Made by constellation-opt" in done.stdout
        events = [event.get("params", {}) for event in json.loads(log.read_bytes())["events"]]
        # The browser's own requests have no origin; a file's have the origin null.
        urls = {event["url"] for event in events if event.get("initiator") == "null"}
        return urls, [line for line in done.stderr.splitlines() if b":CONSOLE" in line]

    return run


@pytest.fixture
def server():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path)
            self.send_error(404)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.browser
@pytest.mark.parametrize("kind", ["result", "study"])
def test_the_page_asks_for_nothing(browse, hostile, tmp_path, kind):
    study = runs_of({"input": HOSTILE[-1]}, {"tau": 5, "solver": "cbc"})
    (path,) = report.write_report(hostile if kind == "result" else study, tmp_path)
    links = [v for _, pairs in read(path).tags for k, v in pairs.items() if k in ("src", "href")]
    assert links and all(link.startswith(("data:", "#")) for link in links)
    # Whatever the policy blocks, the page's own style included, is a line in the console.
    assert browse(path) == (set(), [])


@pytest.mark.browser
def test_the_policy_stops_a_page_that_does_ask(browse, server, solved, tmp_path):
    (path,) = report.write_report(solved, tmp_path)
    url = f"http://127.0.0.1:{server.server_port}/x.png"
    lines = path.read_text(encoding="utf-8").replace("<main>", f'<img src="{url}">').splitlines()
    path.write_text("\n".join(lines), encoding="utf-8")
    urls, console = browse(path)
    assert (urls, server.asked) == (set(), []) and b"Content Security Policy" in console[0]

    path.write_text("\n".join(x for x in lines if "Security-Policy" not in x), encoding="utf-8")
    assert (browse(path)[0], server.asked) == ({url}, ["/x.png"])
