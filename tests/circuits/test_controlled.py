import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qnnc.circuits.controlled import in_range, multi_controlled_z
from qnnc.circuits.lookup import phase_lookup, state_lookup, xor_lookup
from qnnc.circuits.subroutines.permutation import permute

Q = cirq.LineQubit.range(12)


def evolve(ops, state):
    qubits = Q[: len(state).bit_length() - 1]
    return cirq.Circuit(ops).final_state_vector(initial_state=state, qubit_order=qubits)


def random_state(n):
    return cirq.testing.random_superposition(2**n, random_state=n)


def assert_same_state(actual, expected):
    cirq.testing.assert_allclose_up_to_global_phase(actual, expected, atol=1e-7)


def cnots(ops):
    return sum({1: 0, 2: 1, 3: 6}[len(op.qubits)] for op in ops)


@pytest.mark.parametrize("exponent", [1, 0.3])
@pytest.mark.parametrize("helper", ["none", "spare", "clean"])
@pytest.mark.parametrize("n", range(1, 9))
def test_multi_controlled_z_changes_only_the_last_state(n, helper, exponent):
    state = np.kron(random_state(n), [1, 0]) if helper == "clean" else random_state(n + 1)
    expected = state.copy()
    expected[-2:] *= np.exp(1j * np.pi * exponent)
    ops = multi_controlled_z(Q[:n], exponent, **({} if helper == "none" else {helper: [Q[n]]}))
    assert_same_state(evolve(ops, state), expected)


@pytest.mark.parametrize("n", [6, 7, 20, 41])
def test_one_helper_makes_the_cost_linear(n):
    *qubits, helper = cirq.LineQubit.range(n + 1)
    assert cnots(multi_controlled_z(qubits, clean=[helper])) == 6 * n - 11
    assert cnots(multi_controlled_z(qubits, spare=[helper])) == 12 * n - 28


@given(st.integers(-2, 18), st.integers(-2, 18))
def test_range_patterns_cover_each_value_once(start, stop):
    patterns = in_range(Q[:4], start, stop)
    for value in range(16):
        bits = dict(zip(Q, cirq.big_endian_int_to_bits(value, bit_count=4), strict=False))
        assert sum(p.items() <= bits.items() for p in patterns) == (start <= value < stop)


def test_phase_lookup():
    phases, state = np.random.default_rng(0).uniform(-4, 4, 8), random_state(3)
    assert_same_state(evolve(phase_lookup(phases, Q[:3]), state), np.exp(1j * phases) * state)


@given(st.lists(st.integers(0, 7), min_size=4, max_size=4))
def test_xor_lookup_adds_no_relative_phase(table):
    state = random_state(5)
    sources = [8 * a + (z ^ table[a]) for a in range(4) for z in range(8)]
    assert_same_state(evolve(xor_lookup(np.array(table), Q[:2], Q[2:5]), state), state[sources])


def test_state_lookup():
    weights = np.array([[1, 0, 3, 4], [0, 0, 2, 0]])
    actual = evolve(state_lookup(weights, Q[:1], Q[1:3]), np.kron([0.6, 0.8], np.eye(4)[0]))
    assert_same_state(actual, np.sqrt(weights / [[8], [2]] * [[0.36], [0.64]]).ravel())


@pytest.mark.parametrize("n", range(1, 5))
def test_permute(n):
    images = np.random.default_rng(n).permuted(np.tile(np.arange(2**n), (2, 1)), axis=1)
    state = random_state(n + 1)
    expected = np.empty_like(state)
    expected[(images + np.array([[0], [2**n]])).ravel()] = state
    assert_same_state(evolve(permute(images, Q[:1], Q[1 : n + 1]), state), expected)


def test_permute_refuses_a_repeated_position():
    with pytest.raises(ValueError, match="every number"):
        permute(np.array([[0, 0]]), [], Q[:1])
