import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from qnnc import compile_circuit, estimate_distances, load_device, names
from qnnc.mitigate import twirling, zne
from qnnc.mitigate.twirling import twirled

X, Y = np.random.default_rng(2).normal(size=(2, 5, 3))
WILLOW = load_device("willow_pink")
TWIRL = {"mitigation": "twirl", "random_state": 0}


def unitary(template):
    return cirq.drop_terminal_measurements(template.circuit()).unitary(template.qubits)


def dense(n_qubits, seed):
    qubits = cirq.LineQubit.range(n_qubits)
    gates = cirq.testing.random_circuit(qubits, 6, 0.9, random_state=seed)
    return compile_circuit([cirq.H.on_each(qubits), gates, cirq.measure(*qubits)], WILLOW)


@settings(max_examples=5)
@given(st.integers(1, 4), st.integers(0, 1000))
def test_every_instance_is_valid_and_does_what_the_circuit_does(n_qubits, seed):
    template = dense(n_qubits, seed)
    for instance in twirled(template, 3, seed):
        WILLOW.cirq_device.validate_circuit(instance.circuit())
        assert instance.costs()["two_qubit_gates"] == template.costs()["two_qubit_gates"]
        cirq.testing.assert_allclose_up_to_global_phase(
            unitary(instance), unitary(template), atol=1e-7
        )


def test_the_average_over_instances_is_that_of_cirqs_own_twirl():
    a, b = cirq.LineQubit.range(2)
    gates = [cirq.ry(0.7)(a), cirq.rx(1.1)(b), cirq.CZ(a, b), cirq.H(a), cirq.ry(0.4)(b)]
    template = compile_circuit([gates, cirq.measure(a, b)], WILLOW)
    error = cirq.PhasedFSimGate(0.3, 0.2, 0, 0.25, 0.4)

    def outcomes(circuit):
        faulty = cirq.drop_terminal_measurements(circuit).map_operations(
            lambda op: [op, error(*sorted(op.qubits))] if len(op.qubits) == 2 else op
        )
        return np.abs(faulty.final_state_vector(qubit_order=template.measured)) ** 2

    ours = np.mean([outcomes(one.circuit()) for one in twirled(template, 16, 0)], axis=0)
    drawn, rng = set(), np.random.default_rng(0)
    while len(drawn) < 16:
        drawn.add(cirq.transformers.CZGaugeTransformer(template.circuit(), prng=rng).freeze())
    theirs = np.mean([outcomes(circuit.unfreeze()) for circuit in drawn], axis=0)
    np.testing.assert_allclose(ours, theirs, atol=1e-6)
    assert np.abs(ours - outcomes(template.circuit())).max() > 0.02


@pytest.mark.parametrize("method", names.METHODS)
def test_without_noise_the_distances_stay(method):
    result = estimate_distances(X, Y, method=method, noise_scale=0, shots=None, twirls=3, **TWIRL)
    np.testing.assert_allclose(result.squared_distances, cdist(X, Y, "sqeuclidean"), atol=3e-4)


@pytest.mark.parametrize("method", names.METHODS)
def test_the_very_instances_run_under_googles_model(method, reference_outcomes):
    later = WILLOW.drifted(0.5, random_state=1)
    options = {"method": method, "shots": None, "twirls": 3, "run_on": later, **TWIRL}
    result = estimate_distances(X[:2], Y[:2], **options)
    noise = later.noise_model()
    zeros = [reference_outcomes(circuit, noise)[0] for circuit in result.circuits(1, 0)]
    assert len(zeros) == 3
    assert np.ptp(zeros) > 1e-4
    assert result.probabilities[1, 0] == pytest.approx(np.mean(zeros), abs=1e-5)


def test_it_removes_the_first_order_of_the_coherent_error():
    X, Y = np.random.default_rng(2).normal(size=(2, 5, 9))

    def error(**options):
        found = estimate_distances(X, Y, noise_sources="coherent", shots=None, **options)
        return np.abs(found.squared_distances - cdist(X, Y, "sqeuclidean")).max()

    assert error(twirls=16, **TWIRL) < error() / 5


def test_instances_share_the_shots_and_each_fold_is_twirled_anew():
    result = estimate_distances(X[0], Y[0], mitigation="twirl+zne", twirls=4, shots=1001)
    assert (result.spent.circuits, result.spent.shots) == (12, 3003)
    circuits = result.circuits(0, 0)
    gates = [sum(len(op.qubits) == 2 for op in c[:-1].all_operations()) for c in circuits]
    assert gates == [2] * 4 + [6] * 4 + [10] * 4
    assert len({circuit.freeze() for circuit in circuits}) > 6


def test_the_standard_error_includes_the_spread_between_instances():
    options = {"mitigation": "twirl", "twirls": 4, "shots": None, "noise_scale": 4}
    runs = [estimate_distances(X[:3], Y[:3], random_state=seed, **options) for seed in range(20)]
    spread = np.var([run.squared_distances for run in runs], axis=0, ddof=1).mean()
    assert 0.5 < np.mean([run.std_errors**2 for run in runs]) / spread < 2


@pytest.mark.parametrize("device", ["weber", "rainbow"])
def test_a_gate_that_cannot_be_twirled_points_to_compensate(device):
    with pytest.raises(ValueError, match=f"{device} runs .*'compensate'"):
        estimate_distances(X, Y, device=device, **TWIRL)


def test_a_job_of_years_is_refused_after_one_instance_of_each_fold(monkeypatch):
    built, build = [], twirling._instance
    monkeypatch.setattr(twirling, "_instance", lambda *args: built.append(args) or build(*args))
    rows = np.random.default_rng(0).normal(size=(30_000, 9))
    with pytest.raises(ValueError, match="days, over the limit of 30; take fewer rows"):
        estimate_distances(rows, rows, method="euclidean", mitigation="twirl+zne", twirls=4096)
    assert len(built) == len(zne.FOLDS)
