import warnings

import cirq
import cirq_google
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from qnnc import compile_circuit, load_device
from qnnc.compiler.transformer import DeviceCompiler

LINE = A, B, C, D = cirq.LineQubit.range(4)
KEEP = cirq.TransformerContext(tags_to_ignore=("no_compile",))
GATES = {cirq.H: 1, cirq.T: 1, cirq.ry(0.3): 1, cirq.CNOT: 2, cirq.SWAP: 2, cirq.ISWAP**0.3: 2}


def probabilities(circuit):
    measured = [q for op in circuit.all_operations() if cirq.is_measurement(op) for q in op.qubits]
    order = [*measured, *sorted(circuit.all_qubits() - set(measured))]
    state = circuit.final_state_vector(qubit_order=order, ignore_terminal_measurements=True)
    return (abs(state) ** 2).reshape(2 ** len(measured), -1).sum(axis=1)


def test_it_is_a_transformer_that_gives_the_compiled_circuit():
    circuit = cirq.FrozenCircuit(cirq.H(A), cirq.CCX(A, B, C), cirq.measure(A, C), tags=["mine"])
    logger = cirq.TransformerLogger()
    compiler = DeviceCompiler("weber", placement="random", random_state=1)
    compiled = compiler(circuit, context=cirq.TransformerContext(logger=logger))
    template = compile_circuit(circuit, "weber", placement="random", random_state=1)
    assert type(compiled) is cirq.Circuit
    assert compiled == template.circuit().with_tags("mine") == compiler(circuit, context=None)
    assert logger._logs[0].transformer_name == "DeviceCompiler"
    assert compiler(cirq.Circuit()) == cirq.Circuit()


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from(["willow_pink", "weber", "rainbow"]))
def test_tagged_operations_are_kept_whole_on_couplers(seed, name):
    rng, device = np.random.default_rng(seed), load_device(name)
    plain = cirq.testing.random_circuit(LINE, 6, 0.9, GATES, random_state=seed)
    tagged = [
        op.with_tags("no_compile", number) if rng.random() < 0.4 else op
        for number, op in enumerate(plain.all_operations())
    ]
    measure = cirq.measure(C, A, D, key="m").with_tags("no_compile", "end")
    circuit = cirq.Circuit(cirq.ry(1).on_each(LINE), tagged, measure)
    compiled = DeviceCompiler(device)(circuit, context=KEEP)
    np.testing.assert_allclose(probabilities(compiled), probabilities(circuit), atol=1e-6)
    kept = [{op.tags: op.gate for op in c.all_operations() if op.tags} for c in (compiled, circuit)]
    assert kept[0] == kept[1]
    for op in compiled.all_operations():
        if not op.tags:
            device.cirq_device.validate_operation(op)
        assert len(op.qubits) != 2 or device.graph.has_edge(*op.qubits)


def test_waits_symbols_and_subcircuits_can_be_kept_too():
    block = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CZ(A, B), cirq.CZ(A, B)))
    kept = [cirq.wait(A, nanos=90), cirq.X(A) ** sympy.Symbol("t"), block]
    inner = cirq.FrozenCircuit(op.with_tags("no_compile") for op in kept)
    circuit = cirq.Circuit(cirq.CircuitOperation(inner, repetitions=2))
    compiled = DeviceCompiler("willow_pink")(circuit, context=KEEP)
    places = dict(zip(list(compiled.all_operations())[2].qubits, (A, B), strict=True))
    assert compiled.transform_qubits(places) == inner.unfreeze() * 2
    with pytest.raises(ValueError, match="tag its parts instead"):
        DeviceCompiler("weber")(
            cirq.Circuit(cirq.CCX(A, B, C).with_tags("no_compile")), context=KEEP
        )


def test_compiling_a_no_compile_operation_warns():
    echo = cirq.X(A).with_tags("no_compile")
    inside = cirq.CircuitOperation(cirq.FrozenCircuit(echo))
    around = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(A))).with_tags("no_compile")
    for op in (echo, inside, around):
        with pytest.warns(UserWarning, match="despite its tag") as told:
            compile_circuit([op, op], "weber")
        assert [warning.filename for warning in told] == [__file__]
    with pytest.warns(UserWarning, match="tags_to_ignore"):
        DeviceCompiler("weber")(cirq.Circuit(echo))
    with warnings.catch_warnings(action="error"):
        compile_circuit(
            [cirq.X(A).with_tags("other"), cirq.measure(A).with_tags("no_compile")], None
        )


@pytest.mark.parametrize("n_qubits", [1, 2, 3, 4])
@pytest.mark.parametrize("kind", ["fourier", "random", "controlled"])
def test_single_precision_matrices_compile(n_qubits, kind):
    size = 2 ** (1 if kind == "controlled" else n_qubits)
    matrix = cirq.testing.random_unitary(size, random_state=n_qubits)
    if kind == "fourier":
        matrix = np.fft.ifft(np.eye(size), norm="ortho")
    gate = cirq.MatrixGate(matrix.astype(np.complex64), unitary_check_atol=1e-6)
    if kind == "controlled":
        gate = gate.controlled(n_qubits - 1)
    template = compile_circuit(gate(*LINE[:n_qubits]), None)
    found = template.circuit().unitary(LINE[:n_qubits])
    cirq.testing.assert_allclose_up_to_global_phase(found, cirq.unitary(gate), atol=1e-5)


@given(st.integers(1, 4), st.integers(0, 999), st.sampled_from(["complex", "real", "basis"]))
def test_a_state_is_prepared_on_fresh_qubits(n_qubits, seed, kind):
    state = cirq.testing.random_superposition(2**n_qubits, random_state=seed)
    state = {"complex": state, "real": state.real, "basis": np.roll(state == state[0], seed)}[kind]
    gate, qubits = cirq.StatePreparationChannel(state.astype(np.complex64)), LINE[:n_qubits]
    template = compile_circuit([cirq.reset(A), gate(*qubits)], None)
    found = template.circuit().final_state_vector(
        qubit_order=[template.final_layout[qubit] for qubit in qubits]
    )
    cirq.testing.assert_allclose_up_to_global_phase(found, gate.state, atol=1e-6)


@pytest.mark.parametrize("late", [cirq.reset(A), cirq.StatePreparationChannel(np.ones(4))(B, A)])
def test_a_used_qubit_cannot_be_prepared(late):
    with pytest.raises(ValueError, match="follows a gate on its qubit"):
        compile_circuit([cirq.H(A), late], "weber")


def test_loose_operations_are_not_a_circuit():
    with pytest.raises(ValueError, match=r"takes a cirq\.Circuit, not a list"):
        DeviceCompiler("weber")([cirq.X(cirq.LineQubit(0))])


def test_a_cirq_device_gets_a_one_line_answer():
    with pytest.raises(ValueError, match=r"^.{0,40}GridDevice.{0,250}$"):
        DeviceCompiler(cirq_google.Sycamore)
