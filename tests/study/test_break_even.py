import numpy as np
import pytest
from scipy.spatial.distance import cdist

import qnnc
from qnnc.study.edge import edge
from qnnc.study.estimation_study import estimation_break_even, plot_estimation
from qnnc.study.search_study import plot_search, search_break_even

X, Y = np.random.default_rng(0).normal(size=(2, 6, 2))


@pytest.mark.parametrize(
    ("holds", "expected"),
    [
        ([1, 1, 1], (4, np.nan, "above", np.nan)),
        ([0, 1, 1], (1, 4, "inside", np.nan)),
        ([1, 1, 0], (0, 1, "inside", 4)),
        ([0, 0, 0], (np.nan, 0, "below", np.nan)),
    ],
)
def test_the_edge_is_the_first_failure_in_order_of_scale(holds, expected):
    np.testing.assert_equal(tuple(edge([4, 0, 1], holds).values()), expected)


@pytest.fixture(scope="module")
def rows():
    return qnnc.compare_estimation(X, Y, noise_scales=[60, 0], precision_bits=3, random_state=1)


def test_sampling_gets_as_many_queries_as_amplitude_estimation(rows):
    # Five runs of 7 Grover steps; 100 shots at powers 0, 1, 2 and 4. Each load takes 6 queries.
    assert list(rows["queries"]) == [5 * 15 * 6, 100 * (1 + 3 + 5 + 9) * 6] * 2
    plain = qnnc.estimate_distances(X, Y, noise_scale=0, shots=1800, random_state=1)
    error = np.sqrt(np.mean((plain.squared_distances - cdist(X, Y, "sqeuclidean")) ** 2))
    assert rows["sampling_rmse"][1] == pytest.approx(error)


def test_the_likelihood_form_beats_sampling_without_noise_and_three_phase_bits_do_not(rows):
    table = estimation_break_even(rows).set_index("estimation")
    assert table.loc["likelihood", "break_even"] >= 0
    assert table.loc["phase", "status"] == "below"


def test_the_plot_has_three_curves_for_each_scale(rows):
    panels = plot_estimation(rows).axes
    assert [len(axes.lines) for axes in panels] == [3, 3]
    assert panels[0].lines[2].get_ydata()[0] == rows["distance_rmse"][1]


def test_a_search_beats_guessing_until_noise_drowns_it():
    rows = qnnc.compare_search(
        [1], [[1], [-1]], noise_scales=[0, 200], trials=60, max_rounds=12, random_state=0
    )
    assert list(rows["guessing"]) == [0.5, 0.5]
    assert rows["success"][0] == 1
    # Decay pulls every outcome to index 0, which is where the nearest row starts.
    assert rows["low"][1] < 0.5 < rows["high"][1]
    assert tuple(search_break_even(rows).iloc[0][:3]) == (0, 200, "inside")
    assert list(plot_search(rows).axes[0].lines[0].get_ydata()) == list(rows["success"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise_scales": []}, "noise_scales is empty"),
        ({"noise_scales": [-1]}, "noise_scale must"),
        ({"noise_scale": 1}, "unknown option 'noise_scale'"),
        ({"precision_bits": 0}, "precision_bits must"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        qnnc.compare_estimation(X, Y, **options)
    with pytest.raises(ValueError, match=message):
        qnnc.compare_search(X[0], Y, **options)
