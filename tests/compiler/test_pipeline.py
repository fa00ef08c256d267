import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

from qnnc import compile_circuit, load_device
from qnnc.compiler.synthesis import synthesize
from qnnc.compiler.template import phased_xz
from qnnc.estimate.options import start
from qnnc.estimate.plan import DistancePlan
from qnnc.mitigate.zne import fold

DEVICES = ["willow_pink", "weber", "rainbow"]
GATES = {
    cirq.H: 1,
    cirq.T: 1,
    cirq.ry(0.3): 1,
    cirq.CNOT: 2,
    cirq.SWAP: 2,
    cirq.CZ**0.3: 2,
    cirq.ISWAP: 2,
    cirq.CCX: 3,
    cirq.CSWAP: 3,
}
A, B, C = cirq.LineQubit.range(3)


def assert_same_unitary(circuit, template):
    logical = sorted(circuit.all_qubits())
    starts = [template.initial_layout[qubit] for qubit in logical]
    unitary = template.circuit().unitary(starts).reshape(*[2] * len(logical), -1)
    axes = [starts.index(template.final_layout[qubit]) for qubit in logical]
    moved = unitary.transpose(*axes, len(logical)).reshape(2 ** len(logical), -1)
    cirq.testing.assert_allclose_up_to_global_phase(moved, circuit.unitary(logical), atol=1e-6)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(DEVICES)))
def test_random_circuits_are_valid_and_keep_their_unitary(name, seed):
    circuit = cirq.testing.random_circuit(5, 5, 0.9, GATES, random_state=seed)
    device = load_device(name)
    template = compile_circuit(circuit, device)
    device.cirq_device.validate_circuit(template.circuit())
    device.check_calibrated(template.circuit())
    assert_same_unitary(circuit, template)


@pytest.mark.parametrize(
    "operation",
    [
        cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=0)).on(A, B, C),
        cirq.ry(0.4).on(C).controlled_by(A, B, control_values=[0, 1]),
        cirq.qft(A, B, C),
        cirq.X(A) * cirq.Y(B) * cirq.Z(C),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(A), cirq.CZ(A, C)), repetitions=3),
        cirq.H(A).with_tags("mine"),
    ],
)
def test_any_unitary_operation_compiles(operation):
    circuit = cirq.Circuit(operation, cirq.global_phase_operation(1j))
    assert_same_unitary(circuit, compile_circuit(circuit, "willow_pink"))


@pytest.mark.parametrize("seed", range(6))
def test_light_cone_keeps_the_measured_distribution(seed, reference_outcomes):
    circuit = cirq.testing.random_circuit(5, 5, 0.8, GATES, random_state=10 + seed)
    qubits = sorted(circuit.all_qubits())
    circuit = cirq.Circuit(cirq.ry(1.0).on_each(qubits), circuit)
    circuit.append(cirq.Moment(cirq.measure(qubits[2], key="a"), cirq.measure(qubits[0], key="b")))
    compiled = compile_circuit(circuit, "willow_pink").circuit()
    assert compiled.all_measurement_key_names() == {"a", "b"}
    np.testing.assert_allclose(reference_outcomes(compiled), reference_outcomes(circuit), atol=1e-7)


def test_unseen_gates_and_qubits_are_dropped():
    circuit = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), cirq.CNOT(B, C), cirq.measure(B))
    costs = compile_circuit(circuit, "willow_pink").costs()
    assert (costs["qubits"], costs["two_qubit_gates"]) == (2, 1)


@pytest.mark.parametrize(
    ("gate_name", "counts"), [("cz", [1, 2, 3]), ("sqrt_iswap", [2, 2, 3]), ("sycamore", [2, 3, 3])]
)
def test_a_swap_is_synthesised_whole(gate_name, counts):
    cz, swap = cirq.unitary(cirq.CZ), cirq.unitary(cirq.SWAP)
    assert [len(synthesize(u, gate_name)) - 1 for u in (cz, swap @ cz, swap)] == counts


@pytest.mark.parametrize("name", DEVICES)
def test_folding_keeps_the_unitary_and_triples_the_gates(name):
    circuit = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), cirq.ry(0.7).on(B), cirq.CNOT(B, C))
    template = compile_circuit(circuit, name)
    folded = fold(template, 3)
    load_device(name).cirq_device.validate_circuit(folded.circuit())
    load_device(name).check_calibrated(folded.circuit())
    assert folded.costs()["two_qubit_gates"] == 3 * template.costs()["two_qubit_gates"]
    assert_same_unitary(circuit, folded)


def test_placement_is_the_best_of_all_embeddings():
    device = load_device("willow_pink")
    circuit = cirq.Circuit(
        cirq.H.on_each(A, B, C), cirq.CZ(A, B), cirq.CZ(B, C), cirq.H.on_each(A, B, C)
    )
    template = compile_circuit([circuit, cirq.measure(A, B, C)], device)
    line = nx.Graph([gate.wires for gate in template.gates() if len(gate.wires) == 2])
    errors = []
    for match in nx.isomorphism.GraphMatcher(device.graph, line).subgraph_monomorphisms_iter():
        moved = dict(zip(template.qubits, sorted(match, key=match.get), strict=True))
        measurements = tuple(op.transform_qubits(moved) for op in template.measurements)
        elsewhere = type(template)(
            device, (*moved.values(),), template.layers, measurements, {}, {}
        )
        errors.append(elsewhere.costs()["predicted_error"])
    assert template.costs()["predicted_error"] == pytest.approx(min(errors))


@pytest.mark.parametrize(
    ("method", "encoding", "ceilings"),
    [
        ("swap_test", "rotation", {2: 29, 4: 49, 8: 78}),
        ("euclidean", "rotation", {4: 7, 8: 15, 16: 33}),
        ("swap_test", "amplitude", {3: 12, 7: 21, 15: 38}),
        ("inversion", "amplitude", {3: 2, 7: 4, 15: 10}),
    ],
)
def test_gate_counts_do_not_grow(method, encoding, ceilings):
    for n_features, ceiling in ceilings.items():
        plan = DistancePlan(1, 1, n_features, *start({"method": method, "encoding": encoding}))
        assert plan.costs()["two_qubit_gates"] <= ceiling


def test_tiny_angles_survive_as_phased_xz():
    for gate in (cirq.ry(1e-9), cirq.rx(np.pi - 1e-9), cirq.X, cirq.Z, cirq.H):
        unitary = cirq.unitary(gate)
        cirq.testing.assert_allclose_up_to_global_phase(
            cirq.unitary(phased_xz(unitary)), unitary, atol=1e-13
        )


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([], "empty"),
        ([cirq.measure(A), cirq.X(A)], "only at the end"),
        ([cirq.depolarize(0.1).on(A)], "not a unitary"),
        ([cirq.measure(A, key="k"), cirq.X(B).with_classical_controls("k")], "not a unitary"),
        ([cirq.X(A) ** sympy.Symbol("t")], "resolve_parameters"),
        ([cirq.wait(A, nanos=10)], "schedule"),
        (cirq.H.on_each(cirq.LineQubit.range(24)), "needs 24 qubits and rainbow has 23"),
    ],
)
def test_what_cannot_compile_says_why(operations, message):
    with pytest.raises(ValueError, match=message):
        compile_circuit(cirq.Circuit(operations), "rainbow")
