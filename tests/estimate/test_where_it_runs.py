"""Placement, another chip's noise, and drift."""

import cirq
import numpy as np
import pytest

from qnnc import estimate_distances, load_device

X, Y = np.random.default_rng(3).normal(size=(2, 3, 3))


def run(**options):
    return estimate_distances(X, Y, shots=None, **options)


def test_a_random_placement_follows_the_seed_and_runs_where_it_says(reference_outcomes):
    first, again, other = (run(placement="random", random_state=seed) for seed in (1, 1, 2))
    assert first.qubits == again.qubits != other.qubits
    assert first.costs()["two_qubit_gates"] == run().costs()["two_qubit_gates"]
    zeros = reference_outcomes(other.circuit(0, 1), load_device("willow_pink").noise_model())[0]
    assert other.probabilities[0, 1] == pytest.approx(zeros, abs=1e-5)


def test_every_circuit_stays_on_the_qubits_given():
    result = run(placement=["3_9", "4_9"], mitigation="readout+zne")
    used = {qubit for circuit in result.circuits(0, 0) for qubit in circuit.all_qubits()}
    assert used == {cirq.GridQubit(3, 9), cirq.GridQubit(4, 9)}


def test_drift_is_short_for_running_on_a_drifted_chip():
    drifted = run(drift=0.4, random_state=5)
    assert drifted.circuit(0, 0) == run().circuit(0, 0)
    np.testing.assert_array_equal(drifted.probabilities, run(run_on=drifted.run_on).probabilities)
    assert np.abs(drifted.probabilities - run(drift=0.4, random_state=6).probabilities).max() > 1e-3


def test_calibration_circuits_meet_the_noise_that_runs():
    options = {"noise_sources": "readout", "drift": 1, "random_state": 0}
    true = run(noise_scale=0).squared_distances
    np.testing.assert_allclose(
        run(mitigation="readout", **options).squared_distances, true, atol=1e-4
    )


def test_a_chip_with_another_gate_cannot_stand_in():
    with pytest.raises(ValueError, match="weber"):
        run(run_on="weber")
