import cirq
import numpy as np
import pytest

from qnnc.circuits.subroutines.amplitude_estimation import amplitude_estimation
from qnnc.circuits.subroutines.fourier import inverse_fourier
from qnnc.circuits.subroutines.grover import grover_operator

Q = cirq.LineQubit.range(7)


def probabilities(ops, n):
    return np.abs(cirq.Circuit(ops).final_state_vector(qubit_order=Q[:n])) ** 2


def test_inverse_fourier():
    reverse = [int(f"{x:03b}"[::-1], 2) for x in range(8)]
    expected = np.fft.fft(np.eye(8), norm="ortho")[:, reverse]
    assert cirq.unitary(cirq.Circuit(inverse_fourier(Q[:3]))) == pytest.approx(expected)


@pytest.mark.parametrize("n", [1, 3, 5])
def test_controlled_grover_operator_is_the_textbook_matrix(n):
    control, *work = Q[: n + 1]
    prepare = cirq.Circuit(cirq.ry(0.3 + q.x).on(q) for q in work)
    prepare += [cirq.CNOT(work[0], q) for q in work[1:]]
    a, states = prepare.unitary(), np.arange(2**n)
    s_zero, s_good = (np.diag(1 - 2 * good) for good in (states == 0, states < 2 ** (n - 1)))
    expected = cirq.block_diag(np.eye(2**n), -a @ s_zero @ a.conj().T @ s_good)
    ops = grover_operator(prepare.all_operations(), work, work[:1], control)
    cirq.testing.assert_allclose_up_to_global_phase(
        cirq.Circuit(ops).unitary(), expected, atol=1e-9
    )


def test_without_the_sign_the_estimate_is_of_the_complement():
    prepare = [cirq.ry(np.pi - 2 * 3 * np.pi / 16).on(Q[4])]
    ops = amplitude_estimation(prepare, [Q[4]], [Q[4]], Q[:4])
    unsigned = [op for op in ops if op.gate != cirq.Z]
    for circuit, peaks in [(ops, [3, 13]), (unsigned, [5, 11])]:
        assert probabilities(circuit, 5).reshape(16, 2).sum(axis=1)[peaks] == pytest.approx(
            [0.5, 0.5]
        )


def test_estimates_that_share_work_qubits_are_independent_once_folded():
    ops = amplitude_estimation([cirq.ry(1.1).on(Q[6])], [Q[6]], [Q[6]], Q[:3], Q[3:6])
    folding = np.eye(5)[[0, 1, 2, 3, 4, 3, 2, 1]]
    joint = folding.T @ probabilities(ops, 7).reshape(8, 8, 2).sum(axis=2) @ folding
    assert joint == pytest.approx(np.outer(joint.sum(axis=1), joint.sum(axis=1)), abs=1e-9)
