import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import qnnc
from qnnc import break_even, error_budget, summarize
from qnnc.study.reports.sentences.findings import findings
from qnnc.study.reports.tables import summary_table
from qnnc.study.stats.intervals import mean_interval, ratio_interval
from qnnc.study.sweeps.point import ERROR_SOURCES
from qnnc.study.sweeps.rows import COLUMNS, table_of
from qnnc.study.sweeps.run import run_points

USUAL = dict.fromkeys(COLUMNS) | {
    "dataset": "toy",
    "device": "chip",
    "method": "inversion",
    "mitigation": "none",
    "noise_source": "all",
    "noise_scale": 1,
    "shots": 100,
    "seed": 0,
    "repeat": 0,
    "accuracy": 0.9,
    "classical_accuracy": 0.9,
    "distance_rmse": 1.0,
    "nearest_found": 0.5,
}


def table(*changes):
    return table_of(USUAL | change for change in changes)


def curve(*accuracies, **others):
    return [{"noise_scale": s, "accuracy": a, **others} for s, a in enumerate(accuracies)]


def test_means_keep_settings_apart_and_leave_failures_out():
    rows = table(
        {"accuracy": 0.5},
        {"accuracy": 0.7, "repeat": 1},
        {"accuracy": None, "repeat": 2, "error": "failed"},
        {"accuracy": 0.1, "shots": None},
    )
    means = summarize(rows)
    assert means["repeats"].tolist() == [2, 1]
    assert means["accuracy"].tolist() == pytest.approx([0.6, 0.1])
    assert means["accuracy_sd"][0] == pytest.approx(np.std([0.5, 0.7], ddof=1))


@pytest.mark.parametrize(
    "accuracies, expected, words",
    [
        ((0.9, 0.88, 0.87), (1, 2, "inside", np.nan), "up to noise scale 1 (not at 2)"),
        ((0.9, 0.95, 0.9), (2, np.nan, "above", np.nan), "at every swept noise scale (up to 2)"),
        (
            (0.8, 0.7),
            (np.nan, 0, "below", np.nan),
            "over no swept range of noise scales (not at 0)",
        ),
        ((0.9, 0.8, 0.9), (0, 1, "inside", 2), "(not at 1, though again at 2)"),
    ],
)
def test_break_even(accuracies, expected, words):
    rows = table(*curve(*accuracies))
    [found] = break_even(rows)[["break_even", "fails_at", "status", "holds_again_at"]].to_numpy()
    np.testing.assert_equal(tuple(found), expected)
    assert words in findings(rows)[2]


@settings(max_examples=6, deadline=None)
@given(st.lists(st.integers(80, 95), min_size=1, max_size=6), st.integers(0, 8))
def test_no_scale_up_to_the_break_even_fails(percents, margin):
    [row] = break_even(table(*curve(*np.divide(percents, 100))), margin / 100).to_dict("records")
    held = 0 if row["status"] == "below" else int(row["break_even"]) + 1
    assert all(90 - percent <= margin for percent in percents[:held])
    assert held == len(percents) or 90 - percents[held] > margin


def test_shares_are_ratios_on_the_splits_that_all_sources_have():
    whole = {"distance_rmse": 2.0}
    t1 = {"noise_source": "t1", "shots": None, "distance_rmse": 1.5}
    shots = {"noise_source": "shots", "noise_scale": 0, "distance_rmse": 0.5}
    rows = table(
        whole | {"accuracy": 0.80},
        whole | {"accuracy": 0.82, "repeat": 1},
        whole | {"accuracy": 0.1, "repeat": 2},
        whole | {"noise_scale": 2},
        t1 | {"accuracy": 0.84},
        t1 | {"accuracy": 0.87, "repeat": 1},
        t1 | {"method": "swap_test", "distance_rmse": 99},
        shots,
        shots | {"repeat": 1},
        shots | {"shots": 5, "distance_rmse": 99},
    )
    budget = error_budget(rows)
    assert budget["source"].tolist() == ["t1", "shots", "all"]
    assert budget["error_share"].tolist() == [0.75, 0.25, 1]
    assert budget["accuracy_share"].tolist() == pytest.approx([0.5, 0, 1])
    assert budget["accuracy_lost_se"].tolist() == pytest.approx([0.015, 0, 0.01])
    said = " ".join(findings(rows))
    assert "comes from T1 decay (75% of the whole)" in said
    assert "lose 9.0 points of accuracy; the most that one loses alone is 4.5 (T1 decay)" in said


