import numpy as np
import pytest
from scipy.spatial.distance import cdist

import qnnc
from qnnc.data.split import split_dataset
from qnnc.study.experiments import estimation
from qnnc.study.experiments.estimation import estimation_break_even
from qnnc.study.figures.comparisons import plot_estimation

X, Y = np.random.default_rng(0).normal(size=(2, 6, 2))
RELEASED = [
    "noise_scale",
    "estimation",
    "precision_bits",
    "queries",
    "distance_rmse",
    "sampling_rmse",
]


@pytest.fixture(scope="module")
def rows():
    return qnnc.compare_estimation(X, Y, noise_scales=[16, 0], precision_bits=3, random_state=1)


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


def test_the_plot_has_four_curves_for_each_scale(rows):
    panels = plot_estimation(rows).axes
    assert [len(axes.lines) for axes in panels] == [4, 4]
    assert panels[0].lines[2].get_ydata()[0] == rows["distance_rmse"][1]


def test_a_win_over_biased_sampling_is_no_win_over_mitigated_sampling():
    moons = split_dataset(qnnc.load_dataset("moons"))
    rows = qnnc.compare_estimation(
        moons.X_test[:12],
        moons.X_train[:12],
        noise_scales=16,
        precision_bits=3,
        estimations="likelihood",
        random_state=0,
    )
    noisy = rows.iloc[0]
    assert noisy["mitigated_rmse"] < noisy["distance_rmse"] < noisy["sampling_rmse"]
    assert noisy["error_ratio"] == pytest.approx(noisy["distance_rmse"] / noisy["mitigated_rmse"])
    assert noisy["ratio_low"] < noisy["error_ratio"] < noisy["ratio_high"]
    assert estimation_break_even(rows)["status"][0] == "below"
    assert estimation_break_even(rows, against="plain")["break_even"][0] == 16


def test_rows_without_the_mitigated_columns_are_judged_against_plain_sampling(rows):
    assert list(rows)[:6] == RELEASED
    assert estimation_break_even(rows[RELEASED]).equals(estimation_break_even(rows, "plain"))
    assert len(plot_estimation(rows[RELEASED]).axes[0].lines) == 3


def test_calibration_is_paid_from_the_same_budget(monkeypatch):
    spent, measure = {}, estimation._measure

    def watched(X, Y, options, *rest):
        result = measure(X, Y, options, *rest)
        spent[options.estimation, options.mitigation] = result.spent.queries
        return result

    monkeypatch.setattr(estimation, "_measure", watched)
    qnnc.compare_estimation(X, Y, noise_scales=1, precision_bits=1, random_state=0)
    budget = spent["likelihood", ()]
    assert 0.99 * budget < spent["sampling", ("readout", "rescale")] <= budget


def test_a_rival_that_cannot_run_is_left_out_and_few_pairs_give_no_interval():
    rows = qnnc.compare_estimation(
        X[:1], Y[:2], noise_scales=0, precision_bits=1, mitigations="rescale", random_state=0
    )
    # The phase form's 30 shots in all do not cover the 32 calibration circuits.
    assert rows["mitigated_rmse"].isna().tolist() == [True, False]
    assert rows["ratio_low"].isna().all()
    with pytest.raises(ValueError, match="did you mean 'readout'"):
        qnnc.compare_estimation(X, Y, mitigations=["redout"])


def test_the_interval_covers_a_known_ratio_when_rows_err_alike():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(100):
        ours, theirs = rng.normal(size=(2, 1, 12, 1)) + rng.normal(size=(2, 1, 12, 12))
        ratio = estimation._error_ratio((2 * ours) ** 2, [theirs**2], rng)
        covered += ratio["ratio_low"] < 2 < ratio["ratio_high"]
    assert covered >= 90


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
