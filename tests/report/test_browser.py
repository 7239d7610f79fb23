"""The page in Chromium, worked with a pointer and keys. Places come from the times given here."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import constellation_opt as co
from benchmarks.report_page import READY, chromium, programs, week
from constellation_opt import report
from constellation_opt.problems.chart import Chart
from tests.conftest import need
from tests.report.conftest import HOSTILE, result_of, runs_of

pytestmark = pytest.mark.browser
STORED = sorted((Path(__file__).parents[1] / "stored").glob("result-*.json"))
FRAMES = "const f = () => new Promise(requestAnimationFrame); return f().then(f).then(f)"
TEXTS = "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)"


class Visit:
    def __init__(self, browser, folder):
        self.browser, self.folder = browser, folder

    def open(self, source):
        (self.path,) = report.write_report(source, self.folder)
        self.browser.get(self.path.as_uri())
        if not isinstance(source, pd.DataFrame):
            self.browser.execute_script(READY)

    def part(self, name, inner=""):
        return self.browser.find_element("css selector", f"[data-part={name}] {inner}")

    def texts(self, name, inner=""):
        self.browser.execute_script(FRAMES)
        return self.browser.execute_script(TEXTS, f"[data-part={name}] {inner}")

    def type(self, name, text):
        self.part(name).clear()
        self.part(name).send_keys(text)

    def pointer(self, share, row=0, height=0.4):
        """Moved to a share of the plot's width, and to a height in a row."""
        from selenium.webdriver import ActionChains

        count, plot = len(self.texts("names", "div")), self.part("plot")
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", plot)
        self.browser.execute_script(FRAMES)
        x = (share - 0.5) * plot.size["width"]
        y = ((row + height) / count - 0.5) * plot.size["height"]
        return ActionChains(self.browser, 0).move_to_element_with_offset(plot, round(x), round(y))

    def hover(self, *place):
        self.pointer(*place).perform()
        return " ".join(self.part("details").text.split())

    def wheel(self, pixels, ctrl=False):
        """Through DevTools, since WebDriver's wheel carries no keys."""
        self.pointer(0.5).perform()
        box = self.browser.execute_script(
            "return arguments[0].getBoundingClientRect()", self.part("plot")
        )
        turn = {"type": "mouseWheel", "deltaX": 0, "deltaY": pixels, "modifiers": 2 * ctrl}
        place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        before = self.texts("status")
        self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", turn | place)
        # The browser takes some frames to scroll.
        assert any(self.texts("status") != before for _ in range(100))

    def traffic(self):
        """The URLs that were asked for, and the console's warnings and errors."""
        log = (json.loads(e["message"])["message"] for e in self.browser.get_log("performance"))
        sent = (e["params"] for e in log if e["method"] == "Network.requestWillBeSent")
        urls = {e["request"]["url"] for e in sent if e["documentURL"].startswith("file:")}
        console = [e["message"] for e in self.browser.get_log("browser") if e["level"] != "INFO"]
        return {url for url in urls - {self.path.as_uri()} if not url.startswith("data:")}, console


@pytest.fixture(scope="module")
def browser():
    need(all(programs()) and find_spec("selenium"), "needs chromium, chromedriver and selenium")
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, tmp_path):
    """No page may ask for anything, or leave a warning in the console."""
    visit = Visit(browser, tmp_path)
    yield visit
    assert visit.traffic() == (set(), [])


def share(time, span):
    """The whole view has a margin of 1 % on each side."""
    return (time / span + 0.01) / 1.02