def test_a_real_budget_adds_up_at_weak_noise(small):
    """To first order in the noise, the biases of the sources add."""
    rows = run_points(small(budget=True, noise_scales=0.01, shots=10**12, devices="rainbow"))
    budget = error_budget(rows).set_index("source")
    assert list(budget.index) == [*ERROR_SOURCES, "all"]
    bias = budget["distance_bias"]
    assert bias.drop("all").sum() == pytest.approx(bias["all"], abs=0.05 * bias.abs().max())
    assert np.allclose(np.hypot(bias, budget["distance_spread"]), budget["distance_rmse"])
    read_back = pd.read_csv(io.StringIO(rows.to_csv(index=False)))
    assert np.allclose(error_budget(read_back)["error_share"], budget["error_share"])


def test_findings_name_the_best_and_the_worst():
    rows = table(
        *curve(0.9, 0.89),
        *curve(0.9, 0.7, method="swap_test", distance_rmse=3.0),
        {"noise_scale": 9, "error": "failed"},
    )
    first, second, *_, last = findings(rows)
    assert first == (
        "On toy with chip at its calibrated noise (100 shots), accuracy is from 70.0% (swap_test) "
        "to 89.0% (inversion), against 90.0% classically."
    )
    assert "from 1 (inversion) to 3 (swap_test)" in second
    assert last.startswith("1 of the 5 points failed")


def test_findings_join_settings_with_one_break_even():
    curves = [
        curve(0.9, 0.9),
        curve(0.9, 0.9, method="swap_test"),
        curve(0.9, 0.5, method="euclidean"),
    ]
    assert (
        "(up to 1) for inversion and for swap_test; up to noise scale 0 (not at 1) for euclidean."
    ) in findings(table(*(row for rows in curves for row in rows)))[2]


@pytest.mark.parametrize("source", ["gaussian", "amplitude_model", "coherent"])
def test_findings_call_a_model_a_model(source, small):
    assert "model" in findings(run_points(small(distance_sources=source)))[0]


FLOOR = {"norm_only_accuracy": 0.8, "majority_accuracy": 0.6, "label_agreement": 0.9, "n_test": 200}


def repeated(*accuracies, **others):
    return [FLOOR | {"repeat": r, "accuracy": a, **others} for r, a in enumerate(accuracies)]


def test_a_dead_chip_on_breast_cancer_adds_nothing_to_the_norms():
    dead = {"noise_sources": "t1", "noise_scales": 1e6, "n_train": 60, "n_test": 60}
    rows = qnnc.sweep("breast_cancer", **dead, progress=False)
    assert rows["accuracy"].mean() > 0.85 > rows["majority_accuracy"].max()
    assert "The circuit adds nothing to the norms (" in findings(rows)[1]
    [cells] = summary_table(rows)
    assert cells["accuracy"].startswith(cells["norms only"]) and cells["gap kept"] == "0%"


@pytest.mark.parametrize(
    ("rows", "verdict", "words"),
    [
        (repeated(0.85, 0.855, 0.845), "adds", "keeps 50% of the gap (95% interval 38% to 62%)"),
        (repeated(0.8, 0.9, 0.85), "undecided", "is not surely above the norms (+5.0 points"),
        (repeated(0.85), "undecided", "no interval from one repeat"),
        (repeated(0.7, 0.71, 0.69), "adds nothing", "adds nothing to the norms (-10.0 points"),
        (repeated(0.7, 0.9, 0.8), "adds nothing", "though a gain is not ruled out"),
        (repeated(0.6, 0.6, norm_only_accuracy=0.5), "adds nothing", "to the majority class"),
        (repeated(0.9, 0.9, norm_only_accuracy=0.9), "no gap", "itself not above the floor"),
    ],
)
def test_findings_say_how_much_of_the_gap_is_kept(rows, verdict, words):
    rows = table(*rows)
    assert qnnc.gap_kept(rows)["verdict"].tolist() == [verdict]
    assert words in findings(rows)[1]


