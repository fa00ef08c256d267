import numpy as np
import pytest
from scipy.spatial.distance import cdist

from qnnc.theory.baselines import (
    direct_nearest,
    monte_carlo_nearest,
    monte_carlo_nearest_centroid,
    monte_carlo_samples,
)
from qnnc.theory.chebyshev import chebyshev_bound, membership_bound, membership_tail

U = np.array([0.6, 0.8, 0, 0])
V = np.array([[0.8, 0.6, 0, 0], [0, 0.6, -0.8, 0], [-0.6, 0, 0, 0.8]])


def test_direct_calculation_is_exact_and_reads_every_entry():
    found = direct_nearest(U, V)
    assert (found.index, found.queries) == (0, 12)
    assert found.squared_distances == pytest.approx(cdist([U], V, "sqeuclidean")[0])


def test_ties_break_at_random():
    assert {direct_nearest([0], [[1], [-1]], random_state=s).index for s in range(20)} == {0, 1}


def test_one_sample_of_a_sparse_inner_product_is_unbiased_with_the_corrected_variance():
    # Scaled by max(N, 2d), as printed, the mean would be 128.
    a, b = np.zeros((2, 1024))
    a[:4], b[:4] = 0.5, [0.5, 0.5, 0.5, -0.5]
    found = monte_carlo_nearest(a, np.tile(b, (4000, 1)), samples=1, random_state=0)
    products = 1 - found.squared_distances / 2
    assert found.queries == 4000
    assert products.mean() == pytest.approx(0.5, abs=0.05)
    assert products.var() == pytest.approx(0.75, abs=0.05)


@pytest.mark.parametrize("samples", [5, 50])
def test_the_centroid_estimate_is_unbiased_whichever_way_it_is_drawn(samples):
    found = monte_carlo_nearest_centroid(U, [V] * 1500, samples=samples, random_state=0)
    error = found.squared_distances - np.sum((U - V.mean(axis=0)) ** 2)
    assert abs(error.mean()) < 4 * error.std() / np.sqrt(len(error))
    # The variance of one sample, from every possible draw.
    cross = -2 * 2 * (V[:, :2] * U[:2])
    square = [2 * v[i] * w[i] for v in V for i in np.flatnonzero(v) for w in V]
    assert error.var() == pytest.approx((cross.var() + np.var(square)) / samples, rel=0.15)
    assert found.queries == 1500 * samples * 4


@pytest.mark.parametrize("seed", range(10))
def test_every_estimate_is_within_half_of_epsilon_for_any_lengths(seed):
    rng = np.random.default_rng(seed)
    u, *rows = rng.normal(size=(13, 6)) * (rng.random((13, 6)) < 0.7)
    options = {"epsilon": 0.2, "failure_probability": 0.01, "random_state": seed}
    found = monte_carlo_nearest(u, rows, **options)
    assert found.squared_distances == pytest.approx(cdist([u], rows, "sqeuclidean")[0], abs=0.1)
    assert found.queries == 12 * (found.samples + 1)
    clusters = np.split(np.array(rows), [1, 5])
    found = monte_carlo_nearest_centroid(u, clusters, **options)
    true = [np.sum((u - cluster.mean(axis=0)) ** 2) for cluster in clusters]
    assert found.squared_distances == pytest.approx(true, abs=0.1)
    assert true[found.index] <= min(true) + 0.2


def test_the_cost_goes_as_one_over_epsilon_squared_and_not_with_the_dimension():
    wide = monte_carlo_nearest(np.pad(U, (0, 500)), np.pad(V, [(0, 0), (0, 500)]))
    assert wide.queries == 3 * monte_carlo_samples(3, 2 * 1.28, 0.1, 0.1)
    finer = monte_carlo_nearest(U, V, epsilon=0.001)
    assert finer.queries / wide.queries == pytest.approx(1e4, rel=1e-3)


def test_zero_vectors():
    assert monte_carlo_nearest([0, 0], [[3, 0], [1, 1]]).squared_distances.tolist() == [9, 2]
    assert monte_carlo_nearest_centroid([1, 0], [[[0, 0]]]).squared_distances.tolist() == [1]


def test_chebyshev_bounds_the_share_of_any_class():
    rng = np.random.default_rng(0)
    for members in (rng.normal(size=(200, 3)), rng.standard_cauchy((200, 3)), np.ones((5, 3))):
        X = np.vstack([members, 5 * rng.normal(size=(50, 3))])
        assert np.all(membership_tail(X, members) <= membership_bound(X, members) + 1e-12)


def test_chebyshev_is_tight_for_three_points():
    members = [[-2], [2], *[[0]] * 6]
    assert membership_bound([2], members) == membership_tail([2], members) == 0.25
    assert chebyshev_bound([0, 0.5, 4], 1).tolist() == [1, 1, 0.25]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: direct_nearest([1, 2], V), "one vector of 4 features"),
        (lambda: monte_carlo_nearest(U, V, epsilon=1e-12), "raise epsilon"),
        (lambda: monte_carlo_nearest(U, V, samples=0), "samples"),
        (lambda: monte_carlo_nearest_centroid(U, []), "at least one cluster"),
        (lambda: chebyshev_bound([np.nan], 1), "at least 0"),
        (lambda: membership_bound([1], V), "equal numbers"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
