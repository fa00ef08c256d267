import logging
import pickle

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qnnc
from qnnc.circuits.state_prep.shallow_cache import FitCache
from qnnc.estimate import distances, plan
from qnnc.mitigate import compensation
from qnnc.simulate import exact
from qnnc.simulate.evolution import Evolution

FIXED = {"centroid": "fixed_members"}
X = np.random.default_rng(0).normal(size=(8, 2))
MEMBERS = np.random.default_rng(1).normal(size=(5, 2)) + 0.7


def estimate(rows=X, members=MEMBERS, **options):
    options = {**FIXED, "shots": None, "random_state": 0, **options}
    return qnnc.estimate_centroid_distances(rows, members, **options)


def true_distances(rows=X, members=MEMBERS):
    return ((rows - members.mean(axis=0)) ** 2).sum(axis=1, keepdims=True)


def error(**options):
    return np.sqrt(np.mean((estimate(**options).squared_distances - true_distances()) ** 2))


@pytest.fixture
def backward_runs(monkeypatch):
    """A list that grows with each backward run, starting from an empty memory."""
    runs, run = [], Evolution.run
    monkeypatch.setattr(exact, "_BACKWARD_RUNS", FitCache(2**20))

    def counted(self, *args):
        runs.extend([self] * self.backwards)
        return run(self, *args)

    monkeypatch.setattr(Evolution, "run", counted)
    return runs


@given(st.integers(1, 23), st.integers(1, 6), st.integers(0, 999), st.sampled_from([0, 0.4, 1]))
def test_without_noise_the_distance_is_numpys(n_members, n_features, seed, zero_share):
    rng = np.random.default_rng(seed)
    vectors = rng.normal(size=(3 + n_members, n_features))
    vectors *= 10 ** rng.uniform(-2, 2, size=(len(vectors), 1))
    vectors[2:] *= rng.random((n_members + 1, 1)) >= zero_share
    rows, members = vectors[:3], vectors[3:]
    found = estimate(rows, members, device=None).squared_distances
    scale = (rows**2).sum(axis=1, keepdims=True) + (members**2).sum() / n_members
    assert (np.abs(found - true_distances(rows, members)) <= 1e-5 * scale).all()


@pytest.mark.parametrize(
    ("device", "n_members", "options"),
    [
        ("willow_pink", 5, {}),
        ("willow_pink", 2, {"mitigation": "twirl", "twirls": 2}),
        ("weber", 2, {"mitigation": "compensate"}),
        ("rainbow", 3, {"mitigation": "readout"}),
    ],
)
def test_with_noise_the_probability_is_cirqs(
    device, n_members, options, reference_outcomes, backward_runs
):
    result = estimate(members=MEMBERS[:n_members], device=device, **options)
    chip, circuits = qnnc.load_device(device), result.circuits(3, 0)
    chip.cirq_device.validate_circuit(circuits[0])
    expected = np.mean([reference_outcomes(one, chip.noise_model())[0] for one in circuits])
    assert result.probabilities[3, 0] == pytest.approx(expected, abs=1e-5)
    assert len(backward_runs) == len(circuits)


@pytest.mark.parametrize("size", [(1, 4), (2, 2), (5, 2), (3, 4), (8, 3), (11, 2)])
def test_it_takes_no_more_qubits_and_at_most_a_quarter_more_gates(size):
    new, old = (
        estimate(np.ones(size[1]), np.ones(size), centroid=centroid, noise_scale=0).costs()
        for centroid in ("fixed_members", "superposition")
    )
    assert new["qubits"] == old["qubits"]
    assert new["two_qubit_gates"] <= 1.25 * old["two_qubit_gates"]


def test_one_backward_run_serves_the_variance_and_every_row(backward_runs):
    rows, labels = np.vstack([MEMBERS, -MEMBERS[:3]]), [0] * 5 + [1] * 3
    model = qnnc.QuantumNearestCentroid(**FIXED, device="willow_pink", random_state=0)
    size = len(pickle.dumps(model.fit(rows, labels)))
    scores = model.decision_function(X)
    assert model.predict(X[:1]) == (scores[0] > 0)
    assert len(backward_runs) == 2
    assert len(pickle.dumps(model)) < size + 100
    exact._BACKWARD_RUNS = FitCache(0)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).decision_function(X), scores)
    assert len(backward_runs) == 4 and exact._BACKWARD_RUNS.held_bytes == 0


