"""The chip's own errors as axes, and the columns that say what was simulated."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import qnnc
from qnnc.data.split import split_dataset
from qnnc.options.chip import ERRORS
from qnnc.study.sweeps.grid import grid_points
from qnnc.study.sweeps.rows import CHIP
from qnnc.study.sweeps.run import run_points

SIZES = {"n_train": 6, "n_test": 3, "pca": 2, "shots": None, "repeats": 1}
GRID = qnnc.load_device("example_grid")


def direct(point, **options):
    """The point's distances by `estimate_distances`, and their RMS error."""
    split = split_dataset(point.dataset, **point.split_options)
    result = qnnc.estimate_distances(split.X_test, split.X_train, shots=None, **options)
    error = result.squared_distances - cdist(split.X_test, split.X_train, "sqeuclidean")
    return result, pytest.approx(np.sqrt(np.mean(error**2)))


@pytest.mark.filterwarnings("error")
def test_a_map_runs_each_changed_chip_at_scale_1():
    axes = {"two_qubit_error": [0.01, 0.05], "readout_error": [None, 0.1]}
    rows = qnnc.sweep("iris", devices=GRID, progress=False, **axes, **SIZES)
    assert len(rows) == 4 and set(rows["noise_scale"]) == {1} and rows["t1_us"].isna().all()
    assert set(rows["device"]) == {"example_grid"}
    [point] = grid_points("iris", **SIZES)
    for row in rows.to_dict("records"):
        chip = GRID.with_errors(**{name: row[name] for name in axes if pd.notna(row[name])})
        assert row["distance_rmse"] == direct(point, device=chip)[1]
        assert {name: row[f"chip_{name}"] for name in ERRORS} == chip.medians()
        assert row["chip_two_qubit_error"] == pytest.approx(row["two_qubit_error"])


def test_the_columns_follow_scale_sources_drift_and_run_on(tmp_path):
    later = GRID.with_errors(t1_us=10)
    where = {"noise_sources": "t1+readout", "drift": 0.5, "run_on": later}
    [point] = grid_points("iris", devices=GRID, noise_scales=2, readout_error=0.1, **where, **SIZES)
    [row] = run_points([point], tmp_path).to_dict("records")
    device, where["run_on"] = (chip.with_errors(readout_error=0.1) for chip in (GRID, later))
    result, rmse = direct(
        point, device=device, noise_scale=2, random_state=point.repeat_seed, **where
    )
    ran = result.run_on.medians()
    assert row["distance_rmse"] == rmse and ran["t1_us"] != pytest.approx(10)
    assert row["chip_t1_us"] == pytest.approx(ran["t1_us"] / 2)
    assert row["chip_readout_error"] == pytest.approx(2 * ran["readout_error"])
    assert pd.read_csv(tmp_path / "results.csv")["chip_tphi_us"].tolist() == [math.inf]


def test_a_value_that_was_not_reached_shows():
    with pytest.warns(match="two_qubit_error=1e-06 cannot be reached"):
        rows = run_points(grid_points("iris", devices=[GRID, None], two_qubit_error=1e-6, **SIZES))
    on_chip, logical = (row for _, row in rows.iterrows())
    assert on_chip["two_qubit_error"] == 1e-6 and on_chip["chip_two_qubit_error"] > 1e-3
    assert logical[[*CHIP, *ERRORS]].isna().all()


def test_a_mapping_is_a_noise_scale():
    factors = {"t1": 30, "readout": 0}
    everything = dict.fromkeys(qnnc.names.NOISE_SOURCES, 2)
    points = grid_points("iris", devices=GRID, noise_scales=[factors, everything, 2], **SIZES)
    mapped, plain = sorted(run_points(points).to_dict("records"), key=lambda r: r["noise_scale"])
    assert (mapped["noise_scale"], mapped["source_scales"]) == (1, "t1=30+readout=0")
    assert mapped["distance_rmse"] == direct(points[0], device=GRID, noise_scale=factors)[1]
    assert mapped["chip_readout_error"] == 0 and pd.isna(plain["source_scales"])
    [both] = grid_points("iris", noise_scales=0.5, source_scales="readout=0+t1=3e+1")
    assert both.params["noise_scale"] == dict.fromkeys(everything, 0.5) | {"t1": 15, "readout": 0}


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"two_qubit_error": [0.01, -1]}, "two_qubit_error must be"),
        ({"one_qubit_error": 0.9}, "above the 0.75"),
        ({"t1_us": math.inf}, "t1_us must be a finite number"),
        ({"two_qubit_errors": 0.01}, "did you mean 'two_qubit_error'"),
        ({"noise_scales": {"t_1": 2}}, "did you mean 't1'"),
        ({"noise_scales": {"t1": -2}}, "noise scale of t1 must be"),
        ({"noise_scales": "t1=2+t1=3"}, "give each source one factor"),
        ({"source_scales": 2}, "must map noise sources to factors"),
        ({"noise_scales": {"t1": 2}, "source_scales": {"t1": 2}}, "give only one"),
    ],
)
def test_bad_values_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        grid_points("iris", **settings)
