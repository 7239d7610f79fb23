import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.text import Text

import constellation_opt as co
from constellation_opt import report
from constellation_opt.results.result import Progress
from tests.report.conftest import HOSTILE, result_of, svg_texts

H = 3600
FIGURES = [report.plot_timeline, report.plot_revisit, report.plot_gaps, report.plot_progress]
ROWS = [("s", "G10", 1 * H), ("s", "G2", 2 * H), ("t", "G10", 3 * H), ("t", "G10", 8 * H)]


@pytest.fixture
def small():
    """G10's gaps are 1, 7 and 2 h, or 1, 2, 5 and 2 h with every contact; G2's are 2 and 8 h."""
    return result_of(ROWS, [0, 1, 3], start=0, end=10 * H)


def names(axes):
    return [text.get_text() for text in axes.get_yticklabels()]


def keys(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def marks(axes, line):
    """Each stroke's row and place."""
    return [(names(axes)[round(y)], x) for x, y in line.get_xydata()[::3]]


def test_timeline_puts_each_contact_in_its_row(small):
    figure = report.plot_timeline(small)
    (axes,) = figure.axes
    chosen, others, gap = axes.lines
    assert names(axes) == ["G2", "G10"]
    assert marks(axes, chosen) == [("G10", 1), ("G2", 2), ("G10", 8)]
    assert marks(axes, others) == [("G10", 3)]
    assert list(gap.get_xdata()) == [2, 10] and round(gap.get_ydata()[0]) == 0
    assert axes.get_xlabel() == "time (h)"
    assert keys(figure) == ["chosen (3)", "not chosen (1)", "largest gap (8.0 h)"]


def test_timeline_by_satellite_and_of_some_names(small):
    (axes,) = report.plot_timeline(small, by="satellite", names=["t"]).axes
    assert [marks(axes, line) for line in axes.lines] == [[("t", 8)], [("t", 3)]]
    assert axes.get_ylabel() == "satellite (1 of 2)"


def test_weights_decide_which_gap_is_largest():
    result = result_of(ROWS, [0, 1, 3], start=0, end=10 * H, weights={"G10": 2})
    assert list(report.plot_timeline(result).axes[0].lines[-1].get_xdata()) == [1, 8]
    assert report.plot_gaps(result).axes[0].get_title("left") == "station G10"


def test_revisit_sets_the_schedule_against_every_contact(small):
    panels = report.plot_revisit(small).axes
    assert names(panels[0]) == ["G2", "G10"]
    drawn = [[list(line.get_xdata()) for line in axes.lines] for axes in panels]
    expected = [[[2, 1], [2, 1]], [[5, 2.5], [5, 10 / 3]], [[8, 5], [8, 7]]]
    np.testing.assert_allclose(drawn, expected)
    assert panels[2].get_xlabel() == "max revisit (h)"


def test_each_tooth_is_a_gap(small):
    ours, ideal = report.plot_gaps(small, "G10").axes[0].patches
    assert [(x, y) for x, y in ours.get_xy() if y] == [(1, 1), (8, 7), (10, 2)]
    assert [(x, y) for x, y in ideal.get_xy() if y] == [(1, 1), (3, 2), (8, 5), (10, 2)]


def test_a_long_gap_shows_among_very_many():
    times = np.delete(np.arange(20_000), range(7001, 7020))
    result = result_of({"satellite": "s", "station": "g", "time": times}, np.arange(len(times)))
    assert report.plot_gaps(result).axes[0].patches[0].get_xy()[:, 1].max() == 20


def test_progress_shows_value_bound_and_gap_to_the_end(small):
    steps = (Progress(1, "linf", 10 * H, None), Progress(2, "linf", 8 * H, 6 * H))
    above, below = report.plot_progress(replace(small, progress=steps, timings={"total": 5})).axes
    value, bound = above.lines
    assert value.get_xydata().tolist() == [[1, 10], [2, 8], [5, 8]]
    np.testing.assert_equal(bound.get_ydata(), [np.nan, 6, 6])
    np.testing.assert_equal(below.lines[0].get_ydata(), [np.nan, 25, 25])


def test_a_second_objective_has_its_own_panel(solved):
    first, second, *_ = report.plot_progress(solved).axes
    assert first.get_ylabel() == "largest gap (h)"
    assert second.get_ylabel() == "sum of squared gaps (h²)"
    assert second.lines[0].get_ydata()[-1] == pytest.approx(solved.then["value"] / H**2)


def test_swapped_roles_make_satellites_the_rows():
    result = result_of(ROWS, [0], swap_roles=True)
    for figure in (report.plot_timeline(result), report.plot_revisit(result)):
        assert figure.axes[0].get_ylabel() == "satellite"
        assert sorted(names(figure.axes[0])) == ["s", "t"]
    assert report.plot_gaps(result, "t").axes[0].get_title("left") == "satellite t"


def test_dates_are_in_the_inputs_time_zone():
    times = ["2030-03-01T00:00Z", "2030-03-01T06:00Z"]
    chart = co.read_contacts(pd.DataFrame({"satellite": "s", "station": "g", "time": times}))
    problem = co.Problem(replace(chart, timezone="Asia/Seoul"), 0)
    result = co.Result(problem, np.ones(2, dtype=bool), "optimal", "l1", 2, 2)
    (axes,) = report.plot_timeline(result).axes
    assert dates.num2date(axes.lines[0].get_xdata()[3]) == datetime(2030, 3, 1, 6, tzinfo=UTC)
    assert axes.get_xlabel() == "time (Asia/Seoul), from 2030-03-01 09:00"
    ticks = [text.get_text() for text in axes.get_xticklabels()]
    assert (ticks[0], ticks[-1]) == ("09:00", "15:00")


def test_unix_times_count_from_the_start():
    rows = [("s", "g", 1893456000.5), ("s", "g", 1893456600.5)]
    (axes,) = report.plot_timeline(result_of(rows, [0, 1])).axes
    assert axes.get_xlabel() == "time (min after 1,893,456,000.5 s)"
    assert marks(axes, axes.lines[0]) == [("g", 0), ("g", 10)]


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("time", [5.0, "2030-01-01T00:00Z"])
def test_one_contact_lies_inside_the_axes(time):
    chart = co.read_contacts(pd.DataFrame({"satellite": ["s"], "station": "g", "time": time}))
    result = co.solve(co.Problem(chart, 0), "l1", formulation="strong")
    timeline, *others = (plot(result) for plot in FIGURES)
    for figure in (timeline, *others):
        figure.draw_without_rendering()
    left, right = timeline.axes[0].get_xlim()
    assert left < timeline.axes[0].lines[0].get_xdata()[0] < right


def test_without_a_schedule_nothing_is_shown_as_chosen(small):
    result = replace(small, chosen=None, value=None, status="unknown")
    assert keys(report.plot_timeline(result)) == ["contacts; there is no schedule (4)"]
    assert keys(report.plot_revisit(result)) == ["with every contact chosen"]
    assert keys(report.plot_gaps(result)) == ["with every contact chosen (largest gap 8.0 h)"]
    assert "neither" in report.plot_progress(result).axes[0].texts[0].get_text()


@pytest.mark.parametrize("count", [54, 500])
@pytest.mark.parametrize("plot", FIGURES[:2])
def test_names_of_rows_never_overlap(plot, count):
    figure = plot(result_of([("s", f"Station {i}", i) for i in range(count)], [0]))
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].get_yticklabels()]
    assert len(boxes) >= 54
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_long_names_that_differ_in_the_middle_stay_apart():
    long = [f"Ground station antenna {i} on the northern site" for i in "AB"]
    shown = names(report.plot_timeline(result_of([("s", n, 0) for n in long], [0])).axes[0])
    assert len(set(shown)) == 2


