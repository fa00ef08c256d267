import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from qnnc import estimate_distances, load_device, names
from qnnc.estimate.amplitude import grover_powers, likelihood_estimate

X, Y = np.random.default_rng(3).normal(size=(2, 2, 3))
TRUE = cdist(X, Y, "sqeuclidean")


@given(st.floats(0, np.pi / 2), st.floats(0, 0.3))
def test_the_likelihood_finds_the_angle_through_the_decay(theta, kappa):
    k = np.array(grover_powers(4))
    hits = 0.25 + np.exp(-kappa * k) * (np.sin((2 * k + 1) * theta) ** 2 - 0.25)
    estimate = likelihood_estimate(hits[None], k, 0.25, None)
    assert estimate.value.item() == pytest.approx(np.sin(theta) ** 2, abs=1e-6)


@pytest.mark.parametrize("method", names.METHODS)
def test_without_noise_the_likelihood_form_is_exact(method):
    result = estimate_distances(
        X, Y, method=method, estimation="likelihood", device=None, shots=None
    )
    np.testing.assert_allclose(result.squared_distances, TRUE, atol=1e-3 * TRUE.max())


@pytest.mark.parametrize("method", names.METHODS)
def test_without_noise_the_phase_form_lands_next_to_the_truth(method):
    options = {"method": method, "device": None, "shots": None}
    angle = np.arcsin(np.sqrt(estimate_distances(X, Y, **options).probabilities))
    result = estimate_distances(X, Y, estimation="phase", precision_bits=5, **options)
    steps = np.arcsin(np.sqrt(result.probabilities)) * 32 / np.pi
    np.testing.assert_allclose(steps, steps.round(), atol=1e-6)
    assert np.abs(steps - angle * 32 / np.pi).max() < 1
    assert result.spent.queries == 4 * 63 * (3 if method == "euclidean" else 6)


def test_the_likelihood_form_beats_sampling_at_equal_queries_and_knows_its_error():
    copies, options = np.tile(X[0], (400, 1)), {"device": None, "random_state": 0}
    amplified = estimate_distances(copies, Y[0], estimation="likelihood", shots=200, **options)
    sampled = estimate_distances(copies, Y[0], shots=200 * 18, **options)
    assert amplified.spent.queries == sampled.spent.queries
    assert amplified.squared_distances.std() < 0.6 * sampled.squared_distances.std()
    assert amplified.std_errors.mean() == pytest.approx(amplified.squared_distances.std(), rel=0.25)


def test_the_phase_form_takes_the_median_of_the_noisy_circuit(reference_outcomes):
    device = load_device("willow_pink")
    result = estimate_distances(X[0], Y[0], estimation="phase", precision_bits=2, shots=None)
    (circuit,) = result.circuits(0, 0)
    device.cirq_device.validate_circuit(circuit)
    y = reference_outcomes(circuit, device.noise_model())
    median = np.searchsorted(np.cumsum([y[0], y[1] + y[3], y[2]]), 0.5)
    assert result.probabilities.item() == pytest.approx(np.sin(np.pi * median / 4) ** 2)


def test_the_phase_forms_error_covers_its_grid():
    rows = np.random.default_rng(0).normal(size=(20, 2))
    options = {"estimation": "phase", "precision_bits": 4, "method": "euclidean"}
    result = estimate_distances(rows[:10], rows[10:], device=None, shots=None, **options)
    errors = result.squared_distances - cdist(rows[:10], rows[10:], "sqeuclidean")
    assert np.sqrt(np.mean((errors / result.std_errors) ** 2)) == pytest.approx(1, abs=0.3)
