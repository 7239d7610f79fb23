"""Figures and tables along any axis."""

import numpy as np
import pandas as pd
import pytest

import constellation_opt as co
from constellation_opt import report
from constellation_opt.report.study_content import describe_study
from tests.report.conftest import HOSTILE, runs_of


def sweep(values, **columns):
    return runs_of(*({"value": value, "bound": value} for value in values)).assign(**columns)


def ticks(axes):
    return [text.get_text() for text in axes.get_xticklabels()]


def test_durations_lie_in_order_and_the_other_axes_make_lines():
    runs = sweep([1, 2, 3, 4], param_rest=["2h", "30min"] * 2, max_gap=[60, 60, None, None])
    figure = report.plot_tradeoff(runs, against="rest")
    assert figure.axes[0].get_xlabel() == "rest (h)"
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[0.5, 2], [2, 1]]
    assert [t.get_text() for t in figure.legends[0].get_texts()] == [
        "max gap 60 s",
        "max gap no limit",
    ]
    assert report.comparison_table(runs)["value"].tolist() == [1, 3, 2, 4]
    with pytest.raises(co.InputError, match=r"'most' is not one of .*param_rest"):
        report.plot_tradeoff(runs, against="most")


def test_words_are_an_axis_and_stay_text(tmp_path):
    runs = sweep([1, 2], param_mode=["$\\bad$", HOSTILE[0]])
    figure = report.plot_tradeoff(runs)
    assert ticks(figure.axes[0])[0] == "$\\bad$"
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[0, 1], [1, 2]]
    report.save_figure(figure, tmp_path / "words.svg")


def test_option_sets_are_rivals_on_one_case():
    runs = sweep([1, 1], solver_options=["", "presolve=off"], solve_seconds=[1.0, 3.0])
    assert report.comparison_table(runs)["highs"].tolist() == [1, 3]
    legend = [text.get_text() for text in report.plot_profiles(runs).legends[0].get_texts()]
    assert legend == ["default options (1 of 1)", "presolve=off (1 of 1)"]


def test_revisit_against_a_budget_has_its_bounds():
    hours = {"revisit": [36_000, 18_000, 7200], "revisit_bound": [28_800, 18_000, 7200]}
    runs = sweep([9, 8, 7], budget=[10, 20, None], selected="stations: Oslo", **hours)
    runs.loc[0, "status"] = "feasible"
    sections = {section.name: section for section in describe_study(runs, "").sections}
    (axes,) = sections["revisit-budget"].figure.axes
    assert (axes.get_ylabel(), ticks(axes)) == ("largest gap (h)", ["10", "20", "no limit"])
    np.testing.assert_equal(axes.lines[0].get_xydata(), [[10, 10], [20, 5]])
    np.testing.assert_equal(axes.lines[-1].get_xydata(), [[10, 8], [20, 5]])
    assert sections["choices"].table["selected"].tolist() == ["stations: Oslo"] * 3


def test_a_study_draws_each_curve_once_and_opens_with_the_waits():
    hours = {"revisit": [36_000, 7200], "revisit_bound": [28_800, 7200], "gap": [0.2, 0]}
    runs = sweep([9, 8], budget=[10, 20], selected="stations: Oslo", **hours)
    content = describe_study(runs, "")
    assert [section.name for section in content.sections if section.figure] == ["revisit-budget"]
    assert [line[:2] for line in content.headlines[:2]] == [
        ("Largest gap", "2.0 h to 10.0 h"),
        ("From the best", "at most 20 %"),
    ]
    assert describe_study(sweep([9, 8], tau=[1, 2]), "").headlines[0][:2] == (
        "Largest gap",
        "8 s to 9 s",
    )
    # A count of contacts is another curve than its revisit.
    both = pd.concat([runs, runs.assign(objective="l1", sense="max")], ignore_index=True)
    figures = {s.name: s.figure for s in describe_study(both, "").sections if s.figure}
    assert (len(figures["revisit-budget"].axes), len(figures["tradeoff-budget"].axes)) == (2, 1)
