import cirq
import numpy as np
import pytest

from qnnc.circuits.subroutines.uniform import (
    postselected_uniform_state,
    selected_uniform_state,
    uniform_state,
)
from qnnc.circuits.subroutines.weighting import weighting

Q = cirq.LineQubit.range(8)


def state(ops, n):
    return cirq.Circuit(ops).final_state_vector(qubit_order=Q[:n])


@pytest.mark.parametrize("from_one", [False, True])
def test_uniform_state_is_exact(from_one):
    for count in [*range(1, 19), 31, 33, 63]:
        expected = np.zeros(64)
        expected[from_one : count + from_one] = count**-0.5
        actual = state(uniform_state(Q[:6], count, from_one=from_one), 6)
        cirq.testing.assert_allclose_up_to_global_phase(actual, expected, atol=1e-9)


def test_uniform_state_refuses_a_small_register():
    with pytest.raises(ValueError, match="add qubits"):
        uniform_state(Q[:2], 4, from_one=True)


@pytest.mark.parametrize("bound", [5, Q[5:]])
def test_postselected_form(bound):
    ops = [cirq.X(Q[5]), cirq.X(Q[7]), *postselected_uniform_state(Q[2:5], bound, Q[:2])]
    kept = np.abs(state(ops, 8).reshape(4, 8, 8)[0, :, 5]) ** 2
    assert 8 * kept == pytest.approx([0, 1, 1, 1, 1, 1, 0, 0], abs=1e-9)


def test_size_in_superposition():
    ops = [cirq.H(Q[0]), *selected_uniform_state(Q[1:3], [3, 1], Q[:1])]
    assert 6 * np.abs(state(ops, 3)) ** 2 == pytest.approx([0, 1, 1, 1, 0, 3, 0, 0], abs=1e-9)


@pytest.mark.parametrize("size", range(1, 17))
def test_weighting(size):
    n = size.bit_length()
    expected = [0.5, *[0.5 / size] * size, *[0] * (2**n - size - 1)]
    assert np.abs(state(weighting(Q[:n], [size]), n)) ** 2 == pytest.approx(expected, abs=1e-9)


def test_the_printed_weighting_leaks_unless_the_register_is_full():
    time = np.arcsin(np.sqrt(3 / 4))
    column = np.cos(time) * np.eye(4)[0] - 0.5j * np.sin(time)
    assert np.abs(column[[0, 3]]) ** 2 == pytest.approx([0.4375, 0.1875])
