"""The shallow encoding and the unsigned embedding, through the public interface."""

import sys
import warnings

import cirq_google
import numpy as np
import pytest
from cirq_google.engine import virtual_engine_factory as factory
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import qnnc
from qnnc import estimate_distances, names
from qnnc.circuits.state_prep import shallow as loader

IDEAL = {"device": None, "shots": None}
UNSIGNED = {"embedding_weight": 0}
OVERLAPS = ["inversion", "swap_test"]
ROUGH = pytest.mark.filterwarnings("ignore:the shallow encoding loads")


def shallow(X, Y, layers=1, **options):
    return estimate_distances(X, Y, encoding="shallow", layers=layers, random_state=0, **options)


def waves(n_rows, length, seed=0):
    """Signed rows of any norm. A sine has bond dimension 2, so one layer loads 2^n samples."""
    size, step, start = np.random.default_rng(seed).uniform((1, 0, 0), (2, 0.2, 6), (n_rows, 3)).T
    return size[:, None] * np.sin(np.outer(step, np.arange(length)) + start[:, None])


def bumps(n_rows, length):
    """Smooth rows without a negative entry."""
    return np.exp(waves(n_rows, length))


def chance_of_zeros(circuit):
    return abs(circuit[:-1].final_state_vector(dtype=complex)[0]) ** 2


@pytest.mark.parametrize("method", OVERLAPS)
@pytest.mark.parametrize(("length", "layers"), [(1, 1), (3, 2), (15, 2), (23, 4), (31, 4)])
def test_signed_rows_of_any_length_get_numpys_distances(method, length, layers):
    x, y = waves(2, length)
    rows = np.array([x, -x, 0 * x, y])
    found = shallow(rows, rows, layers, method=method, **IDEAL).squared_distances
    true = cdist(rows, rows, "sqeuclidean")
    np.testing.assert_allclose(found, true, atol=(1e-4 if length < 16 else 0.02) * true.max())


@ROUGH
@settings(max_examples=5)
@given(st.integers(16, 63), st.integers(1, 2), st.sampled_from([0, 0.6]))
def test_the_fidelities_bound_the_error_of_a_distance(length, layers, weight):
    X, Y = np.random.default_rng(length).normal(size=(2, 3, length)) + 0.5
    X, Y = (X, Y) if weight else (abs(X), abs(Y))
    result = shallow(X, Y, layers, embedding_weight=weight, **IDEAL)
    # Each state is turned by the angle that its fidelity gives, and angles obey the triangle rule.
    x_turn, y_turn = (np.arccos(np.sqrt(f.clip(max=1))) for f in result.loading_fidelities)
    true = np.arccos(weight + (1 - weight) * (1 - cdist(X, Y, "cosine")))
    found = np.arccos(np.sqrt(result.probabilities))
    assert np.all(abs(found - true) <= x_turn[:, None] + y_turn + 1e-5)


@ROUGH
def test_the_fidelity_is_that_of_the_noiseless_device_circuits_state():
    """One layer loads a row of one or two pixels exactly, so such rows read the state out."""
    rough = np.random.default_rng(0).uniform(size=16) ** 3
    pixels, top = np.eye(16), rough.argmax()
    probes = np.vstack([pixels, pixels + pixels[top]])
    result = shallow(rough, probes, shots=None, noise_scale=0, **UNSIGNED)
    alone, paired = np.reshape([chance_of_zeros(result.circuit(0, j)) for j in range(32)], (2, 16))
    state = (2 * paired - alone - alone[top]) / (2 * np.sqrt(alone[top]))
    state[top] = np.sqrt(alone[top])
    fidelity = (state @ rough) ** 2 / (rough @ rough)
    assert fidelity < 0.99
    assert result.loading_fidelities[0].item() == pytest.approx(fidelity, abs=1e-5)
    np.testing.assert_allclose(result.loading_fidelities[1], 1, atol=1e-9)