def test_names_stay_text(hostile, tmp_path):
    for plot in FIGURES[:2]:
        report.save_figure(plot(hostile), tmp_path / "f.svg")
        assert set(HOSTILE[:-1]) <= set(svg_texts((tmp_path / "f.svg").read_bytes()))
    report.save_figure(report.plot_gaps(hostile, "$\\frac$"), tmp_path / "f.svg")
    assert "station $\\frac$" in svg_texts((tmp_path / "f.svg").read_bytes())


def test_names_do_not_go_through_tex(hostile):
    with mpl.rc_context({"text.usetex": True}):
        title = report.plot_gaps(hostile, "50%").axes[0].findobj(Text)
    assert [text.get_usetex() for text in title if "50%" in text.get_text()] == [False]


def test_control_characters_are_spelled_out(tmp_path):
    result = result_of([("s", "a\x1b\nb", 0)], [0])
    report.save_figure(report.plot_timeline(result), tmp_path / "f.svg")
    assert "a\\x1b\\nb" in svg_texts((tmp_path / "f.svg").read_bytes())


@pytest.mark.filterwarnings("error::UserWarning")
def test_another_font_stands_in_for_missing_characters():
    # Of matplotlib's own fonts, STIX has this kana and DejaVu has not.
    figure = report.plot_timeline(result_of([("s", "の", 0)], [0]))
    figure.draw_without_rendering()
    assert len(figure.axes[0].get_yticklabels()[0].get_fontfamily()) == 2