def test_a_week_zooms_to_a_minute_and_its_table_has_every_row(page):
    result = week(10_000)
    table = result.schedule
    page.open(result)
    width = page.part("plot").size["width"]
    drag = page.pointer(0.5).click_and_hold().move_by_offset(20, 0)
    drag.move_by_offset(round(width / 7.14) - 20, 0).release().perform()
    first, last = map(pd.Timestamp, re.findall(r"2030\S+ \S+", page.texts("status")[0]))
    assert abs(first - pd.Timestamp("2030-01-04 12:00")) < pd.Timedelta("1h")
    assert abs(last - pd.Timestamp("2030-01-05 12:00")) < pd.Timedelta("1h")
    page.wheel(-100, ctrl=True)
    assert re.search(r"· (1\d|2[0-2]) h", page.texts("status")[0])
    for _ in range(7):
        page.part("in").click()
    assert re.search(r"· [1-3]\d(\.\d)? s$", page.texts("status")[0])

    page.wheel(1000)
    assert page.texts("names", "div")[-1] == "G53"
    page.type("filter", "G1")
    assert page.texts("names", "div") == ["G1"]
    page.type("filter", "g2; G53")
    assert page.texts("names", "div") == ["G2", "G53"]

    assert page.texts("count") == ["Rows 1 to 50 of 10,000"]
    page.type("search", "g17 s3")
    own = table[(table["station"] == "G17") & table["satellite"].str.startswith("S3")]
    assert page.texts("count") == [f"Rows 1 to {len(own)} of {len(own)} that match, of 10,000"]
    for _ in range(2):
        page.part("head", "th:nth-child(3) button").click()
    latest = [f"{date:%Y-%m-%d %H:%M:%S}" for date in own["date"][::-1]]
    assert len(latest) > 1 and page.texts("body", "td:nth-child(3)") == latest
    page.part("body", "button").click()
    assert f"station G17 time {latest[0]}" in page.hover(0.5)


def test_slots_have_windows_set_up_outages_and_rows_by_request(page):
    windows = pd.DataFrame(
        {"satellite": ["A", "B"], "station": ["p", "q"], "start": 0, "end": 1000}
    )
    asked = {"request": "dump", "satellites": "A", "earliest": 400, "latest": 600, "duration": 200}
    problem = co.Problem(
        windows,
        step=100,
        requests=pd.DataFrame([asked]),
        outages=pd.DataFrame([{"station": "q", "start": 700, "end": 900}]),
        station_columns={"setup": {"p": 100}, "teardown": {"p": 50}},
        gaps="windows",
    )
    page.open(co.solve(problem, "value"))
    for time, row, height, words in [
        (500, 0, 0.4, "chosen, 3 min 20 s satellite A station p time 500 s start 400 s end 600 s"),
        (350, 0, 0.4, "set-up, 1 min 40 s"),
        (625, 0, 0.4, "teardown, 50 s"),
        (100, 0, 0.4, "window, 16 min 40 s"),
        (100, 0, 0.88, "longest gap, 6 min 40 s"),
        (800, 1, 0.4, "outage, 3 min 20 s station q start 700 s end 900 s"),
    ]:
        assert page.hover(share(time, 1000), row, height).startswith(words)
    page.type("filter", "B")
    assert page.texts("names", "div") == ["q"]
    assert page.hover(share(800, 1000)).startswith("outage")
    page.type("filter", "A")
    page.part("role").send_keys("request")
    assert page.texts("names", "div") == ["dump"]
    assert page.hover(share(100, 1000)).startswith("window")


def test_an_arrays_slot_is_in_its_members_rows(page):
    windows = pd.DataFrame({"satellite": ["A"], "station": "both", "start": 400, "end": 600})
    columns = {"members": {"both": "p; q", "p": None, "q": None}, "setup": {"both": 100}}
    asked = pd.DataFrame({"request": ["dump"]})
    problem = co.Problem(windows, start=0, end=1000, requests=asked, station_columns=columns)
    page.open(co.solve(problem, "value"))
    assert page.texts("names", "div") == ["both", "p", "q"]
    for row in (1, 2):
        details = page.hover(share(500, 1000), row)
        assert details.startswith("in an array, 3 min 20 s satellite A station both")
        assert page.hover(share(350, 1000), row).startswith("set-up")
    page.part("body", "button").click()
    assert page.texts("names", "div") == ["both"]


