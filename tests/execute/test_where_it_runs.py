"""Placement, another chip's noise, and drift."""

from pathlib import Path

import cirq
import numpy as np
import pytest

from qnnc import QuantumKNeighborsClassifier, estimate_distances, find_nearest, load_device
from qnnc.estimate.options import start
from qnnc.execute.executor import Executor
from qnnc.search.circuit_engine import CircuitEngine
from qnnc.search.problem import build_problem
from qnnc.search.schedule import Round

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


def test_a_chip_that_lacks_the_qubits_is_named_with_a_hint():
    grid = Path(__file__).parents[2] / "devices" / "example_grid.toml"
    with pytest.raises(ValueError, match=r"run_on=willow_pink lacks .* give placement"):
        run(device=grid, run_on="willow_pink")


def test_a_round_of_the_search_runs_where_it_is_told(reference_outcomes):
    _, executor = start({"placement": "random", "drift": 1}, 3)
    problem = build_problem(
        np.ones(1), np.array([[1.0], [-1.0]]), [1, 1], precision_bits=1, copies=1
    )
    engine = CircuitEngine(problem, 0, executor)
    ran = engine.template(Round(0))
    assert set(ran.qubits) != set(CircuitEngine(problem, 0, start({})[1]).template(Round(0)).qubits)
    np.testing.assert_allclose(
        engine.distribution(Round(0)).ravel(),
        reference_outcomes(ran.circuit(), executor.run_on.noise_model()),
        atol=1e-5,
    )


def test_the_searches_of_one_fit_share_their_qubits_and_drift(monkeypatch):
    seen, construct = set(), CircuitEngine.__init__

    def noted(self, problem, most, executor):
        seen.add(executor)
        construct(self, problem, most, Executor(0))

    monkeypatch.setattr(CircuitEngine, "__init__", noted)
    options = {"engine": "circuit", "method": "euclidean", "precision_bits": 1, "copies": 1}
    model = QuantumKNeighborsClassifier(source="coherent", placement="random", drift=1, **options)
    model.fit([[1], [-1]], [0, 1]).predict([[1], [-1]])
    (executor,) = seen
    assert executor.placement == "random"
    assert executor.running_chip != load_device("willow_pink")


@pytest.mark.parametrize("unused", [{"placement": "random"}, {"drift": 0.3}, {"value_bits": 2}])
def test_a_search_names_an_option_without_effect(unused):
    with pytest.warns(UserWarning, match=f"{next(iter(unused))} has no effect"):
        find_nearest([1], [[1], [-1]], **unused)
