import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import make_moons
from sklearn.preprocessing import scale

from qnnc import QuantumKNeighborsClassifier
from qnnc.execute.executor import Executor
from qnnc.execute.spent import Spent
from qnnc.learn.exact_distances import exact_squared_distances
from qnnc.learn.sources.models import AmplitudeModelSource
from qnnc.learn.targets import Targets


def with_amplitude_error(X, Y, epsilon, copies):
    source = AmplitudeModelSource({"epsilon": epsilon, "copies": copies}, None, Executor(0))
    ((_, estimated, _),) = source.distances(X, Targets(Y))
    return estimated


def distances_to_copies(u, v, **keywords):
    """The estimated distances from u to 4,000 copies of v."""
    model = QuantumKNeighborsClassifier(4000, device=None, random_state=0, **keywords)
    distances = model.fit(np.tile(v, (4000, 1)), np.zeros(4000)).kneighbors([u])[0][0]
    assert model.spent_ == Spent()
    assert "a model of" in model.settings_["runs"]
    return distances


@pytest.mark.parametrize(("keywords", "power"), [({}, 2), ({"gaussian_on": "distance"}, 1)])
def test_gaussian_error_has_deviation_epsilon_and_is_clipped_at_zero(keywords, power):
    keywords = {"source": "gaussian", "epsilon": 0.3, **keywords}
    errors = distances_to_copies([0.0], [3.0], **keywords) ** power - 3**power
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.3), abs=0.015)
    assert np.mean(distances_to_copies([3.0], [3.0], **keywords) == 0) == pytest.approx(0.5, 0.06)


@pytest.mark.parametrize(("copies", "within"), [(None, 8 / np.pi**2), (11, 0.995)])
def test_amplitude_error_is_that_of_amplitude_estimation(copies, within):
    u, v = [0.6, 0.8, 0], [0, 0.6, -0.8]
    squared = distances_to_copies(u, v, source="amplitude_model", epsilon=0.3, copies=copies) ** 2
    assert np.mean(np.abs(squared - 1.04) <= 0.3) > within
    # The gain 4d·r_max² is 5.12, so this epsilon takes a grid of 64 steps.
    steps = np.arcsin(np.sqrt(squared / 5.12).clip(max=1)) * 64 / np.pi
    assert steps == pytest.approx(steps.round(), abs=1e-5)


@pytest.mark.parametrize(("copies", "share"), [(1, 8 / np.pi**2), (21, 0.999)])
def test_amplitude_error_is_within_epsilon_at_any_norm(copies, share):
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(40, 3)) * rng.uniform(0, 9, (40, 1)), rng.normal(size=(50, 3))
    exact = cdist(X, Y, "sqeuclidean")
    errors = np.abs(with_amplitude_error(X, Y, 0.5, copies) - exact)
    assert np.mean(errors <= 0.5) >= share
    assert np.median(errors) > 0.01


def test_amplitude_error_between_zero_vectors():
    zeros = np.zeros((1, 1))
    assert with_amplitude_error(zeros, zeros, 0.1, 1) == [[0]]


@pytest.mark.parametrize(("on", "expected"), [("squared", 0.874), ("distance", 0.790)])
def test_clipped_errors_do_not_favour_the_class_listed_first(on, expected):
    # The figures come from plain NumPy. Breaking ties by index would give 0.5.
    X, y = make_moons(2000, noise=0.05, shuffle=False, random_state=0)
    X = scale(X)
    model = QuantumKNeighborsClassifier(
        source="gaussian", device=None, epsilon=1, gaussian_on=on, random_state=0
    )
    assert model.fit(X[::2], y[::2]).score(X[1::2], y[1::2]) == pytest.approx(expected, abs=0.035)


@pytest.mark.parametrize("n_features", [3, 40])
def test_exact_distances_are_scipys_and_zero_for_equal_rows(n_features):
    Y = 1e6 + np.random.default_rng(0).normal(size=(20, n_features))
    X = np.vstack([Y[:5], Y[5:10] + 1e-6])
    assert np.allclose(exact_squared_distances(X, Y), cdist(X, Y, "sqeuclidean"), 1e-9, 0)
