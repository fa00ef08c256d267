"""The options of the estimators as axes of a sweep."""

import json
import warnings

import cirq
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning
from sklearn.neighbors import KNeighborsClassifier

import qnnc
from qnnc.circuits.state_prep import shallow, shallow_fit
from qnnc.circuits.state_prep.shallow_cache import FitCache
from qnnc.data.split import split_dataset
from qnnc.hardware.device import Device
from qnnc.study.sweeps import local
from qnnc.study.sweeps.base import library_versions
from qnnc.study.sweeps.grid import grid_points
from qnnc.study.sweeps.run import run_points
from qnnc.study.sweeps.store import Store

pytestmark = pytest.mark.filterwarnings("error:.*has no effect")


def test_neighbours_and_weights_give_what_scikit_learn_gives():
    axes = {"n_neighbors": [1, 15], "weights": ["uniform", "distance"]}
    points = grid_points("wine", distance_sources="gaussian", epsilons=0, pca=1, **axes)
    split = split_dataset(points[0].dataset, **points[0].split_options)
    rows = run_points(points)
    for row in rows.itertuples():
        model = KNeighborsClassifier(row.n_neighbors, weights=row.weights)
        model.fit(split.X_train, split.y_train)
        assert row.accuracy == pytest.approx(model.score(split.X_test, split.y_test))
    assert len(rows) == 4 and rows["accuracy"].nunique() > 1


def test_a_repeat_has_one_random_placement_for_all_its_settings(small, tmp_path):
    mitigations = [None, "twirl+readout"]
    settings = {"placement": "random", "mitigations": mitigations, "twirls": 2, "repeats": 2}
    points = small(noise_scales=[1, 2], n_train=3, n_test=3, **settings)
    rows, store = run_points(points, tmp_path), Store(tmp_path)
    rows["placed"] = [str(store.record(key)["result"]["qubits"]) for key in rows["key"]]
    assert len(rows) == 8 and rows["placed"].nunique() == 2
    assert rows.groupby("repeat")["placed"].nunique().tolist() == [1, 1]


def test_a_repeat_has_one_drift_for_all_its_settings(small, monkeypatch, computed):
    drifted, draws = Device.drifted, set()

    def noting(device, sigma, random_state):
        draws.update([(computed[-1].repeat, random_state)] if computed else [])
        return drifted(device, sigma, random_state)

    monkeypatch.setattr(Device, "drifted", noting)
    axes = {"drift": 0.3, "noise_scales": [1, 2], "mitigations": [None, "readout"]}
    rows = run_points(small(**axes, shots=None, n_train=3, n_test=3, repeats=2))
    assert sorted(repeat for repeat, _ in draws) == [0, 1]
    assert len({seed for _, seed in draws}) == 2 and rows["distance_rmse"].nunique() == 8


def test_run_on_is_stored_and_keyed_by_its_contents(small, tmp_path, computed, results):
    later, out = tmp_path / "later.toml", tmp_path / "out"
    for path, scale in ((later, 3), (tmp_path / "later.txt", 3), (later, 5)):
        path.write_text(f'processor = "willow_pink"\nerror_scale = {scale}\n')
        [point] = small(run_on=path, noise_scales=1, shots=None)
        [rmse] = run_points([point], out)["distance_rmse"]
        assert Store(out).chip(point.run_on.fingerprint)["name"] == "later"
    assert len(computed) == 2
    labels = {f"later@{one.run_on.fingerprint[:12]}" for one in computed}
    assert len(labels) == 2 and set(results(out)["run_on"]) == labels
    split = split_dataset(point.dataset, **point.split_options)
    direct = qnnc.estimate_distances(split.X_test, split.X_train, run_on=later, shots=None)
    error = direct.squared_distances - cdist(split.X_test, split.X_train, "sqeuclidean")
    assert rmse == pytest.approx(np.sqrt(np.mean(error**2)))


def test_each_distinct_row_is_fitted_once_for_each_layer(monkeypatch):
    X = np.random.default_rng(0).random((6, 16))
    add_layer, fitted = shallow_fit.add_layer, []

    def noting(targets, turns):
        fitted.extend((row.tobytes(), turns.shape[1]) for row in targets)
        return add_layer(targets, turns)

    monkeypatch.setattr(shallow, "FITS", FitCache(2**20))
    monkeypatch.setattr(shallow_fit, "add_layer", noting)
    monkeypatch.setattr(shallow, "is_exact", lambda *_: False)
    raw = {"standardize": False, "unit_length": True, "embedding_weight": 0, "shots": None}
    axes = {"encodings": "shallow", "layers": [1, 2], "noise_scales": [0, 1], "repeats": 2}
    rows = run_points(grid_points(qnnc.Dataset("six", X, np.arange(6) % 2), **raw, **axes))
    assert len(rows) == 8 and rows["error"].isna().all()
    assert len(fitted) == len(set(fitted)) == 6 * 2


