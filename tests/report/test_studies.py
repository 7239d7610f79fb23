import numpy as np
import pytest

import constellation_opt as co
from constellation_opt import report
from tests.report.conftest import HOSTILE, Page, runs_of, svg_texts

NO_ANSWER = {"value": None, "bound": None, "gap": None}
OPEN = {"status": "feasible", "value": 125.0, "gap": 0.2}


def keys(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def share(line, factor):
    x, y = line.get_data()
    return y[np.searchsorted(x, factor, side="right") - 1]


def test_comparison_gives_a_time_only_for_a_proof():
    runs = runs_of(
        *({"seed": seed, "solve_seconds": time} for seed, time in enumerate([1, 2, 9])),
        {"solver": "cbc", **OPEN},
        {"solver": "glpk", "status": "unsupported", **NO_ANSWER},
        {"solver": "scip", "seed": 1},
        {"solver": "scip", "seed": 2, "status": "crashed", **NO_ANSWER},
        {"formulation": "reference", **OPEN},
        {"tau": None, "contradiction": "two optima"},
    )
    table = report.comparison_table(runs)
    assert list(table) == [
        *("input", "objective", "tau", "formulation", "value", "highs", "cbc", "glpk", "scip")
    ]
    assert table.iloc[0, 3:].tolist() == [
        *("strong", 100, 2, "gap 20 %", "unsupported", "1 optimal, 1 crashed")
    ]
    assert table.iloc[1, 3:6].tolist() == ["reference", 125, "gap 20 %"]
    assert table["highs"].iloc[2] == "contradicted"
    assert report.comparison_table(runs, time="build_seconds")["highs"].iloc[0] == 0.5


def test_inputs_lose_their_shared_folder_and_rows_go_by_tau():
    grid = [(name, tau) for tau in (9, 2) for name in ("data/b/x.csv", "data/a.csv")]
    table = report.comparison_table(runs_of(*({"input": name, "tau": tau} for name, tau in grid)))
    assert list(zip(table["input"], table["tau"], strict=True)) == [
        *(("b/x.csv", 2), ("b/x.csv", 9), ("a.csv", 2), ("a.csv", 9))
    ]
    assert report.comparison_table(runs_of({"input": "<b>x</b>"}))["input"][0] == "<b>x</b>"


def test_the_report_of_a_real_study(cli, example_csv, tmp_path):
    source = tmp_path / "=1+1 $a_b$ 50%.csv"
    source.write_bytes(example_csv.read_bytes())
    grid = ["--tau", "0,10min", "--objective", "l1", "--no-relaxation"]
    assert cli("compare", source, *grid, "--out", tmp_path).code == 0
    assert cli("report", tmp_path, "--tables", "csv").code == 0
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert page.rows[1][:5] == [source.name, "l1", "0", "strong", str(len(co.example()))]
    assert source.name in svg_texts(page.images[0])
    assert f"\n'{source.name},l1," in (tmp_path / "report-comparison.csv").read_text()


def test_the_best_value_follows_the_sense():
    rows = [{**OPEN, "sense": "max", "value": value, "model": "own.py"} for value in (3, 7)]
    assert report.comparison_table(runs_of(*rows))[["model", "value"]].values.tolist() == [
        ["own.py", 7]
    ]


def test_profiles_count_only_uncontradicted_proofs():
    runs = runs_of(
        *({"tau": tau, "solve_seconds": time} for tau, time in ((1, 1), (2, 8), (3, 2))),
        {"tau": 4, "solve_seconds": 0.1, "contradiction": "two optima"},
        {"solver": "cbc", "tau": 1, "solve_seconds": 3},
        {"solver": "cbc", "tau": 2, "solve_seconds": 2},
        {"solver": "cbc", "tau": 3, "solve_seconds": 0.1, **OPEN},
        {"solver": "glpk", "tau": 1, "status": "error", "solve_seconds": None, **NO_ANSWER},
    )
    figure = report.plot_profiles(runs)
    highs, cbc, glpk = figure.axes[0].lines
    assert [share(highs, factor) for factor in (1, 3.9, 4, 99)] == [0.5, 0.5, 0.75, 0.75]
    assert [share(cbc, factor) for factor in (1, 2.9, 3, 99)] == [0.25, 0.25, 0.5, 0.5]
    assert share(glpk, 99) == 0
    assert keys(figure) == ["highs (3 of 4)", "cbc (2 of 4)", "glpk (0 of 4)"]


def test_tradeoff_draws_the_best_run_and_marks_what_is_not_proven():
    runs = runs_of(
        {"tau": 600, **OPEN, "value": 150.0, "bound": 120.0},
        {"tau": 60},
        {"tau": 60, "solver": "cbc", **OPEN},
        {"tau": 1200, "status": "infeasible", **NO_ANSWER},
    )
    figure = report.plot_tradeoff(runs)
    (axes,) = figure.axes
    curve, bounds, hollow, cross = axes.lines
    np.testing.assert_equal(curve.get_xydata(), [[1, 100], [10, 150], [20, np.nan]])
    assert (hollow.get_xydata().tolist(), bounds.get_xydata().tolist()) == (
        [[10, 150]],
        [[10, 120]],
    )
    assert list(cross.get_xdata()) == [20] and axes.get_xlim()[1] > 20
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("τ (min)", "largest gap (s)")
    assert keys(figure) == ["a.csv", "not proven optimal", "infeasible"]


def test_names_of_inputs_stay_text(tmp_path):
    runs = runs_of(*({"input": n, "tau": tau, "message": n} for n in HOSTILE for tau in (1, 2)))
    (path,) = report.write_report(runs, tmp_path)
    page = Page(path.read_text(encoding="utf-8"))
    assert set(HOSTILE) <= {row[0] for row in page.rows}
    assert set(HOSTILE) <= set(svg_texts(page.images[0]))
    assert not {"b", "script"} & {tag for tag, _ in page.tags}


def test_contradictions_come_first_and_an_unfinished_study_says_so(tmp_path):
    runs = runs_of({"contradiction": "two optima"}, {"solver": "cbc"})
    runs.attrs = {"planned": 5, "notes": ["dropped 3 contacts"]}
    page = Page(report.write_report(runs, tmp_path)[0].read_text(encoding="utf-8"))
    assert page.sections[0] == "contradictions" and page.rows[1][-1] == "two optima"
    assert "2 of the 5 planned runs" in page.text and "dropped 3 contacts" in page.text


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_a_study_in_which_every_run_failed(tmp_path):
    failed = {"status": "crashed", "solve_seconds": None, "message": "signal 9", **NO_ANSWER}
    runs = runs_of(failed, failed | {"solver": "cbc", "tau": 5})
    page = Page(report.write_report(runs, tmp_path)[0].read_text(encoding="utf-8"))
    assert "2 runs failed" in page.text and "signal 9" in page.text
    assert "no schedule found" in svg_texts(page.images[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda runs: report.plot_profiles(runs.drop(columns="solver")), "no column 'solver'"),
        (lambda runs: report.plot_profiles(runs, time="value"), "not one of build_seconds"),
        (lambda runs: report.comparison_table(runs.iloc[:0]), "there are none"),
        (lambda runs: report.comparison_table(runs.assign(value="x")), "column 'value'"),
        (lambda runs: report.plot_tradeoff(runs.assign(tau=None)), "none has a tau"),
        (lambda runs: report.plot_tradeoff("folder"), "not a str"),
        (lambda runs: report.write_report(runs), "say where"),
        (lambda runs: report.write_report(runs, "x", station="a"), "holds no schedules"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(co.InputError, match=message):
        call(runs_of({}))
