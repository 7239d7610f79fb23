import csv
import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import constellation_opt as co
from constellation_opt import report
from tests.report.conftest import HOSTILE, Page

MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def written(table, path):
    report.write_table(table, path)
    return path.read_text(encoding="utf-8")


def test_markdown_renders_to_the_same_names(tmp_path):
    table = pd.DataFrame({"<i>name</i>": HOSTILE, "n": 1234})
    page = Page(MARKDOWN.render(written(table, tmp_path / "t.md")))
    assert page.rows == [["<i>name</i>", "n"], *([name, "1,234"] for name in HOSTILE)]
    # GitHub reads mathematics between bare dollar signs.
    assert r"\$a_b\$" in (tmp_path / "t.md").read_text(encoding="utf-8")


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.text("\\`*_[]()<>|&$~!#:;/-a1é ", min_size=1, max_size=10).map(str.strip))
def test_any_punctuation_survives_markdown(tmp_path_factory, name):
    text = written(pd.DataFrame({"a": [name], "b": "x"}), tmp_path_factory.getbasetemp() / "t.md")
    assert Page(MARKDOWN.render(text)).rows == [["a", "b"], [name, "x"]]


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("$a_b$", r"\$a\_b\$"),
        ("50% & #1", r"50\% \& \#1"),
        ("<b>|", r"\textless{}b\textgreater{}\textbar{}"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("~^", r"\textasciitilde{}\textasciicircum{}"),
        ("[1]", "{[}1]"),
        ("a---b", "a-{}-{}-b"),
        ("a\n\nb", r"a\textbackslash{}n\textbackslash{}nb"),
        ("Zürich 東京", "Zürich 東京"),
    ],
)
def test_latex_escapes_cells_and_headings(tmp_path, name, latex):
    lines = written(pd.DataFrame({name: [name]}), tmp_path / "t.tex").splitlines()
    assert lines[3] == lines[5] == latex + r" \\"


def test_latex_layout_with_a_named_index_and_missing_numbers(tmp_path):
    table = pd.DataFrame({"gap": [2220987800.0, None, 1e-9]}, pd.Index(list("abc"), name="site"))
    assert re.sub(" +", " ", written(table, tmp_path / "t.tex")).splitlines()[1:] == [
        *(r"\begin{tabular}{lr}", r"\toprule", r"site & gap \\", r"\midrule"),
        *(r"a & 2,220,987,800 \\", r"b & \\", r"c & 1e-09 \\", r"\bottomrule", r"\end{tabular}"),
    ]


def test_short_decimals_line_up(tmp_path):
    text = written(pd.DataFrame({"s": [0.05, 12.0, "timeout", 0.125]}), tmp_path / "t.md")
    assert Page(MARKDOWN.render(text)).rows[1:] == [["0.050"], ["12.000"], ["timeout"], ["0.125"]]


def test_csv_has_no_formulas_and_keeps_its_numbers(tmp_path):
    table = pd.DataFrame({"=h": ["=1+1", "@x", "50%"], "n": [-1.5, 1e6, "gap 2 %"]})
    rows = list(csv.reader(written(table, tmp_path / "t.csv").splitlines()))
    assert rows == [["'=h", "n"], ["'=1+1", "-1.5"], ["'@x", "1000000.0"], ["50%", "gap 2 %"]]


def test_names_survive_save_and_load(hostile, tmp_path):
    hostile.save(tmp_path)
    report.write_table(hostile.schedule, tmp_path / "table.csv")
    assert list(co.Result.load(tmp_path).schedule["station"]) == HOSTILE
    for name in ("schedule.csv", "table.csv"):
        table = co.read_contacts(tmp_path / name).table
        assert (list(table["station"]), list(table["satellite"])) == (HOSTILE, HOSTILE[::-1])


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(co.InputError, match=r"must end in \.csv, \.md or \.tex"):
        report.write_table(pd.DataFrame({"a": [1]}), tmp_path / "t.xlsx")
