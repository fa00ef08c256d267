import cirq
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from qnnc import estimate_distances, load_dataset, load_device, names
from qnnc.data.split import split_dataset
from qnnc.execute.spent import Spent
from qnnc.mitigate.rescale import probe_pairs

X, Y = np.random.default_rng(2).normal(size=(2, 6, 3))


def rms_error(X, Y, **options):
    estimate = estimate_distances(X, Y, **options).squared_distances
    return np.sqrt(np.mean((estimate - cdist(X, Y, "sqeuclidean")) ** 2))


@pytest.mark.parametrize("name", ["iris", "breast_cancer"])
def test_readout_and_zne_cut_the_error_threefold(name):
    split = split_dataset(load_dataset(name))
    rows = split.X_test[:75], split.X_train[:75]
    mitigated = rms_error(*rows, shots=None, mitigation=["readout", "zne"])
    assert mitigated < rms_error(*rows, shots=None) / 3


@pytest.mark.parametrize("method", names.METHODS)
@pytest.mark.parametrize("mitigation", [*names.MITIGATIONS, names.MITIGATIONS])
def test_without_noise_nothing_changes(method, mitigation):
    assert rms_error(X, Y, method=method, noise_scale=0, shots=None, mitigation=mitigation) < 3e-4


def test_readout_undoes_readout_error_exactly():
    options = {"device": "weber", "noise_sources": "readout", "shots": None}
    assert (
        rms_error(X, Y, mitigation="readout", **options) < 1e-4 < 0.1 < rms_error(X, Y, **options)
    )


@pytest.mark.parametrize("device", ["willow_pink", "weber", "rainbow"])
@pytest.mark.parametrize("mitigation", ["rescale", ["readout", "zne"]])
def test_mitigation_helps_on_every_gate_set(device, mitigation):
    split, options = split_dataset(load_dataset("iris")), {"device": device, "shots": None}
    rows = split.X_test[:30], split.X_train[:30]
    if mitigation == "rescale":
        # A line removes only part of the coherent errors, which depend on the data.
        assert rms_error(*rows, mitigation=mitigation, **options) < rms_error(*rows, **options)
        options["noise_scale"] = {"coherent": 0}
    assert rms_error(*rows, mitigation=mitigation, **options) < 0.6 * rms_error(*rows, **options)


@pytest.mark.parametrize("n_features", [1, 2, 5])
def test_the_probes_lie_at_their_stated_distances(n_features):
    u, v, squared = map(np.array, zip(*probe_pairs(n_features), strict=True))
    np.testing.assert_allclose(((u - v) ** 2).sum(axis=1), squared, atol=1e-12)
    assert (squared.min(), squared.max()) == (0, 4)


def test_folded_circuits_are_real_and_noisy_as_google_says(reference_outcomes):
    result = estimate_distances(X[0], Y[0], device="rainbow", shots=None, mitigation="zne")
    noise = load_device("rainbow").noise_model()
    zeros = [reference_outcomes(circuit, noise)[0] for circuit in result.circuits(0, 0)]
    assert result.probabilities.item() == pytest.approx(zeros[0], abs=1e-6)
    overlap = np.sqrt(np.polyval(np.polyfit([1, 3, 5], zeros, 2), 0))
    cosine = (overlap - names.EMBEDDING_WEIGHT) / (1 - names.EMBEDDING_WEIGHT)
    a, b = np.linalg.norm(X[0]), np.linalg.norm(Y[0])
    assert result.squared_distances.item() == pytest.approx(
        a * a + b * b - 2 * a * b * cosine, 1e-4
    )


def test_mitigation_needs_only_a_samplers_counts():
    sampler = cirq.DensityMatrixSimulator(noise=cirq.depolarize(0.004), seed=0)

    class Hardware(cirq.Sampler):
        shots = 0

        def run_sweep(self, program, params, repetitions=1):
            self.shots += repetitions * len(list(cirq.to_resolvers(params)))
            noisy = program[:-1].with_noise(sampler.noise) + program[-1]
            return cirq.DensityMatrixSimulator(seed=self.shots).run_sweep(
                noisy, params, repetitions
            )

    rows, hardware = (X[:1], Y[:2]), Hardware()
    options = {"simulator": hardware, "shots": 50_000}
    result = estimate_distances(*rows, mitigation=["readout", "zne"], **options)
    assert result.spent == Spent(8, hardware.shots, 6 * 6 * 50_000)
    error = np.abs(result.squared_distances - cdist(*rows, "sqeuclidean"))
    assert (error < 4 * result.std_errors).all()


@pytest.mark.parametrize("mitigation", ["readout", "rescale", ["readout", "zne"]])
def test_standard_errors_carry_through(mitigation):
    options = {"device": "weber", "shots": 3000, "mitigation": mitigation}
    runs = [estimate_distances(X[:2], Y[:2], random_state=seed, **options) for seed in range(50)]
    spread = np.std([run.squared_distances for run in runs], axis=0, ddof=1)
    reported = np.mean([run.std_errors for run in runs], axis=0)
    assert np.mean(reported / spread) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("mitigation", ["readout", "rescale"])
def test_a_lost_signal_is_an_error(mitigation):
    with pytest.raises(ValueError, match="lower the noise scale"):
        estimate_distances(X, Y, noise_scale=1e6, shots=None, mitigation=mitigation)