def test_a_remembered_run_serves_no_other_chip_noise_or_members(backward_runs):
    others = [{}, {"noise_scale": 2}, {"drift": 0.3}, {"members": MEMBERS[::-1]}]
    others += [{"noise_scale": {"readout": 2}}, {"placement": "random"}]
    found = [estimate(**options).probabilities.tobytes() for options in others]
    assert len(set(found)) == len(backward_runs) == len(others)


@pytest.mark.parametrize(
    ("step", "source", "most", "n_runs"),
    [
        ("readout", "readout", 1e-3, 1),
        ("zne", "two_qubit", 0.1, 3),
        ("rescale", "two_qubit", 0.3, 2),
        ("compensate", "coherent", 0.5, 1),
    ],
)
def test_mitigation_removes_its_error_and_keeps_the_cut(step, source, most, n_runs, backward_runs):
    options = {"noise_sources": source, "placement": "random", "random_state": 2}
    mitigated = error(mitigation=step, **options)
    assert len(backward_runs) == n_runs
    assert mitigated < most * error(**options)


def test_the_members_are_compensated_once(monkeypatch):
    monkeypatch.setattr(compensation, "_MEMBER_FITS", fits := FitCache(2**20))
    estimate(members=MEMBERS[:2], mitigation="compensate")
    held = fits.held_bytes
    estimate(X[::-1] / 2, MEMBERS[:2], mitigation="compensate")
    assert fits.held_bytes == held > 0


@pytest.mark.parametrize("simulator", [cirq.Simulator(seed=0), "trajectories"])
def test_shots_one_by_one_give_the_distance(simulator):
    noiseless = {"noise_scale": 0} if simulator == "trajectories" else {}
    result = estimate(X[:2], simulator=simulator, shots=1000, **noiseless)
    assert (np.abs(result.squared_distances - true_distances(X[:2])) < 4 * result.std_errors).all()


def test_amplitude_estimation_amplifies_it_too():
    assert error(estimation="likelihood", precision_bits=1, noise_scale=0) < 1e-3


def test_k_means_and_a_pickled_result_keep_the_circuit():
    start = {"n_clusters": 2, "init": X[:2], "device": "willow_pink", "noise_scale": 0.01}
    model = qnnc.QuantumKMeans(**start, **FIXED).fit(X)
    np.testing.assert_array_equal(model.labels_, qnnc.QuantumKMeans(**start).fit(X).labels_)
    assert model._source.plan(1, model._targets)[1].shape.fixed_members
    result = estimate()
    assert pickle.loads(pickle.dumps(result)).circuit(0, 0) == result.circuit(0, 0)


def test_the_mean_takes_any_method():
    assert error(centroid="mean", method="inversion", device=None) < 1e-4


@pytest.mark.parametrize("encoding", ["rotation", "oracle", "shallow"])
def test_other_encodings_are_refused_by_name(encoding):
    message = f"'fixed_members' has no circuit in the {encoding} encoding"
    with pytest.raises(ValueError, match=message):
        estimate(encoding=encoding)
    with pytest.raises(ValueError, match=message):
        qnnc.QuantumKMeans(2, **FIXED, encoding=encoding).fit(X)


@pytest.mark.parametrize("kind", [qnnc.QuantumNearestCentroid, qnnc.QuantumKMeans])
def test_the_search_refuses_it(kind):
    with pytest.raises(ValueError, match="'fixed_members' is a sampled circuit"):
        kind(**FIXED, source="coherent").fit(X, [0, 1] * 4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shots": 1000}, "at least .* days"),
        ({"shots": 1000, "centroid": "superposition"}, "days.*centroid='fixed_members'"),
        ({}, "18-qubit circuit needs .* GiB"),
        ({"shots": 1000, "simulator": cirq.Simulator()}, "moments"),
    ],
)
def test_a_wide_cluster_is_refused_before_its_circuit_is_built(options, cause, monkeypatch):
    monkeypatch.setattr(plan, "shared_circuit", None)
    with pytest.raises(ValueError, match=cause) as refusal:
        estimate(np.ones((500, 256)), np.ones((1000, 256)), **options)
    assert "centroid='mean'" in str(refusal.value)


def test_the_time_estimate_of_the_default_points_here(monkeypatch, caplog):
    monkeypatch.setattr(distances, "_LONG_SECONDS", 0)
    monkeypatch.setattr(distances, "_WORTH_A_HINT_SECONDS", 0)
    for centroid in ("superposition", "fixed_members"):
        caplog.clear()
        with caplog.at_level(logging.INFO, "qnnc"):
            estimate(centroid=centroid)
        assert ("'fixed_members'" in caplog.text) == (centroid == "superposition")
        assert "--centroid mean" in caplog.text
