import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.neighbors import KNeighborsClassifier

import qnnc
from qnnc.compiler import pipeline
from qnnc.data.split import split_dataset
from qnnc.estimate.tasks import task_for
from qnnc.study.sweeps import point as point_module
from qnnc.study.sweeps.run import run_points

SIZES = {"n_train": 12, "n_test": 9, "pca": 2, "progress": False}


def test_a_row_holds_what_numpy_and_scikit_learn_give(small):
    [point] = small(devices="weber", noise_scales=3, shots=None, n_train=20, n_test=30)
    [row] = run_points([point]).to_dict("records")
    split = split_dataset(point.dataset, n_train=20, n_test=30, pca=2, seed=point.repeat_seed)
    estimated = qnnc.estimate_distances(
        split.X_test, split.X_train, device="weber", noise_scale=3, shots=None
    ).squared_distances
    true = cdist(split.X_test, split.X_train, "sqeuclidean")
    classical = KNeighborsClassifier(1).fit(split.X_train, split.y_train)
    expected = {
        "distance_rmse": np.sqrt(np.mean((estimated - true) ** 2)),
        "distance_bias": np.mean(estimated - true),
        "distance_spread": np.std(estimated - true),
        "nearest_found": np.mean(estimated.argmin(1) == true.argmin(1)),
        "accuracy": np.mean(split.y_train[estimated.argmin(1)] == split.y_test),
        "classical_accuracy": classical.score(split.X_test, split.y_test),
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert row["nearest_found"] < 1


def test_a_source_alone_is_that_source_of_the_estimator(small):
    rows = run_points(small(noise_sources=["readout", "t1", "shots"], noise_scales=2))
    [point] = small(noise_scales=2)
    split = split_dataset(point.dataset, **point.split_options)
    true = cdist(split.X_test, split.X_train, "sqeuclidean")
    rows = rows.set_index("noise_source")
    for source in ("readout", "t1"):
        result = qnnc.estimate_distances(
            split.X_test, split.X_train, noise_scale={source: 2}, noise_sources=[source], shots=None
        )
        bias = np.mean(result.squared_distances - true)
        assert rows.loc[source, "distance_bias"] == pytest.approx(bias)
    noiseless = run_points(small(noise_scales=0))
    assert rows.loc["shots", "distance_rmse"] == noiseless["distance_rmse"][0]


def test_one_seed_gives_one_table_and_settings_share_their_splits():
    first, again, other = (
        qnnc.sweep("iris", noise_scales=[0, 2], repeats=2, seed=seed, **SIZES).drop(
            columns="seconds"
        )
        for seed in (3, 3, 4)
    )
    assert len(first) == 4 and first.equals(again)
    assert len({*first["distance_rmse"], *other["distance_rmse"]}) == 8
    assert (first.groupby("repeat")["classical_accuracy"].nunique() == 1).all()


def test_each_shape_compiles_once(monkeypatch):
    compiled, compile_circuit = [], pipeline.compile_circuit
    monkeypatch.setattr(
        pipeline, "compile_circuit", lambda *a, **k: compiled.append(a) or compile_circuit(*a, **k)
    )
    task_for.cache_clear()
    rows = qnnc.sweep(
        "iris",
        methods=["inversion", "euclidean"],
        noise_scales=[0, 1],
        noise_sources=["all", "t1"],
        mitigations=[None, "zne"],
        repeats=2,
        **SIZES,
    )
    assert (len(rows), len(compiled)) == (32, 2)


@pytest.mark.filterwarnings("error")
def test_every_classifier_and_source_runs_without_unused_options():
    rows = qnnc.sweep(
        "iris",
        classifiers=["neighbors", "centroid", "plain_centroid"],
        distance_sources=["sampled", "coherent", "gaussian", "amplitude_model"],
        noise_scales=0,
        repeats=1,
        **SIZES | {"n_train": 6, "n_test": 3},
    )
    assert len(rows) == 12 and rows["error"].isna().all()
    assert set(rows["device"][rows["distance_source"] != "sampled"]) == {"none"}


def test_a_gaussian_model_without_error_is_the_classical_classifier():
    rows = qnnc.sweep("iris", distance_sources="gaussian", epsilons=0, **SIZES)
    assert rows["distance_rmse"].tolist() == [0, 0, 0]
    assert rows["accuracy"].equals(rows["classical_accuracy"])


def test_the_estimated_time_comes_before_any_point(small, computed, capsys):
    said = []
    computed.before = lambda point: said.append(capsys.readouterr().err)
    run_points(small())
    assert said[0].startswith("2 points: 0 already stored, 2 to compute on 1 worker, in about ")


def test_a_failed_point_is_recorded_and_tried_again(
    small, tmp_path, results, monkeypatch, computed
):
    evaluate = point_module.evaluate

    def failing(split, classifier, params, seed):
        if params["noise_scale"] == 0:
            raise MemoryError("no\nroom")
        return evaluate(split, classifier, params, seed)

    with monkeypatch.context() as patch, pytest.warns(match="1 of the points failed: MemoryError"):
        patch.setattr(point_module, "evaluate", failing)
        rows = run_points(small(), tmp_path)
    assert rows["accuracy"].isna().tolist() == [True, False]
    assert results(tmp_path)["error"][0] == "MemoryError: no room"
    computed.clear()
    run_points(small(), tmp_path)
    assert [point.noise_scale for point in computed] == [0]
    assert results(tmp_path)["error"].isna().all() and not list(tmp_path.glob("failed/*"))


def test_points_that_cannot_run_are_told_first(small, tmp_path, computed):
    with pytest.raises(ValueError, match="pca is 9"):
        run_points(small(pca=9), tmp_path / "out")
    assert not computed and not (tmp_path / "out").exists()
    with pytest.warns(match="2 of the points cannot run.*pca is 9"):
        rows = run_points(small(pca=[9, 2]))
    assert rows["error"].notna().sum() == len(computed) == 2


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"n_jobs": 2, "scheduler": "unused"}, "not both"),
        ({"margin": 2}, "0.02 is two points"),
        ({"budget": "yes"}, "true or false"),
        ({"out": __file__}, "is a file"),
    ],
)
def test_bad_ways_to_run_are_refused(settings, message, computed):
    with pytest.raises(ValueError, match=message):
        qnnc.sweep("iris", **settings)
    assert not computed


def test_the_script_runs(monkeypatch, tmp_path, capsys, no_report, results):
    sweep = qnnc.sweep
    fewer = {"n_train": 6, "n_test": 3, "pca": 1, "repeats": 1}
    monkeypatch.setattr(qnnc, "sweep", lambda *a, **k: sweep(*a, **k | fewer), raising=False)
    monkeypatch.setattr(sys, "argv", ["sweep_noise.py", str(tmp_path)])
    runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "sweep_noise.py"))
    assert "break_even" in capsys.readouterr().out
    assert len(results(tmp_path)) == 21