def test_adaptive_points_are_stored_whole(small, tmp_path, computed):
    axes = {"allocation": ["uniform", "adaptive"], "n_neighbors": [1, 3]}
    points = small(noise_scales=1, shots=10_000, **axes)
    rows = run_points(points, tmp_path)
    assert run_points(points, tmp_path).equals(rows) and len(computed) == 4
    spent = rows.groupby("allocation")["shots_spent"].max()
    assert spent["adaptive"] < spent["uniform"] == 9 * 6 * 10_000


def test_the_defaults_of_new_options_change_no_key(small):
    new = {"layers": 3, "placement": "best", "twirls": 64, "run_on": "none", "drift": 0}
    new |= {"allocation": "uniform", "weights": "uniform"}
    for context in ({}, {"encodings": "shallow", "mitigations": "twirl"}):
        points = small(**context, **new, defaults=new)
        assert points == small(**context) and not points[0].settings.keys() & new.keys()


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"twirls": 8}, "twirls has no effect.*needs mitigation 'twirl'"),
        ({"layers": [1, 2]}, "layers has no effect.*needs another encoding"),
        ({"drift": 0.1, "devices": None}, "drift has no effect.*needs a device"),
        ({"mitigations": "zne", "devices": None}, "mitigations has no effect.*needs a device"),
        ({"allocation": "adaptive", "shots": "exact"}, "allocation has no effect.*number of shots"),
        ({"weights": "distance", "classifiers": "centroid"}, "weights has no effect.*neighbors"),
        ({"methods": "swap_test", "classifiers": "centroid"}, "methods has no effect.*'mean'"),
        ({"noise_scales": 2, "noise_sources": "shots"}, "noise_scales has no effect.*scale 0"),
        ({"drift": [0, 0.1], "noise_scales": 0}, "drift has no effect.*above 0"),
        ({"encodings": "shallow", "layers": 2, "pca": 2}, "layers has no effect.*loaded exactly"),
        ({"shots": 10, "noise_sources": "t1"}, "shots has no effect.*exact probabilities"),
    ],
)
def test_an_option_without_effect_says_what_it_needs(settings, message):
    with pytest.warns(match=message) as caught:
        grid_points("iris", **settings)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"checkpoint": "counts"}, "checkpoint is not an option of a sweep.*give out"),
        ({"simulator": cirq.Simulator()}, "simulator is a cirq.Sampler.*checkpoint="),
        ({"source": "gaussian"}, "did you mean 'distance_sources'"),
        ({"normalize": False}, "plain_centroid"),
        ({"weights": np.reciprocal}, "unknown weights"),
    ],
)
def test_what_a_sweep_cannot_take_is_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=message):
        qnnc.sweep("iris", **settings)


def test_an_option_that_matters_at_some_points_is_silent_and_keeps_its_curve(small):
    rows = run_points(small(drift=0.1, mitigations="compensate", n_train=3, n_test=3))
    assert rows[["noise_scale", "drift", "error"]].to_numpy().tolist() == [
        [0, 0.1, None],
        [4, 0.1, None],
    ]


@pytest.mark.parametrize("classifier", ["neighbors", "kmeans"])
def test_a_search_has_its_control_and_breaks_along_its_faults(classifier, tmp_path, computed):
    search = {"distance_sources": "coherent", "methods": "euclidean", "classifiers": classifier}
    search |= {"precision_bits": 7, "copies": 3, "max_preparations": 60, "logical_error": [0, 0.5]}
    points = grid_points("iris", n_train=24, n_test=30, pca=2, **search)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        rows = run_points(points, tmp_path)
    assert run_points(points, tmp_path).equals(rows) and len(computed) == 2
    sound, faulty = (row for _, row in rows.iterrows())
    assert (sound["logical_error"], faulty["logical_error"]) == (0, 0.5)
    for name in ("accuracy", "nearest_found", "no_grover_accuracy", "no_grover_nearest_found"):
        assert sound[name] > faulty[name]


def test_a_search_gate_by_gate_has_its_qubits_and_gates():
    pair = qnnc.Dataset("pair", [[1.0], [-1.0]] * 2, [0, 1] * 2)
    search = {"distance_sources": "coherent", "engine": "circuit", "methods": "euclidean"}
    search |= {"precision_bits": 1, "copies": 1, "max_preparations": 4}
    [row] = run_points(grid_points(pair, noise_scales=0, **search)).to_dict("records")
    assert row["qubits"] > 2 and row["two_qubit_gates"] > 0 and row["duration_ns"] > 0
    assert 0 <= row["no_grover_accuracy"] <= 1 and row["chip_two_qubit_error"] == 0


def test_a_workers_warnings_reach_the_user(small, monkeypatch):
    def warning(point, versions):
        warnings.warn("poorly loaded", stacklevel=1)
        return {"error": None}

    monkeypatch.setattr(local, "compute_point", warning)
    sent = json.loads(json.dumps(local.compute_quietly(small()[0], library_versions())))
    with pytest.warns(match="poorly loaded"):
        assert local.passing_on_warnings(sent) == {"error": None}