@pytest.mark.parametrize(("device", "length", "layers"), [("willow_pink", 17, 2), ("weber", 9, 1)])
def test_the_probability_is_cirqs_under_googles_model(device, length, layers, reference_outcomes):
    result = shallow(*waves(2, length), layers, device=device, shots=None)
    properties = factory.load_device_noise_properties(device)
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(properties)
    expected = reference_outcomes(result.circuit(0, 0), model)[0]
    assert result.probabilities.item() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("step", names.MITIGATION_STEPS)
def test_a_mitigation_keeps_the_noiseless_distances(step):
    X, options = waves(3, 15), {"twirls": 2} if step == "twirl" else {}
    found = shallow(X, X[:2], shots=None, noise_scale=0, mitigation=step, **options)
    plain = shallow(X, X[:2], **IDEAL).squared_distances
    np.testing.assert_allclose(found.squared_distances, plain, atol=1e-4 * plain.max())


def test_mitigation_takes_out_most_of_the_chips_error():
    X, Y = waves(4, 15), waves(4, 15, seed=1)
    ideal = shallow(X, Y, **IDEAL).squared_distances
    plain, mitigated = (
        np.linalg.norm(shallow(X, Y, shots=None, mitigation=steps).squared_distances - ideal)
        for steps in (None, "compensate+readout+rescale")
    )
    assert mitigated < plain / 4


def test_poor_loading_warns_and_names_the_cure():
    noise = np.random.default_rng(0).normal(size=(2, 63))
    with pytest.warns(UserWarning, match=r"poorly at layers=1 \(mean fidelity 0.*raise layers"):
        shallow(noise, noise, **IDEAL)
    with pytest.warns(UserWarning, match="frame each 7 x 7 image with zeros to 8 x 8"):
        shallow(noise[:, :49], noise[:, :49], **IDEAL)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        shallow(waves(2, 63), waves(2, 63, seed=1), 2, **IDEAL)


def test_a_long_fit_shows_progress_on_a_terminal_alone(monkeypatch, capsys):
    monkeypatch.setattr(loader, "_WORTH_A_BAR_SECONDS", 0)
    for seed, watched in enumerate((False, True), 100):
        monkeypatch.setattr(sys.stderr, "isatty", lambda watched=watched: watched)
        shallow(*waves(2, 15, seed), **IDEAL)
        assert ("fitting" in capsys.readouterr().err) == watched


def test_the_euclidean_method_is_refused_by_name():
    with pytest.raises(ValueError, match=r"euclidean.*shallow|shallow.*euclidean"):
        shallow([1, 2], [3, 4], method="euclidean")


@pytest.mark.parametrize("method", OVERLAPS)
@pytest.mark.parametrize("encoding", ["amplitude", "rotation", "oracle", "shallow"])
def test_no_embedding_saves_a_qubit_and_refuses_a_negative_entry(method, encoding):
    X, Y = bumps(1, 4), np.array([[0.5, 1, 2, 0.25], [0, 0, 0, 0]])
    options = {"method": method, "encoding": encoding, **IDEAL}
    options |= {"value_bits": 5} if encoding == "oracle" else {}
    signed = estimate_distances(X, Y[0], **options)
    result = estimate_distances(X, Y, **options, **UNSIGNED)
    true = cdist(X, Y, "sqeuclidean")
    np.testing.assert_allclose(
        result.squared_distances, true, atol=(0.05 if encoding == "oracle" else 1e-4) * true.max()
    )
    assert len(signed.qubits) - len(result.qubits) == (1 if method == "inversion" else 2)
    Y[1, 2] = -3
    with pytest.raises(ValueError, match=r"Y\[1, 2\] is -3, and embedding_weight=0"):
        estimate_distances(X, Y, **options, **UNSIGNED)


def test_a_classifier_refuses_a_negative_entry_in_fit_and_in_predict():
    X, y = bumps(4, 4), [0, 1, 0, 1]
    model = qnnc.QuantumKNeighborsClassifier(**IDEAL, **UNSIGNED)
    negative = X.copy()
    negative[3, 1] = -1
    with pytest.raises(ValueError, match=r"X\[3, 1\] is -1"):
        model.fit(negative, y)
    with pytest.raises(ValueError, match=r"X\[3, 1\] is -1"):
        model.fit(X, y).predict(negative)