def test_one_warning_when_no_font_has_a_character(tmp_path, monkeypatch):
    manager = mpl.font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", [f for f in manager.ttflist if "DejaVu" in f.name])
    figure = report.plot_timeline(result_of([("s", "東京", 0)], [0]))
    with pytest.warns(UserWarning, match="no installed font has 京 東") as caught:
        report.save_figure(figure, tmp_path / "f.png")
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_the_same_figure_gives_the_same_file(small, tmp_path, kind, start):
    paths = [tmp_path / f"{name}.{kind}" for name in "ab"]
    for path in paths:
        report.save_figure(report.plot_gaps(small), path)
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert b"/Type3" not in paths[0].read_bytes()


def test_no_global_state_is_touched(solved, tmp_path):
    solved.save(tmp_path)
    script = """
import sys, matplotlib
matplotlib.rcParams.update({"svg.fonttype": "path", "font.size": 20})
before = dict(dict.items(matplotlib.rcParams))
from constellation_opt import report
report.write_report(sys.argv[1])
assert dict(dict.items(matplotlib.rcParams)) == before
assert not {"matplotlib.pyplot", "pyomo", "numba"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True, timeout=120)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: report.plot_gaps(r, "G3"), "no station 'G3'; there are G10, G2"),
        (lambda r: report.plot_revisit(r, names=["x", "y"]), "2 faults"),
        (lambda r: report.plot_timeline(r, names=[]), "at least one station"),
        (lambda r: report.plot_timeline(r, by="plane"), "neither station nor satellite"),
        (lambda r: report.plot_progress("folder"), "takes a Result, not a str"),
        (lambda r: report.save_figure(report.plot_gaps(r), "f.gif"), ".png, .svg or .pdf"),
    ],
)
def test_bad_arguments(small, call, message):
    with pytest.raises(co.InputError, match=message):
        call(small)


@pytest.mark.parametrize("title", ["Europe", "Europe\nand Asia"])
@pytest.mark.parametrize("plot", FIGURES[:3])
def test_a_title_stands_above_the_legend(small, plot, title):
    figure = plot(small)
    heading = figure.suptitle(title, fontsize=16)
    for height in (3, 6):
        figure.set_size_inches(7, height)
        figure.draw_without_rendering()
        legend = figure.legends[0].get_window_extent()
        assert figure.axes[0].get_window_extent().y1 <= legend.y0
        assert legend.y1 <= heading.get_window_extent().y0
