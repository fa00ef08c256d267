import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid

from qnnc import QuantumNearestCentroid, estimate_centroid_distances, estimate_distances
from qnnc.execute.spent import Spent

SEARCH = {"source": "coherent", "epsilon": 1e-3, "random_state": 0}


@pytest.mark.parametrize(
    "keywords",
    [{}, {"centroid": "mean", "method": "inversion"}, SEARCH, {**SEARCH, "centroid": "mean"}],
)
def test_without_noise_or_variances_it_is_scikit_learns_classifier(keywords, blobs):
    X, y, new = blobs
    ours = QuantumNearestCentroid(normalize=False, **keywords).fit(X, y)
    theirs = NearestCentroid().fit(X, y)
    assert np.array_equal(ours.predict(new), theirs.predict(new))
    assert ours.centroids_ == pytest.approx(theirs.centroids_)
    assert ours.spent_.queries > 0


@pytest.mark.parametrize("keywords", [{}, {"centroid": "mean"}, SEARCH])
def test_normalising_divides_by_the_variance(keywords, blobs):
    X, y, new = blobs
    variances = np.array([X[y == label].var(axis=0).sum() for label in range(3)])
    squared = cdist(new, [X[y == label].mean(axis=0) for label in range(3)], "sqeuclidean")
    expected = (squared / variances).argmin(axis=1)
    assert not np.array_equal(expected, squared.argmin(axis=1))
    model = QuantumNearestCentroid(**keywords).fit(X, y)
    assert np.array_equal(model.predict(new), expected)
    if keywords is SEARCH:
        assert np.isnan(model.variances_).all()
    else:
        assert model.variances_ == pytest.approx(variances, rel=1e-4)


def test_on_a_device_the_members_are_superposed_unless_the_mean_is_asked_for(blobs):
    X, y = blobs[0][:9], blobs[1][:9]
    members, chip = X[y == 0], {"device": "willow_pink", "shots": None}
    superposed = estimate_centroid_distances(members, members, **chip)
    averaged = estimate_distances(members, members.mean(axis=0), method="euclidean", **chip)
    assert superposed.costs()["two_qubit_gates"] > averaged.costs()["two_qubit_gates"]
    assert superposed.squared_distances.mean() > 1.2 * averaged.squared_distances.mean()
    for keywords, result in [({}, superposed), ({"centroid": "mean"}, averaged)]:
        model = QuantumNearestCentroid(**chip, **keywords).fit(X, y)
        assert model.variances_[0] == pytest.approx(result.squared_distances.mean(), rel=1e-4)


def test_fit_spends_a_circuit_a_member_and_predict_one_a_cluster(blobs):
    X, y, new = blobs
    model = QuantumNearestCentroid(shots=10).fit(X, y)
    assert model.spent_ == Spent(1, 10, 30) * len(X)
    model.predict(new)
    assert model.spent_ == Spent(1, 10, 30) * (len(X) + 3 * len(new))


@pytest.mark.parametrize("keywords", [{}, SEARCH])
def test_one_point_and_equal_points_have_variance_one(keywords):
    X, y = [[0.1], [0.1], [0.1], [3], [5], [9]], list("aaabcc")
    model = QuantumNearestCentroid(**keywords).fit(X, y)
    assert list(model.variances_[:2]) == [1, 1]
    # The last row is nearer to b, but c has variance 4.
    assert list(model.predict([[1.4], [1.7], [4.2], [4.5]])) == list("abbc")


def test_a_small_spread_far_from_the_origin_is_not_taken_for_none():
    X = 1e9 + np.array([[-2.0], [2], [7], [13]])
    model = QuantumNearestCentroid(source="gaussian", epsilon=0).fit(X, [0, 0, 1, 1])
    assert list(model.variances_) == [4, 9]


@pytest.mark.filterwarnings("error")
def test_a_variance_estimated_as_zero_divides_nothing_by_zero():
    X, y = [[1], [1.0001], [-1], [-3]], [0, 0, 1, 1]
    model = QuantumNearestCentroid(shots=100, random_state=0).fit(X, y)
    assert 0 < model.variances_[0] < 1e-15
    assert list(model.predict([[1], [0.2]])) == [0, 1]


def test_subclusters_separate_what_one_centroid_cannot():
    corners = np.repeat([[1, 1], [-1, -1], [1, -1], [-1, 1]], 3, axis=0)
    X, y = corners + np.random.default_rng(0).normal(0, 0.1, (12, 2)), np.repeat([0, 1], 6)
    model = QuantumNearestCentroid(n_subclusters=2, random_state=0).fit(X, y)
    assert list(model.centroid_labels_) == [0, 0, 1, 1]
    assert model.score(X, y) == 1


def test_a_subcluster_for_each_row_is_the_nearest_neighbour(blobs):
    X, y, new = blobs
    model = QuantumNearestCentroid(n_subclusters=100).fit(X, y)
    assert np.array_equal(model.predict(new), KNeighborsClassifier(1).fit(X, y).predict(new))


def test_a_cluster_too_large_to_superpose_is_refused_with_a_hint(monkeypatch, blobs):
    monkeypatch.setattr("qnnc.limits.MAX_STATE_QUBITS", 3)
    with pytest.raises(
        ValueError, match=r"cannot superpose a cluster of 7: .* use centroid='mean'"
    ):
        QuantumNearestCentroid().fit(*blobs[:2])


def test_scores_are_minus_the_normalised_distances_and_give_a_roc_auc(blobs):
    X, y, new = blobs
    model = QuantumNearestCentroid(centroid="mean")
    variances = np.array([X[y == label].var(axis=0).sum() for label in range(3)])
    expected = -cdist(new, NearestCentroid().fit(X, y).centroids_, "sqeuclidean") / variances
    assert model.fit(X, y).decision_function(new) == pytest.approx(expected, rel=1e-3)
    assert np.array_equal(model.predict_proba(new).argmax(axis=1), model.predict(new))
    assert list(cross_val_score(model, X, X[:, 0] > 0, cv=2, scoring="roc_auc") > 0.9) == [1, 1]
    assert not hasattr(QuantumNearestCentroid(**SEARCH), "decision_function")
