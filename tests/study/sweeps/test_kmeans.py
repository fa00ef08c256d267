"""k-means as a classifier of a sweep."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import qnnc
from qnnc.data.split import split_dataset
from qnnc.learn.evaluate_clustering import match_labels
from qnnc.study.sweeps.grid import grid_points
from qnnc.study.sweeps.rows import CLUSTERING
from qnnc.study.sweeps.run import run_points

pytestmark = pytest.mark.filterwarnings("error:.*has no effect")
EXACT = {"classifiers": "kmeans", "distance_sources": "gaussian", "epsilons": 0}


def best_labels(clusters, y, n_clusters):
    """Of all ways to label the clusters that use as many labels as they can, a best one."""
    labels = sorted(set(y))
    ways = [
        np.array(way)
        for way in product(labels, repeat=n_clusters)
        if len(set(way)) == min(n_clusters, len(labels))
    ]
    return max(ways, key=lambda way: np.sum(way[clusters] == y))


@given(
    st.lists(st.tuples(st.integers(0, 3), st.sampled_from("abc")), min_size=1), st.integers(1, 4)
)
def test_no_matching_gets_more_rows_right(pairs, n_clusters):
    clusters, y = map(np.array, zip(*pairs, strict=True))
    clusters %= n_clusters
    ours, best = match_labels(clusters, y, n_clusters), best_labels(clusters, y, n_clusters)
    assert np.sum(ours[clusters] == y) == np.sum(best[clusters] == y)
    assert len(set(ours)) == len(set(best))


@pytest.mark.filterwarnings("ignore:only . of the")
def test_a_noisy_row_holds_what_scikit_learn_and_the_estimator_give(tmp_path, computed):
    noisy = {"centroid": "mean", "shots": None}
    points = grid_points("iris", classifiers="kmeans", noise_scales=60, n_train=30, **noisy)
    [row] = run_points(points, tmp_path).to_dict("records")
    seed = points[0].repeat_seed
    split = split_dataset(points[0].dataset, n_train=30, seed=seed)
    classical = KMeans(3, n_init=1, random_state=seed, tol=0).fit(split.X_train)
    model = qnnc.QuantumKMeans(
        3, method="inversion", device="willow_pink", noise_scale=60, random_state=seed, **noisy
    ).fit(split.X_train)

    def accuracy(fitted):
        labels = best_labels(fitted.labels_, split.y_train, 3)
        return np.mean(labels[fitted.predict(split.X_test)] == split.y_test)

    true = cdist(split.X_test, model.cluster_centers_, "sqeuclidean")
    expected = {
        "accuracy": accuracy(model),
        "classical_accuracy": accuracy(classical),
        "adjusted_rand": adjusted_rand_score(classical.labels_, model.labels_),
        "inertia": model.inertia_,
        "classical_inertia": classical.inertia_,
        "iterations": model.n_iter_,
        "distance_bias": np.mean(model.transform(split.X_test) ** 2 - true),
        "nearest_found": np.mean(model.predict(split.X_test) == true.argmin(axis=1)),
        "two_qubit_gates": model.costs()["two_qubit_gates"],
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert row["adjusted_rand"] < 1
    run_points(points, tmp_path)
    assert len(computed) == 1


def test_the_floor_sees_lengths_alone():
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    jitter = rng.normal(0, 0.05, (200, 2))
    by_side = qnnc.Dataset("sides", jitter + np.outer(2 * y - 1, [1, 0]), y)
    by_length = qnnc.Dataset("lengths", jitter + np.outer(2 * y + 1, [1, 0]), y)
    rows = run_points(grid_points([by_side, by_length], standardize=False, **EXACT))
    assert rows["accuracy"].tolist() == rows["adjusted_rand"].tolist() == [1, 1]
    lengths, sides = rows["norm_only_accuracy"]
    assert lengths == 1 and sides < 0.65


def test_superposed_clusters_have_a_break_even(qnnc_command):
    small = {"n_train": 6, "n_test": 6, "pca": 1, "shots": None, "repeats": 2, "progress": False}
    centroids = [name for name in qnnc.names.CENTROIDS if name != "mean"]
    rows = qnnc.sweep("iris", classifiers="kmeans", centroid=centroids, noise_scales=0, **small)
    assert rows["error"].isna().all() and set(rows["method"]) == {"euclidean"}
    assert rows["accuracy"].equals(rows["classical_accuracy"])
    assert qnnc.break_even(rows)["status"].tolist() == ["above"] * len(centroids)


def test_its_options_are_axes_of_its_own_points():
    axes = {"classifiers": ["centroid", "kmeans"], "n_clusters": [None, 5], "n_subclusters": [1, 2]}
    rows = run_points(grid_points("iris", **EXACT | axes, n_init=2))
    centroid, kmeans = (part for _, part in rows.groupby("classifier"))
    assert len(centroid) == len(kmeans) == 2 and kmeans["n_subclusters"].isna().all()
    assert centroid[[*CLUSTERING, "n_clusters", "n_init"]].isna().all(axis=None)
    assert kmeans["inertia"].is_monotonic_increasing and kmeans["inertia"].is_unique
    with pytest.warns(match="max_iter has no effect.*kmeans"):
        grid_points("iris", max_iter=5)
    with pytest.raises(ValueError, match="n_clusters=99 is more than the training rows"):
        run_points(grid_points("iris", **EXACT, n_clusters=99))