def test_findings_name_the_scale_from_which_nothing_is_added():
    scales = {1: 0.9, 2: 0.8, 4: 0.85, 8: 0.8, 16: 0.6}
    rows = table(*(row for s, a in scales.items() for row in repeated(a, a, a, noise_scale=s)))
    assert findings(rows)[2].endswith("adds nothing to the norms from noise scale 8.")


def test_intervals_are_students_and_hold_the_true_ratio_95_times_in_100():
    rng = np.random.default_rng(0)
    values = rng.normal(size=5)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(values)[1:] == pytest.approx(tuple(expected))
    gaps = rng.normal(10, 1, (600, 4))
    gains = 0.6 * gaps + rng.normal(0, 1, gaps.shape)
    held = [low <= 0.6 <= high for _, low, high in map(ratio_interval, gains, gaps)]
    assert np.mean(held) == pytest.approx(0.95, abs=0.025)


def test_break_even_pairs_the_splits_and_leaves_the_doubtful_scales_undecided():
    classical = [0.8, 0.9, 1.0]
    losses = {1: [0, 0.005, 0], 2: [0, 0.03, 0.01], 3: [0.01, 0.05, 0.03], 4: [0.06, 0.07, 0.06]}
    rows = table(
        *(
            FLOOR | {"noise_scale": s, "repeat": r, "classical_accuracy": c, "accuracy": c - lost}
            for s in losses
            for r, (c, lost) in enumerate(zip(classical, losses[s], strict=True))
        )
    )
    edges = ["surely_holds_to", "break_even", "fails_at", "surely_fails_from"]
    found = break_even(rows).iloc[0]
    assert found[edges].tolist() == [1, 2, 3, 4]
    assert found[["floor", "gap", "margin_share"]].tolist() == pytest.approx([0.8, 0.1, 0.2])
    said = " ".join(findings(rows))
    assert "surely holds to noise scale 1 and surely fails from 4 (undecided between)" in said
    assert "That margin is 20% of the gap" in said
    by_gap = break_even(rows, "0.4gap").iloc[0]
    assert by_gap[["break_even", "margin"]].tolist() == pytest.approx([3, 0.04])
    assert break_even(rows[rows["repeat"] == 1])[edges[::3]].isna().all(axis=None)


def test_repeats_that_agree_by_chance_on_few_rows_are_not_sure():
    rows = table(*repeated(0.9, 0.9, n_test=10), *repeated(0.9, 0.9, n_test=10, noise_scale=2))
    assert break_even(rows)["surely_holds_to"].isna().all()


@pytest.mark.parametrize("margin", ["25%", "gap", "2gap", 2, -0.1, None])
def test_a_bad_margin_is_refused(margin):
    with pytest.raises(ValueError, match="margin"):
        break_even(table({}), margin)


def test_rows_without_controls_are_analysed_and_say_what_they_lack():
    released = pd.read_csv(Path(__file__).parents[1] / "format_1" / "results.csv")
    assert qnnc.gap_kept(released).empty and "norms only" not in summary_table(released)[0]
    assert set(break_even(released, "0.5gap")["status"]) == {"no gap"}
    assert break_even(released)["status"].isin(["inside", "above", "below"]).all()
    said = " ".join(findings(released))
    assert "stored without controls" in said and "floor" not in said


def test_a_point_that_two_joined_tables_share_counts_once():
    rows = table({"key": "a"}, {"key": "b", "repeat": 1})
    assert summarize(pd.concat([rows, rows]))["repeats"].tolist() == [2]
    with pytest.raises(ValueError, match=r"not str; pass what qnnc\.sweep returns"):
        summarize("results.csv")


