import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from qnnc import QuantumKMeans, estimate_centroid_distances

EXACT = {"source": "gaussian", "epsilon": 0}


@pytest.mark.parametrize(
    "keywords", [{}, {"centroid": "mean"}, {"source": "coherent", "epsilon": 1e-3}]
)
def test_without_noise_it_is_scikit_learns_k_means(keywords, blobs):
    X, _, new = blobs
    ours = QuantumKMeans(3, random_state=2, **keywords).fit(X)
    theirs = KMeans(3, n_init=1, tol=0, random_state=2).fit(X)
    assert np.array_equal(ours.labels_, theirs.labels_)
    assert ours.cluster_centers_ == pytest.approx(theirs.cluster_centers_)
    assert (ours.inertia_, ours.n_iter_) == pytest.approx((theirs.inertia_, theirs.n_iter_))
    assert np.array_equal(ours.predict(new), theirs.predict(new))
    assert ours.score(new) == pytest.approx(theirs.score(new))
    assert ours.spent_.queries > 0
    if "source" in keywords:
        with pytest.raises(ValueError, match="without measuring a distance"):
            ours.transform(new)
    else:
        assert ours.transform(new) == pytest.approx(theirs.transform(new), abs=1e-4)


@pytest.mark.parametrize("init", ["k-means++", "random"])
@pytest.mark.parametrize(("n_init", "max_iter"), [(1, 300), (4, 300), (1, 2)])
def test_starts_and_steps_are_scikit_learns(init, n_init, max_iter):
    for seed in range(4):
        X = np.random.default_rng(seed).normal(size=(60, 3))
        keywords = {"init": init, "n_init": n_init, "max_iter": max_iter, "random_state": seed}
        ours, theirs = QuantumKMeans(5, **EXACT, **keywords), KMeans(5, tol=0, **keywords)
        assert np.array_equal(ours.fit_predict(X), theirs.fit_predict(X))
        assert ours.n_iter_ == theirs.n_iter_


def test_an_empty_cluster_takes_the_row_farthest_from_its_centre():
    X, init = np.array([[0.0], [1], [5], [10], [11]]), np.array([[0.5], [10.5], [99]])
    model = QuantumKMeans(3, init=init).fit(X)
    assert list(model.labels_) == [0, 0, 2, 1, 1]
    assert np.array_equal(model.labels_, KMeans(3, init=init).fit_predict(X))


def test_too_few_distinct_rows_give_a_warning_and_finite_centres():
    with pytest.warns(ConvergenceWarning, match="only 2 of the 3 clusters"):
        model = QuantumKMeans(3, random_state=0).fit([[0.0], [0], [1], [1]])
    assert np.isfinite(model.cluster_centers_).all()
    assert model.inertia_ == 0


def test_on_a_device_the_members_are_superposed():
    X = np.array([[-1.0], [-1.2], [-0.9], [1], [1.1], [0.8]])
    chip = {"device": "willow_pink", "shots": None}
    model = QuantumKMeans(2, init=[[-1], [1]], **chip).fit(X)
    assert list(model.labels_) == [0, 0, 0, 1, 1, 1]
    expected = estimate_centroid_distances(X, X[:3], **chip).squared_distances[:, 0]
    assert model.transform(X)[:, 0] ** 2 == pytest.approx(expected, rel=1e-5)


def test_under_heavy_noise_it_stops_when_the_inertia_stops_falling(iris):
    model = QuantumKMeans(3, source="gaussian", epsilon=10, random_state=0).fit(iris.X_train)
    assert model.n_iter_ < 30
    assert np.array_equal(model.predict(iris.X_train), model.labels_)
