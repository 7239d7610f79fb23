from dataclasses import replace

import numpy as np
import pytest

import constellation_opt as co
from constellation_opt import report
from tests.report.conftest import HOSTILE, Page, page_of, result_of, svg_texts


def read(path):
    return Page(path.read_text(encoding="utf-8"))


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
    assert not {"b", "i"} & {tag for tag, _ in page.tags}


@pytest.mark.parametrize("stations", [54, 600])
def test_a_hundred_thousand_contacts_make_a_small_page(tmp_path, stations):
    random, count = np.random.default_rng(0), 100_000
    rows = {"satellite": "s", "station": random.integers(0, stations, count)}
    result = result_of(rows | {"time": random.uniform(0, 6e6, count)}, np.arange(0, count, 3))
    page, _, schedule = report.write_report(result, tmp_path, tables="csv")
    assert page.stat().st_size < 4_500_000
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


def test_the_page_and_the_summary_open_with_the_waits(tmp_path):
    # The gaps of p are 10 and 90 s, and those of q 50 and 50 s.
    result = result_of([("A", "p", 10), ("A", "q", 50)], [0, 1], "l2", start=0, end=100)
    result = replace(result, bound=0.9 * result.value)
    text = page_of(result, tmp_path).text
    wanted = ["Typical wait33 s", "Longest wait90 sstation p", "From the bestat most 10 %", "s²"]
    places = [text.index(words) for words in wanted]
    assert places == sorted(places)
    heads = [line.split()[0] for line in str(result).splitlines()[:5]]
    assert heads == ["status", "waiting", "gaps", "objective", "value"]
