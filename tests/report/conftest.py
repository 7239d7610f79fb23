import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import constellation_opt as co
from constellation_opt import report
from constellation_opt.objectives.catalogue import OBJECTIVES

HOSTILE = [
    *("<b>x</b>", "=1+1", "$a_b$", "50%", "a|b", "c:\\new\\|{x}", "$\\frac$", "_hidden", "[1] *x*"),
    *("a&amp;b #1 ~^", "\"q\" 'r' `s`", "Москва", "Αθήνα", "東京", "007", "NA"),
    '<img src="x.png"><script>document.title="run"</script>',
]


def result_of(rows, chosen, objective="linf", **options):
    """A result with a schedule of our choosing, so that the figures' numbers are known."""
    table = pd.DataFrame(rows, columns=["satellite", "station", "time"])
    problem = co.Problem(table, 0, **options)
    mask = np.isin(np.arange(len(problem)), chosen)
    return co.Result(
        problem, mask, "feasible", objective, OBJECTIVES[objective].value(problem, mask), None
    )


def runs_of(*rows):
    """A study; each row gives only what differs from an optimal run."""
    plain = {"input": "a.csv", "tau": 60.0, "objective": "linf", "formulation": "strong"}
    plain |= {"solver": "highs", "model": "", "seed": None, "status": "optimal", "value": 100.0}
    plain |= {"bound": 100.0, "gap": 0.0, "message": "", "contradiction": "", "sense": "min"}
    plain |= {"build_seconds": 0.5, "solve_seconds": 1.0, "total_seconds": 1.5}
    return pd.DataFrame([plain | row for row in rows])


def svg_texts(svg):
    root = ElementTree.fromstring(svg)
    return ["".join(text.itertext()) for text in root.iter("{http://www.w3.org/2000/svg}text")]


class Page(HTMLParser):
    """The tags, table rows, text and figures of some HTML."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.rows, self.text, self.images = [], [], "", []
        self._in_cell = self._in_script = False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._in_script = tag == "script"
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True
        elif tag == "img":
            self.images.append(base64.b64decode(dict(attributes)["src"].partition(",")[2]))

    def handle_endtag(self, tag):
        self._in_script = False
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += "" if self._in_script else data
        if self._in_cell:
            self.rows[-1][-1] += data

    @property
    def sections(self):
        return [attributes["id"] for tag, attributes in self.tags if tag == "section"]


def page_of(source, folder):
    return Page(report.write_report(source, folder)[0].read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def solved():
    return co.solve(co.example(), "linf", formulation="strong", then="l2")


@pytest.fixture(scope="session")
def hostile():
    rows = [(a, b, 10 * i) for i, (a, b) in enumerate(zip(HOSTILE[::-1], HOSTILE, strict=True))]
    table = pd.DataFrame(rows, columns=["satellite", "station", "time"])
    return co.solve(co.Problem(table, 5), "linf", formulation="strong")
