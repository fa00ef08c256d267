"""What scikit-learn asks of any estimator, and what qnnc promises for each of its own."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from qnnc import QuantumKernel, QuantumKMeans, QuantumKNeighborsClassifier, QuantumNearestCentroid

NOISY = {"device": "willow_pink", "shots": 20}
SEARCH = {"source": "coherent", "device": None}
ESTIMATORS = [
    QuantumKNeighborsClassifier(3, **NOISY),
    QuantumKNeighborsClassifier(**SEARCH, epsilon=5),
    QuantumKNeighborsClassifier(source="gaussian", device=None, epsilon=3),
    QuantumKNeighborsClassifier(source="amplitude_model", device=None, epsilon=5),
    QuantumNearestCentroid(shots=20),
    QuantumNearestCentroid(n_subclusters=2, centroid="mean", method="inversion", **NOISY),
    QuantumKMeans(3, centroid="mean", max_iter=3, **NOISY),
]
each = pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    # The checks' clusters have up to 100 members, and superposing them takes half a minute.
    [
        # Two neighbours are the harder case, since their votes can tie.
        QuantumKNeighborsClassifier(2),
        QuantumKernel(device=None, shots=None),
        QuantumNearestCentroid(centroid="mean"),
        QuantumKMeans(2, centroid="mean"),
    ],
    ids=repr,
)
def test_check_estimator(estimator):
    results = check_estimator(estimator, on_fail=None)
    assert len(results) > 40
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


@each
def test_one_seed_gives_one_result_whatever_the_global_state(estimator, blobs):
    X, y, _ = blobs
    new = np.random.default_rng(0).normal(size=(30, 2))
    results = []
    for global_seed, seed in [(1, 7), (2, 7), (2, 8)]:
        np.random.seed(global_seed)  # noqa: NPY002
        results.append(clone(estimator).set_params(random_state=seed).fit(X, y).predict(new))
        assert np.random.rand() == np.random.RandomState(global_seed).rand()  # noqa: NPY002
    assert np.array_equal(results[0], results[1])
    assert not np.array_equal(results[0], results[2])


@each
def test_a_label_survives_pickling_reordering_and_batching(estimator, blobs):
    X, y, new = blobs
    model = clone(estimator).set_params(random_state=0).fit(X, y)
    labels = model.predict(new)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.spent_ == model.spent_
    assert np.array_equal(copy.predict(new[::-1]), labels[::-1])
    assert np.array_equal(copy.predict(new[3:5]), labels[3:5])


@pytest.mark.parametrize("kind", [QuantumKNeighborsClassifier, QuantumNearestCentroid])
def test_data_frames_and_string_labels(kind, blobs):
    X, y, new = blobs
    words = np.array(["ash", "birch", "cedar"])
    table, rows = (pd.DataFrame(part, columns=["a", "b"]) for part in (X, new))
    model = kind(random_state=0).fit(table, pd.Series(words[y]))
    assert list(model.predict(rows)) == list(words[kind(random_state=0).fit(X, y).predict(new)])
    with pytest.raises(ValueError, match="feature names"):
        model.predict(rows[["b", "a"]])


def test_k_means_takes_and_returns_data_frames(blobs):
    table = pd.DataFrame(blobs[0], columns=["a", "b"], index=range(100, 121))
    model = QuantumKMeans(2, centroid="mean", random_state=0).set_output(transform="pandas")
    distances = model.fit_transform(table)
    assert list(distances.columns) == ["quantumkmeans0", "quantumkmeans1"]
    assert distances.index.equals(table.index)


@pytest.mark.parametrize(
    ("estimator", "name", "poor", "good"),
    [
        (QuantumKNeighborsClassifier(), "shots", 1, 10_000),
        (QuantumNearestCentroid(centroid="mean"), "shots", 1, None),
        (QuantumKMeans(centroid="mean"), "n_clusters", 1, 3),
    ],
)
def test_grid_search_over_a_pipeline_finds_the_better_setting(estimator, name, poor, good, iris):
    pipeline = make_pipeline(StandardScaler(), clone(estimator).set_params(random_state=0))
    key = f"{pipeline.steps[-1][0]}__{name}"
    search = GridSearchCV(pipeline, {key: [poor, good]}, cv=2, error_score="raise")
    assert search.fit(iris.X_train, iris.y_train).best_params_ == {key: good}


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (QuantumKNeighborsClassifier(22), "more than the training rows"),
        (QuantumKNeighborsClassifier(0), "n_neighbors must be a whole number"),
        (QuantumKNeighborsClassifier(method="swap"), "did you mean 'swap_test'"),
        (QuantumKNeighborsClassifier(device="sycamore"), "sycamore"),
        (QuantumKNeighborsClassifier(noise_scale=-1), "noise_scale"),
        (QuantumKNeighborsClassifier(source="gauss"), "did you mean 'gaussian'"),
        (QuantumKNeighborsClassifier(**SEARCH, epsilon=0), "epsilon must be"),
        (QuantumKNeighborsClassifier(**SEARCH, copies=2), "must be odd"),
        (QuantumNearestCentroid(normalize="no"), "true or false"),
        (QuantumNearestCentroid(centroid="median"), "unknown centroid"),
        (QuantumNearestCentroid(**SEARCH, centroid="mean"), "normalize=False"),
        (QuantumKMeans(22), "more than the training rows"),
        (QuantumKMeans(2, init=[[0, 0]]), "give 2 rows of 2 features"),
    ],
)
def test_a_bad_keyword_is_refused_in_one_line_by_fit(estimator, message, blobs):
    with pytest.raises(ValueError, match=message) as error:
        estimator.fit(*blobs[:2])
    assert "\n" not in str(error.value)


def test_nan_is_named_by_row_and_column(blobs):
    X = blobs[0].copy()
    X[4, 1] = np.nan
    with pytest.raises(ValueError, match=r"^X\[4, 1\] is nan; drop or fill"):
        QuantumKNeighborsClassifier().fit(X, blobs[1])


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (QuantumKNeighborsClassifier(source="coherent", device="weber"), "no device noise"),
        (QuantumKNeighborsClassifier(epsilon=1), "epsilon has no effect"),
        (QuantumNearestCentroid(source="gaussian", shots=10), "shots has no effect"),
        (QuantumNearestCentroid(method="inversion", normalize=False), "pass centroid='mean'"),
    ],
)
def test_a_keyword_without_effect_gets_a_warning(estimator, message, blobs):
    with pytest.warns(UserWarning, match=message):
        estimator.fit(*blobs[:2])