def test_the_setup_is_readable_on_a_narrow_screen(page):
    screen = {"width": 390, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        page.open(co.solve(co.example(), "l1", then="linf"))
        assert page.browser.find_element("css selector", ".facts dd").size["width"] > 180
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_the_marks_are_painted_and_downlinks_differ(page):
    from matplotlib.colors import to_hex
    from matplotlib.image import imread

    rows = {"satellite": "A", "station": ["p", "home"], "start": [100, 700], "end": [300, 900]}
    problem = co.Problem(pd.DataFrame(rows), 0, start=0, end=1000, ground_stations=["home"])
    page.open(co.solve(problem, "l1"))
    assert page.texts("names", "div") == ["p", "home"]
    assert page.hover(share(200, 1000)).startswith("image")
    assert page.hover(share(800, 1000), 1).startswith("downlink")
    assert page.hover(share(500, 1000), 1) == ""
    assert "Mean latency" in page.browser.find_element("css selector", ".headlines").text
    page.part("plot").screenshot(str(page.folder / "plot.png"))
    image = imread(page.folder / "plot.png")
    places = np.array([(0.7, share(800, 1000)), (0.2, share(200, 1000))]) * image.shape[:2]
    assert [to_hex(image[int(y), int(x)]) for y, x in places] == ["#009e73", "#0072b2"]


def test_the_view_follows_a_window_beyond_the_horizon(page):
    rows = {"satellite": "A", "station": "p", "start": [0, 900], "end": [200, 1100]}
    page.open(co.solve(co.Problem(pd.DataFrame(rows), 0), "l1"))
    page.part("out").click()
    assert "· -9 s to 1,109 s" in page.texts("status")[0]
    page.part("all").click()
    assert "· 100 s to 1,000 s" in page.texts("status")[0]


def test_times_follow_a_change_of_the_clocks(page):
    table = pd.DataFrame({"satellite": "A", "station": "p", "time": [1800, 5400]})
    chart = Chart(table, pd.Timestamp("2030-10-27", tz="UTC"), "Europe/Berlin")
    page.open(co.solve(co.Problem(chart, 0), "l1"))
    twice = ["2030-10-27 02:30:00 +02:00", "2030-10-27 02:30:00 +01:00"]
    assert page.texts("body", "td:nth-child(3)") == twice
    assert page.texts("axis", "span")[:5] == ["02:30", "02:40", "02:50", "02:00", "02:10"]


def test_names_stay_text_on_a_narrow_screen(page):
    names = [*HOSTILE, "</script><b>", "../a, b", "$$x$$", "__proto__", "a; b", "القاهرة"]
    screen = {"width": 360, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        page.open(
            result_of([(name, name, 50) for name in names], range(len(names)), start=0, end=100)
        )
        assert sorted(page.texts("names", "div")) == sorted(names)
        assert sorted(page.texts("body", "td:first-child")) == sorted(names)
        for name in ("</script><b>", HOSTILE[-1], "a; b"):
            page.type("filter", name)
            assert page.texts("names", "div") == [name]
            assert f"satellite {name} station {name}" in page.hover(0.5)
        assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 360
        assert not page.browser.find_elements("css selector", "b, img[src='x.png']")
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_results_of_every_stored_format(page, path):
    page.open(path)
    assert page.texts("count")[0].endswith(f" of {len(json.loads(path.read_bytes())['chosen']):,}")


def test_a_result_without_a_schedule_shows_its_contacts(page):
    table = pd.DataFrame({"satellite": "A", "station": "p", "time": [0, 100]})
    page.open(co.solve(co.Problem(table, 0), max_gap=10))
    assert page.hover(share(100, 100)) == "not chosen station p satellite A time 100 s"


def test_a_study_asks_for_nothing(page):
    page.open(runs_of({"input": HOSTILE[-1]}, {"tau": 5, "solver": "cbc"}))
    assert not page.browser.find_elements("css selector", "script")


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


def test_the_policy_stops_a_page_that_does_ask(page, server):
    page.open(result_of([("A", "p", 0), ("A", "p", 9)], [0]))
    url = f"http://127.0.0.1:{server.server_port}/x.png"
    added = f'<img src="{url}"><script>document.title = "run"</script>'
    html = page.path.read_text(encoding="utf-8").replace("<main>", added)
    page.path.write_text(html, encoding="utf-8")
    page.browser.refresh()
    assert server.asked == [] and page.browser.title != "run"
    assert "Content Security Policy" in page.traffic()[1][0]

    page.path.write_text(html.replace("Content-Security-Policy", "none", 1), encoding="utf-8")
    page.browser.refresh()
    assert (page.traffic()[0], server.asked, page.browser.title) == ({url}, ["/x.png"], "run")
