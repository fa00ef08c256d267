import io
import logging
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import qnnc
from qnnc.study.figures import fonts
from qnnc.study.figures.style import new_figure, styled
from qnnc.study.stats.axes import AXES
from qnnc.study.sweeps.point import SWEPT
from qnnc.study.sweeps.rows import COLUMNS, column_of, table_of

USUAL = dict.fromkeys(COLUMNS) | {"dataset": "toy", "device": "chip", "noise_source": "all"}
USUAL |= {"noise_scale": 1, "shots": 100, "seed": 0, "repeat": 0, "nearest_found": 0.5}
USUAL |= {"accuracy": 0.85, "classical_accuracy": 0.9, "distance_rmse": 1.0}
USUAL |= {"norm_only_accuracy": 0.8, "majority_accuracy": 0.5, "label_agreement": 0.9}


def table(changes):
    return table_of(USUAL | change for change in changes)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def drawn(axes):
    return [line.get_xydata().tolist() for line in axes.lines]


def test_every_numeric_option_can_be_the_axis():
    numeric = {column_of(name) for name, option in SWEPT.items() if option.kind in (int, float)}
    assert numeric == set(AXES) >= {"drift", "layers", "twirls", "n_neighbors"}


def test_the_axis_is_what_was_swept_and_the_controls_stand_beside_the_curve():
    figure = qnnc.plot_sweep(table({"twirls": n, "accuracy": 0.8 + n / 100} for n in (2, 4)))
    accuracy = figure.axes[1]
    assert accuracy.get_xlabel() == "twirls"
    assert np.allclose(drawn(accuracy)[0], [[2, 0.82], [4, 0.84]])
    assert [line[0][1] for line in drawn(accuracy)[1:]] == [0.9, 0.8, 0.5]
    assert legend(figure)[2:] == ["norms only (80.0%)", "majority class (50.0%, below the axis)"]
    assert 0.5 < accuracy.get_ylim()[0] < 0.8


def test_controls_follow_an_axis_that_changes_the_classifier():
    rows = table({"n_neighbors": k, "classical_accuracy": 0.9 + k / 100} for k in (1, 3))
    assert np.allclose(drawn(qnnc.plot_sweep(rows).axes[1])[1], [[1, 0.91], [3, 0.93]])


def test_depth_is_drawn_against_gates_with_and_without_noise():
    rows = table(
        {"layers": n, "two_qubit_gates": 10 * n, "accuracy": noisy, "noiseless_accuracy": ideal}
        for n, noisy, ideal in [(1, 0.7, 0.72), (2, 0.85, 0.88), (3, 0.8, 0.9)]
    )
    [axes] = qnnc.plot_depth(rows).axes
    assert [[10, 0.7], [20, 0.85], [30, 0.8]] in drawn(axes)
    assert [[10, 0.72], [20, 0.88], [30, 0.9]] in drawn(axes)
    assert axes.collections[-1].get_offsets().tolist() == [[20, 0.85]]


def test_adaptive_stands_beside_uniform_at_the_shots_that_each_spent():
    rows = table(
        {"allocation": name, "shots": cap, "shots_spent": cap * pairs}
        for name, pairs in [("uniform", 100), ("adaptive", 5)]
        for cap in (100, 1000)
    )
    figure = qnnc.plot_shots(rows)
    assert legend(figure)[:2] == ["uniform allocation", "adaptive allocation"]
    assert [[1e4, 0.85], [1e5, 0.85]] in drawn(figure.axes[0])
    assert [[500, 0.85], [5000, 0.85]] in drawn(figure.axes[0])
    assert {"1,000", "1e5"} <= {tick.get_text() for tick in figure.axes[0].get_xticklabels()}


@pytest.mark.parametrize(
    ("plot", "words"),
    [
        (lambda rows: qnnc.plot_sweep(rows, "method"), "unknown numeric setting"),
        (lambda rows: qnnc.plot_sweep(rows, "layers"), "no row has a value of layers"),
        (lambda rows: qnnc.plot_sweep(rows, "shots"), "8 curves, by twirls"),
        (lambda rows: qnnc.plot_sweep(rows.assign(error="failed")), "no finished point"),
        (lambda rows: qnnc.plot_sweep(pd.DataFrame()), "the table of a sweep"),
        (qnnc.plot_budget, "sweep with budget=True"),
        (qnnc.plot_depth, "encodings='shallow'"),
        (qnnc.plot_shots, "sweep a list of shots"),
    ],
)
def test_a_plot_that_the_rows_cannot_give_says_what_to_do(plot, words):
    with pytest.raises(ValueError, match=words):
        plot(table({"twirls": n} for n in range(2, 10)))


def titled(title):
    with styled():
        return new_figure(0.5, title, 1)


def test_a_figure_shows_in_a_notebook_and_in_a_script(monkeypatch):
    figure, shown, before = titled("a"), [], pyplot.get_fignums()
    assert figure._repr_png_().startswith(b"\x89PNG") and pyplot.get_fignums() == before
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    figure.show()
    pyplot.close(figure)
    assert shown == [figure]


def test_a_character_that_another_font_has_is_drawn_in_it(caplog):
    """Matplotlib ships STIX, which has this letter, and DejaVu Sans does not."""
    figure = titled("\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}")
    with warnings.catch_warnings(action="error"), caplog.at_level(logging.WARNING):
        figure.savefig(io.BytesIO())
    assert len(figure.texts[0].get_fontfamily()) == 2 and not caplog.records


def test_characters_that_no_font_has_get_one_plain_warning(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    figure = titled("量子芯片")
    with pytest.warns(UserWarning, match="install a font for that script") as caught:
        for kind in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=kind, bbox_inches="tight")
    assert len(caught) == 1
