import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qnnc.study.analysis import break_even, error_budget, summarize
from qnnc.study.findings import findings
from qnnc.study.point import ERROR_SOURCES
from qnnc.study.rows import COLUMNS, table_of
from qnnc.study.run import run_points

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


@settings(max_examples=10)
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
