"""Every plot function follows the user's rcParams and size, and draws on their axes."""

import io

import matplotlib
import pandas as pd
import pytest
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from matplotlib.text import Text

import qnnc
from qnnc.study.figures.comparisons import plot_estimation, plot_search
from qnnc.study.figures.maps import plot_map
from qnnc.study.figures.style import chip_style
from qnnc.study.sweeps.rows import COLUMNS, table_of

USUAL = dict.fromkeys(COLUMNS) | {"dataset": "$\\x$", "device": "weber", "noise_source": "all"}
USUAL |= {"noise_scale": 1, "shots": 100, "seed": 0, "repeat": 0, "nearest_found": 0.5}
USUAL |= {"accuracy": 0.85, "classical_accuracy": 0.9, "distance_rmse": 1.0}


def table(changes):
    return table_of(USUAL | change for change in changes)


GRID = table({"noise_scale": s, "shots": n, "shots_spent": n} for s in (1, 2) for n in (10, 100))
BUDGET = table([{}, {"noise_source": "t1", "shots": None}])
DEPTHS = table({"layers": n, "two_qubit_gates": 10 * n} for n in (1, 2))
ERRORS = pd.DataFrame({"queries": [10, 90], "distance_rmse": [2, 1], "sampling_rmse": [3, 2]})
SEARCHES = pd.DataFrame({"noise_scale": [0, 1], "success": [1, 0.6], "low": 0.5, "high": 1})
PLOTS = {
    qnnc.plot_sweep: GRID,
    qnnc.plot_shots: GRID,
    plot_map: GRID,
    qnnc.plot_budget: BUDGET,
    qnnc.plot_depth: DEPTHS,
    plot_estimation: ERRORS.assign(noise_scale=0, estimation="phase"),
    plot_search: SEARCHES.assign(guessing=0.25, queries=9),
}


@pytest.mark.parametrize("plot", PLOTS, ids=lambda plot: plot.__name__)
def test_a_plot_takes_the_users_font_size_and_axes(plot):
    with matplotlib.rc_context({"font.family": "serif", "font.size": 7, "axes.linewidth": 2}):
        figure = plot(PLOTS[plot], figsize=(3.4, 4))
    assert figure.get_size_inches().tolist() == [3.4, 4]
    assert {text.get_fontfamily()[0] for text in figure.findobj(Text)} == {"serif"}
    assert figure.axes[0].xaxis.label.get_fontsize() == 7
    assert figure.axes[0].spines["left"].get_linewidth() == 2
    own = Figure()
    axes = own.add_subplot()
    assert plot(PLOTS[plot], ax=axes) is own and axes.has_data() and not own.get_suptitle()


def test_a_narrow_figure_stacks_its_panels_and_cuts_nothing_off_in_a_vector_file():
    figure = qnnc.plot_sweep(GRID, figsize=3.4)
    figure.savefig(file := io.StringIO(), format="svg")
    assert "<image" not in file.getvalue()
    upper, lower = (axes.get_tightbbox() for axes in figure.axes)
    assert figure.legends[0].get_window_extent().y1 < lower.y0 < lower.y1 < upper.y0
    box = figure.get_tightbbox()
    assert box.x0 >= 0 and box.x1 <= 3.4 and box.y0 >= 0 and box.y1 <= figure.get_figheight()


def test_a_chip_has_one_colour_whatever_stands_beside_it():
    rows = table({"device": d, "noise_scale": s} for d in ("mine", "weber") for s in (0, 1))
    both = qnnc.plot_sweep(rows, quantity="nearest_found", panels="device")
    assert [axes.get_title() for axes in both.axes] == ["mine", "weber"]
    mine, weber = (axes.lines[0].get_color() for axes in both.axes)
    assert mine == chip_style("mine")["color"] != weber
    assert same_color(qnnc.plot_budget(BUDGET).axes[0].patches[0].get_facecolor(), weber)
    with matplotlib.rc_context({"axes.prop_cycle": "cycler(color=['red', 'lime', 'blue'])"}):
        assert qnnc.plot_depth(DEPTHS).axes[0].lines[0].get_color() == "lime"


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"figsize": (3, 0)}, "figsize"),
        ({"figsize": "wide"}, "figsize"),
        ({"ax": Figure()}, "ax must be Matplotlib axes"),
        ({"ax": [], "figsize": 3}, "ax or figsize"),
        ({"ax": []}, "2 panels, and ax holds 0"),
        ({"quantity": []}, "quantity is empty"),
        ({"panels": "chip"}, "unknown setting"),
        ({"panels": "noise_scale"}, "is an axis of this figure"),
    ],
)
def test_a_bad_keyword_is_refused(keywords, words):
    with pytest.raises(ValueError, match=words):
        qnnc.plot_sweep(GRID, **keywords)