@pytest.mark.parametrize(
    ("option", "values", "words"),
    [
        ("drift", [0, 0.3], "70.0% (modelled drift 0.3) to 90.0% (no drift)"),
        ("twirls", [8, 64], "70.0% (64 twirls) to 90.0% (8 twirls)"),
        ("n_neighbors", [1, 3], "70.0% (k = 3) to 90.0% (k = 1)"),
    ],
)
def test_any_option_that_varies_keeps_its_rows_apart(option, values, words):
    rows = table(*repeated(0.9, **{option: values[0]}), *repeated(0.7, **{option: values[1]}))
    assert words in findings(rows)[0]
    assert [next(iter(cells)) for cells in summary_table(rows)] == [option.replace("_", " ")] * 2


def test_a_budget_over_placements_gives_its_range():
    errors = {"all": [2, 4, 1], "coherent": [1.8, 1, 0.6], "readout": [0.4, 3, 0.3]}
    rows = table(
        *(
            {"placement": "random", "noise_source": source, "repeat": r, "distance_rmse": error}
            | ({} if source == "all" else {"shots": None})
            for source in errors
            for r, error in enumerate(errors[source])
        )
    )
    ends = ["error_share_min", "error_share_max"]
    assert np.allclose(error_budget(rows)[ends], [[0.25, 0.9], [0.2, 0.75], [1, 1]])
    assert qnnc.placement_budget(rows)["largest_on"].tolist() == [2, 1]
    assert "from coherent angles on 2 (its share over all of them is 25% to 90%)" in " ".join(
        findings(rows)
    )
    assert "25% to 90%" in [text.get_text() for text in qnnc.plot_budget(rows).axes[0].texts]


def test_loading_is_a_source_apart_from_the_hardware(small):
    """With next to no noise, the whole error is loading's, and no other source may inherit it."""
    grid = {"encodings": "shallow", "layers": 1, "pca": None, "noise_scales": 1e-4, "shots": None}
    points = small("wine", **grid, noise_sources=["all", "readout"])
    budget = error_budget(run_points(points)).set_index("source")
    assert list(budget.index) == ["readout", "loading", "all"]
    assert budget["distance_rmse"]["loading"] > 0.5
    assert budget["error_share"].tolist() == pytest.approx([0, 1, 1], abs=1e-3)


def test_the_best_depth_is_named_for_each_chip_on_the_splits_that_all_depths_have():
    scores = {"old": [0.85, 0.8, 0.6], "new": [0.8, 0.895, 0.9]}
    rows = [
        row | {"layers": n, "two_qubit_gates": 10 * n, "noiseless_accuracy": 0.9}
        for chip in scores
        for n, score in enumerate(scores[chip], 1)
        for row in repeated(score, score + 0.005 * (n % 2), score, device=chip)
    ]
    rows = table(*rows, rows[3] | {"repeat": 3, "accuracy": 1.0})
    found = qnnc.best_depth(rows).set_index("device")
    columns = ["best_layers", "two_qubit_gates", "as_good_from", "as_good_to"]
    assert found.loc[["old", "new"], columns].to_numpy().tolist() == [[1, 10, 1, 1], [3, 30, 2, 3]]
    said = " ".join(findings(rows))
    assert "With old the best depth is 1 layer (10 two-qubit gates" in said
    assert "2 to 3 layers are not surely worse; none deeper was swept" in said


def test_savings_give_shots_time_and_the_paired_change_of_accuracy():
    rows = table(
        *repeated(0.8, 0.9, allocation="uniform", shots_spent=1000, chip_seconds=4),
        *repeated(0.79, 0.89, allocation="adaptive", shots_spent=50, chip_seconds=6),
    )
    found = qnnc.shot_savings(rows).iloc[0]
    assert found[["times_fewer", "accuracy_change"]].tolist() == pytest.approx([20, -0.01])
    assert -0.03 < found["accuracy_change_low"] < -0.01
    assert "20 times as many shots as adaptive (modelled chip time 4 s against 6 s)" in " ".join(
        findings(rows)
    )
