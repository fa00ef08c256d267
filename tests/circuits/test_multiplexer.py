import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from qnnc.circuits.distance.overlap import swap_test
from qnnc.circuits.multiplexer import (
    multiplexed_ry,
    multiplexed_rz,
    prepare_amplitudes,
    register_size,
)
from qnnc.circuits.state_prep import schmidt

entries = st.sampled_from([0.0, 0.0, 1.0, -1.0, 0.3, -2.5, 7.0])


def state(operations, qubits):
    return cirq.Circuit(operations).final_state_vector(qubit_order=qubits)


def count_cz(operations):
    return sum(len(op.qubits) == 2 for op in operations)


@pytest.mark.parametrize("n_controls", range(4))
@pytest.mark.parametrize(("build", "turn"), [(multiplexed_ry, cirq.ry), (multiplexed_rz, cirq.rz)])
def test_multiplexer_is_block_diagonal_with_its_phase(n_controls, build, turn):
    *controls, target = cirq.LineQubit.range(n_controls + 1)
    angles = np.random.default_rng(n_controls).uniform(-4, 4, 2**n_controls)
    expected = block_diag(*(cirq.unitary(turn(angle)) for angle in angles))
    actual = cirq.Circuit(build(angles, controls, target)).unitary()
    np.testing.assert_allclose(actual, expected, atol=1e-12)


@given(st.lists(entries, min_size=2, max_size=40).filter(any))
def test_amplitudes_of_any_length_and_sign(vector):
    qubits = cirq.LineQubit.range(register_size(len(vector)))
    expected = np.pad(vector, (0, 2 ** len(qubits) - len(vector))) / np.linalg.norm(vector)
    np.testing.assert_allclose(
        state(prepare_amplitudes(vector, qubits), qubits), expected, atol=1e-12
    )


def test_padding_costs_no_gates():
    assert count_cz(prepare_amplitudes(np.ones(64), cirq.LineQubit.range(6))) == 57
    assert count_cz(prepare_amplitudes(np.ones(65), cirq.LineQubit.range(7))) == 63


@given(
    st.integers(2, 20).flatmap(lambda n: st.tuples(*[st.tuples(*[entries] * n).filter(any)] * 2))
)
def test_schmidt_loading_keeps_overlaps(pair):
    vectors = np.array(pair) / np.linalg.norm(pair, axis=1, keepdims=True)
    qubits = cirq.LineQubit.range(register_size(vectors.shape[1]))
    u, v = (
        state(schmidt.load(map(cirq.MatrixGate, gates), qubits, vectors.shape[1]), qubits)
        for gates in schmidt.load_unitaries(vectors.copy())
    )
    assert np.vdot(u, v) == pytest.approx(vectors[0] @ vectors[1], abs=1e-9)


def test_swap_test_reads_like_the_textbook_circuit_on_any_state():
    ancilla, *data = qubits = cirq.LineQubit.range(5)
    start = np.kron([1, 0], cirq.testing.random_superposition(16, random_state=1))
    textbook = [
        cirq.H(ancilla),
        map(cirq.CSWAP, [ancilla] * 2, data[:2], data[2:]),
        cirq.H(ancilla),
    ]
    ours, theirs = (
        np.linalg.norm((cirq.Circuit(ops).unitary(qubits) @ start)[:16])
        for ops in (swap_test(ancilla, data[:2], data[2:]), textbook)
    )
    assert ours == pytest.approx(theirs, abs=1e-12)
