from functools import partial

import cirq
import numpy as np
import pytest

from qnnc.simulate.kernel import apply_gates
from qnnc.workers import gather


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize(("n_qubits", "n_rows"), [(2, 1), (2, 7), (4, 16), (6, 37)])
def test_each_row_gets_its_own_gates_and_the_fixed_ones(n_qubits, n_rows, together):
    rng = np.random.default_rng(n_rows)
    states = rng.normal(size=(n_rows, 2**n_qubits))
    gates = []
    for _ in range(12):
        bits = rng.permutation(n_qubits)[: rng.choice([1, 2, 4])].tolist()
        rows = (n_rows,) if rng.random() < 0.5 else ()
        size = 2 ** len(bits)
        gates.append((bits, rng.normal(size=(*rows, size, size)) / np.sqrt(size)))

    for row, got in enumerate(apply_gates(gates, states, together=together)):
        expected = states[row].reshape([2] * n_qubits)
        for bits, matrix in gates:
            own = (matrix[row] if matrix.ndim == 3 else matrix).reshape([2] * 2 * len(bits))
            axes = [n_qubits - 1 - bit for bit in bits]
            expected = cirq.targeted_left_multiply(own, expected, axes)
        np.testing.assert_allclose(got, expected.ravel(), atol=1e-5)
    assert row == n_rows - 1


@pytest.mark.parametrize("n_targets", [4, 5, 6])
def test_a_rows_own_gate_may_be_wider_than_qsim_controls(n_targets):
    size = 2**n_targets
    flips = np.stack([np.eye(size)[::-1]] * 2)
    states = apply_gates([(list(range(n_targets)), flips)], np.eye(2, size), together=True)
    assert np.abs(states).argmax(axis=1).tolist() == [size - 1, size - 2]


def test_threads_change_no_digit_and_leave_forked_workers_free_to_use_them():
    rng = np.random.default_rng(0)
    state = rng.normal(size=(1, 2**17))
    gates = [(rng.permutation(17)[:4].tolist(), rng.normal(size=(16, 16))) for _ in range(5)]
    job = partial(apply_gates, gates, state, threads=2)
    for result in [job(), *gather([job, job], seconds=1, n_jobs=2)]:
        np.testing.assert_array_equal(result, apply_gates(gates, state))
