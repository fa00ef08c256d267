"""A method that is added in one place, by the recipe of docs/architecture.md."""

import json

import cirq
import numpy as np
import pytest

import qnnc
from qnnc.circuits.distance import records
from qnnc.circuits.distance.shape import DistanceCircuit
from qnnc.circuits.gates import register, undo
from qnnc.circuits.multiplexer import chain, chain_angles, register_size
from qnnc.circuits.slots import fresh_slots, ry_matrices

U, V = [1, 2, 3], [0, -1, 2]


def hadamard_test(shape):
    """Load (u, v) beside one qubit, which then reads 0 with chance |u + v|² / 2(|u|² + |v|²)."""
    qubits = register("t", 1 + register_size(shape.n_features))
    padding = ((0, 0), (0, 2 ** (len(qubits) - 1) - shape.n_features))

    def filler(X, Y):
        entries = np.hstack([np.pad(X, padding), np.pad(Y, padding)])
        return ry_matrices(chain_angles(entries, len(qubits))[0])

    def gain(X, Y):
        return 2 * np.add.outer((X**2).sum(axis=1), (Y**2).sum(axis=1))

    operations = chain(fresh_slots("uv"), qubits, 2 ** len(qubits)) + undo([cirq.H(qubits[0])])
    return DistanceCircuit(tuple(operations), (qubits[0],), {"uv": filler}, gain)


@pytest.fixture(autouse=True)
def toy():
    records.register(
        records.Method(
            "toy",
            "a distance by a Hadamard test",
            circuits={"amplitude": hadamard_test},
            decoder=lambda shape, gain, X, Y: lambda p: gain * np.maximum(1 - p, 0),
            probability=lambda shape, squared, gain, X, Y: 1 - squared / gain,
            queries=3,
        )
    )
    yield
    del records.METHODS["toy"]


@pytest.mark.parametrize("mitigation", [None, "readout+rescale"])
def test_it_measures_distances(mitigation):
    result = qnnc.estimate_distances(
        U, V, method="toy", noise_scale=0, shots=None, mitigation=mitigation
    )
    assert result.squared_distances.item() == pytest.approx(11, rel=1e-4)


def test_it_works_in_estimators_commands_and_sweeps(qnnc_command):
    model = qnnc.QuantumKNeighborsClassifier(method="toy", device=None, shots=None)
    assert model.fit([U, V], ["u", "v"]).predict([[0, -1, 3]]).tolist() == ["v"]
    exact = ["--method", "toy", "--device", "none", "--json"]
    printed = json.loads(qnnc_command("distance", "1,2,3", "0,-1,2", "--shots", "exact", *exact)[1])
    assert printed["squared_distance"] == pytest.approx(11, rel=1e-4)
    assert json.loads(qnnc_command("compile", "toy", *exact[2:])[1])["qubits"] == 3
    flags = "iris --methods toy --noise-scales 0 --shots exact --n-train 9 --n-test 6 --json"
    rows = json.loads(qnnc_command("sweep", *flags.split())[1])["rows"]
    assert all(row["method"] == "toy" and row["distance_rmse"] < 1e-4 for row in rows)


@pytest.mark.parametrize(
    "call, lacks",
    [
        (lambda: qnnc.estimate_distances(U, V, method="toy", encoding="oracle"), "oracle form"),
        (lambda: qnnc.estimate_distances(U, V, method="toy", encoding="rotation"), "circuit in"),
        (lambda: qnnc.find_nearest(U, [U, V], method="toy"), "search form"),
        (lambda: qnnc.estimate_resources(U, [U, V], method="toy"), "cost form"),
    ],
)
def test_what_it_lacks_is_refused_by_name(call, lacks):
    with pytest.raises(ValueError, match=f"method 'toy' has no {lacks}"):
        call()


def test_it_cannot_superpose_a_cluster_or_take_a_name_twice():
    with pytest.raises(ValueError, match="toy compares u with one vector"):
        qnnc.estimate_centroid_distances(U, [U, V], method="toy")
    with pytest.raises(ValueError, match="'toy' is taken"):
        records.register(records.METHODS["toy"])
